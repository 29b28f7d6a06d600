"""The two observers' values of each measure, side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

from contour_index.measures.catalogue import heart_measures
from contour_index.measures.measure import Measure
from contour_index.study.faces import Face
from contour_index.study.hearts import Heart, build_hearts
from contour_index.study.observers.measuring import SecondSlice, share_a_proposal
from contour_index.study.statistics.agreement import Agreement, agree

LEVELS = ("heart", "face")


@dataclass(frozen=True)
class PairedValues:
    """One measure by both observers, for each heart or for each face.

    Attributes
    ----------
    level
        ``heart`` or ``face``.
    subjects
        The hearts or faces, as the first observer has them.
    values
        The first and the second observer's value for each subject. Either may be None.
    untouched
        For each subject, whether both left the same proposal unchanged, so that they agree by construction.
    """

    level: str
    measure: Measure
    subjects: Sequence[Heart | Face]
    values: Sequence[tuple[float | None, float | None]]
    untouched: Sequence[bool]

    @property
    def touched(self) -> "PairedValues":
        """The same values without the untouched subjects."""
        kept = [not each for each in self.untouched]
        subjects, values = list(compress(self.subjects, kept)), list(compress(self.values, kept))
        return PairedValues(self.level, self.measure, subjects, values, [False] * len(values))

    @property
    def both(self) -> list[tuple[float, float]]:
        """The pairs in which both observers have a value."""
        return [(one, other) for one, other in self.values if one is not None and other is not None]

    @property
    def one_sided(self) -> int:
        """How many subjects have a value from one observer only, as when only one finds an infarct."""
        return sum((one is None) != (other is None) for one, other in self.values)

    @property
    def agreement(self) -> Agreement:
        return agree(self.both)


@dataclass(frozen=True)
class Observers:
    """The `faces` that both observers outlined, as the first and as the second has each, and their values."""

    faces: Sequence[tuple[Face, Face]]
    paired: Sequence[PairedValues]

    @property
    def second(self) -> list[SecondSlice]:
        """The second observer's record of each of `faces`."""
        return _second_slices([other for _, other in self.faces])

    @property
    def untouched(self) -> int:
        """The number of faces in which both left the same proposal unchanged."""
        return sum(each.untouched for each in self.second)

    @property
    def from_one_proposal(self) -> int:
        """The number of faces in which both began from the program's outline."""
        return sum(share_a_proposal(one.result, other.result) for one, other in self.faces)

    @property
    def dice(self) -> list[float]:
        """The overlap in each face where either observer found an infarct."""
        return [each.dice for each in self.second if each.dice is not None]


def compare_observers(first: Sequence[Face], second: Sequence[Face]) -> Observers:
    """Pair the study's faces with the same faces by the second observer, wherever that observer has any."""
    faces = [
        (one, other)
        for one, other in zip(first, second, strict=True)
        if _second_slices([other]) and not one.entry.exclude
    ]
    hearts = [
        (one, other)
        for one, other in zip(build_hearts(first), build_hearts(second), strict=True)
        if one.is_complete and other.is_complete and len(_second_slices(other.faces)) == len(other.faces)
    ]
    paired = [
        *_paired("heart", hearts, [other.faces for _, other in hearts]),
        *_paired("face", faces, [[other] for _, other in faces]),
    ]
    return Observers(faces, [each for each in paired if each.both or each.one_sided])


def _paired(
    level: str, pairs: Sequence[tuple[Heart | Face, Heart | Face]], second_faces: Sequence[Sequence[Face]]
) -> Iterator[PairedValues]:
    untouched = [all(each.untouched for each in _second_slices(faces)) for faces in second_faces]
    for measure in heart_measures():
        values = [(one.value(measure), other.value(measure)) for one, other in pairs]
        yield PairedValues(level, measure, [one for one, _ in pairs], values, untouched)


def _second_slices(faces: Sequence[Face]) -> list[SecondSlice]:
    return [face.record for face in faces if isinstance(face.record, SecondSlice)]
