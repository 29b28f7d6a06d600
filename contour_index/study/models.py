"""Analyses of variance and of covariance, and the linear model behind them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations, product

import numpy as np
from scipy import stats

from contour_index.core.arrays import Bools, Floats
from contour_index.study.design.arms import EVERY_PAIR, Arms
from contour_index.study.statistics import ALPHA, Comparison, Difference, Group, with_holm

# A spread below this fraction of the largest value is treated as rounding error.
ROUNDING = 1e-9

# The cells' spreads differ too much if Bartlett's test has a p under the first value, and one SD is the
# second value times another.
_UNEQUAL_P, _UNEQUAL_SD = 0.01, 2

# For each group, the (covariate, measure) pair of each heart.
Scatter = Mapping[str, Sequence[tuple[float, float]]]

# Two groups hardly overlap if their common range is less than this fraction of the narrower group's range.
_LEAST_OVERLAP = 0.25

# With fewer hearts in a group, one cannot tell whether they follow a straight line with the common slope.
FEWEST_HEARTS = 5


@dataclass(frozen=True, eq=False)
class LinearFit:
    """A fitted model.

    Attributes
    ----------
    coefficients, unscaled
        The estimates, and their covariance for a residual variance of 1.
    sd, freedom
        The residual SD, which is 0 if every value lies on the model, and its degrees of freedom.
    """

    coefficients: Floats
    unscaled: Floats
    sd: float
    freedom: int

    @classmethod
    def of(cls, columns: Floats, values: Floats) -> "LinearFit":
        """Fit `values` to independent `columns`, of shape (values, coefficients)."""
        inverse, freedom = np.linalg.pinv(columns), len(columns) - columns.shape[1]
        coefficients = inverse @ values
        sd = math.sqrt(np.sum((values - columns @ coefficients) ** 2) / freedom)
        is_exact = sd <= ROUNDING * np.abs(values).max()
        return cls(coefficients, inverse @ inverse.T, 0.0 if is_exact else sd, freedom)

    def estimate(self, contrast: Floats) -> tuple[float, float]:
        """Return a weighted sum of the coefficients, and its standard error."""
        return float(contrast @ self.coefficients), self.sd * math.sqrt(contrast @ self.unscaled @ contrast)

    def test(self, contrasts: Floats) -> tuple[float, float]:
        """Return F and p for the hypothesis that each row of `contrasts` sums the coefficients to 0."""
        found = contrasts @ self.coefficients
        squares = found @ np.linalg.solve(contrasts @ self.unscaled @ contrasts.T, found)
        f_value = squares / len(found) / self.sd**2
        return float(f_value), float(stats.f.sf(f_value, len(found), self.freedom))


def _indicators(sizes: Sequence[int]) -> Floats:
    """Return a column for each group, which is 1 in its own rows and 0 in the others."""
    return np.repeat(np.eye(len(sizes)), sizes, axis=0)


def differences(count: int) -> Floats:
    """Return the contrasts that set each of `count` coefficients but the first against the first."""
    return np.eye(count)[1:] - np.eye(count)[0]


@dataclass(frozen=True)
class Effect:
    """The test of a factor, or of the interaction of several. `note` says why there is none."""

    effect: str
    df: int | None = None
    df_error: float | None = None
    f_value: float | None = None
    p_value: float | None = None
    note: str = ""

    @property
    def is_clear(self) -> bool:
        return self.p_value is not None and self.p_value < ALPHA

    @property
    def is_interaction(self) -> bool:
        return ":" in self.effect


def effects_of(comparison: Comparison, arms: Arms) -> list[Effect]:
    """Return the effects on one measure. Two groups with no factors have only their t test."""
    tested = _tested(comparison, arms)
    if arms.factors:
        return _factorial({arms.cells[group.name]: group for group in tested}, arms)
    return [_welch_anova(tested)] if len(tested) > 2 else []


def unequal_spreads(comparison: Comparison, arms: Arms) -> tuple[Group, Group] | None:
    """Return the cells with the least and the greatest SD, if they are too far apart to pool."""
    cells = [each for each in _tested(comparison, arms) if each.sd is not None]
    cells.sort(key=lambda each: each.sd or 0)
    sds = [each.sd or 0 for each in cells]
    if len(cells) < 2 or sds[-1] <= _UNEQUAL_SD * sds[0]:
        return None
    values = (list(each.values.values()) for each in cells)
    is_unequal = sds[0] == 0 or stats.bartlett(*values).pvalue < _UNEQUAL_P
    return (cells[0], cells[-1]) if is_unequal else None


def _tested(comparison: Comparison, arms: Arms) -> list[Group]:
    names = arms.tested(group.name for group in comparison.groups)
    return [group for group in comparison.groups if group.name in names]


def _factorial(cells: dict[tuple[str, ...], Group], arms: Arms) -> list[Effect]:
    """Test every factor and interaction by type III sums of squares, which weight all cells equally."""
    levels, numbers = arms.levels(), range(len(arms.factors))
    terms = {
        ":".join(arms.factors[k] for k in term): term
        for size in numbers
        for term in combinations(numbers, size + 1)
    }
    values = [list(cells[cell].values.values()) if cell in cells else [] for cell in product(*levels)]
    for cell, own in zip(product(*levels), values, strict=True):
        if len(own) < 2:
            name = cells[cell].name if cell in cells else " / ".join(cell)
            note = (
                f"{name} has {'only one' if own else 'no'} heart with this measure, and every cell needs two"
            )
            return [Effect(effect, note=note) for effect in terms]
    fit = LinearFit.of(_indicators(list(map(len, values))), np.concatenate(values))
    if not fit.sd:
        return [Effect(effect, note="no cell varies, so there is no test") for effect in terms]
    effects = []
    for effect, term in terms.items():
        parts = (
            differences(len(own)) if k in term else np.ones((1, len(own))) for k, own in enumerate(levels)
        )
        contrasts = reduce(np.kron, parts)
        effects.append(Effect(effect, len(contrasts), fit.freedom, *fit.test(contrasts)))
    return effects


def _welch_anova(groups: Sequence[Group]) -> Effect:
    """Welch's (1951) one-way analysis of variance, which does not assume equal spreads."""
    if flat := next((group for group in groups if not group.sd), None):
        cause = "has fewer than two hearts with this measure" if flat.sd is None else "does not vary"
        return Effect("group", note=f"{flat.name} {cause}, so there is no test")
    sizes, means, sds = np.array([(group.n, group.mean, group.sd) for group in groups], float).T
    weights, count = sizes / sds**2, len(groups)
    between = weights @ (means - np.average(means, weights=weights)) ** 2 / (count - 1)
    doubt = np.sum((1 - weights / weights.sum()) ** 2 / (sizes - 1)) / (count**2 - 1)
    f_value, freedom = float(between / (1 + 2 * (count - 2) * doubt)), float(1 / (3 * doubt))
    return Effect("group", count - 1, freedom, f_value, float(stats.f.sf(f_value, count - 1, freedom)))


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
    groups = _indicators([len(own) for own in known.values()])
    x, y = np.concatenate([np.zeros((0, 2)), *known.values()]).T
    spreads = np.array([np.ptp(own[:, 0]) for own in known.values()]) > ROUNDING * np.abs(x).max(initial=0)
    can_fit = spreads.any() and len(x) > len(known) + 1
    fit = LinearFit.of(np.column_stack([groups, x - x.mean()]), y) if can_fit else None

    def between(group: str, versus: str) -> Difference:
        if group not in known or versus not in known:
            note = "a group has no infarct, or no heart with both measures"
            return Difference(group, versus, None, note=note)
        if min(len(known[group]), len(known[versus])) < 2:
            return Difference(group, versus, None, note="adjusting needs two hearts in each group")
        if fit is None:
            return Difference(group, versus, None, note="the covariate does not vary within any group")
        signs = [{group: 1, versus: -1}.get(name, 0) for name in known]
        difference, error = fit.estimate(np.array([*signs, 0]))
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
    equal_slopes = np.column_stack([np.zeros((count - 1, len(has_slope))), differences(count)])
    return fit.test(equal_slopes)[1] if fit.sd else None
