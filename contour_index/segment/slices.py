"""Decides which pieces of tissue are slices and not text, rulers or dirt, and puts them in reading order."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import scipy

from contour_index.core.arrays import Bools, Floats, Ints
from contour_index.core.filters import depth_in, filled, grown, highest_near, labelled, shrunk

# Rows may be tilted by 15°. A little more is tried, since the slices' own scatter adds to that.
_TILTS = np.radians(np.arange(-18, 19))
# An arrangement costs 1 for each row. Each row adds the first value times the square of the distance, in
# radii, of the slice that is farthest from its line. The greatest tilt adds the second value.
_SCATTER_COST, _TILT_COST = 3, 0.3
# The order is in doubt if another order costs less than this much more.
_CLEAR_LEAD = 0.35

if TYPE_CHECKING:
    from scipy.spatial import ConvexHull

# A slice has at least this fraction of the largest one's area: the apex is much smaller than the base.
SMALLEST_SLICE = 0.06
# It also has this many cells. In an empty picture, noise makes thousands of smaller pieces.
_LEAST_CELLS = 12
# A fragment belongs to a slice if the gap between them is below this fraction of the slice's size.
_FRAGMENT_GAP = 0.1
# The circularity of an ellipse twice as long as it is wide.
_ROUND = 0.83
# Two slices touch along at most this fraction of the smaller one's width.
_WIDEST_NECK = 0.7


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
    boxes = {n: box for n, box in enumerate(scipy.ndimage.find_objects(slices), 1) if box}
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
        rows = _rows(height)
        cost = sum(1 + _SCATTER_COST * (np.ptp(height[row]) / 2) ** 2 for row in rows)
        cost += _TILT_COST * (tilt / _TILTS[-1]) ** 2
        order = tuple(int(k) for row in rows for k in row[np.argsort(along[row])])
        costs[order] = min(cost, costs.get(order, np.inf))
    best, *others = sorted(costs, key=costs.__getitem__)
    numbers = list(boxes)
    return ReadingOrder(
        tuple(numbers[k] for k in best), all(costs[each] > costs[best] + _CLEAR_LEAD for each in others)
    )


def _rows(height: Floats) -> list[Ints]:
    """Group the slices from the top. A row takes all within one radius of the highest slice that is left."""
    waiting = np.argsort(height)
    rows: list[Ints] = []
    while len(waiting):
        count = np.count_nonzero(height[waiting] <= height[waiting[0]] + 1)
        rows.append(waiting[:count])
        waiting = waiting[count:]
    return rows


def number_slices(tissue: Bools, living: Bools) -> Ints:
    """Number the slices from 1 in reading order. Fragments get their slice's number, and all else gets 0.

    `living` is the stained part of `tissue`. Text and rulers can be as pale as an infarct, but are not red.
    """
    pieces, count = labelled(tissue, diagonal=True)
    if not count:
        return pieces
    if count == 1 and _circularity(tissue) > _ROUND:
        return pieces
    areas = np.bincount(pieces[tissue], minlength=count + 1)
    stained = np.bincount(pieces[shrunk(living, 1) & tissue], minlength=count + 1)
    boxes = scipy.ndimage.find_objects(pieces)
    first = int(np.argmax(stained if stained.any() else areas))
    least = max(SMALLEST_SLICE * areas[first], _LEAST_CELLS)
    large = [n for n in np.argsort(-areas) if n and n != first and areas[n] >= least]
    is_stained = stained > SMALLEST_SLICE * areas

    slices = np.zeros_like(pieces)
    hulls: list[ConvexHull] = []
    for number in (first, *large):
        box = boxes[number - 1]
        piece = pieces[box] == number
        corner = np.array([box[0].start, box[1].start])
        centre = np.array(scipy.ndimage.center_of_mass(piece)) + corner
        # A stained piece may be half a slice, so it need only be rounder than a ruler.
        if number == first or (
            all(_outside(hull, centre[None])[0] > 0 for hull in hulls)
            and _circularity(piece) > (_ROUND / 2 if is_stained[number] else _ROUND)
        ):
            for part in _parted(piece):
                hulls.append(_hull(part, corner))
                slices[box][part] = len(hulls)

    rest = np.argwhere(tissue & (slices == 0))
    if len(rest):
        gaps = np.stack([_outside(hull, rest) / hull.volume**0.5 for hull in hulls], axis=1)
        which = pieces[tuple(rest.T)]
        nearest, farthest = (np.full((count + 1, len(hulls)), start) for start in (np.inf, -np.inf))
        np.minimum.at(nearest, which, gaps)
        np.maximum.at(farthest, which, gaps)
        # Unstained things beyond a slice's hull are more often labels and glints than pieces of infarct.
        attached = (nearest < _FRAGMENT_GAP * is_stained[:, None]) & (farthest < 4 * _FRAGMENT_GAP)
        slices[tuple(rest.T)] = (attached.any(axis=1) * (nearest.argmin(axis=1) + 1))[which]
    return _in_reading_order(slices)


def _hull(piece: Bools, corner: Ints | int = 0) -> ConvexHull:
    rows = np.flatnonzero(piece.any(axis=1))
    ends = piece.argmax(axis=1), piece.shape[1] - 1 - piece[:, ::-1].argmax(axis=1)
    edge = np.concatenate([np.column_stack([rows, columns[rows]]) for columns in ends]) + corner
    return scipy.spatial.ConvexHull(
        np.concatenate([edge + offset for offset in ((-0.5, -0.5), (-0.5, 0.5), (0.5, 0.5), (0.5, -0.5))])
    )


def _outside(hull: ConvexHull, points: Floats | Ints) -> Floats:
    """Return how far each point lies beyond the hull's sides. The distance is negative inside."""
    beyond = np.full(len(points), -np.inf)
    for row, column, offset in hull.equations:
        np.maximum(beyond, points[:, 0] * row + points[:, 1] * column + offset, out=beyond)
    return beyond


