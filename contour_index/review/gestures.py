"""The pixels that a stroke, a lasso, a click or a key changes.

Points are (x, y) with pixel corners at whole numbers, and a pixel is covered when its centre is. What a
click changes counts as traced, so it teaches no colour and changes only that place.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from contour_index.core.arrays import Bools, Bytes, Floats, window_around
from contour_index.core.classes import BACKGROUND, EXCLUDE, INFARCT, REMOTE, UNMARKED, VIABLE
from contour_index.core.filters import grown, labelled
from contour_index.io.drawings.shapes import Shape, paint
from contour_index.io.marks.stored import TRACED, Marks
from contour_index.measure.grid import Grid
from contour_index.measure.outline import Outline
from contour_index.segment.segmenter import AnyAnatomy

Window = tuple[slice, slice]

# Just over half a pixel's diagonal, so that the finest stroke has no gaps and a click always marks.
LEAST_RADIUS_PX = 0.75

# A click also changes the faint rim around a patch or a hole. The rim's width is this many standard
# deviations of the detail's blur, plus this many cells.
_RIM_SD, _RIM_CELLS = 2, 2
# Removing the infarct makes the detail finer, so a cell with a larger infarct fraction might then appear.
_FAINTEST = 0.2
_AROUND = (VIABLE, REMOTE, BACKGROUND)

Change = tuple[Window, Bools, Bytes]


def under_stroke(points: Floats, radius_px: float, shape: tuple[int, ...]) -> tuple[Window, Bools]:
    """Return the window around a stroke in a picture of `shape`, and the stroke's mask in that window."""
    radius_px = max(radius_px, LEAST_RADIUS_PX)
    window = _window(points, radius_px, shape)
    covered = np.zeros(_size(window), bool)
    points = points - (window[1].start, window[0].start)
    for start, end in itertools.pairwise([points[0], *points]):
        # Work in short pieces, since the box around a long diagonal is nearly all empty.
        pieces = math.ceil(math.dist(start, end) / max(2 * radius_px, 64)) or 1
        for first, last in itertools.pairwise(np.linspace(start, end, pieces + 1)):
            rows, columns = _window(np.array([first, last]), radius_px, covered.shape)
            x = np.arange(columns.start, columns.stop) + 0.5 - first[0]
            y = np.arange(rows.start, rows.stop)[:, None] + 0.5 - first[1]
            dx, dy = last - first
            along = np.clip((x * dx + y * dy) / max(dx * dx + dy * dy, 1e-12), 0, 1)
            covered[rows, columns] |= (x - along * dx) ** 2 + (y - along * dy) ** 2 <= radius_px**2
    return window, covered


def within_lasso(points: Floats, shape: tuple[int, ...]) -> tuple[Window, Bools]:
    """Return the window around the area that `points` enclose, and the area's mask in that window."""
    window = _window(points, 0, shape)
    corner = (window[1].start, window[0].start)
    return window, paint(Path(), [(Shape("", "area", [points]), 1)], _size(window), corner).view(bool)


def _window(points: Floats, reach: float, shape: tuple[int, ...]) -> Window:
    corners = [np.floor(points.min(axis=0) - reach), np.ceil(points.max(axis=0) + reach)]
    (left, top), (right, bottom) = np.clip(corners, 0, shape[::-1]).astype(int).tolist()
    return slice(top, bottom), slice(left, right)


def _size(window: Window) -> tuple[int, int]:
    rows, columns = window
    return rows.stop - rows.start, columns.stop - columns.start


@dataclass(frozen=True, eq=False)
class Flip:
    """The `cells` of an outline's grid to add to the infarct or remove from it, and their new `classes`."""

    outline: Outline
    cells: Bools
    classes: Bytes
    adds: bool

    def in_pixels(self, marks: Marks) -> Change:
        """Return the change as arguments for `History.paint`. Excluded pixels are left unchanged."""
        grid = self.outline.grid
        covered = _painted(grid, self.cells, marks.labels.shape)[grid.window]
        enlarged = Image.fromarray(self.classes).resize(covered.shape[::-1], Image.Resampling.NEAREST)
        covered &= marks.labels[grid.window] != EXCLUDE
        return grid.window, covered, np.asarray(enlarged) | np.uint8(TRACED)


def clicked(outlines: Sequence[Outline], point: Floats, *, not_tissue: bool) -> Flip | None:
    """Return the change that a click at (x, y) makes, or None if there is no patch or hole there.

    A removed patch takes the class around it or, with `not_tissue`, becomes background.
    """
    for find in (_doubtful_patch, _patch, _hole):
        for outline in outlines:
            if (cell := _cell_at(outline.grid, point)) and (cells := find(outline, cell, point)) is not None:
                if outline.region.inside[cell]:
                    return Flip(outline, cells, _without_infarct(outline, cells, not_tissue), False)
                return Flip(outline, cells, np.full(cells.shape, INFARCT, np.uint8), True)
    return None


