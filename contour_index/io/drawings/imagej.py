"""The reader of ImageJ's .roi files and RoiSet.zip."""

import io
import re
import zipfile
from itertools import pairwise
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
from roifile import ROI_OPTIONS, ROI_SUBTYPE, ROI_TYPE, ImagejRoi

from contour_index.core.arrays import Floats
from contour_index.core.errors import InputError
from contour_index.io.decoding import damaged, decoding, truncated
from contour_index.io.drawings.names import named_class
from contour_index.io.drawings.shapes import STROKE_WIDTH_PX, Annotation, Shape, ellipse_ring, rectangle_ring
from contour_index.io.files import read_bytes
from contour_index.io.images.orientation import turned_pair
from contour_index.io.images.picture import Picture
from contour_index.io.limits import MAX_ROI_BYTES, MAX_SHAPES, check_limit

_AREAS = (ROI_TYPE.POLYGON, ROI_TYPE.FREEHAND, ROI_TYPE.TRACED)
# The ROI Manager names a ROI after its position until the user renames it.
_AUTOMATIC_NAME = re.compile(r"\d{4,}(-\d+)+")
_SCALE_BAR_NAME = "|SB|"
_MOVE, _LINE, _QUADRATIC, _CUBIC, _CLOSE = range(5)
_CURVE_STEPS = np.linspace(0, 1, 65)[1:, None]


def read_rois(path: Path) -> Annotation:
    """Read the shapes of a .roi file, or of a zip of such files."""
    data = read_bytes(path, MAX_ROI_BYTES)
    is_single = data.startswith(b"Iout")
    with decoding(path, "ImageJ ROI"):
        members = [(path.stem, data)] if is_single else _zip_members(path, data)
    return Annotation(path, _shapes(path, members, is_single), drawn_on="stored")


def read_stored_rois(image: Picture) -> Annotation | None:
    """Read the shapes of a TIFF's overlay and selection. Return None if they are only decoration."""
    check_limit(image.path, len(image.rois), MAX_SHAPES, "ROIs", "Save only the ROIs that you need.")
    shapes = _shapes(image.path, [("", content) for content in dict.fromkeys(image.rois)], False, image.page)
    frame = turned_pair(image.shape, image.orientation)
    return Annotation(image.path, shapes, frame, drawn_on="stored") if shapes else None


def _shapes(
    path: Path, members: list[tuple[str, bytes]], is_single: bool, page: int | None = None
) -> list[Shape]:
    with decoding(path, "ImageJ ROI") as logged:
        rois = [(stem, _parse(path, content)) for stem, content in members]
        if any("exceeds" in line for line in logged):
            raise truncated(path, "ImageJ ROI")
        rois = [(stem, roi) for stem, roi in rois if not _is_decoration(roi)]
        if page is not None:
            rois = [
                (stem, roi)
                for stem, roi in rois
                if (roi.position or max(roi.z_position, roi.t_position)) in (0, page)
            ]
        planes = {(roi.position, roi.z_position, roi.t_position) for _, roi in rois}
        if any(len(set(axis) - {0}) > 1 for axis in zip(*planes, strict=True)):
            raise InputError(f"{path} holds ROIs of several slices of a stack. Save those of one slice.")
        return [_shape(roi, stem, is_single) for stem, roi in rois]


def _is_decoration(roi: Any) -> bool:
    """Return whether a ROI is a caption, a pasted image or a scale bar."""
    return roi.subtype in (ROI_SUBTYPE.TEXT, ROI_SUBTYPE.IMAGE) or roi.name == _SCALE_BAR_NAME


def _zip_members(path: Path, data: bytes) -> list[tuple[str, bytes]]:
    if b"PK\x05\x06" not in data[-(1 << 16) :]:
        raise truncated(path, "zip")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries = [
            entry
            for entry in archive.infolist()
            if entry.filename.lower().endswith(".roi")
            and not PurePosixPath(entry.filename).name.startswith(".")
        ]
        if not entries and any(name.lower().endswith((".xml", ".json")) for name in archive.namelist()):
            raise InputError(
                f"{path} is a zip archive, such as CVAT and COCO exports come in. Unpack it, and give the "
                ".xml or .json file."
            )
        if not entries:
            raise InputError(
                f"{path} is a zip archive with no .roi file in it. Save it from the ROI Manager."
            )
        remedy = "Save only the ROIs that you need."
        check_limit(path, len(entries), MAX_SHAPES, "ROIs", remedy)
        check_limit(path, sum(entry.file_size for entry in entries), MAX_ROI_BYTES, "bytes unpacked", remedy)
        members = []
        for entry in entries:
            with archive.open(entry) as member:
                # Read no further than the stated size, so that an entry with a false size cannot fill the
                # memory.
                members.append((PurePosixPath(entry.filename).stem, member.read(entry.file_size + 1)))
        return members


