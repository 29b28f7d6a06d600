"""Working grids laid over a picture."""

import math
from dataclasses import dataclass

import numpy as np
from PIL import Image

from contour_index.core.arrays import Bools, Bytes, Floats

# Finer cells than this add time and no information.
_FINEST_STEP_PX = 0.45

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
            if (field[max(int(band[1]) - 4, 0) : int(band[3]) + 5] > 0).any():
                size = width, bottom - top
                part[top:bottom] = np.asarray(cells.resize(size, Image.Resampling.BILINEAR, band)) > 0
        return inside


def _block_maximum(values: Bytes, count: int) -> Bytes:
    """Return the maximum of each of `count` nearly equal bands of rows."""
    edges = np.arange(count + 1) * len(values) // count
    first, last = edges[:-1], np.maximum(edges[1:] - 1, edges[:-1])
    maxima = values[first]
    for offset in range(1, (last - first).max() + 1):
        np.maximum(maxima, values[np.minimum(first + offset, last)], out=maxima)
    return maxima
