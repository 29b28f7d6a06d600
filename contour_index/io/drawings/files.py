"""Opens any file of drawn shapes. Its format is recognised by its content."""

import io
import json
import re
import zipfile
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from contour_index.core.errors import InputError
from contour_index.core.text import quoted
from contour_index.io import limits
from contour_index.io.decoding import decoding, truncated
from contour_index.io.drawings.shapes import FEWER, STROKE_WIDTH_PX, Annotation, Shape
from contour_index.io.drawings.text_formats import cvat_annotation, json_annotation
from contour_index.io.files import read_bytes, read_head
from contour_index.io.images.picture import ARRAY_NAME, Picture
from contour_index.io.images.reading import image_format, read_picture
from contour_index.io.masks.region_choice import is_mask
from contour_index.io.region_names import is_name_of
from contour_index.io.tables.reading import read_table
from contour_index.io.tables.workbook import is_workbook
from contour_index.io.text import decoded, read_json

# A table with more rows than this is a list of pixels, not of clicks, so each row marks only one pixel.
_MOST_CLICKS = 300


def is_annotation(path: Path) -> bool:
    """Return whether a file is ImageJ's ROIs, a zip, JSON or CVAT's XML. One that cannot be opened is not."""
    try:
        return _format(path) not in (None, "table")
    except InputError:
        return False


def read_drawing(path: Path, picture: Picture, page: int | None = None) -> Annotation | Picture:
    """Return the shapes that a file holds for `picture` or, if it holds none, the file as an image."""
    if annotation := read_annotation(path, picture, page):
        return _as_read(annotation, picture)
    image = picture if path == picture.path else read_picture(path)
    # A label image may have been saved with a selection still on it.
    return (stored_annotation(image) if image.rois and not is_mask(image) else None) or image


def _as_read(annotation: Annotation, picture: Picture) -> Annotation:
    """Reduce shapes that were drawn on a scan at its full size, as the scan itself was reduced."""
    step, frame = picture.step_px, annotation.frame
    if frame:
        frame = frame[0] // step, frame[1] // step
    if step == 1 or (frame and np.abs(np.subtract(frame, picture.shape)).max() > 1):
        return annotation
    shapes = [
        replace(each.zoomed(1 / step), width_px=max(each.width_px / step, 1), shift_px=each.shift_px / step)
        for each in annotation.shapes
    ]
    return replace(annotation, shapes=shapes, frame=frame and picture.shape)


def read_annotation(path: Path, picture: Picture | None = None, page: int | None = None) -> Annotation | None:
    """Read a file of shapes, or a table of x, y and label. Return None for any other kind of file.

    Parameters
    ----------
    picture
        The picture that was drawn on. Its name chooses among the pictures of a COCO or CVAT file.
    page
        The slice of a stack, from 1. Without `picture`, it also chooses among those pictures.
    """
    kind, drawn_on = _format(path), picture.path if picture else None
    if kind == "JSON":
        return json_annotation(path, read_json(path), drawn_on, page)
    if kind == "CVAT":
        return cvat_annotation(
            path, _bounded_text(path, read_bytes(path, limits.MAX_JSON_BYTES)), drawn_on, page
        )
    if kind in ("ROI", "zip"):
        data = read_bytes(path, limits.MAX_ROI_BYTES)
        files = _unpacked(path, data) if kind == "zip" else [(path.stem, data)]
        if kind == "zip" and len(files) == 1 and files[0][1].lstrip().startswith((b"{", b"[")):
            with decoding(path, "GeoJSON"):
                return json_annotation(path, json.loads(_bounded_text(path, files[0][1])), drawn_on, page)
        # Imported here because most commands never need roifile.
        from contour_index.io.drawings.imagej import roi_annotation

        return roi_annotation(path, files, page, is_set=kind == "zip")
    return _read_clicks(path) if kind == "table" else None


def stored_annotation(image: Picture) -> Annotation | None:
    """Return the ROIs that ImageJ saved inside a TIFF, on the page that was read, or None."""
    if not image.rois:
        return None
    from contour_index.io.drawings.imagej import overlay_annotation

    return overlay_annotation(image)


def check_drawn_on(annotation: Annotation, picture: Path) -> None:
    """Refuse shapes that name another picture, unless their file has been named after this one."""
    stated, is_namesake = annotation.picture_name, annotation.path.stem.casefold() == picture.stem.casefold()
    if stated and not (is_name_of(stated, picture) or picture == ARRAY_NAME or is_namesake):
        raise InputError(
            f"{annotation.path} was drawn on {quoted(stated)}, not on {picture.name}. "
            f"If that is this picture renamed, name the marks {picture.stem}{annotation.path.suffix}."
        )


def _format(path: Path) -> str | None:
    head = read_head(path)
    if image_format(head):
        return None
    if is_workbook(path):
        return "table"
    if head.startswith((b"Iout", b"PK")):
        return "zip" if head.startswith(b"PK") else "ROI"
    text = decoded(head).lstrip()
    if re.match(r"\{|\[\s*[{\]]", text):
        return "JSON"
    if re.match(r"(<\?xml[^>]*>\s*)?<annotations[\s>]", text):
        return "CVAT"
    return None if "\0" in text or text.startswith(("<", "%PDF")) else "table"


def _bounded_text(path: Path, data: bytes) -> str:
    """Decode XML or JSON, unless it has so many values that parsing it would fill the memory."""
    limits.check_limit(path, sum(map(data.count, b",[{<=")), limits.MAX_JSON_VALUES, "values", FEWER)
    return decoded(data)


def _unpacked(path: Path, data: bytes) -> list[tuple[str, bytes]]:
    """Return the stem and the content of each .roi file in a zip, or else of its only .geojson file."""
    if b"PK\x05\x06" not in data[-(1 << 16) :]:
        raise truncated(path, "zip")
    with decoding(path, "zip"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        named = [(PurePosixPath(entry.filename), entry) for entry in archive.infolist()]
        shown = [(name, entry) for name, entry in named if not name.name.startswith(".")]
        rois, others = (
            [(name, entry) for name, entry in shown if name.suffix.lower() == suffix]
            for suffix in (".roi", ".geojson")
        )
        if not rois and len(others) != 1:
            raise InputError(
                f"{path} is a zip archive with no .roi file in it. Unpack it, and give the .xml, .json or "
                ".geojson file. In ImageJ, save the zip from the ROI Manager."
            )
        entries = rois or others
        limits.check_limit(path, len(entries), limits.MAX_SHAPES, "ROIs", FEWER)
        size = sum(entry.file_size for _, entry in entries)
        limits.check_limit(path, size, limits.MAX_ROI_BYTES, "bytes unpacked", FEWER)
        files = []
        for name, entry in entries:
            with archive.open(entry) as member:
                # Reading stops at the stated size, so an entry with a false size cannot fill the memory.
                files.append((name.stem, member.read(entry.file_size + 1)))
        return files


def _read_clicks(path: Path) -> Annotation:
    table = read_table(path, required=("x", "y", "label"))
    points = np.column_stack([table.numbers("x"), table.numbers("y")])
    rows_by_name: dict[str, list[int]] = {}
    for row, name in enumerate(table.text("label")):
        rows_by_name.setdefault(name, []).append(row)
    remedy = "Label each row with its class."
    limits.check_limit(path, len(rows_by_name), limits.MAX_SHAPES, "different labels", remedy)
    width_px = STROKE_WIDTH_PX if len(table) <= _MOST_CLICKS else 1.0
    shapes = [Shape(name, "dots", [points[rows]], width_px) for name, rows in rows_by_name.items()]
    return Annotation(path, shapes, warnings=table.warnings)
