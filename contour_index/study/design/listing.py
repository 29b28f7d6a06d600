"""Giving pictures their rows in a manifest, and finding the pictures that have none."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from contour_index.batch.inputs import find_images
from contour_index.core.errors import InputError
from contour_index.core.text import counted, listed
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.paths import is_hidden, place_key, relative_to
from contour_index.io.tables.editing import edited
from contour_index.io.tables.reading import Table, read_table
from contour_index.io.tables.writing import encode_table, unguarded
from contour_index.study.design.cells import folded, pixel_size_column, weight_column
from contour_index.study.design.manifest import (
    MAX_ROWS,
    OPTIONAL,
    REQUIRED,
    Manifest,
    exclude_column,
    manifest_from,
    paths_in,
)
from contour_index.study.design.patterns import Fields, FolderLayout

# The cells of each picture's rows, by its `place_key` and then by line number.
Rows = dict[str, dict[int, Fields]]
_AMOUNT = re.compile(r"\d+(?:[.,]\d+)?")


@dataclass(frozen=True)
class Listing:
    """The changes that bring a manifest up to date. The caller writes them.

    Attributes
    ----------
    contents
        The new content of each file that changes.
    is_new
        Whether there was no manifest before.
    added
        The pictures whose rows were added, as the manifest spells them.
    notes
        What has changed in the folder, in sentences.
    """

    contents: dict[Path, bytes]
    is_new: bool
    added: list[str]
    notes: Sequence[str] = ()


def list_new(path: Path, fields: dict[Path, Fields], semicolon: bool, overwrite: bool) -> Listing:
    """Add a row to the manifest for each picture that has none.

    Parameters
    ----------
    path
        The manifest, which need not exist yet.
    fields
        For each picture, the cells that its path gives, by column name.
    semicolon
        Whether a new manifest uses semicolons and decimal commas.
    overwrite
        Whether to replace a file at `path` that cannot be read as a manifest.
    """
    try:
        table = table_at(path)
    except InputError:
        if not overwrite:
            raise
        table = None
    rows, named = rows_by_place(table), named_rows(path, fields)
    # A new picture takes the names that were typed for the others of its heart.
    typed: dict[tuple[str | None, ...], Fields] = {}
    added = []
    for row in named:
        own = rows.get(place_key(path.parent / row["file"]))
        if own is None:
            added.append(row)
        elif "heart" in row:
            cells = next(iter(own.values()))
            typed.setdefault(_names(row), {name: cells[name] for name in ("group", "heart") if cells[name]})
    added = [row | typed.get(_names(row), {}) for row in added]
    contents = files_with_rows(path, table, added, semicolon) if added or table is None else {}
    return Listing(contents, table is None, [row["file"] for row in added])


def _names(row: Fields) -> tuple[str | None, ...]:
    return row.get("group"), row.get("heart")


def unsaved_manifest(path: Path, layout: FolderLayout) -> Manifest:
    """Return the manifest that `follow_folder` would first save at `path`, without reading or writing it."""
    rows = named_rows(path, layout.fields, layout.above_heart)
    cells = {name: [row.get(name, "") for row in rows] for name in columns_of(rows)}
    cells["weight"] = [weight.replace(",", ".") for weight in cells["weight"]]
    return manifest_from(Table(path, cells, range(2, len(rows) + 2), ","))


def unlisted_warnings(
    manifest: Manifest, aids: Iterable[Path], left_out: Iterable[Path]
) -> Iterator[CodedWarning]:
    """Warn of pictures that have no row in the manifest.

    These are the pictures in `left_out`, and others in the listed pictures' folders. Where several of those
    folders have one parent, its other subfolders are searched too. `aids` are files such as the ``--exclude``
    mask, which are not pictures to measure.
    """
    folders = list(dict.fromkeys(entry.path.parent for entry in manifest.entries if entry.file))
    for parent, count in Counter(folder.parent for folder in folders if folder.name).items():
        if count > 1:
            with suppress(OSError):
                folders += [each for each in parent.iterdir() if each.is_dir() and not is_hidden(each)]
    found = list(left_out)
    with suppress(InputError):
        found += find_images(filter(os.path.isdir, folders), False, aids).files
    known = {place_key(entry.path) for entry in manifest.entries}
    named = {place_key(path): str(path) for path in found}
    if others := [name for place, name in named.items() if place not in known]:
        yield Code.pictures_unlisted(
            f"{counted(len(others), 'picture is', 'pictures are')} in no row of {manifest.path.name}, and in "
            f"no result: {listed(others, 8)}. Give each a row, with a reason under exclude if it "
            "is not to count."
        )


def table_at(path: Path) -> Table | None:
    return read_table(path, required=REQUIRED, max_rows=MAX_ROWS) if os.path.lexists(path) else None


def rows_by_place(table: Table | None) -> Rows:
    """Return a table's rows. Our own columns get their plain names, as ``weight`` for ``Weight (mg)``."""
    rows: Rows = {}
    if table:
        plain = {column: name for name, column in _own_columns(table).items()}
        for k, place in enumerate(map(place_key, paths_in(table))):
            cells = {
                plain.get(name, name): unguarded(column[k].strip()) for name, column in table.cells.items()
            }
            rows.setdefault(place, {})[table.lines[k]] = cells
    return rows


