"""Drawn shapes, and the pixels that they cover.

Pixel (row, column) spans x from column to column + 1 and y from row to row + 1. It belongs to an area when
its centre does, by the even-odd rule, as in ImageJ.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
from PIL import Image

from contour_index.core.arrays import Bools, Bytes, Floats, Ints
from contour_index.core.errors import InputError
from contour_index.core.warnings import CodedWarning
from contour_index.io import limits
from contour_index.io.region_names import Role

STROKE_WIDTH_PX = 3.0
FEWER = "Export only the shapes that you need."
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
        Whether the name is a free title, or one that the program made up, and not a class.
    bitmap
        The pixels of a painted area. `paths` then holds the bitmap's top left and bottom right corners.
    is_box
        Whether the shape is only the bounding box of an object that has no outline.
    shift_px
        What was added to the coordinates of a line, to bring it to the centres of its pixels.
    group
        A second name, which ``--class-map`` can use too.
    role, holes
        What the shape stands for, and the areas that are cut from it. Both are worked out after reading.
    """

    name: str
    kind: Literal["area", "line", "dots"]
    paths: Sequence[Floats]
    width_px: float = STROKE_WIDTH_PX
    is_title: bool = False
    bitmap: Bools | None = None
    is_box: bool = False
    shift_px: float = 0.0
    group: str = ""
    role: Role | None = None
    holes: tuple["Shape", ...] = ()

    @classmethod
    def of_bitmap(cls, name: str, bitmap: Bools, left: int, top: int) -> "Shape":
        corners = np.array([[0, 0], bitmap.shape[::-1]]) + np.array([left, top])
        return cls(name, "area", [corners], bitmap=bitmap)

    def zoomed(self, zoom: float) -> "Shape":
        """Return this shape with its coordinates multiplied by `zoom`."""
        if zoom == 1:
            return self
        paths, bitmap = [zoom * part for part in self.paths], self.bitmap
        if bitmap is not None:
            paths = [np.rint(paths[0])]
            size = np.maximum(paths[0][1] - paths[0][0], 1).astype(int).tolist()
            bitmap = np.asarray(Image.fromarray(bitmap).resize(size, Image.Resampling.NEAREST))
        return replace(
            self, paths=paths, bitmap=bitmap, holes=tuple(hole.zoomed(zoom) for hole in self.holes)
        )

    @cached_property
    def length_px(self) -> float:
        """The length of all its paths, each taken as a closed ring."""
        return sum(float(np.hypot(*(part - np.roll(part, 1, axis=0)).T).sum()) for part in self.paths)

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
        return max(map(ring_area_px, self.paths))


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
    is_coco
        Whether the file is COCO's. There, by definition, an infarct within another is no hole.
    """

    path: Path
    shapes: Sequence[Shape]
    frame: tuple[int, int] | None = None
    drawn_on: Literal["always upright", "upright", "stored"] = "upright"
    warnings: tuple[CodedWarning, ...] = ()
    picture_name: str = ""
    is_coco: bool = False

    def __post_init__(self) -> None:
        path = self.path
        if not (self.shapes or (self.picture_name and self.frame)):
            raise InputError(f"{path} holds no shapes. Draw some, and export it again.")
        limits.check_limit(path, len(self.shapes), limits.MAX_SHAPES, "shapes", FEWER)
        vertices = sum(len(part) for shape in self.shapes for part in shape.paths)
        limits.check_limit(path, vertices, limits.MAX_VERTICES, "vertices", FEWER)
        for shape in self.shapes:
            if not (np.abs([*shape.bounds, shape.width_px]) < limits.MAX_COORDINATE_PX).all():
                raise InputError(f"{path} has coordinates that are not pixels of a picture. Export it again.")


def ring_area_px(ring: Floats) -> float:
    x, y = ring.T
    return abs(float(np.sum(x * np.roll(y, 1) - y * np.roll(x, 1)))) / 2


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
    check_cost(path, [shape for shape, _ in shapes], frame)
    labels = np.zeros(frame, np.uint8)
    for shape, value in shapes:
        window, inside = covered(shape, frame, origin)
        labels[window][inside] = value
    # Redraw the centre lines, so that a stroke is not hidden by another class's stroke beside it.
    for shape, value in shapes:
        if shape.kind != "area":
            _set_pixels(labels, _centres(shape) - origin, value)
    return labels


def check_cost(path: Path, shapes: Sequence[Shape], frame: tuple[int, int]) -> None:
    """Refuse shapes that would take too long to draw in a frame of these rows and columns."""
    box_px = sum(float(np.prod(np.minimum(s.bounds[2:] - s.bounds[:2], frame[::-1]))) for s in shapes)
    limits.check_limit(path, round(box_px), limits.MAX_DRAWN_PIXELS, "pixels to draw", FEWER)
    length_px = sum(
        (sum(map(len, s.paths)) if s.kind == "dots" else s.length_px)
        * (1 if s.kind == "area" else s.width_px)
        for s in shapes
    )
    limits.check_limit(path, round(length_px), limits.MAX_OUTLINE_PX, "pixels of outline", FEWER)


def covered(shape: Shape, frame: Sequence[int], origin: Sequence[int]) -> tuple[tuple[slice, slice], Bools]:
    """Return the window around a shape, in an image as in `paint`, and the shape's mask in that window."""
    reach_px = 1 if shape.kind == "area" else shape.width_px + 1
    box = shape.bounds.reshape(2, 2) - origin + [[-reach_px], [reach_px + 1]]
    (left, top), (right, bottom) = np.floor(box).clip(0, frame[::-1]).astype(int).tolist()
    inside, corner = np.zeros((bottom - top, right - left), bool), (origin[0] + left, origin[1] + top)
    if shape.bitmap is not None:
        _set_pixels(inside, np.argwhere(shape.bitmap)[:, ::-1] + shape.paths[0][0].astype(int) - corner)
    elif shape.kind == "area":
        _fill(inside, [ring - corner for ring in shape.paths])
    else:
        _brush(inside, _centres(shape) - corner, shape.width_px)
    for hole in shape.holes:
        window, cut = covered(hole, inside.shape, corner)
        inside[window] &= ~cut
    return (slice(top, bottom), slice(left, right)), inside


