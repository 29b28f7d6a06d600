"""The reading order of the slices on a tray, whose rows may be tilted."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Floats, Ints

# Rows may be tilted by 15°. A little more is tried, since the slices' own scatter adds to that.
_TILTS = np.radians(np.arange(-18, 19))
# Rows are tried that reach this many radii below their highest slice.
_ROW_HEIGHTS = (0.6, 1.0, 1.6)
# An arrangement costs 1 for each row. Each row adds the first value times the square of the distance, in
# radii, of the slice that is farthest from its line. The greatest tilt adds the second value.
_SCATTER_COST, _TILT_COST = 3, 0.3
# The order is in doubt if another order costs less than this much more.
_CLEAR_LEAD = 0.35


@dataclass(frozen=True)
class ReadingOrder:
    """The slices' `numbers`, row by row from the top and from left to right, and whether that is clear."""

    numbers: tuple[int, ...]
    is_clear: bool = True


def reading_order(slices: Ints) -> ReadingOrder:
    """Find the simplest rows that the slices lie in.

    Parameters
    ----------
    slices
        Each cell's slice, numbered from 1 in any order, or 0. Its shape is (rows, columns).
    """
    boxes = {n: box for n, box in enumerate(ndimage.find_objects(slices), 1) if box}
    if len(boxes) < 2:
        return ReadingOrder(tuple(boxes))
    edges = np.array([[(side.start, side.stop) for side in box] for box in boxes.values()], float)
    radius = np.median(np.diff(edges)) / 2
    down, across = edges.mean(axis=2).T / radius
    costs: dict[tuple[int, ...], float] = {}
    for tilt in _TILTS:
        height, along = (
            down * np.cos(tilt) - across * np.sin(tilt),
            across * np.cos(tilt) + down * np.sin(tilt),
        )
        for rows in (_rows(height, most) for most in _ROW_HEIGHTS):
            cost = sum(1 + _SCATTER_COST * (np.ptp(height[row]) / 2) ** 2 for row in rows)
            cost += _TILT_COST * (tilt / _TILTS[-1]) ** 2
            order = tuple(int(k) for row in rows for k in row[np.argsort(along[row])])
            costs[order] = min(cost, costs.get(order, np.inf))
    best, *others = sorted(costs, key=costs.__getitem__)
    numbers = list(boxes)
    return ReadingOrder(
        tuple(numbers[k] for k in best), all(costs[each] > costs[best] + _CLEAR_LEAD for each in others)
    )


def _rows(height: Floats, most: float) -> list[Ints]:
    """Group the slices from the top. A row takes all within `most` of the highest slice that is left."""
    waiting = np.argsort(height)
    rows: list[Ints] = []
    while len(waiting):
        count = np.count_nonzero(height[waiting] <= height[waiting[0]] + most)
        rows.append(waiting[:count])
        waiting = waiting[count:]
    return rows
