"""Reading an image with its marks, and telling a mask from a photograph."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from contour_index.core.errors import InputError
from contour_index.core.settings import OutlineChoices, Settings
from contour_index.core.text import listed, quoted
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.drawings.files import is_annotation, stored_annotation
from contour_index.io.drawings.reading import read_tracing
from contour_index.io.files import file_sha256
from contour_index.io.images.arrays import image_from_array
from contour_index.io.images.reading import Picture, Volume, read_image
from contour_index.io.marks.reading import marks_from_array, read_marks
from contour_index.io.marks.stored import Marks
from contour_index.io.masks.levels import find_levels
from contour_index.io.masks.paint import paint_colours
from contour_index.io.masks.region_choice import MaskChoice, select_region
from contour_index.io.tracings.folders import tracing_file
from contour_index.pipeline.exclusions import read_exclusions
from contour_index.pipeline.inputs import (
    Inputs,
    check_keep,
    marked_classes,
    marks_file_of,
    photograph_inputs,
    traced_choices,
    traced_inputs,
)
from contour_index.pipeline.scale import scale_of, with_file_scale_warnings
from contour_index.results.provenance import Origin, Provenance


def read_inputs(given: Path | np.ndarray, settings: Settings, labels: np.ndarray | None = None) -> Inputs:
    """Read an image and its marks, model and exclusions.

    Parameters
    ----------
    given
        The image's file, or its pixels.
    labels
        Marks as class numbers, of the upright picture's (rows, columns). They take the place of a marks file.
    """
    declared = (settings.mask or settings.invert or bool(settings.label)) and not settings.is_traced
    if not isinstance(given, Path):
        image = image_from_array(given, as_mask=declared)
    elif is_annotation(given):
        return _tracing_alone(given, settings)
    else:
        image = read_image(given, page=settings.page, as_mask=declared)
    marks, marks_file = None, None
    if isinstance(image, Picture) and (marks_file := marks_file_of(given, settings)):
        marks = (
            read_marks(marks_file, image, settings.class_map)
            if labels is None
            else marks_from_array(labels, image)
        )
    if settings.is_traced:
        inputs = _traced(image, marks, marks_file, settings)
    elif declared or isinstance(image, Volume) or _is_ready_mask(image, bool(marks or settings.model)):
        choice = select_region(image, labels=settings.label, invert=settings.invert)
        inputs = _mask_inputs(image.path, image, choice, marks, settings)
    else:
        inputs = photograph_inputs(image, marks, marks_file, settings)
        if not inputs.provenance.is_marked:
            inputs = replace(inputs, warnings=(*inputs.warnings, *_unused_drawing_warnings(image, settings)))
    return replace(
        inputs, warnings=with_file_scale_warnings(inputs.warnings, image, inputs.spacing_mm, settings)
    )


def _traced(
    image: Picture | Volume, marks: Marks | None, marks_file: Path | None, settings: Settings
) -> Inputs:
    """Read a picture's tracing. If it was corrected or accepted on the page, those marks count."""
    if isinstance(image, Volume):
        raise InputError(
            f"{image.path} is a volume, and a tracing belongs to a picture. Leave out the tracing."
        )
    file = tracing_file(image.path, settings)
    assert file
    if marks and marks.imported and marks.imported.sha256 == file_sha256(file):
        return photograph_inputs(image, marks, marks_file, settings)
    tracing, warnings = read_tracing(file, image, settings)
    if marks and marks_file and marks.imported:
        message = (
            f"{file.name} has changed since it was opened in `ci mark`. It was measured as it is now, "
            f"without the corrections in {marks_file.name}."
        )
        warnings += (Code.tracing_unused(message),)
    inputs = traced_inputs(image, tracing, f"the tracing {file.name}", marks, settings)
    return replace(inputs, warnings=inputs.warnings + warnings)


def _tracing_alone(path: Path, settings: Settings) -> Inputs:
    """Make the inputs of a file of shapes that is given with no picture. It counts as a mask."""
    check_keep(settings, set(), path)
    read_exclusions(None, settings)
    tracing, warnings = read_tracing(path, None, settings)
    return Inputs(
        path=path,
        image=None,
        provenance=Provenance(
            origin=Origin.MASK, description="the tracing as drawn", choices=traced_choices(settings)
        ),
        tracing=tracing,
        spacing_mm=scale_of(path, None, None, settings),
        warnings=warnings,
    )


def _is_ready_mask(picture: Picture, is_taught: bool) -> bool:
    """Return whether a picture is a mask. With marks or a model, one in several colours is a photograph."""
    if picture.segments:
        return True
    levels = find_levels(picture, declared=False)
    return levels is not None and not (is_taught and len(levels.counts) > 2 and picture.samples.ndim == 3)


def _unused_drawing_warnings(picture: Picture, settings: Settings) -> Iterator[CodedWarning]:
    """Warn of ROIs or paint on a photograph that the outline does not use."""
    name = picture.path.name
    annotation = None
    # ROIs that nobody asked for are no reason to refuse the photograph.
    with suppress(InputError):
        annotation = None if settings.exclude == picture.path else stored_annotation(picture)
    if annotation:
        names = listed(list(dict.fromkeys(quoted(shape.name or "unnamed") for shape in annotation.shapes)), 4)
        path = f'"{picture.path}"' if re.search(r"[^\w./:-]", str(picture.path)) else picture.path
        yield Code.rois_unused(
            f"{name} holds ImageJ ROIs ({names}), which were not used. To use them: --marks {path}"
        )
    if colours := paint_colours(picture):
        paints = listed([f"RGB {' '.join(map(str, colour))}" for colour in colours])
        fill = " If it fills the infarct, add: --mask" if len(colours) == 1 else ""
        yield Code.flat_paint(
            f"{name} has been painted on ({paints}), and the paint was taken for part of the photograph. If "
            f"it is strokes, give this file as --marks of the unpainted photograph.{fill}"
        )


def _mask_inputs(
    path: Path, image: Picture | Volume | None, choice: MaskChoice, marks: Marks | None, settings: Settings
) -> Inputs:
    if settings.split:
        raise InputError(f"{path} is a mask, which does not show where one slice ends. Leave out --split.")
    check_keep(settings, marked_classes(marks.labels) if marks else set(), path)
    excluded, warnings = read_exclusions(image, settings)
    if settings.ventricle == "left":
        message = "A mask shows no ventricles, so --ventricle left took nothing out. Use --exclude."
        warnings += (Code.ventricle_unknown(message),)
    return Inputs(
        path=path,
        image=image,
        provenance=Provenance(
            origin=Origin.MASK,
            description=f"mask ({choice.description})",
            choices=OutlineChoices(cleaned=bool(settings.clean), keep=settings.keep),
        ),
        mask=choice.inside,
        marks=marks.labels if marks else None,
        ruler=marks.ruler if marks else None,
        excluded=excluded,
        spacing_mm=scale_of(path, image, marks, settings),
        warnings=(image.warnings if image else ())
        + choice.warnings
        + (marks.warnings if marks else ())
        + warnings,
    )
