"""Strokes on three of the real heart sections, from which a model for all twelve is trained.

The strokes are model-labelled: a language model chose them by looking at the pictures. They are training
input only. No reference outline exists for these sections.
"""

import numpy as np
from PIL import Image, ImageDraw
from scipy.ndimage import binary_dilation, binary_erosion

from contour_index import train

# Image name → class → strokes as (x, y, x, y).
STROKES = {
    "IMGa1": {
        1: [(262, 106, 290, 104), (308, 165, 312, 205), (340, 148, 362, 142)],
        2: [(125, 135, 122, 160), (215, 185, 245, 235), (180, 98, 215, 95), (110, 220, 160, 250)],
        3: [(30, 30, 150, 40), (200, 145, 270, 160), (335, 180, 335, 250), (60, 310, 200, 320)],
    },
    "IMGa19": {
        1: [(215, 58, 250, 72), (335, 190, 332, 225), (290, 68, 312, 82)],
        2: [(200, 110, 190, 220), (62, 120, 62, 170), (170, 285, 260, 290)],
        3: [(250, 120, 280, 190), (110, 100, 130, 170), (20, 320, 100, 335), (365, 230, 360, 280)],
    },
    "IMGa5": {
        1: [(105, 320, 135, 324), (160, 325, 200, 328), (92, 268, 96, 282)],
        2: [(85, 210, 120, 150), (230, 130, 290, 200), (200, 82, 270, 88)],
        3: [(150, 210, 230, 250), (30, 30, 150, 40), (340, 280, 380, 330), (120, 344, 190, 346)],
    },
}


def section_marks(name: str, shape: tuple[int, int] = (350, 400)) -> np.ndarray:
    """The label image for one of `STROKES`."""
    marks = Image.new("L", shape[::-1])
    for label, strokes in STROKES[name].items():
        for stroke in strokes:
            ImageDraw.Draw(marks).line(stroke, fill=label, width=3)
    return np.asarray(marks)


def border_colour(rgb):
    return np.median(np.concatenate([rgb[0], rgb[-1], rgb[:, 0], rgb[:, -1]]), axis=0)


def section_model(sections, folder):
    """A model trained on the three sections that have strokes."""
    for name in STROKES:
        Image.fromarray(section_marks(name)).save(folder / f"{name}.png")
    images, marks = ([place / f"{name}.png" for name in STROKES] for place in (sections, folder))
    return train(images, folder / "model.json", marks=marks).model


def dabs(region, rgb, rng):
    """Simulated marks well inside the scar, the muscle and the background of a section."""
    white = np.abs(rgb - border_colour(rgb)).max(axis=2) < 15
    marks = np.zeros(region.shape, np.uint8)
    for label, cells in {1: region, 2: ~region & ~white, 3: ~region & white}.items():
        safe = binary_erosion(cells, iterations=2 if label == 1 else 5)
        centres = np.zeros(region.shape, bool)
        centres.flat[rng.choice(np.flatnonzero(safe), 8)] = True
        marks[binary_dilation(centres, iterations=5) & safe] = label
    return marks
