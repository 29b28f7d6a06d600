"""The infarct of one slice, with the tissue around it."""

import math
from dataclasses import dataclass, replace

from contour_index.core.arrays import Bytes
from contour_index.core.settings import Detail
from contour_index.core.warnings import CodedWarning
from contour_index.region.cleanup import Cleanup
from contour_index.region.detail import Region, SoftMask
from contour_index.region.grid import Grid
from contour_index.region.likely_range import Doubt

# In variances of the Gaussian, about the area of the largest ragged speck that it erases. A disc's is 4.4.
_ERASED = 7


@dataclass(frozen=True)
class Outline:
    """The infarct of one slice, on a working grid.

    Attributes
    ----------
    soft
        The classifier's answer, before the detail and cleanup.
    sd
        The detail, in the result's unit.
    region
        What is measured.
    doubt
        None under the paper's classifier, which knows only its thresholds.
    other_tissue_cells, viable_cells
        Tissue outside the region, and the part of it that is not Evans blue. None where the classes do not
        allow it.
    excluded_tissue_cells
        Muscle of this slice that was excluded, such as the right ventricle.
    classes
        The class of each cell, and 0 where it is excluded or stray.
    slices
        How many slices the grid holds.
    """

    soft: SoftMask
    sd: float
    region: Region
    cleanup: Cleanup
    doubt: Doubt | None = None
    other_tissue_cells: float | None = None
    viable_cells: float | None = None
    excluded_tissue_cells: float = 0.0
    classes: Bytes | None = None
    slices: int = 1
    warnings: tuple[CodedWarning, ...] = ()

    @property
    def grid(self) -> Grid:
        return self.soft.grid


def at_detail(soft: SoftMask, detail: Detail, spacing: tuple[float, ...]) -> Outline:
    """The outline of `soft` at `detail`, in a picture whose pixels have the sides `spacing`."""
    sd = detail.sd(soft.size, min(spacing))
    soft = replace(soft, rules=replace(soft.rules, blurred_area=_ERASED * sd**2 / math.prod(soft.cell)))
    # Past this the region is gone, and a wider Gaussian would only take longer.
    return Outline(soft, sd, *soft.cut(soft.smoothed(min(sd, soft.size))))
