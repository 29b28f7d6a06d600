"""One image to its result. Every command, the marking page and the Python API come through here."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from contour_index.core.arrays import Bools
from contour_index.core.classes import INFARCT
from contour_index.core.errors import InputError, SettingsError
from contour_index.core.settings import PHOTOGRAPH_DETAIL, Detail, Settings
from contour_index.core.warnings import CodedWarning
from contour_index.io.images.reading import Picture
from contour_index.minkowski.balls import ball_index
from contour_index.minkowski.estimator import row_eps, sensitivity
from contour_index.minkowski.exhaustive import comparisons
from contour_index.minkowski.headline.measure import Measurement, measure
from contour_index.pipeline.checks import (
    UNMARKED,
    cleanup_warnings,
    detail_warnings,
    outline_warnings,
    range_warnings,
)
from contour_index.pipeline.inputs import Inputs, read_inputs
from contour_index.pipeline.result import ProfileRow, Result, ThresholdRow
from contour_index.segment.learning import NoSliceError
from contour_index.segment.region.cleanup import Cleanup, Rules, clean
from contour_index.segment.region.detail import DECISION, Cover, Region, blurred_volume, mask_cover
from contour_index.segment.region.outline import Outline, OutlineOptions
from contour_index.segment.segmenter import Segmenter

THRESHOLDS = (0.25, DECISION, 0.75)
PROFILE_DETAILS = (0.005, 0.01, 0.02, 0.04)
# A mask places its edge to the nearest pixel, so it shows no detail under this share of one.
_FINEST_DETAIL_PX = 0.5
# A blur under this share of √area erases only specks, which is no fault of the detail.
_HARMLESS_DETAIL = 0.05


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
            if self.result.settings.keep != "largest" and self.result.slice is None:
                part |= strokes == INFARCT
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


def analyse_file(path: Path | np.ndarray, settings: Settings, *, table: bool = True) -> list[Analysis]:
    """Measure one file: one analysis, or one for each slice with ``settings.split``.

    Without `table`, the profile, the thresholds and the paper's table are left out.
    """
    analyses = analyse(read_inputs(path, settings), settings)
    return [_with_table(analysis) for analysis in analyses] if table else analyses


def analyse(inputs: Inputs, settings: Settings, segmenter: Segmenter | None = None) -> list[Analysis]:
    """The headline of a case that is already read. A `segmenter` kept from an earlier call saves work."""
    if inputs.mask is not None:
        return [_analyse_mask(inputs, inputs.mask, settings)]
    assert isinstance(inputs.image, Picture)
    tidy = settings.clean is not False
    classifier = inputs.model.classifier if inputs.model else settings.classifier
    detail = settings.detail_or(0 if classifier == "fisher" else PHOTOGRAPH_DETAIL)
    spacing = inputs.spacing_mm or (1.0, 1.0)
    options = OutlineOptions(
        inputs.basis,
        inputs.marks,
        inputs.model,
        inputs.excluded,
        classifier,
        tidy,
        settings.keep,
        detail,
        spacing,
    )
    try:
        outlines = (segmenter or Segmenter(inputs.image.rgb)).outlines(options, split=settings.split)
    except NoSliceError as error:
        raise InputError(f"{inputs.path} {error}") from None
    if not outlines:
        raise InputError(f"{inputs.path} shows no slice to split off. Check it with: ci mark {inputs.path}")
    return [
        _analyse_outline(inputs, outline, settings, detail, number if settings.split else None)
        for number, outline in enumerate(outlines, 1)
    ]


def _analyse_mask(inputs: Inputs, mask: Bools, settings: Settings) -> Analysis:
    marked = None if inputs.marks is None else inputs.marks == INFARCT
    inside, cleanup = clean(
        mask, Rules(bool(settings.clean), settings.keep, marked, excluded=inputs.all_excluded())
    )
    spacing, detail, measured = inputs.spacing_mm or (1.0,) * mask.ndim, settings.detail_or(0), inside
    size = (np.count_nonzero(inside) * math.prod(spacing)) ** (1 / mask.ndim)
    sd = min(detail.sd(size, min(spacing)), size)
    if sd and mask.ndim == 3:
        measured = blurred_volume(inside, spacing, sd)
    if mask.ndim == 2 and sd >= _FINEST_DETAIL_PX * min(spacing):
        cover = mask_cover(inside, spacing, sd)
        region = cover.cut(cover.smoothed(sd))[0]
        assert region.field is not None
        measured = cover.grid.paint(region.field, (mask.shape[0], mask.shape[1]))
        headline = _measure(cover, region)
        headline = replace(headline, warnings=measure(measured, spacing).warnings)
    else:
        headline = measure(measured, spacing)
    _check_detail(inputs, detail, sd, size, headline)
    warnings = headline.warnings + cleanup_warnings(cleanup, 1)
    if sd:
        warnings += detail_warnings(detail, sd, _FINEST_DETAIL_PX * min(spacing))
    result = _result(inputs, settings, detail, headline, cleanup, warnings)
    return Analysis(result, inputs, headline, cleaned=inside, measured=measured)


def _measure(cover: Cover, region: Region) -> Measurement:
    return measure(region.inside, cover.cell, region.field)


def _check_detail(inputs: Inputs, detail: Detail, sd: float, size: float, headline: Measurement) -> None:
    if size and (sd >= size or (not headline.content and sd > _HARMLESS_DETAIL * size)):
        unit = "" if detail.unit == "region" else f" {detail.unit}"
        raise SettingsError(
            f"--detail {detail.value:g}{unit} is wider than the region in {inputs.path}, and would blur it "
            "away. Use a smaller value, or leave it out."
        )


def _analyse_outline(
    inputs: Inputs, outline: Outline, settings: Settings, detail: Detail, number: int | None
) -> Analysis:
    cover = outline.cover
    headline = _measure(cover, outline.region)
    _check_detail(inputs, detail, outline.sd, cover.size, headline)

    def with_region(cells: float | None) -> float | None:
        return None if cells is None else headline.content + cells * math.prod(cover.cell)

    tissue, risk = with_region(outline.other_tissue_cells), with_region(outline.viable_cells)
    low, high = _likely_range(outline, headline.index) if headline.index else (None, None)
    warnings = (
        ((UNMARKED,) if inputs.source == "auto" else ())
        + outline_warnings(outline, headline, split=settings.split)
        + (detail_warnings(detail, outline.sd, cover.finest) if headline.index and outline.sd else ())
        + range_warnings(headline.index, low, high, outline.doubt, tissue)
    )
    result = replace(
        _result(inputs, settings, detail, headline, outline.cleanup, warnings),
        slice=number,
        index_low=low,
        index_high=high,
        tissue_area=tissue,
        risk_area=risk,
        infarct_pct_of_tissue=100 * (headline.content / tissue) if tissue else None,
        infarct_pct_of_risk=100 * (headline.content / risk) if risk else None,
    )
    return Analysis(result, inputs, headline, outline=outline)


def _likely_range(outline: Outline, index: float) -> tuple[float, float]:
    if outline.doubt is None:
        indices = [row.contour_index for row in _thresholds(outline) if row.contour_index]
        return min(indices), max(indices)
    low, high = outline.doubt.range_around(index)
    # No closed outline scores under a circle.
    return max(low, min(ball_index(2), index)) if index > 0.99 * ball_index(2) else low, high


def _thresholds(outline: Outline) -> tuple[ThresholdRow, ...]:
    cover, smooth = outline.cover, outline.cover.smoothed(outline.sd)
    measured = {threshold: _measure(cover, cover.cut(smooth, threshold)[0]) for threshold in THRESHOLDS}
    return tuple(ThresholdRow(t, m.index, m.content, m.patches) for t, m in measured.items())


def _profile(analysis: Analysis) -> tuple[ProfileRow, ...]:
    outline, inside, spacing = analysis.outline, analysis.cleaned, analysis.spacing(2)
    if analysis.result.contour_index is None or analysis.result.dimensions == 3:
        return ()
    if outline and outline.doubt is None:
        # The paper's classifier gives a mask of the picture's size.
        inside = outline.cover.cut(outline.cover.share)[0].inside
        outline = None
    rows = []
    for detail in PROFILE_DETAILS:
        if outline:
            cover, sd, finest = outline.cover, detail * outline.cover.size, outline.cover.finest
        else:
            assert inside is not None
            sd = detail * math.sqrt(np.count_nonzero(inside) * math.prod(spacing))
            cover, finest = mask_cover(inside, spacing, sd), _FINEST_DETAIL_PX * min(spacing)
        smooth = cover.smoothed(sd if outline or sd >= finest else 0)
        rows.append(ProfileRow(detail, _measure(cover, cover.cut(smooth)[0]).index, bool(sd >= finest)))
    return tuple(rows)


def _result(
    inputs: Inputs,
    settings: Settings,
    detail: Detail,
    headline: Measurement,
    cleanup: Cleanup,
    warnings: tuple[CodedWarning, ...],
) -> Result:
    flat = inputs.mask is None or inputs.mask.ndim == 2
    return Result(
        file=str(inputs.path),
        source=inputs.source,
        source_detail=inputs.detail,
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
        cleanup=cleanup,
        warnings=inputs.warnings + warnings,
        settings=settings,
    )


def _with_table(analysis: Analysis) -> Analysis:
    settings, inside = analysis.result.settings, analysis.framed_mask()
    spacing, scale = analysis.spacing(inside.ndim), analysis.eps_scale(inside.shape)
    result = replace(
        analysis.result,
        profile=_profile(analysis),
        thresholds=_thresholds(analysis.outline) if analysis.outline else (),
        sensitivity=sensitivity(inside, spacing, settings, scale, analysis.headline),
    )
    if settings.compare:
        typed = row_eps(settings, max(settings.n), inside.ndim)
        as_typed = {eps * scale: eps for eps in typed}
        rows = comparisons(inside, spacing, list(as_typed))
        result = replace(
            result, comparisons=tuple(replace(row, eps=row.eps and as_typed[row.eps]) for row in rows)
        )
    return replace(analysis, result=result)
