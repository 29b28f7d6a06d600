"""Learns a lab's habits from slices that it has outlined, and finds the careless outlines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from contour_index.core.arrays import Bools, Floats, Ints
from contour_index.core.filters import blurred, grown
from contour_index.core.settings import PHOTOGRAPH_DETAIL
from contour_index.segment.habits import Cells, Habits, Rule, patch_areas
from contour_index.segment.lda import evenly, fisher_axis, thinned
from contour_index.segment.patches import patch_weight

# Learning keeps about this many of a slice's cells.
_KEPT_CELLS = 40_000
# Each slice gives this many samples of each class.
_SAMPLES = 400
# Most samples lie within this fraction of the slice's size from the lab's edge.
_BAND = 0.05
# LDA's covariance is shrunk by this much. That keeps features that are nearly copies of each other from
# getting large weights, which other pictures would upset. Patches are few, and need more.
_CELL_SHRINKAGE, _PATCH_SHRINKAGE = 0.05, 0.2
# An outline is careless if it differs from the model's by this many times as much as is usual, and by over
# the second fraction of the two outlines' areas.
_ODD, _LEAST_ODD = 3.5, 0.12


@dataclass(frozen=True, eq=False)
class Drawn:
    """A region that a lab drew, among the `known` cells, and the `features` by which to tell it."""

    features: Floats
    known: Bools
    inside: Bools
    automatic: Bools | None
    size: float

    @cached_property
    def whole(self) -> int:
        """The cells that an error is a share of: the tissue or, where that is not known, the region."""
        return max(int(np.count_nonzero(self.inside if self.automatic is None else self.known)), 1)

    @cached_property
    def band(self) -> Bools:
        reach = _BAND * self.size
        return grown(self.inside, reach) & grown(self.known & ~self.inside, reach)


@dataclass(frozen=True, eq=False)
class SliceLesson:
    """One slice's `infarct`, its `dye` if the lab drew that, and its `look`, which is its usual colour."""

    cells: Cells
    infarct: Drawn
    dye: Drawn | None
    look: tuple[float, ...]

    @classmethod
    def of(
        cls, cells: Cells, known: Bools, infarct: Bools, dye: Drawn | None, look: tuple[float, ...]
    ) -> "SliceLesson":
        """Keep every few cells, so that many slices fit in memory."""
        step = max(1, round(math.sqrt(known.size / _KEPT_CELLS)))

        def few(values: np.ndarray) -> np.ndarray:
            return np.ascontiguousarray(values[..., ::step, ::step])

        def reduced(drawn: Drawn) -> Drawn:
            automatic = None if drawn.automatic is None else few(drawn.automatic)
            return Drawn(
                few(drawn.features), few(drawn.known), few(drawn.inside), automatic, drawn.size / step
            )

        automatic = None if cells.automatic is None else few(cells.automatic)
        cells = Cells(few(cells.features), few(cells.room), automatic, cells.size / step)
        found = None if automatic is None else _as_measured(automatic) & few(known)
        drawn = Drawn(cells.features, few(known), few(infarct), found, cells.size)
        return cls(cells, drawn, dye and reduced(dye), look)

    def outline(self, habits: Habits) -> Bools:
        """Return the infarct that the `habits` give."""
        share, evidence = habits.infarct(self.cells)
        return _as_measured(share * patch_weight(evidence)) & self.infarct.known


def _as_measured(share: Floats) -> Bools:
    return blurred(share, PHOTOGRAPH_DETAIL * math.sqrt(np.count_nonzero(share > 0.5) + 1)) > 0.5


def learn_habits(lessons: Sequence[SliceLesson]) -> Habits | None:
    """Fit the habits, with one weight for every slice. Return None unless they show both classes."""
    if (edge := _rule_for([each.infarct for each in lessons])) is None:
        return None
    habits = Habits(edge, _patch_rule(lessons, edge), _rule_for([each.dye for each in lessons if each.dye]))
    return _unbiased(habits, lessons)


def careless(lessons: Sequence[SliceLesson]) -> list[int]:
    """Return the positions of the slices whose outline is far from what the others teach."""
    odd: list[int] = []
    while len(odd) < (len(lessons) + 1) // 5:
        kept = [k for k in range(len(lessons)) if k not in odd]
        if (habits := learn_habits([lessons[k] for k in kept])) is None:
            break
        worst = kept[np.argmax([_mismatch(lessons[k], habits) for k in kept])]
        others = [lessons[k] for k in kept if k != worst]
        if (habits := learn_habits(others)) is None:
            break
        usual = np.median([_mismatch(each, habits) for each in others])
        if _mismatch(lessons[worst], habits) <= max(_ODD * usual, _LEAST_ODD):
            break
        odd.append(worst)
    return sorted(odd)


def _mismatch(lesson: SliceLesson, habits: Habits) -> float:
    """Return one minus Dice's overlap, except that a fleck in a healthy slice is no total mismatch."""
    found, drawn = lesson.outline(habits), lesson.infarct
    return float((found != drawn.inside).sum() / max(found.sum() + drawn.inside.sum(), 0.2 * drawn.whole))


