"""Warnings that come from looking at a finished result."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from contour_index.core.settings import Detail
from contour_index.core.text import figures
from contour_index.core.warnings import Code, CodedWarning, note
from contour_index.measure.cleanup import Cleanup
from contour_index.measure.detail import DECISION
from contour_index.measure.likely_range import Doubt
from contour_index.measure.measures.border import BORDER_INDEX
from contour_index.measure.measures.catalogue import values_of
from contour_index.measure.measures.shape import INDEX, boundary_of
from contour_index.measure.measures.size import is_speck
from contour_index.measure.outline import Outline
from contour_index.measure.provenance import Origin
from contour_index.measure.result import Result
from contour_index.measure.wall.profile import NoWall
from contour_index.minkowski.headline import TOUCHES_EDGE, Measurement
from contour_index.segment.dyes import STAINS
from contour_index.segment.seeds import NEGLIGIBLE

# The widest likely range that gets no warning, as a fraction of the index. Every section's is wide.
_WIDEST_RANGE, _WIDEST_IN_A_SECTION = 0.25, 0.45
# The largest fraction of the area that cleanup may remove without a note.
_MOST_REMOVED = 0.1
# An infarct needs the area of a square this wide, in pixels and in cells. Blur is judged by the detail.
_LEAST_SIDE = 30
_SLICE_MM2 = (0.5, 40_000)
# The part of a slice's √area that may lie along the picture's edge without a warning, and without losing its
# percentages. At the second, a round slice has lost 3% of its area.
_MOST_CUT, _WIDEST_CUT = 0.3, 0.6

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
        outline, headline, split=result.settings.split, is_accepted=bool(provenance.review)
    )
    if _cut(shape, outline) > _MOST_CUT:
        yield Code.tissue_cut(
            "The edge of the picture cuts the tissue, so the infarct's share of the whole slice is not "
            "known. Use a picture that shows all of it."
        )
    if result.left_out:
        yield Code.left_out(f"An observer excluded this slice from the study: {result.left_out}")
    if index and outline.sd and not is_speck(result.values):
        yield from detail_warnings(Detail(result.detail, result.detail_unit), outline.sd, outline.soft.finest)
    yield from _range_warnings(result, outline.doubt)
    if tissue and result.pixel_size_mm:
        yield from size_warnings(0, tissue / max(outline.slices, 1))


def _outline_warnings(
    outline: Outline, headline: Measurement, *, split: bool | None, is_accepted: bool
) -> tuple[CodedWarning, ...]:
    """Return the warnings about an outline in a photograph.

    Parameters
    ----------
    headline
        The measurement of the outline's region.
    split
        Whether the picture was to be split, or None if that was left to the tool.
    is_accepted
        Whether an observer accepted the outline, which changes the remedy for several slices.
    """
    warnings = list(outline.warnings)
    region = outline.region
    cells = int(region.inside.sum())
    pixels = round(cells * math.prod(outline.grid.step_px))
    if outline.slices > 1:
        remedy = "They could not be parted. Exclude all but one with `ci mark`, or photograph them apart."
        if is_accepted:
            remedy = "To split them, withdraw their acceptance as one region in `ci mark`, and accept again."
        elif split is False:
            remedy = "Leave out --no-split for a result for each."
        message = f"The picture seems to hold {outline.slices} slices, which together have no index. {remedy}"
        warnings.append(Code.several_slices(message))
    if region.field is None:
        warnings += headline.warnings
    else:
        # The headline was measured on the working grid, whose cells are not the camera's pixels.
        warnings += [warning for warning in headline.warnings if warning == TOUCHES_EDGE]
        if 0 < pixels < _LEAST_SIDE**2:
            message = (
                f"The infarct covers only {pixels:,} pixels, which is too few to show its shape. Use a "
                "closer or finer photograph if there is one."
            )
            warnings.append(Code.low_resolution(message))
        elif 0 < cells < _LEAST_SIDE**2:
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
    """Say if cleanup removed much. `found_share` is the uncleaned region as a fraction of the tissue."""
    if cleanup.removed_share <= _MOST_REMOVED or cleanup.removed_share * found_share < NEGLIGIBLE:
        return ()
    message = f"Cleanup removed {cleanup.removed_share:.0%} of the area found, as specks or as not kept."
    return (note(message),)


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


def _range_warnings(result: Result, doubt: Doubt | None) -> tuple[CodedWarning, ...]:
    """Warn if the likely range is wide, or if only an alternative infarct map shows an infarct."""
    index, low, high = result.contour_index, result.index_low, result.index_high
    widest = _WIDEST_IN_A_SECTION if result.stain in STAINS else _WIDEST_RANGE
    if index and low and high and high - low > widest * index:
        finding = f"A careful tracing could score anything from {low:.2f} to {high:.2f}."
    elif not index and doubt and doubt.likely_area > NEGLIGIBLE * (result.tissue_area or 0):
        finding = "No infarct was found, but a slightly different classification finds one."
    else:
        return ()
    return (Code.unstable_index(f"{finding} Settle the doubtful places with `ci mark`."),)


def _cut(shape: tuple[int, int], outline: Outline) -> float:
    """Return how much tissue lies along the edge of a picture of this `shape`, as a fraction of its √area."""
    if (tissue := outline.regions.tissue) is None or not tissue.any():
        return 0
    sides = tissue[:, 0], tissue[0], tissue[:, -1], tissue[-1]
    edges = zip(sides, outline.grid.box, (0, 0, *shape[::-1]), strict=True)
    return float(sum(side.sum() for side, own, edge in edges if own == edge) / np.sqrt(tissue.sum()))


def without_wrong_numbers(result: Result, outline: Outline, shape: tuple[int, int]) -> Result:
    """Withhold what is known to be wrong: the index of several slices, and the shares of a cut slice."""
    values, has_index = result.values, outline.slices < 2
    if result.provenance.is_unseen and _cut(shape, outline) > _WIDEST_CUT:
        values = values_of(replace(outline.regions, tissue=None, living_cells=None, salvaged_cells=None))
        has_index &= TOUCHES_EDGE not in result.warnings
        result = replace(result, wall=None, no_wall_reason=NoWall.NO_TISSUE)
    if has_index:
        return result.with_values(values)
    shapeless = {**values, INDEX.name: None, BORDER_INDEX.name: None}
    return replace(result.with_values(shapeless), index_low=None, index_high=None)
