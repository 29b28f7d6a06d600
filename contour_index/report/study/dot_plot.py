"""Where the marks of a dot plot go. A template draws them as SVG, which stays sharp in print."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from contour_index.study.groups import Group

_WIDTH = 400
_MARGIN = 20
_ROW_HEIGHT = 62
_DOT_RADIUS = 4.5
# Places above and below a row's line, for dots that would hide one another.
_OFFSETS = (0, -7, 7, -14, 14)


@dataclass(frozen=True)
class Dot:
    name: str
    value: float
    x: float
    y: float


@dataclass(frozen=True)
class PlotRow:
    """`mean` and `spread` are x coordinates: of the mean, and of one SD to either side."""

    name: str
    y: float
    dots: list[Dot]
    mean: float | None
    spread: tuple[float, float] | None


@dataclass(frozen=True)
class Plot:
    """`ticks` pairs an x coordinate with its label. `height` leaves out the labels under the axis."""

    rows: list[PlotRow]
    ticks: list[tuple[float, str]]
    height: float
    width: float = _WIDTH
    radius: float = _DOT_RADIUS


def dot_plot(groups: Sequence[Group]) -> Plot:
    """A row for each group, along one axis. At least one must have a value."""
    reach = [value for each in groups for value in each.values.values()]
    reach += [each.mean + side * each.sd for each in groups if each.mean and each.sd for side in (-1, 1)]
    ticks = _ticks(min(reach), max(reach))

    def x(value: float) -> float:
        return round(_MARGIN + (_WIDTH - 2 * _MARGIN) * (value - ticks[0]) / (ticks[-1] - ticks[0]), 2)

    rows = []
    for position, each in enumerate(groups):
        y, last, dots = _ROW_HEIGHT * position + 38, dict.fromkeys(_OFFSETS, -math.inf), []
        for name, value in sorted(each.values.items(), key=lambda item: item[1]):
            free = (offset for offset in _OFFSETS if x(value) - last[offset] >= 2 * _DOT_RADIUS)
            offset = next(free, min(last, key=last.__getitem__))
            last[offset] = x(value)
            dots.append(Dot(name, value, x(value), y + offset))
        spread = (x(each.mean - each.sd), x(each.mean + each.sd)) if each.mean and each.sd else None
        rows.append(PlotRow(each.name, y, dots, None if each.mean is None else x(each.mean), spread))
    return Plot(rows, [(x(tick), f"{tick:g}") for tick in ticks], _ROW_HEIGHT * len(groups))


def _ticks(low: float, high: float) -> list[float]:
    """Round values that span `low` to `high`. The span has a floor, so that a trifle never looks large."""
    spare = max(0, max(0.1 * high, 1) - (high - low)) / 2
    low, high = max(low - spare, min(low, 0)), high + spare
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if (high - low) / (power * factor) <= 6)
    return [k * step for k in range(math.floor(low / step), math.ceil(high / step) + 1)]
