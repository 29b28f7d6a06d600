"""Glints on wet tissue, which are as pale as an infarct."""

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Bools, Floats
from contour_index.region.grid import blurred, grown
from contour_index.segment.patches import EDGE
from contour_index.segment.photo.lab import chroma

# The side of the largest highlight, as a share of the slice's size.
_GLARE_SIDE = 0.06
# A highlight is within this much L* of the lightest place in view, and has less chroma than this.
_NEAR_WHITE = 12
# It is lighter than the infarct by this much L*, or clipped, so that small patches of a white infarct stay.
_LIGHTER, _CLIPPED = 6, 98


def without_glare(lab: Floats, infarct_lightness: float, size: float) -> tuple[Floats, Bools]:
    """Paint over small white highlights with the colours around them.

    Returns the mended colours and the cells that were painted. `size` is the slice's, in cells.
    """
    least = min(max(lab[..., 0].max() - _NEAR_WHITE, infarct_lightness + _LIGHTER), _CLIPPED)
    cores, _ = ndimage.label((lab[..., 0] > least) & (chroma(lab) < _NEAR_WHITE))
    sides = [max(cores[box].shape) for box in ndimage.find_objects(cores)]
    small = (np.array([np.inf, *sides]) < _GLARE_SIDE * size)[cores]
    if not (painted := grown(small, EDGE * size)).any():
        return lab, painted
    around = ndimage.distance_transform_edt(painted, return_distances=False, return_indices=True)
    mended = lab[tuple(around)]
    # The nearest colours alone would leave a notch or a spur where a glint lies on an edge.
    for channel in np.moveaxis(mended, -1, 0):
        channel[painted] = blurred(channel, EDGE * size)[painted]
    return mended, painted
