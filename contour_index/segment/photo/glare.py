"""Removes glints on wet tissue, which are as pale as an infarct."""

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Bools, Floats
from contour_index.region.grid import blurred, grown, shrunk
from contour_index.segment.patches import EDGE
from contour_index.segment.photo.lab import chroma

# A highlight has at most the area of a disc this wide, as a fraction of the slice's size.
_GLARE_WIDTH = 0.06
# A streak of glare or a white letter may have this many times that area, if it is no wider than the second
# value and lies wholly on the wall.
_LONGEST_STREAK, _STREAK_WIDTH = 4, 0.04
# A highlight is within this much L* of the lightest place in view, and has less chroma than this.
_NEAR_WHITE = 12
# It must also be this much lighter than the infarct, or clipped, so that small white infarcts are kept.
_LIGHTER, _CLIPPED = 6, 98


def without_glare(
    lab: Floats,
    infarct_lightness: float,
    size: float,
    covered: Bools | None = None,
    wall: Bools | None = None,
) -> tuple[Floats, Bools]:
    """Paint over small white highlights, and any `covered` cells, with the colours around them.

    Return the repaired colours, and the mask of the painted cells. `size` is the slice's size, in cells, and
    `wall` is where the network finds muscle.
    """
    least = min(max(lab[..., 0].max() - _NEAR_WHITE, infarct_lightness + _LIGHTER), _CLIPPED)
    whiteness = np.minimum(lab[..., 0] - least, _NEAR_WHITE - chroma(lab))
    # Noise breaks a pale table into small specks at the threshold, so spots are sized at a lower threshold.
    spots, _ = ndimage.label(whiteness > -_LIGHTER / 2)
    areas = np.bincount(spots.ravel()) / (np.pi / 4 * (_GLARE_WIDTH * size) ** 2)
    is_small = areas < 1
    if wall is not None and (is_streak := ~is_small & (areas < _LONGEST_STREAK)).any():
        is_streak[spots[shrunk(spots > 0, _STREAK_WIDTH * size / 2) | ~wall]] = False
        is_small |= is_streak
    small = is_small[spots] & (whiteness > 0)
    if not (painted := grown(small if covered is None else small | covered, EDGE * size)).any():
        return lab, painted
    around = ndimage.distance_transform_edt(painted, return_distances=False, return_indices=True)
    mended = lab[tuple(around)]
    # The nearest colours alone would leave a notch or a spur where a glint lies on an edge.
    for channel in np.moveaxis(mended, -1, 0):
        channel[painted] = blurred(channel, EDGE * size)[painted]
    return mended, painted
