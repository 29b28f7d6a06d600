"""Working grids laid over a picture, and morphology on them."""

import math
from dataclasses import dataclass

import cv2
import numpy as np
import scipy
from PIL import Image

from contour_index.core.arrays import Bools, Bytes, Floats, Ints

# Finer cells than this add time and no information.
_FINEST_STEP_PX = 0.45

_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))

Box = tuple[int, int, int, int]


@dataclass(frozen=True)
class Grid:
    """A grid of equal cells over part of a picture.

    Attributes
    ----------
    box
        The part that it covers: (left, top, right, bottom), in the picture's pixels.
    shape
        The numbers of rows and columns of cells.
    """

    box: Box
    shape: tuple[int, int]

    @classmethod
    def over(cls, box: Box, cells: float, finest_px: float = _FINEST_STEP_PX) -> "Grid":
        """Return a grid of about `cells` nearly square cells, or fewer to keep them `finest_px` wide."""
        width, height = box[2] - box[0], box[3] - box[1]
        step = max(math.sqrt(width * height / cells), finest_px)
        return cls(box, (max(2, round(height / step)), max(2, round(width / step))))

    @property
    def step_px(self) -> tuple[float, float]:
        """The height and width of a cell, in pixels."""
        left, top, right, bottom = self.box
        return (bottom - top) / self.shape[0], (right - left) / self.shape[1]

    @property
    def window(self) -> tuple[slice, slice]:
        """The box, as an index into the picture."""
        left, top, right, bottom = self.box
        return slice(top, bottom), slice(left, right)

    def box_around(self, cells: Bools, margin: float, least: int = 3) -> Box:
        """Return the pixel box around `cells`, padded by `least` cells plus `margin` times their extent."""
        if not cells.any():
            return self.box
        rows, columns = np.flatnonzero(cells.any(axis=1)), np.flatnonzero(cells.any(axis=0))
        spare = least + margin * max(np.ptp(rows), np.ptp(columns))
        (left, top, right, bottom), (dy, dx) = self.box, self.step_px
        return (
            max(left, left + math.floor((columns[0] - spare) * dx)),
            max(top, top + math.floor((rows[0] - spare) * dy)),
            min(right, left + math.ceil((columns[-1] + 1 + spare) * dx)),
            min(bottom, top + math.ceil((rows[-1] + 1 + spare) * dy)),
        )

    def part(self, window: tuple[slice, ...], shape: list[int]) -> "Grid":
        """Return a grid of `shape` over a `window` of this grid's cells, rounded to whole pixels."""
        (top, bottom, _), (left, right, _) = (
            axis.indices(n) for axis, n in zip(window, self.shape, strict=True)
        )
        corners = np.rint(self.to_pixels(np.array([[top, left], [bottom, right]]) - 0.5)).astype(int)
        return Grid(tuple(corners.ravel().tolist()), (shape[0], shape[1]))

    def centres_px(self) -> tuple[Floats, Floats]:
        """Return the y of each row's centre and the x of each column's centre, in the picture's pixels."""
        (dy, dx), (rows, columns) = self.step_px, self.shape
        return self.box[1] + (np.arange(rows) + 0.5) * dy, self.box[0] + (np.arange(columns) + 0.5) * dx

    def to_pixels(self, cells: Floats) -> Floats:
        """Convert (row, column) positions to the picture's (x, y), with pixel corners at whole numbers."""
        return ((cells + 0.5) * self.step_px)[:, ::-1] + self.box[:2]

    def to_cells(self, point: tuple[float, float]) -> tuple[float, float]:
        """Convert one (x, y) of the picture to a (row, column). This is the inverse of `to_pixels`."""
        dy, dx = self.step_px
        return (point[1] - self.box[1]) / dy - 0.5, (point[0] - self.box[0]) / dx - 0.5

    def coverage(self, pixels: Bools) -> Floats:
        """Return the fraction of each cell that is covered by `pixels`, a mask of the picture's size."""
        part = Image.fromarray(pixels[self.window].view(np.uint8) * np.uint8(255))
        cells = part.resize(self.shape[::-1], Image.Resampling.BILINEAR, reducing_gap=2.0)
        return np.asarray(cells, np.float32) / 255

    def labels(self, pixels: Bytes) -> Bytes:
        """Resample a label image of the picture's size to this grid. Strokes thinner than a cell are kept."""
        part, (dy, dx) = pixels[self.window], self.step_px
        rows, columns = ((np.arange(n) + 0.5) * step for n, step in zip(self.shape, (dy, dx), strict=True))
        centres = part[rows.astype(int)].take(columns.astype(int), axis=1)
        if max(dy, dx) <= 1:
            return centres
        bands = np.ascontiguousarray(_block_maximum(part, len(rows)).T)
        return np.where(centres > 0, centres, _block_maximum(bands, len(columns)).T)

    def paint(self, field: Floats, shape: tuple[int, int]) -> Bools:
        """Interpolate `field` to a picture of `shape`, and return the mask of where it is positive."""
        inside = np.zeros(shape, bool)
        part = inside[self.window]
        if part.shape == field.shape:
            part[:] = field > 0
            return inside
        cells, (height, width) = Image.fromarray(field.astype(np.float32)), part.shape
        for top in range(0, height, 512):
            bottom = min(top + 512, height)
            band = (0, top * cells.height / height, cells.width, bottom * cells.height / height)
            part[top:bottom] = (
                np.asarray(cells.resize((width, bottom - top), Image.Resampling.BILINEAR, band)) > 0
            )
        return inside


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


def _block_maximum(values: Bytes, count: int) -> Bytes:
    """Return the maximum of each of `count` nearly equal bands of rows."""
    edges = np.arange(count + 1) * len(values) // count
    first, last = edges[:-1], np.maximum(edges[1:] - 1, edges[:-1])
    maxima = values[first]
    for offset in range(1, (last - first).max() + 1):
        np.maximum(maxima, values[np.minimum(first + offset, last)], out=maxima)
    return maxima
