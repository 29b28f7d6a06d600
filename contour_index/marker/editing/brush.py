"""The pixels under a brush stroke or within a lasso.

Points are (x, y) with pixel corners at whole numbers, and a pixel is covered when its centre is.
"""

import itertools
import math
from pathlib import Path

import numpy as np

from contour_index.core.arrays import Bools, Floats
from contour_index.io.drawings.shapes import Shape, paint

Window = tuple[slice, slice]

# Just over half a pixel's diagonal, so that the finest stroke has no gaps and a click always marks.
LEAST_RADIUS_PX = 0.75


def under_stroke(points: Floats, radius_px: float, shape: tuple[int, ...]) -> tuple[Window, Bools]:
    """Return the window around a stroke in a picture of `shape`, and the stroke's mask in that window."""
    radius_px = max(radius_px, LEAST_RADIUS_PX)
    window = _window(points, radius_px, shape)
    covered = np.zeros(_size(window), bool)
    points = points - (window[1].start, window[0].start)
    for start, end in itertools.pairwise([points[0], *points]):
        # Work in short pieces, since the box around a long diagonal is nearly all empty.
        pieces = math.ceil(math.dist(start, end) / max(2 * radius_px, 64)) or 1
        for first, last in itertools.pairwise(np.linspace(start, end, pieces + 1)):
            rows, columns = _window(np.array([first, last]), radius_px, covered.shape)
            x = np.arange(columns.start, columns.stop) + 0.5 - first[0]
            y = np.arange(rows.start, rows.stop)[:, None] + 0.5 - first[1]
            dx, dy = last - first
            along = np.clip((x * dx + y * dy) / max(dx * dx + dy * dy, 1e-12), 0, 1)
            covered[rows, columns] |= (x - along * dx) ** 2 + (y - along * dy) ** 2 <= radius_px**2
    return window, covered


def within_lasso(points: Floats, shape: tuple[int, ...]) -> tuple[Window, Bools]:
    """Return the window around the area that `points` enclose, and the area's mask in that window."""
    window = _window(points, 0, shape)
    corner = (window[1].start, window[0].start)
    return window, paint(Path(), [(Shape("", "area", [points]), 1)], _size(window), corner).view(bool)


def _window(points: Floats, reach: float, shape: tuple[int, ...]) -> Window:
    corners = [np.floor(points.min(axis=0) - reach), np.ceil(points.max(axis=0) + reach)]
    (left, top), (right, bottom) = np.clip(corners, 0, shape[::-1]).astype(int).tolist()
    return slice(top, bottom), slice(left, right)


def _size(window: Window) -> tuple[int, int]:
    rows, columns = window
    return rows.stop - rows.start, columns.stop - columns.start
