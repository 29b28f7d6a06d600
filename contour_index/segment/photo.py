"""A photograph on any working grid, in CIELAB, and corrected for exposure, white balance and shading.

Segmentation runs on a grid of a fixed number of cells over the slice, not on the camera's pixels. That makes
the outline the same at any resolution, and makes 24 megapixels cost little more than two.

Light multiplies each channel by a gain. Every estimate here scales with that gain, so a slice gets the same
corrected colours under any lamp, although they may not be its true colours.
"""

import math
from functools import cached_property

import cv2
import numpy as np
from PIL import Image

from contour_index.core.arrays import Bools, Bytes, Floats
from contour_index.measure.grid import Grid

_LEVELS = np.arange(256) / 255
# The sRGB curve and primaries (IEC 61966-2-1), each row divided by the D65 white.
_LINEAR = np.where(_LEVELS > 0.04045, ((_LEVELS + 0.055) / 1.055) ** 2.4, _LEVELS / 12.92).astype(np.float32)
_PRIMARIES = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
_TO_XYZ = _PRIMARIES / _PRIMARIES.sum(axis=1, keepdims=True)
_TO_LAB = np.array([[0, 116, 0], [500, -500, 0], [0, 200, -200.0]])
_FROM_XYZ, _FROM_LAB = np.linalg.inv(_TO_XYZ), np.linalg.inv(_TO_LAB)
# CIE 1976: a cube root, which becomes a straight line near black.
_KNEE, _SLOPE, _BLACK = 6 / 29, 841 / 108, 4 / 29
# The exponent that approximates the sRGB curve, for converting a gain between sRGB levels and linear light.
GAMMA = 2.2

# The lightest 2% of each channel are ignored, because they may be glints.
_WHITE_QUANTILE = 0.98
_WHITE_LEVEL = 0.9
# A channel's gain is at most `_STRONGEST_CAST` times that of the brightest channel. The lower limit is for a
# picture with nothing pale in it, which has no white reference and whose red would otherwise turn grey.
# `_PALE` gives the levels of both red and green at which the lower and the higher limit apply.
_STRONGEST_CAST = (1.5, 2.5)
_PALE = (0.55, 0.7)
# A picture whose white is below this level shows only noise.
_DARKEST_WHITE = 0.05

# A lamp changes the log level between two places this many cells apart by less than the second value.
_PAIR_CELLS, _SHADING_STEP = 3, 0.02
# Levels below this are noise, and say nothing of the light.
_DARKEST_LEVEL = 25


_OVERVIEW_CELLS, _DETAIL_CELLS, _SHADING_CELLS = 90_000, 250_000, 4_000


def linear_to_lab(linear: Floats, gains: Floats | float = 1) -> Floats:
    """Convert linear light of shape (..., 3) to CIELAB, with each channel multiplied by its gain.

    OpenCV's own conversion clips at white, which a small infarct exceeds once a dark picture is brightened.
    It also builds tables at its first use, which takes as long as twenty conversions.
    """
    if not linear.size:
        return linear
    xyz = _mixed(linear, _TO_XYZ * gains)
    roots = np.maximum(xyz, _KNEE**3)
    xyz -= roots
    # Working in place saves half of the time, and NumPy's cube root is slower than a logarithm and a power.
    np.divide(cv2.log(roots, roots), 3, out=roots)
    curved = cv2.addWeighted(cv2.exp(roots, roots), 1, xyz, _SLOPE, -_BLACK, roots)
    return _mixed(curved, _TO_LAB).reshape(linear.shape)


def lab_to_linear(lab: Floats) -> Floats:
    """Convert CIELAB colours of shape (..., 3) to linear light."""
    if not lab.size:
        return lab
    curved = _mixed(lab, _FROM_LAB)
    curved += _BLACK
    roots = np.maximum(curved, _KNEE)
    curved -= roots
    xyz = cv2.scaleAdd(curved, 1 / _SLOPE, cv2.pow(roots, 3, roots), roots)
    return _mixed(xyz, _FROM_XYZ).reshape(lab.shape)


