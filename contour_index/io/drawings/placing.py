"""Lays a drawing on its picture, or in a frame of its own.

It may have been drawn before or after the picture's EXIF rotation, and few files say which.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from contour_index.core.arrays import Bools, Bytes
from contour_index.core.classes import EXCLUDE, UNMARKED
from contour_index.core.errors import InputError
from contour_index.core.warnings import Code, CodedWarning, note
from contour_index.io.drawings.shapes import Annotation, Shape, covered, paint
from contour_index.io.images.orientation import turn_upright, turned_pair
from contour_index.io.images.picture import Picture
from contour_index.io.limits import size_text
from contour_index.io.region_names import Role

Warnings = tuple[CodedWarning, ...]

# Colours decide the orientation only if they separate the classes well in one and clearly worse in the other.
_FITTING_ERROR, _LEAST_ERROR_GAP = 0.1, 0.15
# A shape may reach past the picture by this fraction of its side. A frame of its own has as wide a margin.
_MARGIN_SHARE, _LEAST_MARGIN_PX = 0.1, 10
# A frame is the picture's, resized, if the ratios of their sides differ by less than this fraction.
_SAME_PROPORTIONS = 0.01
# A frame of its own has at most the first number of pixels. One that would be larger is reduced to the
# second, or as near to it as leaves the infarct the third number of pixels thick.
_MOST_PIXELS, _AMPLE_PIXELS, _AMPLE_THICKNESS_PX = 50_000_000, 2_000_000, 100
# An infarct that the reduction would leave thinner than this cannot be measured.
_LEAST_THICKNESS_PX = 4


@dataclass(frozen=True)
class Canvas:
    """How to get from the coordinates in the file `path` to an upright image.

    Attributes
    ----------
    frame, origin
        The rows and columns that the shapes are painted on, and the x and y of the first, after the zoom.
    zoom
        The factor from the file's coordinates to that frame's.
    orientation
        The EXIF orientation that turns that frame upright.
    """

    path: Path
    frame: tuple[int, int]
    origin: tuple[int, int] = (0, 0)
    zoom: float = 1.0
    orientation: int = 1

    def painted(self, shapes: Sequence[tuple[Shape, int]]) -> Bytes:
        """Return the upright image of each shape's value. Later shapes lie over earlier ones."""
        zoomed = [(shape.zoomed(self.zoom), value) for shape, value in shapes]
        return turn_upright(paint(self.path, zoomed, self.frame, self.origin), self.orientation)

    def mask(self, shapes: Sequence[Shape]) -> Bools:
        """Return the pixels of the upright image that any of `shapes` covers."""
        return self.painted([(shape, 1) for shape in shapes]).view(bool)

    def under(self, shape: Shape, image: Bools) -> Bools:
        """Return the pixels of an `image` of this frame that one shape covers, as a flat array."""
        window, inside = covered(shape.zoomed(self.zoom), self.frame, self.origin)
        return image[window][inside]


def canvas_around(path: Path, shapes: Sequence[Shape], most_pixels: float = _AMPLE_PIXELS) -> Canvas:
    """Return a canvas with a margin around the shapes, reduced by a whole factor to `most_pixels`."""
    bounds = np.array([shape.bounds for shape in shapes])
    least, greatest = bounds[:, :2].min(axis=0), bounds[:, 2:].max(axis=0)
    if (greatest <= 0).any():
        raise InputError(f"{path} lies at negative coordinates, outside any picture. Export it in pixels.")
    margin_px = max(_LEAST_MARGIN_PX, _MARGIN_SHARE * (greatest - least).max())
    # A picture starts at 0, so anything at negative coordinates was outside it.
    least, greatest = (least - margin_px).clip(0), greatest + margin_px
    step_px = math.ceil(math.sqrt(np.prod(greatest - least) / most_pixels))
    left, top = np.floor(least / step_px).astype(int).tolist()
    right, bottom = np.ceil(greatest / step_px).astype(int).tolist()
    return Canvas(path, (bottom - top, right - left), (left, top), 1 / step_px)


