"""The array types that modules share, and the window that crops an array to a region."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]


def window_around(region: Bools, margin: int = 1) -> tuple[slice, ...]:
    """Return the bounding box of a non-empty mask, as one slice for each axis.

    The box is widened by `margin` cells on each side, as far as the array allows. So the region touches the
    window's edge only where it touches the array's edge.
    """
    axes = range(region.ndim)
    held = (np.flatnonzero(region.any(axis=tuple(a for a in axes if a != axis))) for axis in axes)
    return tuple(slice(max(places[0] - margin, 0), places[-1] + 1 + margin) for places in held)