def _rule_for(regions: Sequence[Drawn]) -> Rule | None:
    """Fit LDA to cells near the lab's edge, and then again with the cells that it got wrong."""
    rule = None
    for _ in range(2):
        inside, outside = ([_samples(each, rule, side) for each in regions] for side in (True, False))
        if not (sum(map(len, inside)) > 1 and sum(map(len, outside)) > 1):
            return None
        axis = fisher_axis(np.concatenate(inside), np.concatenate(outside), _CELL_SHRINKAGE)
        rule = _scaled(axis, regions)
    return rule


def _samples(drawn: Drawn, rule: Rule | None, side: bool) -> Floats:
    """Return the features of cells on one `side` of the edge, of shape (samples, features)."""
    own = drawn.known & (drawn.inside == side)
    chosen = [evenly(np.flatnonzero(own & drawn.band), _SAMPLES), evenly(np.flatnonzero(own), _SAMPLES // 4)]
    if rule:
        wrong = np.flatnonzero(own & ~drawn.band & ((rule.score(drawn.features) > 0.5) != side))
        chosen.append(thinned(wrong, _SAMPLES // 2))
    return drawn.features.reshape(len(drawn.features), -1)[:, np.concatenate(chosen)].T


def _scaled(axis: Floats, regions: Sequence[Drawn]) -> Rule:
    """Return the rule that cuts `axis` where the areas in and around the lab's regions come out right."""
    scores, truth, weights = [], [], []
    for drawn in regions:
        cells = thinned(np.flatnonzero(drawn.known & (drawn.inside | drawn.band)), 10 * _SAMPLES)
        scores.append(axis @ drawn.features.reshape(len(axis), -1)[:, cells])
        truth.append(drawn.inside.ravel()[cells])
        weights.append(np.full(len(cells), 1 / max(len(cells), 1)))
    score, inside, weight = map(np.concatenate, (scores, truth, weights))
    cut = np.quantile(score, np.average(~inside, weights=weight), weights=weight, method="inverted_cdf")
    # Most cells of both classes should be sure, or blurring would move the edge.
    gaps = [abs(np.median(score[side]) - cut) for side in (inside, ~inside) if side.any()]
    return _rule(axis, float(cut), max(2 * min(gaps), 1e-3))


def _rule(axis: Floats, cut: float, width: float) -> Rule:
    # Rounded so that the last bits of a sum, which vary with the number of threads, change no result.
    return Rule(tuple(round(float(each / width), 3) for each in axis), round(float(0.5 - cut / width), 3))


def _patch_rule(lessons: Sequence[SliceLesson], edge: Rule) -> Rule | None:
    """Fit LDA to whole patches. Return None unless it is clearly better than the tool's own choice."""
    rows, counted, usual = [], [], []
    for lesson in lessons:
        patches, features = lesson.cells.patches(lesson.cells.share(edge))
        cells, drawn = (_cells_in(patches, each) for each in (lesson.infarct.known, lesson.infarct.inside))
        is_seen = cells > 0
        rows.append(features[:, is_seen].T)
        counted.append(3 * drawn[is_seen] > cells[is_seen])
        usual.append(lesson.cells.usual_evidence(features)[is_seen] > 1)
    features, counts, own = np.concatenate(rows), np.concatenate(counted), np.concatenate(usual)
    areas, folds = patch_areas(features), np.repeat(np.arange(len(rows)) % 4, list(map(len, rows)))
    found = own.copy()
    for is_tested in (folds == fold for fold in np.unique(folds)):
        if rule := _between_patches(features[~is_tested], counts[~is_tested]):
            found[is_tested] = rule.score(features[is_tested].T) > 0.5
    # A patch adds to the area, and as the root of its area to the boundary. Neither may get worse.
    wrong, before = found != counts, own != counts
    is_better = np.sqrt(areas) @ wrong < 0.6 * np.sqrt(areas) @ before and areas @ wrong < areas @ before
    return _between_patches(features, counts) if is_better else None


def _between_patches(features: Floats, counts: Bools) -> Rule | None:
    """Return the rule that best parts the patches that count from the rest, if there are some of each."""
    if min(counts.sum(), (~counts).sum()) < 2:
        return None
    axis = fisher_axis(features[counts], features[~counts], _PATCH_SHRINKAGE)
    scores, weights = features @ axis, np.sqrt(patch_areas(features))
    cuts = np.convolve(np.sort(scores), (0.5, 0.5), "valid")
    best = np.argmin([weights @ ((scores > cut) != counts) for cut in cuts])
    return _rule(axis, float(cuts[best]), max(float(np.ptp(scores)) / 2, 1e-3))


def _cells_in(patches: Ints, cells: Bools) -> Ints:
    return np.bincount(patches[cells & (patches > 0)], minlength=patches.max() + 1)


def _unbiased(habits: Habits, lessons: Sequence[SliceLesson]) -> Habits:
    """Move the edge until the finished outlines have the lab's areas."""

    def moved(shift: float) -> Habits:
        return replace(habits, edge=replace(habits.edge, offset=round(habits.edge.offset + shift, 3)))

    def bias(shift: float) -> float:
        errors = [each.outline(moved(shift)).sum() - each.infarct.inside.sum() for each in lessons]
        return float(np.mean(np.clip(np.divide(errors, [each.infarct.whole for each in lessons]), -0.2, 0.2)))

    first = bias(0)
    step = -math.copysign(0.15, first)
    second = bias(step)
    return moved(step * float(np.clip(first / (first - second), 0, 1.5))) if first != second else habits
