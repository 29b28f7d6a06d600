"""A region at a stated detail: it is blurred by a Gaussian, and then thresholded at one half.

A ragged edge is longer the closer one looks, so an index is meaningful only at a stated detail.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np
import scipy

from contour_index.core.arrays import Bools, Floats, window_around
from contour_index.core.filters import shrunk
from contour_index.measure.cleanup import Cleanup, Rules, clean
from contour_index.measure.grid import Grid

DECISION = 0.5
# The smallest SD of the blur, in cells. Less would leave the grid's staircase in the outline.
_LEAST_BLUR = 0.6
# Cells per SD of the blur on a mask's working grid. Finer cells change the index by under 0.1%.
_CELLS_PER_SD = 3
# A picture resolves a detail if its own blur is at most this many times as wide.
_BLUR_TOLERANCE = 1.1
# The two SDs at which an edge's slope is measured, and how far from the outline the edge may lie, in cells.
_SLOPE_SCALES = (1.0, 4.0)
_EDGE_SEARCH = 4
# Resampling and smoothing give every edge this much blur, in cells.
_LEAST_EDGE = 0.85
# The sharpest edges show the blur of the lens. The others are soft in the tissue itself.
_SHARP_QUANTILE = 0.3
# After blurring, a marked cell stays within this much of its class's value, 1 or 0.
_HELD = 0.2
_AS_IT_IS = Rules(tidy=False)


@dataclass(frozen=True)
class Region:
    """The infarct on a grid.

    Attributes
    ----------
    inside
        The mask of the infarct's cells.
    field
        An array of the same shape whose zero contour is the boundary, or None if there is only the mask.
    """

    inside: Bools
    field: Floats | None = None


@dataclass(frozen=True, eq=False)
class SoftMask:
    """How much of each cell is infarct, before any detail is chosen.

    Attributes
    ----------
    share
        The infarct map: 1 for infarct and 0 for the rest. It has the grid's shape, as all arrays here do.
    cell
        A cell's height and width in the result's unit. All other lengths here are in that unit too.
    size
        The region's √area.
    blur
        The SD of the blur that `share` already has, from the lens and the grid.
    excluded
        The fraction of each cell that is excluded.
    takes_off_blur
        Whether `blur` counts towards the detail, so that less blur is added.
    traced
        The fraction of each cell inside a lasso of infarct, minus the fraction inside a lasso of another
        class.
    """

    grid: Grid
    share: Floats
    cell: tuple[float, ...]
    size: float
    blur: float = 0.0
    rules: Rules = _AS_IT_IS
    excluded: Floats | None = None
    traced: Floats | None = None
    takes_off_blur: bool = True

    @property
    def finest(self) -> float:
        """The SD of the finest detail that the picture shows."""
        return self.blur / _BLUR_TOLERANCE

    def blur_cells(self, sd: float) -> Floats:
        """Return the SD to add on each axis, in cells, for a total blur of `sd`. Gaussian variances add."""
        had = self.blur if self.takes_off_blur else 0
        return np.maximum(math.sqrt(max(sd**2 - had**2, 0)) / np.array(self.cell), _LEAST_BLUR)

    def smoothed(self, sd: float) -> Floats:
        """Return the infarct map blurred to a detail of `sd`. Marked and traced cells keep their class."""
        if not (sd or self.blur):
            return self.share
        sd_cells, smooth = self.blur_cells(sd), np.zeros_like(self.share)
        if (held := self.share > 0.02).any():
            window = window_around(held, math.ceil(4 * sd_cells.max()))
            size = [2 * int(3.5 * each + 0.5) + 1 for each in sd_cells[::-1]]
            smooth[window] = cv2.GaussianBlur(
                self.share[window], size, sd_cells[1], sigmaY=sd_cells[0], borderType=cv2.BORDER_REFLECT
            )
        if self.rules.marked is not None and self.rules.barred is not None:
            np.maximum(smooth, 1 - _HELD, out=smooth, where=self.rules.marked)
            np.minimum(smooth, _HELD, out=smooth, where=self.rules.barred)
        return within_lassos(smooth, self.traced)

    def with_traced(self, traced: Floats | None) -> "SoftMask":
        """Return this soft mask with the lassos applied."""
        if traced is None:
            return self
        rules, inside, outside = self.rules, traced >= 1 - _HELD, traced <= _HELD - 1
        marked = inside if rules.marked is None else inside | rules.marked
        barred = outside if rules.barred is None else outside | rules.barred
        rules = replace(rules, marked=marked, barred=barred)
        return replace(self, share=within_lassos(self.share, traced), rules=rules, traced=traced)

    def cut(self, smooth: Floats, threshold: float = DECISION) -> tuple[Region, Cleanup]:
        """Return the cleaned region where `smooth` exceeds `threshold`, and what cleanup changed."""
        if smooth is self.share:
            inside, cleanup = clean(smooth > threshold, self.rules)
            return Region(inside), cleanup
        field = smooth - np.float32(threshold)
        inside, cleanup = clean(field > 0, self.rules)
        if self.excluded is not None:
            field = np.minimum(field, 0.501 - self.excluded)
        # Where cleanup changed a cell, only the sign of the field matters.
        field = np.where(inside == (field > 0), field, np.where(inside, np.float32(0.1), np.float32(-0.1)))
        return Region(inside, field), cleanup

    def sized(self) -> "SoftMask":
        """Return this soft mask with `size` set to the √area of the patches that cleanup keeps."""
        kept = clean(self.share > DECISION, self.rules)[0]
        return replace(self, size=math.sqrt(np.count_nonzero(kept) * math.prod(self.cell)))


def within_lassos(share: Floats, traced: Floats | None) -> Floats:
    """Return an infarct map in which the `traced` cells, as in `SoftMask`, have their lasso's class."""
    if traced is None:
        return share
    return np.where(traced > 0, np.maximum(share, traced), np.minimum(share, 1 + traced))


