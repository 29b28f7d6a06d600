"""What the place of a stroke says, beyond its colour."""

import numpy as np
import scipy
from scipy import ndimage

from contour_index.core.arrays import Bools, Floats, Ints
from contour_index.segment.photo.grid import grown, resized
from contour_index.segment.photo.lab import squared_length

_CELLS = 40_000
# The random walk's grid, and the ΔE between two of its cells at which a step is a quarter as likely.
_WALK_CELLS = 14_000
_WALK_BARRIER = 1.5
# How far a correction spreads through even colour, as a share of the slice's size.
_CORRECTION_REACH = 0.2
# A blurred edge is up to this share of the slice's size wide, and has more than this ΔE across it.
_EDGE_WIDTH = 0.03
_SAME_COLOUR = 5.0


def nearer_stroke(lab: Floats, infarct: Bools, other: Bools) -> Floats:
    """From 1 to −1: whether a random walk that shuns edges meets an infarct stroke first, or another.

    This is Grady's random walker (2006), which texture misleads less than it does a shortest path.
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


class ColourDistance:
    """Distances across a picture, in which crossing a change of colour is a long way."""

    def __init__(self, lab: Floats) -> None:
        self._lab, self._shape = lab, lab.shape[:2]
        self._step = max(1.0, (lab[..., 0].size / _CELLS) ** 0.5)
        coarse = tuple(max(2, round(n / self._step)) for n in self._shape)
        planes = (ndimage.gaussian_filter(resized(lab[..., k], coarse), 0.6) for k in range(3))
        self._cost = 1.0 + np.sum([slope**2 for plane in planes for slope in np.gradient(plane)], axis=0)

    def around(self, stroke: Bools, size: float) -> Bools:
        """`stroke` and the like colour around it, as far as the foot of an edge."""
        reach = _CORRECTION_REACH * size / self._step
        return stroke | (resized(np.minimum(self._distance(stroke) / reach, 1.5), self._shape) < 1)

    def repainted(self, share: Floats, stroke: Bools, value: float, size: float) -> Floats:
        """`share` with `value` on `stroke` and on the like colour around it, as far as an edge."""
        if not stroke.any():
            return share
        core = self.around(stroke, size)
        share = np.where(core, np.float32(value), share)
        reached = grown(core, _EDGE_WIDTH * size)
        if reached.all():
            return share
        # The spread stops at the foot of a blurred edge, which would leave a ring or a moat. So each cell of
        # the edge is taken as a blend of the colours on its two sides.
        edge = reached & ~core
        (to_inner, inner), (to_outer, outer) = _nearest(core, edge), _nearest(~reached, edge)
        across = self._lab[outer] - self._lab[inner]
        along = np.einsum("ik,ik->i", self._lab[edge] - self._lab[inner], across)
        # Where both sides have one colour, distance decides.
        blend = (along + _SAME_COLOUR**2 * to_inner / (to_inner + to_outer)) / (
            squared_length(across) + _SAME_COLOUR**2
        )
        share[edge] = value + np.clip(blend, 0, 1) * (share[outer] - value)
        return share

    def _distance(self, cells: Bools) -> Floats:
        # Imported here because only a correcting stroke needs it.
        from skimage.graph import MCP_Geometric

        starts = resized(cells.astype(np.float32), self._cost.shape) > 0.02
        edge = starts & ~ndimage.binary_erosion(starts)
        if not edge.any():
            return np.full(self._cost.shape, 1e9)
        return np.where(starts, 0, MCP_Geometric(self._cost).find_costs(np.argwhere(edge))[0])


def _nearest(cells: Bools, places: Bools) -> tuple[Floats, tuple[Ints, ...]]:
    """For each of `places`, the distance to the nearest of `cells` and that cell's indices."""
    found = ndimage.distance_transform_edt(~cells, return_distances=False, return_indices=True)[:, places]
    return np.hypot(*(found - np.nonzero(places))), tuple(found)
