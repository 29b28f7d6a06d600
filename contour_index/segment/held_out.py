"""Tests a lab's habits on slices that they were not learnt from."""

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from contour_index.core.arrays import Bools
from contour_index.core.grouping import gathered
from contour_index.measure.provenance import Closeness
from contour_index.segment.learning import Drawn, SliceLesson, learn_habits

# A test needs this many hearts. Beyond the second number, several are held out together.
FEWEST_HEARTS, MOST_FOLDS = 3, 8
# A model is better if it gains this much Dice, or if it loses less and takes the second fraction off the
# error of the area.
_DICE_GAIN, _LESS_ERROR = 0.005, 0.2
# Errors of the area under this many points are too small to be worth a model.
_HARMLESS = 0.5


@dataclass(frozen=True)
class Contest:
    """How close a `model`'s outlines come to a lab's, and the `automatic` ones if the stain has any."""

    automatic: Closeness | None
    model: Closeness

    @property
    def is_won(self) -> bool:
        """Whether the model is better than the automatic outline."""
        if self.automatic is None:
            return True
        gain, (ours, theirs) = (
            self.model.dice - self.automatic.dice,
            map(_error, (self.model, self.automatic)),
        )
        return gain > _DICE_GAIN or (
            gain > -_DICE_GAIN and theirs > _HARMLESS and ours < (1 - _LESS_ERROR) * theirs
        )


def _error(closeness: Closeness) -> float:
    """Return the typical error of one slice's area, from its bias and its SD."""
    return float(np.hypot(closeness.bias, (closeness.limit_high - closeness.bias) / 1.96))


def held_out(
    lessons: Sequence[SliceLesson],
    hearts: Sequence[Hashable],
    odd: Collection[int],
    advance: Callable[[], None],
) -> tuple[Contest | None, Contest | None]:
    """Return the contests for the infarct and for the area at risk, each None if too few hearts have one.

    Each slice is outlined by habits that were learnt without its heart. The `odd` slices teach nothing, but
    they are tested like the rest, since the fault may be the model's. `advance` is called after each fold.
    """
    names = list(dict.fromkeys(hearts))
    infarcts: list[tuple[Hashable, Drawn, Bools]] = []
    dyes: list[tuple[Hashable, Drawn, Bools]] = []
    for fold in range(min(len(names), MOST_FOLDS) if len(names) >= FEWEST_HEARTS else 0):
        tested = names[fold::MOST_FOLDS]
        habits = learn_habits(
            [each for k, each in enumerate(lessons) if hearts[k] not in tested and k not in odd]
        )
        for heart, lesson in zip(hearts, lessons, strict=True):
            if habits and heart in tested:
                infarcts.append((heart, lesson.infarct, lesson.outline(habits)))
                if habits.dye and (dye := lesson.dye):
                    dyes.append((heart, dye, dye.known & (habits.dye.score(dye.features) > 0.5)))
        advance()
    # The area at risk is the tissue that the dye did not reach.
    wholes = {id(each.dye): each.infarct.whole for each in lessons}
    return _contest(infarcts, lambda drawn: drawn.whole), _contest(dyes, lambda drawn: -wholes[id(drawn)])


def _contest(
    tested: Sequence[tuple[Hashable, Drawn, Bools]], whole: Callable[[Drawn], int]
) -> Contest | None:
    """Compare the lab's regions with the automatic ones and with those found, as shares of a `whole`."""
    # Where the tissue is not known, an empty outline has no area of which an error could be a share.
    tested = [each for each in tested if each[1].automatic is not None or each[1].inside.any()]
    if len({heart for heart, _, _ in tested}) < FEWEST_HEARTS:
        return None

    def closeness(others: Sequence[Bools]) -> Closeness:
        pairs = [(drawn, other) for (_, drawn, _), other in zip(tested, others, strict=True)]
        errors = np.array([100 * (drawn.inside.sum() - other.sum()) / whole(drawn) for drawn, other in pairs])
        # The slices of one heart are alike, so the interval counts hearts.
        means = [errors[own].mean() for own in gathered(range(len(tested)), lambda k: tested[k][0]).values()]
        bias, limit = np.mean(means), 1.96 * np.std(errors, ddof=1)
        margin = scipy.special.stdtrit(len(means) - 1, 0.975) * np.std(means, ddof=1) / np.sqrt(len(means))
        overlaps = [
            2 * (drawn.inside & other).sum() / both
            for drawn, other in pairs
            if (both := drawn.inside.sum() + other.sum())
        ]
        figures = bias, bias - margin, bias + margin, bias - limit, bias + limit, np.mean(overlaps or [1])
        return Closeness(*(round(float(each), 3) for each in figures))

    automatic = [drawn.automatic for _, drawn, _ in tested if drawn.automatic is not None]
    return Contest(closeness(automatic) if automatic else None, closeness([found for _, _, found in tested]))
