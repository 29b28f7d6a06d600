"""The kinds of array that pass between modules, and the crop that they are worked on in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]


def window_around(region: Bools, margin: int = 1) -> tuple[slice, ...]:
    """The box of a region that is not empty, with `margin` cells to spare where the frame allows.

    So the region touches the window's edge exactly where it touched the frame's.
    """
    axes = range(region.ndim)
    held = (np.flatnonzero(region.any(axis=tuple(a for a in axes if a != axis))) for axis in axes)
    return tuple(slice(max(places[0] - margin, 0), places[-1] + 1 + margin) for places in held)
