"""The study measured again with a second observer's marks, and set beside the first."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np

from contour_index.batch.records import SliceRecord
from contour_index.batch.running import Progress, RunOptions
from contour_index.batch.tasks import Task, changed_meanwhile
from contour_index.batch.workers import in_workers
from contour_index.core.errors import ContourIndexError, InputError, SettingsError
from contour_index.core.settings import Settings
from contour_index.core.text import counted, listed
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.marks.moved import Whereabouts, locate_marks
from contour_index.io.paths import path_key
from contour_index.pipeline.image import analyse_file
from contour_index.pipeline.inputs import marks_file_of
from contour_index.pipeline.rows import Cells, headline_row, procedure_cells
from contour_index.study.faces import Face
from contour_index.study.hearts import (
    INDEX,
    INFARCT_OF_LV,
    INFARCT_OF_RISK,
    MEASURES,
    RISK_OF_LV,
    Heart,
    Measure,
    build_hearts,
)
from contour_index.study.statistics.agreement import Agreement, agree

# A picture's task, and its slices as the first observer has them.
FirstReading = tuple[Task, Sequence[SliceRecord]]

_OF_FACE: dict[Measure, Callable[[Face], float | None]] = {
    INFARCT_OF_RISK: lambda face: 100 * (face.area / face.risk_area) if face.risk_area else None,
    RISK_OF_LV: lambda face: None if face.risk_area is None else 100 * face.share(face.risk_area),
    INFARCT_OF_LV: lambda face: 100 * face.share(face.area) if face.tissue_area else None,
    INDEX: lambda face: face.record.row["contour_index"],
}


@dataclass(frozen=True)
class PairedValues:
    """One measure by both observers, at the `level` of the ``heart`` or the ``face``. Either may lack one.

    Subjects are `untouched` where both observers left one proposal as it was, and so cannot but agree.
    """

    level: str
    measure: Measure
    subjects: Sequence[Heart | Face]
    values: Sequence[tuple[float | None, float | None]]
    untouched: Sequence[bool]

    @property
    def touched(self) -> "PairedValues":
        """The same without the untouched subjects."""
        kept = [not each for each in self.untouched]
        subjects, values = (list(compress(each, kept)) for each in (self.subjects, self.values))
        return PairedValues(self.level, self.measure, subjects, values, [False] * len(values))  # type: ignore[arg-type]

    @property
    def both(self) -> list[tuple[float, float]]:
        return [(one, other) for one, other in self.values if one is not None and other is not None]

    @property
    def one_sided(self) -> int:
        """How many have a value from one observer alone, as when only one finds an infarct."""
        return sum((one is None) != (other is None) for one, other in self.values)

    @property
    def agreement(self) -> Agreement:
        return agree(self.both)


@dataclass(frozen=True)
class Observers:
    """The `faces` that both observers outlined, each as the first and as the second has it."""

    faces: Sequence[tuple[Face, Face]]
    paired: Sequence[PairedValues]

    @property
    def untouched(self) -> int:
        return sum(second.record.row["untouched"] for _, second in self.faces)

    @property
    def from_one_proposal(self) -> int:
        """In how many faces both began from the program's outline."""
        return sum(
            _proposal(one.record.row) == _proposal(other.record.row) != "" for one, other in self.faces
        )

    @property
    def dice(self) -> list[float]:
        """Of each face in which either found an infarct."""
        return [dice for _, second in self.faces if (dice := second.record.row["dice"]) is not None]


def check_second_marks(tasks: Sequence[Task], folder: Path, manifest: Path) -> None:
    """Refuse a folder that could give no agreement, or only that of one observer with themselves."""
    seconds = zip(tasks, _as_second(tasks, folder)[0], strict=True)
    marked = [(task, marks) for task, second in seconds if (marks := _second_marks(task.path, second))]
    if not marked:
        cause = "has no marks for any of the manifest's pictures" if folder.is_dir() else "is not a folder"
        raise InputError(
            f"--second-marks {folder} {cause}. Have the second observer mark them: "
            f"ci mark {manifest} --marks-dir {folder}"
        )
    for task, marks in marked:
        first = marks_file_of(task.path, task.settings)
        if first and path_key(first) == path_key(marks):
            raise SettingsError(
                f"--second-marks {folder} holds the first observer's marks, such as {marks.name}. "
                "Give the folder in which the second observer's were saved."
            )