def to_lab(rgb: Bytes) -> Floats:
    """Convert 8-bit sRGB colours of shape (..., 3) to CIELAB."""
    return linear_to_lab(cv2.LUT(rgb, _LINEAR).reshape(rgb.shape))


def _mixed(colours: Floats, matrix: Floats) -> Floats:
    """Return `colours` times the `matrix`, in one row of shape (1, count, 3)."""
    return cv2.transform(np.asarray(colours, np.float32).reshape(1, -1, 3), matrix)


def chroma(lab: Floats) -> Floats:
    """Return the chroma, or distance from grey, of CIELAB colours of shape (..., 3)."""
    return np.sqrt(lab[..., 1] ** 2 + lab[..., 2] ** 2)


def squared_length(vectors: Floats) -> Floats:
    """Return the squared length along the last axis."""
    return (vectors * vectors) @ np.ones(vectors.shape[-1], vectors.dtype)


def white_gains(colours: Floats) -> Floats:
    """Return the gains that bring each channel's lightest values to one level. `colours` is sRGB, 0 to 1."""
    sample = colours.reshape(-1, 3)[:: 1 + colours.size // 12_000]
    white = np.quantile(sample, _WHITE_QUANTILE, axis=0)
    level = max(white.max(), _DARKEST_WHITE)
    paleness = np.quantile(sample[:, :2].min(axis=1), _WHITE_QUANTILE) / level
    cast = float(np.interp(paleness, _PALE, _STRONGEST_CAST))
    return (_WHITE_LEVEL / np.maximum(white, level / cast)).astype(np.float32)


def fit_shading(rgb: Bytes) -> Floats:
    """Fit the coefficients of `shading` to the small changes in level between nearby places."""
    level = np.log(rgb + _DARKEST_LEVEL / 2).mean(axis=2)
    usable = np.clip(rgb.mean(axis=2) / _DARKEST_LEVEL - 1, 0, 1)
    terms = np.stack(np.broadcast_arrays(*_terms(*(np.linspace(-1, 1, n) for n in level.shape))), axis=-1)
    first, second = slice(_PAIR_CELLS, None), slice(None, -_PAIR_CELLS)
    pairs = [((first,), (second,)), ((slice(None), first), (slice(None), second))]

    def across(values: Floats) -> Floats:
        return np.concatenate([(values[a] - values[b]).reshape(-1, *values.shape[2:]) for a, b in pairs])

    design, change = across(terms), across(level)
    trust = np.concatenate([(usable[a] * usable[b]).ravel() for a, b in pairs])
    coefficients = np.zeros(terms.shape[-1])
    for _ in range(8):
        weighted = design.T * (trust / (1 + ((change - design @ coefficients) / _SHADING_STEP) ** 2) ** 2)
        # The ridge penalty, worth a few dozen pairs, keeps the light even where there is no evidence.
        coefficients = np.linalg.solve(weighted @ design + 0.1 * np.eye(len(coefficients)), weighted @ change)
    return coefficients


def shading(coefficients: Floats, rows: Floats, columns: Floats) -> Floats:
    """Return the light's brightness relative to the centre, at positions from −1 to 1 across the picture."""
    terms = _terms(rows.astype(np.float32), columns.astype(np.float32))
    return cv2.exp(sum(float(c) * term for c, term in zip(coefficients, terms, strict=True)))


def _terms(rows: Floats, columns: Floats) -> tuple[Floats, ...]:
    y, x = rows[:, None], columns[None]
    return y, x, y * y, x * x, x * y


def relit(lab: Floats, gains: Floats, shading: Floats | None = None) -> Floats:
    """Return CIELAB colours with each sRGB channel multiplied by its gain, and divided by any `shading`."""
    light = lab_to_linear(lab)
    if shading is not None:
        light *= cv2.merge([cv2.pow(shading, -GAMMA)] * 3)
    return linear_to_lab(light, gains**GAMMA)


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
        self._halved = [rgb]
        self._recent: dict[Grid, Floats] = {}

    @cached_property
    def _shading(self) -> Floats:
        return fit_shading(self.on(Grid.over(self.box, _SHADING_CELLS)))

    def shading(self, grid: Grid, beside: Grid | None = None) -> Floats:
        """Return the relative brightness of the light on `grid`, shape (rows, columns).

        It is 1 at the centre of `beside`, which defaults to `grid`.
        """

        def level(on: Grid) -> Floats:
            places = (
                2 * centres / side - 1 for centres, side in zip(on.centres_px(), self.shape, strict=True)
            )
            return shading(self._shading, *places)

        return level(grid) / level(Grid((beside or grid).box, (1, 1)))

    @cached_property
    def evenly_lit_overview(self) -> Floats:
        """The overview in CIELAB, without its shading."""
        return relit(self.lab(self.overview), np.ones(3), self.shading(self.overview))

    def evenly_lit(self, grid: Grid) -> Floats:
        """Return the picture on `grid` without its shading, in sRGB from 0 to 1."""
        return self.on(grid) / (255 * self.shading(grid)[..., None])

    def close_up(self, cells: Bools, margin: float) -> Grid:
        """Return a fine working grid around some `cells` of the overview."""
        return Grid.over(self.overview.box_around(cells, margin), _DETAIL_CELLS)

    def moved(self, cells: np.ndarray, grid: Grid) -> np.ndarray:
        """Resample a mask, or smooth values, of shape (rows, columns) from the overview to another grid."""
        width, height = self.overview.shape[1] / self.shape[1], self.overview.shape[0] / self.shape[0]
        left, top, right, bottom = grid.box
        box = (
            left * width,
            top * height,
            min(right * width, cells.shape[1]),
            min(bottom * height, len(cells)),
        )
        moved = np.asarray(Image.fromarray(cells).resize(grid.shape[::-1], Image.Resampling.NEAREST, box))
        return moved > 0 if cells.dtype == bool else moved

    def lab(self, grid: Grid) -> Floats:
        """Return the picture on `grid` in CIELAB, smoothed to reduce sensor noise and JPEG blocks."""
        lab = self._recent.pop(grid, None)
        if lab is None:
            lab = cv2.GaussianBlur(to_lab(self.on(grid)), (5, 5), 0.45 if grid == self.overview else 0.8)
        self._recent = dict(list(self._recent.items())[-2:]) | {grid: lab}
        return lab

    def on(self, grid: Grid) -> Bytes:
        """Return the picture on `grid`, in 8-bit sRGB."""
        halvings = max(0, math.floor(math.log2(min(grid.step_px))))
        while len(self._halved) <= halvings:
            self._halved.append(
                cv2.resize(self._halved[-1], None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
            )
        left, top, right, bottom = (edge / 2**halvings for edge in grid.box)
        dy, dx = (step / 2**halvings for step in grid.step_px)
        row, column = max(int(top) - 3, 0), max(int(left) - 3, 0)
        part = self._halved[halvings][row : int(bottom) + 4, column : int(right) + 4]
        if max(dy, dx) > 1:
            # Without this blur, fine texture would turn into false patterns.
            sd_y, sd_x = (0.4 * math.sqrt(max(step**2 - 1, 0.01)) for step in (dy, dx))
            part = cv2.GaussianBlur(part, (0, 0), sd_x, sigmaY=sd_y)
        places = np.array([[dx, 0, left - column + dx / 2 - 0.5], [0, dy, top - row + dy / 2 - 0.5]])
        method = (cv2.INTER_LINEAR if min(dy, dx) >= 1 else cv2.INTER_CUBIC) | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(part, places, grid.shape[::-1], flags=method, borderMode=cv2.BORDER_REPLICATE)
