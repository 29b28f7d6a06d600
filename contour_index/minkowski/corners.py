"""Corners of a digitised outline, which smoothing would round off."""

import numpy as np
from numpy.typing import NDArray

from contour_index.arrays import Bools, Ints

Places = NDArray[np.complex128]


def find_corners(middles: Places, before: Ints, after: Ints, pinned: Bools) -> tuple[Ints, Places]:
    """The cracks at which two straight sides meet, and the places where they do."""
    return np.empty(0, int), np.empty(0, complex)
