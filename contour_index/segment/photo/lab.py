"""Conversions between sRGB, linear light and CIELAB."""

import numpy as np

from contour_index.core.arrays import Bytes, Floats

_LEVELS = np.arange(256) / 255
# The sRGB curve and primaries (IEC 61966-2-1), each row divided by the D65 white.
_LINEAR = np.where(_LEVELS > 0.04045, ((_LEVELS + 0.055) / 1.055) ** 2.4, _LEVELS / 12.92).astype(np.float32)
_PRIMARIES = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
_TO_XYZ = (_PRIMARIES / _PRIMARIES.sum(axis=1, keepdims=True)).astype(np.float32)
_TO_LAB = np.array([[0, 116, 0], [500, -500, 0], [0, 200, -200]], np.float32)
_FROM_XYZ, _FROM_LAB = np.linalg.inv(_TO_XYZ), np.linalg.inv(_TO_LAB)
# CIE 1976: a cube root, which becomes a straight line near black.
_KNEE, _SLOPE, _OFFSET = np.float32(6 / 29), np.float32(841 / 108), np.float32(4 / 29)
_BLACK_POINT = np.array([-16, 0, 0], np.float32)
# The exponent that approximates the sRGB curve, for converting a gain between sRGB levels and linear light.
GAMMA = 2.2


def to_linear(rgb: Bytes) -> Floats:
    """Convert 8-bit sRGB colours of shape (..., 3) to linear light."""
    return np.take(_LINEAR, rgb)


def linear_to_lab(linear: Floats) -> Floats:
    """Convert linear light to CIELAB, several times as fast as scikit-image's general version."""
    xyz = linear.reshape(-1, 3) @ _TO_XYZ.T
    # On most processors NumPy's cube root is several times slower than these two functions together.
    roots = np.exp(np.log(np.maximum(xyz, _KNEE**3)) / 3)
    curved = roots + _SLOPE * np.minimum(xyz - _KNEE**3, 0)
    return (curved @ _TO_LAB.T + _BLACK_POINT).reshape(linear.shape)


def lab_to_linear(lab: Floats) -> Floats:
    """Convert CIELAB to linear light."""
    curved = (lab.reshape(-1, 3) - _BLACK_POINT) @ _FROM_LAB.T
    xyz = np.where(curved > _KNEE, curved * curved * curved, (curved - _OFFSET) / _SLOPE)
    return (xyz @ _FROM_XYZ.T).reshape(lab.shape)


def to_lab(rgb: Bytes) -> Floats:
    """Convert 8-bit sRGB colours of shape (..., 3) to CIELAB."""
    return linear_to_lab(to_linear(rgb))


def chroma(lab: Floats) -> Floats:
    """Return the chroma, or distance from grey, of CIELAB colours of shape (..., 3)."""
    return np.sqrt(lab[..., 1] ** 2 + lab[..., 2] ** 2)


def squared_length(vectors: Floats) -> Floats:
    """Return the squared length along the last axis."""
    return np.einsum("...k,...k->...", vectors, vectors)
