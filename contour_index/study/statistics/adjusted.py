"""Differences between groups at an equal value of a covariate: analysis of covariance with a common slope."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from contour_index.core.arrays import Bools, Floats
from contour_index.study.statistics.arms import EVERY_PAIR, Arms
from contour_index.study.statistics.groups import ALPHA, Difference, with_holm
from contour_index.study.statistics.linear import ROUNDING, LinearFit, differences, indicators

# For each group, the (covariate, measure) pair of each heart.
Scatter = Mapping[str, Sequence[tuple[float, float]]]

# Two groups hardly overlap if their common range is less than this fraction of the narrower group's range.
_LEAST_OVERLAP = 0.25


@dataclass(frozen=True)
class Adjusted:
    """Parallel regression lines through the groups, and the differences between them.

    Attributes
    ----------
    points
        For each group, the (covariate, measure) pair of each heart.
    slope
        The common slope, or None if the covariate does not vary within any group.
    differences
        The vertical distances between the lines, in the measure's unit.
    p_parallel
        The p of the test that every group has the same slope, or None if it cannot be made.
    """

    points: Scatter
    slope: float | None
    differences: tuple[Difference, ...]
    p_parallel: float | None = None

    @property
    def is_parallel(self) -> bool:
        """Whether nothing speaks against one slope for all the groups."""
        return self.p_parallel is None or self.p_parallel >= ALPHA

    def span(self, group: str) -> tuple[float, float]:
        """Return the lowest and the highest covariate in a group, which must not be empty."""
        return min(self.points[group])[0], max(self.points[group])[0]

    def is_extrapolated(self, pair: Difference) -> bool:
        """Return whether the two groups' covariates hardly overlap, so the difference is extrapolated."""
        if pair.difference is None:
            return False
        (low, high), (other_low, other_high) = self.span(pair.group), self.span(pair.versus)
        shared = min(high, other_high) - max(low, other_low)
        return shared < _LEAST_OVERLAP * min(high - low, other_high - other_low)


def adjust(points: Scatter, arms: Arms = EVERY_PAIR) -> Adjusted:
    """Fit measure = group's intercept + slope × covariate by least squares, over the tested groups."""
    points = {name: points[name] for name in arms.tested(points)}
    known = {name: np.array(own, float) for name, own in points.items() if len(own)}
    groups = indicators([len(own) for own in known.values()])
    x, y = np.concatenate([np.zeros((0, 2)), *known.values()]).T
    spreads = np.array([np.ptp(own[:, 0]) for own in known.values()]) > ROUNDING * np.abs(x).max(initial=0)
    can_fit = spreads.any() and len(x) > len(known) + 1
    fit = LinearFit.of(np.column_stack([groups, x - x.mean()]), y) if can_fit else None

    def between(group: str, versus: str) -> Difference:
        if group not in known or versus not in known:
            return Difference(
                group, versus, None, note="a group has no infarct, or no heart with both measures"
            )
        if min(len(known[group]), len(known[versus])) < 2:
            return Difference(group, versus, None, note="adjusting needs two hearts in each group")
        if fit is None:
            return Difference(group, versus, None, note="the covariate does not vary within any group")
        difference, error = fit.estimate(
            np.array([*((name == group) - (name == versus) for name in known), 0])
        )
        if not fit.sd:
            note = "every heart lies on its line, so there is no interval"
            return Difference(group, versus, difference, note=note)
        reach = float(stats.t.isf(ALPHA / 2, fit.freedom)) * error
        p_value = float(2 * stats.t.sf(abs(difference) / error, fit.freedom))
        return Difference(group, versus, difference, difference - reach, difference + reach, p_value)

    pairs = with_holm([between(*pair) for pair in arms.pairs(points)])
    slope = float(fit.coefficients[-1]) if fit else None
    return Adjusted(points, slope, pairs, _p_parallel(groups, spreads, x, y) if fit else None)


def _p_parallel(groups: Floats, has_slope: Bools, x: Floats, y: Floats) -> float | None:
    """Fit each group its own slope, and return the p of the hypothesis that all are equal."""
    count = int(has_slope.sum())
    if count < 2 or len(x) <= len(has_slope) + count:
        return None
    fit = LinearFit.of(np.column_stack([groups, groups[:, has_slope] * (x - x.mean())[:, None]]), y)
    return (
        fit.test(np.column_stack([np.zeros((count - 1, len(has_slope))), differences(count)]))[1]
        if fit.sd
        else None
    )
