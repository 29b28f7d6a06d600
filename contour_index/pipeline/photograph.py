"""Outlining and measuring a photograph, or measuring its tracing."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from contour_index.core.classes import BACKGROUND, EXCLUDE, INFARCT
from contour_index.core.errors import InputError
from contour_index.core.settings import PHOTOGRAPH_DETAIL, Detail, Settings
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.images.reading import Picture
from contour_index.io.marks.accepted import AcceptedSlice
from contour_index.measures.shape import boundary_of
from contour_index.measures.size import is_speck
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
from contour_index.pipeline.picture_checks import colour_warnings, cut_warnings, grey_warnings
from contour_index.pipeline.traced import traced_outlines
from contour_index.region.detail import DECISION
from contour_index.region.grid import grown
from contour_index.region.outline import Outline
from contour_index.results.provenance import Origin
from contour_index.results.result import ProfileRow, ThresholdRow
from contour_index.segment.marks import OutlineOptions
from contour_index.segment.segmenter import NoSliceError, Segmenter

_STROKES = range(INFARCT, EXCLUDE)
THRESHOLDS = (0.25, DECISION, 0.75)
# An accepted range holds while the index is within this fraction of the accepted one.
_SAME_INDEX = 0.002


def analyse_photograph(inputs: Inputs, settings: Settings, segmenter: Segmenter | None) -> list[Analysis]:
    """Outline the infarct and measure it: once, or in each slice with ``settings.split``.

    An accepted outline is measured from what was stored. Neither the network nor the classifier runs on it.
    """
    if isinstance(inputs.image, Picture):
        segmenter = segmenter or Segmenter(inputs.image.rgb, settings.stain)
    accepted: Sequence[AcceptedSlice | None]
    if acceptance := inputs.acceptance:
        if settings.auto_split:
            settings = replace(settings, split=acceptance.split and acceptance.slices > 1)
        stored, detail = accepted_slices(inputs, settings)
        outlines, accepted = [each.outline for each in stored], stored
    else:
        if inputs.tracing:
            detail = settings.detail_or(0)
            outlines = traced_outlines(
                inputs.tracing,
                inputs.path,
                excluded=inputs.excluded,
                choices=inputs.provenance.choices,
                spacing_mm=inputs.spacing_mm,
                detail=detail,
                split=settings.split or (None if settings.auto_split else False),
            )
        else:
            assert segmenter
            is_fisher = inputs.provenance.choices.classifier == "fisher"
            detail = settings.detail_or(0 if is_fisher else PHOTOGRAPH_DETAIL)
            outlines = _segmented(inputs, settings, detail, segmenter)
        settings, accepted = (
            replace(settings, split=settings.split or len(outlines) > 1),
            [None] * len(outlines),
        )
    outlines = [replace(outline, cavities=inputs.cavities) for outline in outlines]
    # Marks and models also serve for other stains, so only the automatic outline expects TTC's colours.
    expects_ttc = inputs.provenance.origin is Origin.AUTO and inputs.provenance.choices.stain == "ttc"
    colours = colour_warnings(segmenter.photo, outlines) if segmenter and expects_ttc else ()
    return [
        _analyse_outline(
            inputs, settings, detail, outline, number, cut_warnings(inputs.shape, outline) + colours, own
        )
        for number, (outline, own) in enumerate(zip(outlines, accepted, strict=True), 1)
    ]


def _segmented(inputs: Inputs, settings: Settings, detail: Detail, segmenter: Segmenter) -> list[Outline]:
    provenance = inputs.provenance
    options = OutlineOptions(
        basis=provenance.origin.value if provenance.is_proposed else "marks",
        marks=inputs.marks,
        traced=inputs.traced,
        model=inputs.model,
        excluded=inputs.excluded,
        classifier=provenance.choices.classifier,
        tidy=provenance.choices.cleaned,
        keep=provenance.choices.keep,
        ventricle=provenance.choices.ventricle,
        cavities=inputs.cavities,
        detail=detail,
        spacing=inputs.spacing_mm or (1.0, 1.0),
    )
    try:
        outlines = segmenter.outlines(options, split=None if settings.auto_split else settings.split)
    except NoSliceError as error:
        causes = (warning.message for warning in grey_warnings(segmenter.photo))
        raise InputError(" ".join([f"{inputs.path} {error}", *causes])) from None
    if not outlines:
        raise InputError(f"{inputs.path} shows no slice to split off. Check it with: ci mark {inputs.path}")
    return outlines


def _analyse_outline(
    inputs: Inputs,
    settings: Settings,
    detail: Detail,
    outline: Outline,
    number: int,
    of_picture: tuple[CodedWarning, ...],
    accepted: AcceptedSlice | None,
) -> Analysis:
    soft, regions = outline.soft, outline.regions
    check_detail(inputs, detail, outline.sd, soft.size, regions)
    if inputs.provenance.corrected and settings.split and not _is_marked(outline, inputs):
        inputs = replace(inputs, provenance=replace(inputs.provenance, corrected=False))
    result = result_of(regions, inputs, settings, detail, outline.cleanup)
    reason = next(
        (each.reason for each in inputs.left_out if not each.point or outline.holds(each.point)), ""
    )
    index, tissue = result.contour_index, result.tissue_area
    low, high = (
        _likely_range(outline, index, accepted) if index and not inputs.provenance.is_exact else (None, None)
    )
    warnings = (
        ((UNMARKED,) if inputs.provenance.origin is Origin.AUTO and inputs.provenance.is_unseen else ())
        + outline_warnings(outline, boundary_of(regions), split=settings.split, is_accepted=bool(accepted))
        + of_picture
        + ((Code.left_out(f"An observer excluded this slice from the study: {reason}"),) if reason else ())
        + (
            detail_warnings(detail, outline.sd, soft.finest)
            if index and outline.sd and not is_speck(result.values)
            else ()
        )
        + range_warnings(index, low, high, outline.doubt, tissue)
        + (size_warnings(0, tissue / max(outline.slices, 1)) if tissue and inputs.spacing_mm else ())
    )
    answered = [warning for warning in warnings if accepted and is_answered(warning)]
    result = replace(
        result,
        slice=number if settings.split else None,
        warnings=result.warnings + tuple(warning for warning in warnings if warning not in answered),
        answered=tuple(dict.fromkeys(warning.code for warning in answered)),
        index_low=low,
        index_high=high,
        right_ventricle=outline.right_ventricle,
        has_anatomy=outline.has_anatomy,
        left_out=reason,
    )
    return Analysis(result, inputs, regions, outline=outline)


def _is_marked(outline: Outline, inputs: Inputs) -> bool:
    """Return whether any mark bears on one slice of a tray. A stroke beside it teaches it a colour too."""
    grid, tissue = outline.grid, outline.regions.tissue
    if tissue is None or (inputs.marks is not None and np.isin(inputs.marks[grid.window], _STROKES).any()):
        return True
    if inputs.traced is None:
        return False
    traced = grid.labels(inputs.traced)
    return bool((traced[tissue] > 0).any() or (traced[grown(tissue, 2)] == BACKGROUND).any())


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
    # No closed outline scores less than a circle.
    return max(low, min(ball_index(2), index)) if index > 0.99 * ball_index(2) else low, high


def thresholds(outline: Outline) -> tuple[ThresholdRow, ...]:
    """Measure the infarct with the classifier deciding at each of `THRESHOLDS`."""
    soft, smooth = outline.soft, outline.soft.smoothed(outline.sd)
    measured = {threshold: measure_region(soft, soft.cut(smooth, threshold)[0]) for threshold in THRESHOLDS}
    return tuple(ThresholdRow(t, m.index, m.content, m.patches) for t, m in measured.items())


def outline_profile(outline: Outline) -> Iterator[ProfileRow]:
    """Yield the index at each of `PROFILE_DETAILS`."""
    soft = outline.soft
    if outline.doubt is None:
        # A tracing, like the paper's classifier, gives a mask of the picture's size.
        yield from mask_profile(soft.cut(soft.share)[0].inside, soft.cell)
        return
    for detail in PROFILE_DETAILS:
        region = soft.cut(soft.smoothed(detail * soft.size))[0]
        yield ProfileRow(detail, measure_region(soft, region).index, bool(detail * soft.size >= soft.finest))
