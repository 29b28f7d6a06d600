"""The rows of a manifest that the program adds to or keeps up to date, as text."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from contour_index.io.paths import place_key, relative_to
from contour_index.io.tables.editing import edited
from contour_index.io.tables.reading import Table, read_table
from contour_index.io.tables.writing import encode_table, unguarded
from contour_index.study.design.cells import folded, pixel_size_column, weight_column
from contour_index.study.design.manifest import MAX_ROWS, OPTIONAL, REQUIRED, exclude_column, paths_in
from contour_index.study.design.patterns import Fields

# The cells of each picture's rows, by its `place_key` and then by line number.
Rows = dict[str, dict[int, Fields]]
_AMOUNT = re.compile(r"\d+(?:[.,]\d+)?")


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
