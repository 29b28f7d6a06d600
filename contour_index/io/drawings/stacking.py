"""The order in which overlapping shapes are drawn, which decides each pixel's class."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from contour_index.core.classes import EXCLUDE, INFARCT
from contour_index.io.drawings.names import names_a_whole
from contour_index.io.drawings.shapes import Shape, paint
from contour_index.io.limits import MAX_PIXELS

# A shape with more patches than this is noise, and is not split into its patches.
_MOST_PATCHES = 200


def stacking_order(path: Path, shapes: Sequence[tuple[Shape, int]]) -> list[tuple[Shape, int]]:
    """Sort shapes into drawing order: large areas first, and exclusions last.

    An infarct drawn within a slice's outline therefore stays on top. Each separate patch of a shape is sorted
    by its own size. An area whose name says that it contains the infarct, such as the area at risk, is drawn
    under the infarct whatever its size.
    """
    if len({value for _, value in shapes}) < 2:
        return list(shapes)
    patches = [(patch, value) for shape, value in shapes for patch in _patches(path, shape)]
    infarct_px = max((patch.enclosed_px for patch, value in patches if value == INFARCT), default=0)

    def order(pair: tuple[Shape, int]) -> tuple[bool, float, float]:
        shape, value = pair
        is_whole = shape.kind == "area" and value != INFARCT and names_a_whole(shape.name)
        return value == EXCLUDE, -max(shape.enclosed_px, is_whole * (infarct_px + 1)), -shape.enclosed_px

    return sorted(patches, key=order)


def _patches(path: Path, shape: Shape) -> Iterator[Shape]:
    # Imported here because a plain mask is read without SciPy.
    from scipy import ndimage

    corner, far = np.floor(shape.bounds[:2]).astype(int), np.ceil(shape.bounds[2:]).astype(int)
    is_compound = shape.bitmap is not None or (shape.kind == "area" and len(shape.paths) > 1)
    if is_compound and 0 < np.prod(far - corner) <= MAX_PIXELS // 10:
        (width, height), (left, top) = far - corner, corner
        pieces, count = ndimage.label(
            paint(path, [(shape, 1)], (height, width), (left, top)), np.ones((3, 3))
        )
        if 1 < count <= _MOST_PATCHES:
            for number, (rows, columns) in enumerate(ndimage.find_objects(pieces), 1):
                corners = np.array([[columns.start, rows.start], [columns.stop, rows.stop]]) + corner
                yield replace(shape, paths=[corners], bitmap=pieces[rows, columns] == number)
            return
    yield shape
