"""What a blind review shows of a photograph: its slices, and not the label that may lie beside them."""

from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageFilter

from contour_index.core.arrays import Floats
from contour_index.region.grid import Box, filled, grown
from contour_index.segment.segmenter import Segmenter

# As a share of a slice's width, so that its edge can be judged.
_MARGIN = 0.02
# The rest is shown with this many cells along its longer side. A missed slice is a blot, and so is a word.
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
        """`part`, which shows `box` of the picture, with all but the slices blurred and grey."""
        (dy, dx), (rows, columns) = self._grid.step_px, self._grid.shape
        cells = box[0] / dx, box[1] / dy, min(box[2] / dx, columns), min(box[3] / dy, rows)
        shown, rest = (
            layer.resize(part.size, Image.Resampling.BILINEAR, cells)
            for layer in (Image.fromarray(self._shown * np.uint8(255)), self._rest)
        )
        return Image.composite(part, rest.convert("RGB"), shown)

    def in_sight(self, lines: Sequence[Floats]) -> list[Floats]:
        """Those lines of (x, y) that lie mostly on the slices. Any other could trace a letter."""
        last = np.array(self._grid.shape) - 1
        cells = (np.clip(line[:, ::-1] // self._grid.step_px, 0, last).astype(int) for line in lines)
        return [line for line, at in zip(lines, cells, strict=True) if self._shown[*at.T].mean() > 0.8]
