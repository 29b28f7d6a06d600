"""Warnings that come from looking at a finished result."""

import math
from collections.abc import Sequence

from contour_index.minkowski.cautions import LEAST_SIDE_PX, TOUCHES_EDGE
from contour_index.minkowski.headline import Measurement
from contour_index.notices import Notice
from contour_index.result import ThresholdRow
from contour_index.segment.cleanup import Cleanup
from contour_index.segment.regions import DECISION, Outline

# As shares: the index's range over the thresholds, the area's, and the area that cleanup removed.
_MOST_INDEX_RANGE = 0.15
_MOST_AREA_RANGE = 0.8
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
    region = outline.regions[DECISION]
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
    found_share = int(outline.found.sum()) / max(tissue_cells, 1)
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


def threshold_cautions(rows: Sequence[ThresholdRow], tissue_area: float | None) -> tuple[Notice, ...]:
    """Whether the result hangs on where the classifier draws the line."""
    middle = next(row for row in rows if row.threshold == DECISION)
    indices, areas = [row.contour_index for row in rows if row.contour_index], [row.area for row in rows]
    if middle.contour_index is None:
        if not indices or max(areas) < _NEGLIGIBLE * (tissue_area or 0):
            return ()
        finding = "No infarct was found, but a more lenient threshold finds one."
    elif max(indices) - min(indices) > _MOST_INDEX_RANGE * middle.contour_index:
        finding = f"The index runs from {min(indices):.2f} to {max(indices):.2f} as the threshold moves."
    elif min(areas) == 0 or max(areas) - min(areas) > _MOST_AREA_RANGE * middle.area:
        finding = (
            f"The area runs from {min(areas) / middle.area:.0%} to {max(areas) / middle.area:.0%} of the "
            "reported one as the threshold moves."
        )
    else:
        return ()
    return (Notice("unstable_index", f"{finding} The infarct's edge is unclear: check it with `ci mark`."),)
