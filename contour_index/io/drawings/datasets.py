"""Readers of COCO's JSON and CVAT's XML. One such file may describe many pictures."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any
from xml.etree import ElementTree

import numpy as np

from contour_index.core.arrays import Bools, Floats
from contour_index.core.errors import InputError
from contour_index.core.text import listed, quoted
from contour_index.io import limits
from contour_index.io.decoding import decoding
from contour_index.io.drawings.picture_names import is_name_of
from contour_index.io.drawings.shapes import (
    Annotation,
    Shape,
    ellipse_ring,
    larger_than_picture,
    rectangle_ring,
    stated_frame,
)
from contour_index.io.files import read_bytes
from contour_index.io.images.picture import page_index
from contour_index.io.text import decode_text

_FEWER = "Export only the shapes that you need."


def read_coco(path: Path, content: dict[str, Any], picture: Path | None, page: int | None) -> Annotation:
    """Read the polygons and run-length masks of one picture in a COCO file."""
    with decoding(path, "COCO"):
        images = content["images"]
        image = images[_chosen(path, [str(each.get("file_name", "")) for each in images], picture, page)]
        frame = stated_frame(path, image.get("height"), image.get("width"))
        names = {each["id"]: str(each["name"]) for each in content.get("categories", ())}
        entries = [entry for entry in content["annotations"] if entry["image_id"] == image["id"]]
        limits.check_limit(path, len(entries), limits.MAX_SHAPES, "shapes", _FEWER)
        shapes = (
            _coco_shapes(path, entry, names.get(entry.get("category_id"), ""), frame) for entry in entries
        )
        kept = _within_limit(path, (shape for each in shapes for shape in each))
        return Annotation(path, kept, frame, picture_name=str(image.get("file_name", "")))


def read_cvat(path: Path, picture: Path | None, page: int | None) -> Annotation:
    """Read the shapes of one picture in a "CVAT for images" export."""
    text, _ = decode_text(path, read_bytes(path, limits.MAX_JSON_BYTES))
    limits.check_limit(path, text.count(";"), limits.MAX_VERTICES, "vertices", _FEWER)
    with decoding(path, "CVAT"):
        if "<!ENTITY" in text:
            raise ValueError("entities can unpack without bound")
        images = ElementTree.fromstring(text).findall("image")
        if not images:
            raise InputError(
                f'{path} is a CVAT file with no picture in it. Export it as "CVAT for images 1.1".'
            )
        image = images[_chosen(path, [each.get("name", "") for each in images], picture, page)]
        frame = stated_frame(path, image.get("height"), image.get("width"))
        limits.check_limit(path, len(image), limits.MAX_SHAPES, "shapes", _FEWER)
        shapes = (shape for element in image for shape in _cvat_shapes(path, element))
        return Annotation(path, _within_limit(path, shapes), frame, picture_name=image.get("name", ""))


def _chosen(path: Path, names: Sequence[str], picture: Path | None, page: int | None) -> int:
    """Return the index of the only picture, or else of the one named like `picture`, or of number `page`."""
    if not names:
        raise InputError(f"{path} lists no picture. Export it again.")
    if len(names) == 1 or (picture is None and page is not None):
        return page_index(path, None if picture else page, len(names))
    numbered = listed([f"{number} {quoted(name)}" for number, name in enumerate(names, 1)])
    if picture is None:
        raise InputError(f"{path} outlines {len(names)} pictures: {numbered}. Choose one with --page K.")
    stated = [PureWindowsPath(name.casefold()) for name in names]
    for fits in (
        [each.name == picture.name.casefold() for each in stated],
        [each.stem == picture.stem.casefold() for each in stated],
        [is_name_of(name, picture) for name in names],
    ):
        matches = np.flatnonzero(fits).tolist()
        if len(matches) == 1:
            return int(matches[0])
    raise InputError(
        f"{path} outlines {len(names)} pictures, and does not name {picture.name} exactly once: {numbered}. "
        "Give the picture the name that it had when it was drawn on, or export it alone."
    )


def _within_limit(path: Path, shapes: Iterator[Shape]) -> list[Shape]:
    kept, painted_px = [], 0
    for shape in shapes:
        kept.append(shape)
        painted_px += 0 if shape.bitmap is None else shape.bitmap.size
        limits.check_limit(path, painted_px, limits.MAX_PIXELS, "pixels of masks", _FEWER)
    return kept


def _coco_shapes(
    path: Path, entry: dict[str, Any], name: str, frame: tuple[int, int] | None
) -> Iterator[Shape]:
    drawn = entry.get("segmentation")
    if not drawn:
        left, top, width, height = entry.get("bbox") or (0, 0, 0, 0)
        yield Shape(name, "area", [rectangle_ring(left, top, left + width, top + height)], is_box=True)
    elif isinstance(drawn, dict):
        runs = _unpacked_runs(drawn["counts"]) if isinstance(drawn["counts"], str) else drawn["counts"]
        height, width = stated_frame(path, *drawn["size"]) or (0, 0)
        if frame and frame != (height, width):
            raise larger_than_picture(path, frame)
        # COCO's runs go down the columns, so the bitmap is transposed.
        if part := _from_runs(runs, (width, height)):
            yield _painted(name, part[0].T, part[1], part[2])
    else:
        yield from (Shape(name, "area", [np.array(ring, float).reshape(-1, 2)]) for ring in drawn)


def _unpacked_runs(text: str) -> list[int]:
    """Decode COCO's run lengths: signed numbers in groups of five bits, as differences from the fourth on."""
    runs: list[int] = []
    number = shift = 0
    for group in (code - ord("0") for code in text.encode("ascii")):
        number, shift = number | (group & 31) << shift, shift + 5
        if shift > 40:
            raise ValueError("not a run length")
        if not group & 32:
            number -= 1 << shift if group & 16 else 0
            runs.append(number + (runs[-2] if len(runs) > 2 else 0))
            number = shift = 0
    return runs


