"""Analyses of variance: by the factors of a design, or else Welch's over three or more groups."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations, product

import numpy as np
from scipy import stats

from contour_index.study.statistics.arms import Arms
from contour_index.study.statistics.groups import ALPHA, Comparison, Group
from contour_index.study.statistics.linear import LinearFit, differences, indicators

# The cells' spreads differ too much if Bartlett's test has a p under the first value, and one SD is the
# second value times another.
_UNEQUAL_P, _UNEQUAL_SD = 0.01, 2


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
    return [_welch(tested)] if len(tested) > 2 else []


def unequal_spreads(comparison: Comparison, arms: Arms) -> tuple[Group, Group] | None:
    """Return the cells with the least and the greatest SD, if they are too far apart to pool."""
    cells = sorted(
        (each for each in _tested(comparison, arms) if each.sd is not None), key=lambda each: each.sd or 0
    )
    if len(cells) < 2 or (cells[-1].sd or 0) <= _UNEQUAL_SD * (cells[0].sd or 0):
        return None
    is_unequal = (
        not cells[0].sd or stats.bartlett(*(list(each.values.values()) for each in cells)).pvalue < _UNEQUAL_P
    )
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
    fit = LinearFit.of(indicators(list(map(len, values))), np.concatenate(values))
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


def _welch(groups: Sequence[Group]) -> Effect:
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