def second_readings(
    pictures: Mapping[int, FirstReading], folder: Path, run: RunOptions, progress: Progress
) -> tuple[dict[int, Sequence[SliceRecord]], tuple[CodedWarning, ...]]:
    """The slices of each picture that was accepted or outlined in `folder`, with `dice` in their rows.

    Any other is left out, even with a ruler, since its automatic outline is no one's opinion.
    """
    usable = {k: first for k, first in pictures.items() if not first[1][0].failed}
    seconds, moved = _as_second([task for task, _ in usable.values()], folder)
    work = [
        (k, first, second)
        for (k, first), second in zip(usable.items(), seconds, strict=True)
        if _second_marks(first[0].path, second)
    ]
    read: dict[int, Sequence[SliceRecord]] = {}
    failures: dict[int, str] = {}
    # Each picture is outlined twice.
    answers = in_workers(_read, work, run.jobs, 2 * run.time_limit_s)
    with progress("Second marks", len(work)) as advance, closing(answers):
        for (k, (task, _), _), answer in answers:
            if isinstance(answer, list):
                read |= {k: answer} if answer else {}
            elif isinstance(answer, str):
                failures[k] = answer
            else:
                failures[k] = f"{task.path} got no answer. Run again with --jobs 1 and a larger --time-limit."
            advance()
    messages = [
        f"The second observer's marks could not be used, and are not in the agreement. {failures[k]}"
        for k in sorted(failures)
    ]
    if unmarked := [str(task.path) for k, (task, _) in usable.items() if k not in read and k not in failures]:
        messages.append(
            f"The second observer has not accepted or outlined {len(unmarked):,} of "
            f"{counted(len(usable), 'picture')}: "
            f"{listed(unmarked, 5)}. These, and their hearts, are not in the agreement. To add them, use "
            f"`ci mark --marks-dir {folder}`."
        )
    return read, (*map(Code.second_marks_missing, messages), *moved.warnings())


def compare_observers(first: Sequence[Face], second: Sequence[Face]) -> Observers:
    """Given the study's faces twice. Those that the second observer did not outline have no `dice`."""
    faces = [
        (one, other)
        for one, other in zip(first, second, strict=True)
        if "dice" in other.record.row and not one.entry.exclude
    ]
    hearts = [
        (one, other)
        for one, other in zip(build_hearts(first), build_hearts(second), strict=True)
        if one.is_complete and other.is_complete and all("dice" in face.record.row for face in other.faces)
    ]

    def paired() -> Iterator[PairedValues]:
        for measure in MEASURES:
            values = [(measure.of(one), measure.of(other)) for one, other in hearts]
            yield PairedValues(
                "heart",
                measure,
                [one for one, _ in hearts],
                values,
                [all(f.record.row["untouched"] for f in other.faces) for _, other in hearts],
            )
        for measure, value_of in _OF_FACE.items():
            values = [(value_of(one), value_of(other)) for one, other in faces]
            yield PairedValues(
                "face",
                measure,
                [one for one, _ in faces],
                values,
                [other.record.row["untouched"] for _, other in faces],
            )

    return Observers(faces, [each for each in paired() if each.both or each.one_sided])


def _as_second(tasks: Sequence[Task], folder: Path) -> tuple[list[Settings], Whereabouts]:
    own = [replace(task.settings, marks=None, marks_dir=folder, found_marks=None) for task in tasks]
    marks = locate_marks([task.path for task in tasks], own[0]) if own else Whereabouts({})
    return [marks.applied_to(each, task.path) for task, each in zip(tasks, own, strict=True)], marks


def _second_marks(path: Path, settings: Settings) -> Path | None:
    return marks_file_of(path, settings) if settings.marks_dir and settings.marks_dir.is_dir() else None


def _read(work: tuple[int, FirstReading, Settings]) -> list[SliceRecord] | str:
    """A picture's slices by the second observer, or why there are none.

    The journal keeps no outlines, so the first observer's are made again for Dice.
    """
    _, (task, records), settings = work
    try:
        first = analyse_file(task.path, task.settings, table=False)
        # The scale is the picture's, whoever drew the ruler.
        settings = replace(settings, pixel_size=first[0].result.pixel_size_mm or ())
        second = analyse_file(task.path, settings, table=False)
    except ContourIndexError as error:
        return str(error)
    if second[0].inputs.source != "marks" and not second[0].inputs.acceptance:
        return []
    if [analysis.result.area for analysis in first] != [record.row["area"] for record in records]:
        return changed_meanwhile(task.path)
    if len(second) != len(first):
        return (
            f"They part {task.path} into {counted(len(second), 'slice')}, and the first observer's into "
            f"{len(first)}. Check them with `ci mark --marks-dir {settings.marks_dir}`."
        )
    readings = []
    for one, other, record in zip(first, second, records, strict=True):
        row = headline_row(other.result) | procedure_cells(other) | {"dice": _dice(one.mask(), other.mask())}
        is_same = row["dice"] in (None, 1) and math.isclose(
            row["tissue_area"] or 0, record.row["tissue_area"] or 0
        )
        row["untouched"] = is_same and _proposal(row) == _proposal(record.row) != ""
        readings.append(SliceRecord(row, other.result.warnings))
    return readings


def _proposal(row: Cells) -> str:
    """``auto`` or ``model`` for an outline that the program proposed, whether or not it was corrected."""
    source = row["origin"].removesuffix(" corrected")
    return source if source in ("auto", "model") else ""


def _dice(one: np.ndarray, other: np.ndarray) -> float | None:
    both = int(np.count_nonzero(one) + np.count_nonzero(other))
    return 2 * int(np.count_nonzero(one & other)) / both if both else None
