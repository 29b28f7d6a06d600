"""What the name of a shape, or of a segment in a mask, means.

A name is matched whole against one table, apart from its case, its spacing and its number. Any other name
must be given a meaning with ``--class-map``. The guesses here only word that advice: none gives a number.
"""

import re
from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path, PureWindowsPath

from contour_index.core.classes import BACKGROUND, EXCLUDE, INFARCT, REMOTE, UNMARKED, VIABLE

ClassMap = Sequence[tuple[str, str]]


class Role(StrEnum):
    """What a shape stands for. All but the last can be given with ``--class-map``.

    `TISSUE` is an outer edge, which holds the infarct, whereas `VIABLE` is muscle that is alive.
    `LEFT_OUT` is the name under which excluded muscle is saved.
    """

    INFARCT = "infarct"
    TISSUE = "tissue"
    CAVITY = "cavity"
    RISK = "risk"
    RV = "rv"
    VIABLE = "viable"
    REMOTE = "remote"
    BACKGROUND = "background"
    EXCLUDE = "exclude"
    IGNORE = "ignore"
    LEFT_OUT = "excluded tissue"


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


def spelling_key(name: str) -> str:
    """Return a name without its case and spacing."""
    return "".join(re.sub(r"\b-\b", "", name.casefold().replace("_", " ")).split())


def unnumbered(name: str) -> str:
    """Return a name without its count or its slice's number: ``scar`` for ``scar-2`` and ``slice1 scar``."""
    name = name.strip()
    if name.rstrip(")")[-1:].isdigit():
        name = name.rstrip("0123456789 _-#.()") or name
    return _SLICE_PREFIX.sub("", name)


def slice_named(name: str) -> str | None:
    """Return the number of the slice in a name such as ``slice2 LV``, or None."""
    prefix = _SLICE_PREFIX.match(name.strip())
    return prefix["number"] if prefix else None


_TABLE = {spelling_key(name): role for role, names in _NAMES.items() for name in names.split(",")}


def name_key(name: str) -> str:
    """Return what two names have in common if they count as the same name."""
    return spelling_key(unnumbered(name))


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
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unnumbered(name))
    return [word for word in re.findall(r"[^\W_]+[+?]?", spaced.casefold()) if not re.search(r"\d", word)]
