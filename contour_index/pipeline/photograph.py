"""A photograph to its results."""

import math
from collections.abc import Iterator
from dataclasses import replace

from contour_index.core.errors import InputError
from contour_index.core.settings import PHOTOGRAPH_DETAIL, Detail, Settings
from contour_index.io.images.reading import Picture
from contour_index.io.marks.accepted import AcceptedSlice
from contour_index.minkowski.balls import ball_index
from contour_index.pipeline.acceptance import accepted_slices, is_answered
from contour_index.pipeline.analysis import Analysis, check_detail, measure_region, result_of
from contour_index.pipeline.checks import (
    UNMARKED,
    detail_warnings,
    outline_warnings,
    range_warnings,
    size_warnings,
)
from contour_index.pipeline.inputs import Inputs
from contour_index.pipeline.mask import PROFILE_DETAILS, mask_profile
from contour_index.pipeline.picture_checks import grey_warnings, picture_warnings
from contour_index.pipeline.result import ProfileRow, ThresholdRow
from contour_index.region.detail import DECISION
from contour_index.region.outline import Outline
from contour_index.segment.marks import OutlineOptions
from contour_index.segment.segmenter import NoSliceError, Segmenter

THRESHOLDS = (0.25, DECISION, 0.75)
# An accepted range holds while the index is within this share of the accepted one.
_SAME_INDEX = 0.002


def analyse_photograph(inputs: Inputs, settings: Settings, segmenter: Segmenter | None) -> list[Analysis]:
    """Outline the infarct and measure it: once, or in each slice with ``settings.split``."""
    assert isinstance(inputs.image, Picture)
    segmenter = segmenter or Segmenter(inputs.image.rgb)
    if acceptance := inputs.acceptance:
        if settings.auto_split:
            settings = replace(settings, split=acceptance.split and acceptance.slices > 1)
        slices, detail = accepted_slices(inputs, settings)
        return [
            _analyse_outline(inputs, segmenter, each.outline, settings, detail, number, each)
            for number, each in enumerate(slices, 1)
        ]
    tidy = settings.clean is not False
    classifier = inputs.model.classifier if inputs.model else settings.classifier
    detail = settings.detail_or(0 if classifier == "fisher" else PHOTOGRAPH_DETAIL)
    spacing = inputs.spacing_mm or (1.0, 1.0)
    given = inputs.basis, inputs.marks, inputs.model, inputs.excluded
    options = OutlineOptions(
        *given, classifier, tidy, settings.keep, detail, spacing, inputs.traced, settings.ventricle
    )
    try:
        outlines = segmenter.outlines(options, split=None if settings.auto_split else settings.split)
    except NoSliceError as error:
        causes = (warning.message for warning in grey_warnings(segmenter.photo))
        raise InputError(" ".join([f"{inputs.path} {error}", *causes])) from None
    if not outlines:
        raise InputError(f"{inputs.path} shows no slice to split off. Check it with: ci mark {inputs.path}")
    settings = replace(settings, split=settings.split or len(outlines) > 1)
    return [
        _analyse_outline(inputs, segmenter, outline, settings, detail, number)
        for number, outline in enumerate(outlines, 1)
    ]


def _analyse_outline(
    inputs: Inputs,
    segmenter: Segmenter,
    outline: Outline,
    settings: Settings,
    detail: Detail,
    number: int,
    accepted: AcceptedSlice | None = None,
) -> Analysis:
    soft = outline.soft
    headline = measure_region(soft, outline.region)
    check_detail(inputs, detail, outline.sd, soft.size, headline)

    def with_region(cells: float | None) -> float | None:
        return None if cells is None else headline.content + cells * math.prod(soft.cell)

    tissue, risk = with_region(outline.other_tissue_cells), with_region(outline.viable_cells)
    low, high = _likely_range(outline, headline.index, accepted) if headline.index else (None, None)
    warnings = (
        ((UNMARKED,) if inputs.source == "auto" and not accepted else ())
        + outline_warnings(outline, headline, split=settings.split, is_accepted=bool(accepted))
        + picture_warnings(segmenter, outline, inputs.origin)
        + (detail_warnings(detail, outline.sd, soft.finest) if headline.index and outline.sd else ())
        + range_warnings(headline.index, low, high, outline.doubt, tissue)
        + (size_warnings(0, tissue / max(outline.slices, 1)) if tissue and inputs.spacing_mm else ())
    )
    answered = [warning for warning in warnings if accepted and is_answered(warning)]
    warnings = tuple(warning for warning in warnings if warning not in answered)
    result = replace(
        result_of(inputs, settings, detail, headline, outline.cleanup, warnings),
        slice=number if settings.split else None,
        answered=tuple(dict.fromkeys(warning.code for warning in answered)),
        index_low=low,
        index_high=high,
        tissue_area=tissue,
        risk_area=risk,
        excluded_tissue_area=None if tissue is None else outline.excluded_tissue_cells * math.prod(soft.cell),
        infarct_pct_of_tissue=100 * (headline.content / tissue) if tissue else None,
        infarct_pct_of_risk=100 * (headline.content / risk) if risk else None,
    )
    return Analysis(result, inputs, headline, outline=outline, segmenter=segmenter)


def _likely_range(
    outline: Outline, index: float, accepted: AcceptedSlice | None
) -> tuple[float | None, float | None]:
    if accepted:
        is_same = math.isclose(index, accepted.index or 0, rel_tol=_SAME_INDEX)
        return (accepted.index_low, accepted.index_high) if is_same else (None, None)
    if outline.doubt is None:
        indices = [row.contour_index for row in thresholds(outline) if row.contour_index]
        return min(indices), max(indices)
    low, high = outline.doubt.range_around(index)
    # No closed outline scores under a circle.
    return max(low, min(ball_index(2), index)) if index > 0.99 * ball_index(2) else low, high


def thresholds(outline: Outline) -> tuple[ThresholdRow, ...]:
    """The region with the classifier deciding at each of `THRESHOLDS`."""
    soft, smooth = outline.soft, outline.soft.smoothed(outline.sd)
    measured = {threshold: measure_region(soft, soft.cut(smooth, threshold)[0]) for threshold in THRESHOLDS}
    return tuple(ThresholdRow(t, m.index, m.content, m.patches) for t, m in measured.items())


def outline_profile(outline: Outline) -> Iterator[ProfileRow]:
    """The index at each of `PROFILE_DETAILS`."""
    soft = outline.soft
    if outline.doubt is None:
        # The paper's classifier gives a mask of the picture's size.
        yield from mask_profile(soft.cut(soft.share)[0].inside, soft.cell)
        return
    for detail in PROFILE_DETAILS:
        region = soft.cut(soft.smoothed(detail * soft.size))[0]
        yield ProfileRow(detail, measure_region(soft, region).index, bool(detail * soft.size >= soft.finest))
