"""Reading class numbers from a label image, whether an editor saved it as grey, indexed or colour."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from contour_index.core.arrays import Bools, Bytes
from contour_index.core.classes import CLASS_COLOURS, CLASS_NAMES, EXCLUDE, UNMARKED
from contour_index.core.errors import InputError
from contour_index.core.text import listed
from contour_index.io.drawings.names import ClassMap
from contour_index.io.drawings.painted import Colour, class_colours, unknown_colours
from contour_index.io.images.picture import Picture
from contour_index.io.images.srgb import strips
from contour_index.io.masks.label_values import count_values
from contour_index.io.masks.levels import is_grey

PALETTE = np.array([(0, 0, 0), *(CLASS_COLOURS[value] for value in sorted(CLASS_COLOURS))], np.uint8)
_NO_CLASS = 255


def class_labels(image: Picture, class_map: ClassMap = ()) -> Bytes:
    """Return the class of each pixel, as an (H, W) array from 0 to 5. Transparent pixels are unmarked."""
    if image.lossy:
        raise InputError(
            f"{image.path} was saved with lossy compression, which changes class numbers. Save marks as PNG."
        )
    samples, opaque = image.samples, image.opaque
    classes = class_colours(class_map)
    is_mapped = image.encoding.palette is not None and classes != class_colours(())
    if is_mapped or (samples.ndim == 3 and not is_grey(samples, opaque=opaque)):
        return _painted_labels(image, classes)
    values = samples if samples.ndim == 2 else samples[..., 0]
    if image.encoding.palette is not None:
        values = _indexed_labels(values, image.encoding.palette, opaque)
    if opaque is not None:
        values = np.where(opaque, values, UNMARKED)
    is_whole = values.dtype.kind != "f" or (values == values.round()).all()
    if not is_whole or values.min() < 0 or values.max() > EXCLUDE:
        raise _other_values(image, values)
    return np.ascontiguousarray(values, np.uint8)


def _indexed_labels(indices: NDArray[Any], palette: Bytes, opaque: Bools | None) -> NDArray[Any]:
    """Return the indices as classes. If an editor has renumbered them, use the palette's colours instead."""
    in_use = palette[: int(indices.max()) + 1]
    if np.array_equal(in_use, PALETTE[: len(in_use)]):
        return indices
    visible = indices if opaque is None else indices[opaque]
    used = [int(index) for index in count_values(visible, 256) or () if index < len(palette)]
    by_colour = _colour_classes(palette, class_colours(()))
    by_grey = np.where((palette == palette[:, :1]).all(axis=1), palette[:, 0], _NO_CLASS)
    for classes in (by_colour, by_grey):
        if used and classes[used].max() <= EXCLUDE and classes[used].any():
            return classes.astype(np.uint8).take(indices, mode="clip")
    return indices


def _painted_labels(image: Picture, classes: dict[Colour, int]) -> Bytes:
    colours = (
        image.samples if image.samples.dtype == np.uint8 and image.encoding.space == "rgb" else image.rgb
    )
    labels = np.empty(image.shape, np.uint8)
    for rows in strips(image.shape):
        labels[rows] = _colour_classes(colours[rows], classes)
        if image.opaque is not None:
            labels[rows] *= image.opaque[rows]
    if labels.max() == _NO_CLASS:
        raise unknown_colours(image, colours[labels == _NO_CLASS])
    return labels


def _colour_classes(colours: Bytes, known: dict[Colour, int]) -> Bytes:
    red, green, blue = np.moveaxis(colours, -1, 0)
    classes = np.full(red.shape, _NO_CLASS, np.uint8)
    for colour, value in ({(0, 0, 0): UNMARKED, (255, 255, 255): UNMARKED} | known).items():
        classes[(red == colour[0]) & (green == colour[1]) & (blue == colour[2])] = value
    return classes


def _other_values(image: Picture, values: NDArray[Any]) -> InputError:
    counts = count_values(values, 256)
    strays = [f"{value:g}" for value in counts or () if value not in range(EXCLUDE + 1)]
    found = f"the value{'s' * (len(strays) > 1)} {listed(strays, 6)}" if strays else "continuous tones"
    classes = ", ".join(f"{value} {name}" for value, name in CLASS_NAMES.items())
    is_binary = counts is not None and len(counts) == 2
    remedy = "If it is a finished mask, measure it directly." if is_binary else "Make marks with ci mark."
    return InputError(f"{image.path} has {found}, but marks are 0 unmarked, {classes}. {remedy}")
