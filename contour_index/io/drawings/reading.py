"""Reads a tracing from a file of shapes or from a label image."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from contour_index.core.arrays import Bools, Bytes
from contour_index.core.classes import BACKGROUND, EXCLUDE, INFARCT, REMOTE, UNMARKED, VIABLE
from contour_index.core.errors import InputError
from contour_index.core.grouping import gathered
from contour_index.core.settings import Settings
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.drawings.canvas import Canvas, canvas_for, is_resized, other_size
from contour_index.io.drawings.files import read_annotation, stored_annotation
from contour_index.io.drawings.label_images import class_labels
from contour_index.io.drawings.names import ClassMap, name_stem, target_class, unknown_names
from contour_index.io.drawings.picture_names import check_drawn_on
from contour_index.io.drawings.placing import place_image
from contour_index.io.drawings.regions import drawn_areas, nested_warnings
from contour_index.io.drawings.roles import Role, role_of
from contour_index.io.drawings.shapes import Annotation, Shape
from contour_index.io.drawings.stacking import stacking_order
from contour_index.io.images.picture import Picture
from contour_index.io.images.reading import read_picture
from contour_index.io.masks.levels import find_levels
from contour_index.io.masks.region_choice import is_mask, select_region
from contour_index.region.grid import filled
from contour_index.region.tracing import Tracing

# An infarct may overstep a region that should hold it by this fraction of its area, since hands are unsteady.
_MOST_OUTSIDE = 0.03
_STACKED = {
    Role.INFARCT: INFARCT,
    Role.REMOTE: REMOTE,
    Role.EMPTY: BACKGROUND,
    **dict.fromkeys((Role.OUTER, Role.MUSCLE, Role.RIGHT), VIABLE),
}

Read = tuple[Tracing, tuple[CodedWarning, ...]]


@dataclass(frozen=True)
class _Drawn:
    """The areas of a file, each with its role."""

    path: Path
    areas: list[tuple[Shape, Role]]

    def having(self, *roles: Role) -> list[Shape]:
        return [shape for shape, role in self.areas if role in roles]

    def mask(self, canvas: Canvas, *roles: Role) -> Bools | None:
        shapes = self.having(*roles)
        return canvas.painted([(shape, 1) for shape in shapes]) > 0 if shapes else None

    def classes(self, canvas: Canvas) -> Bytes:
        """Paint small areas over large ones, so that a cavity is cut from the wall around it."""
        stacked = [(shape, _STACKED[role]) for shape, role in self.areas if role in _STACKED]
        return canvas.painted(stacking_order(self.path, stacked))


def read_tracing(path: Path, picture: Picture | None, settings: Settings) -> Read:
    """Read the tracing of `picture`, or a file of shapes alone, with the warnings about it."""
    if picture is None:
        alone = read_annotation(path, None, settings.page)
        assert alone
        return from_shapes(alone, None, settings.class_map)
    annotation = read_annotation(path, picture)
    if annotation is None:
        image = picture if path == picture.path else read_picture(path)
        annotation = stored_annotation(image) if image.rois and not is_mask(image) else None
        if annotation is None:
            return _from_labels(image, picture, settings)
    check_drawn_on(annotation, picture.path)
    return from_shapes(annotation, picture, settings.class_map)


def from_shapes(annotation: Annotation, picture: Picture | None, class_map: ClassMap) -> Read:
    """Return the tracing that a file of shapes gives. With no `picture`, the frame is the file's own."""
    drawn, warnings = _with_roles(annotation, class_map)
    canvas = canvas_for(
        annotation,
        [shape for shape, _ in drawn.areas]
        if picture or drawn.having(Role.OUTER, Role.RISK, Role.MUSCLE, Role.REMOTE)
        else drawn.having(Role.INFARCT) or [shape for shape, _ in drawn.areas],
        picture,
        lambda each: _with_background(drawn.classes(each)),
    )
    classes, risk = drawn.classes(canvas), drawn.mask(canvas, Role.RISK)
    infarct, outer = classes == INFARCT, drawn.mask(canvas, Role.OUTER, Role.RIGHT)
    has_tissue = bool(drawn.having(Role.OUTER)) or _surrounds(classes)
    if not has_tissue:
        is_empty = classes == BACKGROUND
        classes = infarct * np.uint8(INFARCT)
        if risk is not None:
            classes[risk & ~infarct & ~is_empty] = VIABLE
    elif risk is not None:
        classes[(classes == VIABLE) & ~risk] = REMOTE
    excluded, left_out = drawn.mask(canvas, Role.EXCLUDE, Role.LEFT_OUT), drawn.mask(canvas, Role.LEFT_OUT)
    if excluded is not None and left_out is not None:
        # Saved outlines meet along their edges, where the muscle that counts comes first.
        excluded &= ~(left_out & np.isin(classes, (INFARCT, VIABLE, REMOTE)))
        classes[left_out & excluded] = VIABLE
    has_risk = risk is not None or (has_tissue and bool(drawn.having(Role.REMOTE)))
    warnings += canvas.warnings + tuple(_contradictions(drawn, infarct, risk, outer))
    return Tracing(
        classes, has_tissue, has_risk, excluded, drawn.mask(canvas, Role.RIGHT), canvas.origin
    ), warnings


