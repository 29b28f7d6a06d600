"""The headline for labelled points: L_n without its two biases, at an ε that is chosen from the points."""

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
# The smallest useful ball holds this many points on average.
_LEAST_IN_BALL = 3
# The wider of two radii is rejected if their estimates differ by more than this many standard errors.
_DISAGREEMENT = 3.3
# The sample's resolution is the radius of a ball that holds this many points on average.
_LOCAL_COUNT = 20
# The widest ε, as a fraction of the body's thickness. Thickness is d·volume/surface: for a ball, its radius.
_MOST_THICKNESS_SHARE = 0.3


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
