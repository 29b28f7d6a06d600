"""The Minkowski content of a traced boundary, computed from the area or volume of the tubes around it."""

import math

import numpy as np

from contour_index.core.arrays import Floats
from contour_index.minkowski.polygon import Places

_CHUNK = 4096
_DISTANCE_BITS = 20


def extrapolation_weight(square: Floats) -> Floats:
    """Return the weight of a position at distance u·ε from the boundary, given `square` = u² ≤ 1.

    The integral of this weight over the tube is ε times the length. The tube of radius r measures 2rL − cr²,
    where c comes from corners (the paper's section 3.2). For u from 0 to 1, the weight integrates to ½ and u
    times the weight to 0, so it extrapolates L(r), r ≤ ε, linearly to r = 0. It falls smoothly to zero, so a
    coarse grid can integrate it.
    """
    fade = 1 - square
    return 315 / 128 * fade * fade * fade * (1 - 5 * square)


def curve_content(starts: Places, ends: Places, eps: float) -> float:
    """Return the length of a set of short segments, extrapolated from its tubes of radius up to ε."""
    reach = 3.5
    step = eps / reach
    # The grid is rotated, so that it does not align with horizontal, vertical or diagonal edges.
    turn = np.exp(0.5j * (math.sqrt(5) - 1)) / step
    middles, halves = (starts + ends) * (turn / 2), (ends - starts) * (turn / 2)
    # Every segment is given as many nodes as the longest needs, so the long ones are cut up.
    pieces = (np.abs(halves) / 1.5).astype(int) + 1
    position = 2 * (np.arange(pieces.sum()) - (pieces.cumsum() - pieces).repeat(pieces)) + 1
    first_ends, halves = (middles - halves).repeat(pieces), (halves / pieces).repeat(pieces)
    middles = first_ends + position * halves
    order = np.argsort(middles.real)
    middles, halves = middles[order], halves[order]
    margin = reach + float(np.abs(halves).max())
    middles -= complex(middles.real.min(), middles.imag.min()) - (margin + 1) * (1 + 1j)
    width = int(middles.imag.max() + margin) + 2
    total = 0.0
    open_keys = np.empty(0, np.int64)
    for first in range(0, len(middles), _CHUNK):
        chunk = slice(first, first + _CHUNK)
        keys = np.concatenate([open_keys, _stamp(middles[chunk], halves[chunk], reach, width)])
        keys.sort()
        # A key is a node's number followed by a distance, so each node's first key is its least distance.
        keys = keys[np.diff(keys >> _DISTANCE_BITS, prepend=-1) > 0]
        done = len(keys)
        if first + _CHUNK < len(middles):
            first_open_row = int(middles[first + _CHUNK].real - margin)
            done = int(np.searchsorted(keys, first_open_row * width << _DISTANCE_BITS))
        square = (keys[:done] % 2**_DISTANCE_BITS + 0.5) / 2**_DISTANCE_BITS
        total += float(extrapolation_weight(square).sum())
        open_keys = keys[done:]
    return total * step**2 / eps


def _stamp(middles: Places, halves: Places, reach: float, width: int) -> np.ndarray:
    """Return a sort key, of node number and distance, for each grid node within `reach` of each segment."""
    half_length = np.abs(halves)
    margin = reach + float(half_length.max())
    direction = np.exp(1j * np.angle(halves))
    row, column = np.ceil(middles.real - margin), np.ceil(middles.imag - margin)
    offsets = np.arange(math.ceil(2 * margin), dtype=np.float32)
    down = (row - middles.real).astype(np.float32) + offsets[:, None, None]
    right = (column - middles.imag).astype(np.float32) + offsets[:, None]
    cos, sin = direction.real.astype(np.float32), direction.imag.astype(np.float32)
    along = np.maximum(np.abs(down * cos + right * sin) - half_length.astype(np.float32), 0)
    across = right * cos - down * sin
    square = (along * along + across * across) * np.float32(2**_DISTANCE_BITS / reach**2)
    whole = offsets.astype(np.int64)
    nodes = (row * width + column).astype(np.int64) + (whole[:, None] * width + whole)[..., None]
    near = square < 2**_DISTANCE_BITS
    return nodes[near] << _DISTANCE_BITS | square[near].astype(np.int64)


def surface_content(centres: Floats, areas: Floats, eps: float) -> float:
    """Return the area of a set of small flat facets, extrapolated from its tubes of radius up to ε.

    Parameters
    ----------
    centres, areas
        Each facet's centre, and its normal scaled to its area, both of shape (k, 3).
    """
    # Imported here because plane regions never need it, and it would add a fifth to their start-up.
    from scipy.spatial import KDTree

    step = eps / 2
    turn = np.linalg.qr(np.array([[2, 3, 5], [13, 7, 11], [19, 53, 17]]) ** 0.5)[0]
    size = np.linalg.norm(areas, axis=1)
    normals = areas @ turn / np.maximum(size, 1e-12)[:, None]
    centres, radii = centres @ turn / step, np.sqrt(size) / step
    reach = eps / step
    margin = math.ceil(reach + float(np.quantile(radii, 0.99)) / 2)
    centres -= centres.min(axis=0) - margin - 1
    shape = tuple(centres.max(axis=0).astype(int) + margin + 3)
    nodes = np.ravel_multi_index(tuple(np.rint(centres).astype(int).T), shape)
    for stride in (1, shape[2], shape[1] * shape[2]):
        for _ in range(margin):
            nodes = np.concatenate([nodes - stride, nodes, nodes + stride])
            nodes.sort(kind="stable")
            nodes = nodes[np.diff(nodes, prepend=-1) > 0]
    tree = KDTree(centres, balanced_tree=False, compact_nodes=False)
    total = 0.0
    for first in range(0, len(nodes), 500_000):
        places = np.stack(np.unravel_index(nodes[first : first + 500_000], shape), axis=1)
        distance, facet = tree.query(places, distance_upper_bound=margin + 0.5)
        near = np.isfinite(distance)
        places, distance, facet = places[near], distance[near], facet[near]
        height = np.einsum("ij,ij->i", places - centres[facet], normals[facet])
        overhang = np.maximum(np.sqrt(np.maximum(distance**2 - height**2, 0)) - radii[facet], 0)
        total += float(extrapolation_weight(np.minimum((height**2 + overhang**2) / reach**2, 1)).sum())
    return total * step**3 / eps
