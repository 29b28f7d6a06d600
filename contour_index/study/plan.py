"""What a study will measure, settled before any picture is opened."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path

from contour_index.batch.tasks import DrawView, Task
from contour_index.core.errors import InputError, SettingsError
from contour_index.core.settings import Settings
from contour_index.core.text import counted, listed
from contour_index.core.warnings import Code, CodedWarning, note
from contour_index.io.files import file_sha256
from contour_index.io.marks.record import MarksRecord, picture_reason
from contour_index.io.side_files import FoundFiles, find_side_files
from contour_index.sources.accepted import as_accepted
from contour_index.study.design.arms import Arms, with_arms
from contour_index.study.design.folder import StudyFolder, changed_warnings
from contour_index.study.design.listing import unlisted_warnings
from contour_index.study.design.manifest import Entry, Manifest, by_picture, check_design
from contour_index.study.design.ruler_pictures import shows_only_ruler, without_rulers
from contour_index.study.design.thickness import check_scales, with_thickness
from contour_index.study.endpoint import check_primary
from contour_index.study.results import StudyOptions
from contour_index.study.second_outlines import DrawPair, find_references, find_second_marks

# What the marks of each picture record, besides its outline.
Records = Mapping[Path, MarksRecord]


@dataclass(frozen=True)
class Plan:
    """A study that is ready to measure. It has one of `tasks` for each picture, in the manifest's order.

    With ``--second-marks`` or ``--reference``, `second_files` has each picture's second outline, and
    `draw_pair` draws a slice with both outlines.
    """

    manifest: Manifest
    settings: Settings
    options: StudyOptions
    arms: Arms
    tasks: Sequence[Task]
    second_files: FoundFiles | None
    draw_pair: DrawPair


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
    manifest = without_rulers(manifest, settings.marks_dir)[0]
    check_design(manifest, settings.split is not False)
    if not any(os.path.lexists(entry.path) for entry in manifest.entries if entry.file):
        raise InputError(
            f"{manifest.path} lists no file that exists: the first would be {manifest.entries[0].path}. "
            "Give paths relative to the manifest."
        )
    manifest = with_thickness(manifest, options.thickness)
    check_primary(options.primary, manifest, options.evans_blue)
    return with_arms(manifest, options.control, options.sham, options.factors)


def plan_study(
    manifest: Manifest,
    folder: StudyFolder | None,
    settings: Settings,
    options: StudyOptions,
    shared: Sequence[Path],
    draw_view: DrawView,
    draw_pair: DrawPair,
) -> Plan:
    """Find each picture's marks, and make its task.

    Parameters
    ----------
    folder
        The folder that the manifest was made from, if it was.
    shared
        The files that every image needs, such as a model. They are not reported as unlisted pictures.
    """
    left_out = folder.layout.left_out if folder else []
    rulers = [path for path in left_out if shows_only_ruler(path, path.parent.name, settings.marks_dir)]
    rulers += without_rulers(manifest, settings.marks_dir)[1]
    manifest, arms = checked_design(manifest, settings, options)
    pictures = list(dict.fromkeys(entry.path for entry in manifest.entries if entry.file))
    roots = [folder.path if folder else manifest.path.parent]
    found = find_side_files(pictures, settings, roots)
    settings = as_accepted(settings, found.of.values())
    unlisted = unlisted_warnings(
        manifest, [*shared, *rulers], [path for path in left_out if path not in rulers]
    )
    changed = () if folder else changed_warnings(manifest)
    records = {path: record for path, files in found.of.items() if (record := files.record())}
    warnings = *manifest.warnings, *unlisted, *changed, *found.warnings()
    warnings += *_ruler_notes(rulers), *_drifted_copies(records)
    manifest = replace(manifest, entries=_with_exclusions(manifest.entries, records), warnings=warnings)
    check_scales(manifest, settings, records)
    tasks = [
        Task(
            found.of[rows[0].path],
            _settings_for(rows, settings, records),
            draw_view=draw_view,
            keeps_infarct=True,
        )
        for rows in by_picture(manifest.entries)
    ]
    second_files = None
    if options.second_marks:
        second_files = find_second_marks(found, options.second_marks, manifest.path)
    elif options.reference:
        second_files = find_references(pictures, options.reference, roots)
    return Plan(manifest, settings, options, arms, tasks, second_files, draw_pair)


def _settings_for(rows: Sequence[Entry], settings: Settings, records: Records) -> Settings:
    """Return the settings of one picture. A pixel size in its rows overrides that of the study."""
    size = next(((row.pixel_size_mm,) for row in rows if row.pixel_size_mm), settings.pixel_size)
    own = replace(settings, pixel_size=size)
    names_several = len(rows) > 1 or rows[0].position
    if not (own.split or (own.split is None and names_several)):
        return own
    # A tray that was accepted as one region keeps its numbers.
    record = records.get(rows[0].path)
    is_whole = bool(record and record.acceptance and not record.acceptance.serves(split=True))
    return replace(own, split=None if is_whole else True)


def _with_exclusions(entries: Sequence[Entry], records: Records) -> tuple[Entry, ...]:
    """Exclude the rows of the pictures that were excluded on the page, and have not been retaken since."""
    reasons = {}
    for path, record in records.items():
        with suppress(InputError):
            if (reason := picture_reason(record.left_out)) and file_sha256(path) == record.image_sha256:
                reasons[path] = reason
    return tuple(replace(entry, exclude=entry.exclude or reasons.get(entry.path, "")) for entry in entries)


def _ruler_notes(pictures: Sequence[Path]) -> Iterator[CodedWarning]:
    if pictures:
        yield note(
            f"{counted(len(pictures), 'picture was', 'pictures were')} taken to show only the ruler, and no "
            f"slice: {listed(list(map(str, pictures)), 4)}. To count one, open it with `ci mark`."
        )


def _drifted_copies(records: Records) -> Iterator[CodedWarning]:
    """Warn where marks of format 4, which hold a copy of a shared ruler, have missed its correction."""
    sizes = {each.image_sha256: each.ruler.pixel_size_mm if each.ruler else 0 for each in records.values()}
    copies = ((path, each.ruler) for path, each in records.items() if each.ruler and each.ruler.is_older)
    if stale := [
        str(path)
        for path, ruler in copies
        if ruler.source
        and ruler.source in sizes
        and not math.isclose(ruler.pixel_size_mm, sizes[ruler.source])
    ]:
        yield Code.ruler_outdated(
            f"{counted(len(stale), 'picture has', 'pictures have')} a copy of a ruler that was changed or "
            f"removed afterwards: {listed(stale, 4)}. Open the whole folder in `ci mark`, and share it again."
        )
