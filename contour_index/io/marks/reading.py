"""Reading marks, whichever program made them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from contour_index.core.classes import CLASS_NAMES, UNMARKED
from contour_index.core.errors import InputError
from contour_index.io.drawings.files import read_drawing
from contour_index.io.drawings.label_images import class_labels, painted_strokes
from contour_index.io.drawings.placing import place_image, wrong_size
from contour_index.io.images.picture import Picture
from contour_index.io.marks.record import read_record
from contour_index.io.marks.stored import Marks, is_of_another_picture, recorded_marks, stale_marks
from contour_index.io.region_names import ClassMap


def read_marks(path: Path, picture: Picture, class_map: ClassMap = (), *, is_named: bool = True) -> Marks:
    """Read marks from a label image, a painted copy of the picture, a file of shapes, or a table.

    Parameters
    ----------
    class_map
        Pairs of a name in the file and a class name or "ignore". The name ``unnamed`` stands for shapes
        that have none, and ``*`` for all that are otherwise unknown.
    is_named
        Whether the user named the file. One that only has the picture's name is not used if its record shows
        that it was made for another picture.

    Raises
    ------
    InputError
        The file is damaged, has unknown classes, or cannot be laid on the picture with certainty.
    """
    image = read_drawing(path, picture)
    if not isinstance(image, Picture):
        # Imported here because a label image is read without SciPy.
        from contour_index.io.drawings.reading import drawn_marks

        labels, warnings = drawn_marks(image, picture, class_map)
        return Marks(labels, None, warnings)
    record = read_record(path)
    if record and not is_named and is_of_another_picture(image.shape, record, picture):
        return stale_marks(path, record, picture)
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
