"""What segmentation is given, and what it gives back."""

import math
from dataclasses import dataclass, field, replace

from contour_index.core.arrays import Bools, Bytes
from contour_index.core.settings import Detail
from contour_index.core.warnings import CodedWarning
from contour_index.segment.colour.lda import Model
from contour_index.segment.photo.grid import Grid
from contour_index.segment.region.cleanup import Cleanup
from contour_index.segment.region.detail import Region, SoftMask
from contour_index.segment.region.likely_range import Doubt

# In variances of the Gaussian, about the area of the largest ragged speck that it erases. A disc's is 4.4.
_ERASED = 7


@dataclass(frozen=True)
class OutlineOptions:
    """What tells infarct from the rest, and how to clean. The arrays have the picture's size.

    With `basis` ``marks`` the marks train the classifier. With ``model`` or ``auto`` they correct it.
    `traced` has the classes within lassos, which teach nothing and hold just as far as they were drawn.
    """

    basis: str
    marks: Bytes | None = None
    model: Model | None = None
    excluded: Bools | None = None
    classifier: str = "mixture"
    tidy: bool = True
    keep: str = "all"
    detail: Detail = field(default_factory=Detail)
    spacing: tuple[float, ...] = (1.0, 1.0)
    traced: Bytes | None = None
    ventricle: str = "both"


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


def at_detail(soft: SoftMask, options: OutlineOptions) -> Outline:
    """The outline of `soft` at the detail of `options`."""
    sd = options.detail.sd(soft.size, min(options.spacing))
    soft = replace(soft, rules=replace(soft.rules, blurred_area=_ERASED * sd**2 / math.prod(soft.cell)))
    # Past this the region is gone, and a wider Gaussian would only take longer.
    return Outline(soft, sd, *soft.cut(soft.smoothed(min(sd, soft.size))))
