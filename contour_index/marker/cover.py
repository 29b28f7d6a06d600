"""Hiding everything but the slices in a blind review, since a label may lie beside them."""

from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageFilter

from contour_index.core.arrays import Floats
from contour_index.region.grid import Box, filled, grown
from contour_index.segment.segmenter import Segmenter

# The margin shown around a slice so that its edge can be judged, as a fraction of the slice's width.
_MARGIN = 0.02
# The rest is blurred to this many cells along its longer side. A missed slice still shows as a blot, but a
# word cannot be read.
_CELLS = 14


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
