"""Random fields and colours, and the layers that a drawing is painted in.

The ranges in this folder are not measurements. Each is meant to be wider than what a lab would see.
"""

import colorsys
from functools import cache

import numpy as np

from contour_index.core.arrays import Floats


class Dice:
    """The random choices of one drawing."""

    def __init__(self, *seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def between(self, low: float, high: float) -> float:
        return float(self.rng.uniform(low, high))

    def scale(self, low: float, high: float) -> float:
        """Uniform in the logarithm."""
        return low * (high / low) ** self.between(0, 1)

    def chance(self, probability: float) -> bool:
        return self.between(0, 1) < probability

    def count(self, least: int, most: int) -> int:
        return int(self.rng.integers(least, most + 1))

    def pick(self, **weights: float) -> str:
        shares = np.array(list(weights.values()))
        return str(self.rng.choice(list(weights), p=shares / shares.sum()))

    def colour(
        self, hue: tuple[float, float], saturation: tuple[float, float], value: tuple[float, float]
    ) -> Floats:
        """An RGB colour from 0 to 1. The hue is in degrees."""
        hsv = self.between(*hue) / 360 % 1, self.between(*saturation), self.between(*value)
        return np.array(colorsys.hsv_to_rgb(*hsv), np.float32)

    def any_colour(self) -> Floats:
        return self.colour((0, 360), (0, 1), (0.05, 1))

    def noise(self, side: int, grain_px: float) -> Floats:
        """A smooth field of SD 1, whose bumps are about `grain_px` wide."""
        spread = _interpolation(side, int(np.clip(side / grain_px, 1, side)) + 2)
        return spread @ self.rng.standard_normal((spread.shape[1],) * 2, np.float32) @ spread.T

    def around(self, angle: Floats, bumps: int) -> Floats:
        """A smooth periodic function of `angle`, of SD 1."""
        spectrum = np.zeros(257, complex)
        spectrum[1 : bumps + 1] = self.rng.normal(size=(bumps, 2)) @ (1, 1j)
        wave = np.fft.irfft(spectrum)
        return (wave / wave.std()).astype(np.float32)[(angle * (256 / np.pi)).astype(int) % 512]


@cache
def _interpolation(side: int, knots: int) -> Floats:
    offsets = np.linspace(0.5, knots - 1.5, side)[:, None] - np.arange(knots)
    weights = np.exp(-((offsets / 0.8) ** 2))
    return (weights / np.linalg.norm(weights, axis=1, keepdims=True)).astype(np.float32)


def ramp(depth: Floats, width: float) -> Floats:
    """0 well outside and 1 well inside a shape, given the signed `depth` into it."""
    return np.clip(0.5 + depth / np.float32(width), 0, 1)


def flat(colour: Floats) -> Floats:
    """A colour, shaped to combine with planes of shape (3, rows, columns)."""
    return np.asarray(colour, np.float32)[:, None, None]


def over(under: Floats, paint: Floats | np.float32, cover: Floats | np.float32) -> Floats:
    return under + (paint - under) * cover
