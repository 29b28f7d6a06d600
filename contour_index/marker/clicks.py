"""What one click puts right: a false patch, a hole, or a doubtful patch.

Each gives pixels for `History.paint`. They are traced, so the click changes that place and no other.
"""

import math
from collections.abc import Sequence

import numpy as np
from PIL import Image
from scipy import ndimage

from contour_index.core.arrays import Bools, Bytes, Floats, window_around
from contour_index.core.classes import BACKGROUND, EXCLUDE, INFARCT, REMOTE, VIABLE
from contour_index.io.marks.stored import TRACED, Marks
from contour_index.marker.brush import Window
from contour_index.segment.photo.grid import Grid, grown
from contour_index.segment.region.outline import Outline

# The faint rim around a patch or a hole goes with it: this many SD of the detail, and this many cells more.
_RIM_SD, _RIM_CELLS = 2, 2
_AROUND = (VIABLE, REMOTE, BACKGROUND)

Change = tuple[Window, Bools, Bytes]


def clicked(outlines: Sequence[Outline], point: Floats, marks: Marks, *, not_tissue: bool) -> Change | None:
    """The change for a click at (x, y), or None if nothing is there.

    What is removed becomes the class around it or, with `not_tissue`, background.
    """
    for find in (_doubtful_patch, _patch, _hole):
        for outline in outlines:
            if (cell := _cell_at(outline.grid, point)) and (cells := find(outline, cell, point)) is not None:
                classes = np.full(cells.shape, INFARCT, np.uint8)
                if outline.region.inside[cell]:
                    classes = _without_infarct(outline, cells, not_tissue)
                return _in_pixels(outline.grid, cells, classes, marks)
    return None


def _doubtful_patch(outline: Outline, cell: tuple[int, int], point: Floats) -> Bools | None:
    inside = outline.region.inside
    for patch in outline.doubt.patches if outline.doubt else ():
        if (own := _cell_at(patch.grid, point)) and patch.cells[own] and patch.is_infarct == inside[cell]:
            cells = _moved(patch.cells, patch.grid, outline.grid)
            # Where most of a patch or a hole is in doubt, the click means all of it.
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
    pieces, _ = ndimage.label(cells, np.ones((3, 3)) if corners else None)
    return np.asarray(pieces == pieces[cell])


def _with_rim(outline: Outline, piece: Bools, of: Bools) -> Bools:
    """`piece` and the cells around it, as far as half way to the other pieces `of` its kind."""
    reach = _RIM_SD * outline.sd / min(outline.soft.cell) + _RIM_CELLS
    window, cells = window_around(piece, math.ceil(2 * reach)), piece.copy()
    distances, nearest = ndimage.distance_transform_edt(~of[window], return_indices=True)
    cells[window] = piece[window][tuple(nearest)] & (distances <= reach)
    return cells


def _without_infarct(outline: Outline, cells: Bools, not_tissue: bool) -> Bytes:
    """Each cell's class, were there no infarct in `cells`."""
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
    """`cells` on a finer grid, without their staircase."""
    rows, columns = (
        (centres - origin) / step - 0.5
        for centres, origin, step in zip(fine.centres_px(), coarse.box[1::-1], coarse.step_px, strict=True)
    )
    smooth = ndimage.gaussian_filter(cells.astype(np.float32), 0.7)
    return np.asarray(
        ndimage.map_coordinates(smooth, np.meshgrid(rows, columns, indexing="ij"), order=1) > 0.4
    )


def _in_pixels(grid: Grid, cells: Bools, classes: Bytes, marks: Marks) -> Change:
    """Exclusions stay as they are."""
    field = ndimage.uniform_filter(cells.astype(np.float32), 3 if max(grid.step_px) > 1 else 1) - 0.5
    covered = grid.paint(field, marks.labels.shape)[grid.window] & (marks.labels[grid.window] != EXCLUDE)
    enlarged = Image.fromarray(classes).resize(covered.shape[::-1], Image.Resampling.NEAREST)
    return grid.window, covered, np.asarray(enlarged) | np.uint8(TRACED)
