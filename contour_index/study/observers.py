"""The two observers' values of each measure, side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from scipy import stats

from contour_index.measure.measures.catalogue import heart_measures
from contour_index.measure.measures.measure import Measure
from contour_index.measure.measures.shape import BOUNDARY_LENGTH
from contour_index.measure.measures.size import AREA, INFARCT_OF_LV, TISSUE_AREA
from contour_index.study.faces import Face
from contour_index.study.hearts import Heart, build_hearts, whole_in_words
from contour_index.study.second_outlines import SecondSlice, share_a_proposal
from contour_index.study.statistics import ALPHA, Agreement, agree

LEVELS = ("heart", "face")
# A bias under this fraction of the infarct is no reason to train a model.
_LEAST_BIAS = 0.03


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
    length_unit
        The unit of a length or an area.
    """

    level: str
    measure: Measure
    subjects: Sequence[Heart | Face]
    values: Sequence[tuple[float | None, float | None]]
    untouched: Sequence[bool]
    length_unit: str = "mm"

    def heading(self, whole: str) -> str:
        return self.measure.heading(whole, self.length_unit)

    @property
    def touched(self) -> "PairedValues":
        """The same values without the untouched subjects."""
        kept = [not each for each in self.untouched]
        subjects, values = list(compress(self.subjects, kept)), list(compress(self.values, kept))
        return replace(self, subjects=subjects, values=values, untouched=[False] * len(values))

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
    """The `faces` that both observers outlined, as the first and as the second has each, and their values.

    `whole` says what both count as the tissue. Where the second outlines are a lab's tracings, `untraced`
    counts the pictures that have none.
    """

    faces: Sequence[tuple[Face, Face]]
    paired: Sequence[PairedValues]
    whole: str
    untraced: int = 0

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
    def bias(self) -> float | None:
        """The bias in the infarct's size over the faces, if it is clear and large enough to matter."""
        for each in self.paired:
            if each.level != "face" or each.measure not in (INFARCT_OF_LV, AREA) or len(each.both) < 3:
                continue
            first, second = np.array(each.both).T
            bias = float(np.mean(second - first))
            is_clear = abs(bias) > stats.t.ppf(1 - ALPHA / 2, len(first) - 1) * stats.sem(second - first)
            return bias if is_clear and abs(bias) > _LEAST_BIAS * first.mean() else None
        return None

    @property
    def dice(self) -> list[float]:
        """The overlap in each face where either observer found an infarct."""
        return [each.dice for each in self.second if each.dice is not None]


def compare_observers(
    first: Sequence[Face], second: Sequence[Face], *, with_sizes: bool = False
) -> Observers:
    """Pair the study's faces with the same faces by the second observer, wherever that observer has any.

    With `with_sizes`, the faces' areas and lengths are paired too, if all have one unit.
    """
    faces = [
        (one, other)
        for one, other in zip(first, second, strict=True)
        if _second_slices([other]) and one.counts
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
    if with_sizes and len(units := {face.result.unit for pair in faces for face in pair}) == 1:
        for measure in (AREA, BOUNDARY_LENGTH, TISSUE_AREA):
            values = [
                (one.result.values[measure.name], other.result.values[measure.name]) for one, other in faces
            ]
            paired.append(
                PairedValues("face", measure, [one for one, _ in faces], values, [False] * len(faces), *units)
            )
    if with_sizes:
        # What a tracing lacks is no disagreement.
        paired = [each for each in paired if any(other is not None for _, other in each.values)]
    whole = whole_in_words(one for one, _ in faces)
    return Observers(faces, [each for each in paired if each.both or each.one_sided], whole)


def _paired(
    level: str, pairs: Sequence[tuple[Heart | Face, Heart | Face]], second_faces: Sequence[Sequence[Face]]
) -> Iterator[PairedValues]:
    untouched = [all(each.untouched for each in _second_slices(faces)) for faces in second_faces]
    for measure in heart_measures():
        values = [(one.value(measure), other.value(measure)) for one, other in pairs]
        yield PairedValues(level, measure, [one for one, _ in pairs], values, untouched)


def _second_slices(faces: Sequence[Face]) -> list[SecondSlice]:
    return [face.record for face in faces if isinstance(face.record, SecondSlice)]
