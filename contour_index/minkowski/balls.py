"""Balls, their caps, and the share of the tube that a finite sample finds."""

import math

import numpy as np
from scipy import special


def ball_volume(dimensions: int, radius: float = 1.0) -> float:
    """The measure of a ball: πr² in the plane."""
    return math.pi ** (dimensions / 2) / math.gamma(dimensions / 2 + 1) * radius**dimensions


def ball_index(dimensions: int) -> float:
    """The least possible contour index: 3.545 for a disc, 4.836 for a ball."""
    return dimensions * ball_volume(dimensions) ** (1 / dimensions)


def contour_index(boundary: float | None, content: float, dimensions: int) -> float | None:
    """Length / √area, or surface / volume^(2/3). None for an empty region."""
    if boundary is None or content <= 0:
        return None
    return float(boundary / content ** ((dimensions - 1) / dimensions))


def found_share(dimensions: int, eps: float, n: int, frame_volume: float, g1: int = 1, r1: int = 1) -> float:
    """The expected half-width of T_n beside a flat boundary, as a share of ε.

    A place at distance t from the boundary is in T_n only if the cap of its ball across the boundary holds
    enough points of the other colour, and the rest of the ball enough of its own. Dividing L_n by this share
    removes the bias that the paper bounds by I_n (eq. 7).

    Examples
    --------
    >>> round(found_share(2, 0.01, 100_000, 1.0), 2)
    0.87
    """
    if g1 + r1 > n:
        return 0.0
    # With dense points all the change is in a thin layer at t = ε, so the nodes crowd there.
    root = (np.arange(400) + 0.5) / 400
    # The share of a ball that lies beyond a plane at t/ε = 1 − root³ from its centre.
    cap = special.betainc((dimensions + 1) / 2, 0.5, 1 - (1 - root**3) ** 2) / 2
    ball = ball_volume(dimensions, eps) / frame_volume
    across, own = np.minimum(ball * cap, 1), np.minimum(ball * (1 - cap), 1)
    found = sum(
        special.bdtrc(a - 1, n, across) * special.bdtrc(b - 1, n, own) for a, b in ((g1, r1), (r1, g1))
    )
    return float(np.average(found / 2, weights=root**2))


def sure_depth(dimensions: int, eps: float, density: float, needed: int = 1) -> float | None:
    """How far a ball of radius ε must reach into a colour to be all but sure of `needed` of its points.

    None where the points are so sparse that half a ball is not enough.
    """
    extra = needed - 1 + 3.5 * math.sqrt(needed - 1)
    in_ball = density * ball_volume(dimensions, eps)
    # Behind a flat boundary, 7 expected points leave a chance of e^-7 at the very rim of the tube.
    share = (7 + extra) / in_ball if in_ball else math.inf
    if share > 0.5:
        return None
    flat = eps * (1 - math.sqrt(1 - special.betaincinv((dimensions + 1) / 2, 0.5, 2 * share)))
    # In a patch hardly wider than the depth, only half a ball of that radius is in reach.
    curved = (2 * (3 + extra) / (density * ball_volume(dimensions))) ** (1 / dimensions)
    return max(flat, curved)
