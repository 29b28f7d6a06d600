"""What the name of a shape means.

A name is matched whole against one table, apart from its case, its spacing and its number. Any other name
must be given a meaning with ``--class-map``. The guesses here only word that advice: none gives a number.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath

from contour_index.core.classes import BACKGROUND, CLASS_NAMES, EXCLUDE, INFARCT, REMOTE, UNMARKED, VIABLE
from contour_index.core.errors import InputError
from contour_index.core.text import listed, quoted
from contour_index.io.drawings.shapes import Annotation, Role, Shape

ClassMap = Sequence[tuple[str, str]]

UNNAMED, DETECTION = "unnamed", "detection"
_NAMES = {
    Role.INFARCT: "infarct, infarction, infarcted, infarct area, infarct size, infarct zone, IS, MI, scar",
    Role.TISSUE: (
        "tissue, slice, heart, wall, myocardium, myo, epicardium, epicardial, epi, ventricle, "
        "left ventricle, "
        "LV, LV area, LV wall, LV myocardium, LV epicardium, LV epi, LV outer, outer LV, LV total, total LV, "
        "total, total area, total tissue, tissue area, slice area, whole, whole slice, whole heart, whole LV"
    ),
    Role.CAVITY: (
        "cavity, lumen, chamber, endocardium, endocardial, endo, blood, blood pool, LV cavity, LV lumen, "
        "LV chamber, LV endocardium, LV endo, LV inner, inner LV, RV cavity, RV lumen"
    ),
    Role.RISK: "risk, AAR, area at risk, at risk, risk area, risk zone, risk region",
    Role.RV: "RV, right ventricle, RV wall, RV free wall, RV myocardium",
    Role.VIABLE: (
        "viable, healthy, normal, muscle, non-infarct, non-infarcted, viable myocardium, healthy myocardium, "
        "normal myocardium, viable tissue, healthy tissue, normal tissue"
    ),
    Role.REMOTE: (
        "remote, remote zone, remote area, remote myocardium, blue, Evans blue, no risk, non-risk, "
        "not at risk, area not at risk, non-AAR, non-ischemic, non-ischaemic"
    ),
    Role.BACKGROUND: "background, BG, hole",
    Role.EXCLUDE: "exclude",
    Role.LEFT_OUT: "excluded tissue",
}
# The class of marks that each role has.
CLASS_OF = {
    Role.IGNORE: UNMARKED,
    Role.INFARCT: INFARCT,
    Role.REMOTE: REMOTE,
    **dict.fromkeys((Role.VIABLE, Role.TISSUE, Role.RISK, Role.RV), VIABLE),
    **dict.fromkeys((Role.BACKGROUND, Role.CAVITY), BACKGROUND),
    **dict.fromkeys((Role.EXCLUDE, Role.LEFT_OUT), EXCLUDE),
}
_SLICE_PREFIX = re.compile(r"(?i)^(slice|section)[ _-]?0*(?P<number>\d{1,3})[ _-]+(?=[a-z])")
_NUMBERS = {str(value): Role(name) for value, name in CLASS_NAMES.items()} | {"0": Role.IGNORE}

# For guesses: words that add nothing to a name, words that only say where, and what the rest may be.
_FILLERS = {"area", "zone", "region", "roi", "outline", "contour", "slice", "heart", "section"}
_PLACES = {"lv", "tissue", "muscle", "myocardium", "myocardial", "subendocardial", "epicardial", "transmural"}
_DEAD = (
    r"infar[ck]?t(s|ed|ion|o)?|infract|scar(s|red|ring)?|necro(sis|tic)|fibro(sis|tic)|mi|lge|mvo|lesion|dead"
)
_ALIVE = rf"(non|not|no|un|without) ?({_DEAD})|({_DEAD}) ?free"
_GUESSES = {
    Role.INFARCT: rf"{_DEAD}|non ?viable",
    Role.VIABLE: _ALIVE,
    Role.BACKGROUND: "fat|adipose|thrombus|(blood )?clot",
    Role.IGNORE: "ruler|scale( ?bar)?",
}
_MOST_HINTS = 8


def _key(name: str) -> str:
    """Return a name without its case and spacing."""
    return "".join(re.sub(r"\b-\b", "", name.casefold().replace("_", " ")).split())


def _unnumbered(name: str) -> str:
    """Return a name without its count or its slice's number: ``scar`` for ``scar-2`` and ``slice1 scar``."""
    name = name.strip()
    if name.rstrip(")")[-1:].isdigit():
        name = name.rstrip("0123456789 _-#.()") or name
    return _SLICE_PREFIX.sub("", name)


