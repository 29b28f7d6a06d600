"""A result together with the inputs and regions behind it, for masks and photographs alike."""

from dataclasses import dataclass

import numpy as np

from contour_index.core.arrays import Bools
from contour_index.core.classes import INFARCT
from contour_index.core.errors import SettingsError
from contour_index.core.settings import Detail, Settings
from contour_index.measures.catalogue import values_of
from contour_index.measures.shape import boundary_of
from contour_index.minkowski.headline import Measurement, measure
from contour_index.pipeline.inputs import Inputs
from contour_index.pipeline.scale import scale_source
from contour_index.region.cleanup import Cleanup
from contour_index.region.detail import Region, SoftMask
from contour_index.region.outline import Outline
from contour_index.region.regions import Regions
from contour_index.results.result import Result
from contour_index.wall.finding import profile_of, wall_of
from contour_index.wall.profile import NoWall

# A blur under this fraction of √area erases only specks. If nothing is left, the detail is not to blame.
_HARMLESS_DETAIL = 0.05


@dataclass(frozen=True, eq=False)
class Analysis:
    """A result, with what is needed to draw it.

    Attributes
    ----------
    regions
        The regions that were measured.
    outline
        For a photograph, what segmentation found.
    cleaned, measured
        For a mask, its region at the image's size: after cleanup, and after the detail too.
    """

    result: Result
    inputs: Inputs
    regions: Regions
    outline: Outline | None = None
    cleaned: Bools | None = None
    measured: Bools | None = None

    def left_out(self) -> Bools | None:
        """Return the excluded cells of the outline's grid, under ``--ventricle left`` or in a tracing."""
        provenance = self.inputs.provenance
        is_shown = provenance.choices.ventricle == "left" or provenance.is_exact
        return self.outline.soft.rules.excluded if self.outline and is_shown else None

    def mask(self) -> Bools:
        """Return the measured infarct at the image's own size."""
        if self.outline is None:
            assert self.measured is not None
            return self.measured
        region, marks = self.outline.region, self.inputs.marks
        if region.field is None:
            return self.outline.grid.paint(region.inside - np.float32(0.5), self.inputs.shape)
        inside = self.outline.grid.paint(region.field, self.inputs.shape)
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

    def frame(self) -> tuple[slice, ...]:
        """Return the part of the image that the paper's estimator samples: all, or one slice's box."""
        return self.outline.grid.window if self.outline and self.result.slice else ()

    def framed_mask(self) -> Bools:
        """Return the measured infarct within `frame`."""
        return self.mask()[self.frame()]

    def spacing(self, dimensions: int) -> tuple[float, ...]:
        """Return the side of a pixel of `mask` along each axis, in the result's unit."""
        step_px = self.inputs.tracing.step_px if self.inputs.tracing else 1
        return tuple(step_px * side for side in self.inputs.spacing_mm or (1.0,) * dimensions)

    def eps_scale(self, shape: tuple[int, ...]) -> float:
        """Return the factor that brings a typed ε to the result's unit, in a frame of `shape` pixels."""
        spacing = self.spacing(len(shape))
        frame = max(count * side for count, side in zip(shape, spacing, strict=True))
        return {"frame": frame, "px": min(self.inputs.spacing_mm or (1.0,)), "mm": 1.0}[
            self.result.settings.eps_unit
        ]


def measure_region(soft: SoftMask, region: Region) -> Measurement:
    """Measure another cut of `soft` than the result's own, such as that at another detail."""
    return measure(region.inside, soft.cell, region.field)


def check_detail(inputs: Inputs, detail: Detail, sd: float, size: float, regions: Regions) -> None:
    """Refuse a detail that blurs the infarct away. `sd` and the infarct's `size` are in the result's unit."""
    if size and (sd >= size or (not regions.infarct.any() and sd > _HARMLESS_DETAIL * size)):
        unit = "" if detail.unit == "region" else f" {detail.unit}"
        raise SettingsError(
            f"--detail {detail.value:g}{unit} is wider than the region in {inputs.path}, and would blur it "
            "away. Use a smaller value, or leave it out."
        )


def result_of(
    regions: Regions, inputs: Inputs, settings: Settings, detail: Detail, cleanup: Cleanup
) -> Result:
    """Compute every measure from `regions`. The result has only the warnings of the `inputs` so far."""
    wall = wall_of(regions)
    return Result.of(
        values_of(regions),
        inputs.provenance,
        file=str(inputs.path),
        detail=detail.value,
        detail_unit=detail.unit,
        unit="mm" if inputs.spacing_mm else "px",
        pixel_size_mm=inputs.spacing_mm and inputs.spacing_mm[::-1],
        scale=scale_source(inputs.image, inputs.ruler, settings) if inputs.spacing_mm else None,
        headline_eps=boundary_of(regions).eps,
        cleanup=cleanup,
        warnings=inputs.warnings,
        settings=settings,
        no_wall_reason=wall if isinstance(wall, NoWall) else None,
        wall=None if isinstance(wall, NoWall) else profile_of(wall),
    )