def _parse(path: Path, content: bytes) -> Any:
    # A second header follows the coordinates, and roifile does not report when it is missing.
    if len(content) < 64 or int.from_bytes(content[60:64], "big") > len(content):
        raise truncated(path, "ImageJ ROI")
    roi = ImagejRoi.frombytes(content)
    if roi.roitype == ROI_TYPE.NOROI or not 0 <= roi.roitype <= ROI_TYPE.POINT:
        raise damaged(path, "ImageJ ROI")
    return roi


def _shape(roi: Any, stem: str, is_single: bool) -> Shape:
    # ImageJ names a ROI after its file on opening it, so a class in the file's name takes priority.
    name = roi.name if roi.name and named_class(stem) is None else stem
    if _AUTOMATIC_NAME.fullmatch(name):
        name = ""
    # A name that is only a number is the ROI's serial number, not a class.
    is_title = is_single or name.isdigit()
    if roi.composite:
        return Shape(name, "area", _composite_rings(roi.multi_coordinates), is_title=is_title)
    if roi.roitype in (ROI_TYPE.RECT, ROI_TYPE.OVAL):
        return Shape(name, "area", [_boxed_ring(roi)], is_title=is_title)
    points = np.asarray(roi.coordinates(), float)
    is_area = roi.roitype in _AREAS
    if roi.options & ROI_OPTIONS.SPLINE_FIT:
        points = _spline(points, closed=is_area)
    if is_area:
        return Shape(name, "area", [points], is_title=is_title)
    # ImageJ measures lines and points from the centre of a pixel, and areas from its corner.
    if roi.roitype == ROI_TYPE.POINT:
        return Shape(name, "dots", [points + 0.5], is_title=is_title)
    return Shape(name, "line", [points + 0.5], max(STROKE_WIDTH_PX, roi.stroke_width), is_title)


def _boxed_ring(roi: Any) -> Floats:
    if roi.subpixelrect:
        left, top, width, height = roi.xd, roi.yd, roi.widthd, roi.heightd
    else:
        left, top, width, height = roi.left, roi.top, roi.right - roi.left, roi.bottom - roi.top
    if roi.roitype == ROI_TYPE.OVAL:
        return ellipse_ring(left, top, width, height)
    if roi.rounded_rect_arc_size <= 0:
        return rectangle_ring(left, top, left + width, top + height)
    # A rounded rectangle is an ellipse whose quarters are moved out to the corners.
    arcs = np.minimum(roi.rounded_rect_arc_size, [width, height])
    ring = ellipse_ring(0, 0, *arcs)
    return np.asarray(ring + (ring >= arcs / 2) * ([width, height] - arcs) + (left, top))


def _spline(nodes: Floats, closed: bool) -> Floats:
    """Return points on ImageJ's cubic spline, whose knots are spaced by the square root of node distance."""
    from scipy.interpolate import CubicSpline

    if closed:
        nodes = np.vstack([nodes, nodes[:1]])
    nodes = nodes[np.append(True, np.diff(nodes, axis=0).any(axis=1))]
    if len(nodes) < 3:
        return nodes
    distances = np.hypot(*np.diff(nodes, axis=0).T)
    knots = np.append(0, np.cumsum(np.sqrt(distances)))
    curve = CubicSpline(knots, nodes, bc_type="periodic" if closed else "natural")
    return np.asarray(curve(np.linspace(0, knots[-1], int(np.clip(distances.sum() / 2, 100, 100_000)))))


def _composite_rings(stream: Floats) -> list[Floats]:
    """Return the rings of a composite ROI's Java path. roifile's own reader cannot handle curves."""
    rings: list[list[Floats]] = []
    position = 0
    while position < len(stream):
        command = int(stream[position])
        count = {_MOVE: 1, _LINE: 1, _QUADRATIC: 2, _CUBIC: 3, _CLOSE: 0}[command]
        points = stream[position + 1 : position + 1 + 2 * count].astype(float).reshape(count, 2)
        position += 1 + 2 * count
        if command == _MOVE:
            rings.append([points])
        elif command == _LINE:
            rings[-1].append(points)
        elif command != _CLOSE:
            controls = [rings[-1][-1][-1], *points]
            while len(controls) > 1:
                controls = [a + (b - a) * _CURVE_STEPS for a, b in pairwise(controls)]
            rings[-1].append(controls[0])
    return [np.concatenate(ring) for ring in rings]
