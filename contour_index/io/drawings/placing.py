"""Aligning marks with their picture. They may have been drawn before or after its EXIF rotation."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from contour_index.core.arrays import Bytes, Floats
from contour_index.core.classes import EXCLUDE, UNMARKED
from contour_index.core.errors import InputError
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.drawings.shapes import Annotation, Shape, paint
from contour_index.io.images.orientation import turn_upright, turned_pair
from contour_index.io.images.picture import Picture
from contour_index.io.limits import size_text

Placed = tuple[Bytes, tuple[CodedWarning, ...]]

# Colours decide the orientation only if they separate the classes well in one and clearly worse in the other.
_FITTING_ERROR = 0.1
LEAST_ERROR_GAP = 0.15
_OVERHANG_SHARE = 0.1


def place_image(path: Path, labels: Bytes, picture: Picture, *, is_upright: bool = False) -> Placed:
    """Align a label image with the upright picture. `is_upright` says that it was drawn on that picture."""
    fits_upright, fits_stored = _matching_frames(path, labels.shape, picture)
    if fits_upright and (is_upright or not fits_stored):
        return labels, ()
    turned = turn_upright(labels, picture.orientation)
    if not fits_upright:
        return turned, (turned_warning(path, picture),)
    return _settle(path, picture, labels, turned, habit="upright")


def place_shapes(annotation: Annotation, shapes: Sequence[tuple[Shape, int]], picture: Picture) -> Placed:
    """Paint each (shape, class) pair, in the given order, into labels aligned with the upright picture."""
    path, stored_frame = annotation.path, turned_pair(picture.shape, picture.orientation)
    if annotation.frame is not None:
        fits_upright, fits_stored = _matching_frames(path, annotation.frame, picture)
    else:
        fits_upright = all(lies_on(shape, picture.shape) for shape, _ in shapes)
        fits_stored = picture.orientation != 1 and all(lies_on(shape, stored_frame) for shape, _ in shapes)
    reach = np.max([shape.bounds[2:] for shape, _ in shapes], axis=0)
    if not fits_upright and not fits_stored:
        raise InputError(
            f"{path} has shapes or points outside {picture.path}, which is {size_text(picture.shape)}. "
            "Draw them on this picture at its full size, with coordinates in pixels."
        )
    if fits_upright and (annotation.drawn_on == "always upright" or not fits_stored):
        return paint(path, shapes, picture.shape), overhang_warnings(path, reach, picture.shape)
    turned = turn_upright(paint(path, shapes, stored_frame), picture.orientation)
    if not fits_upright:
        return turned, (turned_warning(path, picture), *overhang_warnings(path, reach, stored_frame))
    return _settle(path, picture, paint(path, shapes, picture.shape), turned, annotation.drawn_on)


def wrong_size(path: Path, frame: Sequence[int], picture: Picture) -> InputError:
    upright = "upright " if tuple(frame) == picture.shape[::-1] else ""
    return InputError(
        f"{path} is {size_text(frame)} but {picture.path} is {size_text(picture.shape)}. "
        f"Mark the {upright}picture at its own size: ci mark {picture.path}"
    )


def _matching_frames(path: Path, frame: Sequence[int], picture: Picture) -> tuple[bool, bool]:
    fits_upright = tuple(frame) == picture.shape
    fits_stored = picture.orientation != 1 and tuple(frame) == turned_pair(picture.shape, picture.orientation)
    if not fits_upright and not fits_stored:
        raise wrong_size(path, frame, picture)
    return fits_upright, fits_stored


def lies_on(shape: Shape, frame: tuple[int, int]) -> bool:
    """Return whether a shape lies on the picture. Outlines may overhang its edge, but clicked points not."""
    least, greatest, size = shape.bounds[:2], shape.bounds[2:], np.array(frame[::-1])
    if shape.kind == "dots":
        return bool((least >= -1).all() and (greatest <= size + 1).all())
    return bool((greatest >= 0).all() and (least <= size).all())


def overhang_warnings(
    path: Path, reach: Sequence[float] | Floats, frame: tuple[int, int]
) -> tuple[CodedWarning, ...]:
    if (np.array(reach) <= (1 + _OVERHANG_SHARE) * np.array(frame[::-1])).all():
        return ()
    message = (
        f"Shapes in {path.name} reach x = {reach[0]:.0f}, y = {reach[1]:.0f}, well beyond the picture's "
        f"{size_text(frame)}. Check that they were drawn on it at this size."
    )
    return (Code.shapes_beyond_picture(message),)


def _settle(path: Path, picture: Picture, as_is: Bytes, turned: Bytes, habit: str) -> Placed:
    """Return the placement that the drawing tool usually means. Raise unless the colours confirm it."""
    if np.array_equal(as_is, turned):
        return as_is, ()
    likely, other = (turned, as_is) if habit == "stored" else (as_is, turned)
    error = colour_error(likely, picture)
    if error > _FITTING_ERROR or colour_error(other, picture) < error + LEAST_ERROR_GAP:
        raise InputError(
            f"{picture.path} is stored with an EXIF rotation, and {path} does not say whether it was drawn "
            "before or after it. Save the picture upright as PNG and draw on that copy, or use ci mark."
        )
    if habit == "stored":
        return turned, (turned_warning(path, picture),)
    message = (
        f"{picture.path.name} is stored with an EXIF rotation. {path.name} was laid on the upright picture, "
        "where its classes fit the colours. Check the outline with --figure."
    )
    return as_is, (Code.marks_taken_upright(message),)


def colour_error(labels: Bytes, picture: Picture) -> float:
    """Return the fraction of marked pixels whose colour is more typical of another class.

    The fraction is averaged over the classes. It is 1 if there are too few marks to tell.
    """
    step = max(1, max(labels.shape) // 1500)
    sparse = labels[::step, ::step]
    marked = (sparse != UNMARKED) & (sparse != EXCLUDE)
    cells = (picture.rgb[::step, ::step][marked] // 32).astype(int) @ (64, 8, 1)
    counts = np.bincount(sparse[marked].astype(int) * 512 + cells, minlength=512 * EXCLUDE).reshape(-1, 512)
    counts = counts[counts.any(axis=1)]
    # A handful of pixels fits any picture.
    if len(counts) < 2 or counts.sum(axis=1).min() < 25:
        return 1.0
    return float(1 - (counts / counts.sum(axis=1, keepdims=True)).max(axis=0).sum() / len(counts))


def turned_warning(path: Path, picture: Picture) -> CodedWarning:
    message = (
        f"{path.name} was drawn before {picture.path.name} was turned, so it was turned in the same way. "
        "Check the outline with --figure."
    )
    return Code.marks_turned(message)
