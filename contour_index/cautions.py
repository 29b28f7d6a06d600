"""Warnings that come from looking at a finished result."""

import math

import numpy as np

from contour_index.minkowski.cautions import LEAST_SIDE_PX, TOUCHES_EDGE
from contour_index.minkowski.headline import Measurement
from contour_index.notices import Notice
from contour_index.segment.cleanup import Cleanup
from contour_index.segment.detail import DECISION
from contour_index.segment.likely_range import Doubt
from contour_index.segment.regions import Outline
from contour_index.settings import Detail

# As shares: the likely range of the index, and the area that cleanup removed.
_WIDEST_RANGE = 0.25
_MOST_REMOVED = 0.1
# Less than this share of the tissue is too little to warn about.
_NEGLIGIBLE = 0.005
_LEAST_SIDE_CELLS = 30

UNMARKED = Notice(
    "unmarked",
    "No one marked this picture: the outline is automatic. Check it with --figure or --overlays, "
    "and correct it with `ci mark`.",
)


def outline_cautions(outline: Outline, headline: Measurement, *, split: bool) -> tuple[Notice, ...]:
    """What is wrong with the outline in a photograph."""
    notices = list(outline.notices)
    region = outline.region
    cells = int(region.inside.sum())
    pixels = round(cells * math.prod(outline.grid.step_px))
    if outline.slices > 1 and not split:
        message = (
            f"The picture seems to hold {outline.slices} slices. Measured as one, their index is about "
            f"{outline.slices**0.5:.1f} times too high. Use --split for a result per slice."
        )
        notices.append(Notice("several_slices", message))
    if region.field is None:
        notices += headline.notices
    else:
        # The headline was measured on the working grid, whose cells are not the camera's pixels.
        notices += [notice for notice in headline.notices if notice == TOUCHES_EDGE]
        if 0 < pixels < LEAST_SIDE_PX[2] ** 2:
            message = (
                f"The infarct covers only {pixels:,} pixels. Below {LEAST_SIDE_PX[2] ** 2:,}, fine detail of "
                "its outline may be lost. Use a closer or finer photograph if there is one."
            )
            notices.append(Notice("low_resolution", message))
        elif 0 < cells < _LEAST_SIDE_CELLS**2:
            message = "The infarct is tiny beside the rest, so its outline is coarse. Crop the picture to it."
            notices.append(Notice("low_resolution", message))
    tissue_cells = cells + (outline.other_tissue_cells or 0)
    found_share = np.count_nonzero(outline.cover.share > DECISION) / max(tissue_cells, 1)
    return (*notices, *cleanup_cautions(outline.cleanup, found_share))


def cleanup_cautions(cleanup: Cleanup, found_share: float) -> tuple[Notice, ...]:
    """Whether cleanup decided the result. `found_share` is the uncleaned region's share of the tissue."""
    if cleanup.removed_share <= _MOST_REMOVED or cleanup.removed_share * found_share < _NEGLIGIBLE:
        return ()
    message = (
        f"Cleanup removed {cleanup.removed_share:.0%} of the area found. Check with --figure that none of it "
        "is real infarct."
    )
    return (Notice("much_removed", message),)


def detail_cautions(detail: Detail, sd: float, finest_sd: float) -> tuple[Notice, ...]:
    """Whether the picture shows as fine a detail as was asked for."""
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
    return (Notice("detail_unresolved", message),)


def range_cautions(
    index: float | None, low: float | None, high: float | None, doubt: Doubt | None, tissue_area: float | None
) -> tuple[Notice, ...]:
    """Whether the result hangs on choices that could well have gone the other way."""
    if index and low and high and high - low > _WIDEST_RANGE * index:
        finding = f"A careful tracing could score anything from {low:.2f} to {high:.2f}."
    elif not index and doubt and doubt.likely_area > _NEGLIGIBLE * (tissue_area or 0):
        finding = "No infarct was found, but a slightly different reading finds one."
    else:
        return ()
    return (Notice("unstable_index", f"{finding} Settle the doubtful places with `ci mark`."),)
