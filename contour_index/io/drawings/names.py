"""Mapping of the names that users give their shapes to the five classes."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

from contour_index.core.classes import BACKGROUND, CLASS_NAMES, INFARCT, REMOTE, UNMARKED, VIABLE
from contour_index.core.errors import InputError, SettingsError
from contour_index.core.text import listed, quoted
from contour_index.io.drawings.shapes import Annotation, Shape

ClassMap = Sequence[tuple[str, str]]

IGNORED = UNMARKED
UNNAMED = "unnamed"
_ANY_OTHER = "*"
_CLASSES = {name: value for value, name in CLASS_NAMES.items()}
# What else ``--class-map`` can map to, for a tracing. In marks, each is its class.
_REGIONS = {"tissue": VIABLE, "risk": VIABLE, "rv": VIABLE, "cavity": BACKGROUND}
_NUMBERS = {str(value): value for value in (UNMARKED, *CLASS_NAMES)}
_DEAD = r"\w*infar[ck]?t\w*|\w*scar(s|red|ring)?|necro\w+|fibro\w+|mi|lge|mvo|lesion(al|ed)?|dead"
_NO_INFARCT = rf"(non|not|no|un|without) ?({_DEAD})|({_DEAD}) ?free"
_INFARCT = rf"{_DEAD}|non ?viable"
_WHOLE = r"lv|ventricle|aar|risk|epi|epicardi\w+|myocardium|wall|slice|heart|tissue|total|whole"
# Names that labs use. The first match wins, so "non-infarcted" is viable and "LV cavity" is background.
_LIKELY_NAMES = (
    (VIABLE, rf"{_NO_INFARCT}|peri ?infar[ck]t\w*|border ?zone"),
    (INFARCT, _INFARCT),
    (BACKGROUND, r"background|bg|cavity|lumen|blood|chamber|endo|endocardi\w+|hole"),
    (REMOTE, r"remote|blue|evans|(non|not) ?(isch\w+|at risk|risk|aar)"),
    (VIABLE, rf"{_WHOLE}|viable|rv|myo\w*|muscle|healthy|normal"),
)
_MOST_HINTED_NAMES = 8


def named_class(name: str) -> int | None:
    """Return the class that a name such as ``Infarct`` or ``infarct-2`` states, or None."""
    # LabelMe writes _background_.
    return _CLASSES.get(name_stem(name).lstrip("_"))


def likely_class(name: str) -> int | None:
    """Return the class that a name such as ``LV`` or ``scar`` suggests, or None."""
    suggested = (value for value, pattern in _LIKELY_NAMES if has_word(name, pattern))
    misspelt = (_CLASSES[close] for close in get_close_matches(_words(name)[:20], _CLASSES, 1, 0.8))
    return next(suggested, None) or next(misspelt, None)


def anatomy_class(name: str) -> int | None:
    """Return the class of a name such as ``LV`` or ``cavity``, or None. It is never infarct."""
    value = likely_class(name)
    return value if value in (VIABLE, BACKGROUND, REMOTE) and not says_infarct(name) else None


def says_infarct(name: str) -> bool:
    """Return whether a name mentions infarct without negating it.

    No other class is ever guessed for such a name.
    """
    return has_word(name, _INFARCT) and not has_word(name, _NO_INFARCT)


def names_a_whole(name: str) -> bool:
    """Return whether a name means an area that contains the infarct, such as ``AAR`` or ``LV``."""
    is_living = has_word(name, f"viable|healthy|normal|non|{_NO_INFARCT}")
    return likely_class(name) == VIABLE and has_word(name, _WHOLE) and not is_living


def classified(annotation: Annotation, class_map: ClassMap) -> list[tuple[Shape, int | None]]:
    """Return each shape that is not ignored, with its class, or with None if the class is unknown."""
    shapes = [
        (shape, value) for shape in annotation.shapes if (value := shape_class(shape, class_map)) != IGNORED
    ]
    if box := next((shape for shape, _ in shapes if shape.is_box), None):
        raise InputError(
            f"{annotation.path} is a COCO file with a box that has no outline ({quoted(box.name)}). Draw "
            "polygons or masks, and export it as COCO segmentation, or leave it out with --class-map "
            "NAME=ignore."
        )
    return shapes


def shape_class(shape: Shape, class_map: ClassMap) -> int | None:
    """Return a shape's class, `IGNORED`, or None if neither its name nor `class_map` gives a class."""
    targets = {_folded(name): target_class(target) for name, target in class_map}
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


