"""Blurs, morphology and distances on arrays of cells. OpenCV is several times as fast as SciPy."""

import math

import cv2
import numpy as np
import scipy

from contour_index.core.arrays import Bools, Floats, Ints

_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))


def resized(values: Floats | Bools, shape: tuple[int, ...]) -> Floats:
    """Resample an array of shape (rows, columns) to `shape`, and return it as float32."""
    method = cv2.INTER_AREA if shape[0] < len(values) else cv2.INTER_LINEAR
    return cv2.resize(np.asarray(values, np.float32), (shape[1], shape[0]), interpolation=method)


def grown(cells: Bools, radius: float) -> Bools:
    """Dilate a mask of shape (rows, columns) by about `radius` cells, and by at least one.

    The footprint is an octagon, because a disc would take far longer.
    """
    if not cells.any():
        return cells.copy()
    steps = max(1, round(radius))
    diagonal = round(0.42 * steps)
    square = cv2.dilate(cells.view(np.uint8), np.ones((2 * diagonal + 1,) * 2, np.uint8))
    if steps > 20:
        # This gives the same, and takes no longer for a long way than for a short one.
        return cv2.distanceTransform(1 - square, cv2.DIST_L1, 3) <= steps - diagonal
    return cv2.dilate(square, _CROSS, iterations=steps - diagonal).view(bool)


def shrunk(cells: Bools, radius: float) -> Bools:
    """Erode a mask of shape (rows, columns) by about `radius` cells. The grid's edge does not erode it."""
    return ~grown(~cells, radius)


def filled(cells: Bools) -> Bools:
    """Fill the holes in a mask of shape (rows, columns)."""
    framed = cv2.copyMakeBorder(cells.view(np.uint8), 1, 1, 1, 1, cv2.BORDER_CONSTANT, value=0)
    cv2.floodFill(framed, None, (0, 0), 2)
    return framed[1:-1, 1:-1] != 2


def opened(cells: Bools, radius: float) -> Bools:
    """Return the parts of a mask in which a disc of about `radius` cells fits (a morphological opening)."""
    return grown(shrunk(cells, radius), radius)


def labelled(cells: Bools, *, diagonal: bool = False) -> tuple[Ints, int]:
    """Number the connected pieces of a mask from 1, in reading order, and count them.

    With `diagonal`, cells that touch at a corner are connected too.
    """
    if cells.ndim != 2:
        return scipy.ndimage.label(cells, np.ones((3,) * cells.ndim) if diagonal else None)
    count, pieces = cv2.connectedComponentsWithAlgorithm(
        cells.view(np.uint8), 8 if diagonal else 4, cv2.CV_32S, cv2.CCL_WU
    )
    return pieces, count - 1


def joined(seeds: Bools, cells: Bools) -> Bools:
    """Return the connected pieces of `cells` that hold one of the `seeds`."""
    pieces, count = labelled(cells)
    is_held = np.zeros(count + 1, bool)
    is_held[pieces[seeds]] = True
    return cells & is_held.take(pieces)


def highest_by_piece(values: Floats, pieces: Ints) -> Floats:
    """Return the highest of `values` in each of the numbered `pieces`. The rest, at index 0, gets 0."""
    highest, cells = np.zeros(pieces.max() + 1, values.dtype), pieces > 0
    np.maximum.at(highest, pieces[cells], values[cells])
    return highest


def highest_near(values: Floats, reach: float) -> Floats:
    """Return the highest of `values` in a square that reaches `reach` cells from each cell."""
    return cv2.dilate(values, np.ones((2 * round(reach) + 1,) * 2, np.uint8))


def depth_in(cells: Bools) -> Floats:
    """Return each cell's distance from the nearest cell outside a mask, to within 2%."""
    return cv2.distanceTransform(cells.view(np.uint8), cv2.DIST_L2, 5)


def nearest_value(values: np.ndarray, cells: Bools, reach: float = math.inf) -> np.ndarray:
    """Give every cell the value of the nearest cell of a mask.

    Parameters
    ----------
    values, cells
        The values, of shape (rows, columns, ...), and the mask, of shape (rows, columns).
    reach
        The largest distance to look, in cells.

    Returns
    -------
    ndarray
        An array of the shape of `values`. It is 0 where none of `cells` is within `reach`.
    """
    if not cells.any():
        return np.zeros_like(values)
    distance, nearest = cv2.distanceTransformWithLabels(
        (~cells).view(np.uint8), cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL
    )
    # OpenCV numbers the mask's cells from 1, in reading order.
    found, others = values.reshape(cells.size, *values.shape[2:]).copy(), np.flatnonzero(~cells)
    found[others] = found.take(np.flatnonzero(cells).take(nearest.take(others) - 1), 0)
    found[(distance > reach).ravel()] = 0
    return found.reshape(values.shape)


def blurred(values: Floats | Bools, sd: float) -> Floats:
    """Blur an array of shape (rows, columns, ...) by a Gaussian of `sd` cells, on a coarser grid if wide."""
    values, step = np.asarray(values, np.float32), int(sd / 2.5)
    if step < 2:
        return cv2.GaussianBlur(values, (2 * math.ceil(3 * sd) + 1,) * 2, sd, borderType=cv2.BORDER_REFLECT)
    rows, columns = values.shape[:2]
    whole = cv2.copyMakeBorder(values, 0, -rows % step, 0, -columns % step, cv2.BORDER_REFLECT)
    coarse = resized(whole, (len(whole) // step, whole.shape[1] // step))
    # Reducing and enlarging add a variance of a quarter of a coarse cell.
    return resized(blurred(coarse, math.sqrt((sd / step) ** 2 - 1 / 4)), whole.shape)[:rows, :columns]


def at(colours: np.ndarray, cells: Bools) -> np.ndarray:
    """Return ``colours[cells]`` for an array of shape (rows, columns, 3), several times as fast."""
    return colours.reshape(cells.size, colours.shape[2]).take(np.flatnonzero(cells), 0)
