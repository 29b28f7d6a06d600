"""The regions of one slice, from which every measurement is computed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from contour_index.core.arrays import Bools, Floats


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
    cavity_point
        The (row, column) at which a user chose the left ventricle's cavity.
    living_cells, salvaged_cells
        The number of cells outside the infarct in the tissue, and in the area at risk. They are given apart
        from the arrays because an accepted outline keeps the counts that were stored with it.
    excluded_cells
        The number of cells of muscle that were excluded, such as the right ventricle.
    """

    spacing: tuple[float, ...]
    infarct: Bools
    boundary_field: Floats | None = None
    tissue: Bools | None = None
    risk: Bools | None = None
    cavity: Bools | None = None
    excluded: Bools | None = None
    cavity_point: tuple[float, float] | None = None
    living_cells: float | None = None
    salvaged_cells: float | None = None
    excluded_cells: float | None = None

    def holds(self, place: tuple[float, float]) -> bool:
        """Return whether a (row, column) has tissue on all four sides, or on three, as in a torn ring."""
        (row, column), tissue = map(round, place), self.tissue
        if tissue is None or not (0 <= row < tissue.shape[0] and 0 <= column < tissue.shape[1]):
            return False
        sides = tissue[:row, column], tissue[row:, column], tissue[row, :column], tissue[row, column:]
        return sum(bool(side.any()) for side in sides) >= 3

    def with_cavity(self, places: Sequence[tuple[float, float]]) -> "Regions":
        """Return these regions with the left cavity at the last of `places` that they hold."""
        own = [place for place in places if self.holds(place)]
        return replace(self, cavity_point=own[-1]) if own else self
