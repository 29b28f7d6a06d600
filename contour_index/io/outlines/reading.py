"""Reading any file of drawn shapes, known by its content."""

import re
from pathlib import Path

import numpy as np

from contour_index.core.errors import InputError
from contour_index.io.files import read_head
from contour_index.io.images.picture import Picture
from contour_index.io.images.reading import image_format
from contour_index.io.limits import MAX_SHAPES, check_limit
from contour_index.io.outlines.datasets import read_cvat
from contour_index.io.outlines.json_outlines import read_json_outlines
from contour_index.io.outlines.shapes import STROKE_WIDTH_PX, Annotation, Shape
from contour_index.io.tables.reading import read_table
from contour_index.io.tables.rows import is_workbook
from contour_index.io.text import text_encoding

# More rows than anyone clicks: a list of pixels, which is taken exactly.
_MOST_CLICKS = 300


def is_annotation(path: Path) -> bool:
    """Whether a file is ImageJ ROIs, JSON or CVAT's XML. A file that cannot be opened is not."""
    try:
        return _annotation_format(path) in ("ImageJ", "JSON", "CVAT")
    except InputError:
        return False


def read_annotation(path: Path, picture: Picture | None = None, page: int | None = None) -> Annotation | None:
    """The shapes of an annotation file or of a table of x, y and label. None for anything else.

    Of a file that outlines several pictures, they are those of `picture`, or else of number `page`.
    """
    drawn_on = picture.path if picture else None
    kind = _annotation_format(path)
    if kind == "ImageJ":
        from contour_index.io.outlines.imagej_rois import read_rois

        return read_rois(path)
    if kind == "JSON":
        return read_json_outlines(path, drawn_on, page)
    if kind == "CVAT":
        return read_cvat(path, drawn_on, page)
    return _read_clicks(path) if kind == "table" else None


def stored_annotation(image: Picture) -> Annotation | None:
    """The ROIs that ImageJ saved inside a TIFF, for the page that was read. None if there are none."""
    if not image.rois:
        return None
    from contour_index.io.outlines.imagej_rois import read_stored_rois

    return read_stored_rois(image)


def _annotation_format(path: Path) -> str | None:
    head = read_head(path)
    if image_format(head):
        return None
    if is_workbook(path):
        return "table"
    if head.startswith((b"Iout", b"PK")):
        return "ImageJ"
    text = head.decode(text_encoding(head), errors="ignore").lstrip()
    if text.startswith("{") or (text.startswith("[") and text[1:].lstrip().startswith(("{", "]"))):
        return "JSON"
    if re.match(r"(<\?xml[^>]*>\s*)?<annotations[\s>]", text):
        return "CVAT"
    return None if "\0" in text or text.startswith(("<", "%PDF")) else "table"


def _read_clicks(path: Path) -> Annotation:
    table = read_table(path, required=("x", "y", "label"))
    points = np.column_stack([table.numbers("x"), table.numbers("y")])
    rows_by_name: dict[str, list[int]] = {}
    for row, name in enumerate(table.text("label")):
        rows_by_name.setdefault(name, []).append(row)
    check_limit(path, len(rows_by_name), MAX_SHAPES, "different labels", "Label each row with its class.")
    width_px = STROKE_WIDTH_PX if len(table) <= _MOST_CLICKS else 1.0
    shapes = [Shape(name, "dots", [points[rows]], width_px) for name, rows in rows_by_name.items()]
    return Annotation(path, shapes, warnings=table.warnings)