def _fill(inside: Bools, rings: list[Floats]) -> None:
    height, width = inside.shape
    x0, y0 = np.concatenate(rings).T
    x1, y1 = np.concatenate([np.roll(ring, -1, axis=0) for ring in rings]).T
    first, stop = (
        np.floor(y + 0.5).clip(0, height).astype(int) for y in (np.minimum(y0, y1), np.maximum(y0, y1))
    )
    side, step = _enumerate_runs(stop - first)
    rows = first[side] + step
    x = x0[side] + (rows + 0.5 - y0[side]) * (x1 - x0)[side] / (y1 - y0)[side]
    columns = np.floor(x + 0.5 + _TIE_PX).clip(0, width).astype(int)
    crossings = np.zeros((height, width + 1), bool)
    np.logical_xor.at(crossings, (rows, columns), True)
    np.logical_xor.accumulate(crossings[:, :-1], axis=1, out=inside)


def _centres(stroke: Shape) -> Ints:
    """Return the (x, y) of the pixels along the middle of a line, or at the middle of each dot."""
    parts = [_along(part) for part in stroke.paths] if stroke.kind == "line" else stroke.paths
    return np.floor(np.concatenate(parts)).astype(int)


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


def _brush(inside: Bools, pixels: Ints, width_px: float) -> None:
    radius_px = min(width_px, 200) / 2
    reach = np.arange(-int(radius_px), int(radius_px) + 1)
    offsets = np.argwhere(np.hypot(reach[:, None], reach) <= radius_px) - int(radius_px)
    batches = len(offsets) * len(pixels) // 1_000_000 + 1
    for batch in np.array_split(pixels, batches):
        _set_pixels(inside, (batch[:, None] + offsets).reshape(-1, 2))


def _set_pixels(labels: Bytes | Bools, pixels: Ints, value: int = 1) -> None:
    columns, rows = pixels[((pixels >= 0) & (pixels < labels.shape[::-1])).all(axis=1)].T
    labels[rows, columns] = value
