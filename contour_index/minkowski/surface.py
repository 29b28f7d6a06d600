"""The surface of a solid region, as a mesh of four-sided facets that runs between the voxel centres."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from contour_index.core.arrays import Bools, Floats, Ints

# Smoothing passes for cubic voxels. Thick slices make wide terraces, which need more.
_PASSES = 11
_MOST_PASSES = 40
# The true surface passes within half a voxel of each corner. The extra slack avoids needless creases.
_MOST_SHIFT = 0.6


def facets(inside: Bools, spacing: Sequence[float]) -> tuple[Floats, Floats]:
    """Return each facet's centre, and its normal scaled to its area, both of shape (k, 3).

    Faces on the image's edge are left out. The voxel faces are smoothed along the surface. Unlike blurring
    the mask, this cannot merge neighbouring parts or erase thin ones.
    """
    corners, quads = _voxel_faces(inside)
    # Where the surface meets the frame, it may slide along it but not leave it.
    free = (corners > 0) & (corners < inside.shape)
    ones = np.ones(quads.size)
    around = sparse.csr_array((ones, (quads.ravel(), np.arange(len(quads)).repeat(4))))
    links = sparse.csr_array((ones, (quads.ravel(), np.roll(quads, 1, axis=1).ravel())), (len(corners),) * 2)
    links = links + links.T
    mean = sparse.diags_array(1 / links.sum(axis=1)) @ links
    passes = min(round(_PASSES * (max(spacing) / min(spacing)) ** 0.7), _MOST_PASSES)

    def blurred(values: Floats, rate: Floats | float) -> Floats:
        for _ in range(passes):
            values = values + rate * (mean @ values - values)
        return values

    def held(places: Floats) -> Floats:
        return corners + np.clip(places - corners, -_MOST_SHIFT, _MOST_SHIFT)

    places = blurred(corners.astype(float), 0.7 * free)
    # Smoothing shrinks a body. To undo that, add back the smoothed residual, then again along the normal.
    places = held(places + blurred(corners - places, 0.7 * free))
    # A speck or a strand has collapsed by now, and takes its normals from the voxels' own faces.
    normal = around @ (_areas(places, quads) + 0.05 * _areas(corners, quads))
    normal /= np.maximum(np.linalg.norm(normal, axis=1, keepdims=True), 1e-9)
    shortfall = blurred(((corners - places) * normal).sum(axis=1), 0.7)
    places = held(places + free * normal * shortfall[:, None]) * np.array(spacing)
    return places[quads].mean(axis=1), _areas(places, quads)


def _areas(places: Floats | Ints, quads: Ints) -> Floats:
    a, b, c, d = (places[quads[:, k]] for k in range(4))
    return np.cross(c - a, d - b) / 2


def _voxel_faces(inside: Bools) -> tuple[Ints, Ints]:
    """Return the corners of all boundary faces, and each face's four corner indices, anticlockwise."""
    shape = tuple(size + 1 for size in inside.shape)
    strides = (shape[1] * shape[2], shape[2], 1)
    faces = []
    for axis in range(3):
        low = inside[(*[slice(None)] * axis, slice(None, -1))]
        high = inside[(*[slice(None)] * axis, slice(1, None))]
        voxel = np.unravel_index(np.flatnonzero(low != high), low.shape)
        u, v = strides[(axis + 1) % 3], strides[(axis + 2) % 3]
        rounds = np.where(low[voxel][:, None], [0, u, u + v, v], [0, v, u + v, u])
        faces.append((np.ravel_multi_index(voxel, shape) + strides[axis])[:, None] + rounds)
    numbers, quads = np.unique(np.concatenate(faces), return_inverse=True)
    return np.stack(np.unravel_index(numbers, shape), axis=1), quads.reshape(-1, 4)