def _with_roles(annotation: Annotation, class_map: ClassMap) -> tuple[_Drawn, tuple[CodedWarning, ...]]:
    """Give each area its role. If none has one, and all have one name or none, they are the infarct."""
    path, warnings = annotation.path, annotation.warnings
    roles = [(shape, role_of(shape, class_map)) for shape, _ in drawn_areas(annotation, class_map)]
    known = [(shape, role) for shape, role in roles if role]
    unknown = [shape for shape, role in roles if role is None]
    names = {"" if shape.is_unnamed else name_stem(shape.name) for shape in unknown}
    if not known and len(names) == 1:
        known = [(shape, Role.INFARCT) for shape in unknown]
    elif names - {""} or (unknown and Role.INFARCT not in dict(known).values()):
        raise unknown_names(path, unknown, [(shape, _STACKED.get(role, VIABLE)) for shape, role in known])
    elif unknown:
        message = (
            f"{path.name} has areas with no class ({len(unknown)}), which were left out. See --class-map."
        )
        warnings += (Code.shapes_skipped(message),)
    drawn = _Drawn(path, known)
    # An infarct within another may be a hole, and so may an outer edge within one of the same name.
    edges = gathered(drawn.having(Role.OUTER), lambda shape: name_stem(shape.name)).values()
    warnings += next(
        filter(None, (nested_warnings(path, own) for own in (drawn.having(Role.INFARCT), *edges))), ()
    )
    return drawn, warnings


def _with_background(classes: Bytes) -> Bytes:
    return np.where(classes == UNMARKED, np.uint8(BACKGROUND), classes)


def _surrounds(classes: Bytes) -> bool:
    """Return whether living muscle was drawn around the infarct, and not only as islands within it."""
    living = (classes == VIABLE) | (classes == REMOTE)
    return bool(living.any() and (living & ~filled(classes == INFARCT)).sum() > living.sum() / 10)


def _contradictions(
    drawn: _Drawn, infarct: Bools, risk: Bools | None, outer: Bools | None
) -> Iterator[CodedWarning]:
    holders = (
        (risk, "the area at risk"),
        (outer if drawn.having(Role.OUTER) else None, "the tissue's outline"),
    )
    for region, name in holders:
        if (
            region is not None
            and (outside := (infarct & ~region).sum() / max(infarct.sum(), 1)) > _MOST_OUTSIDE
        ):
            yield Code.tracing_contradicts(
                f"In {drawn.path.name}, {outside:.0%} of the infarct lies outside {name}. It was counted as "
                "within it. Correct the tracing."
            )


def _from_labels(image: Picture, picture: Picture, settings: Settings) -> Read:
    labels, warnings = _labels_of(image, settings)
    if sorted(labels.shape) != sorted(picture.shape) and is_resized(labels.shape, picture.shape):
        warnings += (other_size(image.path, labels.shape, picture, "scaled to fit"),)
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


def _labels_of(image: Picture, settings: Settings) -> tuple[Bytes, tuple[CodedWarning, ...]]:
    """Return a label image's classes: by --class-map, by their numbers, or else as a mask of the infarct."""
    levels = find_levels(image, declared=True)
    numbered = {
        int(name): target_class(target)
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