def _from_runs(runs: Sequence[int], shape: tuple[int, int]) -> tuple[Bools, int, int] | None:
    """Decode run lengths to a cropped bitmap, with its first row and column. Return None if it is empty.

    The first run is background. The full bitmap is never built, since a file may hold thousands of specks on
    a huge picture.
    """
    if sum(runs) != math.prod(shape) or min(runs) < 0:
        raise ValueError("the runs do not fill the mask")
    ends = np.cumsum(runs)
    spans = np.column_stack([ends[:-1:2], ends[1::2] - 1])
    rows, columns = np.divmod(spans[spans[:, 0] <= spans[:, 1]], shape[1])
    if not rows.size:
        return None
    wraps = (rows[:, 0] < rows[:, 1]).any()
    top, left, right = rows.min(), 0 if wraps else columns.min(), shape[1] - 1 if wraps else columns.max()
    width, height = right + 1 - left, rows.max() + 1 - top
    edges = ((rows - top) * width + columns - left + (0, 1)).ravel()
    lengths = np.diff(edges, prepend=0, append=height * width)
    return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths).reshape(height, width), int(top), int(left)


def _painted(name: str, bitmap: Bools, left: int, top: int) -> Shape:
    corners = np.array([[0, 0], bitmap.shape[::-1]]) + np.array([left, top])
    return Shape(name, "area", [corners], bitmap=bitmap)


def _cvat_shapes(path: Path, element: ElementTree.Element) -> Iterator[Shape]:
    name, kind = element.get("label", ""), element.tag

    def numbers(*keys: str) -> list[float]:
        return [float(element.attrib[key]) for key in keys]

    if kind in ("polygon", "polyline", "points"):
        points = np.array(element.attrib["points"].replace(";", ",").split(","), float).reshape(-1, 2)
        yield Shape(name, "area" if kind == "polygon" else "line" if kind == "polyline" else "dots", [points])
    elif kind == "box":
        yield Shape(name, "area", [_rotated(rectangle_ring(*numbers("xtl", "ytl", "xbr", "ybr")), element)])
    elif kind == "ellipse":
        x, y, rx, ry = numbers("cx", "cy", "rx", "ry")
        yield Shape(name, "area", [_rotated(ellipse_ring(x - rx, y - ry, 2 * rx, 2 * ry), element)])
    elif kind == "mask":
        left, top, width, height = map(int, numbers("left", "top", "width", "height"))
        runs = [int(run) for run in element.attrib["rle"].split(",")]
        if part := _from_runs(runs, stated_frame(path, height, width) or (0, 0)):
            yield _painted(name, part[0], left + part[2], top + part[1])
    elif kind != "tag":
        raise InputError(f"{path} has a CVAT shape of the type {quoted(kind)}. Redraw it as a polygon.")


def _rotated(ring: Floats, element: ElementTree.Element) -> Floats:
    """Apply a CVAT shape's rotation, which is in degrees, clockwise about the shape's centre."""
    angle = math.radians(float(element.get("rotation", 0)))
    if not angle:
        return ring
    centre = (ring.min(axis=0) + ring.max(axis=0)) / 2
    cos, sin = math.cos(angle), math.sin(angle)
    return np.asarray((ring - centre) @ [[cos, sin], [-sin, cos]] + centre)
