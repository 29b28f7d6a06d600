"""One image to its result. Every command, the marking page and the Python API come through here."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from contour_index.arrays import Bools
from contour_index.cautions import (
    UNMARKED,
    cleanup_cautions,
    detail_cautions,
    outline_cautions,
    range_cautions,
)
from contour_index.classes import INFARCT
from contour_index.errors import InputError, SettingsError
from contour_index.io.images import Picture
from contour_index.minkowski.balls import ball_index
from contour_index.minkowski.exhaustive import comparisons
from contour_index.minkowski.headline import Measurement, measure
from contour_index.minkowski.sensitivity import row_eps, sensitivity
from contour_index.notices import Notice
from contour_index.result import ProfileRow, Result, ThresholdRow
from contour_index.segment.cleanup import Cleanup, Rules, clean
from contour_index.segment.detail import DECISION, Cover, Region, blurred_volume, mask_cover
from contour_index.segment.learning import NoSliceError
from contour_index.segment.outline import Segmenter
from contour_index.segment.regions import Guide, Outline
from contour_index.settings import PHOTOGRAPH_DETAIL, Detail, Settings
from contour_index.sources import Case, read_case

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
    case: Case
    headline: Measurement
    outline: Outline | None = None
    cleaned: Bools | None = None
    measured: Bools | None = None

    def mask(self) -> Bools:
        """The measured region at the image's own size."""
        if self.outline is None:
            assert self.measured is not None
            return self.measured
        assert isinstance(self.case.image, Picture)
        region, marks = self.outline.region, self.case.marks
        if region.field is None:
            return region.inside
        inside = self.outline.grid.paint(region.field, self.case.image.shape)
        if marks is not None:
            # A stroke may be finer than the working grid, and marked pixels keep their class.
            part, strokes = inside[self.outline.grid.window], marks[self.outline.grid.window]
            part &= strokes <= INFARCT
            if self.result.settings.keep != "largest" and self.result.slice is None:
                part |= strokes == INFARCT
        if self.case.excluded is not None:
            inside &= ~self.case.excluded
        return inside

    def framed_mask(self) -> Bools:
        """The mask that the paper's estimator samples: the whole image, or the box around one slice."""
        return self.mask()[self.outline.grid.window] if self.outline and self.result.slice else self.mask()

    def spacing(self, dimensions: int) -> tuple[float, ...]:
        """The pixel's side along each axis, in the result's unit."""
        return self.case.spacing_mm or (1.0,) * dimensions

    def eps_scale(self, shape: tuple[int, ...]) -> float:
        """What a typed ε is multiplied by to be in the result's unit, in a frame of `shape`."""
        spacing = self.spacing(len(shape))
        frame = max(count * side for count, side in zip(shape, spacing, strict=True))
        return {"frame": frame, "px": min(spacing), "mm": 1.0}[self.result.settings.eps_unit]


def analyse_file(path: Path | np.ndarray, settings: Settings, *, table: bool = True) -> list[Analysis]:
    """Measure one file: one analysis, or one for each slice with ``settings.split``.

    Without `table`, the profile, the thresholds and the paper's table are left out.
    """
    analyses = analyse(read_case(path, settings), settings)
    return [_with_table(analysis) for analysis in analyses] if table else analyses


def analyse(case: Case, settings: Settings, segmenter: Segmenter | None = None) -> list[Analysis]:
    """The headline of a case that is already read. A `segmenter` kept from an earlier call saves work."""
    if case.mask is not None:
        return [_analyse_mask(case, case.mask, settings)]
    assert isinstance(case.image, Picture)
    tidy = settings.clean is not False
    classifier = case.model.classifier if case.model else settings.classifier
    detail = settings.detail_or(0 if classifier == "fisher" else PHOTOGRAPH_DETAIL)
    spacing = case.spacing_mm or (1.0, 1.0)
    guide = Guide(
        case.basis, case.marks, case.model, case.excluded, classifier, tidy, settings.keep, detail, spacing
    )
    try:
        outlines = (segmenter or Segmenter(case.image.rgb)).outlines(guide, split=settings.split)
    except NoSliceError as error:
        raise InputError(f"{case.path} {error}") from None
    if not outlines:
        raise InputError(f"{case.path} shows no slice to split off. Check it with: ci mark {case.path}")
    return [
        _analyse_outline(case, outline, settings, detail, number if settings.split else None)
        for number, outline in enumerate(outlines, 1)
    ]


