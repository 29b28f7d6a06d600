"""The dye on a histological slide, apart from the glass and the light.

A dye absorbs some channels more than others. Shade, seams, dust and grey glass darken all of them alike. So
this module keeps only the differences between the channels' optical densities, and calls them the tint.

A tint is a complex number. Its angle is the hue: 0° is blue-green, 120° magenta, 180° red and 240° yellow.
Its length is the dye's strength, and the tints of two dyes add.
"""

import itertools
import math
from functools import reduce

import cv2
import numpy as np
import scipy

from contour_index.core.arrays import Bools, Floats
from contour_index.core.filters import at, blurred, depth_in, filled, grown, highest_by_piece, labelled
from contour_index.measure.grid import Grid
from contour_index.segment.photo import Photo
from contour_index.segment.slices import SMALLEST_SLICE

Tints = np.ndarray

# Levels are from 0 to 1. A channel near 0 shows only noise, so this is added to each. A place that is darker
# in every channel is a tile that the scanner skipped.
_DARK = 0.06
# Even grey glass is this light in every channel.
_DARKEST_GLASS = 0.42
_DENSITIES = -np.log10(np.arange(256, dtype=np.float32) / 255 + np.float32(_DARK))
_CHANNELS = np.exp(2j * np.pi * np.arange(3) / 3).astype(np.complex64).view(np.float32).reshape(3, 2)
# From this strength on, a tint is surely a dye.
_PLAIN = 0.04
# As fractions of the section's own strength: a place is surely glass under the first. A shadow has under the
# second, so a place with more is taken for stained.
GLASS, SHADOW = 0.25, 0.47
# A piece whose length is over this many times its width is a pen's line. A thin-walled heart has up to 25.
_LINE = 35
# A clot fills this fraction of its own outline, and a ruler or a label as much of a rectangle.
_SOLID = 0.97


def tints_of(densities: Floats) -> Tints:
    """Return the tints of optical densities of shape (..., 3)."""
    return (
        (densities.astype(np.float32, copy=False).reshape(-1, 3) @ _CHANNELS)
        .view(np.complex64)
        .reshape(densities.shape[:-1])
    )


def hues_of(tints: Tints) -> Floats:
    """Return the hues of `tints` in radians, from −π to π. NumPy's own function takes ten times as long."""
    opposite = -tints.astype(np.complex64, copy=False).reshape(1, -1)
    return (cv2.phase(opposite.real, opposite.imag) - math.pi if tints.size else opposite.real).reshape(
        tints.shape
    )


