"""The paper's own sampling model: uniform points, each labelled inside or outside, and no image.

`estimate_boundary` gives their headline, and `sample_warnings` says where they do not fit the model.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.spatial import KDTree

from contour_index.core.arrays import Bools, Floats
from contour_index.core.settings import Sampling
from contour_index.core.warnings import Code, CodedWarning
from contour_index.minkowski.balls import ball_volume, found_share, sure_depth
from contour_index.minkowski.equations import length
from contour_index.minkowski.gauges import choose_gauge, monte_carlo

_SPLITS = 24
_STEP = math.sqrt(2)
_WINDOW = 4
_MOST_RADII = 10
# The smallest useful ball holds this many points on average.
_LEAST_IN_BALL = 3
# The wider of two radii is rejected if their estimates differ by more than this many standard errors.
_DISAGREEMENT = 3.3
# The sample's resolution is the radius of a ball that holds this many points on average.
_LOCAL_COUNT = 20
# The widest ε, as a fraction of the body's thickness. Thickness is d·volume/surface: for a ball, its radius.
_MOST_THICKNESS_SHARE = 0.3

# The probability that the test on one grid raises a false alarm on uniform points.
_FALSE_ALARM = 1e-5
_LEAST_IN_CELL = 4
# Beside a flat boundary, about one point in 2^14 has this many nearest neighbours all of the other label.
_STRAY_NEIGHBOURS = 14

UNRESOLVED = Code.too_few_points(
    "The points are too sparse for this body's detail, so the boundary may be out by more than its standard "
    "error, and is most likely too low. Use more points, or a tighter frame.",
)
_TOO_EVEN = Code.not_uniform(
    "The points are spread more evenly than random points are, as on a grid, so the corrections and "
    "standard errors do not apply. Save a full grid as a mask and measure it with ci estimate.",
)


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


@dataclass(frozen=True)
class BoundaryEstimate:
    """A length or surface area, its standard error, and the widest ε that was used.

    `resolved` is False if the points are too sparse for the body's detail.
    """

    boundary: float
    standard_error: float
    eps: float
    resolved: bool


def estimate_boundary(sample: Sample, rng: np.random.Generator) -> BoundaryEstimate:
    """Estimate the length or surface area of a body's boundary, with the paper's two biases removed.

    L_n at each ε is divided by the fraction of the tube that n points are expected to find. The results at
    four radii are then extrapolated to ε = 0. The widest radius starts between the points' spacing and the
    body's thickness, so it shrinks at the paper's rate n^(-1/2d). It is reduced while narrower radii give a
    clearly different estimate (Lepski's method).

    Parameters
    ----------
    sample
        The labelled points. Both labels must occur.

    Returns
    -------
    BoundaryEstimate
        The estimate, in the unit of the coordinates.
    """
    local = min(sample.radius_holding(_LOCAL_COUNT), math.hypot(*sample.extent))
    pilot = _corrected_length(sample, local, rng, [])[0]
    smaller_part = min(sample.content, sample.frame_volume - sample.content)
    thickness = min(sample.dimensions * smaller_part / pilot if pilot else 0, float(sample.extent.min()))
    least = sample.radius_holding(_LEAST_IN_BALL)
    wanted = min(math.sqrt(local * thickness), _MOST_THICKNESS_SHARE * thickness)
    radii = max(wanted, least * _STEP ** (_WINDOW - 1)) / _STEP ** np.arange(_MOST_RADII)
    radii = radii[radii >= least * (1 - 1e-9)]

    halves = list(rng.integers(2, size=(_SPLITS, sample.n), dtype=bool))
    lengths = np.array([_corrected_length(sample, eps, rng, halves) for eps in radii])
    # By Steiner's formula, corners and edges make L(ε) fall linearly. In the plane nothing else changes it,
    # but on a smooth surface it rises as ε². In both cases, the correct fit is the one with the larger limit.
    fits = [
        _extrapolated(sample, radii, lengths, power) for power in ((1,) if sample.dimensions == 2 else (1, 2))
    ]
    estimates, swings = max(fits, key=lambda fit: fit[0][0])

    def stands(level: int) -> bool:
        gaps = np.abs(estimates[level:] - estimates[level])
        return bool(np.all(gaps <= _DISAGREEMENT * _root_mean_square(swings[level:] - swings[level])))

    level = next(filter(stands, range(len(estimates))))
    ran_out = 0 < level == len(estimates) - 1
    resolved = radii[level] <= _MOST_THICKNESS_SHARE * thickness and not ran_out
    run = slice(level, level + _WINDOW)
    allowance = _allowance(sample, radii[run], lengths[run, 0], thickness)
    error = math.hypot(_root_mean_square(swings[level]), allowance)
    if estimates[level] <= 0:
        # A few stray points have a tube but no length to extrapolate to, so skip the extrapolation.
        plain = float(lengths[level, 0])
        return BoundaryEstimate(plain, max(error, plain), radii[level], False)
    return BoundaryEstimate(float(estimates[level]), error, radii[level], resolved)


def _allowance(sample: Sample, radii: Floats, lengths: Floats, thickness: float) -> float:
    """Estimate the bias that remains because a sample shows no detail finer than its points' spacing.

    Corners and edges are blunted over about that spacing. The loss on curved parts is proportional to the
    spacing squared. The factors were measured on polygons, a cube, and balls of two to four dimensions.
    """
    spacing = sample.density ** (-1 / sample.dimensions)
    fall = max(0.0, (lengths[1] - lengths[0]) / (radii[0] - radii[1]))
    curved = 0.4 * (sample.dimensions - 1) * (spacing / max(thickness, spacing)) ** 2
    return float(1.5 * spacing * fall + curved * lengths[0])


def _extrapolated(sample: Sample, radii: Floats, lengths: Floats, power: int) -> tuple[Floats, Floats]:
    """Return the limit at ε = 0 for each run of radii, and its swings (see `_corrected_length`)."""
    whole, half = (_weights(sample, n, radii, power) for n in (sample.n, sample.n // 2))
    return whole @ lengths[:, 0], half @ lengths[:, 1:]


def _weights(sample: Sample, n: int, radii: Floats, power: int) -> Floats:
    """Return the weights that extrapolate lengths to ε = 0, with a row for each run of `_WINDOW` radii.

    The fit is L + c·ε^power + g·gap(ε). The last term models the gap between the two colours, which by chance
    is wider or narrower in this sample than expected. That gap causes nearly all of L_n's variance, and is
    common to all ε.
    """
    share = np.array([found_share(sample.dimensions, eps, n, sample.frame_volume) for eps in radii])
    terms = np.stack([np.ones_like(radii), (radii / radii[0]) ** power, 1 / share - 1], axis=1)
    weights = np.zeros((len(radii) - _WINDOW + 1, len(radii)))
    for first, row in enumerate(weights):
        run = slice(first, first + _WINDOW)
        row[run] = np.linalg.pinv(terms[run] * radii[run, None])[0] * radii[run]
    return weights


def _corrected_length(
    sample: Sample, eps: float, rng: np.random.Generator, halves: list[Bools]
) -> list[float]:
    """Return L_n corrected for sparse points, followed by one swing for each split in `halves`.

    A swing is the difference between the two halves' estimates, scaled to the size of the whole sample's
    random error.
    """
    dimensions = sample.dimensions
    depth = sure_depth(dimensions, eps, sample.density / 2)
    to_other = sample.to_other(2 * eps)
    matters = to_other <= 2 * eps
    # In either half, a deep point's neighbours would cover what it covers. So all splits share the deep
    # points, which are measured only once.
    deep = matters & (to_other > (depth + sample.radius_holding(1) if depth else np.inf))
    shallow, sure = matters & ~deep, sample.colours(deep)

    def divisor(n: int) -> float:
        return 2 * eps * found_share(dimensions, eps, n, sample.frame_volume)

    whole = sample.colours(shallow)
    mu = choose_gauge(sample.extent, eps, sample.density, whole, rng, sure=sure, fine=bool(halves))
    results = [mu(*whole) / divisor(sample.n)]
    if halves:
        # The halves are independent samples of n/2. The rim of T_n wanders by n^(-2/(d+1)), in scallops
        # n^(-1/(d+1)) wide, so the variance goes as n^(-(d+3)/(d+1)).
        scale = math.sqrt(2 ** (-(dimensions + 3) / (dimensions + 1)) / 2) / divisor(sample.n // 2)
        points, inside = sample.points[shallow], sample.inside[shallow]
        for half in (half[shallow] for half in halves):
            first, second = (mu(points[h & inside], points[h & ~inside]) for h in (half, ~half))
            results.append((first - second) * scale)
    return results


def _root_mean_square(swings: Floats) -> Floats:
    return np.sqrt(np.mean(swings**2, axis=-1))


def sample_warnings(sample: Sample) -> list[CodedWarning]:
    """Return the warnings that apply: points not uniform, a body at the frame's edge, and stray labels."""
    found = [_not_uniform(sample), _touches_edge(sample), _stray_labels(sample)]
    return [warning for warning in found if warning]


def is_crowded(warning: CodedWarning) -> bool:
    """Return whether a warning says that the points are denser in some places, which spoils every figure."""
    return warning.code == Code.not_uniform.name and warning != _TOO_EVEN


def _not_uniform(sample: Sample) -> CodedWarning | None:
    """Test uniformity by Pearson's χ² on ever finer grids, halving the cells along one axis at a time."""
    shares = np.minimum(sample.points / sample.extent, np.nextafter(1, 0))
    cell = np.zeros(sample.n, np.int64)
    regular = False
    for halving in range(int(np.log2(sample.n / _LEAST_IN_CELL))):
        depth, axis = divmod(halving, sample.dimensions)
        cell = 2 * cell + (shares[:, axis] * 2 ** (depth + 1)).astype(np.int64) % 2
        counts = np.bincount(cell, minlength=2 ** (halving + 1))
        chi_square, freedom = len(counts) * counts.var() / counts.mean(), len(counts) - 1
        if scipy.special.chdtrc(freedom, chi_square) < _FALSE_ALARM:
            return Code.not_uniform(
                f"The points are not uniform on the frame: of {len(counts):,} equal parts, one holds "
                f"{counts.min():,} and another {counts.max():,}. No size follows from such points. Give as "
                "--frame the box that they were drawn in, remove repeated points, or draw them again.",
            )
        # In a few large cells, exactly equal counts are not rare.
        regular |= freedom > 10 and scipy.special.chdtr(freedom, chi_square) < _FALSE_ALARM
    return _TOO_EVEN if regular else None


def _touches_edge(sample: Sample) -> CodedWarning | None:
    inner = sample.points[sample.inside]
    depth = np.minimum(sample.radius_holding(1), sample.extent / 100)
    if not (np.minimum(inner, sample.extent - inner) < depth).any():
        return None
    return Code.touches_edge(
        "The body reaches the edge of the frame. The edge is not counted as boundary, so the index is too "
        "low if the body goes on beyond it. Sample a larger frame, and check that inside is not reversed.",
    )


def _stray_labels(sample: Sample) -> CodedWarning | None:
    strays = sample.strays(_STRAY_NEIGHBOURS) if sample.has_boundary else 0
    if strays < 5 + sample.n / 20_000:
        return None
    return Code.stray_labels(
        f"{strays:,} points lie alone among points of the other label. They are mislabelled, or belong to "
        "parts too small for this sample. In both cases the boundary is unreliable. Check the labels.",
    )
