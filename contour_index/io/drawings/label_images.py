"""Classes that were painted: as a label image, or as strokes on a copy of the photograph.

An editor may have saved a label image as grey, indexed or colour.
"""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from contour_index.core.arrays import Bools, Bytes
from contour_index.core.classes import CLASS_COLOURS, CLASS_NAMES, EXCLUDE, UNMARKED
from contour_index.core.errors import InputError
from contour_index.core.text import listed
from contour_index.core.warnings import CodedWarning, note
from contour_index.io.images.label_values import count_values, glance
from contour_index.io.images.orientation import upright_view
from contour_index.io.images.picture import Picture
from contour_index.io.images.srgb import strips
from contour_index.io.masks.levels import is_grey
from contour_index.io.masks.paint import colour_distances, grown, solid_pixels
from contour_index.io.region_names import CLASS_OF, ClassMap, Role

Colour = tuple[int, ...]

# In 8-bit levels. Saving again, or losing a colour profile, changes a copy by less than `_CHANGED`.
_CHANGED = 48
_ALIKE = 16
_PAINT_TOLERANCE = {False: 6, True: 40}
_EDGE_PX = {False: 2, True: 4}
_LEAST_STRAY_PX = 12
PALETTE = np.array([(0, 0, 0), *(CLASS_COLOURS[value] for value in sorted(CLASS_COLOURS))], np.uint8)
_NO_CLASS = 255


def class_labels(image: Picture, class_map: ClassMap = ()) -> Bytes:
    """Return the class of each pixel, as an (H, W) array from 0 to 5. Transparent pixels are unmarked."""
    if image.lossy:
        raise InputError(
            f"{image.path} was saved with lossy compression, which changes class numbers. Save marks as PNG."
        )
    samples, opaque = image.samples, image.opaque
    classes = _class_colours(class_map)
    is_mapped = image.encoding.palette is not None and classes != _class_colours(())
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
    by_colour = _colour_classes(palette, _class_colours(()))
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
        raise _unknown_colours(image, colours[labels == _NO_CLASS])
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


def _class_colours(class_map: ClassMap) -> dict[Colour, int]:
    """Return the class of each colour: those of ``ci mark``, and any that ``--class-map`` gives as RRGGBB."""
    colours: dict[Colour, int] = {colour: value for value, colour in CLASS_COLOURS.items()}
    for name, target in class_map:
        if re.fullmatch(r"#?[0-9a-fA-F]{6}", name):
            colours[tuple(bytes.fromhex(name.removeprefix("#")))] = CLASS_OF[Role(target)]
    return colours


def _unknown_colours(image: Picture, strays: Bytes) -> InputError:
    """Return the error for colours that match no class. `strays` holds those pixels, as (N, 3) RGB."""
    found, counts = np.unique(strays[:: len(strays) // 100_000 + 1], axis=0, return_counts=True)
    order = np.argsort(-counts)
    names = [bytes(found[k]).hex() for k in order[:6] if counts[k] * 20 >= counts.max()]
    known = ", ".join(f"{bytes(CLASS_COLOURS[value]).hex()} {name}" for value, name in CLASS_NAMES.items())
    return InputError(
        f"{image.path} has colours that match no class, such as {listed(names)}. Paint in {known}; or give "
        "each colour its class with --class-map RRGGBB=CLASS; or make marks with ci mark."
    )


def painted_strokes(
    copy: Picture, picture: Picture, class_map: ClassMap
) -> tuple[Bytes, tuple[CodedWarning, ...]] | None:
    """Return the (H, W) classes painted on `copy`, aligned with the upright picture, and any warnings.

    Return None if `copy` is not a copy of the picture, or has no strokes.
    """
    # An editor may have dropped the rotation tag without turning the pixels.
    for turn in dict.fromkeys((1, picture.orientation)):
        rgb = upright_view(copy.rgb, turn)
        if rgb.shape == picture.rgb.shape and _is_copy(glance(rgb), glance(picture.rgb)):
            break
    else:
        return None
    changes = colour_distances(rgb, picture.rgb)
    # An editor writes the paint's RGB values as given, ignoring the colour profile, so check raw values too.
    is_plain = copy.encoding.space == "rgb" and copy.samples.dtype == np.uint8 and copy.encoding.profile
    views = [rgb, upright_view(copy.samples, turn)] if is_plain else [rgb]
    labels, covered = np.zeros(picture.shape, np.uint8), np.zeros(picture.shape, bool)
    for colour, value in _class_colours(class_map).items():
        distances = np.minimum.reduce([colour_distances(view, np.array(colour, np.uint8)) for view in views])
        stroke = (distances <= _PAINT_TOLERANCE[copy.lossy]) & (changes // 2 > distances)
        if copy.lossy:
            stroke = _solid(stroke)
        labels[stroke] = value
        covered |= stroke
    strays = _solid((changes > _CHANGED) & ~grown(covered, _EDGE_PX[copy.lossy]))
    if not covered.any():
        strays = changes > _CHANGED
    if np.count_nonzero(strays) >= _LEAST_STRAY_PX:
        raise _unknown_colours(copy, views[-1][strays])
    if not covered.any():
        return None
    message = (
        f"{copy.path.name} was saved with lossy compression, which can lose thin strokes. Save it as PNG."
    )
    return labels, (note(message),) if copy.lossy else ()


def _is_copy(first: Bytes, second: Bytes) -> bool:
    """Return whether much of the subject is alike in both images.

    The background is not compared, since a plain one would match any blank layer.
    """
    background = np.median(np.concatenate([second[0], second[-1], second[:, 0], second[:, -1]]), axis=0)
    subject = colour_distances(second, background.astype(np.uint8)) > _ALIKE
    changes = colour_distances(first, second)
    if not subject.any() or (changes[subject] <= 2 * _ALIKE).mean() < 0.3:
        return False
    # Paint has few colours. Changed pixels of many colours mean that this is another picture.
    changed = first[changes > _CHANGED] // 32
    counts = np.sort(np.unique(changed, axis=0, return_counts=True)[1])
    return bool(len(changed) < 0.02 * changes.size or counts[-12:].sum() >= 0.7 * len(changed))


def _solid(flags: Bools) -> Bools:
    """Keep only the true pixels that lie in a patch at least three pixels wide."""
    return grown(flags & solid_pixels(flags), 1)