def mapped_name(shape: Shape, class_map: ClassMap) -> str | None:
    """Return what `class_map` maps the shape's name to, or None."""
    targets = {_folded(name): target for name, target in class_map}
    return targets.get(_folded(shape.name)) or targets.get(name_stem(shape.name))


def name_stem(name: str) -> str:
    """Return a name in lower case without its trailing number: ``scar`` for ``Scar-1`` or ``scar 2``."""
    return _folded(name).rstrip("0123456789 _-#()") or _folded(name)


def unknown_names(
    path: Path, unknown: Sequence[Shape], known: Sequence[tuple[Shape, int]], remedy: str = ""
) -> InputError:
    """Return the error for shapes with no class. A `remedy` takes the place of suggested options."""
    names = list(dict.fromkeys(shape.name.strip() or UNNAMED for shape in unknown))
    listing = f"{path} has names that are not classes: {listed([quoted(name) for name in names], 12)}."
    classes = f"Map each to {', '.join(CLASS_NAMES.values())} or ignore"
    if remedy:
        return InputError(f"{listing} {remedy}")
    if options := _likely_options(unknown, known):
        return InputError(f"{listing} {classes}. If this is what they mean, add: {options}")
    return InputError(f"{listing} {classes}, with --class-map NAME=CLASS.")


def _likely_options(unknown: Sequence[Shape], known: Sequence[tuple[Shape, int]]) -> str:
    """Suggest ``--class-map`` options for every name, or return "" if it is unclear which is the infarct."""
    keys = [name_stem(shape.name) or UNNAMED for shape in unknown]
    classes = {key: likely_class(key) for key in keys}
    unclear = [key for key, value in classes.items() if value is None]
    if INFARCT not in (*classes.values(), *(value for _, value in known)) and unclear:
        shapes = [*unknown, *(shape for shape, _ in known)]
        largest = max(shapes, key=lambda shape: shape.enclosed_px)
        # The largest of several areas is usually the whole slice.
        is_largest = largest.enclosed_px and largest in unknown and keys[unknown.index(largest)] in unclear
        if len(unclear) > 1 or (is_largest and len(shapes) > 1):
            return ""
        classes[unclear.pop()] = INFARCT
    if len(unclear) > 2:
        classes = {key: value for key, value in classes.items() if value} | {_ANY_OTHER: None}
    if len(classes) > _MOST_HINTED_NAMES or not all(
        re.fullmatch(r"\*|\w[\w .:()+/-]{0,30}", key) for key in classes
    ):
        return ""
    pairs = (f"{key}={CLASS_NAMES[value] if value else 'ignore'}" for key, value in classes.items())
    # Double quotes mean the same to sh, cmd and PowerShell.
    return " ".join(
        f"--class-map {pair}" if re.fullmatch(r"[\w=]+", pair) else f'--class-map "{pair}"' for pair in pairs
    )


def target_class(name: str) -> int:
    """Return the class that CLASS means in ``--class-map NAME=CLASS``."""
    if name != "ignore" and name not in _CLASSES | _REGIONS:
        raise SettingsError(f"--class-map cannot map to {name!r}. Use {', '.join(_CLASSES)} or ignore.")
    return (_CLASSES | _REGIONS).get(name, IGNORED)


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+", _folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))))


def has_word(name: str, pattern: str) -> bool:
    """Return whether a name has a whole word, or words, that match `pattern`."""
    return bool(re.search(rf"\b({pattern})\b", _words(name)))


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())
