"""Decides which infarct-coloured patches count as infarct, by hysteresis from the cells that surely are.

Healthy muscle has pale flecks and vessels, and its edge is pale where it thins or blends with a light table.
So a patch counts only if it is broad, if the network supports it, or if it has the infarct's exact colour.
"""

import numpy as np

from contour_index.core.arrays import Bools, Floats
from contour_index.core.filters import (
    blurred,
    depth_in,
    filled,
    grown,
    highest_by_piece,
    highest_near,
    joined,
    labelled,
    opened,
    shrunk,
)

# As fractions of the slice's size: the width of a blurred edge, the SD of the blur that a broad patch
# survives, and the greatest width of a pale outer rim.
EDGE, _BROAD, _WIDEST_RIM = 0.012, 0.02, 0.1
# A slice has fat, dye or a colour if this fraction of its tissue does.
PRESENT = 0.015
# At its widest, a rim is this many times its average width.
_UNEVEN_RIM = 1.5
# The score that a patch must keep after that blur. A supported patch needs only the second score, after a
# blur of half an edge's width.
_BROAD_SHARE, _SUPPORTED_SHARE = 0.85, 0.7
# Cells join one patch where their score exceeds one half by this many times the wall's grain.
_JOINED_GRAINS = 3
# A wall counts as even up to this grain (see `grain_of`). The cut face of a large heart is rougher.
EVEN_GRAIN = 0.035
# A patch fades in over this range of evidence, so that it never appears or vanishes all at once.
_FADE = 0.3
# This evidence is enough even for a strict observer.
_SURE = np.float32(2)
# A slice has no pale rim if the edge in front of its living muscle mostly scores below this.
_STAINED_EDGE = 0.25


def patch_evidence(
    share: Floats,
    wall: Bools,
    predicted: Floats,
    is_plain: Bools,
    size: float,
    grain: float = 0,
    *,
    with_flecks: bool = False,
    is_lean: bool = False,
) -> Floats:
    """Return, for each cell, the best evidence in the patch that it is in or beside. 1 is enough to count.

    Parameters
    ----------
    share
        The infarct score of each cell.
    predicted
        The network's probability of infarct.
    is_plain
        The cells that have the infarct's exact colour.
    size
        The slice's size, in cells.
    with_flecks
        Whether the wall is so even that flecks beside a patch get that patch's evidence.
    is_lean
        Whether the slice has no fat, so that slivers on the edge of an even wall may count too.
    """
    edge, broad, depth = EDGE * size, _BROAD * size, depth_in(filled(wall))
    living, widest = share[wall] < 0.5, _WIDEST_RIM * size
    measured_rim = _UNEVEN_RIM * _mean_rim_width(depth[wall], living, widest)
    rim = min(measured_rim + _UNEVEN_RIM * broad, widest) * living.any()
    deep, core = depth > rim, shrunk(wall, broad)
    support = (predicted > 0.5) | (is_plain & core & deep)
    evidence = np.maximum(
        blurred(share * deep, broad) / _BROAD_SHARE, blurred(share * support, edge / 2) / _SUPPORTED_SHARE
    )
    inside = (blurred(share, edge) > 0.5 + _JOINED_GRAINS * grain) & shrunk(wall, edge)
    patches, _ = labelled(inside)
    best = highest_by_piece(evidence, patches)
    # Evidence reaches across the rim, but does not spread along it.
    found = np.minimum(best.take(patches), highest_near(evidence, rim + broad))
    if with_flecks:
        found = np.maximum(found, ((share > 0.5) & deep) * highest_near(found, 4 * edge))
        if is_lean:
            # A sliver of the infarct's exact colour counts if it is too wide to be the rim. A thin scar makes
            # the rim seem wider than it is, so the edge before living muscle says whether there is one.
            if _has_pale_rim(share, wall, depth, edge):
                slivers = opened(is_plain, max(measured_rim - 3 * edge / 4, edge / 4))
            else:
                slivers = joined(opened(is_plain, edge / 4), opened(share > 0.5, edge / 4))
            found = np.maximum(found, _SURE * slivers)
    # Only in an even wall can evidence safely reach beyond a patch's own blurred edge.
    return highest_near(found, 1.2 * edge if with_flecks else edge)


def _has_pale_rim(share: Floats, wall: Bools, depth: Floats, edge: float) -> bool:
    """Return whether living muscle loses its stain at the outer edge."""
    behind = grown(wall & (share < 0.5) & (depth > 3 * edge), 3 * edge)
    outermost = wall & behind & (depth > edge / 2) & (depth <= edge + 1)
    return not outermost.any() or bool(np.median(share[outermost]) > _STAINED_EDGE)


def _mean_rim_width(depth: Floats, living: Bools, widest: float) -> float:
    """Estimate the pale rim's mean width, from the shortage of `living` cells at each `depth`."""
    if not living.any():
        return 0
    rings = depth.astype(int)
    common = np.bincount(rings, living) / np.maximum(np.bincount(rings), 1) / living.mean()
    return np.maximum(1 - common[1 : round(widest)], 0).sum()


def grain_of(share: Floats, wall: Bools, size: float) -> float:
    """Return the wall's grain: how much `share` varies from cell to cell. Flecks are judged against it."""
    roughness = np.abs(share - blurred(share, EDGE * size))[shrunk(wall, EDGE * size)]
    return float(np.median(roughness[::5])) if roughness.size else 0


def patch_weight(evidence: Floats) -> Floats:
    """Return the factor, from 0 to 1, by which a patch's score is multiplied."""
    return np.clip((evidence - 1) / _FADE + 0.75, 0, 1)
