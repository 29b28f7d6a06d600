"""Lays a tracing's shapes on its picture, which may have been resized or have an EXIF rotation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PIL import Image

from contour_index.core.arrays import Bytes
from contour_index.core.errors import InputError
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.drawings.placing import LEAST_ERROR_GAP, colour_error, lies_on, overhang_warnings
from contour_index.io.drawings.regions import frame_around
from contour_index.io.drawings.shapes import Annotation, Shape, paint
from contour_index.io.images.orientation import turn_upright, turned_pair
from contour_index.io.images.picture import Picture
from contour_index.io.limits import size_text

# A frame is the picture's, resized, if the ratios of their sides differ by less than this fraction.
_SAME_PROPORTIONS = 0.01


@dataclass(frozen=True)
class Canvas:
    """How to get from a file's coordinates to the upright picture.

    Attributes
    ----------
    frame, origin
        The rows and columns that the shapes are painted on, and the x and y of their first pixel.
    orientation
        The EXIF orientation that turns that frame upright.
    zoom
        The factor from the file's coordinates to that frame's.
    """

    path: Path
    frame: tuple[int, int]
    origin: tuple[int, int] = (0, 0)
    orientation: int = 1
    zoom: float = 1.0
    warnings: tuple[CodedWarning, ...] = ()

    def painted(self, shapes: Sequence[tuple[Shape, int]]) -> Bytes:
        """Return the labels of the upright picture. Later shapes lie over earlier ones."""
        zoomed = [(shape if self.zoom == 1 else _zoomed(shape, self.zoom), value) for shape, value in shapes]
        return turn_upright(paint(self.path, zoomed, self.frame, self.origin), self.orientation)


def canvas_for(
    annotation: Annotation,
    shapes: Sequence[Shape],
    picture: Picture | None,
    classes: Callable[[Canvas], Bytes],
) -> Canvas:
    """Return the canvas for `shapes`. The picture's colours are checked against the `classes` on a canvas."""
    path = annotation.path
    if picture is None:
        return (
            Canvas(path, annotation.frame) if annotation.frame else Canvas(path, *frame_around(path, shapes))
        )
    turns = [1] if picture.orientation == 1 else [picture.orientation, 1]
    turns = turns if annotation.drawn_on == "stored" else turns[::-1]
    every = [Canvas(path, turned_pair(picture.shape, turn), orientation=turn) for turn in turns]
    if annotation.frame:
        fitting = [each for each in every if each.frame == annotation.frame]
        fitting = fitting or [_resized(every, annotation.frame, shapes, picture)]
    else:
        fitting = [each for each in every if all(lies_on(shape, each.frame) for shape in shapes)]
    if not fitting:
        raise _outside(path, picture)
    usual = fitting[0]
    if fitting[1:] and annotation.drawn_on != "always upright":
        errors = [colour_error(classes(each), picture) for each in fitting]
        if errors[1] < errors[0] - LEAST_ERROR_GAP:
            message = (
                f"{picture.path.name} is stored with an EXIF rotation, and {path.name} fits its colours only "
                f"{'upright' if usual.orientation != 1 else 'unturned'}, so it was laid that way. Check it "
                "with --figure."
            )
            usual = replace(fitting[1], warnings=(Code.marks_turned(message),))
    if not shapes:
        return usual
    reach = usual.zoom * np.max([shape.bounds[2:] for shape in shapes], axis=0)
    return replace(usual, warnings=usual.warnings + overhang_warnings(path, reach, usual.frame))


def other_size(path: Path, frame: Sequence[int], picture: Picture, how: str) -> CodedWarning:
    """Return the warning that a tracing has another size than its picture, and `how` it was laid."""
    return Code.tracing_size(
        f"{path.name} was drawn on a picture of {size_text(frame)}, but {picture.path.name} is "
        f"{size_text(picture.shape)}. It was {how}. Check it with --figure."
    )


def is_resized(frame: Sequence[int], other: Sequence[int]) -> bool:
    """Return whether two frames have the same proportions."""
    return abs(frame[0] * other[1] / (frame[1] * other[0]) - 1) < _SAME_PROPORTIONS


def _resized(
    every: Sequence[Canvas], frame: tuple[int, int], shapes: Sequence[Shape], picture: Picture
) -> Canvas:
    for each in every:
        if is_resized(each.frame, frame):
            warning = other_size(each.path, frame, picture, "scaled to fit")
            return replace(each, zoom=each.frame[1] / frame[1], warnings=(warning,))
    usual = every[0]
    if any((shape.bounds[2:] > usual.frame[::-1]).any() for shape in shapes):
        raise _outside(usual.path, picture)
    return replace(usual, warnings=(other_size(usual.path, frame, picture, "laid at the top left corner"),))


def _outside(path: Path, picture: Picture) -> InputError:
    return InputError(
        f"{path} has shapes outside {picture.path}, which is {size_text(picture.shape)}, so it seems to be "
        "another picture's tracing. Trace this picture at its full size."
    )


def _zoomed(shape: Shape, zoom: float) -> Shape:
    if shape.bitmap is None:
        return replace(shape, paths=[zoom * part for part in shape.paths])
    corners = np.rint(zoom * shape.paths[0])
    size = np.maximum(corners[1] - corners[0], 1).astype(int).tolist()
    bitmap = np.asarray(Image.fromarray(shape.bitmap).resize(size, Image.Resampling.NEAREST))
    return replace(shape, paths=[corners], bitmap=bitmap)
