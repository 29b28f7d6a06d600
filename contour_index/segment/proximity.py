"""What the place of a stroke says, beyond its colour."""

import numpy as np
from scipy import ndimage
from skimage.graph import MCP_Geometric

from contour_index.arrays import Bools, Floats
from contour_index.segment.grid import resized

_CELLS = 40_000
# Log odds for infarct right beside an infarct stroke. That settles colours up to about 5 SD apart and leaves
# distinct colours alone, so patches far from any stroke are still found.
_PRIOR_LOG_ODDS = 12.0
# How far a correction spreads through even colour, as a share of the slice's size.
_CORRECTION_REACH = 0.2


class Terrain:
    """Distances across a picture, in which crossing a change of colour is a long way."""

    def __init__(self, lab: Floats) -> None:
        self._shape = lab.shape[:2]
        self._step = max(1.0, (lab[..., 0].size / _CELLS) ** 0.5)
        coarse = tuple(max(2, round(n / self._step)) for n in self._shape)
        planes = (ndimage.gaussian_filter(resized(lab[..., k], coarse), 0.6) for k in range(3))
        self._cost = 1.0 + np.sum([slope**2 for plane in planes for slope in np.gradient(plane)], axis=0)

    def prior_log_odds(self, infarct: Bools, other: Bools) -> Floats:
        """Log odds for infarct from which kind of stroke is nearer."""
        to_infarct, to_other = self._distance(infarct), self._distance(other)
        nearer = (to_other - to_infarct) / (to_other + to_infarct + 1e-6)
        return _PRIOR_LOG_ODDS * resized(nearer, self._shape)

    def spread(self, stroke: Bools, size: float) -> Floats:
        """1 on `stroke` and the like colour around it, falling to 0 at an edge or with distance."""
        reach = _CORRECTION_REACH * size / self._step
        return resized(np.clip(1.5 - self._distance(stroke) / reach, 0, 1), self._shape)

    def _distance(self, cells: Bools) -> Floats:
        starts = resized(cells.astype(np.float32), self._cost.shape) > 0.02
        edge = starts & ~ndimage.binary_erosion(starts)
        if not edge.any():
            return np.full(self._cost.shape, 1e9)
        return np.where(starts, 0, MCP_Geometric(self._cost).find_costs(np.argwhere(edge))[0])
