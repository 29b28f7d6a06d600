"""Uses the position of a stroke, as well as its colour, to classify the cells around it."""

import numpy as np
import scipy

from contour_index.core.arrays import Bools, Floats, Ints
from contour_index.core.filters import blurred, grown, joined, opened, resized, shrunk
from contour_index.segment.photo import squared_length

_CELLS = 40_000
# The random walk's grid, and the ΔE between two of its cells at which a step is a quarter as likely.
_WALK_CELLS = 14_000
_WALK_BARRIER = 1.5
# How far a correction spreads through even colour, as a fraction of the slice's size.
_CORRECTION_REACH = 0.2
# A blurred edge is up to this fraction of the slice's size wide.
_EDGE_WIDTH = 0.03
# Colours within this ΔE count as one.
SAME_COLOUR = 5.0


def nearer_stroke(lab: Floats, infarct: Bools, other: Bools) -> Floats:
    """Return which kind of stroke a random walk from each cell meets first, from 1 (infarct) to −1 (other).

    The walk avoids crossing edges. This is Grady's random walker (2006), which is misled by texture less than
    a shortest path is.
    """
    step = max(1.0, (infarct.size / _WALK_CELLS) ** 0.5)
    shape = tuple(max(2, round(n / step)) for n in infarct.shape)
    colours = np.stack([resized(lab[..., k], shape).ravel() for k in range(3)], axis=1)
    first, second = (resized(cells, shape).ravel().astype(float) for cells in (infarct, other))
    cells = np.arange(len(colours)).reshape(shape)
    here, there = np.append(cells[1:], cells[:, 1:]), np.append(cells[:-1], cells[:, :-1])
    ease = (1 + squared_length(colours[here] - colours[there]).astype(float) / _WALK_BARRIER**2) ** -2
    steps = scipy.sparse.coo_array((ease, (here, there)), shape=(len(colours),) * 2)
    # A stroke holds its cells far more firmly than any neighbour pulls them.
    held = 10 * (first + second) + 1e-9
    system = scipy.sparse.csgraph.laplacian(steps + steps.T) + scipy.sparse.diags_array(held)
    solver = scipy.sparse.linalg.splu(system.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    return resized(solver.solve(10 * (first - second)).reshape(shape), infarct.shape)


def repainted(share: Floats, lab: Floats, inside: Bools, outside: Bools, size: float) -> Floats:
    """Correct the map `share` around the strokes that contradict it.

    The value 1 spreads from `inside` strokes and 0 from `outside` strokes, over similar colour up to an edge.
    """
    # A stroke that only grazes the region's edge corrects nothing beyond itself.
    missed, false = inside & ~grown(share > 0.5, _EDGE_WIDTH * size / 4), outside & (share > 0.5)
    if not (missed.any() or false.any()):
        return share
    # Distance is weighted by the colour gradient, so the spread stops at a change of colour.
    step = max(1.0, (share.size / _CELLS) ** 0.5)
    coarse = tuple(max(2, round(n / step)) for n in share.shape)
    planes = (blurred(resized(lab[..., k], coarse), 0.6) for k in range(3))
    cost = 1.0 + np.sum([slope**2 for plane in planes for slope in np.gradient(plane)], axis=0)
    for stroke, value, combine in ((missed, 1, np.maximum), (false, 0, np.minimum)):
        if stroke.any():
            way = np.minimum(_distance(stroke, cost) * step / (_CORRECTION_REACH * size), 1.5)
            core = stroke | (resized(way, share.shape) < 1)
            share = combine(share, _filled_to_edge(share, lab, core, value, _EDGE_WIDTH * size))
    return share


def _distance(cells: Bools, cost: Floats) -> Floats:
    # Imported here because only a correcting stroke needs it.
    from skimage.graph import MCP_Geometric

    starts = resized(cells, cost.shape) > 0
    edge = starts & ~shrunk(starts, 1)
    return np.where(starts, 0, MCP_Geometric(cost).find_costs(np.argwhere(edge))[0])


def _filled_to_edge(share: Floats, lab: Floats, core: Bools, value: float, width: float) -> Floats:
    """Set `core` to `value`, and blend it by colour across the blurred edge where the spread stopped."""
    share, reached = np.where(core, np.float32(value), share), grown(core, width)
    if reached.all():
        return share
    edge = reached & ~core
    (to_inner, inner), (to_outer, outer) = _nearest(core, edge), _nearest(~reached, edge)
    across = lab[outer] - lab[inner]
    along = np.einsum("ik,ik->i", lab[edge] - lab[inner], across)
    # Where both sides have one colour, distance decides.
    blend = (along + SAME_COLOUR**2 * to_inner / (to_inner + to_outer)) / (
        squared_length(across) + SAME_COLOUR**2
    )
    share[edge] = value + np.clip(blend, 0, 1) * (share[outer] - value)
    # The spread stops short of a tapering tip, which would be left as a pinhole or a speck.
    left = np.abs(share - value) > 0.25
    share[left & ~joined(opened(left, width / 4), left) & grown(reached, width)] = value
    return share


def _nearest(cells: Bools, places: Bools) -> tuple[Floats, tuple[Ints, ...]]:
    """Return the distance from each of `places` to the nearest of `cells`, and that cell's indices."""
    found = scipy.ndimage.distance_transform_edt(~cells, return_distances=False, return_indices=True)[
        :, places
    ]
    return np.hypot(*(found - np.nonzero(places))), tuple(found)
