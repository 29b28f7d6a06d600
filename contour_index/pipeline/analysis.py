"""A result with what lies behind it, as masks and photographs both give it."""

from dataclasses import dataclass

import numpy as np

from contour_index.core.arrays import Bools
from contour_index.core.classes import BACKGROUND, INFARCT
from contour_index.core.errors import SettingsError
from contour_index.core.settings import Detail, Settings
from contour_index.core.warnings import CodedWarning
from contour_index.io.images.reading import Picture
from contour_index.minkowski.headline.measure import Measurement, measure
from contour_index.pipeline.inputs import Inputs
from contour_index.pipeline.result import Result
from contour_index.region.cleanup import Cleanup
from contour_index.region.detail import Region, SoftMask
from contour_index.region.outline import Outline
from contour_index.segment.segmenter import Segmenter

# A blur under this share of √area erases only specks, which is no fault of the detail.
_HARMLESS_DETAIL = 0.05
# A free wall under this share of the tissue is none. A lasso may leave the second share of one.
_LEAST_FREE_WALL, _LEFT_BY_LASSO = 0.03, 0.3


@dataclass(frozen=True, eq=False)
class Analysis:
    """A result, with what is needed to draw it.

    A photograph has an `outline`. A mask has its region as `cleaned`, and as `measured` at the detail.
    """

    result: Result
    inputs: Inputs
    headline: Measurement
    outline: Outline | None = None
    cleaned: Bools | None = None
    measured: Bools | None = None
    segmenter: Segmenter | None = None

    @property
    def without_right_ventricle(self) -> bool:
        """Whether the outline was made with ``--ventricle left``."""
        acceptance = self.inputs.acceptance
        return "--ventricle" in acceptance.options if acceptance else self.result.settings.ventricle == "left"

    def left_out(self) -> Bools | None:
        """With ``--ventricle left``, the outline's excluded cells. No mask of the picture has them."""
        return self.outline.soft.rules.excluded if self.outline and self.without_right_ventricle else None

    def right_ventricle(self) -> str | None:
        """Whether its free wall was ``counted``, was ``left out`` or is ``absent``. None if nothing tells."""
        if not (self.outline and self.segmenter) or (classes := self.outline.classes) is None:
            return None
        if not self.segmenter.anatomy.roi.any():
            return None
        predicted, tissue = (
            self.segmenter.anatomy.on(self.outline.grid),
            (classes > 0) & (classes != BACKGROUND),
        )
        free_wall = (predicted.free_wall > 0.5) & (predicted.wall > 0.5)
        counted, excluded = (free_wall & tissue).sum(), self.outline.excluded_tissue_cells
        most = max(_LEAST_FREE_WALL * tissue.sum(), _LEFT_BY_LASSO * min(counted + excluded, free_wall.sum()))
        if counted > most and not self.without_right_ventricle:
            return "counted"
        return "left out" if min(excluded, free_wall.sum()) > _LEAST_FREE_WALL * tissue.sum() else "absent"

    def mask(self) -> Bools:
        """The measured region at the image's own size."""
        if self.outline is None:
            assert self.measured is not None
            return self.measured
        assert isinstance(self.inputs.image, Picture)
        region, marks = self.outline.region, self.inputs.marks
        if region.field is None:
            return region.inside
        inside = self.outline.grid.paint(region.field, self.inputs.image.shape)
        if marks is not None:
            # A stroke may be finer than the working grid, and marked pixels keep their class.
            part, strokes = inside[self.outline.grid.window], marks[self.outline.grid.window]
            part &= strokes <= INFARCT
            if self.outline.soft.rules.keep != "largest" and self.result.slice is None:
                part |= strokes == INFARCT
            if (left_out := self.left_out()) is not None:
                inside &= ~self.outline.grid.paint(left_out - np.float32(0.5), inside.shape)
        if self.inputs.excluded is not None:
            inside &= ~self.inputs.excluded
        return inside

    def framed_mask(self) -> Bools:
        """The mask that the paper's estimator samples: the whole image, or the box around one slice."""
        return self.mask()[self.outline.grid.window] if self.outline and self.result.slice else self.mask()

    def spacing(self, dimensions: int) -> tuple[float, ...]:
        """The pixel's side along each axis, in the result's unit."""
        return self.inputs.spacing_mm or (1.0,) * dimensions

    def eps_scale(self, shape: tuple[int, ...]) -> float:
        """What a typed ε is multiplied by to be in the result's unit, in a frame of `shape`."""
        spacing = self.spacing(len(shape))
        frame = max(count * side for count, side in zip(shape, spacing, strict=True))
        return {"frame": frame, "px": min(spacing), "mm": 1.0}[self.result.settings.eps_unit]


def measure_region(soft: SoftMask, region: Region) -> Measurement:
    return measure(region.inside, soft.cell, region.field)


def check_detail(inputs: Inputs, detail: Detail, sd: float, size: float, headline: Measurement) -> None:
    if size and (sd >= size or (not headline.content and sd > _HARMLESS_DETAIL * size)):
        unit = "" if detail.unit == "region" else f" {detail.unit}"
        raise SettingsError(
            f"--detail {detail.value:g}{unit} is wider than the region in {inputs.path}, and would blur it "
            "away. Use a smaller value, or leave it out."
        )


def result_of(
    inputs: Inputs,
    settings: Settings,
    detail: Detail,
    headline: Measurement,
    cleanup: Cleanup,
    warnings: tuple[CodedWarning, ...],
) -> Result:
    """The fields that masks and photographs share."""
    flat = inputs.mask is None or inputs.mask.ndim == 2
    acceptance = inputs.acceptance
    return Result(
        file=str(inputs.path),
        source=inputs.source,
        source_detail=inputs.source_detail,
        contour_index=headline.index,
        detail=detail.value,
        detail_unit=detail.unit,
        boundary_length=headline.boundary if flat else None,
        area=headline.content if flat else None,
        surface_area=None if flat else headline.boundary,
        volume=None if flat else headline.content,
        unit="mm" if inputs.spacing_mm else "px",
        pixel_size_mm=inputs.spacing_mm and inputs.spacing_mm[::-1],
        headline_eps=headline.eps,
        patches=headline.patches,
        holes=headline.holes,
        checked_by=acceptance.observer if acceptance else None,
        checked_at=acceptance.time if acceptance else None,
        checked_blind=acceptance.blind if acceptance else None,
        cleanup=cleanup,
        warnings=inputs.warnings + warnings,
        settings=settings,
    )
