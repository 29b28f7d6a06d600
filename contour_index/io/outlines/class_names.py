"""From the names that users give their shapes to the five classes."""

import re
from collections.abc import Sequence
from pathlib import Path

from contour_index.core.classes import CLASS_NAMES, UNMARKED
from contour_index.core.errors import InputError, SettingsError
from contour_index.io.files import listed, quoted
from contour_index.io.outlines.shapes import Shape

ClassMap = Sequence[tuple[str, str]]

IGNORED = UNMARKED
UNNAMED = "unnamed"
_ANY_OTHER = "*"
_CLASSES = {name: value for value, name in CLASS_NAMES.items()}
_NUMBERS = {str(value): value for value in (UNMARKED, *CLASS_NAMES)}


def named_class(name: str) -> int | None:
    """The class of ``Infarct``, ``infarct-2`` and the like."""
    return _CLASSES.get(_without_count(_folded(name)))


def shape_class(shape: Shape, class_map: ClassMap) -> int | None:
    """A shape's class, `IGNORED`, or None if nothing says what it is."""
    targets = {_folded(name): _target(target) for name, target in class_map}
    name = _folded(shape.name)
    candidates = (
        targets.get(name),
        targets.get(_without_count(name)),
        named_class(name),
        None if shape.is_title else _NUMBERS.get(name.removesuffix(".0")),
        targets.get(UNNAMED) if is_unnamed(shape) else None,
        targets.get(_ANY_OTHER),
    )
    return next((value for value in candidates if value is not None), None)


def is_unnamed(shape: Shape) -> bool:
    """Whether the user gave the shape no class at all, as opposed to one that is not known here."""
    return shape.is_title or not shape.name.strip()


def name_stem(shape: Shape) -> str:
    """What ``Scar-1`` and ``scar 2`` have in common."""
    return _without_count(_folded(shape.name))


def unknown_names(path: Path, shapes: Sequence[Shape]) -> InputError:
    names = list(dict.fromkeys(shape.name.strip() or UNNAMED for shape in shapes))
    example = names[0] if re.fullmatch(r"[\w.-]{1,40}", names[0]) else "NAME"
    return InputError(
        f"{path} has names that are not classes: {listed([quoted(name) for name in names], 20)}. Map each to "
        f"{', '.join(CLASS_NAMES.values())} or ignore, such as --class-map {example}=infarct."
    )


def _target(name: str) -> int:
    if name != "ignore" and name not in _CLASSES:
        raise SettingsError(f"--class-map cannot map to {name!r}. Use {', '.join(_CLASSES)} or ignore.")
    return _CLASSES.get(name, IGNORED)


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _without_count(name: str) -> str:
    return name.rstrip("0123456789 _-#()") or name