def own_canvas(annotation: Annotation, areas: Sequence[Shape]) -> Canvas:
    """Return the canvas of a tracing that has no picture: the size that it states, or a frame around it."""
    path, infarcts = annotation.path, [area for area in areas if area.role is Role.INFARCT]
    if annotation.frame and math.prod(annotation.frame) <= _MOST_PIXELS:
        return Canvas(path, annotation.frame)
    if not areas:
        return Canvas(path, (_LEAST_MARGIN_PX, _LEAST_MARGIN_PX))
    has_muscle = any(area.role in (Role.TISSUE, Role.RISK, Role.VIABLE, Role.REMOTE) for area in areas)
    framed = areas if has_muscle else infarcts or areas
    finest = canvas_around(path, framed, _MOST_PIXELS)
    if finest.zoom == 1:
        return finest
    length_px = sum(area.length_px for area in infarcts)
    thickness_px = 2 * sum(area.enclosed_px for area in infarcts) / length_px if length_px else math.inf
    if thickness_px * finest.zoom < _LEAST_THICKNESS_PX:
        raise InputError(
            f"The infarct in {path} is too fine to measure in a tracing that spans so many pixels. Export "
            "each section in a file of its own."
        )
    needed = math.prod(finest.frame) * (_AMPLE_THICKNESS_PX / (thickness_px * finest.zoom)) ** 2
    return canvas_around(path, framed, min(max(needed, _AMPLE_PIXELS), _MOST_PIXELS))


def place_tracing(
    annotation: Annotation, areas: Sequence[Shape], picture: Picture, classes_on: Callable[[Canvas], Bytes]
) -> tuple[Canvas, Warnings]:
    """Return the canvas that lays a tracing on its picture. Its `classes_on` each are checked by colour."""
    path, stated = annotation.path, annotation.frame
    canvases, warnings = _canvases(path, picture, annotation.drawn_on), Warnings()
    if stated and (exact := [each for each in canvases if each.frame == stated]):
        return _chosen(exact, picture, annotation.drawn_on, classes_on, teaches=False)
    if stated and (scaled := [each for each in canvases if is_resized(each.frame, stated)]):
        canvases = [replace(each, zoom=each.frame[1] / stated[1]) for each in scaled]
        warnings = (scaled_note(path, stated, picture),)
    else:
        # The area at risk and exclusions may be drawn loosely, but muscle lies on the picture.
        muscle = [area for area in areas if area.role in (Role.TISSUE, Role.INFARCT, Role.VIABLE, Role.RV)]
        canvases = [each for each in canvases if _touches_all(each, areas) and not _overhang(each, muscle)]
        if stated:
            remedy = "It was laid at the top left corner. Check it with --figure."
            warnings = (Code.tracing_size(f"{_two_sizes(path, stated, picture)} {remedy}"),)
    if not canvases:
        raise InputError(
            f"{path} has shapes outside {picture.path}, which is {size_text(picture.shape)}. It was drawn on "
            "a larger copy, such as the scan that this picture was reduced from, or it is another picture's "
            "tracing. Give the picture at the size that was traced, or measure the tracing alone: "
            f"ci estimate {path}"
        )
    canvas, turning = _chosen(canvases, picture, annotation.drawn_on, classes_on, teaches=False)
    return canvas, warnings + turning


def place_shapes(
    annotation: Annotation, shapes: Sequence[Shape], picture: Picture, labels_on: Callable[[Canvas], Bytes]
) -> tuple[Bytes, Warnings]:
    """Return the labels of marks or of an exclusion, which `labels_on` paints, on the upright picture."""
    path, canvases = annotation.path, _canvases(annotation.path, picture, annotation.drawn_on)
    if annotation.frame:
        canvases = _of_size(canvases, annotation.frame, picture)
    elif not (canvases := [each for each in canvases if _touches_all(each, shapes)]):
        raise InputError(
            f"{path} has shapes or points outside {picture.path}, which is {size_text(picture.shape)}. "
            "Draw them on this picture at its full size, with coordinates in pixels."
        )
    canvas, warnings = _chosen(canvases, picture, annotation.drawn_on, labels_on, teaches=True)
    if _overhang(canvas, shapes):
        message = (
            f"Shapes in {path.name} reach well beyond the picture's {size_text(canvas.frame)}. Check that "
            "they were drawn on it at this size."
        )
        warnings += (Code.tracing_size(message),)
    return labels_on(canvas), warnings


def place_image(
    path: Path, labels: Bytes, picture: Picture, *, is_upright: bool = False
) -> tuple[Bytes, Warnings]:
    """Align a label image with the upright picture. `is_upright` says that it was drawn on that picture."""

    def labels_on(canvas: Canvas) -> Bytes:
        return turn_upright(labels, canvas.orientation)

    drawn_on = "always upright" if is_upright else "upright"
    canvases = _of_size(_canvases(path, picture, drawn_on), labels.shape, picture)
    canvas, warnings = _chosen(canvases, picture, drawn_on, labels_on, teaches=True)
    return labels_on(canvas), warnings


