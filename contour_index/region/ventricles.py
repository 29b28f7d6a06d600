"""Whether a slice's tissue includes the free wall of the right ventricle."""

import math
from enum import StrEnum

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Bools
from contour_index.region.grid import grown
from contour_index.region.regions import Regions

# A free wall that is under this fraction of the tissue counts as none.
_LEAST_FREE_WALL = 0.03
# A lasso around the free wall may miss this fraction of it.
_MISSED_BY_LASSO = 0.3
# These are fractions of the slice's √area. Gaps that come nearer than twice the first are one cavity, since a
# septum is thicker. The cavity of a left ventricle alone lies within the second of the slice's centre.
_HALF_TRABECULA, _MOST_OFF_CENTRE = 0.03, 0.08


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
    least, excluded = _LEAST_FREE_WALL * regions.tissue.sum(), regions.excluded_cells or 0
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
    is_trimmed = (regions.excluded_cells or 0) > _LEAST_FREE_WALL * regions.tissue.sum()
    left_alone = RightVentricle.LEFT_OUT if is_trimmed else RightVentricle.ABSENT
    if left_only or not regions.cavity.any():
        return left_alone
    solid = regions.tissue | regions.cavity
    size = math.sqrt(np.count_nonzero(solid))
    if ndimage.label(grown(regions.cavity, _HALF_TRABECULA * size))[1] > 1:
        return RightVentricle.COUNTED
    off_centre = math.dist(ndimage.center_of_mass(solid), ndimage.center_of_mass(regions.cavity))
    return left_alone if off_centre < _MOST_OFF_CENTRE * size else None
