"""Synthetic sections as scanners and labs leave them. Each function alters a picture of a drawn section."""

import numpy as np
from scipy import ndimage

from sample_images.draw_sections import GLASS, SIDE

_ROWS, _COLUMNS = np.indices((SIDE, SIDE))


def _density(section):
    return -np.log10(np.maximum(section.rgb, 1) / GLASS)


def _lit(density, light=1.0):
    levels = GLASS * np.atleast_3d(light) * 10**-density
    return levels.clip(0, 255).round().astype(np.uint8)


def _inked(section, cells, colour, rng):
    streaks = 1 + 0.05 * ndimage.gaussian_filter(rng.normal(size=cells.shape), (0.5, 4))[..., None] * 5
    cover = ndimage.gaussian_filter(cells * 1.0, 0.8)[..., None]
    return _lit(_density(section) - cover * streaks * np.log10(np.divide(colour, GLASS)))


def shadow(section, rng):
    """A flatbed's lid shows a soft, shifted copy of the section around it."""
    density = _density(section)
    cast = ndimage.shift(density, (*rng.uniform(-4, 4, 2), 0), order=1)
    cast = rng.uniform(0.4, 0.6) * ndimage.gaussian_filter(cast, (*[rng.uniform(4, 8)] * 2, 0))
    return _lit(density + cast)


def pen_ring(section, rng):
    colour = [(30, 60, 170), (200, 30, 50), (20, 130, 70), (30, 30, 35)][rng.integers(4)]
    return _inked(section, np.abs(np.hypot(_ROWS - SIDE / 2, _COLUMNS - SIDE / 2) - 198) < 4, colour, rng)


def pen_dot(section, rng):
    colour = [(30, 60, 170), (190, 10, 30), (20, 130, 70), (110, 20, 140)][rng.integers(4)]
    return _inked(section, np.hypot(_ROWS - 38, _COLUMNS - 38) < 30, colour, rng)


def clot(section, rng):
    """A loose clot fills much of the left cavity. Blood takes the muscle's dye, but more of it."""
    gaps, _ = ndimage.label(ndimage.binary_fill_holes(section.left) & ~section.left)
    depth = ndimage.distance_transform_edt(gaps == np.argmax(np.bincount(gaps[gaps > 0])))
    cells = depth > rng.uniform(6, 40)
    density = _density(section)
    muscle = np.median(density[section.tissue & ~section.scar], axis=0)
    grain = rng.uniform(1.3, 2.5) * (1 + 0.5 * ndimage.gaussian_filter(rng.normal(size=cells.shape), 1))
    return _lit(density + (ndimage.gaussian_filter(cells * 1.0, 0.7) * grain)[..., None] * muscle)


def vignette(section, rng):
    """The corners are darker and a little yellower."""
    away = (np.hypot(_ROWS - rng.uniform(150, 270), _COLUMNS - SIDE / 2) / 300)[..., None] ** 2
    return _lit(_density(section), 1 - away * (0.34, 0.35, 0.38))


def seams(section, rng):
    tile = rng.integers(50, 110)
    across = np.maximum(*(np.abs(2 * (each % tile) / tile - 1) for each in (_ROWS, _COLUMNS)))
    return _lit(_density(section), 1 - 0.18 * across**4)


def grey_glass(section, rng):
    return _lit(_density(section), rng.uniform(0.5, 0.75))


def _skipped(section, rng, level):
    tile = rng.integers(24, 64)
    tiles = _ROWS // tile * SIDE + _COLUMNS // tile
    near = ndimage.binary_dilation(ndimage.binary_fill_holes(section.tissue), iterations=4)
    return np.where(np.isin(tiles, tiles[near])[..., None], _lit(_density(section), 0.9), np.uint8(level))


def white_tiles(section, rng):
    return _skipped(section, rng, 255)


def black_tiles(section, rng):
    return _skipped(section, rng, 0)


def faded(section, rng):
    return _lit(rng.uniform(0.25, 0.4) * _density(section))


SLIDES = (shadow, pen_ring, pen_dot, clot, vignette, seams, grey_glass, white_tiles, black_tiles, faded)


def polarised(section):
    """In polarised light, collagen shines and all else is dark."""
    fibres = ndimage.gaussian_filter(np.random.default_rng(0).exponential(size=section.scar.shape), 0.8)
    scene = np.array([(4, 4, 4), (30, 40, 25), (225, 130, 35)])[section.tissue * 1 + section.scar]
    return (scene * fibres[..., None]).clip(0, 255).astype(np.uint8)
