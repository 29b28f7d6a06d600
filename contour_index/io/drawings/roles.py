"""Giving each shape of a file its role, by its name and by ``--class-map``."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from contour_index.core.classes import CLASS_NAMES
from contour_index.core.errors import InputError
from contour_index.core.text import listed, quoted
from contour_index.io.drawings.shapes import Annotation, Shape
from contour_index.io.region_names import (
    UNNAMED,
    ClassMap,
    Role,
    likely_role,
    name_key,
    role_named,
    spelling_key,
    unnumbered,
)

_MOST_HINTS = 8


_NUMBERS = {str(value): Role(name) for value, name in CLASS_NAMES.items()} | {"0": Role.IGNORE}


def with_roles(annotation: Annotation, class_map: ClassMap) -> list[Shape]:
    """Return the shapes that are not ignored, each with its role. That is None for an unknown name.

    A shape with no name is called ``unnamed 1``, and so on, so that ``--class-map`` can tell it from others.
    """
    targets = {spelling_key(name): Role(target) for name, target in class_map}
    shapes = []
    for number, shape in enumerate(annotation.shapes, 1):
        named = shape if shape.name.strip() else replace(shape, name=f"{UNNAMED} {number}", is_title=True)
        if (role := _role_of(named, targets)) is not Role.IGNORE:
            shapes.append(replace(named, role=role))
    if box := next((shape for shape in shapes if shape.is_box), None):
        raise InputError(
            f"{annotation.path} is a COCO file with a box that has no outline ({quoted(box.name)}). Draw "
            "polygons or masks, and export it as COCO segmentation, or leave it out with --class-map "
            "NAME=ignore."
        )
    return shapes


def _role_of(shape: Shape, targets: dict[str, Role]) -> Role | None:
    own = role_named(shape.name)
    mapped = (
        targets.get(spelling_key(shape.name))
        or targets.get(name_key(shape.name))
        or targets.get(spelling_key(shape.group))
    )
    # To call an area at risk viable gives it a class for marks. It is still the area at risk.
    if mapped is Role.VIABLE and own in (Role.TISSUE, Role.RISK, Role.RV):
        return own
    by_kind = targets.get(UNNAMED) if shape.is_title else _NUMBERS.get(shape.name.strip().removesuffix(".0"))
    return mapped or own or by_kind or targets.get("*")


def is_mapped(shape: Shape, class_map: ClassMap) -> bool:
    """Return whether a shape's role comes from `class_map`, and not from the table alone."""
    keys = {spelling_key(name) for name, _ in class_map}
    return role_named(shape.name) is None or not keys.isdisjoint(
        (spelling_key(shape.name), name_key(shape.name))
    )


def unknown_names(path: Path, unknown: Sequence[Shape]) -> InputError:
    """Return the error for shapes with no role. It suggests options only if every name has a guess."""
    by_size = sorted(unknown, key=lambda shape: -shape.enclosed_px)
    names = listed(list(dict.fromkeys(map(_described, by_size))))
    roles = ", ".join(role for role in Role if role not in (Role.IGNORE, Role.LEFT_OUT))
    problem = (
        f"{path} has shapes whose names do not say what they are: {names}. Map each to {roles} or ignore"
    )
    guesses = {unnumbered(shape.name).casefold(): likely_role(shape.name) for shape in unknown}
    can_be_typed = all(re.fullmatch(r"\w[\w .:()+/-]{0,40}", name) for name in guesses)
    if not can_be_typed or len(guesses) > _MOST_HINTS or {None, Role.LEFT_OUT} & set(guesses.values()):
        return InputError(f"{problem}, with --class-map NAME=CLASS.")
    # Double quotes mean the same to sh, cmd and PowerShell.
    options = " ".join(f'--class-map "{name}={role}"' for name, role in guesses.items())
    return InputError(f"{problem}. If this is what they mean, add: {options}")


def _described(shape: Shape) -> str:
    """Quote a shape's name. If that tells the reader nothing, add its group and its size."""
    if not (shape.is_title and shape.enclosed_px):
        return quoted(shape.name)
    group = f" or {quoted(shape.group)}" if shape.group else ""
    return f"{quoted(shape.name)}{group} ({shape.enclosed_px:,.0f} px²)"
