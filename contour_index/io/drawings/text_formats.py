"""The readers of LabelMe's JSON, QuPath's GeoJSON, COCO's JSON and CVAT's XML.

A COCO or CVAT file may describe many pictures, of which one is read.
"""

import base64
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any
from xml.etree import ElementTree

import numpy as np

from contour_index.core.arrays import Bools, Floats
from contour_index.core.errors import InputError
from contour_index.core.text import listed, quoted
from contour_index.io import limits
from contour_index.io.decoding import decoding
from contour_index.io.drawings.shapes import FEWER, Annotation, Shape, ellipse_ring, rectangle_ring
from contour_index.io.images.camera_formats import open_header
from contour_index.io.images.picture import page_index
from contour_index.io.region_names import DETECTION, is_name_of

_GEOJSON_TYPE = re.compile("Feature|GeometryCollection|(Multi)?(Polygon|LineString|Point)")


def json_annotation(path: Path, content: Any, picture: Path | None, page: int | None) -> Annotation:
    """Return the shapes in parsed LabelMe, GeoJSON or COCO. `picture` or `page` chooses a COCO picture."""
    if isinstance(content, dict) and "images" in content and "annotations" in content:
        with decoding(path, "COCO"):
            return _coco(path, content, picture, page)
    if isinstance(content, dict) and "shapes" in content:
        with decoding(path, "LabelMe"):
            return _labelme(path, content)
    features = content.get("features", [content]) if isinstance(content, dict) else content
    if not isinstance(features, list) or not all(
        isinstance(each, dict) and _GEOJSON_TYPE.fullmatch(str(each.get("type"))) for each in features
    ):
        raise InputError(
            f"{path} is JSON, but not LabelMe, GeoJSON or COCO. Export the annotations as one of them."
        )
    with decoding(path, "GeoJSON"):
        return _geojson(path, features)


def cvat_annotation(path: Path, text: str, picture: Path | None, page: int | None) -> Annotation:
    """Return the shapes of one picture in a "CVAT for images" export."""
    with decoding(path, "CVAT"):
        if "<!ENTITY" in text:
            raise ValueError("entities can unpack without bound")
        images = ElementTree.fromstring(text).findall("image")
        if not images:
            raise InputError(
                f'{path} is a CVAT file with no picture in it. Export it as "CVAT for images 1.1".'
            )
        image = images[_chosen(path, [each.get("name", "") for each in images], picture, page)]
        frame = _frame(image.get("height"), image.get("width"))
        shapes = (shape for element in image for shape in _cvat_shapes(path, element))
        return Annotation(path, _gathered(path, shapes, frame), frame, picture_name=image.get("name", ""))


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


def _frame(height: Any, width: Any) -> tuple[int, int] | None:
    """Return the (rows, columns) that a file gives for its picture, or None if it gives no size."""
    if not (height and width):
        return None
    frame = (int(height), int(width))
    if not 0 < min(frame) <= max(frame) < limits.MAX_COORDINATE_PX:
        raise ValueError("not the size of a picture")
    return frame


def _gathered(path: Path, shapes: Iterable[Shape], frame: tuple[int, int] | None = None) -> list[Shape]:
    """List the shapes as they are decoded, and stop as soon as they pass a limit."""
    kept, painted_px = [], 0
    for shape in shapes:
        kept.append(shape)
        if len(kept) > limits.MAX_SHAPES:
            raise InputError(f"{path} has more shapes than the limit of {limits.MAX_SHAPES:,}. {FEWER}")
        if shape.bitmap is not None:
            painted_px += shape.bitmap.size
            limits.check_limit(path, painted_px, limits.MAX_PIXELS, "pixels of masks", FEWER)
            # LabelMe's masks may be a pixel larger than their box.
            if frame and (shape.bounds[2:] - 1 > frame[::-1]).any():
                raise _misfit(path, frame)
    return kept


def _misfit(path: Path, frame: tuple[int, int]) -> InputError:
    return InputError(
        f"{path} has a mask that does not fit its picture of {limits.size_text(frame)}. One of them was "
        "resized: export both at one size."
    )


def _points(coordinates: Any) -> Floats:
    points = np.array(coordinates, float)
    if points.ndim != 2 or points.shape[1] < 2:
        raise ValueError("not a list of points")
    return points[:, :2]


def _labelme(path: Path, content: dict[str, Any]) -> Annotation:
    frame = _frame(content.get("imageHeight"), content.get("imageWidth"))
    shapes = _gathered(path, (_labelme_shape(path, entry) for entry in content["shapes"]), frame)
    # LabelMe applies a photograph's EXIF rotation before showing it.
    return Annotation(path, shapes, frame, "always upright", picture_name=str(content.get("imagePath") or ""))


