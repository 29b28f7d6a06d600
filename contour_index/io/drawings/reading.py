"""Reads a drawing as a tracing, as marks, or as the area to exclude.

All three take the same steps: `files` opens it, `names` gives each shape a role, `nesting` finds the holes,
and `placing` lays it on the picture.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image

from contour_index.core.arrays import Bools, Bytes
from contour_index.core.classes import BACKGROUND, EXCLUDE, INFARCT, REMOTE, UNMARKED, VIABLE
from contour_index.core.errors import InputError
from contour_index.core.filters import filled, grown, labelled
from contour_index.core.settings import Settings
from contour_index.core.text import quoted
from contour_index.core.warnings import Code, note
from contour_index.io.drawings.files import check_drawn_on, read_annotation, read_drawing
from contour_index.io.drawings.label_images import class_labels
from contour_index.io.drawings.nesting import (
    closed_areas,
    having,
    share_in,
    stacked,
    traced_areas,
    with_holes,
)
from contour_index.io.drawings.placing import (
    Canvas,
    Warnings,
    is_resized,
    own_canvas,
    place_image,
    place_shapes,
    place_tracing,
    scaled_note,
)
from contour_index.io.drawings.roles import is_mapped, unknown_names, with_roles
from contour_index.io.drawings.shapes import Annotation, Shape
from contour_index.io.images.picture import Picture
from contour_index.io.masks.levels import find_levels
from contour_index.io.masks.region_choice import select_region
from contour_index.io.region_names import CLASS_OF, ClassMap, Role, likely_role, name_key
from contour_index.measure.tracing import Tracing

# An infarct may overstep a region that should hold it by this fraction of its area, since hands are unsteady.
_MOST_OUTSIDE = 0.03
# With less than this fraction in the wall, a region was not drawn on the wall, but beside it.
_LEAST_INSIDE = 0.2
# Some labs give these names to the whole wall, and others only to the living muscle beside the infarct.
_MAY_BE_LIVING = ("myocardium", "lvmyocardium", "myo", "tissue")
_LAYERS = (Role.INFARCT, Role.VIABLE, Role.REMOTE, Role.CAVITY, Role.BACKGROUND)


def read_tracing(path: Path, picture: Picture | None, settings: Settings) -> tuple[Tracing, Warnings]:
    """Read the tracing of `picture`, or a file of shapes alone, with the warnings about it."""
    page = settings.page
    drawing = read_drawing(path, picture, page) if picture else read_annotation(path, None, page)
    if drawing is None:
        raise InputError(
            f"{path} is not an ImageJ ROI, LabelMe, GeoJSON, COCO or CVAT file. Give one of them."
        )
    if isinstance(drawing, Picture):
        assert picture
        return _traced_labels(drawing, picture, settings)
    if picture:
        check_drawn_on(drawing, picture.path)
    areas, warnings = traced_areas(drawing, with_roles(drawing, settings.class_map))

    def classes_on(canvas: Canvas) -> Bytes:
        classes = stacked(canvas, having(areas, Role.TISSUE, Role.RV, *_LAYERS))
        return np.where(classes == UNMARKED, np.uint8(BACKGROUND), classes)

    canvas, placing = (
        place_tracing(drawing, areas, picture, classes_on) if picture else (own_canvas(drawing, areas), ())
    )
    tracing, findings = _painted_tracing(areas, canvas, step_px=1 if picture else round(1 / canvas.zoom))
    return tracing, drawing.warnings + warnings + placing + findings


def _painted_tracing(areas: Sequence[Shape], canvas: Canvas, step_px: int) -> tuple[Tracing, Warnings]:
    """Paint the regions of a tracing, and warn if they contradict one another."""

    def mask(*roles: Role) -> Bools | None:
        return canvas.mask(own) if (own := having(areas, *roles)) else None

    classes, warnings = _within_wall(areas, canvas)
    infarct, risk, free_wall = classes == INFARCT, mask(Role.RISK), mask(Role.RV)
    has_edge = bool(having(areas, Role.TISSUE))
    has_tissue = has_edge or _surrounds(classes)
    if not has_tissue:
        classes[(classes == VIABLE) | (classes == REMOTE)] = UNMARKED
    elif not has_edge and free_wall is not None:
        classes[free_wall & (classes == UNMARKED)] = VIABLE
    if risk is not None:
        # The area at risk may be drawn loosely, unless nothing else says where its muscle is.
        if not (has_tissue and having(areas, Role.TISSUE, Role.VIABLE)):
            classes[risk & (classes == UNMARKED)] = VIABLE
        classes[(classes == VIABLE) & ~risk] = REMOTE
        if (outside := share_in(infarct, ~risk)) > _MOST_OUTSIDE:
            message = (
                f"In {canvas.path.name}, {outside:.0%} of the infarct lies outside the area at risk. It was "
                "counted as within it. Correct the tracing."
            )
            warnings += (Code.tracing_contradicts(message),)
    elif not has_tissue and not having(areas, Role.INFARCT):
        warnings += (Code.label_absent(f"{canvas.path.name} outlines no infarct."),)
    excluded, left_out = mask(Role.EXCLUDE, Role.LEFT_OUT), mask(Role.LEFT_OUT)
    if excluded is not None and left_out is not None:
        # Saved outlines meet along their edges, where the muscle that counts comes first.
        excluded &= ~(left_out & np.isin(classes, (INFARCT, VIABLE, REMOTE)))
        classes[left_out & excluded] = VIABLE
    has_risk = risk is not None or (has_tissue and bool(having(areas, Role.REMOTE)))
    origin_px = (canvas.origin[0] * step_px, canvas.origin[1] * step_px)
    return Tracing(classes, has_tissue, has_risk, excluded, free_wall, origin_px, step_px), warnings


def _within_wall(areas: Sequence[Shape], canvas: Canvas) -> tuple[Bytes, Warnings]:
    """Paint the classes. Infarct and remote muscle count only within the outer edge, and not in a cavity."""
    layers, edges = stacked(canvas, having(areas, *_LAYERS)), having(areas, Role.TISSUE)
    if not having(areas, Role.TISSUE, Role.CAVITY):
        return layers, ()
    ground = stacked(canvas, having(areas, Role.TISSUE, Role.RV, Role.VIABLE, Role.CAVITY, Role.BACKGROUND))
    wall = ground == VIABLE if edges else (ground != BACKGROUND) | ~canvas.mask(having(areas, Role.CAVITY))
    classes = ground if edges else np.where(wall, layers, ground)
    warnings = Warnings()
    for value, name in ((REMOTE, "the remote muscle"), (INFARCT, "the infarct")):
        drawn = layers == value
        counts = drawn & wall
        if edges and all(name_key(edge.name) in _MAY_BE_LIVING for edge in edges):
            counts |= _beside(drawn & (classes != BACKGROUND), wall)
        classes[counts] = value
        outside = share_in(drawn, ~counts)
        finding = f"{outside:.0%} of {name} lies outside the traced wall"
        if value == INFARCT and outside > 1 - _LEAST_INSIDE:
            raise InputError(f"In {canvas.path}, {finding}. Draw the outer edge around the infarct too.")
        if outside > (_MOST_OUTSIDE if value == INFARCT else 1 - _LEAST_INSIDE):
            warnings += (Code.tracing_contradicts(f"In {canvas.path.name}, {finding}, and does not count."),)
    return classes, warnings


def _beside(drawn: Bools, living: Bools) -> Bools:
    """Return the patches of `drawn` that border the `living` muscle, and hardly overlap it."""
    if not (drawn & ~living).any():
        return np.zeros_like(drawn)
    patches, count = labelled(drawn)
    whole, inside, near = (
        np.bincount(patches[cells], minlength=count + 1) for cells in (drawn, living, grown(living, 5))
    )
    return drawn & ((inside < _LEAST_INSIDE * whole) & (near > 0))[patches]


def _surrounds(classes: Bytes) -> bool:
    """Return whether living muscle was drawn around the infarct, and not only as islands within it."""
    living = (classes == VIABLE) | (classes == REMOTE)
    return bool(living.any() and share_in(living, ~filled(classes == INFARCT)) > 1 / 10)


def _traced_labels(image: Picture, picture: Picture, settings: Settings) -> tuple[Tracing, Warnings]:
    labels, warnings = _labels_of(image, settings)
    if sorted(labels.shape) != sorted(picture.shape) and is_resized(labels.shape, picture.shape):
        warnings += (scaled_note(image.path, labels.shape, picture),)
        labels = np.asarray(Image.fromarray(labels).resize(picture.shape[::-1], Image.Resampling.NEAREST))
    is_upright = image.orientation == picture.orientation or image.saved_region_count is not None
    labels, placing_warnings = place_image(image.path, labels, picture, is_upright=is_upright)
    excluded, has_tissue = labels == EXCLUDE, _surrounds(labels)
    classes = (
        np.where(excluded, np.uint8(VIABLE), labels)
        if has_tissue
        else (labels == INFARCT) * np.uint8(INFARCT)
    )
    tracing = Tracing(
        classes, has_tissue, has_tissue and REMOTE in labels, excluded if excluded.any() else None
    )
    return tracing, warnings + placing_warnings


def _labels_of(image: Picture, settings: Settings) -> tuple[Bytes, Warnings]:
    """Return a label image's classes: by --class-map, by their numbers, or else as a mask of the infarct."""
    levels = find_levels(image, declared=True)
    numbered = {
        int(name): CLASS_OF[Role(target)]
        for name, target in settings.class_map
        if name.isdecimal() and len(name) < 6
    }
    if levels and numbered:
        labels = np.zeros(image.shape, np.uint8)
        for value, label in numbered.items():
            labels[levels.values == value] = label
        return labels, ()
    if not (settings.label or settings.invert):
        try:
            return class_labels(image, settings.class_map), ()
        except InputError:
            if levels is None:
                raise
    choice = select_region(image, labels=settings.label, invert=settings.invert)
    return choice.inside * np.uint8(INFARCT), choice.warnings


