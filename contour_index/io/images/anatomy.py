"""The position of a volume in the scanner's space, and the placing of one volume on another's grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from contour_index.core.arrays import Bools, Floats
from contour_index.core.warnings import Code, CodedWarning

# Headers store positions in single precision, so grids may differ by this much and still coincide.
_SLACK_VOXELS = 0.05
_SHEAR_TOLERANCE = 0.01


@dataclass(frozen=True, eq=False)
class Position:
    """The position and orientation of a voxel grid in the body.

    Attributes
    ----------
    affine
        (4, 4) matrix that maps the voxel indices x, y, z to right, anterior, superior, in units of `unit_mm`.
    space_code
        NIfTI's code for the coordinate space. 1 is the scanner's space.
    """

    affine: Floats
    unit_mm: float = 1.0
    space_code: int = 1

    @property
    def is_nominal(self) -> bool:
        """Whether this is the default that scripts write: no rotation, no flip and no offset."""
        steps = np.diag(self.affine)
        return bool((steps > 0).all() and np.array_equal(self.affine, np.diag(steps)))

    def moved(self, x: int, y: int, z: int) -> "Position":
        """Return the position of a grid that begins at this grid's voxel x, y, z."""
        shift = np.eye(4)
        shift[:3, 3] = x, y, z
        return replace(self, affine=self.affine @ shift)


def usable_position(affine: Floats, unit_mm: float = 1.0, space_code: int = 1) -> Position | None:
    is_usable = np.isfinite(affine).all() and np.linalg.matrix_rank(affine[:3, :3]) == 3
    return Position(affine, unit_mm, space_code) if is_usable else None


def on_grid(inside: Bools, own: Position, target: Position, shape: tuple[int, ...]) -> Bools | None:
    """Flip, transpose and shift a mask onto another voxel grid, without resampling it.

    Parameters
    ----------
    inside
        (slices, rows, columns) boolean mask.
    own, target
        The positions of the mask's grid and of the target grid.
    shape
        The slices, rows and columns of the target grid.

    Returns
    -------
    ndarray or None
        A boolean mask of `shape`. None if the grids do not overlap, or their voxels do not coincide.
    """
    to_mm = np.diag([own.unit_mm / target.unit_mm] * 3 + [1])
    mapping = (np.linalg.inv(target.affine) @ to_mm @ own.affine)[:3]
    whole = np.rint(mapping)
    turn, offsets = whole[::-1, 2::-1], whole[::-1, 3]
    drift = np.abs(mapping - whole) @ [*(side - 1 for side in inside.shape[::-1]), 1]
    if drift.max() > _SLACK_VOXELS or not np.array_equal(turn @ turn.T, np.eye(3)):
        return None
    turned = inside.transpose(np.abs(turn).argmax(axis=1))
    is_flipped = turn.sum(axis=1) < 0
    turned = np.flip(turned, tuple(np.flatnonzero(is_flipped)))
    first = (offsets - is_flipped * (np.array(turned.shape) - 1)).astype(int)
    start, stop = np.maximum(first, 0), np.minimum(first + turned.shape, shape)
    if (start >= stop).any():
        return None
    placed = np.zeros(shape, bool)
    placed[tuple(map(slice, start, stop))] = turned[tuple(map(slice, start - first, stop - first))]
    return placed


def without_shear(name: str, directions: Floats) -> tuple[Floats, tuple[CodedWarning, ...]]:
    """Return a spacing that gives the true voxel volume, and a warning if the grid is sheared.

    Each row of `directions` is the step from one voxel to the next along an axis.
    """
    steps = np.linalg.norm(directions, axis=1)
    # Tilted slices lie closer together than the length of the step between them.
    heights = np.abs(np.diag(np.linalg.qr(directions.T)[1]))
    if np.allclose(heights, steps, rtol=_SHEAR_TOLERANCE, atol=0):
        return steps, ()
    message = (
        f"{name} has axes that are not at right angles. Its size is right, but its shape was measured as if "
        "they were. Resample it to a square grid."
    )
    return heights, (Code.grid_sheared(message),)


def thin_axis_last(sides: Sequence[int]) -> list[int]:
    """Return the order of three axes, with the axis of length 1 moved last if there is exactly one."""
    return sorted(range(3), key=lambda axis: sides[axis] == 1) if list(sides).count(1) == 1 else [0, 1, 2]
