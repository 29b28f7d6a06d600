"""What segmentation is given, and what it gives back."""

from dataclasses import dataclass

from contour_index.arrays import Bools, Bytes, Floats
from contour_index.notices import Notice
from contour_index.segment.cleanup import Cleanup
from contour_index.segment.grid import Grid
from contour_index.segment.lda import Model

DECISION = 0.5
THRESHOLDS = (0.25, DECISION, 0.75)


@dataclass(frozen=True)
class Guide:
    """What tells infarct from the rest, and how to clean. The arrays have the picture's size.

    With `basis` ``marks`` the marks train the classifier. With ``model`` or ``auto`` they correct it.
    """

    basis: str
    marks: Bytes | None = None
    model: Model | None = None
    excluded: Bools | None = None
    classifier: str = "mixture"
    tidy: bool = True
    keep: str = "all"


@dataclass(frozen=True)
class Region:
    """Cells inside the infarct and, where there is one, a field whose zero line is its boundary."""

    inside: Bools
    field: Floats | None = None


@dataclass(frozen=True)
class Outline:
    """The infarct of one slice, on a working grid.

    Attributes
    ----------
    found
        The classifier's answer before cleanup.
    regions
        The cleaned region at each of `THRESHOLDS`.
    other_tissue_cells, viable_cells
        Tissue outside the region, and the part of it that is not Evans blue. None where the classes do not
        allow it.
    classes
        The class of each cell, and 0 where it is excluded or stray.
    slices
        How many slices the grid holds.
    """

    grid: Grid
    found: Bools
    regions: dict[float, Region]
    cleanup: Cleanup
    other_tissue_cells: float | None = None
    viable_cells: float | None = None
    classes: Bytes | None = None
    slices: int = 1
    notices: tuple[Notice, ...] = ()
