"""The regions of one slice, from which every measurement is computed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
import scipy

from contour_index.core.arrays import Bools, Floats
from contour_index.core.filters import grown, labelled

# A free wall that is under this fraction of the tissue counts as none.
LEAST_FREE_WALL = 0.03
# A lasso around the free wall may miss this fraction of it.
_MISSED_BY_LASSO = 0.3
# These are fractions of the slice's √area. Gaps that come nearer than twice the first are one cavity, since a
# septum is thicker. The cavity of a left ventricle alone lies within the second of the slice's centre.
_HALF_TRABECULA, _MOST_OFF_CENTRE = 0.03, 0.08


@dataclass(frozen=True, eq=False, kw_only=True)
class Regions:
    """The infarct, tissue, area at risk and cavity of one slice, after cleanup and at the detail.

    A photograph, a mask and an accepted outline all end here. The arrays share one grid of cells, of shape
    (rows, columns), or (planes, rows, columns) for a volume. A region that is not known is None.

    Attributes
    ----------
    spacing
        The side of a cell along each axis, in mm where the image has a scale, and otherwise in pixels.
    infarct
        The cells of the infarct.
    boundary_field
        A smooth field that is positive on `infarct`. Its zero line places the boundary between cell centres.
    tissue
        All the muscle that counts, with the infarct and without what was excluded.
    risk
        The tissue that Evans blue did not reach, with the infarct. It is None where there is no dye.
    cavity
        The spaces that `tissue` encloses.
    excluded
        The muscle that was left out of `tissue`, such as the right ventricle.
    free_wall
        The right ventricle's free wall, whether or not it counts, if it is known apart from the shape.
    cavity_point
        The (row, column) at which a user chose the left ventricle's cavity.
    living_cells, salvaged_cells
        The number of cells outside the infarct in the tissue, and in the area at risk. They are given apart
        from the arrays because an accepted outline keeps the counts that were stored with it.
    excluded_cells
        The number of cells of muscle that were excluded, such as the right ventricle.
    border_stops_short
        Whether the border ends just under the wall's surface, as in the numbers that marks 2 to 4 accepted.
    """

    spacing: tuple[float, ...]
    infarct: Bools
    boundary_field: Floats | None = None
    tissue: Bools | None = None
    risk: Bools | None = None
    cavity: Bools | None = None
    excluded: Bools | None = None
    free_wall: Bools | None = None
    cavity_point: tuple[float, float] | None = None
    living_cells: float | None = None
    salvaged_cells: float | None = None
    excluded_cells: float | None = None
    border_stops_short: bool = False

    def holds(self, place: tuple[float, float]) -> bool:
        """Return whether a (row, column) has tissue on all four sides, or on three, as in a torn ring."""
        (row, column), tissue = map(round, place), self.tissue
        if tissue is None or not (0 <= row < tissue.shape[0] and 0 <= column < tissue.shape[1]):
            return False
        # The cavity of a right ventricle that was left out is still within the slice.
        tissue = tissue if self.excluded is None else tissue | self.excluded
        sides = tissue[:row, column], tissue[row:, column], tissue[row, :column], tissue[row, column:]
        return sum(bool(side.any()) for side in sides) >= 3

    def with_cavity(self, places: Sequence[tuple[float, float]]) -> "Regions":
        """Return these regions with the left cavity at the last of `places` that they hold."""
        own = [place for place in places if self.holds(place)]
        return replace(self, cavity_point=own[-1]) if own else self


class RightVentricle(StrEnum):
    """What became of the right ventricle's free wall. The values are those of ``slices.csv``."""

    COUNTED = "counted"
    LEFT_OUT = "left out"
    ABSENT = "absent"


def right_ventricle_of(regions: Regions, free_wall: Bools, *, left_only: bool) -> RightVentricle | None:
    """Compare the tissue with the free wall that the network found.

    Parameters
    ----------
    regions
        The slice. The answer is None if its tissue is not known.
    free_wall
        The cells of the free wall, on the grid of `regions`, whether or not they were excluded.
    left_only
        Whether ``--ventricle left`` was in force.
    """
    if regions.tissue is None:
        return None
    least, excluded = LEAST_FREE_WALL * regions.tissue.sum(), regions.excluded_cells or 0
    counted, whole = (free_wall & regions.tissue).sum(), free_wall.sum()
    if not left_only and counted > max(least, _MISSED_BY_LASSO * min(counted + excluded, whole)):
        return RightVentricle.COUNTED
    return RightVentricle.LEFT_OUT if min(excluded, whole) > least else RightVentricle.ABSENT


def right_ventricle_by_shape(regions: Regions, *, left_only: bool) -> RightVentricle | None:
    """Answer from the regions alone, for outlines that were accepted before the answer was stored.

    Two cavities mean two ventricles. A single central cavity, or none, means the left ventricle alone. For
    any other shape the answer is None.
    """
    if regions.tissue is None or regions.cavity is None or not regions.tissue.any():
        return None
    is_trimmed = (regions.excluded_cells or 0) > LEAST_FREE_WALL * regions.tissue.sum()
    left_alone = RightVentricle.LEFT_OUT if is_trimmed else RightVentricle.ABSENT
    if left_only or not regions.cavity.any():
        return left_alone
    solid = regions.tissue | regions.cavity
    size = math.sqrt(np.count_nonzero(solid))
    if labelled(grown(regions.cavity, _HALF_TRABECULA * size))[1] > 1:
        return RightVentricle.COUNTED
    off_centre = math.dist(scipy.ndimage.center_of_mass(solid), scipy.ndimage.center_of_mass(regions.cavity))
    return left_alone if off_centre < _MOST_OFF_CENTRE * size else None
