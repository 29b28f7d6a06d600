"""The table that says which image shows which slice of which heart."""

import math
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from contour_index.batch.inputs import Found, find_images
from contour_index.core.errors import InputError, SettingsError
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.atomic import check_outputs, write_atomic
from contour_index.io.files import listed, quoted
from contour_index.io.limits import check_limit
from contour_index.io.tables.reading import Table, read_table
from contour_index.io.tables.writing import encode_table

REQUIRED = ("file", "heart", "group")
OPTIONAL = ("slice", "face", "weight", "pixel_size", "exclude")
MAX_ROWS = 100_000
MAX_GROUPS = 50

_WEIGHT = re.compile(r"(slice_)?(weight|mass)s?(_in)?(_(g|mg|grams?))?")
_PIXEL_SIZE = re.compile(r"pixel_?size(_in)?(_(?P<unit>mm|cm|um|μm|microns?))?(_(per_)?(px|pixel))?")
_EXCLUDE = re.compile(r"(reason_(for|to)_)?(excluded?|exclusions?)(_reasons?)?")
_MM_PER_UNIT = {None: 1.0, "mm": 1.0, "cm": 10.0}
_NO_VALUE = {"", "na", "n/a", "#n/a", "-", "–", "—"}
# A column named exclude is often filled in as a question, and a spreadsheet writes FALSE in its own language.
_KEPT = {
    *("no", "n", "0", "false", "f", "none", "ok", "keep", "include", "included", "not excluded"),
    *("nein", "falsch", "non", "faux", "falso", "não", "nee", "onwaar", "nej"),
}


@dataclass(frozen=True)
class Entry:
    """One row. `file` is as typed and `path` is where it leads. A blank label is the empty string.

    `position` is the slice's number in a picture of several. `exclude` is why the row is left out.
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
    exclude: str = ""


@dataclass(frozen=True)
class Manifest:
    path: Path
    entries: tuple[Entry, ...]
    warnings: tuple[CodedWarning, ...]


def read_manifest(path: Path) -> Manifest:
    """Read each row on its own. `check_design` looks at how they fit together."""
    table = read_table(path, required=REQUIRED, max_rows=MAX_ROWS)
    for name in REQUIRED:
        if blank := [str(line) for line, cell in zip(table.lines, table.text(name), strict=True) if not cell]:
            lines = f"line{'s' if len(blank) > 1 else ''} {listed(blank, 8)}"
            raise InputError(f"{path}, {lines}: {name} is blank. Fill it in, or delete the row.")
    warnings = list(table.warnings)
    hearts, groups = (_one_spelling(table.text(name), name, warnings) for name in ("heart", "group"))
    check_limit(path, len(set(groups)), MAX_GROUPS, "groups", "Check the group column.")
    weight, size, exclude = (_column(table, name) for name in (_WEIGHT, _PIXEL_SIZE, _EXCLUDE))
    unit = match["unit"] if size and (match := _PIXEL_SIZE.fullmatch(size)) else None
    files = table.text("file")
    columns = (
        *(table.lines, files, _paths(table, files), hearts, groups),
        _one_spelling([_plain_number(label) for label in _labels(table, "slice")], "slice", []),
        _one_spelling(_labels(table, "face"), "face", []),
        _amounts(table, weight),
        [value and value * _MM_PER_UNIT.get(unit, 0.001) for value in _amounts(table, size)],
        _positions(table),
        [_reason(cell) for cell in _labels(table, exclude)],
    )
    entries = tuple(Entry(*row) for row in zip(*columns, strict=True))
    used = {*REQUIRED, "slice", "face", "position", weight, size, exclude}
    if unused := [quoted(name) for name in table.columns if name not in used]:
        message = (
            f"These columns of {path.name} were not used: {listed(unused)}. "
            f"The optional ones are {', '.join(OPTIONAL)} and position."
        )
        warnings.append(Code.columns_unused(message))
    return Manifest(path, entries, tuple(warnings))


def write_blank_manifest(
    path: Path, folder: Path, recursive: bool, semicolon: bool, overwrite: bool
) -> Found:
    """Write a row for each image that is found. Nothing is guessed from the files' names."""
    found = find_images([folder], recursive)
    check_outputs([path], found.files, overwrite)
    rows = [{"file": _relative(image, path.parent)} for image in found.files]
    write_atomic(path, encode_table((*REQUIRED, *OPTIONAL), rows, path=path, semicolon=semicolon))
    return found


def lines_of(entries: Iterable[Entry]) -> str:
    """``line 4`` or ``lines 4, 5, 8 to 11``, for a message."""
    lines = sorted({entry.line for entry in entries})
    runs = ([line for _, line in run] for _, run in groupby(enumerate(lines), lambda at: at[1] - at[0]))
    parts = [f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs]
    return f"line{'s' if len(lines) > 1 else ''} {listed(parts, 8)}"


def group_named(manifest: Manifest, name: str) -> str:
    """The manifest's spelling of the control group."""
    groups = {_folded(entry.group): entry.group for entry in manifest.entries if not entry.exclude}
    if _folded(name) in groups:
        return groups[_folded(name)]
    is_listed = any(_folded(entry.group) == _folded(name) for entry in manifest.entries)
    raise SettingsError(
        f"--control {quoted(name)} is {'wholly excluded in' if is_listed else 'no group of'} "
        f"{manifest.path}. Give one of {listed(list(map(quoted, groups.values())))}."
    )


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


def _labels(table: Table, name: str | None) -> list[str]:
    if name is None or name not in table.columns:
        return [""] * len(table)
    return ["" if cell.casefold() in _NO_VALUE else cell for cell in table.text(name)]


def _reason(cell: str) -> str:
    return "" if cell.casefold().rstrip(".") in _KEPT or slice_number(cell) == 0 else " ".join(cell.split())


def _plain_number(label: str) -> str:
    return label if (number := slice_number(label)) is None else str(number)


def _one_spelling(names: list[str], what: str, warnings: list[CodedWarning]) -> list[str]:
    """``Control`` and ``control`` would otherwise be two groups, each with half the animals."""
    first: dict[str, str] = {}
    spelt = {}
    for name in dict.fromkeys(names):
        tidy = " ".join(unicodedata.normalize("NFC", name).split())
        spelt[name] = first.setdefault(_folded(tidy), tidy)
        if spelt[name] != tidy:
            message = (
                f"{quoted(tidy)} and {quoted(spelt[name])} were taken as one {what}. "
                "If they are two, give them names that differ by more than letter case."
            )
            warnings.append(Code.names_merged(message))
    return [spelt[name] for name in names]


def _folded(name: str) -> str:
    # Text pasted from elsewhere brings characters of no width, and wide forms of letters.
    visible = "".join(char for char in " ".join(name.split()) if unicodedata.category(char) != "Cf")
    return unicodedata.normalize("NFKC", visible).casefold()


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
