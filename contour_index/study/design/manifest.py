"""The table that says which image shows which slice of which heart, and the checks that its rows agree."""

import math
import os
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cache
from pathlib import Path

from contour_index.core.errors import InputError, SettingsError
from contour_index.core.grouping import gathered
from contour_index.core.text import listed, quoted
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.limits import check_limit
from contour_index.io.paths import path_key
from contour_index.io.tables.reading import Table, read_table
from contour_index.study.design.cells import (
    check_names,
    folded,
    group_key,
    lines_in_words,
    one_spelling,
    only_column,
    pixel_size_column,
    refuse_questions,
    thickness_column,
    weight_column,
    weight_unit,
)

REQUIRED = ("file", "heart", "group")
OPTIONAL = ("slice", "face", "weight", "pixel_size", "exclude")
MAX_ROWS = 100_000
MAX_GROUPS = 50
# No heart is cut thicker than this, so a larger number is in another unit.
THICKEST_MM = 30

_DEEPEST = 100
# A further column whose name is this similar to one of ours may be that one, misspelt.
_MISSPELT = 0.8
_EXCLUDE = re.compile(r"(reason_(for|to)_)?(excluded?|exclusions?)(_reasons?)?")
_NO_VALUE = {"", "na", "n/a", "#n/a", "-", "–", "—"}
# These cells mean "not excluded". People often answer yes or no, and spreadsheets translate FALSE.
_KEPT = {
    *("no", "n", "0", "false", "f", "none", "ok", "keep", "include", "included", "not excluded"),
    *("nein", "falsch", "non", "faux", "falso", "não", "nee", "onwaar", "nej"),
}


@dataclass(frozen=True)
class Entry:
    """One row of a manifest. A blank label is the empty string.

    Attributes
    ----------
    file, path
        The picture's file as it was typed, and the path that it resolves to. An animal that died has none.
    position
        The slice's number in a picture of several slices, from 1.
    exclude
        The reason why the row is left out, or an empty string if it counts.
    further
        The text in each further column, by the column's name.
    listed_group
        The group as it was typed, where `group` has become the row's cell of a design.
    thickness_mm
        The thickness of the slice, or the distance between sections.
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
    further: Mapping[str, str] = field(default_factory=dict, hash=False)
    listed_group: str = ""
    thickness_mm: float | None = None


@dataclass(frozen=True)
class Manifest:
    """A study's rows. `name` is the study's name, which is that of its folder or of the manifest's file.

    `columns` has the names of its further columns, and `weight_unit` the unit in the weights' header, if any.
    """

    path: Path
    entries: tuple[Entry, ...]
    warnings: tuple[CodedWarning, ...]
    name: str
    columns: tuple[str, ...] = ()
    weight_unit: str = ""


def read_manifest(path: Path) -> Manifest:
    """Read a manifest from a CSV file or a workbook."""
    return manifest_from(read_table(path, required=REQUIRED, max_rows=MAX_ROWS))


def manifest_from(table: Table) -> Manifest:
    """Read each row of a table on its own. `check_design` then checks that the rows fit together."""
    path = table.path
    refuse_questions(table)
    exclude = exclude_column(table)
    reasons = [reason_in(cell) for cell in _labels(table, exclude)]
    files = [
        file if label or not reason else ""
        for file, label, reason in zip(table.text("file"), _labels(table, "file"), reasons, strict=True)
    ]
    _refuse_blanks(table, reasons)
    warnings = list(table.warnings)
    for name in ("heart", "group", "slice", "face"):
        warnings += check_names(table, name, _labels(table, name))
    hearts, groups = (one_spelling(table.text(name), name, warnings) for name in ("heart", "group"))
    check_limit(path, len(set(groups)), MAX_GROUPS, "groups", "Check the group column.")
    weight, (size, mm, power) = weight_column(table), pixel_size_column(table)
    used = {*REQUIRED, "slice", "face", "position", weight, size, exclude}
    further = {name: table.text(name) for name in table.columns if name not in {*used, *table.valueless}}
    if broken := [quoted(name) for name in table.valueless if name not in used]:
        message = (
            f"These columns of {path.name} have an error or a formula with no stored value, and "
            "were left out: "
            f"{listed(broken)}. Recalculate the workbook and save it."
        )
        warnings.append(Code.columns_unused(message))
    columns = (
        *(table.lines, files, paths_in(table), hearts, groups),
        one_spelling([_plain_number(label) for label in _labels(table, "slice")], "slice", []),
        one_spelling(_labels(table, "face"), "face", []),
        _amounts(table, weight),
        [value and mm * value**power for value in _amounts(table, size)],
        _positions(table),
        reasons,
        [{name: cells[k] for name, cells in further.items()} for k in range(len(table))],
    )
    # The thickness is also copied to the tables, like a further column.
    thickness, to_mm = thickness_column(table)
    rows = zip(*columns, _thicknesses(table, thickness, to_mm), strict=True)
    entries = tuple(replace(Entry(*row[:-1]), thickness_mm=row[-1]) for row in rows)
    ours, others = [*OPTIONAL, "thickness", "position"], [name for name in further if name != thickness]
    if unused := [quoted(name) for name in others if get_close_matches(name, ours, 1, _MISSPELT)]:
        message = (
            f"These columns of {path.name} were only copied to the tables: {listed(unused)}. "
            f"If one is misspelt, those that count are {', '.join(ours[:-1])} and position."
        )
        warnings.append(Code.columns_unused(message))
    return Manifest(path, entries, tuple(warnings), path.name, tuple(further), weight_unit(weight))


def _refuse_blanks(table: Table, reasons: Sequence[str]) -> None:
    for name in REQUIRED:
        rows = zip(table.lines, table.text(name), reasons, strict=True)
        if blank := [line for line, cell, reason in rows if not cell and not (reason and name == "file")]:
            other = " For an animal that died, give the reason under exclude." if name == "file" else ""
            raise InputError(
                f"{table.path}, {lines_in_words(blank)}: {name} is blank. "
                f"Fill it in, or delete the row.{other}"
            )


def exclude_column(table: Table) -> str | None:
    """Return the name of the column with the reasons for exclusion, if there is one."""
    return only_column(table, list(filter(_EXCLUDE.fullmatch, table.columns)))


def reason_in(cell: str) -> str:
    """Return the reason for exclusion that a cell gives. It is empty for a cell such as ``no``."""
    is_kept = cell.casefold() in _NO_VALUE or cell.casefold().rstrip(".") in _KEPT or slice_number(cell) == 0
    return "" if is_kept else " ".join(cell.split())


def by_picture(entries: Iterable[Entry]) -> list[list[Entry]]:
    """Group the rows that name the same file, even if they spell its path differently."""
    with_files = (entry for entry in entries if entry.file)
    return list(gathered(with_files, lambda entry: path_key(entry.path)).values())


def lines_of(entries: Iterable[Entry]) -> str:
    return lines_in_words(entry.line for entry in entries)


def group_named(manifest: Manifest, name: str, option: str) -> str:
    """Return the manifest's spelling of the group that `option` names, which must have a row that counts."""
    groups = {group_key(entry.group): entry.group for entry in manifest.entries if not entry.exclude}
    if group_key(name) in groups:
        return groups[group_key(name)]
    is_listed = any(group_key(entry.group) == group_key(name) for entry in manifest.entries)
    raise SettingsError(
        f"{option} {quoted(name)} is {'wholly excluded in' if is_listed else 'no group of'} "
        f"{manifest.path}. Give one of {listed(list(map(quoted, groups.values())))}."
    )


