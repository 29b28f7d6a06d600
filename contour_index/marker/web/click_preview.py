"""What a click would add or remove, for the page to show before it is made."""

import math

import numpy as np

from contour_index.core.arrays import Bools, Floats
from contour_index.marker.editing.clicks import clicked
from contour_index.marker.open_picture import Edit, OpenPicture
from contour_index.marker.picture_set import PictureSet
from contour_index.marker.web.documents import Document, flattened
from contour_index.region.grid import Grid, opened
from contour_index.region.outline import Outline
from contour_index.report.overlay import zero_lines


def click_document(pictures: PictureSet, picture: OpenPicture, point: list[float], edit: Edit) -> Document:
    """Return the JSON that shows what a click at `point` would add or remove.

    A patch or a hole is looked up directly. The effect of a dab is found by trying `edit` on a copy.
    """
    preview, revision = picture.preview()
    if flip := clicked(preview.outlines, np.array(point), not_tissue=False):
        changes = [(flip.outline, flip.cells & (flip.outline.region.inside != flip.adds))]
        lines, share = _around(flip.outline.grid, changes[0][1]), _share(*changes[0])
    else:
        after = picture.trial(edit).outlines
        changes = [(outline, _gained(outline, preview.outlines, picture.picture.shape)) for outline in after]
        lines = [line for outline, cells in changes for line in _around(outline.grid, cells)]
        share = max((_share(*change) or 0 for change in changes), default=None)
    adds = flip is None or flip.adds
    size = f": {share:.1%} of the tissue" if share and not pictures.blind else ""
    return {
        "revision": revision,
        "adds": adds,
        "lines": flattened(lines, picture.cover),
        "words": f"A click {'adds' if adds else 'removes'} the shaded area{size}." if lines else "",
    }


def _gained(outline: Outline, before: list[Outline], shape: tuple[int, int]) -> Bools:
    """Return the added area, ignoring jitter of the boundary."""
    was = np.zeros(outline.grid.shape, bool)
    for old in before:
        if old.grid == outline.grid:
            was |= old.region.inside
        else:
            was |= outline.grid.coverage(old.grid.paint(old.region.inside - np.float32(0.5), shape)) > 0.5
    return opened(outline.region.inside & ~was, 1)


def _around(grid: Grid, cells: Bools) -> list[Floats]:
    return [grid.to_pixels(line - 1) for line in zero_lines(np.pad(cells, 1) - np.float32(0.5))]


def _share(outline: Outline, cells: Bools) -> float | None:
    if outline.other_tissue_cells is None:
        return None
    return float(cells.sum() / (outline.other_tissue_cells + outline.region.inside.sum() or math.inf))