def without_infarct(outline: Outline) -> Flip:
    """Return the change that removes all that is or could become infarct, and keeps the tissue's extent.

    The infarct becomes viable muscle.
    """
    cells = grown((outline.soft.share > _FAINTEST) | outline.region.inside, _RIM_CELLS)
    classes = np.full(cells.shape, VIABLE, np.uint8)
    if outline.classes is not None:
        cells &= outline.classes != UNMARKED
        classes = np.where(np.isin(outline.classes, _AROUND), outline.classes, classes)
    return Flip(outline, cells, classes, False)


def slice_at(outlines: Sequence[Outline], point: Floats | None) -> Outline | None:
    """Return the only outline or, of those whose box contains (x, y), the one with the nearest centre."""
    if len(outlines) == 1 or point is None:
        return outlines[0] if len(outlines) == 1 else None
    around = [outline for outline in outlines if _cell_at(outline.grid, point)]
    return min(around, key=lambda o: math.dist(np.reshape(o.grid.box, (2, 2)).mean(0), point), default=None)


def on_tissue(
    outlines: Sequence[Outline], shape: tuple[int, int], anatomy: AnyAnatomy | None
) -> Bools | None:
    """Return the (H, W) mask of all but the background, or None if an outline has no classes.

    With `anatomy`, the mask includes fat and lining.
    """
    tissue = np.zeros(shape, bool)
    for outline in outlines:
        if outline.classes is None:
            return None
        cells = outline.classes != BACKGROUND
        if anatomy:
            predicted = anatomy.on(outline.grid)
            cells |= predicted.fat + predicted.lining > 0.5
        tissue |= _painted(outline.grid, cells, shape)
    return tissue


def _doubtful_patch(outline: Outline, cell: tuple[int, int], point: Floats) -> Bools | None:
    inside = outline.region.inside
    for patch in outline.doubt.patches if outline.doubt else ():
        if (own := _cell_at(patch.grid, point)) and patch.cells[own] and patch.is_infarct == inside[cell]:
            cells = _moved(patch.cells, patch.grid, outline.grid)
            # Where most of a patch or a hole is in doubt, the click applies to all of it.
            whole = _piece(inside == inside[cell], cell)
            return None if patch.change and 2 * (cells & whole).sum() > whole.sum() else cells
    return None


def _patch(outline: Outline, cell: tuple[int, int], point: Floats) -> Bools | None:
    inside = outline.region.inside
    return _with_rim(outline, _piece(inside, cell, corners=True), inside) if inside[cell] else None


def _hole(outline: Outline, cell: tuple[int, int], point: Floats) -> Bools | None:
    gaps = ~outline.region.inside
    if not gaps[cell]:
        return None
    hole = _piece(gaps, cell)
    return None if hole[[0, -1]].any() or hole[:, [0, -1]].any() else _with_rim(outline, hole, gaps)


def _piece(cells: Bools, cell: tuple[int, int], *, corners: bool = False) -> Bools:
    pieces, _ = labelled(cells, diagonal=corners)
    return np.asarray(pieces == pieces[cell])


def _with_rim(outline: Outline, piece: Bools, of: Bools) -> Bools:
    """Return `piece` with its rim, which reaches at most half way to any other piece in the mask `of`."""
    reach = _RIM_SD * outline.sd / min(outline.soft.cell) + _RIM_CELLS
    window, cells = window_around(piece, math.ceil(2 * reach)), piece.copy()
    distances, nearest = ndimage.distance_transform_edt(~of[window], return_indices=True)
    cells[window] = piece[window][tuple(nearest)] & (distances <= reach)
    return cells


def _without_infarct(outline: Outline, cells: Bools, not_tissue: bool) -> Bytes:
    """Return the class that each cell would have if `cells` held no infarct."""
    if outline.classes is None:
        return np.full(cells.shape, VIABLE, np.uint8)
    counts = np.bincount(outline.classes[grown(cells, _RIM_CELLS)], minlength=EXCLUDE)
    # A patch at the slice's edge has about as much background around it as muscle, and is still tissue.
    counts[BACKGROUND] //= 3
    commonest = BACKGROUND if not_tissue else max(_AROUND, key=lambda label: counts[label])
    return np.where(np.isin(outline.classes, _AROUND), outline.classes, np.uint8(commonest))


def _cell_at(grid: Grid, point: Floats) -> tuple[int, int] | None:
    row, column = np.floor((point - grid.box[:2])[::-1] / grid.step_px).astype(int).tolist()
    return (row, column) if 0 <= row < grid.shape[0] and 0 <= column < grid.shape[1] else None


def _moved(cells: Bools, coarse: Grid, fine: Grid) -> Bools:
    """Resample `cells` to a finer grid, smoothing their stepped edge."""
    rows, columns = (
        (centres - origin) / step - 0.5
        for centres, origin, step in zip(fine.centres_px(), coarse.box[1::-1], coarse.step_px, strict=True)
    )
    smooth = ndimage.gaussian_filter(cells.astype(np.float32), 0.7)
    return np.asarray(
        ndimage.map_coordinates(smooth, np.meshgrid(rows, columns, indexing="ij"), order=1) > 0.4
    )


def _painted(grid: Grid, cells: Bools, shape: tuple[int, ...]) -> Bools:
    field = ndimage.uniform_filter(cells.astype(np.float32), 3 if max(grid.step_px) > 1 else 1) - 0.5
    return grid.paint(field, (shape[0], shape[1]))
