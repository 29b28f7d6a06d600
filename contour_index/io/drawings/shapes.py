"""Drawn shapes, and the pixels that they cover.

Pixel (row, column) spans x from column to column + 1 and y from row to row + 1. It belongs to an area when
its centre does, by the even-odd rule, as in ImageJ.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from contour_index.core.arrays import Bools, Bytes, Floats, Ints
from contour_index.core.errors import InputError
from contour_index.core.warnings import CodedWarning
from contour_index.io import limits

STROKE_WIDTH_PX = 3.0
# A pixel centre exactly on a polygon's side counts as left of it, regardless of rounding errors.
_TIE_PX = 1e-8


@dataclass(frozen=True, eq=False)
class Shape:
    """One drawn area, line or set of dots.

    Attributes
    ----------
    kind
        An area is filled, a line follows each path, and dots mark each vertex.
    paths
        (N, 2) arrays of x and y: the rings of an area, or the parts of a line.
    is_title
        Whether the name is a free title rather than a class. An unknown title is not an error.
    bitmap
        The pixels of a painted area. `paths` then holds the bitmap's top left and bottom right corners.
    is_box
        Whether the shape is only the bounding box of an object that has no outline.
    """

    name: str
    kind: Literal["area", "line", "dots"]
    paths: Sequence[Floats]
    width_px: float = STROKE_WIDTH_PX
    is_title: bool = False
    bitmap: Bools | None = None
    is_box: bool = False

    @property
    def is_unnamed(self) -> bool:
        """Whether the user gave the shape no class at all, as opposed to an unknown class."""
        return self.is_title or not self.name.strip()

    @cached_property
    def bounds(self) -> Floats:
        """The bounding box: least x, least y, greatest x, greatest y."""
        vertices = np.concatenate(self.paths)
        return np.concatenate([vertices.min(axis=0), vertices.max(axis=0)])

    @cached_property
    def enclosed_px(self) -> float:
        """The area in pixels of the largest ring or the bitmap, for stacking. It is 0 for lines and dots."""
        if self.kind != "area":
            return 0.0
        if self.bitmap is not None:
            return float(np.count_nonzero(self.bitmap))
        rings = (path.T for path in self.paths)
        return max(abs(float(np.sum(x * np.roll(y, 1) - y * np.roll(x, 1)))) / 2 for x, y in rings)


@dataclass(frozen=True)
class Annotation:
    """The shapes of one file.

    Attributes
    ----------
    frame
        The rows and columns of the picture that the shapes were drawn on, if the file gives them.
    drawn_on
        How the drawing tool shows a photograph with an EXIF rotation. "always upright" is certain, whereas
        "upright" and "stored" are only what the tool usually does.
    picture_name
        The picture's name, if the file gives it. A file that names its picture may have no shapes for it.
    """

    path: Path
    shapes: Sequence[Shape]
    frame: tuple[int, int] | None = None
    drawn_on: Literal["always upright", "upright", "stored"] = "upright"
    warnings: tuple[CodedWarning, ...] = ()
    picture_name: str = ""

    def __post_init__(self) -> None:
        path, remedy = self.path, "Export only the shapes that you need."
        if not (self.shapes or (self.picture_name and self.frame)):
            raise InputError(f"{path} holds no shapes. Draw some, and export it again.")
        limits.check_limit(path, len(self.shapes), limits.MAX_SHAPES, "shapes", remedy)
        vertices = sum(len(part) for shape in self.shapes for part in shape.paths)
        limits.check_limit(path, vertices, limits.MAX_VERTICES, "vertices", remedy)
        for shape in self.shapes:
            if not (np.abs([*shape.bounds, shape.width_px]) < limits.MAX_COORDINATE_PX).all():
                raise InputError(f"{path} has coordinates that are not pixels of a picture. Export it again.")
            # LabelMe's masks may be a pixel larger than their box.
            if self.frame and shape.bitmap is not None and (shape.bounds[2:] - 1 > self.frame[::-1]).any():
                raise larger_than_picture(path, self.frame)
        length_px = sum(_traced_length_px(shape) for shape in self.shapes)
        limits.check_limit(path, round(length_px), limits.MAX_OUTLINE_PX, "pixels of outline", remedy)


def larger_than_picture(path: Path, frame: tuple[int, int]) -> InputError:
    return InputError(
        f"{path} has a mask that does not fit its picture of {limits.size_text(frame)}. One of them was "
        "resized: export both at one size."
    )


def stated_frame(path: Path, height: Any, width: Any) -> tuple[int, int] | None:
    """Return the (rows, columns) that a file gives for its picture, or None if it gives no size."""
    if not (height and width):
        return None
    frame = (int(height), int(width))
    if not 0 < min(frame) <= max(frame) < limits.MAX_COORDINATE_PX:
        raise ValueError("not the size of a picture")
    limits.check_grid(path, frame)
    return frame


def ellipse_ring(left: float, top: float, width: float, height: float) -> Floats:
    """Return a polygon that lies within a thousandth of a pixel of the ellipse in this box."""
    count = int(min(max(720, 80 * math.sqrt(abs(width) + abs(height))), 20_000))
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.column_stack([left + width / 2 * (1 + np.cos(angles)), top + height / 2 * (1 + np.sin(angles))])


def rectangle_ring(left: float, top: float, right: float, bottom: float) -> Floats:
    return np.array([[left, top], [right, top], [right, bottom], [left, bottom]], float)


def paint(
    path: Path, shapes: Sequence[tuple[Shape, int]], frame: tuple[int, int], origin: tuple[int, int] = (0, 0)
) -> Bytes:
    """Draw shapes into a label image.

    Parameters
    ----------
    path
        The file that the shapes came from, which errors name.
    shapes
        Each shape with its label value. Later shapes are drawn over earlier ones.
    frame
        The rows and columns of the image.
    origin
        The x and y of the image's top left corner, in pixels.

    Returns
    -------
    ndarray
        8-bit labels of the shape `frame`, with 0 where nothing is drawn.
    """
    box_px = sum(float(np.prod(np.minimum(s.bounds[2:] - s.bounds[:2], frame[::-1]))) for s, _ in shapes)
    limits.check_limit(path, round(box_px), limits.MAX_DRAWN_PIXELS, "pixels to draw", "Export fewer shapes.")
    labels = np.zeros(frame, np.uint8)
    centres = []
    for shape, value in shapes:
        paths = [part - origin for part in shape.paths]
        if shape.bitmap is not None:
            rows, columns = np.nonzero(shape.bitmap)
            _set_pixels(labels, np.column_stack([columns, rows]) + paths[0][0].astype(int), value)
        elif shape.kind == "area":
            _fill(labels, paths, value)
        else:
            points = np.concatenate([_along(part) for part in paths] if shape.kind == "line" else paths)
            centres.append((np.floor(points).astype(int), value))
            _brush(labels, centres[-1][0], shape.width_px, value)
    # Redraw the centre lines, so that a stroke is not hidden by another class's stroke beside it.
    for pixels, value in centres:
        _set_pixels(labels, pixels, value)
    return labels


def _traced_length_px(shape: Shape) -> float:
    if shape.kind == "dots":
        return sum(map(len, shape.paths)) * shape.width_px
    length_px = sum(float(np.abs(part - np.roll(part, 1, axis=0)).max(axis=1).sum()) for part in shape.paths)
    return length_px if shape.kind == "area" else (length_px + 1) * shape.width_px


def _fill(labels: Bytes, rings: list[Floats], value: int) -> None:
    height, width = labels.shape
    x0, y0 = np.concatenate(rings).T
    x1, y1 = np.concatenate([np.roll(ring, -1, axis=0) for ring in rings]).T
    first, stop = (
        np.floor(y + 0.5).clip(0, height).astype(int) for y in (np.minimum(y0, y1), np.maximum(y0, y1))
    )
    side, step = _enumerate_runs(stop - first)
    if not side.size:
        return
    rows = first[side] + step
    x = x0[side] + (rows + 0.5 - y0[side]) * (x1 - x0)[side] / (y1 - y0)[side]
    columns = np.floor(x + 0.5 + _TIE_PX).clip(0, width).astype(int)
    top, left = rows.min(), columns.min()
    crossings = np.zeros((rows.max() + 1 - top, columns.max() + 1 - left), bool)
    np.logical_xor.at(crossings, (rows - top, columns - left), True)
    inside = np.logical_xor.accumulate(crossings, axis=1, out=crossings)[:, :-1]
    labels[top : top + inside.shape[0], left : left + inside.shape[1]][inside] = value


def _along(line: Floats) -> Floats:
    """Return points along a line, at most one pixel apart."""
    moves = np.diff(line, axis=0)
    counts = np.ceil(np.abs(moves).max(axis=1)).astype(int)
    segment, step = _enumerate_runs(counts)
    return np.concatenate([line[segment] + moves[segment] * (step / counts[segment])[:, None], line[-1:]])


def _enumerate_runs(counts: Ints) -> tuple[Ints, Ints]:
    """Return, for each item in runs of these lengths, the index of its run and its index within the run."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - (np.cumsum(counts) - counts)[run]


def _brush(labels: Bytes, pixels: Ints, width_px: float, value: int) -> None:
    radius_px = min(width_px, 200) / 2
    reach = np.arange(-int(radius_px), int(radius_px) + 1)
    offsets = np.argwhere(np.hypot(reach[:, None], reach) <= radius_px) - int(radius_px)
    batches = len(offsets) * len(pixels) // 1_000_000 + 1
    for batch in np.array_split(pixels, batches):
        _set_pixels(labels, (batch[:, None] + offsets).reshape(-1, 2), value)


def _set_pixels(labels: Bytes, pixels: Ints, value: int) -> None:
    columns, rows = pixels[((pixels >= 0) & (pixels < labels.shape[::-1])).all(axis=1)].T
    labels[rows, columns] = value
