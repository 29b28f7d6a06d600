"""From a manifest to a study's result, on the batch machinery."""

import statistics
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from contour_index.batch.counts import Counts
from contour_index.batch.journal import Journal
from contour_index.batch.records import SliceRecord
from contour_index.batch.running import Progress, RunOptions, measure_tasks, shared_marks
from contour_index.batch.tasks import HASH_COLUMNS, Draw, Task, changed_meanwhile
from contour_index.core.errors import InputError
from contour_index.core.grouping import gathered
from contour_index.core.settings import Settings
from contour_index.core.text import counted, detail_in_words, listed
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.marks.moved import Whereabouts
from contour_index.io.marks.record import read_record
from contour_index.pipeline.inputs import marks_file_of
from contour_index.pipeline.scale import RULER_TOLERANCE
from contour_index.study.common_eps import CommonEps, choose_common_eps
from contour_index.study.design.manifest import Entry, Manifest, by_picture
from contour_index.study.faces import Face, match_faces, with_risk
from contour_index.study.hearts import build_hearts, whole_in_words
from contour_index.study.observers import compare_observers, second_readings
from contour_index.study.results import Study, StudyOptions, adjust_measures, compare_at_eps, compare_measures
from contour_index.study.study_checks import adjustment_warnings, study_warnings

Measured = list[Sequence[SliceRecord]]
# Given the title of the progress bar and some tasks by their number, it gives their slices by that number.
Remeasure = Callable[[str, dict[int, Task]], dict[int, Sequence[SliceRecord]]]


def study_tasks(
    manifest: Manifest, settings: Settings, marks: Whereabouts, draw_thumbnail: Draw
) -> list[Task]:
    """One task for each picture. A row's pixel size goes before that of the settings."""
    tasks = []
    for rows in by_picture(manifest.entries):
        size = next(((row.pixel_size_mm,) for row in rows if row.pixel_size_mm), settings.pixel_size)
        own = replace(marks.applied_to(settings, rows[0].path), pixel_size=size)
        if own.split or (own.auto_split and (len(rows) > 1 or rows[0].position)):
            # A tray that was accepted as one region keeps its numbers.
            is_whole = _is_accepted_whole(rows[0].path, own)
            own = replace(own, split=not is_whole, auto_split=is_whole)
        tasks.append(Task(rows[0].path, own, table=True, draw_thumbnail=draw_thumbnail, is_of_study=True))
    return tasks


def _is_accepted_whole(path: Path, settings: Settings) -> bool:
    with suppress(InputError, OSError):
        record = (marks := marks_file_of(path, settings)) and read_record(marks)
        return bool(record and record.acceptance and not record.acceptance.serves(split=True))
    return False


def measure_study(
    manifest: Manifest,
    settings: Settings,
    tasks: list[Task],
    journal: Journal,
    run: RunOptions,
    progress: Progress,
    options: StudyOptions,
) -> Study:
    """Pictures, then faces, hearts and groups. Excluded rows are measured, and decide nothing.

    `tasks` are changed to the scale and the detail that they were in the end measured at.
    """

    def remeasure(title: str, again: dict[int, Task]) -> dict[int, Sequence[SliceRecord]]:
        keys, _ = measure_tasks(list(again.values()), journal, run.jobs, progress, title, run.time_limit_s)
        return {k: journal[key].slices for k, key in zip(again, keys, strict=True)}

    keys, kept = measure_tasks(tasks, journal, run.jobs, progress, time_limit_s=run.time_limit_s)
    measured: Measured = [journal[key].slices for key in keys]
    pictures = by_picture(manifest.entries)
    counting = [k for k, rows in enumerate(pictures) if not all(row.exclude for row in rows)]
    warnings = manifest.warnings + _to_one_scale(pictures, tasks, measured, counting, remeasure)
    warnings += _to_one_detail(tasks, measured, counting, remeasure)
    complete = [
        heart for heart in build_hearts(match_faces(pictures, measured, settings.split)) if heart.is_complete
    ]
    common = choose_common_eps([face.record for heart in complete for face in heart.faces])
    if common:
        _to_common_eps(common, tasks, measured, remeasure)
    evans_blue = options.evans_blue
    if evans_blue is None:
        evans_blue = any(
            f.shows_blue for f in match_faces(pictures, measured, settings.split) if not f.entry.exclude
        )

    def faces_from(slices: Measured) -> list[Face]:
        faces = with_risk(match_faces(pictures, slices, settings.split), evans_blue)
        return [replace(face, is_trimmed=options.weighed_trimmed) for face in faces]

    faces = faces_from(measured)
    hearts, observers = build_hearts(faces), None
    if options.second_marks:
        wanted = {k: (tasks[k], measured[k]) for k in counting}
        second, unread = second_readings(wanted, options.second_marks, run, progress)
        observers = compare_observers(
            faces, faces_from([second.get(k, own) for k, own in enumerate(measured)])
        )
        warnings += unread
    comparisons = compare_measures(hearts, options.control)
    adjusted = adjust_measures(comparisons, options.control)
    rows = ((f.record.row | {"file": f.entry.file}, f.record.warnings) for f in faces if not f.entry.exclude)
    return Study(
        manifest=manifest,
        settings=settings,
        options=options,
        counts=Counts.of(rows, len(pictures), kept),
        faces=faces,
        hearts=hearts,
        evans_blue=evans_blue,
        comparisons=comparisons,
        adjusted=adjusted,
        observers=observers,
        common_eps=common,
        at_eps=compare_at_eps(hearts, options.control) if common else [],
        warnings=(
            *warnings,
            *shared_marks(settings, len(pictures)),
            *study_warnings(hearts, comparisons, common),
            *adjustment_warnings(adjusted, whole_in_words(hearts)),
        ),
    )


