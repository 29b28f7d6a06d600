"""The headline for labelled points: L_n without its two biases, at an ε that the points choose."""

import math
from dataclasses import dataclass

import numpy as np

from contour_index.core.arrays import Bools, Floats
from contour_index.minkowski.balls import found_share, sure_depth
from contour_index.minkowski.gauges import choose_gauge
from contour_index.minkowski.points.sample import Sample

_SPLITS = 24
_STEP = math.sqrt(2)
_WINDOW = 4
_MOST_RADII = 10
# Points in the smallest ball that is worth measuring with.
_LEAST_IN_BALL = 3
# How many standard errors apart two radii's estimates must be for the wider to be given up.
_DISAGREEMENT = 3.3
# Points in the ball whose radius stands for the sample's own resolution.
_LOCAL_COUNT = 20
# The widest ε as a share of the body's thickness, d·volume/surface, which for a ball is its radius.
_MOST_THICKNESS_SHARE = 0.3


@dataclass(frozen=True)
class BoundaryEstimate:
    """A length or surface, its standard error, and the widest ε behind it.

    `resolved` is False where the points are too sparse for the body's detail.
    """

    boundary: float
    standard_error: float
    eps: float
    resolved: bool


def estimate_boundary(sample: Sample, rng: np.random.Generator) -> BoundaryEstimate:
    """The Minkowski content of a sample that has both labels, with the paper's two biases removed.

    L_n at each ε is divided by the share of the tube that so many points find, and extrapolated to 0 from
    four radii. The widest starts between the points' spacing and the body's thickness, so it shrinks at the
    paper's rate n^(-1/2d), and is narrowed for as long as that shows more boundary (Lepski's method).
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
    # but a smooth surface's rises as ε². Either way, the fit that suits it gives the greater limit.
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
        # A few stray points have a tube but no length to extrapolate to. The plain estimate is all there is.
        plain = float(lengths[level, 0])
        return BoundaryEstimate(plain, max(error, plain), radii[level], False)
    return BoundaryEstimate(float(estimates[level]), error, radii[level], resolved)


def _allowance(sample: Sample, radii: Floats, lengths: Floats, thickness: float) -> float:
    """The size of the bias that remains, since no sample shows detail finer than its points' spacing.

    Corners and edges are blunted over about that spacing, and curved parts lose its square. The factors were
    measured on polygons, a cube and balls of two to four dimensions.
    """
    spacing = sample.density ** (-1 / sample.dimensions)
    fall = max(0.0, (lengths[1] - lengths[0]) / (radii[0] - radii[1]))
    curved = 0.4 * (sample.dimensions - 1) * (spacing / max(thickness, spacing)) ** 2
    return float(1.5 * spacing * fall + curved * lengths[0])


def _extrapolated(sample: Sample, radii: Floats, lengths: Floats, power: int) -> tuple[Floats, Floats]:
    """The limit at ε = 0 for each run of radii, and its swings, which come from samples of half the size."""
    whole, half = (_weights(sample, n, radii, power) for n in (sample.n, sample.n // 2))
    return whole @ lengths[:, 0], half @ lengths[:, 1:]


def _weights(sample: Sample, n: int, radii: Floats, power: int) -> Floats:
    """A row for each run of `_WINDOW` radii: the weights that take their lengths to ε = 0.

    The fit is L + c·ε^power + g·gap(ε). The last term is the chance by which this sample leaves more or less
    room between its two colours than is expected. It is nearly all of L_n's variance, and all ε share it.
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
    """L_n over its expected share, then for each split in `halves` a swing as large as its sampling error."""
    dimensions = sample.dimensions
    depth = sure_depth(dimensions, eps, sample.density / 2)
    to_other = sample.to_other(2 * eps)
    matters = to_other <= 2 * eps
    # What a deep point covers, its neighbours in either half would cover too. One drawing serves all.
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
