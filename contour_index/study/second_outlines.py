"""A second outline of a study's pictures: another observer's, or the lab's tracing for ``--reference``."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from contour_index.batch.records import Record, SliceRecord, SliceView
from contour_index.batch.running import Runner
from contour_index.batch.tasks import Task, slice_record
from contour_index.batch.workers import in_workers
from contour_index.core.errors import ContourIndexError, InputError, SettingsError
from contour_index.core.settings import Settings
from contour_index.core.text import counted, listed
from contour_index.core.warnings import Code, CodedWarning, note
from contour_index.io.paths import path_key
from contour_index.io.side_files import FoundFiles, SideFiles, find_side_files, with_tracings
from contour_index.measure.result import Result
from contour_index.sources.source import Analysis
from contour_index.study.ventricles import analyse_in_study, differ_in_ventricle

# A picture's task, and its record with the first observer's marks.
FirstRecord = tuple[Task, Record]
# The function that adds a second outline to the first one's view.
DrawPair = Callable[[SliceView, Analysis], SliceView]
# A picture's number, its first record, the task of its second outline, and any function to draw both.
Pair = tuple[int, FirstRecord, Task, DrawPair | None]


@dataclass(frozen=True, kw_only=True)
class SecondSlice(SliceRecord):
    """A slice as the second observer outlined it.

    Attributes
    ----------
    dice
        The overlap of the two observers' infarcts. It is None if neither found one.
    untouched
        Whether both observers left the same proposal unchanged, so that they agree by construction.
    first
        The first observer's result that it is compared with. It may lack a right ventricle that the study
        counts.
    """

    dice: float | None
    untouched: bool
    first: Result


def find_second_marks(first: FoundFiles, folder: Path, manifest: Path) -> FoundFiles:
    """Find the second observer's marks. Refuse a `folder` that has none, or has the first observer's.

    Her files have no tracing, since the lab's tracing is not her outline until she has accepted it.
    """
    second = find_side_files(list(first.of), Settings(marks_dir=folder))
    if folder.is_dir() and (
        problems := [each.marks_problem for each in second.of.values() if each.marks_problem]
    ):
        raise InputError(problems[0])
    marked = {picture: files.marks for picture, files in second.of.items() if files.marks}
    if not marked:
        cause = "has no marks for any of the manifest's pictures" if folder.is_dir() else "is not a folder"
        raise InputError(
            f"--second-marks {folder} {cause}. Have the second observer mark them: "
            f"ci mark {manifest} --marks-dir {folder}"
        )
    for picture, marks in marked.items():
        if (own := first.of[picture].marks) and path_key(own) == path_key(marks):
            raise SettingsError(
                f"--second-marks {folder} holds the first observer's marks, such as {marks.name}. "
                "Give the folder in which the second observer's were saved."
            )
    return second


def find_references(pictures: Sequence[Path], folder: Path, roots: Sequence[Path]) -> FoundFiles:
    """Find each picture's tracing, and refuse a `folder` that has none for any picture."""
    files = with_tracings({picture: SideFiles(picture) for picture in pictures}, folder, roots)
    if not any(each.tracings for each in files.values()):
        raise InputError(
            f"--reference {folder} has no tracing of any picture. Give each the picture's relative path and "
            f"stem, such as {files[pictures[0]].tracing_folder}/{pictures[0].stem}.zip."
        )
    return FoundFiles(files, {}, [])


def measure_second(
    pictures: Mapping[int, FirstRecord], found: FoundFiles, folder: Path, runner: Runner
) -> tuple[dict[int, Record], tuple[CodedWarning, ...]]:
    """Measure the pictures that the second observer accepted or outlined in `folder`.

    Any other picture is left out, even if it has a ruler, because an automatic outline is nobody's opinion.

    Returns
    -------
    records
        For each such picture, under its key in `pictures`, a record whose slices are `SecondSlice`.
    warnings
        Which pictures were left out, and why.
    """
    usable = {k: first for k, first in pictures.items() if not first[1].failure}
    work: list[Pair] = [
        (k, (task, record), Task(files, replace(task.settings, marks=None, marks_dir=folder)), None)
        for k, (task, record) in usable.items()
        if (files := found.of[task.path]).marks
    ]
    records, failures, notes = _measure_pairs(work, runner, "Second marks")
    messages = [
        f"The second observer's marks could not be used, and are not in the agreement. {failures[k]}"
        for k in sorted(failures)
    ]
    if unmarked := [str(task.path) for k, (task, _) in usable.items() if k not in records | failures]:
        messages.append(
            f"The second observer has not accepted or outlined {len(unmarked):,} of "
            f"{counted(len(usable), 'picture')}: "
            f"{listed(unmarked, 5)}. These, and their hearts, are not in the agreement. To add them, use "
            f"`ci mark --marks-dir {folder}`."
        )
    return records, (*map(Code.reference_missing, messages), *notes, *found.warnings())


