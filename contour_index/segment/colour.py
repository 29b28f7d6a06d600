"""CIELAB colours, and what stays the same in them when the light changes."""

import numpy as np

from contour_index.arrays import Bytes, Floats

_LEVELS = np.arange(256) / 255
# The sRGB curve and primaries (IEC 61966-2-1), each row divided by the D65 white.
_LINEAR = np.where(_LEVELS > 0.04045, ((_LEVELS + 0.055) / 1.055) ** 2.4, _LEVELS / 12.92).astype(np.float32)
_PRIMARIES = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
_TO_XYZ = (_PRIMARIES / _PRIMARIES.sum(axis=1, keepdims=True)).astype(np.float32)
_TO_LAB = np.array([[0, 116, 0], [500, -500, 0], [0, 200, -200]], np.float32)
_FROM_XYZ, _FROM_LAB = np.linalg.inv(_TO_XYZ), np.linalg.inv(_TO_LAB)

# Dimming the light multiplies (L* + 16, a*, b*) by one factor, so shades of a colour lie on a ray from here.
BLACK_POINT = np.array([-16, 0, 0], np.float32)


def to_lab(rgb: Bytes) -> Floats:
    """CIELAB for sRGB colours of shape (..., 3). Several times as fast as scikit-image's general version."""
    xyz = np.take(_LINEAR, rgb.reshape(-1, 3)) @ _TO_XYZ.T
    curved = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + np.float32(16 / 116))
    return (curved @ _TO_LAB.T + BLACK_POINT).reshape(rgb.shape)


def blends(first: Floats, second: Floats, steps: int = 24) -> Floats:
    """The colours that blur makes between two CIELAB colours. They lie on a line in RGB, and a curve here."""
    curved = (np.stack([first, second]) - BLACK_POINT) @ _FROM_LAB.T
    xyz = np.where(curved > 6 / 29, curved**3, (curved - 16 / 116) / 7.787)
    ends = np.interp(xyz @ _FROM_XYZ.T, _LINEAR, np.arange(256))
    return to_lab(np.linspace(ends[0], ends[1], steps).round().astype(np.uint8))


def chroma(lab: Floats) -> Floats:
    """Distance from grey."""
    return np.sqrt(lab[..., 1] ** 2 + lab[..., 2] ** 2)


def redness(lab: Floats) -> Floats:
    """a* with shading divided out: about 0.9 for stained muscle and below 0.2 for an infarct."""
    return lab[..., 1] / (lab[..., 0] + 16)


def yellowness(lab: Floats) -> Floats:
    """b* with shading divided out: negative for Evans blue."""
    return lab[..., 2] / (lab[..., 0] + 16)


def squared_length(vectors: Floats) -> Floats:
    """Squared length along the last axis."""
    return np.einsum("...k,...k->...", vectors, vectors)
