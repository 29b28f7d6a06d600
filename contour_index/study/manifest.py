"""The table that says which image shows which slice of which heart."""

import math
import os
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from contour_index.batch.inputs import Found, find_images
from contour_index.core.errors import InputError
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.atomic import check_outputs, write_atomic
from contour_index.io.files import listed, quoted
from contour_index.io.limits import check_limit
from contour_index.io.tables.reading import Table, read_table
from contour_index.io.tables.writing import encode_table

REQUIRED = ("file", "heart", "group")
OPTIONAL = ("slice", "face", "weight", "pixel_size")
MAX_ROWS = 100_000
MAX_GROUPS = 50

_WEIGHT = re.compile(r"(slice_)?(weight|mass)s?(_in)?(_(g|mg|grams?))?")
_PIXEL_SIZE = re.compile(r"pixel_?size(_in)?(_(?P<unit>mm|cm|um|μm|microns?))?(_(per_)?(px|pixel))?")
_MM_PER_UNIT = {None: 1.0, "mm": 1.0, "cm": 10.0}
_NO_VALUE = {"", "na", "n/a", "#n/a", "-", "–", "—"}


@dataclass(frozen=True)
class Entry:
    """One row. `file` is as typed and `path` is where it leads. A blank label is the empty string.

    `position` is the slice's number in a picture of several.
    """

    line: int
    file: str
    path: Path
    heart: str
    group: str
    slice: str = ""
    face: str = ""
    weight: float | None = None
    pixel_size_mm: float | None = None
    position: int | None = None


@dataclass(frozen=True)
class Manifest:
    path: Path
    entries: tuple[Entry, ...]
    warnings: tuple[CodedWarning, ...]


def read_manifest(path: Path) -> Manifest:
    """Read each row on its own. `check_design` looks at how they fit together."""
    table = read_table(path, required=REQUIRED)
    check_limit(path, len(table), MAX_ROWS, "rows", "Split the study.")
    for name in REQUIRED:
        if blank := [str(line) for line, cell in zip(table.lines, table.text(name), strict=True) if not cell]:
            lines = f"line{'s' if len(blank) > 1 else ''} {listed(blank, 8)}"
            raise InputError(f"{path}, {lines}: {name} is blank. Fill it in, or delete the row.")
    warnings = list(table.warnings)
    hearts, groups = (_one_spelling(table.text(name), name, warnings) for name in ("heart", "group"))
    check_limit(path, len(set(groups)), MAX_GROUPS, "groups", "Check the group column.")
    weight, size = _column(table, _WEIGHT), _column(table, _PIXEL_SIZE)
    unit = match["unit"] if size and (match := _PIXEL_SIZE.fullmatch(size)) else None
    files = table.text("file")
    columns = (
        *(table.lines, files, _paths(table, files), hearts, groups),
        _one_spelling([_plain_number(label) for label in _labels(table, "slice")], "slice", []),
        _one_spelling(_labels(table, "face"), "face", []),
        _amounts(table, weight),
        [value and value * _MM_PER_UNIT.get(unit, 0.001) for value in _amounts(table, size)],
        _positions(table),
    )
    used = {*REQUIRED, "slice", "face", "position", weight, size}
    if unused := [quoted(name) for name in table.columns if name not in used]:
        message = (
            f"These columns of {path.name} were not used: {listed(unused)}. "
            f"The optional ones are {', '.join(OPTIONAL)} and position."
        )
        warnings.append(Code.columns_unused(message))
    return Manifest(path, tuple(Entry(*row) for row in zip(*columns, strict=True)), tuple(warnings))


def write_blank_manifest(
    path: Path, folder: Path, recursive: bool, semicolon: bool, overwrite: bool
) -> Found:
    """Write a row for each image that is found. Nothing is guessed from the files' names."""
    found = find_images([folder], recursive)
    check_outputs([path], found.files, overwrite)
    rows = [{"file": _relative(image, path.parent)} for image in found.files]
    write_atomic(path, encode_table((*REQUIRED, *OPTIONAL), rows, path=path, semicolon=semicolon))
    return found


def slice_number(label: str) -> int | None:
    """``01``, ``1.0`` and ``1,00`` are all slice 1."""
    match = re.fullmatch(r"0*([0-9]{1,9})([.,]0+)?", label)
    return int(match[1]) if match else None


def _column(table: Table, pattern: re.Pattern[str]) -> str | None:
    """People add units to headers, and ``Weight (g)`` must not be passed over."""
    names = [name for name in table.columns if pattern.fullmatch(name)]
    if len(names) > 1:
        raise InputError(f"{table.path} has both {names[0]} and {names[1]}. Rename or remove one.")
    return names[0] if names else None


def _labels(table: Table, name: str) -> list[str]:
    if name not in table.columns:
        return [""] * len(table)
    return ["" if cell.casefold() in _NO_VALUE else cell for cell in table.text(name)]


def _plain_number(label: str) -> str:
    return label if (number := slice_number(label)) is None else str(number)


def _one_spelling(names: list[str], what: str, warnings: list[CodedWarning]) -> list[str]:
    """``Control`` and ``control`` would otherwise be two groups, each with half the animals."""
    first: dict[str, str] = {}
    spelt = {}
    for name in dict.fromkeys(names):
        tidy = " ".join(unicodedata.normalize("NFC", name).split())
        # Text pasted from elsewhere brings characters of no width, and wide forms of letters.
        visible = "".join(char for char in tidy if unicodedata.category(char) != "Cf")
        spelt[name] = first.setdefault(unicodedata.normalize("NFKC", visible).casefold(), tidy)
        if spelt[name] != tidy:
            message = (
                f"{quoted(tidy)} and {quoted(spelt[name])} were taken as one {what}. "
                "If they are two, give them names that differ by more than letter case."
            )
            warnings.append(Code.names_merged(message))
    return [spelt[name] for name in names]


def _amounts(table: Table, name: str | None) -> list[float | None]:
    if name is None:
        return [None] * len(table)
    values = table.numbers(name, allow_blank=True).tolist()
    for row, value in enumerate(values):
        if value < 1e-9 or value > 1e9:
            bound = "above 0" if value <= 0 else "between 1e-9 and 1e9"
            raise InputError(
                f"{table.where(row)}: {name} is {value:g}. Give a value {bound}, or leave it blank."
            )
    return [None if math.isnan(value) else value for value in values]


def _positions(table: Table) -> list[int | None]:
    values = _amounts(table, "position" if "position" in table.columns else None)
    for row, value in enumerate(values):
        if value and not value.is_integer():
            raise InputError(f"{table.where(row)}: position is {value:g}. Give a whole number, from 1.")
    return [int(value) if value else None for value in values]


def _paths(table: Table, files: list[str]) -> Iterator[Path]:
    """A manifest travels between Windows, macOS and Linux, which spell one path in different ways."""
    for row, file in enumerate(files):
        if "\0" in file:
            raise InputError(f"{table.where(row)}: file is {quoted(file)}, which is no name. Type it again.")
        portable = file.strip('"').replace("\\", "/")
        spellings = (file, portable, *(unicodedata.normalize(form, portable) for form in ("NFC", "NFD")))
        paths = [table.path.parent / spelling for spelling in spellings]
        yield next(filter(os.path.lexists, paths), paths[1])


def _relative(image: Path, folder: Path) -> str:
    place = Path(os.path.realpath(image.parent), image.name)
    try:
        return Path(os.path.relpath(place, os.path.realpath(folder))).as_posix()
    except ValueError:
        # On Windows there is no relative path to another drive.
        return str(place)
