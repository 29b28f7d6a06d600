"""A small U-Net in NumPy. The project's `network` folder draws its training pictures and trains it."""

from functools import cache
from importlib.resources import files

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from contour_index.core.arrays import Floats
from contour_index.core.classes import BACKGROUND, INFARCT, REMOTE, VIABLE
from contour_index.segment.photo import squared_length, white_gains

# Users mark both of these as background. Fat includes the heart's outer surface, seen from the side.
FAT, LINING = 6, 7
MUSCLE = (INFARCT, VIABLE, REMOTE)
NOT_MUSCLE = (BACKGROUND, FAT, LINING)
# A cell's logits are: wall and each of NOT_MUSCLE, then each kind of MUSCLE, then the right ventricle.
ANATOMY, KINDS, RIGHT_VENTRICLE = slice(0, 4), slice(4, 7), 7
# These two say that a thread, a pin or a letter lies on the cell, and that the cell looks like wall but is
# part of a cap, a coin, a label or handwriting.
COVERED, FOREIGN = 8, 9
OUTPUTS = 10
WEIGHTS = files(__package__) / "weights.npz"
# The side of the training pictures. Any other side must be a multiple of STRIDE.
SIDE = 128
STRIDE = 32
_LEVELS = 5
# The side in cells of a sample of the border, and the sRGB distance at which `_unlike_border` gives one half.
_PATCH = 4
_LIKE_BORDER = 0.08


def features(picture: Floats) -> Floats:
    """Return the network's input: white-balanced colours, their distance from the border's, and yellowness.

    The distance is given because a cavity shows the table, often in shadow, and a small network is slow to
    learn to compare places so far apart. Yellowness is measured before white balancing. If a cream infarct is
    the lightest thing in view, balancing turns it white, and it then looks like lining. The last two planes
    magnify small differences that decide much: cream from white, and copper from red.
    """
    balanced = picture * white_gains(picture)
    red, green, blue = np.split(picture, 3, axis=2)
    yellow = (red - blue) / (red + blue + _LIKE_BORDER)
    tint = balanced / (balanced.mean(axis=2, keepdims=True) + _LIKE_BORDER / 4)
    planes = np.concatenate([balanced, _unlike_border(balanced), 0.5 + yellow, _unlike_border(tint)], axis=2)
    cream = np.tanh(8 * yellow) * np.clip(4 * green / (red + _LIKE_BORDER / 4) - 2.4, 0, 1)
    copper = np.tanh(4 * (green - blue) / (green + blue + _LIKE_BORDER))
    return np.concatenate([2 * planes - 1, 3 * cream, 2 * copper], axis=2)


def _unlike_border(picture: Floats) -> Floats:
    rows, columns = ((0, n // 2 - _PATCH // 2, n - _PATCH) for n in picture.shape[:2])
    corners = [(row, column) for row in rows for column in columns if (row, column) != (rows[1], columns[1])]
    border = np.array([picture[r : r + _PATCH, c : c + _PATCH].mean(axis=(0, 1)) for r, c in corners])
    colours = picture.reshape(-1, 3)
    partial = (squared_length(border)[:, None] - 2 * border @ colours.T).min(axis=0)
    distance = np.sqrt(np.maximum(partial + squared_length(colours), 0)).reshape(*picture.shape[:2], 1)
    return distance / (distance + _LIKE_BORDER)


def forward(planes: Floats) -> tuple[Floats, float]:
    """Return the `OUTPUTS` logits of each cell, and the logit that the picture is a TTC-stained slice.

    `planes` are a picture's `features`.
    """
    rows, columns = planes.shape[0] // 2, planes.shape[1] // 2
    # Each block of 2 × 2 cells is one position, which takes a quarter of the work.
    x = planes.reshape(rows, 2, columns, 2, -1).transpose(0, 2, 4, 1, 3).reshape(rows, columns, -1)
    skips = []
    for level in range(_LEVELS):
        if level:
            x = np.maximum(np.maximum(x[::2, ::2], x[::2, 1::2]), np.maximum(x[1::2, ::2], x[1::2, 1::2]))
        x = _layer(f"down{level}b", _layer(f"down{level}a", x))
        skips.append(x)
    whole = x.max(axis=(0, 1), keepdims=True)
    x = x + _convolved("whole", whole)
    for level in range(_LEVELS - 1, 0, -1):
        x = _layer(f"up{level}", _layer(f"narrow{level}", x).repeat(2, 0).repeat(2, 1) + skips[level - 1])
    blocks = _convolved("classes", x).reshape(rows, columns, -1, 2, 2)
    return blocks.transpose(0, 3, 1, 4, 2).reshape(2 * rows, 2 * columns, -1), _convolved("ttc", whole).item()


def _layer(name: str, x: Floats) -> Floats:
    return np.maximum(_convolved(name, x), 0)


def _convolved(name: str, x: Floats) -> Floats:
    kernel, (rows, columns, _) = _weights()[name], x.shape
    if len(kernel) > 1:
        padded = np.zeros((rows + 2, columns + 2, x.shape[2]), np.float32)
        padded[1:-1, 1:-1] = x
        x = sliding_window_view(padded, (3, 3), axis=(0, 1)).transpose(0, 1, 3, 4, 2)
    sums = x.reshape(rows * columns, -1) @ kernel.reshape(-1, kernel.shape[-1])
    sums += _weights()[f"{name}.bias"]
    return sums.reshape(rows, columns, -1)


@cache
def _weights() -> dict[str, Floats]:
    with WEIGHTS.open("rb") as file, np.load(file, allow_pickle=False) as stored:
        return {name: stored[name].astype(np.float32) for name in stored}
