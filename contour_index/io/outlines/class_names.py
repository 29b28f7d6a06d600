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
    return _CLASSES.get(name_stem(name))


def shape_class(shape: Shape, class_map: ClassMap) -> int | None:
    """A shape's class, `IGNORED`, or None if nothing says what it is."""
    targets = {_folded(name): _target(target) for name, target in class_map}
    name = _folded(shape.name)
    candidates = (
        targets.get(name),
        targets.get(name_stem(name)),
        named_class(name),
        None if shape.is_title else _NUMBERS.get(name.removesuffix(".0")),
        targets.get(UNNAMED) if shape.is_unnamed else None,
        targets.get(_ANY_OTHER),
    )
    return next((value for value in candidates if value is not None), None)


def name_stem(name: str) -> str:
    """What ``Scar-1`` and ``scar 2`` have in common."""
    return _folded(name).rstrip("0123456789 _-#()") or _folded(name)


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
