"""Reading strokes that were painted on a copy of the photograph."""

import re

import numpy as np

from contour_index.core.arrays import Bools, Bytes
from contour_index.core.classes import CLASS_COLOURS, CLASS_NAMES
from contour_index.core.errors import InputError
from contour_index.core.text import listed
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.drawings.names import ClassMap, target_class
from contour_index.io.images.orientation import upright_view
from contour_index.io.images.picture import Picture
from contour_index.io.masks.drawings import grown, solid_pixels
from contour_index.io.masks.label_values import glance
from contour_index.io.masks.paint import colour_distances

Colour = tuple[int, ...]

# In 8-bit levels. Saving again, or losing a colour profile, changes a copy by less than `_CHANGED`.
_CHANGED = 48
_ALIKE = 16
_PAINT_TOLERANCE = {False: 6, True: 40}
_EDGE_PX = {False: 2, True: 4}
_LEAST_STRAY_PX = 12


def class_colours(class_map: ClassMap) -> dict[Colour, int]:
    """Return the class of each colour: those of ``ci mark``, and any that ``--class-map`` gives as RRGGBB."""
    colours: dict[Colour, int] = {colour: value for value, colour in CLASS_COLOURS.items()}
    for name, target in class_map:
        if re.fullmatch(r"#?[0-9a-fA-F]{6}", name):
            colours[tuple(bytes.fromhex(name.removeprefix("#")))] = target_class(target)
    return colours


def unknown_colours(image: Picture, strays: Bytes) -> InputError:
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
    for colour, value in class_colours(class_map).items():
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
        raise unknown_colours(copy, views[-1][strays])
    if not covered.any():
        return None
    message = (
        f"{copy.path.name} was saved with lossy compression, which can lose thin strokes. Save it as PNG."
    )
    return labels, (Code.mask_lossy(message),) if copy.lossy else ()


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
