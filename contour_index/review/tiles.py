"""The parts of a picture and its marks that the page shows. A blind review shows only the slices.

They are made from the upright pixels alone, so they carry no rotation tag or other metadata.
"""

import io
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageFilter

from contour_index.core.arrays import Bytes, Floats
from contour_index.core.filters import filled, grown
from contour_index.io.drawings.label_images import PALETTE
from contour_index.io.marks.stored import TRACED, Marks
from contour_index.measure.grid import Box
from contour_index.segment.segmenter import Segmenter

# The margin shown around a slice so that its edge can be judged, as a fraction of the slice's width.
_MARGIN = 0.02
# The rest is blurred to this many cells along its longer side. A missed slice still shows as a blot, but a
# word cannot be read.
_CELLS = 14

MAX_TILE_PIXELS = 40_000_000
# Indexed by the values of `Marks.coded`. A lasso covers a large area, so it is drawn fainter than a stroke.
_COLOURS = np.tile(np.resize(PALETTE, (TRACED, 3)), (2, 1)).tobytes()
_OPACITIES = bytes([0, *[255] * (TRACED - 1), *[110] * TRACED])


class Cover:
    def __init__(self, segmenter: Segmenter) -> None:
        photo, anatomy = segmenter.photo, segmenter.anatomy
        slices = filled(anatomy.roi)
        self._grid = photo.overview
        self._shown = grown(slices, _MARGIN * (slices.sum() / max(anatomy.slices.max(), 1)) ** 0.5)
        rest = Image.fromarray(photo.on(photo.overview)).convert("L")
        cells = rest.reduce(-(-max(rest.size) // _CELLS))
        rest = cells.resize(rest.size, Image.Resampling.BICUBIC)
        self._rest = rest.filter(ImageFilter.GaussianBlur(max(rest.size) / _CELLS / 3))

    def laid_on(self, part: Image.Image, box: Box) -> Image.Image:
        """Return `part`, which shows `box` of the picture, with all but the slices blurred and grey."""
        (dy, dx), (rows, columns) = self._grid.step_px, self._grid.shape
        cells = box[0] / dx, box[1] / dy, min(box[2] / dx, columns), min(box[3] / dy, rows)
        shown, rest = (
            layer.resize(part.size, Image.Resampling.BILINEAR, cells)
            for layer in (Image.fromarray(self._shown * np.uint8(255)), self._rest)
        )
        return Image.composite(part, rest.convert("RGB"), shown)

    def in_sight(self, lines: Sequence[Floats]) -> list[Floats]:
        """Return the (x, y) lines that lie mostly on the slices. Any other line could outline a letter."""
        last = np.array(self._grid.shape) - 1
        cells = (np.clip(line[:, ::-1] // self._grid.step_px, 0, last).astype(int) for line in lines)
        return [line for line, at in zip(lines, cells, strict=True) if self._shown[*at.T].mean() > 0.8]


@dataclass(frozen=True)
class Tile:
    """A box in the picture's pixels. Each pixel of the tile stands for `step` by `step` of them."""

    left: int
    top: int
    right: int
    bottom: int
    step: int

    def fits(self, shape: tuple[int, ...]) -> bool:
        """Return whether the tile lies within a picture of `shape`, and is no larger than a screen needs."""
        height, width = shape[:2]
        return (
            0 <= self.left < self.right <= width
            and 0 <= self.top < self.bottom <= height
            and 1 <= self.step <= max(height, width)
            and (self.right - self.left) * (self.bottom - self.top) <= MAX_TILE_PIXELS * self.step**2
        )

    def cut(self, pixels: Bytes) -> Bytes:
        return pixels[self.top : self.bottom, self.left : self.right]


def photograph_jpeg(rgb: Bytes, tile: Tile, cover: Cover | None = None) -> bytes:
    buffer, part = io.BytesIO(), Image.fromarray(tile.cut(rgb)).reduce(tile.step)
    if cover:
        part = cover.laid_on(part, (tile.left, tile.top, tile.right, tile.bottom))
    part.save(buffer, "JPEG", quality=95, subsampling=0)
    return buffer.getvalue()


def marks_png(marks: Marks, tile: Tile) -> bytes:
    """Return a transparent PNG of the marks in their class colours. Strokes finer than the step show too."""
    cells = _reduced(marks.labels, tile)
    if marks.traced is not None:
        traced = _reduced(marks.traced, tile)
        cells = np.where((cells == 0) & (traced > 0), traced | TRACED, cells)
    image = Image.fromarray(np.ascontiguousarray(cells))
    image.putpalette(_COLOURS)
    buffer = io.BytesIO()
    image.save(buffer, "PNG", transparency=_OPACITIES, bits=8, compress_level=1, compress_type=zlib.Z_RLE)
    return buffer.getvalue()


def _reduced(labels: Bytes, tile: Tile) -> Bytes:
    return _row_maxima(_row_maxima(tile.cut(labels), tile.step).T, tile.step).T


def _row_maxima(values: Bytes, step: int) -> Bytes:
    """Return the maximum of each `step` rows. `np.maximum.reduceat` is a hundred times slower at this."""
    maxima = values[::step].copy(order="K")
    for offset in range(1, step):
        rows = values[offset::step]
        np.maximum(maxima[: len(rows)], rows, out=maxima[: len(rows)])
    return maxima