def slice_number(label: str) -> int | None:
    """Return the whole number in a label, or None. ``01``, ``1.0`` and ``1,00`` all give 1."""
    match = re.fullmatch(r"0*([0-9]{1,9})([.,]0+)?", label)
    return int(match[1]) if match else None


def _labels(table: Table, name: str | None) -> list[str]:
    if name is None or name not in table.columns:
        return [""] * len(table)
    return ["" if cell.casefold() in _NO_VALUE else cell for cell in table.text(name)]


def _plain_number(label: str) -> str:
    return label if (number := slice_number(label)) is None else str(number)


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


def _thicknesses(table: Table, name: str | None, to_mm: float) -> list[float | None]:
    values = [value and value * to_mm for value in _amounts(table, name)]
    for row, value in enumerate(values):
        if value and value > THICKEST_MM:
            raise InputError(
                f"{table.where(row)}: the thickness is {value:g} mm, and no slice is over {THICKEST_MM}. "
                "Give it in mm, or name its unit in the header, as in Thickness (µm)."
            )
    return values


def _positions(table: Table) -> list[int | None]:
    values = _amounts(table, "position" if "position" in table.columns else None)
    for row, value in enumerate(values):
        if value and not value.is_integer():
            raise InputError(f"{table.where(row)}: position is {value:g}. Give a whole number, from 1.")
    return [int(value) if value else None for value in values]


def paths_in(table: Table) -> Iterator[Path]:
    """Yield each row's path, allowing for the ways in which Windows, macOS and Linux spell paths."""
    listing = cache(_by_folded_name)
    for row, file in enumerate(table.text("file")):
        if "\0" in file:
            raise InputError(f"{table.where(row)}: file is {quoted(file)}, not a valid name. Type it again.")
        path = table.path.parent / file.strip('"').replace("\\", "/")
        as_typed = table.path.parent / file
        yield as_typed if os.path.lexists(as_typed) else _in_any_case(path, listing)


def _in_any_case(path: Path, listing: Callable[[Path], dict[str, list[Path]]]) -> Path:
    """Return the only file that matches `path` ignoring case and Unicode form, or else `path`."""
    if os.path.lexists(path) or path == path.parent or len(path.parts) > _DEEPEST:
        return path
    matches = listing(_in_any_case(path.parent, listing)).get(folded(path.name), [])
    return matches[0] if len(matches) == 1 else path


def _by_folded_name(folder: Path) -> dict[str, list[Path]]:
    with suppress(OSError):
        return gathered(folder.iterdir(), lambda entry: folded(entry.name))
    return {}


Clash = tuple[Entry, Entry, str]


