"""What a study will measure, settled before any picture is opened."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path

from contour_index.batch.plan import with_tracings
from contour_index.batch.tasks import Draw, Task
from contour_index.core.errors import InputError, SettingsError
from contour_index.core.settings import Settings
from contour_index.io.marks.moved import Whereabouts, locate_marks
from contour_index.study.design.arms import Arms, with_arms
from contour_index.study.design.folder import StudyFolder, changed_warnings
from contour_index.study.design.listing import unlisted_warnings
from contour_index.study.design.manifest import Entry, Manifest, by_picture, check_design
from contour_index.study.observers.marks import check_second_marks
from contour_index.study.observers.reference import checked_references
from contour_index.study.results import StudyOptions
from contour_index.study.reviewed import Records, marks_records, ruler_warnings, with_exclusions


@dataclass(frozen=True)
class Plan:
    """A study that is ready to measure. It has one of `tasks` for each picture, in the manifest's order.

    With ``--reference``, `references` has the folder of each picture's tracing, and `draw_pair` draws a slice
    with both outlines.
    """

    manifest: Manifest
    settings: Settings
    options: StudyOptions
    arms: Arms
    tasks: Sequence[Task]
    references: Sequence[Path]
    draw_pair: Draw


def checked_design(manifest: Manifest, settings: Settings, options: StudyOptions) -> tuple[Manifest, Arms]:
    """Refuse a manifest or options that cannot be used. Return it with its cells, and the groups' roles."""
    if options.reference and options.second_marks:
        raise SettingsError(
            "--reference and --second-marks each fill the tables of agreement. Give one at a time."
        )
    if options.min_risk is not None and not (
        isinstance(options.min_risk, Real) and 0 < options.min_risk < 100
    ):
        raise SettingsError(f"--min-risk must be a percentage above 0 and below 100, not {options.min_risk}.")
    check_design(manifest, settings.split or settings.auto_split)
    if not any(os.path.lexists(entry.path) for entry in manifest.entries if entry.file):
        raise InputError(
            f"{manifest.path} lists no file that exists: the first would be {manifest.entries[0].path}. "
            "Give paths relative to the manifest."
        )
    return with_arms(manifest, options.control, options.sham, options.factors)


def plan_study(
    manifest: Manifest,
    folder: StudyFolder | None,
    settings: Settings,
    options: StudyOptions,
    shared: Sequence[Path],
    draw_thumbnail: Draw,
    draw_pair: Draw,
) -> Plan:
    """Find each picture's marks, and make its task.

    Parameters
    ----------
    folder
        The folder that the manifest was made from, if it was.
    shared
        The files that every image needs, such as a model. They are not reported as unlisted pictures.
    """
    manifest, arms = checked_design(manifest, settings, options)
    pictures = list(dict.fromkeys(entry.path for entry in manifest.entries if entry.file))
    marks = locate_marks(pictures, settings, [folder.path] if folder else [])
    unlisted = unlisted_warnings(manifest, shared, folder.layout.left_out if folder else [])
    changed = () if folder else changed_warnings(manifest)
    records = marks_records(pictures, settings, marks)
    warnings = *manifest.warnings, *unlisted, *changed, *marks.warnings(), *ruler_warnings(records)
    manifest = replace(manifest, entries=with_exclusions(manifest.entries, records), warnings=warnings)
    tasks = [
        Task(
            rows[0].path,
            _settings_for(rows, settings, marks, records),
            table=True,
            draw_thumbnail=draw_thumbnail,
        )
        for rows in by_picture(manifest.entries)
    ]
    if options.second_marks:
        check_second_marks(tasks, options.second_marks, manifest.path)
    roots = [folder.path if folder else manifest.path.parent]
    references = checked_references(tasks, options.reference, roots) if options.reference else []
    return Plan(
        manifest,
        settings,
        options,
        arms,
        with_tracings(tasks, settings.outlines_dir, roots),
        references,
        draw_pair,
    )


def _settings_for(
    rows: Sequence[Entry], settings: Settings, marks: Whereabouts, records: Records
) -> Settings:
    """Return the settings of one picture. A pixel size in its rows overrides that of the study."""
    size = next(((row.pixel_size_mm,) for row in rows if row.pixel_size_mm), settings.pixel_size)
    own = replace(marks.applied_to(settings, rows[0].path), pixel_size=size)
    if not (own.split or (own.auto_split and (len(rows) > 1 or rows[0].position))):
        return own
    # A tray that was accepted as one region keeps its numbers.
    record = records.get(rows[0].path)
    is_whole = bool(record and record.acceptance and not record.acceptance.serves(split=True))
    return replace(own, split=not is_whole, auto_split=is_whole)
