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
    mark = "," if (table.delimiter == ";" if table else semicolon) else "."
    own = _own_columns(table) if table else {}

    def spelt(row: Fields) -> Fields:
        return {
            own.get(name, name): re.sub("[.,]", mark, cell) if name in ("weight", "pixel_size") else cell
            for name, cell in row.items()
        }

    changes, added = {line: row and spelt(row) for line, row in changes.items()}, list(map(spelt, added))
    if table is None:
        return encode_table(columns_of(added), added, path=path, semicolon=semicolon)
    given = (name for row in (*added, *filter(None, changes.values())) for name, cell in row.items() if cell)
    return edited(table, changes, added, [name for name in dict.fromkeys(given) if name not in table.header])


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
