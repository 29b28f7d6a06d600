"""Fast sampling of an image: of its n uniform points, only those that can change T_n are drawn."""

import itertools
import math

import numpy as np

from contour_index.core.arrays import Bools, Floats
from contour_index.minkowski.balls import sure_depth

_MOST_SPLIT_CELLS = 8_000_000


class Band:
    """The cells of an image that are near the boundary, and the uniform points that land in them.

    Points farther than 2ε from the other colour cannot change T_n. Where points are dense, those deeper than
    `sure_depth` need not be drawn either, because everything within their reach is almost surely covered.
    Fixed points on the band's rim, `sure`, replace them. A patch that is too small to have such an interior
    lies wholly in the band.

    Attributes
    ----------
    sure
        The green and the red points on the rim, each of shape (k, d), or None where the points are sparse.
    """

    def __init__(self, inside: Bools, spacing: Floats, n: int, eps: float, needed: int) -> None:
        self._inside, self._spacing, self._n = inside, spacing, n
        self.extent = spacing * inside.shape
        # A ball as wide as the frame's diagonal already covers the frame.
        self.eps = eps = min(eps, math.hypot(*self.extent))
        self.density = n / float(np.prod(self.extent))
        depth = sure_depth(inside.ndim, eps, self.density, needed)
        green, red, self._cell_px = _cells(inside, (depth or eps) / 2.5 / spacing)
        cell = self._cell_px * spacing
        # Cell centres can represent whole cells only if the cells are small compared with ε.
        if depth is not None and math.hypot(*cell) <= eps:
            steps = _steps(cell, depth, green.shape, slack=0.5)
        else:
            depth, steps = None, _steps(cell, 2 * eps, green.shape, slack=1)
        near = _grown(green, steps)
        near &= _grown(red, steps)
        self._corners = np.array(np.unravel_index(np.flatnonzero(near), near.shape), np.int32)
        # The last cells may overhang the frame, and a point that lands out there is drawn again.
        self._overhangs = bool(np.any(np.array(near.shape) * self._cell_px > np.array(inside.shape) + 1e-6))
        cell_px = self._cell_px[:, None]
        sides_px = np.minimum(cell_px, np.array(inside.shape)[:, None] - self._corners * cell_px)
        self._share = min(1.0, float(sides_px.prod(axis=0).sum()) / inside.size)
        self.sure: tuple[Floats, Floats] | None = None
        if depth is not None:
            rim = _grown(near, _steps(cell, 0, near.shape, slack=1)) & ~near
            centres = np.stack(np.unravel_index(np.flatnonzero(rim), rim.shape), axis=1) + 0.5
            centres, is_green = np.minimum(centres * cell, self.extent), green[rim]
            self.sure = centres[is_green], centres[~is_green]

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return the green and red points that land in the band, out of n uniform points on the image."""
        shape = np.array(self._inside.shape)[:, None]
        missing = int(rng.binomial(self._n, self._share))
        greens, reds = [np.empty((len(shape), 0))], [np.empty((len(shape), 0))]
        while missing:
            count = min(missing, 1_000_000)
            points_px = rng.random((len(shape), count))
            points_px += self._corners.take(rng.integers(self._corners.shape[1], size=count), axis=1)
            points_px *= self._cell_px[:, None]
            if self._overhangs:
                points_px = points_px.compress((points_px < shape).all(axis=0), axis=1)
            is_green = self._inside[tuple(np.minimum(points_px.astype(np.intp), shape - 1))]
            points = points_px * self._spacing[:, None]
            greens.append(points.compress(is_green, axis=1))
            reds.append(points.compress(~is_green, axis=1))
            missing -= len(is_green)
        return np.concatenate(greens, axis=1).T, np.concatenate(reds, axis=1).T


def _cells(inside: Bools, wanted_px: Floats) -> tuple[Bools, Bools, Floats]:
    """Return which cells hold any green, which hold any red, and the cells' sides in pixels.

    A side is a whole number of pixels, or a pixel divided by a whole number.
    """
    merged = np.clip(wanted_px, 1, inside.shape).astype(int)
    green, all_green = inside, inside
    for axis, size in enumerate(merged):
        green = _merge(green, axis, size, np.logical_or)
        all_green = _merge(all_green, axis, size, np.logical_and)
    red = ~all_green
    parts = np.clip(0.7 / wanted_px, 1, 1000).astype(int)
    while parts.max() > 1 and green.size * math.prod(map(int, parts)) > _MOST_SPLIT_CELLS:
        parts = np.maximum(parts * 3 // 4, 1)
    for axis in map(int, np.flatnonzero(parts > 1)):
        green, red = green.repeat(parts[axis], axis), red.repeat(parts[axis], axis)
    return green, red, merged / parts


def _merge(cells: Bools, axis: int, size: int, combine: np.ufunc) -> Bools:
    if size == 1:
        return cells
    before = (slice(None),) * axis
    merged = cells[(*before, slice(0, None, size))].copy()
    for first in range(1, size):
        layer = cells[(*before, slice(first, None, size))]
        target = merged[(*before, slice(layer.shape[axis]))]
        combine(target, layer, out=target)
    return merged


def _steps(cell: Floats, reach: float, shape: tuple[int, ...], slack: float) -> list[tuple[int, ...]]:
    """Return the offsets to adjacent cells, and to those within `reach` once shortened by `slack` cells."""
    most = np.minimum(np.maximum(reach / cell + slack, 1), np.array(shape) - 1).astype(int)
    steps = np.array(list(itertools.product(*(range(-m, m + 1) for m in most))))
    gap = np.linalg.norm(np.maximum(np.abs(steps) - slack, 0) * cell, axis=1)
    return [tuple(step) for step in steps[(gap <= reach) | (np.abs(steps).max(axis=1) <= 1)].tolist()]


def _grown(cells: Bools, steps: list[tuple[int, ...]]) -> Bools:
    """Dilate by a convex, symmetric set of offsets, several times as fast as SciPy on large footprints."""
    half_widths: dict[tuple[int, ...], int] = {}
    for *row, along in steps:
        half_widths[tuple(row)] = max(along, half_widths.get(tuple(row), 0))
    grown, widened = np.zeros_like(cells), cells.copy()
    for half_width in range(max(half_widths.values()) + 1):
        if half_width:
            widened[..., half_width:] |= cells[..., :-half_width]
            widened[..., :-half_width] |= cells[..., half_width:]
        for step in (step for step, width in half_widths.items() if width == half_width):
            target = tuple(slice(max(s, 0), min(s, 0) or None) for s in step)
            source = tuple(slice(max(-s, 0), min(-s, 0) or None) for s in step)
            grown[target] |= widened[source]
    return grown
