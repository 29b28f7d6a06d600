"""Reading marks, whichever program made them."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from contour_index.core.classes import CLASS_NAMES, INFARCT, UNMARKED
from contour_index.core.errors import InputError
from contour_index.core.warnings import Code
from contour_index.io.drawings.files import read_annotation, stored_annotation
from contour_index.io.drawings.label_images import class_labels
from contour_index.io.drawings.names import ClassMap, classified, names_a_whole, unknown_names
from contour_index.io.drawings.painted import painted_strokes
from contour_index.io.drawings.picture_names import check_drawn_on
from contour_index.io.drawings.placing import place_image, place_shapes, wrong_size
from contour_index.io.drawings.shapes import Annotation
from contour_index.io.drawings.stacking import stacking_order
from contour_index.io.images.picture import Picture
from contour_index.io.images.reading import read_picture
from contour_index.io.marks.record import read_record
from contour_index.io.marks.stored import Marks, recorded_marks
from contour_index.io.masks.region_choice import is_mask


def read_marks(path: Path, picture: Picture, class_map: ClassMap = ()) -> Marks:
    """Read marks from a label image, a painted copy of the picture, a file of shapes, or a table.

    Parameters
    ----------
    class_map
        Pairs of a name in the file and a class name or "ignore". The name ``unnamed`` stands for shapes
        that have none, and ``*`` for all that are otherwise unknown.

    Raises
    ------
    InputError
        The file is damaged, has unknown classes, or cannot be laid on the picture with certainty.
    """
    annotation = read_annotation(path, picture)
    if annotation is not None:
        return _drawn_marks(annotation, picture, class_map)
    image = picture if path == picture.path else read_picture(path)
    # A label image may have been saved with a selection still on it.
    if image.rois and not is_mask(image) and (annotation := stored_annotation(image)):
        return _drawn_marks(annotation, picture, class_map)
    record = read_record(path)
    if sorted(image.shape) != sorted(picture.shape):
        raise wrong_size(path, image.shape, picture)
    try:
        labels = class_labels(image, class_map if record is None else ())
    except InputError:
        strokes = painted_strokes(image, picture, class_map) if record is None else None
        if strokes is None:
            raise
        return Marks(strokes[0], None, strokes[1])
    if record is not None:
        return replace(recorded_marks(path, labels, record, picture), corrects=record.corrects)
    # Marks that carry the picture's own rotation tag have been turned along with it.
    is_upright = image.orientation == picture.orientation
    labels, warnings = place_image(path, labels, picture, is_upright=is_upright)
    return Marks(labels, None, warnings)


def marks_from_array(labels: np.ndarray, picture: Picture) -> Marks:
    """Make marks from class numbers, 0 to 5, in an array of the upright picture's (rows, columns)."""
    if labels.shape != picture.shape:
        raise InputError(
            f"The marks have the shape {labels.shape}, but {picture.path} has {picture.shape}. Give one "
            "class number for each pixel of the upright picture."
        )
    if labels.dtype.kind not in "uif" or not np.isin(labels, (UNMARKED, *CLASS_NAMES)).all():
        classes = ", ".join(f"{value} {name}" for value, name in CLASS_NAMES.items())
        raise InputError(
            f"The marks must be class numbers: 0 unmarked, {classes}. A finished mask is measured directly, "
            "as the image."
        )
    return Marks(labels.astype(np.uint8))


def _measure_it(annotation: Annotation) -> str:
    path = f'"{annotation.path}"' if re.search(r"[^\w./:-]", str(annotation.path)) else annotation.path
    return f"To measure it as drawn, in place of --marks give: --outlines {path}"


def _drawn_marks(annotation: Annotation, picture: Picture, class_map: ClassMap) -> Marks:
    check_drawn_on(annotation, picture.path)
    classes = classified(annotation, class_map)
    known = [(shape, value) for shape, value in classes if value is not None]
    unknown = [shape for shape, value in classes if value is None]
    # Points and lines with no class are calibration marks and rulers.
    refused = [shape for shape in unknown if shape.kind == "area" or not shape.is_unnamed or not known]
    if refused:
        # As marks, an outline of the whole slice would teach that the infarct within it is living muscle.
        is_tracing = any(shape.kind == "area" and names_a_whole(shape.name) for shape in refused)
        raise unknown_names(
            annotation.path, refused, known, f"It is a tracing. {_measure_it(annotation)}" * is_tracing
        )
    warnings = annotation.warnings
    if any(shape.kind == "area" and value == INFARCT for shape, value in known):
        message = f"The closed areas in {annotation.path.name} only teach colours, so the outline may differ."
        warnings += (Code.areas_as_marks(f"{message} {_measure_it(annotation)}"),)
    if unknown:
        message = (
            f"{annotation.path.name} has points or lines with no class, which were left out. See --class-map."
        )
        warnings += (Code.shapes_skipped(message),)
    if not known:
        return Marks(np.zeros(picture.shape, np.uint8), None, warnings)
    labels, placing_warnings = place_shapes(annotation, stacking_order(annotation.path, known), picture)
    return Marks(labels, None, warnings + placing_warnings)
