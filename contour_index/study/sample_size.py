"""How many hearts the next study needs, given the spread in this one."""

import math
from bisect import bisect_left
from dataclasses import dataclass

from scipy import stats

from contour_index.study.design.arms import Arms
from contour_index.study.statistics import ALPHA, Comparison, Group

CHANGES_PCT, POWERS = (20, 30, 50), (0.8, 0.9)


@dataclass(frozen=True)
class Pilot:
    """One measure's `control` group, and its `sd` pooled over `count` hearts, with its `freedom`."""

    control: Group
    sd: float
    count: int
    freedom: int

    def difference(self, change_pct: float) -> float:
        """Return a percentage of the control's mean, in the measure's unit."""
        return change_pct / 100 * abs(self.control.mean or 0)

    def hearts(self, change_pct: float, power: float, sd: float | None = None) -> int:
        """Return the hearts that each group needs, at this study's SD or at another."""
        return hearts_per_group(self.difference(change_pct) / (sd or self.sd), power)

    @property
    def sd_interval(self) -> tuple[float, float]:
        """The 95% confidence interval of the SD, for normal values."""
        high, low = stats.chi2.ppf([1 - ALPHA / 2, ALPHA / 2], self.freedom)
        return self.sd * math.sqrt(self.freedom / high), self.sd * math.sqrt(self.freedom / low)


def pilot_of(comparison: Comparison, arms: Arms) -> Pilot | None:
    """Return None if there is no spread or no mean to plan from. With no control, the first group serves."""
    names = arms.tested(group.name for group in comparison.groups)
    tested = [group for group in comparison.groups if group.name in names]
    spreads = [(group.n - 1, group.sd) for group in tested if group.sd is not None]
    if not (any(sd for _, sd in spreads) and tested[0].mean):
        return None
    freedom = sum(count for count, _ in spreads)
    pooled = math.sqrt(sum(count * sd**2 for count, sd in spreads) / freedom)
    return Pilot(tested[0], pooled, freedom + len(spreads), freedom)


def hearts_per_group(effect_in_sd: float, power: float) -> int:
    """Return the smallest size of two equal groups at which a two-sided t test has at least this `power`."""

    def is_enough(size: int) -> bool:
        freedom, shift = 2 * size - 2, effect_in_sd * math.sqrt(size / 2)
        tails = stats.nct.sf(stats.t.isf(ALPHA / 2, freedom), freedom, [shift, -shift])
        # SciPy may give NaN for a tail that is too small to compute.
        return math.fsum(tail for tail in tails if not math.isnan(tail)) >= power

    # The t test needs one or two hearts more than the normal approximation says.
    normal = 2 * ((stats.norm.isf(ALPHA / 2) + stats.norm.ppf(power)) / effect_in_sd) ** 2
    sizes = range(max(2, math.floor(0.999 * normal)), math.ceil(normal) + 3)
    return sizes.start + bisect_left(sizes, True, key=is_enough)