def _analyse_mask(case: Case, mask: Bools, settings: Settings) -> Analysis:
    marked = None if case.marks is None else case.marks == INFARCT
    inside, cleanup = clean(
        mask, Rules(bool(settings.clean), settings.keep, marked, excluded=case.all_excluded())
    )
    spacing, detail, measured = case.spacing_mm or (1.0,) * mask.ndim, settings.detail_or(0), inside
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
        headline = replace(headline, notices=measure(measured, spacing).notices)
    else:
        headline = measure(measured, spacing)
    _check_detail(case, detail, sd, size, headline)
    notices = headline.notices + cleanup_cautions(cleanup, 1)
    if sd:
        notices += detail_cautions(detail, sd, _FINEST_DETAIL_PX * min(spacing))
    result = _result(case, settings, detail, headline, cleanup, notices)
    return Analysis(result, case, headline, cleaned=inside, measured=measured)


def _measure(cover: Cover, region: Region) -> Measurement:
    return measure(region.inside, cover.cell, region.field)


def _check_detail(case: Case, detail: Detail, sd: float, size: float, headline: Measurement) -> None:
    if size and (sd >= size or (not headline.content and sd > _HARMLESS_DETAIL * size)):
        unit = "" if detail.unit == "region" else f" {detail.unit}"
        raise SettingsError(
            f"--detail {detail.value:g}{unit} is wider than the region in {case.path}, and would blur it "
            "away. Use a smaller value, or leave it out."
        )


def _analyse_outline(
    case: Case, outline: Outline, settings: Settings, detail: Detail, number: int | None
) -> Analysis:
    cover = outline.cover
    headline = _measure(cover, outline.region)
    _check_detail(case, detail, outline.sd, cover.size, headline)

    def with_region(cells: float | None) -> float | None:
        return None if cells is None else headline.content + cells * math.prod(cover.cell)

    tissue, risk = with_region(outline.other_tissue_cells), with_region(outline.viable_cells)
    low, high = _likely_range(outline, headline.index) if headline.index else (None, None)
    notices = (
        ((UNMARKED,) if case.source == "auto" else ())
        + outline_cautions(outline, headline, split=settings.split)
        + (detail_cautions(detail, outline.sd, cover.finest) if headline.index and outline.sd else ())
        + range_cautions(headline.index, low, high, outline.doubt, tissue)
    )
    result = replace(
        _result(case, settings, detail, headline, outline.cleanup, notices),
        slice=number,
        index_low=low,
        index_high=high,
        tissue_area=tissue,
        risk_area=risk,
        infarct_pct_of_tissue=100 * (headline.content / tissue) if tissue else None,
        infarct_pct_of_risk=100 * (headline.content / risk) if risk else None,
    )
    return Analysis(result, case, headline, outline=outline)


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
    case: Case,
    settings: Settings,
    detail: Detail,
    headline: Measurement,
    cleanup: Cleanup,
    notices: tuple[Notice, ...],
) -> Result:
    flat = case.mask is None or case.mask.ndim == 2
    return Result(
        file=str(case.path),
        source=case.source,
        source_detail=case.detail,
        contour_index=headline.index,
        detail=detail.value,
        detail_unit=detail.unit,
        boundary_length=headline.boundary if flat else None,
        area=headline.content if flat else None,
        surface_area=None if flat else headline.boundary,
        volume=None if flat else headline.content,
        unit="mm" if case.spacing_mm else "px",
        pixel_size_mm=case.spacing_mm and case.spacing_mm[::-1],
        headline_eps=headline.eps,
        patches=headline.patches,
        holes=headline.holes,
        cleanup=cleanup,
        warnings=case.notices + notices,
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
