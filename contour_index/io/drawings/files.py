"""Reading of any file of drawn shapes. Its format is recognised by its content."""

import re
from pathlib import Path

import numpy as np

from contour_index.core.errors import InputError
from contour_index.io.drawings.datasets import read_cvat
from contour_index.io.drawings.shapes import STROKE_WIDTH_PX, Annotation, Shape
from contour_index.io.drawings.text_formats import read_json_outlines
from contour_index.io.files import read_head
from contour_index.io.images.picture import Picture
from contour_index.io.images.reading import image_format
from contour_index.io.limits import MAX_SHAPES, check_limit
from contour_index.io.tables.reading import read_table
from contour_index.io.tables.workbook import is_workbook
from contour_index.io.text import text_encoding

# A table with more rows than this is a list of pixels, not of clicks, so each row marks only one pixel.
_MOST_CLICKS = 300


def is_annotation(path: Path) -> bool:
    """Return whether a file is an annotation file, judging by its content.

    Returns
    -------
    bool
        True for ImageJ ROIs, JSON and CVAT's XML. False for anything else, including a table and a file that
        cannot be opened.
    """
    try:
        return _annotation_format(path) in ("ImageJ", "JSON", "CVAT")
    except InputError:
        return False


def read_annotation(path: Path, picture: Picture | None = None, page: int | None = None) -> Annotation | None:
    """Read the shapes of an annotation file, or of a table of x, y and label.

    Parameters
    ----------
    picture
        The picture that was drawn on. Its name chooses among the pictures of a COCO or CVAT file.
    page
        The number of the picture in such a file, from 1. It is used only without `picture`.

    Returns
    -------
    Annotation or None
        The shapes, with coordinates in pixels. None for any other kind of file.
    """
    drawn_on = picture.path if picture else None
    kind = _annotation_format(path)
    if kind == "ImageJ":
        from contour_index.io.drawings.imagej import read_rois

        return read_rois(path)
    if kind == "JSON":
        return read_json_outlines(path, drawn_on, page)
    if kind == "CVAT":
        return read_cvat(path, drawn_on, page)
    return _read_clicks(path) if kind == "table" else None


def stored_annotation(image: Picture) -> Annotation | None:
    """Return the ROIs that ImageJ saved inside a TIFF.

    Returns
    -------
    Annotation or None
        The shapes on the page that was read, with coordinates in pixels. None if there are none.
    """
    if not image.rois:
        return None
    from contour_index.io.drawings.imagej import read_stored_rois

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