def slice_named(name: str) -> str | None:
    """Return the number of the slice in a name such as ``slice2 LV``, or None."""
    prefix = _SLICE_PREFIX.match(name.strip())
    return prefix["number"] if prefix else None


_TABLE = {_key(name): role for role, names in _NAMES.items() for name in names.split(",")}


def name_key(name: str) -> str:
    """Return what two names have in common if they count as the same name."""
    return _key(_unnumbered(name))


def role_named(name: str) -> Role | None:
    """Return the role that the table gives a name. QuPath's derived class ``Tissue: IS`` is an ``IS``."""
    *parents, own = name.split(":")
    is_part_of_tissue = all(_TABLE.get(name_key(parent)) is Role.TISSUE for parent in parents)
    return _TABLE.get(name_key(own)) if is_part_of_tissue else None


def names_a_picture(name: str) -> bool:
    """Return whether a file's name, such as ``slice3``, may only say which picture it belongs to."""
    return name_key(name) in ("slice", "heart")


def is_name_of(stated: str, picture: Path) -> bool:
    """Return whether `stated` is the picture's, as Label Studio's ``3fa91c02-heart.jpg`` or Roboflow's is."""
    pattern = rf"([0-9a-f]{{8}}-)?{re.escape(picture.stem.casefold())}(_\w+\.rf\.\w+)?"
    return bool(re.fullmatch(pattern, PureWindowsPath(stated).stem.casefold()))


def with_roles(annotation: Annotation, class_map: ClassMap) -> list[Shape]:
    """Return the shapes that are not ignored, each with its role. That is None for an unknown name.

    A shape with no name is called ``unnamed 1``, and so on, so that ``--class-map`` can tell it from others.
    """
    targets = {_key(name): Role(target) for name, target in class_map}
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
        targets.get(_key(shape.name)) or targets.get(name_key(shape.name)) or targets.get(_key(shape.group))
    )
    # To call an area at risk viable gives it a class for marks. It is still the area at risk.
    if mapped is Role.VIABLE and own in (Role.TISSUE, Role.RISK, Role.RV):
        return own
    by_kind = targets.get(UNNAMED) if shape.is_title else _NUMBERS.get(shape.name.strip().removesuffix(".0"))
    return mapped or own or by_kind or targets.get("*")


def is_mapped(shape: Shape, class_map: ClassMap) -> bool:
    """Return whether a shape's role comes from `class_map`, and not from the table alone."""
    keys = {_key(name) for name, _ in class_map}
    return role_named(shape.name) is None or not keys.isdisjoint((_key(shape.name), name_key(shape.name)))


def likely_role(name: str) -> Role | None:
    """Guess the role of a name such as ``rat3 necrotic area``, or return None if any word is in doubt."""
    words = [word for word in _words(name) if word not in _FILLERS]
    rest = " ".join(word for word in words if word not in _PLACES)
    guesses = (role for role, pattern in _GUESSES.items() if re.fullmatch(pattern, rest))
    return role_named(name) or role_named(" ".join(words)) or next(guesses, None) or role_named(rest)


def mentions_infarct(name: str) -> bool:
    """Return whether any word of a name means infarct, and is not negated."""
    words = " ".join(_words(name))
    return bool(re.search(rf"\b({_GUESSES[Role.INFARCT]})\b", re.sub(rf"\b({_ALIVE})\b", "", words)))


def _words(name: str) -> list[str]:
    """Return the words of a name in lower case, but for labels with a digit, such as ``rat3``."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _unnumbered(name))
    return [word for word in re.findall(r"[^\W_]+[+?]?", spaced.casefold()) if not re.search(r"\d", word)]


def unknown_names(path: Path, unknown: Sequence[Shape]) -> InputError:
    """Return the error for shapes with no role. It suggests options only if every name has a guess."""
    by_size = sorted(unknown, key=lambda shape: -shape.enclosed_px)
    names = listed(list(dict.fromkeys(map(_described, by_size))))
    roles = ", ".join(role for role in Role if role not in (Role.IGNORE, Role.LEFT_OUT))
    problem = (
        f"{path} has shapes whose names do not say what they are: {names}. Map each to {roles} or ignore"
    )
    guesses = {_unnumbered(shape.name).casefold(): likely_role(shape.name) for shape in unknown}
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
