"""Reading an image with what lies beside it, and telling a mask from a photograph."""

from pathlib import Path

import numpy as np

from contour_index.core.errors import InputError
from contour_index.core.settings import Settings
from contour_index.io.images.arrays import image_from_array
from contour_index.io.images.reading import Picture, Volume, read_image
from contour_index.io.marks.reading import read_marks
from contour_index.io.marks.stored import Marks
from contour_index.io.masks.region_choice import MaskChoice, is_mask, select_region
from contour_index.io.outlines.reading import is_annotation
from contour_index.io.outlines.regions import outline_region
from contour_index.pipeline.exclusions import read_exclusions
from contour_index.pipeline.inputs import Inputs, check_keep, marked_classes, marks_file_of, photograph_inputs
from contour_index.pipeline.scale import scale_of


def read_inputs(given: Path | np.ndarray, settings: Settings) -> Inputs:
    """Read an image and its marks, model and exclusions."""
    declared = settings.mask or settings.invert or bool(settings.label)
    if not isinstance(given, Path):
        image = image_from_array(given, as_mask=declared)
    elif is_annotation(given):
        return _mask_inputs(given, None, outline_region(given, None, settings.class_map), None, settings)
    else:
        image = read_image(given, page=settings.page, as_mask=declared)
    marks, marks_file = None, None
    if isinstance(image, Picture) and (marks_file := marks_file_of(given, settings)):
        marks = read_marks(marks_file, image, settings.class_map)
    if declared or isinstance(image, Volume) or is_mask(image):
        choice = select_region(image, labels=settings.label, invert=settings.invert)
        return _mask_inputs(image.path, image, choice, marks, settings)
    return photograph_inputs(image, marks, marks_file, settings)


def _mask_inputs(
    path: Path, image: Picture | Volume | None, choice: MaskChoice, marks: Marks | None, settings: Settings
) -> Inputs:
    if settings.split:
        raise InputError(f"{path} is a mask, which does not show where one slice ends. Leave out --split.")
    check_keep(settings, marked_classes(marks.labels) if marks else set(), path)
    excluded, warnings = read_exclusions(image, settings)
    return Inputs(
        path=path,
        image=image,
        source="mask",
        source_detail=f"mask ({choice.description})",
        basis="mask",
        mask=choice.inside,
        marks=marks.labels if marks else None,
        excluded=excluded,
        spacing_mm=scale_of(path, image, marks, settings),
        warnings=(image.warnings if image else ())
        + choice.warnings
        + (marks.warnings if marks else ())
        + warnings,
    )
