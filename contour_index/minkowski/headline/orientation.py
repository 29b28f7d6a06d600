"""A standard crop and orientation, so that moving or turning a region does not change its result at all."""

import itertools
from collections.abc import Sequence

import numpy as np

from contour_index.core.arrays import Bools, Floats, window_around

Pose = tuple[tuple[int, ...], tuple[int, ...]]


def standard_view(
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
