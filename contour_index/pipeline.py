"""One image to its result. Every command, the marking page and the Python API come through here."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from contour_index.arrays import Bools
from contour_index.cautions import UNMARKED, cleanup_cautions, outline_cautions, threshold_cautions
from contour_index.classes import INFARCT
from contour_index.errors import InputError
from contour_index.io.images import Picture
from contour_index.minkowski.exhaustive import comparisons
from contour_index.minkowski.headline import Measurement, measure
from contour_index.minkowski.sensitivity import row_eps, sensitivity
from contour_index.notices import Notice
from contour_index.result import Result, ThresholdRow
from contour_index.segment.cleanup import Cleanup, Rules, clean
from contour_index.segment.learning import NoSliceError
from contour_index.segment.outline import Segmenter
from contour_index.segment.regions import DECISION, Guide, Outline
from contour_index.settings import Settings
from contour_index.sources import Case, read_case


@dataclass(frozen=True, eq=False)
class Analysis:
    """A result, with what is needed to draw it. A photograph has an `outline`, and a mask has `cleaned`."""

    result: Result
    case: Case
    headline: Measurement
    outline: Outline | None = None
    cleaned: Bools | None = None

    def mask(self) -> Bools:
        """The measured region at the image's own size."""
        if self.outline is None:
            assert self.cleaned is not None
            return self.cleaned
        assert isinstance(self.case.image, Picture)
        region, marks = self.outline.regions[DECISION], self.case.marks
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

    Without `table`, the paper's sensitivity table is left out. The other numbers do not depend on it.
    """
    analyses = analyse(read_case(path, settings), settings)
    return [_with_table(analysis) for analysis in analyses] if table else analyses


def analyse(case: Case, settings: Settings, segmenter: Segmenter | None = None) -> list[Analysis]:
    """The headline of a case that is already read. A `segmenter` kept from an earlier call saves work."""
    if case.mask is not None:
        return [_analyse_mask(case, case.mask, settings)]
    assert isinstance(case.image, Picture)
    tidy = settings.clean is not False
    guide = Guide(case.basis, case.marks, case.model, case.excluded, settings.classifier, tidy, settings.keep)
    try:
        outlines = (segmenter or Segmenter(case.image.rgb)).outlines(guide, split=settings.split)
    except NoSliceError as error:
        raise InputError(f"{case.path} {error}") from None
    if not outlines:
        raise InputError(f"{case.path} shows no slice to split off. Check it with: ci mark {case.path}")
    return [
        _analyse_outline(case, outline, settings, number if settings.split else None)
        for number, outline in enumerate(outlines, 1)
    ]


def _analyse_mask(case: Case, mask: Bools, settings: Settings) -> Analysis:
    marked = None if case.marks is None else case.marks == INFARCT
    inside, cleanup = clean(
        mask, Rules(bool(settings.clean), settings.keep, marked, excluded=case.all_excluded())
    )
    headline = measure(inside, case.spacing_mm or (1.0,) * mask.ndim)
    notices = headline.notices + cleanup_cautions(cleanup, 1)
    return Analysis(_result(case, settings, headline, cleanup, notices), case, headline, cleaned=inside)


def _analyse_outline(case: Case, outline: Outline, settings: Settings, number: int | None) -> Analysis:
    assert isinstance(case.image, Picture)
    cell = [step * side for step, side in zip(outline.grid.step_px, case.spacing_mm or (1, 1), strict=True)]
    measured = {t: measure(region.inside, cell, region.field) for t, region in outline.regions.items()}
    headline = measured[DECISION]
    rows = tuple(ThresholdRow(t, m.index, m.content, m.patches) for t, m in measured.items())
    indices = [row.contour_index for row in rows if row.contour_index and headline.index]

    def with_region(cells: float | None) -> float | None:
        return None if cells is None else headline.content + cells * math.prod(cell)

    tissue, risk = with_region(outline.other_tissue_cells), with_region(outline.viable_cells)
    notices = (
        ((UNMARKED,) if case.source == "auto" else ())
        + outline_cautions(outline, headline, split=settings.split)
        + threshold_cautions(rows, tissue)
    )
    result = replace(
        _result(case, settings, headline, outline.cleanup, notices),
        slice=number,
        index_low=min(indices, default=None),
        index_high=max(indices, default=None),
        tissue_area=tissue,
        risk_area=risk,
        infarct_pct_of_tissue=100 * (headline.content / tissue) if tissue else None,
        infarct_pct_of_risk=100 * (headline.content / risk) if risk else None,
        thresholds=rows,
    )
    return Analysis(result, case, headline, outline=outline)


def _result(
    case: Case, settings: Settings, headline: Measurement, cleanup: Cleanup, notices: tuple[Notice, ...]
) -> Result:
    flat = case.mask is None or case.mask.ndim == 2
    return Result(
        file=str(case.path),
        source=case.source,
        source_detail=case.detail,
        contour_index=headline.index,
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
        analysis.result, sensitivity=sensitivity(inside, spacing, settings, scale, analysis.headline)
    )
    if settings.compare:
        typed = row_eps(settings, max(settings.n), inside.ndim)
        as_typed = {eps * scale: eps for eps in typed}
        rows = comparisons(inside, spacing, list(as_typed))
        result = replace(
            result, comparisons=tuple(replace(row, eps=row.eps and as_typed[row.eps]) for row in rows)
        )
    return replace(analysis, result=result)