def soft_mask_of(inside: Bools, spacing: Sequence[float], sd: float) -> SoftMask:
    """Put a mask on a working grid that is fine enough for a detail of `sd`.

    Parameters
    ----------
    inside
        A mask that is not empty, shape (rows, columns).
    spacing, sd
        The pixel's height and width, and the SD of the blur, in the same unit.

    Returns
    -------
    SoftMask
        The fraction of each cell that the mask covers, on a grid cropped around the region.
    """
    rows, columns = window_around(inside, math.ceil(4 * sd / min(spacing)) + 2)
    box = columns.start, rows.start, min(columns.stop, inside.shape[1]), min(rows.stop, inside.shape[0])
    grid = Grid.over(box, math.inf, finest_px=max(1, math.floor(sd / max(spacing) / _CELLS_PER_SD)))
    cell = tuple(step * side for step, side in zip(grid.step_px, spacing, strict=True))
    # Reducing averages over a triangle two cells wide, whose variance is a sixth of a cell squared.
    blur = max(cell) / 6**0.5 if max(grid.step_px) > 1 else 0
    return SoftMask(
        grid, grid.coverage(inside), cell, math.sqrt(np.count_nonzero(inside) * math.prod(spacing)), blur
    )


def blurred_volume(inside: Bools, spacing: Sequence[float], sd: float) -> Bools:
    """Blur a volume to a detail of `sd`, and threshold it at one half.

    Parameters
    ----------
    inside
        A mask with three axes that is not empty.
    spacing, sd
        The voxel's side along each axis, and the SD of the blur, in the same unit.

    Returns
    -------
    ndarray of bool
        A mask of the same shape.
    """
    window, blurred = window_around(inside, math.ceil(4 * sd / min(spacing))), np.zeros_like(inside)
    blurred[window] = (
        scipy.ndimage.gaussian_filter(inside[window].astype(np.float32), sd / np.array(spacing)) > DECISION
    )
    return blurred


def edge_blur(lab: Floats, *regions: Bools) -> float:
    """Estimate a picture's blur from the edges of `regions`.

    After smoothing by a Gaussian of SD s, the slope of an edge of blur b is proportional to 1/√(b² + s²). So
    the slopes at two values of s give b, whatever the edge's height.

    Parameters
    ----------
    lab
        The picture in CIELAB, shape (rows, columns, 3).
    *regions
        Masks of shape (rows, columns), whose outlines follow edges in the picture.

    Returns
    -------
    float
        The SD of the blur in cells, which is at least that of the working grid.
    """
    fine, coarse = _SLOPE_SCALES
    reach = round(3 * coarse) + _EDGE_SEARCH
    profiles = np.concatenate([_across_edge(lab, region, reach) for region in regions])
    if not len(profiles):
        return _LEAST_EDGE
    middle = slice(reach - _EDGE_SEARCH, reach + _EDGE_SEARCH + 1)
    steep, gentle = (
        (scipy.ndimage.gaussian_filter1d(profiles, sd, axis=1, order=1, mode="nearest")[:, middle] ** 2)
        .sum(2)
        .max(1)
        for sd in _SLOPE_SCALES
    )
    # Noise and texture are steep too, but only a real edge is still there at the coarse scale.
    clear = gentle >= np.median(gentle)
    ratio = np.maximum(steep[clear] / np.maximum(gentle[clear], 1e-9), 1.01)
    return math.sqrt(
        max(np.quantile((coarse**2 - ratio * fine**2) / (ratio - 1), _SHARP_QUANTILE), _LEAST_EDGE**2)
    )


def _across_edge(lab: Floats, region: Bools, reach: int) -> Floats:
    """Return the colours along lines that cross the edge of `region`, shape (lines, 2·reach + 1, 3)."""
    places = np.argwhere(region & ~shrunk(region, 1))
    places = places[:: 1 + len(places) // 200]
    around = np.indices((9, 9)).reshape(2, -1).T - 4
    near = np.clip(places[:, None] + around, 0, np.array(region.shape) - 1)
    inward = region[near[..., 0], near[..., 1]] @ around
    normals = inward / np.maximum(np.hypot(*inward.T), 1)[:, None]
    lines = (places[:, None] + np.arange(-reach, reach + 1)[:, None] * normals[:, None]).transpose(2, 0, 1)
    return np.stack(
        [scipy.ndimage.map_coordinates(lab[..., k], lines, order=1, mode="nearest") for k in range(3)], -1
    )
