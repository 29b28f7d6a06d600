"""Bridges the tears in a wall, so that a torn ring encloses its cavity again."""

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Bools, Floats
from contour_index.region.grid import filled, grown
from contour_index.wall.sketch import distance_to

# The half widths of the tears that are tried, in cells of the sketch.
_HALF_WIDTHS = (1.0, 2.0, 3.0, 4.5, 6.5, 9.0, 12.0, 15.0, 19.0, 24.0)
# A space is a cavity if it is this many times as wide as the way into it.
_WIDER_INSIDE = 1.25
# A bridge is what a disc cannot reach from either side. A disc this many times as wide as the tear leaves it
# nearly flush with the wall.
_FLUSH = 2.5


def bridged(muscle: Bools) -> Bools:
    """Return `muscle` with a bridge across each opening that is narrower than the space behind it."""
    room = round(_FLUSH * _HALF_WIDTHS[-1] / 2)
    ring = np.pad(muscle, room)
    clearance = distance_to(filled(ring))
    for half_width in _HALF_WIDTHS:
        spaces, count = ndimage.label(clearance > half_width, np.ones((3, 3)))
        if count < 2:
            continue
        inner = (spaces > 0) & (spaces != spaces[0, 0])
        widest = float(clearance[inner].max())
        if widest > _WIDER_INSIDE * half_width + 1:
            wide = np.unique(spaces[inner & (clearance > _WIDER_INSIDE * half_width + 1)])
            outer = min(_FLUSH * half_width, room)
            ring |= _bridges(clearance, np.isin(spaces, wide), spaces == spaces[0, 0], half_width, outer)
            clearance = distance_to(filled(ring))
    return ring[room:-room, room:-room]


def _bridges(clearance: Floats, inner: Bools, outer: Bools, half_width: float, outer_radius: float) -> Bools:
    """Return the cells between the spaces `inner` and `outer`, which keep `half_width` off the muscle."""
    inner_radius = max(half_width, min(_FLUSH * half_width, 0.7 * clearance[inner].max()))
    free, radii = clearance > 0, (inner_radius, outer_radius)
    inward, outward = (
        distance_to(space & (clearance >= radius)) - radius
        for space, radius in zip((inner, outer), radii, strict=True)
    )
    inside = distance_to(inner) < distance_to(outer)
    # Beside a thin wall the two discs overlap, so the line halfway between the spaces closes the ring.
    seam = free & grown(free & inside, 1) & ~inside
    pieces, _ = ndimage.label(seam | (free & (inward > 0) & (outward > 0)))
    return np.isin(pieces, np.unique(pieces[seam]))
