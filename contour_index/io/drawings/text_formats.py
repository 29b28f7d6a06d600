"""Readers of LabelMe's JSON and QuPath's GeoJSON."""

import base64
import io
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from contour_index.core.arrays import Floats
from contour_index.core.errors import InputError
from contour_index.core.text import quoted
from contour_index.io.decoding import decoding
from contour_index.io.drawings.datasets import read_coco
from contour_index.io.drawings.shapes import Annotation, Shape, ellipse_ring, rectangle_ring, stated_frame
from contour_index.io.images.camera_formats import open_header
from contour_index.io.limits import MAX_PIXELS, MAX_SHAPES, MAX_VERTICES, check_grid, check_limit
from contour_index.io.text import read_json

_GEOJSON_TYPE = re.compile("Feature|GeometryCollection|(Multi)?(Polygon|LineString|Point)")


def read_json_outlines(path: Path, picture: Path | None = None, page: int | None = None) -> Annotation:
    """Read the shapes of a LabelMe, GeoJSON or COCO file. `picture` or `page` chooses a COCO picture."""

    def check_vertices(punctuation: bytes) -> None:
        check_limit(
            path,
            _vertex_count(punctuation),
            MAX_VERTICES,
            "vertices",
            "Export only the shapes that you need.",
        )

    content = read_json(path, check=check_vertices)
    if isinstance(content, dict) and "images" in content and "annotations" in content:
        return read_coco(path, content, picture, page)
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


def _vertex_count(punctuation: bytes) -> int:
    """Count the vertices in JSON from its punctuation alone.

    A list of two or three numbers within a list is one vertex. COCO's longer lists hold two numbers for each.
    """
    points = sum(punctuation.count(point) - punctuation.count(b":" + point) for point in (b"[,]", b"[,,]"))
    return points + sum(len(ring) // 2 for ring in re.findall(rb"\[,,,,,+\](?=,\[|\])", punctuation))


def _points(coordinates: Any) -> Floats:
    points = np.array(coordinates, float)
    if points.ndim != 2 or points.shape[1] < 2:
        raise ValueError("not a list of points")
    return points[:, :2]


def _labelme(path: Path, content: dict[str, Any]) -> Annotation:
    check_limit(path, len(content["shapes"]), MAX_SHAPES, "shapes", "Export only the shapes that you need.")
    frame = stated_frame(path, content.get("imageHeight"), content.get("imageWidth"))
    shapes, painted_px = [], 0
    for entry in content["shapes"]:
        shapes.append(_labelme_shape(path, entry))
        painted_px += 0 if shapes[-1].bitmap is None else shapes[-1].bitmap.size
        check_limit(path, painted_px, MAX_PIXELS, "pixels of masks", "Export fewer shapes.")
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
        check_grid(path, image.size[::-1])
        corner = np.trunc(points[0])
        bitmap = np.asarray(image.convert("L")) > 0
        return Shape(name, "area", [np.array([corner, corner + image.size])], bitmap=bitmap)
    raise InputError(f"{path} has a shape of the unknown type {quoted(kind)}. Redraw it as a polygon.")


def _geojson(path: Path, features: list[dict[str, Any]]) -> Annotation:
    check_limit(path, len(features), MAX_SHAPES, "shapes", "Export only the annotations that you need.")
    shapes: list[Shape] = []
    planes = set()
    for feature in features:
        geometry = feature["geometry"] if feature["type"] == "Feature" else feature
        if geometry is None:
            continue
        plane = geometry.get("plane") or {}
        planes.add((plane.get("z", 0), plane.get("t", 0)))
        shapes.extend(_geometry_shapes(path, geometry, *_feature_name(feature.get("properties") or {})))
    if len(planes) > 1:
        raise InputError(f"{path} holds annotations of several slices of a stack. Export those of one slice.")
    return Annotation(path, shapes, drawn_on="stored")


def _feature_name(properties: dict[str, Any]) -> tuple[str, bool]:
    """Return a feature's class, or else its title, and whether the name returned is the title."""
    found = properties.get("classification") or properties.get("class") or properties.get("label")
    if isinstance(found, dict):
        found = found.get("name") or ": ".join(found.get("names", ()))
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
