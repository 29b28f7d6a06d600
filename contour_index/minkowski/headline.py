"""The headline: the Minkowski estimate of a region's boundary, with its known biases removed."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from contour_index.core.arrays import Bools, Floats, window_around
from contour_index.core.errors import InputError
from contour_index.core.filters import labelled
from contour_index.core.warnings import Code, CodedWarning
from contour_index.minkowski.balls import contour_index
from contour_index.minkowski.polygon import trace
from contour_index.minkowski.tube import curve_content, surface_content

EPS_SHARE = 0.01
LEAST_EPS_PX = 1.0

Pose = tuple[tuple[int, ...], tuple[int, ...]]

# The smallest region that the benchmark measures to within 3%, as the side of a square or cube of equal size.
LEAST_SIDE_PX = {2: 50, 3: 20}
_MOST_THIN_SHARE = 0.1
_MOST_UNRESOLVED_SHARE = 0.03
_MOST_SLICE_RATIO = 3.05
_LEAST_THICK_SLICES = 8

TOUCHES_EDGE = Code.touches_edge(
    "The region touches the edge of the image. The edge is not counted as boundary, so the index is too low "
    "if the region goes on beyond it. Use an image that shows all of it.",
)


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
    inside, sides, field = _standard_view(inside, [round(side / unit, 10) for side in spacing], field)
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
        from contour_index.minkowski.surface import facets

        centres, areas = facets(inside, sides)
        traced, from_tube = float(np.linalg.norm(areas, axis=1).sum()), surface_content(centres, areas, eps)
    # Where two parts of the boundary are about ε apart, linear extrapolation overshoots the limit of L(r).
    boundary = min(from_tube, traced) * unit ** (dimensions - 1)
    content = pixels * pixel_volume
    warnings += _resolution_warnings(inside, sides, unresolved=1 - from_tube / traced)
    index = contour_index(boundary, content, dimensions)
    return Measurement(boundary, content, index, eps * unit, *_patches_and_holes(inside), tuple(warnings))


def _on_edge(array: np.ndarray) -> np.ndarray:
    return np.concatenate([array.take([0, -1], axis=axis).ravel() for axis in range(array.ndim)])


def _patches_and_holes(inside: Bools) -> tuple[int, int]:
    patches = labelled(inside, diagonal=True)[1]
    gaps, count = labelled(~inside)
    return int(patches), int(count - np.count_nonzero(np.unique(_on_edge(gaps))))


def _standard_view(
    inside: Bools, spacing: Sequence[float], field: Floats | None
) -> tuple[Bools, tuple[float, ...], Floats | None]:
    """Crop a non-empty region, and choose one of its flips and quarter turns from its content alone."""
    axes, window = range(inside.ndim), window_around(inside)
    inside, field = inside[window], None if field is None else field[window]
    profiles = [inside.sum(axis=tuple(set(axes) - {axis}), dtype=np.uint32) for axis in axes]

    def by_profile(pose: Pose) -> list[tuple[float, bytes]]:
        return [(spacing[a], profiles[a][::s].tobytes()) for a, s in zip(*pose, strict=True)]

    poses = list(
        itertools.product(itertools.permutations(axes), itertools.product((1, -1), repeat=inside.ndim))
    )
    least = min(map(by_profile, poses))
    poses = [pose for pose in poses if by_profile(pose) == least]
    pose = poses[0]
    if len(poses) > 1:
        pose = min(
            poses,
            key=lambda pose: (
                np.packbits(_posed(inside, pose)).tobytes(),
                b"" if field is None else _posed(field, pose).tobytes(),
            ),
        )
    return (
        np.ascontiguousarray(_posed(inside, pose)),
        tuple(spacing[axis] for axis in pose[0]),
        None if field is None else _posed(field, pose),
    )


def _posed(array: np.ndarray, pose: Pose) -> np.ndarray:
    order, directions = pose
    return array.transpose(order)[tuple(slice(None, None, direction) for direction in directions)]


def _resolution_warnings(inside: Bools, sides: Sequence[float], unresolved: float) -> list[CodedWarning]:
    """Return a mask's warnings. `unresolved` is the fraction of its traced boundary that the tubes miss."""
    found = [_low_resolution(inside, unresolved), _thick_slices(inside, sides) if inside.ndim == 3 else None]
    return [warning for warning in found if warning]


def _low_resolution(inside: Bools, unresolved: float) -> CodedWarning | None:
    cell = "pixel" if inside.ndim == 2 else "voxel"
    count, least = np.count_nonzero(inside), LEAST_SIDE_PX[inside.ndim] ** inside.ndim
    if count < least:
        message = (
            f"The region's {cell} count is only {count:,}. Below {least:,} its boundary can be "
            "out by more than 3%. Use a closer or finer image if there is one."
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
    return Code.low_resolution(
        f"The slices are {ratio:.1f} times as thick as a voxel is wide, and the region lies in {slices} of "
        "them. The surface between slices is a guess, so compare the index only between similar scans.",
    )
