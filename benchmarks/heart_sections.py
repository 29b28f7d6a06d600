"""Strokes on three of the real heart sections, from which a model for all twelve is trained.

The strokes are model-labelled: a language model chose them by looking at the pictures. They are training
input only. No reference outline exists for these sections.
"""

import numpy as np
from PIL import Image, ImageDraw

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
