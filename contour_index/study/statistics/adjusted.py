"""Differences between groups at one value of a covariate: the analysis of covariance, with one slope."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from contour_index.study.statistics.groups import ALPHA, Difference, pairs, with_holm

# Each group's hearts, as the covariate and the measure.
Scatter = Mapping[str, Sequence[tuple[float, float]]]

# A spread under this share of the values' size is rounding.
_ROUNDING = 1e-9
# Two groups hardly overlap when they share less than this much of the narrower one's range.
_LEAST_OVERLAP = 0.25


@dataclass(frozen=True)
class Adjusted:
    """Parallel lines through the groups' `points`, and the heights between them."""

    points: Scatter
    slope: float | None
    differences: tuple[Difference, ...]

    def span(self, group: str) -> tuple[float, float]:
        """The lowest and highest covariate in a group that has hearts."""
        return min(self.points[group])[0], max(self.points[group])[0]

    def is_extrapolated(self, pair: Difference) -> bool:
        """Whether the pair's covariates hardly overlap, so that the line alone bridges them."""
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
