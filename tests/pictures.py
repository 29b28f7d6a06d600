"""Simple synthetic slices, drawn from discs so that their true values are formulas."""

import math

import numpy as np
from scipy import ndimage

from evaluation.measuring import analysed as analysed
from evaluation.measuring import codes as codes
from evaluation.measuring import dice as dice
from evaluation.measuring import save as save

CIRCLE = 2 * math.sqrt(math.pi)
RED, CREAM, WHITE, BLUE = (165, 40, 45), (226, 204, 172), (250, 250, 250), (55, 50, 110)
BLACK, GREEN = (18, 18, 20), (45, 125, 75)
SHAPE = (360, 440)


def disc(x, y, radius, shape=SHAPE):
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    return np.hypot(columns + 0.5 - x, rows + 0.5 - y) < radius


SLICE = disc(220, 180, 150)
INFARCT = disc(290, 180, 55)


def photograph(*layers, background=BLACK, blur=1.0, seed=0):
    """Layers of (mask, colour) over a background, with lens blur and sensor noise."""
    scene = np.full((*layers[0][0].shape, 3), background, float)
    for mask, colour in layers:
        scene[mask] = colour
    scene = ndimage.gaussian_filter(scene, (blur, blur, 0))
    return np.clip(scene + np.random.default_rng(seed).normal(0, 2, scene.shape), 0, 255).astype(np.uint8)


def heart(*layers, **options):
    """A red slice with a round infarct, and any further layers."""
    return photograph((SLICE, RED), (INFARCT, CREAM), *layers, **options)


def dabs(*places, shape=SHAPE):
    """Marks from (class, x, y) or (class, x, y, radius)."""
    marks = np.zeros(shape, np.uint8)
    for label, x, y, *radius in places:
        marks[disc(x, y, radius[0] if radius else 8, shape)] = label
    return marks


STROKES = ((1, 290, 180), (2, 130, 180), (3, 25, 25))


def measured(*arguments, **options):
    return analysed(*arguments, **options)[0].result