def measure_references(
    pictures: Mapping[int, FirstRecord], found: FoundFiles, runner: Runner, draw: DrawPair
) -> tuple[dict[int, Record], tuple[CodedWarning, ...], int]:
    """Return the record of each picture's tracing, the warnings, and how many pictures have no usable one.

    A picture that its own model learnt from would flatter the agreement, so it is left out.
    """
    usable = {k: first for k, first in pictures.items() if not first[1].failure}
    taught = [k for k, (_, record) in usable.items() if record.slices[0].result.provenance.taught_the_model]
    names = [str(usable.pop(k)[0].path) for k in taught]
    work: list[Pair] = [
        (k, first, Task(files, _traced_settings(first, files.tracing_folder)), draw)
        for k, first in usable.items()
        if (files := found.of[first[0].path]).tracings
    ]
    records, failures, notes = _measure_pairs(work, runner, "Tracings")
    warnings = [
        Code.reference_missing(f"A tracing could not be used, and is not in the agreement. {failures[k]}")
        for k in sorted(failures)
    ]
    if untraced := [str(task.path) for k, (task, _) in usable.items() if k not in records | failures]:
        message = (
            f"{len(untraced):,} of {counted(len(usable), 'picture')} have no tracing: {listed(untraced, 5)}. "
            "These, and their hearts, are not in the agreement."
        )
        warnings.append(Code.reference_missing(message))
    if names:
        message = (
            f"The model learnt from {counted(len(names), 'picture')}, which therefore cannot check it: "
            f"{listed(names, 5)}. These, and their hearts, are not in the agreement."
        )
        warnings.append(
            note(message) if records else Code.reference_missing(f"{message} Trace other pictures.")
        )
    doubts = (w for record in records.values() for each in record.slices for w in each.result.warnings)
    return (
        records,
        (*warnings, *notes, *dict.fromkeys(w for w in doubts if w.is_about_file)),
        len(usable) - len(records),
    )


def _traced_settings(first: FirstRecord, folder: Path | None) -> Settings:
    """Return the settings that measure a picture's tracing as drawn, at the detail of the tool's outline."""
    result = first[1].slices[0].result
    return replace(
        first[0].settings,
        outlines_dir=folder,
        marks=None,
        model=None,
        mask=False,
        keep="all",
        clean=None,
        split=result.slice is not None,
        detail=result.detail,
        detail_unit=result.detail_unit,  # type: ignore[arg-type]
    )


def _measure_pairs(
    work: Sequence[Pair], runner: Runner, title: str
) -> tuple[dict[int, Record], dict[int, str], list[CodedWarning]]:
    """Return the second outline's record of each picture that has one, why any could not be used, and notes.

    If only one of two outlines counts the right ventricle, all are compared without it.
    """
    records, failures = _in_workers(work, runner, title)
    notes = []
    if any(map(_differs, records.values())) and any(pair[2].settings.ventricle == "both" for pair in work):
        on_left = [(k, first, _left_only(other), draw) for k, first, other, draw in work]
        records, failures = _in_workers(on_left, runner, title)
        notes.append(
            note(
                "Only one of the two sets of outlines counts the right ventricle, so it was left out of both "
                "for their agreement."
            )
        )
    for k, (task, _), *_ in work:
        if k in records and _differs(records[k]):
            del records[k]
            failures[k] = (
                f"Only one outline of {task.path} counts the right ventricle, and it could not be left out. "
                "Exclude it with `ci mark`, or name it RV in the tracing."
            )
    return records, failures, notes


def _differs(record: Record) -> bool:
    return any(
        isinstance(each, SecondSlice) and differ_in_ventricle(each.first, each.result)
        for each in record.slices
    )


def _left_only(task: Task) -> Task:
    return replace(task, settings=replace(task.settings, ventricle="left"))


def _in_workers(work: Sequence[Pair], runner: Runner, title: str) -> tuple[dict[int, Record], dict[int, str]]:
    records: dict[int, Record] = {}
    failures: dict[int, str] = {}
    # A picture may be outlined twice, so it gets twice the time.
    answers = in_workers(_measure_both, work, runner.options.jobs, 2 * runner.options.time_limit_s)
    with runner.progress(title, len(work)) as advance, closing(answers):
        for (k, (task, first), *_), answer in answers:
            if isinstance(answer, tuple):
                records |= {k: replace(first, slices=answer)} if answer else {}
            elif isinstance(answer, str):
                failures[k] = answer
            else:
                failures[k] = f"{task.path} got no answer. Run again with --jobs 1 and a larger --time-limit."
            advance()
    return records, failures


def share_a_proposal(one: Result, other: Result) -> bool:
    """Return whether both outlines began as the same kind of proposal by the program."""
    return one.provenance.is_proposed and one.provenance.origin is other.provenance.origin


def _measure_both(work: Pair) -> tuple[SecondSlice, ...] | str:
    """Return a picture's slices by the second observer, or a message that says why they cannot be used."""
    _, (task, record), other, draw = work
    try:
        first = record.slices
        if other.settings.ventricle != task.settings.ventricle:
            again = analyse_in_study(task.side_files, _left_only(task).settings)
            first = tuple(slice_record(task, first[0].result.digests, each) for each in again)
        # The scale belongs to the picture, whoever drew the ruler.
        settings = replace(other.settings, pixel_size=first[0].result.pixel_size_mm or ())
        second = analyse_in_study(other.side_files, settings)
    except ContourIndexError as error:
        return str(error)
    provenance = second[0].result.provenance
    if not (provenance.is_marked or provenance.review):
        return ()
    if len(second) != len(first):
        if other.side_files.tracings:
            return f"{task.path} has {counted(len(first), 'slice')}, and its tracing has {len(second)}."
        return (
            f"They split {task.path} into {counted(len(second), 'slice')}, and the first observer's into "
            f"{len(first)}. Check them with `ci mark --marks-dir {settings.marks_dir}`."
        )
    return tuple(_second_slice(*pair, draw) for pair in zip(first, second, strict=True))


def _second_slice(first: SliceRecord, second: Analysis, draw: DrawPair | None) -> SecondSlice:
    assert first.infarct
    one, other, dice = first.result, second.result, first.infarct.dice(second.mask())
    is_same = dice in (None, 1) and math.isclose(one.tissue_area or 0, other.tissue_area or 0)
    view = draw(first.view, second) if draw and first.view else None
    return SecondSlice(
        other, view=view, dice=dice, untouched=is_same and share_a_proposal(one, other), first=one
    )