def _canvases(path: Path, picture: Picture, drawn_on: str) -> list[Canvas]:
    """Return the picture as it is upright and as it is stored. The way that it was `drawn_on` comes first."""
    turns = (picture.orientation, 1) if drawn_on == "stored" else (1, picture.orientation)
    return [Canvas(path, turned_pair(picture.shape, turn), orientation=turn) for turn in dict.fromkeys(turns)]


def _of_size(canvases: Sequence[Canvas], frame: Sequence[int], picture: Picture) -> list[Canvas]:
    if fitting := [each for each in canvases if each.frame == tuple(frame)]:
        return fitting
    raise wrong_size(canvases[0].path, frame, picture)


def _touches_all(canvas: Canvas, shapes: Sequence[Shape]) -> bool:
    """Return whether each shape lies on the picture. Outlines may overhang its edge, but clicks may not."""
    size = np.array(canvas.frame[::-1])
    return all(
        (shape.bounds[:2] >= -1).all() and (shape.bounds[2:] <= size + 1).all()
        if shape.kind == "dots"
        else (shape.bounds[2:] >= 0).all() and (shape.bounds[:2] <= size).all()
        for shape in shapes
    )


def _overhang(canvas: Canvas, shapes: Sequence[Shape]) -> bool:
    """Return whether any shape reaches far past the picture's right or bottom edge."""
    return any(
        (shape.bounds[2:] > (1 + _MARGIN_SHARE) * np.array(canvas.frame[::-1])).any() for shape in shapes
    )


def _chosen(
    canvases: Sequence[Canvas],
    picture: Picture,
    drawn_on: str,
    labels_on: Callable[[Canvas], Bytes],
    *,
    teaches: bool,
) -> tuple[Canvas, Warnings]:
    """Choose the way round: the first of `canvases`, unless the picture's colours clearly favour the other.

    A tracing has the same numbers either way. A drawing that `teaches` colours, or that leaves a place out,
    does not, so it is refused unless the colours clearly favour the first.
    """
    chosen, path = canvases[0], canvases[0].path
    is_open = len(canvases) > 1 and drawn_on != "always upright"
    if is_open:
        labels = [labels_on(each) for each in canvases]
        if np.array_equal(labels[0], labels[1]):
            return chosen, ()
        usual, other = (_colour_error(each, picture) for each in labels)
        if teaches and (usual > _FITTING_ERROR or other < usual + _LEAST_ERROR_GAP):
            raise InputError(
                f"{picture.path} is stored with an EXIF rotation, and {path} does not say whether it was "
                "drawn before or after it. Save the picture upright as PNG and draw on that copy, or use "
                "ci mark."
            )
        chosen = canvases[other <= usual - _LEAST_ERROR_GAP]
    if not teaches and chosen is canvases[0]:
        return chosen, ()
    if chosen.orientation != 1:
        return chosen, (turned_note(path, picture),)
    message = (
        f"{picture.path.name} is stored with an EXIF rotation. {path.name} was laid on the upright picture, "
        "where its classes fit the colours."
    )
    return chosen, (note(message),) if is_open else ()


def _colour_error(labels: Bytes, picture: Picture) -> float:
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


def turned_note(path: Path, picture: Picture) -> CodedWarning:
    return note(
        f"{path.name} was drawn before {picture.path.name} was turned, so it was turned in the same way."
    )


def wrong_size(path: Path, frame: Sequence[int], picture: Picture) -> InputError:
    upright = "upright " if tuple(frame) == picture.shape[::-1] else ""
    return InputError(
        f"{path} is {size_text(frame)} but {picture.path} is {size_text(picture.shape)}. "
        f"Mark the {upright}picture at its own size: ci mark {picture.path}"
    )


def scaled_note(path: Path, frame: Sequence[int], picture: Picture) -> CodedWarning:
    return note(f"{_two_sizes(path, frame, picture)} It was scaled to fit.")


def _two_sizes(path: Path, frame: Sequence[int], picture: Picture) -> str:
    return (
        f"{path.name} was drawn on a picture of {size_text(frame)}, but {picture.path.name} is "
        f"{size_text(picture.shape)}."
    )


def is_resized(frame: Sequence[int], other: Sequence[int]) -> bool:
    """Return whether two frames have the same proportions."""
    return abs(frame[0] * other[1] / (frame[1] * other[0]) - 1) < _SAME_PROPORTIONS
