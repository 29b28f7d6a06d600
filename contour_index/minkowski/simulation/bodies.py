"""Bodies whose boundary and content are known exactly."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from contour_index.core.arrays import Bools, Floats

Frame = tuple[tuple[float, float], ...]
Membership = Callable[[Floats], Bools]


@dataclass(frozen=True)
class Body:
    """A membership function on points of shape (n, d), a frame around it, and its true measures."""

    contains: Membership
    frame: Frame
    boundary: float
    content: float


def _in_cubic(points: Floats) -> Bools:
    """Return which points are in the loop of the Tschirnhausen cubic with a = 1 (the paper's section 5)."""
    x, y = points.T
    return (x >= -8) & (27 * y**2 <= (1 - x) * (x + 8) ** 2)


def _in_ball(points: Floats) -> Bools:
    return (points**2).sum(axis=1) <= 1


def _in_square(points: Floats) -> Bools:
    return np.abs(points).max(axis=1) <= 1


def _in_torus(points: Floats) -> Bools:
    x, y, z = points.T
    return np.hypot(np.hypot(x, y) - 1, z) <= 0.4


BODIES = {
    "cubic": Body(_in_cubic, ((-9, 2), (-5.5, 5.5)), 12 * math.sqrt(3), 72 * math.sqrt(3) / 5),
    "disc": Body(_in_ball, ((-1.5, 1.5),) * 2, 2 * math.pi, math.pi),
    "square": Body(_in_square, ((-1.5, 1.5),) * 2, 8, 4),
    "ball": Body(_in_ball, ((-1.5, 1.5),) * 3, 4 * math.pi, 4 * math.pi / 3),
    "torus": Body(
        _in_torus, ((-1.8, 1.8), (-1.8, 1.8), (-0.8, 0.8)), 4 * math.pi**2 * 0.4, 2 * math.pi**2 * 0.4**2
    ),
}


def uniform_points(frame: Frame | Floats, n: int, rng: np.random.Generator) -> Floats:
    """Draw n independent uniform points in a frame.

    Parameters
    ----------
    frame
        The minimum and the maximum of each axis, shape (d, 2).

    Returns
    -------
    ndarray
        The coordinates, shape (n, d).
    """
    low, high = np.array(frame, float).T
    return low + rng.random((n, len(frame))) * (high - low)


def digitise(contains: Membership, frame: Frame, pixels: int) -> tuple[Bools, tuple[float, ...]]:
    """Return the mask of a body, with `pixels` pixels along each side of the frame, and its spacing."""
    spacing = tuple((high - low) / pixels for low, high in frame)
    axes = [low + (np.arange(pixels) + 0.5) * side for (low, _), side in zip(frame, spacing, strict=True)]
    centres = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    return contains(centres.reshape(-1, len(frame))).reshape(centres.shape[:-1]), spacing
