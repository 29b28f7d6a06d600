"""The paper's own sampling model: uniform points, each labelled inside or outside, and no image."""

import math

import numpy as np
from scipy.spatial import KDTree

from contour_index.core.arrays import Bools, Floats
from contour_index.core.settings import Sampling
from contour_index.minkowski.balls import ball_volume
from contour_index.minkowski.equations import length
from contour_index.minkowski.gauges import choose_gauge, monte_carlo


class Sample:
    """Labelled points in a frame that runs from 0 to `extent` on each axis.

    Parameters
    ----------
    points
        The coordinates, shape (n, d).
    inside
        Whether each point is in the body (green) or not (red), shape (n,).
    extent
        The frame's sides, shape (d,), in the unit of the coordinates.

    Attributes
    ----------
    content, content_se
        The body's area or volume, and its binomial standard error. The content is the frame's area or volume
        times the fraction of points inside.
    """

    def __init__(self, points: Floats, inside: Bools, extent: Floats) -> None:
        self.points, self.inside, self.extent = points, inside, extent
        self.n, self.dimensions = points.shape
        self.frame_volume = float(np.prod(extent))
        self.density = self.n / self.frame_volume
        self.n_inside = int(np.count_nonzero(inside))
        self.has_boundary = 0 < self.n_inside < self.n
        self.content = self.n_inside / self.density
        self.content_se = math.sqrt(self.n_inside * (1 - self.n_inside / self.n)) / self.density
        self._trees = [KDTree(points[colour], balanced_tree=False) for colour in (inside, ~inside)]
        self._searched, self._to_other = 0.0, np.full(self.n, np.inf)

    def to_other(self, within: float) -> Floats:
        """Return each point's distance to the nearest point of the other label.

        A distance above `within` may be returned as infinity.
        """
        if within > self._searched:
            unknown = np.isinf(self._to_other)
            for tree, colour in zip(self._trees, unknown & [~self.inside, self.inside], strict=True):
                self._to_other[colour] = tree.query(self.points[colour], distance_upper_bound=within)[0]
            self._searched = within
        return self._to_other

    def strays(self, neighbours: int) -> int:
        """Count the points that have `neighbours` points of the other label nearer than any of their own."""
        reach = self.radius_holding(8)
        near = self.to_other(reach) <= reach
        count = 0
        green, red = self._trees
        for own, other, colour in ((green, red, self.inside), (red, green, ~self.inside)):
            points = self.points[near & colour]
            to_own, to_others = own.query(points, k=[2])[0], other.query(points, k=[neighbours])[0]
            count += int(np.count_nonzero(to_others < to_own))
        return count

    def radius_holding(self, count: float) -> float:
        """Return the radius of a ball that holds `count` points on average."""
        return (count / (self.density * ball_volume(self.dimensions))) ** (1 / self.dimensions)

    def colours(self, chosen: Bools) -> tuple[Floats, Floats]:
        """Return the green and the red points among those chosen."""
        return self.points[chosen & self.inside], self.points[chosen & ~self.inside]

    def raw_length(self, eps: float, sampling: Sampling, rng: np.random.Generator) -> float:
        """Return the paper's L_n (eq. 4), or L*_n,B if `sampling` has `b_points`."""
        reach = min(eps, math.hypot(*self.extent))
        # Points farther than 2ε from the other colour cannot change T_n.
        colours = self.colours(self.to_other(2 * reach) <= 2 * reach)
        needed = sampling.g1, sampling.r1
        if sampling.b_points is None:
            mu = choose_gauge(self.extent, reach, self.density, colours, rng, needed, fine=True)
        else:
            mu = monte_carlo(self.extent, reach, sampling.b_points, rng, needed, None)
        return length(mu(*colours), eps)


def estimated_frame(points: Floats) -> Floats:
    """Return the unbiased estimate of the box that uniform points were drawn from.

    Parameters
    ----------
    points
        The coordinates, shape (n, d), with n at least 2.

    Returns
    -------
    ndarray
        The minimum and the maximum of each axis, shape (d, 2).
    """
    low, high = points.min(axis=0), points.max(axis=0)
    margin = (high - low) / (len(points) - 1)
    return np.stack([low - margin, high + margin], axis=1)
