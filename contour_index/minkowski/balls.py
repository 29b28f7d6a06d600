"""Volumes of balls and their caps, and the fraction of the tube that a finite sample finds.

SciPy has the two special functions here, but loading it takes as long as the paper's whole table.
"""

import math

import numpy as np

from contour_index.core.arrays import Floats


def ball_volume(dimensions: int, radius: float = 1.0) -> float:
    """Return the volume of a ball, which is πr² in the plane."""
    return math.pi ** (dimensions / 2) / math.gamma(dimensions / 2 + 1) * radius**dimensions


def ball_index(dimensions: int) -> float:
    """Return the smallest possible contour index: 3.545 in 2 dimensions (a disc), and 4.836 in 3 (a ball)."""
    return dimensions * ball_volume(dimensions) ** (1 / dimensions)


def contour_index(boundary: float | None, content: float, dimensions: int) -> float | None:
    """Return length / √area, or surface / volume^(2/3).

    Parameters
    ----------
    boundary, content
        The boundary's length and the area, or the surface area and the volume, in the same unit of length.

    Returns
    -------
    float or None
        The index, which has no unit. It is None if the region is empty or `boundary` is None.
    """
    if boundary is None or content <= 0:
        return None
    return float(boundary / content ** ((dimensions - 1) / dimensions))


def cap_share(dimensions: int, distance: Floats) -> Floats:
    """Return the fraction of a ball of radius 1 that lies beyond a plane at a `distance` from its centre."""
    angle = np.arccos(distance)
    # The integral of sinᵈ up to that angle, and up to π, by the reduction formula.
    part, whole = (1 - distance, 2.0) if dimensions % 2 else (angle, math.pi)
    for d in range(2 + dimensions % 2, dimensions + 1, 2):
        part, whole = ((d - 1) * part - distance * np.sin(angle) ** (d - 1)) / d, (d - 1) * whole / d
    return np.maximum(part / whole, 0)


def at_least(needed: int, n: int, chance: Floats) -> Floats:
    """Return the probability that `needed` or more of n points land in a place, each with this `chance`."""
    chance, counts = np.clip(chance, 1e-300, 1 - 1e-16), np.arange(needed)[:, None]
    log_ways = np.cumsum(np.log([1, *((n - k) / (k + 1) for k in range(needed - 1))]))[:, None]
    return np.clip(
        1 - np.exp(log_ways + counts * np.log(chance) + (n - counts) * np.log1p(-chance)).sum(0), 0, 1
    )


def found_share(dimensions: int, eps: float, n: int, frame_volume: float, g1: int = 1, r1: int = 1) -> float:
    """Return the expected half-width of T_n beside a flat boundary, as a fraction of ε.

    A position near the boundary is in T_n only if the cap of its ball that lies across the boundary holds
    enough points of the other colour, and the rest of the ball holds enough of its own colour. Dividing L_n
    by this fraction removes the bias that the paper bounds by I_n (eq. 7).

    Parameters
    ----------
    eps, frame_volume
        The radius ε and the frame's area or volume, in the same unit of length.
    n
        The number of uniform points in the frame.
    g1, r1
        The numbers of green and red points that T_n requires within ε.

    Returns
    -------
    float
        A fraction from 0 to 1.

    Examples
    --------
    >>> round(found_share(2, 0.01, 100_000, 1.0), 2)
    0.87
    """
    if g1 + r1 > n:
        return 0.0
    # With dense points, the integrand changes only in a thin layer at a distance t = ε from the boundary, so
    # the integration nodes are concentrated there.
    root = (np.arange(400) + 0.5) / 400
    cap = cap_share(dimensions, 1 - root**3)
    ball = ball_volume(dimensions, eps) / frame_volume
    across, own = np.minimum(ball * cap, 1), np.minimum(ball * (1 - cap), 1)
    found = sum(at_least(a, n, across) * at_least(b, n, own) for a, b in ((g1, r1), (r1, g1)))
    return float(np.average(found / 2, weights=root**2))


def sure_depth(dimensions: int, eps: float, density: float, needed: int = 1) -> float | None:
    """Return how far a ball of radius ε must reach into a colour to hold `needed` points almost surely.

    The result is None if the points are so sparse that half a ball is not enough.
    """
    extra = needed - 1 + 3.5 * math.sqrt(needed - 1)
    in_ball = density * ball_volume(dimensions, eps)
    # Behind a flat boundary, 7 expected points leave a chance of e^-7 of missing the very rim of the tube.
    share = (7 + extra) / in_ball if in_ball else math.inf
    if share > 0.5:
        return None
    heights = np.linspace(0, 1, 2000) ** 3
    flat = eps * float(np.interp(share, cap_share(dimensions, 1 - heights), heights))
    # In a patch hardly wider than the depth, only half a ball of that radius is in reach.
    curved = (2 * (3 + extra) / (density * ball_volume(dimensions))) ** (1 / dimensions)
    return max(flat, curved)
