"""Differences between groups at an equal value of a covariate: analysis of covariance with a common slope."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from contour_index.study.statistics.groups import ALPHA, Difference, pairs, with_holm

# For each group, the (covariate, measure) pair of each heart.
Scatter = Mapping[str, Sequence[tuple[float, float]]]

# A spread below this fraction of the largest value is treated as rounding error.
_ROUNDING = 1e-9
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
    """

    points: Scatter
    slope: float | None
    differences: tuple[Difference, ...]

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


def adjust(points: Scatter, control: str | None = None) -> Adjusted:
    """Fit measure = group's intercept + slope × covariate by least squares, over all the groups."""
    known = {name: np.array(own, float) for name, own in points.items() if len(own)}
    means = {name: own.mean(axis=0) for name, own in known.items()}
    x, y = np.concatenate([own - means[name] for name, own in known.items()]).T
    x_size, y_size = np.abs(np.concatenate(list(known.values()))).max(axis=0)
    slope = float(x @ y / (x @ x)) if np.abs(x).max() > _ROUNDING * x_size else None
    freedom = len(x) - len(known) - 1

    def between(group: str, versus: str) -> Difference:
        if group not in known or versus not in known:
            return Difference(group, versus, None, note="a group has no heart with both measures")
        if freedom < 1 or min(len(known[group]), len(known[versus])) < 2:
            return Difference(group, versus, None, note="adjusting needs two hearts in each group")
        if slope is None:
            return Difference(group, versus, None, note="the covariate does not vary within any group")
        x_gap, y_gap = means[group] - means[versus]
        difference, residuals = float(y_gap - slope * x_gap), y - slope * x
        sd = math.sqrt(residuals @ residuals / freedom)
        if sd <= _ROUNDING * y_size:
            note = "every heart lies on its line, so there is no interval"
            return Difference(group, versus, difference, note=note)
        error = sd * math.sqrt(1 / len(known[group]) + 1 / len(known[versus]) + x_gap**2 / (x @ x))
        reach = float(stats.t.isf(ALPHA / 2, freedom)) * error
        p_value = float(2 * stats.t.sf(abs(difference) / error, freedom))
        return Difference(group, versus, difference, difference - reach, difference + reach, p_value)

    return Adjusted(points, slope, with_holm([between(*pair) for pair in pairs(list(points), control)]))
