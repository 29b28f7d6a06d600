"""The three exhaustive methods that the paper compares its estimator with, in section 5.2 (g) and (h)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from contour_index.core.arrays import Bools
from contour_index.minkowski.balls import contour_index
from contour_index.minkowski.equations import length

PIXEL_SIDES = "pixel sides"
BOUNDARY_PIXELS = "boundary pixels"
ALL_PIXELS = "all pixels"

_TILE_PIXELS = 2_000_000


@dataclass(frozen=True)
class ExhaustiveRow:
    """The result of one exhaustive method. Only "all pixels" has an ε."""

    method: str
    eps: float | None
    length: float
    index: float | None


def comparisons(inside: Bools, spacing: Sequence[float], radii: Sequence[float]) -> tuple[ExhaustiveRow, ...]:
    """Measure the boundary from every pixel, in three ways that are known to be biased.

    "pixel sides" adds up the sides between inside and outside pixels. "boundary pixels" divides the area of
    the pixels that have such a side by two pixel widths. "all pixels" is L_n with every pixel centre as a
    sample point.

    Parameters
    ----------
    inside
        The region's mask, in any number of dimensions.
    spacing
        The pixel's side along each axis.
    radii
        The values of ε for "all pixels", in the unit of `spacing`.

    Returns
    -------
    tuple of ExhaustiveRow
        "pixel sides", "boundary pixels", and then "all pixels" for each radius, in the unit of `spacing`.
    """
    pixel_volume = math.prod(spacing)
    content = np.count_nonzero(inside) * pixel_volume
    sides = 0.0
    on_boundary = np.zeros_like(inside)
    for axis, side in enumerate(spacing):
        along, marked = np.moveaxis(inside, axis, 0), np.moveaxis(on_boundary, axis, 0)
        unlike = along[1:] != along[:-1]
        sides += np.count_nonzero(unlike) * pixel_volume / side
        marked[1:] |= unlike
        marked[:-1] |= unlike
    pixel_width = pixel_volume ** (1 / inside.ndim)

    def row(method: str, eps: float | None, measure: float) -> ExhaustiveRow:
        index = contour_index(measure if sides else None, content, inside.ndim)
        return ExhaustiveRow(method, eps, float(measure), index)

    tubes = zip(radii, _tube_pixels(inside, spacing, radii), strict=True)
    return (
        row(PIXEL_SIDES, None, sides),
        row(BOUNDARY_PIXELS, None, length(int(np.count_nonzero(on_boundary)) * pixel_volume, pixel_width)),
        *(row(ALL_PIXELS, eps, length(count * pixel_volume, eps)) for eps, count in tubes),
    )


def _tube_pixels(inside: Bools, spacing: Sequence[float], radii: Sequence[float]) -> list[int]:
    """Count, for each radius, the pixel centres that have a centre of the other colour within it."""
    counts = [0] * len(radii)
    if not radii or not inside.any() or inside.all():
        return counts
    reach_px = [math.ceil(max(radii) / side) for side in spacing]
    box = scipy.ndimage.find_objects(inside.view(np.uint8))[0]
    inside = inside[tuple(slice(max(s.start - r, 0), s.stop + r) for s, r in zip(box, reach_px, strict=True))]
    # A distance transform takes about 50 bytes a pixel, so a large image goes through it in slabs.
    rows = max(_TILE_PIXELS // inside[0].size, 2 * reach_px[0])
    for first in range(0, len(inside), rows):
        start = max(first - reach_px[0], 0)
        slab, own = inside[start : first + rows + reach_px[0]], slice(first - start, first - start + rows)
        if not slab.any() or slab.all():
            continue
        for colour in (slab, ~slab):
            distance = scipy.ndimage.distance_transform_edt(colour, sampling=spacing)[own][colour[own]]
            for position, eps in enumerate(radii):
                counts[position] += int(np.count_nonzero(distance <= eps * (1 + 1e-12)))
    return counts