def drawn_marks(annotation: Annotation, picture: Picture, class_map: ClassMap) -> tuple[Bytes, Warnings]:
    """Return the class of each pixel of the upright picture that a file of shapes marks."""
    check_drawn_on(annotation, picture.path)
    path, shapes, warnings = annotation.path, with_roles(annotation, class_map), annotation.warnings
    typed = f'"{path}"' if re.search(r"[^\w./:-]", str(path)) else path
    measure_it = f"To measure it as drawn, in place of --marks give: --outlines {typed}"
    # As marks, an outline of the whole slice would teach that the infarct within it is living muscle.
    for shape in shapes:
        is_whole = (shape.role or likely_role(shape.name)) in (Role.TISSUE, Role.RISK)
        if is_whole and shape.kind == "area" and not (shape.role and is_mapped(shape, class_map)):
            raise InputError(f"{path} is a tracing, since it outlines {quoted(shape.name)}. {measure_it}")
    known, unknown = [shape for shape in shapes if shape.role], having(shapes, None)
    # Points and lines with no name are calibration marks and rulers.
    if refused := [shape for shape in unknown if shape.kind == "area" or not shape.is_title or not known]:
        raise unknown_names(path, refused)
    if any(shape.kind == "area" for shape in having(known, Role.INFARCT)):
        message = f"The closed areas in {path.name} only teach colours, so the outline may differ."
        warnings += (note(f"{message} {measure_it}"),)
    if unknown:
        message = f"{path.name} has points or lines with no class, which were left out. See --class-map."
        warnings += (note(message),)
    known, _ = with_holes(annotation, known)
    labels, placing = place_shapes(annotation, known, picture, lambda canvas: stacked(canvas, known))
    return labels, warnings + placing


