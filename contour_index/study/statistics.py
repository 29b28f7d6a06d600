"""Comparisons of groups and of observers, on plain numbers."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from statistics import fmean, stdev

import numpy as np
from scipy import stats

from contour_index.study.design.arms import EVERY_PAIR, Arms

ALPHA = 0.05
# A relative difference below this is treated as rounding error.
_ROUNDING = 1e-12

# Bland and Altman's limits hold 95% of normal differences.
_LIMIT_IN_SD = 1.96
# With only two subjects, the confidence interval of the correlation would span its whole range.
_FEWEST_FOR_ICC = 3
_SAME_READING = 1e-9


@dataclass(frozen=True)
class Group:
    """One group's `values` of one measure, by heart. `left_out` names the hearts that have no value."""

    name: str
    values: Mapping[str, float]
    left_out: tuple[str, ...]
    mean: float | None
    sd: float | None

    @property
    def n(self) -> int:
        return len(self.values)

    @property
    def quartiles(self) -> tuple[float | None, ...]:
        """The lower quartile, the median and the upper quartile, by linear interpolation."""
        if not self.values:
            return None, None, None
        return tuple(np.percentile(list(self.values.values()), (25, 50, 75)).tolist())


@dataclass(frozen=True)
class Difference:
    """The difference between two groups in one measure.

    Attributes
    ----------
    difference, ci95_low, ci95_high
        The mean of `group` minus the mean of `versus`, and its 95% confidence interval, in the measure's
        unit.
    p_value, p_holm
        The two-sided p value, before and after Holm's adjustment.
    note
        The reason why a value is None.
    """

    group: str
    versus: str
    difference: float | None
    ci95_low: float | None = None
    ci95_high: float | None = None
    p_value: float | None = None
    p_holm: float | None = None
    note: str = ""

    @property
    def title(self) -> str:
        return f"{self.group} against {self.versus}"

    @property
    def is_clear(self) -> bool:
        return self.p_holm is not None and self.p_holm < ALPHA


@dataclass(frozen=True)
class Comparison:
    """One measure in every group, and the differences between pairs of them."""

    groups: tuple[Group, ...]
    differences: tuple[Difference, ...]


def compare(values: Mapping[str, Mapping[str, float | None]], arms: Arms = EVERY_PAIR) -> Comparison:
    """Compare groups by Welch's t test, given values by group and heart."""
    groups = {name: summarise(name, values[name]) for name in arms.ordered(values)}
    differences = [_welch(groups[name], groups[versus]) for name, versus in arms.pairs(groups)]
    return Comparison(tuple(groups.values()), with_holm(differences))


def with_holm(differences: Sequence[Difference]) -> tuple[Difference, ...]:
    """Return the differences with their p values adjusted by Holm's method, as one family."""
    tested = {k: each.p_value for k, each in enumerate(differences) if each.p_value is not None}
    adjusted = dict(zip(tested, holm(list(tested.values())), strict=True))
    return tuple(replace(each, p_holm=adjusted.get(k)) for k, each in enumerate(differences))


def holm(p_values: Sequence[float]) -> list[float]:
    """Return the p values after Holm's step-down adjustment, in the order given."""
    order = sorted(range(len(p_values)), key=p_values.__getitem__)
    scaled = (min(1.0, (len(order) - rank) * p_values[k]) for rank, k in enumerate(order))
    adjusted = dict(zip(order, accumulate(scaled, max), strict=True))
    return [adjusted[k] for k in range(len(order))]


def summarise(name: str, hearts: Mapping[str, float | None]) -> Group:
    """Return the group `name`, given each heart's value or None."""
    known = {heart: value for heart, value in hearts.items() if value is not None}
    mean = fmean(known.values()) if known else None
    sd = stdev(known.values()) if len(known) > 1 else None
    if sd and mean and sd < _ROUNDING * abs(mean):
        sd = 0.0
    return Group(name, known, tuple(heart for heart in hearts if heart not in known), mean, sd)


