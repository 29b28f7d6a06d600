"""A coarse copy of a slice with square cells, on which the wall's shape is worked out.

It has the same number of cells for every picture, so the wall takes no longer in a large one.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np
import scipy
from PIL import Image

from contour_index.core.arrays import Bools, Floats, window_around
from contour_index.core.filters import filled, grown, labelled

# The √area of the box around the tissue, and the empty margin around that box, in cells.
_SIDE, _MARGIN = 170, 4
# A cell is muscle from this coverage on. It is under one half, so that a thin scar stays whole.
_COVERED = 0.35

# The half widths of the tears that are tried, in cells of the sketch.
_HALF_WIDTHS = (1.0, 2.0, 3.0, 4.5, 6.5, 9.0, 12.0, 15.0, 19.0, 24.0)
# A space is a cavity if it is this many times as wide as the way into it.
_WIDER_INSIDE = 1.25
# A bridge is what a disc cannot reach from either side. A disc this many times as wide as the tear leaves it
# nearly flush with the wall.
_FLUSH = 2.5
# A space under this fraction of the slice is no cavity of its own.
_WIDE_SPACE = 0.03


@dataclass(frozen=True, eq=False)
class Sketch:
    """The muscle of one slice on a coarse grid.

    Attributes
    ----------
    muscle, infarct
        Masks of the same shape.
    cell
        The side of a cell, in the unit of the regions' spacing.
    origin, step
        The regions' (row, column) at the centre of the first cell, and their cells in one cell of the sketch.
    """

    muscle: Bools
    infarct: Bools
    cell: float
    origin: Floats
    step: Floats

    @classmethod
    def of(cls, muscle: Bools, infarct: Bools, spacing: tuple[float, ...]) -> "Sketch":
        """Sketch a `muscle` mask that is not empty."""
        window = window_around(muscle, 0)
        extent = np.array(muscle[window].shape)
        sides = extent * spacing
        cell = max(math.sqrt(sides.prod()), sides.max() / 3) / _SIDE
        rows, columns = shape = np.maximum(np.rint(sides / cell).astype(int), 1)

        def coarse(cells: Bools) -> Bools:
            image = Image.fromarray(cells[window].view(np.uint8) * np.uint8(255))
            smaller = image.resize((columns, rows), Image.Resampling.BILINEAR, reducing_gap=2.0)
            return np.pad(np.asarray(smaller) > 255 * _COVERED, _MARGIN)

        step = extent / shape
        origin = np.array([axis.start for axis in window]) - 0.5 + (0.5 - _MARGIN) * step
        return cls(coarse(muscle), coarse(infarct), cell, origin, step)

    def mask_of(self, cells: Bools) -> Bools:
        """Return a mask on the grid of the regions as one on the sketch."""
        return sampled(cells, self.to_regions(np.moveaxis(np.indices(self.muscle.shape, float), 0, -1))) > 0.5

    def to_regions(self, places: Floats) -> Floats:
        """Convert (row, column) positions of shape (..., 2) to the grid of the regions."""
        return self.origin + places * self.step

    def from_regions(self, places: Floats) -> Floats:
        """Convert (row, column) positions of shape (..., 2) from the grid of the regions."""
        return (places - self.origin) / self.step


def distance_to(cells: Bools) -> Floats:
    """Return each cell's distance to the nearest of `cells`. It is infinite if there are none."""
    if not cells.any():
        return np.full(cells.shape, np.inf)
    rough = cv2.distanceTransform((~cells).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    # The squares are whole numbers, so this gives the same last bits on every processor.
    return np.sqrt(np.rint(rough * rough), dtype=float)


def sampled(values: Floats | Bools, places: Floats) -> Floats:
    """Interpolate `values` at (row, column) positions of shape (..., 2). Beyond the array they are 0."""
    points = places.reshape(-1, 2).T
    found, is_open = np.zeros(points.shape[1], np.float32), np.ones(points.shape[1], bool)
    if values.dtype == bool:
        # Most places lie between four equal cells, and need no interpolation.
        framed = np.pad(values.view(np.uint8), 2)
        corners = framed[:-1, :-1] + framed[1:, :-1] + framed[:-1, 1:] + framed[1:, 1:]
        rows, columns = (
            np.clip(each + 2, 0, n + 2).astype(int) for each, n in zip(points, values.shape, strict=True)
        )
        covered = corners.take(rows * corners.shape[1] + columns)
        found[:], is_open = covered == 4, covered % 4 > 0
    found[is_open] = scipy.ndimage.map_coordinates(values, points[:, is_open], np.float32, 1, "grid-constant")
    return found.reshape(places.shape[:-1])


def bridged(muscle: Bools) -> Bools:
    """Return `muscle` with a bridge across each opening that is narrower than the space behind it."""
    room = round(_FLUSH * _HALF_WIDTHS[-1] / 2)
    ring = np.pad(muscle, room)
    clearance = distance_to(filled(ring))
    for half_width in _HALF_WIDTHS:
        spaces, count = labelled(clearance > half_width, diagonal=True)
        if count < 2:
            continue
        inner = (spaces > 0) & (spaces != spaces[0, 0])
        widest = float(clearance[inner].max())
        if widest > _WIDER_INSIDE * half_width + 1:
            wide = np.unique(spaces[inner & (clearance > _WIDER_INSIDE * half_width + 1)])
            outer = min(_FLUSH * half_width, room)
            ring |= _bridges(clearance, np.isin(spaces, wide), spaces == spaces[0, 0], half_width, outer)
            clearance = distance_to(filled(ring))
    return _without_inner_bridges(ring[room:-room, room:-room], muscle)


def _without_inner_bridges(ring: Bools, muscle: Bools) -> Bools:
    """Open again each fold of a cavity that was closed while the ring still lay open.

    A bridge stays if it has a wide space on both sides: the outside, or a whole cavity.
    """
    spaces, _ = labelled(~ring)
    is_wide = np.bincount(spaces.ravel()) > _WIDE_SPACE * np.count_nonzero(filled(ring))
    is_wide[0] = False
    bridges, count = labelled(ring & ~muscle)
    for bridge in (bridges == number for number in range(1, count + 1)):
        beside = np.unique(spaces[grown(bridge, 1)])
        if spaces[0, 0] not in beside and is_wide[beside].sum() == 1:
            ring = ring & ~bridge
    return ring


def _bridges(clearance: Floats, inner: Bools, outer: Bools, half_width: float, outer_radius: float) -> Bools:
    """Return the cells between the spaces `inner` and `outer`, which keep `half_width` off the muscle."""
    inner_radius = max(half_width, min(_FLUSH * half_width, 0.7 * clearance[inner].max()))
    free, radii = clearance > 0, (inner_radius, outer_radius)
    inward, outward = (
        distance_to(space & (clearance >= radius)) - radius
        for space, radius in zip((inner, outer), radii, strict=True)
    )
    inside = distance_to(inner) < distance_to(outer)
    # Beside a thin wall the two discs overlap, so the line halfway between the spaces closes the ring.
    seam = free & grown(free & inside, 1) & ~inside
    pieces, _ = labelled(seam | (free & (inward > 0) & (outward > 0)))
    return np.isin(pieces, np.unique(pieces[seam]))
