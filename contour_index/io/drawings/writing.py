"""Writes outlines as QuPath's GeoJSON and as an ImageJ ROI set.

Both programs count pixels from the top left corner of the picture as it is stored, before any EXIF rotation,
and put a pixel's corner at whole numbers.
"""

import hashlib
import io
import json
import zipfile
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from contour_index.core.arrays import Floats
from contour_index.core.errors import InputError, SettingsError
from contour_index.io.files import read_bytes
from contour_index.io.limits import MAX_ROI_BYTES

SUFFIXES = (".geojson", ".zip")
# Each file has a digest of its shapes under this key, which shows whether somebody has edited it.
_STAMP = "contour-index"
# In files of versions before 222, ImageJ reads only whole pixels, and so finds too long a perimeter.
_ROI_VERSION = 228
_MOVE, _LINE, _CLOSE = 0, 1, 4


@dataclass(frozen=True, eq=False)
class Polygon:
    """One piece of a region. `rings` are its outer edge and then its holes, as closed lines of x and y."""

    name: str
    colour: tuple[int, int, int]
    rings: Sequence[Floats]


def check_outlines_name(path: Path) -> None:
    """Refuse a name that says neither format."""
    if path.suffix.lower() not in SUFFIXES:
        raise SettingsError(
            f"{path} cannot hold outlines. End the name in .geojson for QuPath, or .zip for ImageJ."
        )


def encode_outlines(polygons: Sequence[Polygon], path: Path) -> bytes:
    """Return the content of the file `path`, in the format that its name says."""
    return _roi_set(polygons) if path.suffix.lower() == ".zip" else _geojson(polygons)


def is_as_saved(path: Path) -> bool:
    """Return whether this program wrote the file, and nobody has changed its shapes since."""
    with suppress(InputError, OSError, ValueError, LookupError, TypeError, RuntimeError, zipfile.BadZipFile):
        content = read_bytes(path, MAX_ROI_BYTES)
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                return archive.comment == _zip_stamp(archive)
        document = json.loads(content)
        return bool(document[_STAMP] == _digest(document["features"]))
    return False


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def _zip_stamp(archive: zipfile.ZipFile) -> bytes:
    return f"{_STAMP} {_digest([(each.filename, each.CRC) for each in archive.infolist()])}".encode()


def _geojson(polygons: Sequence[Polygon]) -> bytes:
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Polygon", "coordinates": [ring.round(3).tolist() for ring in each.rings]},
            "properties": {
                "objectType": "annotation",
                "classification": {"name": each.name, "color": list(each.colour)},
            },
        }
        for each in polygons
    ]
    document = {"type": "FeatureCollection", "features": features, _STAMP: _digest(features)}
    return json.dumps(document, separators=(",", ":")).encode() + b"\n"


def _roi_set(polygons: Sequence[Polygon]) -> bytes:
    buffer, counts = io.BytesIO(), Counter[str]()
    with zipfile.ZipFile(buffer, "w") as archive:
        for each in polygons:
            counts[each.name] += 1
            name = f"{each.name}-{counts[each.name]}"
            # An entry made this way has no date, so two runs give the same file.
            archive.writestr(zipfile.ZipInfo(f"{name}.roi"), _roi(each, name), zipfile.ZIP_DEFLATED)
        archive.comment = _zip_stamp(archive)
    return buffer.getvalue()


def _roi(polygon: Polygon, name: str) -> bytes:
    """Return a polygon with coordinates finer than a pixel or, if it has holes, a composite ROI."""
    from roifile import ROI_OPTIONS, ROI_TYPE, ImagejRoi

    rings = [ring[:-1].round(3).astype(np.float32) for ring in polygon.rings]
    roi = ImagejRoi(version=_ROI_VERSION, name=name, stroke_color=bytes((255, *polygon.colour)))
    roi.left, roi.top = np.floor(rings[0].min(axis=0)).astype(int).tolist()
    roi.right, roi.bottom = np.ceil(rings[0].max(axis=0)).astype(int).tolist()
    if rings[1:]:
        steps = [np.column_stack([[_MOVE, *[_LINE] * (len(ring) - 1)], ring]).ravel() for ring in rings]
        roi.multi_coordinates = np.concatenate([np.append(each, _CLOSE) for each in steps]).astype(np.float32)
        roi.roitype, roi.shape_roi_size = ROI_TYPE.RECT, roi.multi_coordinates.size
    else:
        roi.roitype, roi.options = ROI_TYPE.POLYGON, ROI_OPTIONS.SUB_PIXEL_RESOLUTION
        roi.subpixel_coordinates, roi.n_coordinates = rings[0], len(rings[0])
        roi.integer_coordinates = np.rint(rings[0]).astype(np.int32) - (roi.left, roi.top)
    return bytes(roi.tobytes())
