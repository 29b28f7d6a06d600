"""The boundary of a solid region as a net of four-sided facets that runs between the voxel centres."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from contour_index.arrays import Bools, Floats, Ints

PASSES = 12


def facets(inside: Bools, spacing: Sequence[float]) -> tuple[Floats, Floats]:
    """Each facet's middle and its normal scaled to its area, shape (k, 3). The frame's faces are left out."""
    corners, quads = _voxel_faces(inside)
    free = (corners > 0) & (corners < inside.shape)
    sides = np.array(spacing)
    links = sparse.coo_array(
        (np.ones(quads.size), (quads.ravel(), np.roll(quads, 1, axis=1).ravel())), shape=(len(corners),) * 2
    ).tocsr()
    links = links + links.T
    mean = sparse.diags_array(1 / links.sum(axis=1)) @ links

    def blurred(values: Floats) -> Floats:
        for _ in range(round(PASSES * sides.max() / sides.min())):
            values = values + 0.7 * free * (mean @ values - values)
        return values

    places = blurred(corners.astype(float))
    places += blurred(corners - places)
    places = (corners + np.clip(places - corners, -0.5, 0.5)) * sides
    a, b, c, d = (places[quads[:, k]] for k in range(4))
    return (a + b + c + d) / 4, np.cross(c - a, d - b) / 2


def _voxel_faces(inside: Bools) -> tuple[Ints, Ints]:
    """The corners of the faces between inside and outside voxels, and each face's four, anticlockwise."""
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
