"""The outline of one slice in a photograph: its infarct, and the tissue around it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from contour_index.core.arrays import Bools, Bytes
from contour_index.core.classes import BACKGROUND, REMOTE, UNMARKED
from contour_index.core.filters import filled
from contour_index.core.settings import Detail
from contour_index.core.warnings import CodedWarning
from contour_index.measure.cleanup import Cleanup, Rules, clean
from contour_index.measure.detail import Region, SoftMask
from contour_index.measure.grid import Grid
from contour_index.measure.likely_range import Doubt
from contour_index.measure.regions import Regions, RightVentricle

# A Gaussian erases ragged specks of up to about this many times its variance in area. For a disc it is 4.4.
_ERASED = 7


@dataclass(frozen=True)
class Outline:
    """What segmentation found in one slice, on a working grid.

    Attributes
    ----------
    soft
        The classifier's scores, before the detail and the cleanup were applied.
    sd
        The detail, as the SD of a Gaussian in the result's unit.
    region
        The infarct that is measured.
    doubt
        How much the outline could differ. The paper's classifier has none, only its thresholds.
    other_tissue_cells, viable_cells
        The number of tissue cells outside the infarct, and of those among them that are not Evans blue.
        Each is None where the classes do not give it.
    excluded_tissue_cells
        The number of cells of this slice's muscle that were excluded, such as the right ventricle.
    classes
        The class of each cell before the cleanup, and 0 where the cell is excluded or lies on no slice.
    slices
        How many slices the grid holds.
    right_ventricle
        What became of the right ventricle's free wall, or None if that is not known.
    free_wall
        The cells of that free wall, if they are known.
    cavities
        The (x, y) in the picture of each click that chose a left cavity, in this slice or another.
    has_anatomy
        Whether the wall was found by the network or by a section's stain, or None if that is not known.
    border_stops_short
        As in `Regions`.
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
    right_ventricle: RightVentricle | None = None
    free_wall: Bools | None = None
    cavities: tuple[tuple[float, float], ...] = ()
    has_anatomy: bool | None = None
    border_stops_short: bool = False

    @property
    def grid(self) -> Grid:
        return self.soft.grid

    def holds(self, point: tuple[float, float]) -> bool:
        """Return whether the picture's (x, y) lies within this slice."""
        return self.regions.holds(self.grid.to_cells(point))

    @cached_property
    def regions(self) -> Regions:
        """The regions to measure, on `grid`."""
        infarct, classes = self.region.inside, self.classes
        regions = Regions(spacing=self.soft.cell, infarct=infarct, boundary_field=self.region.field)
        if classes is None:
            return regions
        tissue = infarct | ((classes != UNMARKED) & (classes != BACKGROUND))
        excluded = self.soft.rules.excluded
        risk = None if self.viable_cells is None else infarct | (tissue & (classes != REMOTE))
        regions = replace(regions, risk=risk, salvaged_cells=self.viable_cells)
        if self.other_tissue_cells is None:
            return regions
        return replace(
            regions,
            tissue=tissue,
            cavity=_cavity(tissue, classes == BACKGROUND),
            excluded=None if excluded is None else excluded & (classes == UNMARKED),
            free_wall=self.free_wall,
            living_cells=self.other_tissue_cells,
            excluded_cells=self.excluded_tissue_cells,
            border_stops_short=self.border_stops_short,
        ).with_cavity([self.grid.to_cells(point) for point in self.cavities])


def _cavity(tissue: Bools, background: Bools) -> Bools:
    """Return the background that the tissue encloses, without gaps that are only specks beside the tissue."""
    enclosed = filled(tissue) & ~tissue & background
    return clean(enclosed, Rules(barred=tissue, least_area=float(np.count_nonzero(tissue))))[0]


def at_detail(soft: SoftMask, detail: Detail, spacing: tuple[float, ...]) -> Outline:
    """Blur the scores in `soft` by `detail`, cut them at one half, and clean the region.

    `spacing` is the height and width of the picture's pixel, in the result's unit.
    """
    sd = detail.sd(soft.size, min(spacing))
    soft = replace(soft, rules=replace(soft.rules, blurred_area=_ERASED * sd**2 / math.prod(soft.cell)))
    # A blur as wide as the region erases it, so a wider Gaussian would only take longer.
    return Outline(soft, sd, *soft.cut(soft.smoothed(min(sd, soft.size))))
