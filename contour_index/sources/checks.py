"""Warnings that come from looking at a finished result."""

import math
from collections.abc import Iterator

import numpy as np

from contour_index.core.settings import Detail
from contour_index.core.text import figures
from contour_index.core.warnings import Code, CodedWarning
from contour_index.measure.cleanup import Cleanup
from contour_index.measure.detail import DECISION
from contour_index.measure.likely_range import Doubt
from contour_index.measure.measures.shape import boundary_of
from contour_index.measure.measures.size import is_speck
from contour_index.measure.outline import Outline
from contour_index.measure.provenance import Origin
from contour_index.measure.result import Result
from contour_index.minkowski.headline import LEAST_SIDE_PX, TOUCHES_EDGE, Measurement
from contour_index.segment.seeds import NEGLIGIBLE

# The limits on the likely range, as a fraction of the index, and on the fraction of area lost in cleanup.
_WIDEST_RANGE = 0.25
_MOST_REMOVED = 0.1
_LEAST_SIDE_CELLS = 30
_SLICE_MM2 = (0.5, 40_000)
# This much of a slice's √area may lie along the picture's edge.
_MOST_CUT = 0.15

UNMARKED = Code.unmarked(
    "No one marked this picture: the outline is automatic. Check it with --figure or --overlays, "
    "and accept or correct it with `ci mark`.",
)


def slice_warnings(result: Result, outline: Outline, shape: tuple[int, int]) -> Iterator[CodedWarning]:
    """Yield every warning about one slice's `outline`, in a picture of this `shape`."""
    provenance, index, tissue = result.provenance, result.contour_index, result.tissue_area
    if provenance.origin is Origin.AUTO and provenance.is_unseen:
        yield UNMARKED
    headline = boundary_of(outline.regions)
    yield from _outline_warnings(
        outline, headline, split=bool(result.slice), is_accepted=bool(provenance.review)
    )
    yield from _cut_warnings(shape, outline)
    if result.left_out:
        yield Code.left_out(f"An observer excluded this slice from the study: {result.left_out}")
    if index and outline.sd and not is_speck(result.values):
        yield from detail_warnings(Detail(result.detail, result.detail_unit), outline.sd, outline.soft.finest)
    yield from _range_warnings(index, result.index_low, result.index_high, outline.doubt, tissue)
    if tissue and result.pixel_size_mm:
        yield from size_warnings(0, tissue / max(outline.slices, 1))


def _outline_warnings(
    outline: Outline, headline: Measurement, *, split: bool, is_accepted: bool
) -> tuple[CodedWarning, ...]:
    """Return the warnings about an outline in a photograph.

    Parameters
    ----------
    headline
        The measurement of the outline's region.
    split
        Whether the picture's slices were measured one by one.
    is_accepted
        Whether an observer accepted the outline, which changes the remedy for several slices.
    """
    warnings = list(outline.warnings)
    region = outline.region
    cells = int(region.inside.sum())
    pixels = round(cells * math.prod(outline.grid.step_px))
    if outline.slices > 1:
        remedy = "Use --split for a result per slice."
        if split:
            remedy = "They could not be split. Exclude all but one with `ci mark`, or photograph them apart."
        elif is_accepted:
            remedy = "To split them, withdraw their acceptance as one region in `ci mark`, and accept again."
        message = (
            f"The picture seems to hold {outline.slices} slices. Measured as one, their index is about "
            f"{outline.slices**0.5:.1f} times too high. {remedy}"
        )
        warnings.append(Code.several_slices(message))
    if region.field is None:
        warnings += headline.warnings
    else:
        # The headline was measured on the working grid, whose cells are not the camera's pixels.
        warnings += [warning for warning in headline.warnings if warning == TOUCHES_EDGE]
        if 0 < pixels < LEAST_SIDE_PX[2] ** 2:
            message = (
                f"The infarct covers only {pixels:,} pixels. Below {LEAST_SIDE_PX[2] ** 2:,}, fine detail of "
                "its outline may be lost. Use a closer or finer photograph if there is one."
            )
            warnings.append(Code.low_resolution(message))
        elif 0 < cells < _LEAST_SIDE_CELLS**2:
            message = "The infarct is tiny beside the rest, so its outline is coarse. Crop the picture to it."
            warnings.append(Code.low_resolution(message))
    tissue_cells = cells + (outline.other_tissue_cells or 0)
    found_share = np.count_nonzero(outline.soft.share > DECISION) / max(tissue_cells, 1)
    return (*warnings, *cleanup_warnings(outline.cleanup, found_share))


