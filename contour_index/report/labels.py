"""Short labels on a picture, placed so that none covers another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from contour_index.core.arrays import Floats

# A label may move this many of its own heights up or down, and of its half widths to either side.
_MOST_STEPS = 8


@dataclass(frozen=True, eq=False)
class Label:
    """A text that belongs just above the point `at`, which is (x, y) in pixels."""

    text: str
    colour: str | tuple[int, int, int]
    at: Floats


def placed(wanted: Sequence[Floats], sizes: Sequence[Floats], frame: tuple[int, int]) -> list[Floats]:
    """Return the centre of each box, at the nearest place to `wanted` that is free and within the `frame`."""
    steps = np.indices((2 * _MOST_STEPS + 1,) * 2).reshape(2, -1).T - _MOST_STEPS
    centres: list[Floats] = []
    for centre, size in zip(wanted, sizes, strict=True):
        places = np.clip(centre + steps * size * (0.5, 1), size / 2, np.maximum(frame - size / 2, size / 2))
        covered = np.zeros(len(places))
        for other, its_size in zip(centres, sizes, strict=False):
            covered += (np.abs(places - other) < (size + its_size) / 2 - 1e-6).all(axis=1)
        centres.append(places[np.lexsort((np.hypot(*(places - centre).T), covered))[0]])
    return centres


def draw_labels(canvas: Image.Image, labels: Sequence[Label], font_size: int) -> None:
    """Draw the labels. One that had to move gets a line to its point."""
    pen, font = ImageDraw.Draw(canvas), ImageFont.load_default(font_size)
    sizes = [np.array([font.getlength(label.text) + 6, font_size + 2]) for label in labels]
    wanted = [label.at - (0, size[1] / 2) for label, size in zip(labels, sizes, strict=True)]
    centres = placed(wanted, sizes, canvas.size)
    for label, centre, own in zip(labels, centres, wanted, strict=True):
        if np.hypot(*(centre - own)) > 0.9 * font_size:
            pen.line([*centre, *label.at], label.colour, 2)
    for label, centre in zip(labels, centres, strict=True):
        pen.text(tuple(centre), label.text, label.colour, font, "mm", stroke_width=2, stroke_fill="black")
