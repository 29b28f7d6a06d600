"""Volumes of balls and their caps, and the fraction of the tube that a finite sample finds."""

import math

import numpy as np
from scipy import special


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
    # The fraction of a ball that lies beyond a plane at t/ε = 1 − root³ from its centre.
    cap = special.betainc((dimensions + 1) / 2, 0.5, 1 - (1 - root**3) ** 2) / 2
    ball = ball_volume(dimensions, eps) / frame_volume
    across, own = np.minimum(ball * cap, 1), np.minimum(ball * (1 - cap), 1)
    found = sum(
        special.bdtrc(a - 1, n, across) * special.bdtrc(b - 1, n, own) for a, b in ((g1, r1), (r1, g1))
    )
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
    flat = eps * (1 - math.sqrt(1 - special.betaincinv((dimensions + 1) / 2, 0.5, 2 * share)))
    # In a patch hardly wider than the depth, only half a ball of that radius is in reach.
    curved = (2 * (3 + extra) / (density * ball_volume(dimensions))) ** (1 / dimensions)
    return max(flat, curved)
