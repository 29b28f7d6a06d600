"""A photograph on any working grid.

Segmentation runs on a grid of a fixed number of cells over the slice, not on the camera's pixels. That makes
the outline the same at any resolution, and makes 24 megapixels cost little more than two.
"""

import math
from functools import cached_property

import numpy as np
from PIL import Image
from scipy import ndimage

from contour_index.core.arrays import Bools, Bytes, Floats
from contour_index.region.grid import Grid
from contour_index.segment.photo.lab import to_lab
from contour_index.segment.photo.light import fit_shading, relit, shading

_OVERVIEW_CELLS, _DETAIL_CELLS, _SHADING_CELLS = 120_000, 360_000, 4_000


class Photo:
    """An sRGB picture, with cached reduced copies that make resampling to a new grid fast.

    Parameters
    ----------
    rgb
        The picture in 8-bit sRGB, shape (rows, columns, 3).

    Attributes
    ----------
    overview
        A coarse grid over the whole picture.
    """

    def __init__(self, rgb: Bytes) -> None:
        self.rgb = rgb
        self.shape = (rgb.shape[0], rgb.shape[1])
        self.box = (0, 0, rgb.shape[1], rgb.shape[0])
        self.overview = Grid.over(self.box, _OVERVIEW_CELLS, finest_px=1)
        self._reduced: dict[int, Image.Image] = {}
        self._recent: dict[Grid, Floats] = {}

    @cached_property
    def _shading(self) -> Floats:
        return fit_shading(self.on(Grid.over(self.box, _SHADING_CELLS)))

    def shading(self, grid: Grid, beside: Grid | None = None) -> Floats:
        """Return the relative brightness of the light on `grid`, shape (rows, columns, 1).

        It is 1 at the centre of `beside`, which defaults to `grid`.
        """

        def level(on: Grid) -> Floats:
            places = (
                2 * centres / side - 1 for centres, side in zip(on.centres_px(), self.shape, strict=True)
            )
            return shading(self._shading, *places)[..., None]

        return level(grid) / level(Grid((beside or grid).box, (1, 1)))

    @cached_property
    def evenly_lit_overview(self) -> Floats:
        """The overview in CIELAB, without its shading."""
        return relit(self.lab(self.overview), 1 / self.shading(self.overview))

    def evenly_lit(self, grid: Grid) -> Floats:
        """Return the picture on `grid` without its shading, in sRGB from 0 to 1."""
        return self.on(grid) / (255 * self.shading(grid))

    def close_up(self, cells: Bools, margin: float) -> Grid:
        """Return a fine working grid around some `cells` of the overview."""
        return Grid.over(self.overview.box_around(cells, margin), _DETAIL_CELLS)

    def moved(self, cells: Bools, grid: Grid) -> Bools:
        """Resample the mask `cells` from the overview to another grid."""
        width, height = self.overview.shape[1] / self.shape[1], self.overview.shape[0] / self.shape[0]
        left, top, right, bottom = grid.box
        box = (
            left * width,
            top * height,
            min(right * width, cells.shape[1]),
            min(bottom * height, len(cells)),
        )
        return np.asarray(Image.fromarray(cells).resize(grid.shape[::-1], Image.Resampling.NEAREST, box)) > 0

    def lab(self, grid: Grid) -> Floats:
        """Return the picture on `grid` in CIELAB, smoothed to reduce sensor noise and JPEG blocks."""
        lab = self._recent.pop(grid, None)
        if lab is None:
            sigma = 0.5 if grid == self.overview else 1.0
            lab = ndimage.gaussian_filter(to_lab(self.on(grid)), (sigma, sigma, 0), truncate=2)
        self._recent = dict(list(self._recent.items())[-2:]) | {grid: lab}
        return lab

    def on(self, grid: Grid) -> Bytes:
        """Return the picture on `grid`, in 8-bit sRGB."""
        factor = 2 ** max(0, math.floor(math.log2(min(grid.step_px) / 1.5)))
        if factor == 1:
            return np.asarray(Image.fromarray(self.rgb[grid.window]).resize(grid.shape[::-1]))
        left, top, right, bottom = (edge / factor for edge in grid.box)
        return np.asarray(self._reduce(factor).resize(grid.shape[::-1], box=(left, top, right, bottom)))

    def _reduce(self, factor: int) -> Image.Image:
        if factor not in self._reduced:
            if factor > 2:
                self._reduced[factor] = self._reduce(factor // 2).reduce(2)
            else:
                # In bands, since Pillow would otherwise copy the whole picture at four bytes a pixel.
                half = Image.new("RGB", (-(-self.shape[1] // 2), -(-self.shape[0] // 2)))
                for top in range(0, self.shape[0], 256):
                    half.paste(Image.fromarray(self.rgb[top : top + 256]).reduce(2), (0, top // 2))
                self._reduced[2] = half
        return self._reduced[factor]