def _labelme_shape(path: Path, entry: dict[str, Any]) -> Shape:
    name, points = str(entry.get("label") or ""), _points(entry["points"])
    kind = entry.get("shape_type") or "polygon"
    if kind == "rectangle" and len(points) == 2:
        return Shape(name, "area", [rectangle_ring(*points.ravel())])
    if kind in ("polygon", "rectangle", "oriented_rectangle", "rotation"):
        return Shape(name, "area", [points])
    if kind == "circle":
        (x, y), radius = points[0], math.dist(*points)
        return Shape(name, "area", [ellipse_ring(x - radius, y - radius, 2 * radius, 2 * radius)])
    if kind in ("line", "linestrip"):
        return Shape(name, "line", [points])
    if kind in ("point", "points"):
        return Shape(name, "dots", [points])
    if kind == "mask":
        image = open_header(io.BytesIO(base64.b64decode(entry["mask"])), "PNG")
        limits.check_grid(path, image.size[::-1])
        return Shape.of_bitmap(name, np.asarray(image.convert("L")) > 0, *map(int, points[0]))
    raise InputError(f"{path} has a shape of the unknown type {quoted(kind)}. Redraw it as a polygon.")


def _geojson(path: Path, features: list[dict[str, Any]]) -> Annotation:
    pairs = [(each["geometry"] if each["type"] == "Feature" else each, each) for each in features]
    drawn = [(geometry, each.get("properties") or {}) for geometry, each in pairs if geometry is not None]
    planes = [geometry.get("plane") or {} for geometry, _ in drawn]
    if len({(plane.get("z", 0), plane.get("t", 0)) for plane in planes}) > 1:
        raise InputError(f"{path} holds annotations of several slices of a stack. Export those of one slice.")
    shapes = (
        shape
        for geometry, properties in drawn
        for shape in _geometry_shapes(path, geometry, *_feature_name(properties))
    )
    return Annotation(path, _gathered(path, shapes), drawn_on="stored")


def _feature_name(properties: dict[str, Any]) -> tuple[str, bool]:
    """Return a feature's class, or else its title, and whether the name returned is the title."""
    found = properties.get("classification") or properties.get("class") or properties.get("label")
    if isinstance(found, dict):
        found = found.get("name") or ": ".join(found.get("names", ()))
    if not found and properties.get("objectType") in ("detection", "cell", "tile"):
        found = DETECTION
    return (str(found), False) if found else (str(properties.get("name") or ""), True)


def _geometry_shapes(path: Path, geometry: dict[str, Any], name: str, is_title: bool) -> Iterator[Shape]:
    kind = geometry["type"]
    if kind == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _geometry_shapes(path, part, name, is_title)
        return
    coordinates = geometry["coordinates"]
    parts = coordinates if kind.startswith("Multi") else [coordinates]
    if not coordinates:
        return
    if kind in ("Polygon", "MultiPolygon"):
        for rings in parts:
            yield Shape(name, "area", [_points(ring) for ring in rings], is_title=is_title)
    elif kind in ("LineString", "MultiLineString"):
        yield Shape(name, "line", [_points(line) for line in parts], is_title=is_title)
    elif kind in ("Point", "MultiPoint"):
        yield Shape(name, "dots", [_points(parts)], is_title=is_title)
    else:
        raise InputError(f"{path} has a geometry of the unknown type {quoted(kind)}. Redraw it as a polygon.")


def _coco(path: Path, content: dict[str, Any], picture: Path | None, page: int | None) -> Annotation:
    images = content["images"]
    image = images[_chosen(path, [str(each.get("file_name", "")) for each in images], picture, page)]
    frame = _frame(image.get("height"), image.get("width"))
    names = {each["id"]: str(each["name"]) for each in content.get("categories", ())}
    shapes = (
        shape
        for entry in content["annotations"]
        if entry["image_id"] == image["id"]
        for shape in _coco_shapes(path, entry, names.get(entry.get("category_id"), ""), frame)
    )
    name = str(image.get("file_name", ""))
    return Annotation(path, _gathered(path, shapes, frame), frame, picture_name=name, is_coco=True)


def _coco_shapes(
    path: Path, entry: dict[str, Any], name: str, frame: tuple[int, int] | None
) -> Iterator[Shape]:
    drawn = entry.get("segmentation")
    if not drawn:
        left, top, width, height = entry.get("bbox") or (0, 0, 0, 0)
        yield Shape(name, "area", [rectangle_ring(left, top, left + width, top + height)], is_box=True)
    elif isinstance(drawn, dict):
        runs = _unpacked_runs(drawn["counts"]) if isinstance(drawn["counts"], str) else drawn["counts"]
        height, width = _frame(*drawn["size"]) or (0, 0)
        limits.check_grid(path, (height, width))
        if frame and frame != (height, width):
            raise _misfit(path, frame)
        # COCO's runs go down the columns, so the bitmap is transposed.
        if part := _from_runs(runs, (width, height)):
            yield Shape.of_bitmap(name, part[0].T, part[1], part[2])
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
        limits.check_grid(path, (height, width))
        if part := _from_runs(runs, (height, width)):
            yield Shape.of_bitmap(name, part[0], left + part[2], top + part[1])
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