def _circularity(piece: Bools) -> float:
    """Return 4π × area / (the hull's perimeter)², which is 1 for a disc and π/4 for a square label."""
    return float(4 * np.pi * np.count_nonzero(filled(piece)) / _hull(piece).area ** 2)


def _parted(piece: Bools) -> list[Bools]:
    """Cut touching slices apart at the necks between them, wherever that leaves round parts."""
    if _circularity(piece) > _ROUND:
        return [piece]
    # Imported here because only a piece that is not round needs it.
    from skimage.segmentation import watershed

    solid = filled(piece)
    depth = depth_in(np.pad(solid, 1))[1:-1, 1:-1]
    cores, count = _cores(depth)
    if count < 2:
        return [piece]
    basins = watershed(-depth, cores, mask=solid, connectivity=2)
    parts = [basins == number for number in range(1, count + 1)]
    while len(parts) > 1 and min(roundness := list(map(_circularity, parts))) <= _ROUND:
        # A part that is not round is a lobe of the neighbour with which it has the longest border.
        lobe = parts.pop(int(np.argmin(roundness)))
        max(parts, key=lambda part: np.count_nonzero(part & grown(lobe, 1)))[lobe] = True
    return [part & piece for part in parts]


def _cores(depth: Floats) -> tuple[Ints, int]:
    """Number the deepest cell of each part that a neck separates from all deeper parts, and count them."""
    cores, count = np.zeros(depth.shape, np.int32), 0
    waiting = (depth == highest_near(depth, 1)) & (depth >= SMALLEST_SLICE**0.5 * depth.max())
    while waiting.any():
        peak = np.argmax(depth * waiting)
        parts, _ = labelled(depth > _WIDEST_NECK * depth.flat[peak], diagonal=True)
        own = parts == parts.flat[peak]
        if not cores[own].any():
            count += 1
            cores.flat[peak] = count
        waiting &= ~own
    return cores, count


def _in_reading_order(slices: Ints) -> Ints:
    order = reading_order(slices).numbers
    numbers = np.zeros(slices.max() + 1, slices.dtype)
    numbers[list(order)] = np.arange(1, len(order) + 1)
    return numbers[slices]
