"""A slice whose right ventricle was traced, so that the left one's wall can be measured without it."""

from dataclasses import dataclass
from functools import cached_property

from contour_index.core.arrays import Bools
from contour_index.region.outline import Outline
from contour_index.region.regions import Regions


@dataclass(frozen=True, eq=False, kw_only=True)
class TwoVentricles(Regions):
    """The regions of a slice whose right ventricle was traced. `free_wall` has its cells, counted or not."""

    free_wall: Bools


@dataclass(frozen=True, kw_only=True)
class TwoVentricleOutline(Outline):
    """An outline whose regions are `TwoVentricles`."""

    free_wall: Bools

    @cached_property
    def regions(self) -> Regions:
        return TwoVentricles(**vars(super().regions), free_wall=self.free_wall)
