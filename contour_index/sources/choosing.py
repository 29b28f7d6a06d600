"""Reading an image, and choosing the one outline that it has.

The commands, the page, ``--review`` and each observer all ask `choose_source`, so they cannot disagree.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from contour_index.core.classes import EXCLUDE
from contour_index.core.errors import InputError
from contour_index.core.settings import Settings
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.drawings.files import is_annotation
from contour_index.io.drawings.reading import read_tracing
from contour_index.io.files import file_sha256
from contour_index.io.images.picture import Picture, Volume, image_from_array
from contour_index.io.images.reading import read_image
from contour_index.io.marks.reading import marks_from_array, read_marks
from contour_index.io.marks.stored import Marks, marked_classes, on_page
from contour_index.io.masks.levels import find_levels
from contour_index.io.side_files import SideFiles
from contour_index.segment.segmenter import Segmenter
from contour_index.sources.accepted import Accepted
from contour_index.sources.mask import Mask
from contour_index.sources.photograph import Photograph
from contour_index.sources.source import Source
from contour_index.sources.tracing import Traced


def choose_source(
    files: SideFiles,
    image: Picture | Volume | None,
    marks: Marks | None,
    settings: Settings,
    segmenter: Segmenter | None = None,
) -> Source:
    """Return the first that an image has of: an accepted outline, marks, a tracing, and an outline to find.

    Only a tracing that ``--outlines`` names for this one picture comes before marks that are not accepted.

    Parameters
    ----------
    image
        The picture or volume, or None for a file of shapes that was given alone.
    marks
        The picture's marks: those in its file or, on the page, those in memory.
    segmenter
        The page keeps one for each picture, since that saves work. It has refused masks already.
    """
    if image is None:
        tracing, warnings = read_tracing(files.image, None, settings)
        return Traced(files, None, None, settings, tracing, files.image, warnings)
    if isinstance(image, Volume):
        if settings.is_traced:
            raise InputError(
                f"{image.path} is a volume, and a tracing belongs to a picture. Leave out the tracing."
            )
        return Mask(files, image, None, settings)
    marks = marks and on_page(marks, image, settings.page)
    if marks and marks.acceptance:
        return Accepted(files, image, _passing_over(files, marks), settings, marks.acceptance)
    if (files.tracings or files.tracing_folder) and not _marks_come_first(files, marks, settings):
        tracing, warnings = read_tracing(files.required_tracing(), image, settings)
        return Traced(
            files, image, marks, settings, tracing, files.tracing, (*warnings, *_lost(files, marks))
        )
    marks = marks and _passing_over(files, marks)
    if marks and (kept := marks.tracing):
        return Traced(files, image, marks, settings, kept)
    is_taught = bool(marks or settings.model)
    if segmenter is None and (_is_declared_mask(settings) or _is_ready_mask(image, is_taught)):
        return Mask(files, image, marks, settings)
    return Photograph(files, image, marks, settings, segmenter)


def read_source(
    files: SideFiles, settings: Settings, pixels: np.ndarray | None = None, labels: np.ndarray | None = None
) -> Source:
    """Read an image and its marks, and return its source.

    Parameters
    ----------
    pixels
        The image as an array, in place of its file.
    labels
        Marks as class numbers, of the upright picture's (rows, columns), in place of a marks file.
    """
    if files.marks_problem:
        raise InputError(files.marks_problem)
    image, marks, as_mask = None, None, _is_declared_mask(settings)
    if pixels is not None:
        image = image_from_array(pixels, as_mask=as_mask)
    elif not is_annotation(files.image):
        image = read_image(files.image, page=settings.page, as_mask=as_mask, marks=files.marks)
    if isinstance(image, Picture) and labels is not None:
        marks = marks_from_array(labels, image)
    elif isinstance(image, Picture) and files.marks:
        marks = read_marks(files.marks, image, settings.class_map, is_named=bool(settings.marks))
    return choose_source(files, image, marks, settings)


def _marks_come_first(files: SideFiles, marks: Marks | None, settings: Settings) -> bool:
    if marks is None or not marked_classes(marks.classes()) - {EXCLUDE}:
        return False
    return not settings.outlines or _is_copy(marks, files.tracing)


def _is_copy(marks: Marks, tracing: Path | None) -> bool:
    """Return whether the marks began as this tracing, as it is now."""
    return bool(tracing and marks.imported and marks.imported.sha256 == file_sha256(tracing))


def _passing_over(files: SideFiles, marks: Marks) -> Marks:
    """Return marks that are used in place of a tracing, with a warning unless they were made from it."""
    if not files.tracing or _is_copy(marks, files.tracing):
        return marks
    own = "an accepted outline" if marks.acceptance else "marks of its own"
    warning = Code.tracing_unused(
        f"{files.image.name} has {own}, so {files.tracing.name} was not used. To use the tracing, clear the "
        "marks with `ci mark`, or give another --marks-dir."
    )
    return replace(marks, warnings=(*marks.warnings, warning))


def _lost(files: SideFiles, marks: Marks | None) -> Iterator[CodedWarning]:
    """Warn if a tracing is measured without the corrections that were made to an earlier form of it."""
    if marks and marks.imported and files.tracing and files.marks:
        yield Code.tracing_unused(
            f"{files.tracing.name} has changed since it was opened in `ci mark`. It was measured as it is "
            f"now, without the corrections in {files.marks.name}."
        )


def _is_declared_mask(settings: Settings) -> bool:
    """Return whether the options say that the image is a mask. With a tracing, they describe the tracing."""
    return (settings.mask or settings.invert or bool(settings.label)) and not settings.is_traced


def _is_ready_mask(picture: Picture, is_taught: bool) -> bool:
    """Return whether a picture is a mask. With marks or a model, one in several colours is a photograph."""
    if picture.segments:
        return True
    levels = find_levels(picture, declared=False)
    return levels is not None and not (is_taught and len(levels.counts) > 2 and picture.samples.ndim == 3)