def _welch(group: Group, versus: Group) -> Difference:
    names = group.name, versus.name
    if group.mean is None or versus.mean is None:
        return Difference(*names, None, note="a group has no heart with this measure")
    difference = group.mean - versus.mean
    if abs(difference) < _ROUNDING * abs(group.mean):
        difference = 0.0
    if group.sd is None or versus.sd is None:
        return Difference(*names, difference, note="an interval needs two hearts in each group")
    if not group.sd and not versus.sd:
        return Difference(*names, difference, note="neither group varies, so there is no interval")
    with warnings.catch_warnings():
        # SciPy warns when one group's values are all alike, which the test allows.
        warnings.filterwarnings("ignore", "Precision loss", RuntimeWarning)
        test = stats.ttest_ind(list(group.values.values()), list(versus.values.values()), equal_var=False)
    low, high = test.confidence_interval(0.95)
    return Difference(*names, difference, float(low), float(high), float(test.pvalue))


@dataclass(frozen=True)
class Agreement:
    """The agreement of two observers over `n` subjects.

    Attributes
    ----------
    icc, icc_low, icc_high
        ICC(A,1) of McGraw and Wong (1996), for the absolute agreement of single measurements, with its 95%
        confidence interval.
    bias, limit_low, limit_high
        The mean of the second observer's value minus the first's, and Bland and Altman's 95% limits of
        agreement, in the measure's unit.
    note
        The reason why a value is None.
    """

    n: int
    icc: float | None = None
    icc_low: float | None = None
    icc_high: float | None = None
    bias: float | None = None
    limit_low: float | None = None
    limit_high: float | None = None
    note: str = ""


def agree(readings: Sequence[tuple[float, float]]) -> Agreement:
    """Compute the agreement, given the first and the second observer's value for each subject."""
    n, too_few = len(readings), f"the correlation needs {_FEWEST_FOR_ICC} that both observers measured"
    if n < 2:
        return Agreement(n, bias=readings[0][1] - readings[0][0] if n else None, note=too_few)
    first, second = np.array(readings, float).T
    bias, sd = float(np.mean(second - first)), float(np.std(second - first, ddof=1))
    limits = Agreement(n, bias=bias, limit_low=bias - _LIMIT_IN_SD * sd, limit_high=bias + _LIMIT_IN_SD * sd)
    if n < _FEWEST_FOR_ICC:
        return replace(limits, note=too_few)
    # The mean squares of the two-way analysis of variance, which are this simple for two observers.
    subjects, observers, error = float(np.var(first + second, ddof=1)) / 2, n * bias**2 / 2, sd**2 / 2
    rounding = (_SAME_READING * float(np.abs(readings).max())) ** 2
    if subjects <= rounding:
        return replace(limits, note="the values do not vary, so there is no correlation")
    if observers + error <= max(rounding, _SAME_READING * subjects):
        return replace(limits, icc=1.0, note="the observers' values are the same, so there is no interval")
    icc = (subjects - error) / (subjects + error + 2 * (observers - error) / n)
    # Satterthwaite's degrees of freedom for the mix of the two mean squares.
    weight = 2 * icc / (n * (1 - icc))
    a, b = weight * observers, (1 + weight * (n - 1)) * error
    freedom = (a + b) ** 2 / (a**2 + b**2 / (n - 1))
    rest = 2 * observers + (n - 2) * error
    f_low, f_high = (float(f) for f in stats.f.ppf([1 - ALPHA / 2, ALPHA / 2], n - 1, freedom))
    low, high = (n * (subjects - f * error) / (f * rest + n * subjects) for f in (f_low, f_high))
    if not (math.isfinite(low) and math.isfinite(high)):
        return replace(limits, icc=icc, note="the observers disagree too much for an interval")
    return replace(limits, icc=icc, icc_low=low, icc_high=high)
