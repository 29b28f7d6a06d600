"""Warnings about masks on which the headline is less accurate than usual."""

from collections.abc import Sequence

import numpy as np

from contour_index.core.arrays import Bools
from contour_index.core.warnings import Code, CodedWarning

# The smallest region that the benchmark measures to within 1%, as the side of a square or cube of equal size.
LEAST_SIDE_PX = {2: 100, 3: 20}
_MOST_THIN_SHARE = 0.1
_MOST_UNRESOLVED_SHARE = 0.03
_MOST_SLICE_RATIO = 3.05
_LEAST_THICK_SLICES = 8

TOUCHES_EDGE = Code.touches_edge(
    "The region touches the edge of the image. The edge is not counted as boundary, so the index is too low "
    "if the region goes on beyond it. Use an image that shows all of it.",
)


def resolution_warnings(inside: Bools, sides: Sequence[float], unresolved: float) -> list[CodedWarning]:
    """Return a mask's warnings. `unresolved` is the fraction of its traced boundary that the tubes miss."""
    found = [_low_resolution(inside, unresolved), _thick_slices(inside, sides) if inside.ndim == 3 else None]
    return [warning for warning in found if warning]


def _low_resolution(inside: Bools, unresolved: float) -> CodedWarning | None:
    cell = "pixel" if inside.ndim == 2 else "voxel"
    count, least = np.count_nonzero(inside), LEAST_SIDE_PX[inside.ndim] ** inside.ndim
    if count < least:
        message = (
            f"The region's {cell} count is only {count:,}. Below {least:,} its boundary can be "
            "out by more than 1%. Use a closer or finer image if there is one."
        )
    elif (thin := _thin_share(inside)) > _MOST_THIN_SHARE:
        message = (
            f"{thin:.0%} of the boundary belongs to specks, strands or gaps at most two {cell}s wide, which "
            "cannot be measured well. Clean the mask if they are noise, or use a finer image."
        )
    elif unresolved > _MOST_UNRESOLVED_SHARE:
        message = (
            f"About {unresolved:.0%} of the boundary is detail finer than the headline's ε and is not "
            "counted. Check whether the specks and strands in the mask are real."
        )
    else:
        return None
    return Code.low_resolution(message)


def _thin_share(inside: Bools) -> float:
    """Return the fraction of boundary crossings that have another within two pixels along the same axis."""
    crossings = thin = 0
    for axis in range(inside.ndim):
        along = np.moveaxis(inside, axis, 0)
        changes = along[1:] != along[:-1]
        crowded = np.zeros_like(changes)
        for gap in (1, 2):
            crowded[gap:] |= changes[:-gap]
            crowded[:-gap] |= changes[gap:]
        crowded &= changes
        crossings += int(np.count_nonzero(changes))
        thin += int(np.count_nonzero(crowded))
    return thin / crossings


def _thick_slices(inside: Bools, sides: Sequence[float]) -> CodedWarning | None:
    ratio = max(sides) / min(sides)
    slices = np.count_nonzero(np.moveaxis(inside, int(np.argmax(sides)), 0).any(axis=(1, 2)))
    if ratio <= 1.5 or (ratio <= _MOST_SLICE_RATIO and slices >= _LEAST_THICK_SLICES):
        return None
    return Code.thick_slices(
        f"The slices are {ratio:.1f} times as thick as a voxel is wide, and the region lies in {slices} of "
        "them. The surface between slices is a guess, so compare the index only between similar scans.",
    )
