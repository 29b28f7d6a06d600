"""How well two observers agree on one measure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from contour_index.study.statistics.groups import ALPHA

# Bland and Altman's limits hold 95% of normal differences.
_LIMIT_IN_SD = 1.96
# With only two subjects, the confidence interval of the correlation would span its whole range.
_FEWEST_FOR_ICC = 3
_ROUNDING = 1e-9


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
    rounding = (_ROUNDING * float(np.abs(readings).max())) ** 2
    if subjects <= rounding:
        return replace(limits, note="the values do not vary, so there is no correlation")
    if observers + error <= max(rounding, _ROUNDING * subjects):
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
