"""Which patches of the infarct's colour count: hysteresis, from the places that leave no doubt.

Healthy muscle has pale flecks and vessels, and its edge is pale where it thins or blends with a light table.
So a patch counts if it is broad, or if the network or its exact colour supports it.
"""

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Bools, Floats
from contour_index.region.grid import blurred, filled, shrunk

# As shares of the slice's size: the width of a blurred edge, the SD of a blur that broad places survive, and
# the most that a pale outer rim can take.
EDGE, _BROAD, _WIDEST_RIM = 0.012, 0.02, 0.1
# In places, a rim is this many times as wide as on average.
_UNEVEN_RIM = 1.5
# The share that a patch must keep under that blur or, with support, under half an edge's.
_BROAD_SHARE, _SUPPORTED_SHARE = 0.75, 0.5
# A patch hangs together where its share is this many times the wall's grain above one half.
_JOINED_GRAINS = 3
# A wall is even up to this grain. The cut face of a large heart is not.
EVEN_GRAIN = 0.035
# A patch fades over this range of evidence, so that none comes or goes in one step.
_FADE = 0.3


def patch_evidence(
    share: Floats,
    wall: Bools,
    predicted: Floats,
    is_plain: Bools,
    size: float,
    grain: float = 0,
    *,
    with_flecks: bool = False,
) -> Floats:
    """For each cell, the best evidence in the patch that it is in or beside. A patch counts from 1 on.

    `predicted` is the network's probability of infarct, and `is_plain` says which cells have its very colour.
    `with_flecks`, those beside a patch are its own.
    """
    edge, broad, depth = EDGE * size, _BROAD * size, ndimage.distance_transform_edt(filled(wall))
    living, widest = share[wall] < 0.5, _WIDEST_RIM * size
    measured_rim = _UNEVEN_RIM * _mean_rim_width(depth[wall], living, widest)
    # A patch on its own must clear the rim by a wide margin, and a fleck beside one by only an edge.
    rim = min(measured_rim + _UNEVEN_RIM * broad, widest) * living.any()
    deep, core = depth > rim, shrunk(wall, broad)
    support = np.maximum(predicted, is_plain & core & deep)
    evidence = np.maximum(
        blurred(share * deep, broad) / _BROAD_SHARE, blurred(share * support, edge / 2) / _SUPPORTED_SHARE
    )
    inside = ((blurred(share, edge) > 0.5 + _JOINED_GRAINS * grain) | is_plain) & shrunk(wall, edge)
    patches, count = ndimage.label(inside)
    best = np.zeros(count + 1, np.float32)
    np.maximum.at(best, patches[inside], evidence[inside])
    # Evidence reaches across the rim, but does not spread along it.
    found = np.minimum(best[patches], _highest(evidence, rim + broad))
    if with_flecks:
        flecks = (share > 0.5) & ((depth > measured_rim + edge) | core)
        found = np.maximum(found, flecks * _highest(found, 4 * edge))
    return _highest(found, 1.2 * edge)


def _mean_rim_width(depth: Floats, living: Bools, widest: float) -> float:
    """How deep the pale rim goes, from how much rarer `living` cells are at each `depth` than in all."""
    if not living.any():
        return 0
    rings = depth.astype(int)
    common = np.bincount(rings, living) / np.maximum(np.bincount(rings), 1) / living.mean()
    return np.maximum(1 - common[1 : round(widest)], 0).sum()


def grain_of(share: Floats, wall: Bools, size: float) -> float:
    """How much `share` varies from cell to cell within this wall. A fleck is judged against that."""
    roughness = np.abs(share - blurred(share, EDGE * size))[shrunk(wall, EDGE * size)]
    return float(np.median(roughness)) if roughness.size else 0


def _highest(values: Floats, reach: float) -> Floats:
    return ndimage.maximum_filter(values, 2 * round(reach) + 1)


def patch_weight(evidence: Floats) -> Floats:
    """What a patch's share is multiplied by."""
    return np.clip((evidence - 1) / _FADE + 0.75, 0, 1)