def _to_one_scale(
    pictures: list[list[Entry]],
    tasks: list[Task],
    measured: Measured,
    counting: Sequence[int],
    remeasure: Remeasure,
) -> tuple[CodedWarning, ...]:
    """Let a ruler on some of a heart's pictures serve its others, in both lists, unless rulers disagree."""
    again = {}
    for own in gathered(counting, lambda k: pictures[k][0].heart).values():
        sizes = [size for k in own if isinstance(size := measured[k][0].row.get("pixel_size_mm"), float)]
        is_typed = any(tasks[k].settings.pixel_size for k in own)
        if sizes and not is_typed and max(sizes) <= (1 + RULER_TOLERANCE) * min(sizes):
            for k in (k for k in own if measured[k][0].row.get("unit") == "px"):
                scaled = replace(tasks[k].settings, pixel_size=(statistics.median(sizes),))
                again[k] = replace(tasks[k], settings=scaled)
    if not again:
        return ()
    for k, slices in remeasure("At one scale", again).items():
        tasks[k], measured[k] = again[k], slices
    message = (
        f"Only some pictures of a heart have a scale, so it was used for the others too: "
        f"{listed([pictures[k][0].file for k in again], 5)}. If their magnification differs, give "
        "each its own."
    )
    return (Code.scale_assumed(message),)


def _to_one_detail(
    tasks: list[Task], measured: Measured, counting: Sequence[int], remeasure: Remeasure
) -> tuple[CodedWarning, ...]:
    """Bring masks, and outlines accepted at another detail, to the commonest one, in both lists."""
    rows = {k: measured[k][0].row for k in counting}
    details: dict[int, tuple[float, Any]] = {
        k: (row["detail"], row["detail_unit"]) for k, row in rows.items() if row.get("detail") is not None
    }
    # Masks are at 0, which no photograph can show.
    blurred = [detail for detail in details.values() if detail[0]]
    if not blurred:
        return ()
    value, unit = statistics.mode(blurred)
    again = [k for k, detail in details.items() if detail != (value, unit)]
    if not again:
        return ()
    for k in again:
        tasks[k] = replace(tasks[k], settings=replace(tasks[k].settings, detail=value, detail_unit=unit))
    for k, slices in remeasure("At one detail", {k: tasks[k] for k in again}).items():
        measured[k] = slices
    message = (
        f"{counted(len(again), 'image')} had another detail than the rest. All were measured at "
        f"{detail_in_words(value, unit)}, so that they compare. Choose another with --detail."
    )
    return (Code.mixed_details(message),)


def _to_common_eps(common: CommonEps, tasks: list[Task], measured: Measured, remeasure: Remeasure) -> None:
    """A frame is known only once its picture is measured, so those of another size go round again."""
    alike = [k for k, slices in enumerate(measured) if slices[0].row.get("unit") == common.unit]
    again = {
        k: Task(tasks[k].path, common.applied_to(tasks[k].settings), table=True)
        for k in alike
        if not all(map(common.fits, measured[k]))
    }
    redone = remeasure("At a common ε", again)
    for k in alike:
        measured[k] = _with_common_table(common, measured[k], redone.get(k, ()))


def _with_common_table(
    common: CommonEps, typed: Sequence[SliceRecord], again: Sequence[SliceRecord]
) -> Sequence[SliceRecord]:
    if again and again[0].failed:
        return again
    if again and any(again[0].row.get(name) != typed[0].row.get(name) for name in HASH_COLUMNS):
        message = changed_meanwhile(typed[0].row["file"])
        return [SliceRecord(typed[0].row | {"status": "error", "message": message})]
    return [
        replace(record, table=common.table(record, again[k] if again else None))
        for k, record in enumerate(typed)
    ]
