"""Warnings about labelled points that do not fit the paper's sampling model."""

import numpy as np
from scipy import special

from contour_index.core.warnings import Code, CodedWarning
from contour_index.minkowski.points.sample import Sample

# The probability that the test on one grid raises a false alarm on uniform points.
_FALSE_ALARM = 1e-5
_LEAST_IN_CELL = 4
# Beside a flat boundary, about one point in 2^14 has this many nearest neighbours all of the other label.
_STRAY_NEIGHBOURS = 14

UNRESOLVED = Code.too_few_points(
    "The points are too sparse for this body's detail, so the boundary may be out by more than its standard "
    "error, and is most likely too low. Use more points, or a tighter frame.",
)


def sample_warnings(sample: Sample) -> list[CodedWarning]:
    """Return the warnings that apply: points not uniform, a body at the frame's edge, and stray labels."""
    found = [_not_uniform(sample), _touches_edge(sample), _stray_labels(sample)]
    return [warning for warning in found if warning]


def _not_uniform(sample: Sample) -> CodedWarning | None:
    """Test uniformity by Pearson's χ² on ever finer grids, halving the cells along one axis at a time."""
    shares = np.minimum(sample.points / sample.extent, np.nextafter(1, 0))
    cell = np.zeros(sample.n, np.int64)
    regular = False
    for halving in range(int(np.log2(sample.n / _LEAST_IN_CELL))):
        depth, axis = divmod(halving, sample.dimensions)
        cell = 2 * cell + (shares[:, axis] * 2 ** (depth + 1)).astype(np.int64) % 2
        counts = np.bincount(cell, minlength=2 ** (halving + 1))
        chi_square, freedom = len(counts) * counts.var() / counts.mean(), len(counts) - 1
        if special.chdtrc(freedom, chi_square) < _FALSE_ALARM:
            return Code.not_uniform(
                f"The points are not uniform on the frame: of {len(counts):,} equal parts, one holds "
                f"{counts.min():,} and another {counts.max():,}. Every figure assumes that they are, so "
                "check the frame, and whether points are repeated or were taken more densely in places.",
            )
        # In a few large cells, exactly equal counts are not rare.
        regular |= freedom > 10 and special.chdtr(freedom, chi_square) < _FALSE_ALARM
    if not regular:
        return None
    return Code.not_uniform(
        "The points are spread more evenly than random points are, as on a grid, so the corrections and "
        "standard errors do not apply. Save a full grid as a mask and measure it with ci estimate.",
    )


def _touches_edge(sample: Sample) -> CodedWarning | None:
    inner = sample.points[sample.inside]
    depth = np.minimum(sample.radius_holding(1), sample.extent / 100)
    if not (np.minimum(inner, sample.extent - inner) < depth).any():
        return None
    return Code.touches_edge(
        "The body reaches the edge of the frame. The edge is not counted as boundary, so the index is too "
        "low if the body goes on beyond it. Sample a larger frame, and check that inside is not reversed.",
    )


def _stray_labels(sample: Sample) -> CodedWarning | None:
    strays = sample.strays(_STRAY_NEIGHBOURS) if sample.has_boundary else 0
    if strays < 5 + sample.n / 20_000:
        return None
    return Code.stray_labels(
        f"{strays:,} points lie alone among points of the other label. They are mislabelled, or belong to "
        "parts too small for this sample. In both cases the boundary is unreliable. Check the labels.",
    )
