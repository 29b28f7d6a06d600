"""What each shape of a tracing stands for, by its name."""

from enum import Enum, auto

from contour_index.core.classes import BACKGROUND, EXCLUDE, INFARCT, REMOTE, VIABLE
from contour_index.io.drawings.names import (
    ClassMap,
    anatomy_class,
    has_word,
    mapped_name,
    name_stem,
    names_a_whole,
    shape_class,
)
from contour_index.io.drawings.shapes import Shape

# The name under which muscle that was left out is saved.
LEFT_OUT = "excluded tissue"
_INFARCT_NAMES = ("mi", "is", "scar")


class Role(Enum):
    """A region of a tracing. `OUTER` is an outer edge, and `MUSCLE` is muscle that is said to be alive."""

    INFARCT = auto()
    OUTER = auto()
    MUSCLE = auto()
    REMOTE = auto()
    RISK = auto()
    RIGHT = auto()
    EMPTY = auto()
    EXCLUDE = auto()
    LEFT_OUT = auto()


def role_of(shape: Shape, class_map: ClassMap) -> Role | None:
    """Return a shape's role, or None if neither its name nor `class_map` gives one."""
    if (stem := name_stem(shape.name)) == LEFT_OUT:
        return Role.LEFT_OUT
    value = shape_class(shape, class_map) or (
        INFARCT if stem in _INFARCT_NAMES else anatomy_class(shape.name)
    )
    if value != VIABLE:
        roles = {INFARCT: Role.INFARCT, REMOTE: Role.REMOTE, BACKGROUND: Role.EMPTY, EXCLUDE: Role.EXCLUDE}
        return roles.get(value or 0)
    target = mapped_name(shape, class_map)
    name = shape.name if target in (None, "viable") else target or ""
    if has_word(name, "rv|right") and not has_word(name, "lv|left"):
        return Role.RIGHT
    if not names_a_whole(name):
        return Role.MUSCLE
    return Role.RISK if has_word(name, "aar|risk") else Role.OUTER