def read_excluded(path: Path, picture: Picture, class_map: ClassMap = ()) -> tuple[Bools, Warnings]:
    """Read the pixels of the upright picture that ``--exclude`` leaves out, from a mask or from shapes.

    If a file of shapes has areas of the class exclude, only those are used. Otherwise all its areas are.
    """
    drawing = read_drawing(path, picture)
    if isinstance(drawing, Picture):
        return _excluded_pixels(path, drawing, picture)
    areas, _ = closed_areas(drawing, with_roles(drawing, class_map))
    chosen = with_holes(drawing, having(areas, Role.EXCLUDE))[0] or areas
    if not chosen:
        raise InputError(f"{path} outlines nothing in {picture.path.name}. Draw what to leave out.")
    labels, warnings = place_shapes(
        drawing, chosen, picture, lambda canvas: canvas.mask(chosen).view(np.uint8)
    )
    if having(chosen, Role.INFARCT):
        message = f"{path.name} has areas named infarct, which were excluded too. Check that you meant this."
        warnings += (Code.exclusion_unclear(message),)
    return labels.view(bool), drawing.warnings + warnings


def _excluded_pixels(path: Path, mask: Picture, picture: Picture) -> tuple[Bools, Warnings]:
    levels = find_levels(mask, declared=True)
    if levels is None or len(levels.counts) > 2:
        raise InputError(f"{path} is not a mask of two values. Paint what to leave out in white on black.")
    choice = select_region(mask)
    is_saved = mask.saved_region_count is not None
    labels, placing_warnings = place_image(path, choice.inside.view(np.uint8), picture, is_upright=is_saved)
    warnings = [warning for warning in choice.warnings if warning.code != Code.background_unclear.name]
    takes_lower = choice.inside.any() and levels.values.flat[choice.inside.argmax()] == min(levels.counts)
    if takes_lower or len(warnings) < len(choice.warnings):
        message = (
            f"It is unclear which part of {path.name} is to be left out ({choice.description}). The region "
            "was left out. Check the outline with --figure."
        )
        warnings.append(Code.exclusion_unclear(message))
    return labels.view(bool), (*warnings, *placing_warnings)
