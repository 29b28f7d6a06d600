"""Measuring a study's pictures again with the second observer's marks."""

import base64
import math
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from contour_index.batch.records import Record, SliceRecord
from contour_index.batch.running import Runner
from contour_index.batch.tasks import Draw, Task, changed_meanwhile
from contour_index.batch.workers import in_workers
from contour_index.core.arrays import Bools
from contour_index.core.errors import ContourIndexError
from contour_index.core.settings import Settings
from contour_index.core.text import counted, listed
from contour_index.core.warnings import Code, CodedWarning
from contour_index.pipeline.image import Analysis, analyse_file
from contour_index.results.result import Result
from contour_index.study.observers.marks import second_marks, second_settings

# A picture's task, and its record with the first observer's marks.
FirstRecord = tuple[Task, Record]
# A picture's number, its first record, the settings of its second outline, and any function to draw both.
Pair = tuple[int, FirstRecord, Settings, Draw | None]


@dataclass(frozen=True, kw_only=True)
class SecondSlice(SliceRecord):
    """A slice as the second observer outlined it.

    Attributes
    ----------
    dice
        The overlap of the two observers' infarcts. It is None if neither found one.
    untouched
        Whether both observers left the same proposal unchanged, so that they agree by construction.
    """

    dice: float | None
    untouched: bool


def measure_second(
    pictures: Mapping[int, FirstRecord], folder: Path, runner: Runner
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
    seconds, moved = second_settings([task for task, _ in usable.values()], folder)
    work = [
        (k, first, second, None)
        for (k, first), second in zip(usable.items(), seconds, strict=True)
        if second_marks(first[0].path, second)
    ]
    records, failures = measure_pairs(work, runner, "Second marks")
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
    return records, (*map(Code.second_marks_missing, messages), *moved.warnings())


def measure_pairs(
    work: Sequence[Pair], runner: Runner, title: str
) -> tuple[dict[int, Record], dict[int, str]]:
    """Return the second outline's record of each picture that has one, and why any could not be used."""
    records: dict[int, Record] = {}
    failures: dict[int, str] = {}
    # Each picture is outlined twice, so it gets twice the time.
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
    """Return a picture's slices by the second observer, or a message that says why they cannot be used.

    The journal keeps no outlines, so the first observer's are made again for Dice.
    """
    _, (task, record), settings, draw = work
    try:
        first = analyse_file(task.path, task.settings, table=False)
        # The scale belongs to the picture, whoever drew the ruler.
        settings = replace(settings, pixel_size=first[0].result.pixel_size_mm or ())
        second = analyse_file(task.path, settings, table=False)
    except ContourIndexError as error:
        return str(error)
    provenance = second[0].result.provenance
    if not (provenance.is_marked or provenance.review):
        return ()
    if _areas(first) != [each.result.area for each in record.slices]:
        return changed_meanwhile(task.path)
    if len(second) != len(first):
        if settings.is_traced:
            return f"{task.path} has {counted(len(first), 'slice')}, and its tracing has {len(second)}."
        return (
            f"They split {task.path} into {counted(len(second), 'slice')}, and the first observer's into "
            f"{len(first)}. Check them with `ci mark --marks-dir {settings.marks_dir}`."
        )
    return tuple(_second_slice(*pair, draw) for pair in zip(first, second, strict=True))


def _areas(analyses: Sequence[Analysis]) -> list[float | None]:
    return [analysis.result.area for analysis in analyses]


def _second_slice(first: Analysis, second: Analysis, draw: Draw | None) -> SecondSlice:
    one, other, dice = first.result, second.result, _dice(first.mask(), second.mask())
    is_same = dice in (None, 1) and math.isclose(one.tissue_area or 0, other.tissue_area or 0)
    thumbnail = base64.b64encode(draw([first, second])).decode() if draw else None
    return SecondSlice(
        other, thumbnail=thumbnail, dice=dice, untouched=is_same and share_a_proposal(one, other)
    )


def _dice(one: Bools, other: Bools) -> float | None:
    both = int(np.count_nonzero(one) + np.count_nonzero(other))
    return 2 * int(np.count_nonzero(one & other)) / both if both else None