class DesignError(InputError):
    """A manifest contradicts itself. `problems` holds one message for each contradiction."""

    def __init__(self, problems: Sequence[str]) -> None:
        super().__init__(" ".join(problems))
        self.problems = problems


def check_design(manifest: Manifest, split: bool) -> None:
    """Reject duplicate rows, a heart in two groups, and anything else that is ambiguous.

    Parameters
    ----------
    split
        Whether a picture may hold several slices, and so have several rows.

    Raises
    ------
    DesignError
        Rows contradict each other, or every row is excluded.
    """
    clashes = [clash for rows in by_picture(manifest.entries) for clash in _picture_clashes(rows, split)]
    for rows in gathered(manifest.entries, lambda entry: entry.heart).values():
        clashes += _heart_clashes(rows)
    problems: dict[tuple[int, int], str] = {}
    for first, second, problem in clashes:
        lines = f"line {first.line}" if first is second else f"lines {first.line} and {second.line}"
        # A duplicate row breaks several rules, but is reported only once.
        problems.setdefault((first.line, second.line), f"{manifest.path}, {lines}: {problem}")
    if problems:
        raise DesignError([problems[lines] for lines in sorted(problems)])
    if all(entry.exclude for entry in manifest.entries):
        reason = quoted(manifest.entries[0].exclude)
        remedy = "Leave the exclude column blank in the rows to be measured."
        raise DesignError([f"{manifest.path} excludes every row, the first as {reason}. {remedy}"])


def _repeats(rows: Iterable[Entry], key: Callable[[Entry], Hashable]) -> list[list[Entry]]:
    return [same[:2] for same in gathered(rows, key).values() if len(same) > 1]


def _differing(rows: Sequence[Entry], key: Callable[[Entry], Hashable]) -> list[list[Entry]]:
    kinds = [same[0] for same in gathered(rows, key).values()]
    return [kinds[:2]] if len(kinds) > 1 else []


def _picture_clashes(rows: Sequence[Entry], split: bool) -> Iterator[Clash]:
    name = rows[0].file
    if not split:
        if len(rows) > 1:
            remedy = "Remove the duplicate row or, if the picture holds several slices, leave out --no-split."
            yield rows[0], rows[1], f"{name} is listed twice. {remedy}"
        elif (rows[0].position or 1) > 1:
            yield (
                rows[0],
                rows[0],
                f"{name} has a position, so it holds several slices. Leave out --no-split.",
            )
        return
    for one, other in _differing([row for row in rows if row.pixel_size_mm], lambda row: row.pixel_size_mm):
        yield one, other, f"{name} has two pixel sizes. Give it one."
    for one, other in _differing(rows, lambda row: row.position is None):
        yield one, other, f"{name} has a position on only some of its rows. Give it on all, or on none."
    remedy = (
        "Remove the duplicate row, or give each slice's number in the picture in a column named position."
    )
    if repeats := _repeats(rows, lambda row: row.position or row.slice):
        yield from ((one, other, f"{name} is listed twice for one slice. {remedy}") for one, other in repeats)
    elif len(rows) > 1 and (blank := [row for row in rows if not row.slice]):
        yield blank[0], blank[0], f"{name} has several rows, and this one names no slice. Fill in slice."
    elif len(rows) > 1 and (named := [r for r in rows if not r.position and slice_number(r.slice) is None]):
        # Names such as apex, mid and base cannot be put in order by their spelling.
        problem = f"slice {quoted(named[0].slice)} is no number, so its place in {name} is not known."
        yield named[0], named[0], f"{problem} Number the slices in reading order, or add a position column."


def _heart_clashes(rows: Sequence[Entry]) -> Iterator[Clash]:
    heart = f"heart {quoted(rows[0].heart)}"
    for one, other in _differing(rows, lambda row: row.group):
        groups = f"{quoted(one.group)} and {quoted(other.group)}"
        yield one, other, f"{heart} is in two groups, {groups}. Choose one, or rename one of the animals."
    if not (rows := [row for row in rows if row.file]):
        return
    for one, other in _differing(rows, lambda row: not row.slice):
        yield one, other, f"{heart} has a slice on only some of its rows. Fill in slice on all of them."
    if rows[0].slice:
        slices = list(gathered(rows, lambda row: row.slice).values())
    elif len({row.face for row in rows}) > 1:
        slices = [list(rows)]
        if len(rows) > 2:
            yield rows[0], rows[2], f"{heart} has faces but no slices to pair them by. Fill in slice."
    else:
        slices = []
    for faces in slices:
        where = f"slice {faces[0].slice or 1} of {heart}"
        # A retaken photograph may repeat the slice and face of an excluded row.
        kept = [row for row in faces if not row.exclude]
        for one, other in _repeats(kept, lambda row: row.face):
            what = f"face {quoted(one.face)} of {where}" if one.face else where
            yield one, other, f"{what} is listed twice. Remove the duplicate row, or name each row's face."
        for one, other in _differing([row for row in kept if row.weight], lambda row: row.weight):
            weights = f"{one.weight:g} and {other.weight:g}"
            yield one, other, f"{where} has two weights, {weights}. Give each face the whole slice's weight."
