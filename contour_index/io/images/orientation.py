"""The eight EXIF orientations, as views of an array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

ORIENTATIONS = range(1, 9)
# Row and column direction, applied after the axes are swapped (orientations 5 to 8).
_STEPS = {1: (1, 1), 2: (1, -1), 3: (-1, -1), 4: (-1, 1), 5: (1, 1), 6: (1, -1), 7: (-1, -1), 8: (-1, 1)}


def valid_orientation(tag: object) -> int:
    """Return the tag's value, or 1 (upright) if it is not 1 to 8, as image viewers do."""
    return int(tag) if isinstance(tag, int) and tag in ORIENTATIONS else 1


def turned_pair(pair: tuple[Any, ...], orientation: int) -> tuple[Any, Any]:
    """Swap the two values of a shape or a pixel size if the orientation swaps the axes."""
    return (pair[1], pair[0]) if orientation > 4 else (pair[0], pair[1])


def upright_view(stored: NDArray[Any], orientation: int) -> NDArray[Any]:
    """Return a view of the stored pixels as an image viewer shows them."""
    row_step, column_step = _STEPS[orientation]
    return (stored.swapaxes(0, 1) if orientation > 4 else stored)[::row_step, ::column_step]


def stored_view(upright: NDArray[Any], orientation: int) -> NDArray[Any]:
    """Return a view of upright pixels in the file's order. This is the inverse of `upright_view`."""
    return upright_view(upright, {6: 8, 8: 6}.get(orientation, orientation))


def turn_upright(stored: NDArray[Any], orientation: int) -> NDArray[Any]:
    """Return `upright_view` as a C-contiguous array, copying only if necessary."""
    return np.ascontiguousarray(upright_view(stored, orientation))


def stored_point(points: NDArray[Any], upright_shape: tuple[int, ...], orientation: int) -> NDArray[Any]:
    """Convert (x, y) of shape (..., 2) from the upright picture to the stored one."""
    is_reversed = np.array(_STEPS[orientation][::-1]) < 0
    unflipped = np.where(is_reversed, np.array(upright_shape[::-1]) - points, points)
    return unflipped[..., ::-1] if orientation > 4 else unflipped