def named_rows(path: Path, fields: dict[Path, Fields], above: Sequence[str] = ("group",)) -> list[Fields]:
    """Return a row for each picture. Hearts that share a name get the fields `above` as a prefix."""
    named = [own for own in fields.values() if own]
    above = [name for name in above if len({own[name] for own in named}) > 1]
    uses = Counter(
        folded(key[-1]) for key in {(*(own[name] for name in above), own["heart"]) for own in named}
    )
    rows = [own | {"file": relative_to(picture, path.parent)} for picture, own in fields.items()]
    for row in rows:
        if "heart" in row and uses[folded(row["heart"])] > 1:
            row["heart"] = "/".join(row[name] for name in (*above, "heart"))
    return rows


def with_plain_amounts(cells: Fields) -> Fields:
    """Return cells whose weight and pixel size have one spelling, so that ``12,50`` equals ``12.5``."""
    return cells | {
        name: _AMOUNT.sub(lambda match: f"{float(match[0].replace(',', '.')):.12g}", cells[name])
        for name in ("weight", "pixel_size")
        if name in cells
    }


def manifest_content(
    path: Path,
    table: Table | None,
    changes: Mapping[int, Fields | None],
    added: list[Fields],
    semicolon: bool,
) -> bytes:
    """Return the manifest with `changes` by line number, where None removes a row, and with rows `added`."""
    semicolon = table.delimiter == ";" if table else semicolon
    own = _own_columns(table) if table else {}
    changes = {line: row and _spelt(row, own, semicolon) for line, row in changes.items()}
    added = [_spelt(row, own, semicolon) for row in added]
    if table is None:
        return encode_table(columns_of(added), added, path=path, semicolon=semicolon)
    return edited(table, changes, added, _new_columns(table, [*added, *filter(None, changes.values())]))


def files_with_rows(
    path: Path, table: Table | None, added: list[Fields], semicolon: bool
) -> dict[Path, bytes]:
    """Return the file that gets the rows `added`, with its new content.

    That is the manifest, unless it is a workbook, which would lose its charts and its formulas' values. Its
    rows go to a CSV file beside it, under the same columns. Cells already typed into that file are kept.
    """
    if table is None or table.delimiter is not None:
        return {path: manifest_content(path, table, {}, added, semicolon)}
    beside, own = path.with_suffix(".new-rows.csv"), _own_columns(table)
    typed = rows_by_place(table_at(beside))
    rows = [
        _spelt(cells, own, semicolon)
        for row in added
        for cells in typed.get(place_key(path.parent / row["file"]), {0: row}).values()
    ]
    columns = [*table.header, *_new_columns(table, rows)]
    return {beside: encode_table(columns, rows, path=beside, semicolon=semicolon)}


def _spelt(row: Fields, own: Mapping[str, str], semicolon: bool) -> Fields:
    """Return a row with the table's `own` names for our columns, and with its decimal mark."""
    mark = "," if semicolon else "."
    return {
        own.get(name, name): re.sub("[.,]", mark, cell) if name in ("weight", "pixel_size") else cell
        for name, cell in row.items()
    }


def _new_columns(table: Table, rows: Iterable[Fields]) -> list[str]:
    given = dict.fromkeys(name for row in rows for name, cell in row.items() if cell)
    return [name for name in given if name not in table.header]


def columns_of(rows: Iterable[Fields]) -> list[str]:
    """Return the columns of a new manifest with these rows."""
    return list(dict.fromkeys([*REQUIRED, *OPTIONAL, *(name for row in rows for name in row)]))


def _own_columns(table: Table) -> dict[str, str]:
    found = weight_column(table), pixel_size_column(table)[0], exclude_column(table)
    return {
        name: column
        for name, column in zip(("weight", "pixel_size", "exclude"), found, strict=True)
        if column
    }