class Slide:
    """A picture that is read as stained tissue on glass.

    Attributes
    ----------
    tints
        The tint of each cell of the overview.
    foreign, stained
        The cells of the overview whose shape shows them to be ink or a clot, and the others that hold dye.
    glass_tint, is_light
        The strength of the glass's own tint, and whether the glass is light enough for a slide.
    is_black
        The cells of the overview that a scanner skipped, and filled with black.
    densities
        The optical densities on the overview, less those of the glass, of shape (rows, columns, 3).
    """

    def __init__(self, photo: Photo) -> None:
        self.photo = photo
        densities, is_scanned = self._read(photo.overview)
        self._darkness = reduce(np.maximum, cv2.split(densities))
        usual = np.median(
            at(densities, self._darkness <= np.quantile(self._darkness[::3, ::3], 0.05))[::3], axis=0
        )
        strength = np.abs(tints_of(densities - usual)) * is_scanned
        bare = is_scanned & ~grown(strength > GLASS * _usual_strength(strength), 2)
        # The glass is measured where it lies, and carried smoothly under the tissue.
        reach = max(bare.shape) / 10
        sums = blurred((densities - usual) * bare[..., None], reach)
        self._glass = usual + sums / (blurred(bare, reach)[..., None] + np.float32(1e-3))
        self.glass_tint = float(np.median(np.abs(tints_of(self._glass[::8, ::8]))))
        self.is_light = bool(np.median(self._glass[::8, ::8].max(axis=2)) < -np.log10(_DARKEST_GLASS + _DARK))
        self.is_black = ~is_scanned & (self._darkness > 0.5)
        self.densities = (densities - self._glass) * is_scanned[..., None]
        self.tints = tints_of(self.densities)
        strength = np.abs(self.tints)
        self.foreign = grown(_lines_and_clots(strength > SHADOW * _usual_strength(strength)), 2)
        self.stained = (strength > SHADOW * _usual_strength(strength * ~self.foreign)) & ~self.foreign

    def on(self, grid: Grid) -> Floats:
        """Return the `densities` on `grid`."""
        densities, is_scanned = self._read(grid)
        densities -= cv2.merge([self.photo.moved(each, grid) for each in cv2.split(self._glass)])
        densities[~is_scanned] = 0
        return densities

    def shines_through(self, tissue: Bools) -> bool:
        """Return whether the `tissue` is darker than what lies around it. In polarised light it is not."""
        around = grown(tissue, 4) & ~grown(tissue, 2)
        if not around.any():
            return False
        return bool(np.median(self._darkness[tissue]) > np.median(self._darkness[around]) + _PLAIN / 2)

    def _read(self, grid: Grid) -> tuple[Floats, Bools]:
        """Return the optical densities, and the cells that a scanner did not fill with black or white."""
        levels = self.photo.on(grid)
        densities = blurred(cv2.LUT(levels, _DENSITIES), 0.6)
        red, green, blue = cv2.split(levels)
        is_black = np.maximum(np.maximum(red, green), blue) < 255 * _DARK
        return densities, ~grown(is_black, 2) & (np.minimum(np.minimum(red, green), blue) < 254)


def _usual_strength(strength: Floats) -> float:
    """Return the median strength of the dye. Faint places count less, since they may be haze."""
    values = np.sort(strength.ravel()[::3])
    weights = np.cumsum(np.square(np.minimum(values, _PLAIN) ** 2))
    return max(float(values[np.searchsorted(weights, weights[-1] / 2)]), _PLAIN / 2)


def is_rectangle(cells: Bools) -> bool:
    """Return whether `cells` and their holes fill a rectangle, as a ruler or a label does and no slice."""
    _, sides, _ = cv2.minAreaRect(np.argwhere(cells))
    return bool(filled(cells).sum() > _SOLID * math.prod(sides))


def _lines_and_clots(stained: Bools) -> Bools:
    """Return the pieces that are too thin or too square for a section, or that fill a cavity."""
    pieces, count = labelled(stained, diagonal=True)
    widths = 2 * highest_by_piece(depth_in(stained), pieces)
    areas = np.bincount(pieces[stained], minlength=count + 1)
    is_foreign = areas > _LINE * widths**2
    large = np.flatnonzero(~is_foreign & (areas > SMALLEST_SLICE * areas.max()))
    boxes = scipy.ndimage.find_objects(pieces)
    for number in large:
        is_foreign[number] = is_rectangle(pieces[boxes[number - 1]] == number)
    for inner, outer in itertools.permutations(large[~is_foreign[large]], 2):
        within, around = boxes[inner - 1], boxes[outer - 1]
        if not all(map(_lies_in, within, around)):
            continue
        if areas[inner] > _SOLID * filled(pieces[within] == inner).sum():
            # A papillary muscle is thinner than the wall.
            is_foreign[inner] |= widths[inner] > widths[outer]
        else:
            # What has a cavity of its own is a section, so a closed ring around it is ink.
            is_enclosed = filled(pieces == outer)[pieces == inner].all()
            is_foreign[outer] |= is_enclosed and 3 * areas[inner] > areas[outer]
    return is_foreign[pieces]


def _lies_in(inner: slice, outer: slice) -> bool:
    """Return whether the range `inner` is the shorter, and has its middle in `outer`."""
    is_shorter = inner.stop - inner.start < outer.stop - outer.start
    return is_shorter and outer.start < (inner.start + inner.stop) / 2 < outer.stop
