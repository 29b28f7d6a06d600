"""Simple synthetic slices, drawn from discs so that their true values are formulas."""

import math
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from contour_index.core.settings import Settings
from contour_index.io.images.arrays import image_from_array
from contour_index.io.marks.stored import Marks
from contour_index.pipeline.image import analyse
from contour_index.pipeline.inputs import photograph_inputs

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


def analysed(rgb, marks=None, corrects=None, **options):
    """The analyses of a picture held in memory, without the paper's table."""
    settings = Settings(**options)
    held = None if marks is None else Marks(marks, corrects=corrects)
    inputs = photograph_inputs(image_from_array(rgb, as_mask=False), held, Path("marks.png"), settings)
    return analyse(inputs, settings)


def measured(*arguments, **options):
    return analysed(*arguments, **options)[0].result


def codes(result):
    return {warning.code for warning in result.warnings}


def dice(first, second):
    return 2 * (first & second).sum() / (first.sum() + second.sum())


def save(path, pixels):
    Image.fromarray(pixels * np.uint8(255) if pixels.dtype == bool else pixels).save(path)
    return path
