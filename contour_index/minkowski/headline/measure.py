"""The headline: the Minkowski estimate of a region's boundary, with its known biases removed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Bools, Floats
from contour_index.core.errors import InputError
from contour_index.core.warnings import CodedWarning
from contour_index.minkowski.balls import contour_index
from contour_index.minkowski.headline.checks import TOUCHES_EDGE, resolution_warnings
from contour_index.minkowski.headline.orientation import standard_view
from contour_index.minkowski.headline.polygon import trace
from contour_index.minkowski.headline.tube import curve_content, surface_content

EPS_SHARE = 0.01
LEAST_EPS_PX = 1.0


@dataclass(frozen=True)
class Measurement:
    """A region's size and shape, in the unit of its spacing.

    Attributes
    ----------
    boundary, content
        Length and area, or surface area and volume. The rims of holes count as boundary, but the image's edge
        does not.
    index
        boundary / content^((d − 1)/d), or None if there is no boundary.
    eps
        The radius of the widest tube that was measured.
    patches, holes
        The numbers of patches and holes. Pixels that touch at a corner are one patch. A gap that reaches the
        image's edge is not a hole.
    """

    boundary: float
    content: float
    index: float | None
    eps: float | None
    patches: int
    holes: int
    warnings: tuple[CodedWarning, ...]


def measure(inside: Bools, spacing: Sequence[float], field: Floats | None = None) -> Measurement:
    """Measure a region in a picture or a volume.

    Parameters
    ----------
    inside
        The region's mask, with two or three axes.
    spacing
        The pixel's side along each axis.
    field
        For a picture, a smooth array of the same shape that is positive exactly on `inside`. Its zero
        crossing places the boundary between pixel centres. Where it jumps, or if it is None, the mask's
        staircase is smoothed instead.

    Returns
    -------
    Measurement
        The sizes in the unit of `spacing`, with any warnings.

    Examples
    --------
    >>> rows, columns = np.ogrid[-150:150, -150:150]
    >>> round(measure(np.hypot(rows, columns) < 100.3, (1, 1)).index, 2)
    3.55
    """
    dimensions = inside.ndim
    if dimensions not in (2, 3):
        raise InputError(f"The mask has {dimensions} axes. Give a picture with 2 or a volume with 3.")
    if not inside.any():
        return Measurement(0.0, 0.0, None, None, 0, 0, ())
    pixel_volume, unit = math.prod(spacing), min(spacing)
    # The sides are rounded, so that floating-point error in the scale cannot change the result.
    inside, sides, field = standard_view(inside, [round(side / unit, 10) for side in spacing], field)
    pixels = float(np.count_nonzero(inside))
    warnings = [TOUCHES_EDGE] if _on_edge(inside).any() else []
    if pixels == inside.size:
        return Measurement(0.0, pixels * pixel_volume, None, None, 1, 0, tuple(warnings))

    size = (pixels * math.prod(sides)) ** (1 / dimensions)
    eps = max(EPS_SHARE * size, LEAST_EPS_PX * math.prod(sides) ** (1 / dimensions))
    if dimensions == 2:
        *vertices, pixels = trace(inside, field)
        starts, ends = (np.asarray(z.real * sides[0] + 1j * z.imag * sides[1], complex) for z in vertices)
        traced, from_tube = float(np.abs(ends - starts).sum()), curve_content(starts, ends, eps)
    else:
        # Imported here because it brings in scipy.sparse, which pictures never need.
        from contour_index.minkowski.headline.surface import facets

        centres, areas = facets(inside, sides)
        traced, from_tube = float(np.linalg.norm(areas, axis=1).sum()), surface_content(centres, areas, eps)
    # Where two parts of the boundary are about ε apart, linear extrapolation overshoots the limit of L(r).
    boundary = min(from_tube, traced) * unit ** (dimensions - 1)
    content = pixels * pixel_volume
    warnings += resolution_warnings(inside, sides, unresolved=1 - from_tube / traced)
    index = contour_index(boundary, content, dimensions)
    return Measurement(boundary, content, index, eps * unit, *_patches_and_holes(inside), tuple(warnings))


def _on_edge(array: np.ndarray) -> np.ndarray:
    return np.concatenate([array.take([0, -1], axis=axis).ravel() for axis in range(array.ndim)])


def _patches_and_holes(inside: Bools) -> tuple[int, int]:
    patches = ndimage.label(inside, np.ones((3,) * inside.ndim))[1]
    gaps, count = ndimage.label(~inside)
    return int(patches), int(count - np.count_nonzero(np.unique(_on_edge(gaps))))
