"""Which pieces of tissue are slices, and which are text, rulers or dirt."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import scipy
from scipy import ndimage

from contour_index.core.arrays import Bools, Floats, Ints
from contour_index.region.grid import filled, shrunk

if TYPE_CHECKING:
    from scipy.spatial import ConvexHull

# A slice has at least this share of the largest one's area: the apex is much smaller than the base.
_SMALLEST_SLICE = 0.06
# A fragment this near a slice, as a share of the slice's size, has come off it.
_FRAGMENT_GAP = 0.1


def number_slices(tissue: Bools, living: Bools) -> Ints:
    """Number the slices from 1 in reading order. Fragments get their slice's number, and all else 0.

    `living` is the stained part of `tissue`. Text and rulers can be as pale as an infarct, but are not red.
    """
    pieces, count = ndimage.label(tissue, np.ones((3, 3)))
    if not count:
        return pieces
    areas = np.bincount(pieces[tissue], minlength=count + 1)
    stained = np.bincount(pieces[shrunk(living, 1) & tissue], minlength=count + 1)
    boxes = ndimage.find_objects(pieces)
    first = int(np.argmax(stained if stained.any() else areas))
    large = [n for n in np.argsort(-areas) if n and n != first and areas[n] >= _SMALLEST_SLICE * areas[first]]
    wall = _thickness(pieces[boxes[first - 1]] == first) if large else 0

    slices = np.zeros_like(pieces)
    hulls: list[ConvexHull] = []
    for number in (first, *large):
        box = boxes[number - 1]
        piece = pieces[box] == number
        corner = np.array([box[0].start, box[1].start])
        centre = np.array(ndimage.center_of_mass(piece)) + corner
        if number != first and (
            any(_outside(hull, centre[None])[0] < 0 for hull in hulls)
            or not _is_slice_shaped(piece, wall, stained[number] > 0.03 * areas[number])
        ):
            continue
        for part in _parted(piece):
            hulls.append(_hull(part, corner))
            slices[box][part] = len(hulls)

    rest = np.argwhere(tissue & (slices == 0))
    if len(rest):
        gaps = np.stack([_outside(hull, rest) / hull.volume**0.5 for hull in hulls])
        owners, which = np.zeros(count + 1, int), pieces[tuple(rest.T)]
        nearest, farthest = (
            np.full((count + 1, len(hulls)), np.inf),
            np.full((count + 1, len(hulls)), -np.inf),
        )
        np.minimum.at(nearest, which, gaps.T)
        np.maximum.at(farthest, which, gaps.T)
        attached = ((nearest < _FRAGMENT_GAP) & (farthest < 4 * _FRAGMENT_GAP)).any(axis=1)
        # Unstained things beside a slice are more often labels and glints than pieces of infarct.
        attached &= (stained > 0.03 * areas) | (nearest < 0.02).any(axis=1)
        owners[attached] = nearest[attached].argmin(axis=1) + 1
        slices[tuple(rest.T)] = owners[which]
    return _in_reading_order(slices, hulls)


def _hull(piece: Bools, corner: Ints | int = 0) -> ConvexHull:
    rows = np.flatnonzero(piece.any(axis=1))
    ends = piece.argmax(axis=1), piece.shape[1] - 1 - piece[:, ::-1].argmax(axis=1)
    edge = np.concatenate([np.column_stack([rows, columns[rows]]) for columns in ends]) + corner
    return scipy.spatial.ConvexHull(
        np.concatenate([edge + offset for offset in ((-0.5, -0.5), (-0.5, 0.5), (0.5, 0.5), (0.5, -0.5))])
    )


def _outside(hull: ConvexHull, points: Floats | Ints) -> Floats:
    """How far each point lies beyond the hull's sides; negative inside."""
    beyond = np.full(len(points), -np.inf)
    for row, column, offset in hull.equations:
        np.maximum(beyond, points[:, 0] * row + points[:, 1] * column + offset, out=beyond)
    return beyond


def _thickness(piece: Bools) -> float:
    return float(ndimage.distance_transform_edt(np.pad(piece, 1)).max())


def _is_slice_shaped(piece: Bools, wall: float, stained: bool) -> bool:
    """Not long like a ruler, square like a label, or thin like a letter."""
    hull = _hull(piece)
    corners, normals = hull.points[hull.vertices], hull.equations[:, :2]
    across, along = (
        np.ptp(corners @ normals.T, axis=0),
        np.ptp(corners @ (normals[:, ::-1] * (1, -1)).T, axis=0),
    )
    tightest = np.argmin(across * along)
    sides = sorted((across[tightest], along[tightest]))
    solid = filled(piece).sum()
    return bool(
        sides[1] < 3 * sides[0]
        and solid < 0.91 * sides[0] * sides[1]
        and solid > (0.5 if stained else 0.85) * hull.volume
        and _thickness(piece) > 0.3 * wall
    )


def _parted(piece: Bools) -> list[Bools]:
    """Slices that touch, cut apart at the neck. A piece stays whole unless every part comes out round."""
    solid = filled(piece)
    if solid.sum() > 0.93 * _hull(solid).volume:
        return [piece]
    depth = ndimage.distance_transform_edt(np.pad(solid, 1))[1:-1, 1:-1]
    cores, count = ndimage.label(depth > 0.55 * depth.max())
    if count < 2:
        return [piece]
    from skimage.segmentation import watershed

    basins = watershed(-depth, cores, mask=solid, connectivity=2)
    parts = [basins == number for number in range(1, count + 1)]
    round_parts = all(p.sum() > 0.85 * _hull(p).volume and p.sum() < 6 * depth[p].max() ** 2 for p in parts)
    return [part & piece for part in parts] if round_parts else [piece]


def _in_reading_order(slices: Ints, hulls: list[ConvexHull]) -> Ints:
    """A row is the highest slice left and all whose middle is above its lower edge."""
    middles = [(hull.min_bound + hull.max_bound) / 2 for hull in hulls]
    waiting, order = sorted(range(len(hulls)), key=lambda k: middles[k][0]), []
    while waiting:
        row = [k for k in waiting if middles[k][0] <= hulls[waiting[0]].max_bound[0]]
        order += sorted(row, key=lambda k: middles[k][1])
        waiting = waiting[len(row) :]
    numbers = np.zeros(len(hulls) + 1, slices.dtype)
    numbers[np.array(order) + 1] = np.arange(1, len(hulls) + 1)
    return numbers[slices]