def size_warnings(
    area_mm2: float, tissue_mm2: float | None, name: str = "The slice"
) -> tuple[CodedWarning, ...]:
    """Warn if the scale makes a slice larger than any heart's, or smaller than a mouse heart's apex.

    Parameters
    ----------
    area_mm2
        The infarct's area. It is used only if the tissue's is unknown, and only against the upper limit.
    tissue_mm2
        The tissue's area in one slice, or None.
    name
        What the message calls the slice.
    """
    size = tissue_mm2 or area_mm2
    if size <= _SLICE_MM2[1] and (not tissue_mm2 or size >= _SLICE_MM2[0]):
        return ()
    message = (
        f"{name} would be {figures(size, 2)} mm² at this scale, which no heart slice is. The pixel size is "
        "in mm a pixel, not pixels a mm or µm."
    )
    return (Code.scale_implausible(message),)


def cleanup_warnings(cleanup: Cleanup, found_share: float) -> tuple[CodedWarning, ...]:
    """Warn if cleanup removed much. `found_share` is the uncleaned region as a fraction of the tissue."""
    if cleanup.removed_share <= _MOST_REMOVED or cleanup.removed_share * found_share < NEGLIGIBLE:
        return ()
    message = (
        f"Cleanup removed {cleanup.removed_share:.0%} of the area found. Check with --figure that none of it "
        "is real infarct."
    )
    return (Code.much_removed(message),)


def detail_warnings(detail: Detail, sd: float, finest_sd: float) -> tuple[CodedWarning, ...]:
    """Warn if the requested detail, of SD `sd`, is finer than the picture's finest, of SD `finest_sd`."""
    if sd >= finest_sd:
        return ()
    finest, unit = (
        detail.value * finest_sd / sd,
        "" if detail.unit == "region" else f" --detail-unit {detail.unit}",
    )
    # Rounded up, so that the value works when it is typed.
    step = 10 ** (math.floor(math.log10(finest)) - 1)
    message = (
        f"The picture is too soft or too small for a detail of {detail.value:g}, so the index may be too "
        f"low. The finest it supports is --detail {math.ceil(finest / step) * step:.2g}{unit}. "
        "Use that for all the pictures that you compare, or take a sharper one."
    )
    return (Code.detail_unresolved(message),)


def _range_warnings(
    index: float | None, low: float | None, high: float | None, doubt: Doubt | None, tissue_area: float | None
) -> tuple[CodedWarning, ...]:
    """Warn if the likely range is wide, or if only an alternative infarct map shows an infarct."""
    if index and low and high and high - low > _WIDEST_RANGE * index:
        finding = f"A careful tracing could score anything from {low:.2f} to {high:.2f}."
    elif not index and doubt and doubt.likely_area > NEGLIGIBLE * (tissue_area or 0):
        finding = "No infarct was found, but a slightly different classification finds one."
    else:
        return ()
    return (Code.unstable_index(f"{finding} Settle the doubtful places with `ci mark`."),)


def _cut_warnings(shape: tuple[int, int], outline: Outline) -> tuple[CodedWarning, ...]:
    """Warn if the edge of a picture of this `shape` cuts through a slice."""
    if (tissue := outline.regions.tissue) is None:
        return ()
    sides = tissue[:, 0], tissue[0], tissue[:, -1], tissue[-1]
    cut = sum(
        side.sum()
        for side, own, edge in zip(sides, outline.grid.box, (0, 0, *shape[::-1]), strict=True)
        if own == edge
    )
    if cut <= _MOST_CUT * np.sqrt(tissue.sum()):
        return ()
    message = (
        "The tissue is cut by the edge of the picture, so its area and the infarct's percentage describe "
        "only a part of the slice. Use a picture that shows all of it."
    )
    return (Code.tissue_cut(message),)
