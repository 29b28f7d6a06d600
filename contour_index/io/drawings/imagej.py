"""The reader of ImageJ's .roi files and RoiSet.zip."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from roifile import ROI_OPTIONS, ROI_SUBTYPE, ROI_TYPE, ImagejRoi

from contour_index.core.arrays import Floats
from contour_index.core.errors import InputError
from contour_index.core.grouping import gathered
from contour_index.core.text import listed
from contour_index.io.decoding import damaged, decoding, truncated
from contour_index.io.drawings.shapes import (
    FEWER,
    STROKE_WIDTH_PX,
    Annotation,
    Shape,
    ellipse_ring,
    rectangle_ring,
)
from contour_index.io.images.orientation import turned_pair
from contour_index.io.images.picture import Picture
from contour_index.io.limits import MAX_SHAPES, check_limit
from contour_index.io.region_names import names_a_picture, role_named

_AREAS = (ROI_TYPE.POLYGON, ROI_TYPE.FREEHAND, ROI_TYPE.TRACED)
# The ROI Manager names a ROI after its y and x until the user renames it. In a stack, the slice comes first.
_AUTOMATIC_NAME = re.compile(r"(?:(?P<slice>\d{4,9})-)?\d{4,}-\d{4,}(-\d{1,3})*")
_SCALE_BAR_NAME = "|SB|"
_MOVE, _LINE, _QUADRATIC, _CUBIC, _CLOSE = range(5)
_CURVE_STEPS = np.linspace(0, 1, 65)[1:, None]


def roi_annotation(
    path: Path, files: Sequence[tuple[str, bytes]], page: int | None, is_set: bool
) -> Annotation:
    """Return the shapes of .roi files, each given by its stem and its content.

    If they were drawn on several slices of a stack, `page` chooses one.
    """
    rois = _rois(path, files, is_set)
    if _spans_slices(rois):
        slices = sorted({_slice_of(*each) for each in rois} - {0})
        if page not in slices:
            raise InputError(
                f"{path} holds ROIs of several slices of a stack: {listed(list(map(str, slices)))}. Save "
                "those of one slice, or measure the file alone and choose a slice with --page K."
            )
        rois = [each for each in rois if _slice_of(*each) in (0, page)]
    return Annotation(path, [shape for _, shape in rois], drawn_on="stored")


def overlay_annotation(image: Picture) -> Annotation | None:
    """Return the shapes of a TIFF's overlay and selection, or None if they are only decoration."""
    check_limit(image.path, len(image.rois), MAX_SHAPES, "ROIs", FEWER)
    rois = _rois(image.path, [("", content) for content in dict.fromkeys(image.rois)], is_set=True)
    shapes = [shape for roi, shape in rois if image.page is None or _position(roi) in (0, image.page)]
    frame = turned_pair(image.shape, image.orientation)
    return Annotation(image.path, shapes, frame, drawn_on="stored") if shapes else None


def _rois(path: Path, files: Sequence[tuple[str, bytes]], is_set: bool) -> list[tuple[Any, Shape]]:
    """Return each ROI with its shape, but for captions, pasted images and scale bars."""
    with decoding(path, "ImageJ ROI") as logged:
        rois = [(stem, _parse(path, content)) for stem, content in files]
        if any("exceeds" in line for line in logged):
            raise truncated(path, "ImageJ ROI")
        return [
            (roi, _named(_shape(roi), roi, stem, is_set))
            for stem, roi in rois
            if roi.subtype not in (ROI_SUBTYPE.TEXT, ROI_SUBTYPE.IMAGE) and roi.name != _SCALE_BAR_NAME
        ]


def _position(roi: Any) -> int:
    return int(roi.position or max(roi.z_position, roi.t_position))


def _slice_of(roi: Any, shape: Shape) -> int:
    """Return the number of the slice that a ROI was drawn on, or 0 if it does not say."""
    automatic = _AUTOMATIC_NAME.fullmatch(shape.name)
    return _position(roi) or (int(automatic["slice"] or 0) if automatic else 0)


def _spans_slices(rois: Sequence[tuple[Any, Shape]]) -> bool:
    """Return whether ROIs were drawn on several slices, and not only on several channels of one.

    ImageJ may number channels as it numbers slices. But on channels, each kind of region is drawn only once.
    """
    axes = [{roi.z_position for roi, _ in rois}, {roi.t_position for roi, _ in rois}]
    kinds = gathered(rois, lambda each: role_named(each[1].name)).values()
    axes += [{_slice_of(*each) for each in kind} for kind in kinds]
    return any(len(axis - {0}) > 1 for axis in axes)


def _parse(path: Path, content: bytes) -> Any:
    # A second header follows the coordinates, and roifile does not report when it is missing.
    if len(content) < 64 or int.from_bytes(content[60:64], "big") > len(content):
        raise truncated(path, "ImageJ ROI")
    roi = ImagejRoi.frombytes(content)
    if roi.roitype == ROI_TYPE.NOROI or not 0 <= roi.roitype <= ROI_TYPE.POINT:
        raise damaged(path, "ImageJ ROI")
    return roi


def _named(shape: Shape, roi: Any, stem: str, is_set: bool) -> Shape:
    # ImageJ names a ROI after its file on opening it. The files' names also tell apart two ROIs of one name.
    says_region = role_named(stem) and not names_a_picture(stem)
    is_stem_better = says_region or (_is_automatic(stem) and _is_automatic(roi.name))
    name = stem if is_stem_better or not roi.name else roi.name
    if not is_set and names_a_picture(name):
        name = ""
    is_title = not is_set or _is_automatic(name)
    return replace(shape, name=name, is_title=is_title, group=f"group {roi.group}" if roi.group else "")


def _is_automatic(name: str) -> bool:
    """Return whether a name is only the ROI's position or its serial number."""
    return name.replace("-", "").isdigit()


def _shape(roi: Any) -> Shape:
    if roi.composite:
        return Shape("", "area", _composite_rings(roi.multi_coordinates))
    if roi.roitype in (ROI_TYPE.RECT, ROI_TYPE.OVAL):
        return Shape("", "area", [_boxed_ring(roi)])
    points = np.asarray(roi.coordinates(), float)
    is_area = roi.roitype in _AREAS
    if roi.options & ROI_OPTIONS.SPLINE_FIT:
        points = _spline(points, closed=is_area)
    if is_area:
        return Shape("", "area", [points])
    # ImageJ measures lines and points from the centre of a pixel, and areas from its corner.
    if roi.roitype == ROI_TYPE.POINT:
        return Shape("", "dots", [points + 0.5])
    return Shape("", "line", [points + 0.5], max(STROKE_WIDTH_PX, roi.stroke_width), shift_px=0.5)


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
