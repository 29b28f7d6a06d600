"""Changing a few rows of a user's table while leaving every other byte as it is."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

from contour_index.core.errors import InputError
from contour_index.io.files import read_bytes
from contour_index.io.limits import MAX_TABLE_BYTES
from contour_index.io.tables.appending import with_rows
from contour_index.io.tables.reading import Table, column_name
from contour_index.io.tables.writing import guarded
from contour_index.io.text import LEGACY_ENCODING, text_encoding

Row = Mapping[str, str]


def edited(
    table: Table, changes: Mapping[int, Row | None], added: Sequence[Row], columns: Sequence[str] = ()
) -> bytes:
    """Return the content of a table's file with rows changed, removed or added. Nothing is written.

    Parameters
    ----------
    changes
        For a line number from `Table.lines`, the new text by column name, or None to remove the row.
    added
        Rows to append, as text by column name. Here and in `changes`, columns that the table lacks are
        ignored.
    columns
        Columns to add to a CSV file, after its others. A workbook gets none.

    Returns
    -------
    bytes
        The new content, in the file's own format.

    Raises
    ------
    InputError
        `changes` were given for a workbook, to which rows can only be added.
    """
    data = read_bytes(table.path, MAX_TABLE_BYTES)
    if table.delimiter is not None:
        return _edited_text(table, table.delimiter, data, changes, added, columns)
    if changes:
        raise InputError(f"{table.path} is a workbook, whose rows cannot be updated. Save it as CSV.")
    return with_rows(table, data, added)


def _edited_text(
    table: Table,
    delimiter: str,
    data: bytes,
    changes: Mapping[int, Row | None],
    added: Sequence[Row],
    columns: Sequence[str],
) -> bytes:
    # Bytes that are not valid UTF-8 pass through unchanged.
    encoding = text_encoding(data)
    text = data.decode(encoding, "surrogateescape").rstrip("\x1a")
    is_legacy, ending = bool(re.search("[\udc80-\udcff]", text)), "\r\n" if "\r\n" in text else "\n"
    lines = io.StringIO(text, newline="").readlines()

    header = [*table.header, *columns]
    if columns:
        rows = (next(csv.reader([line], delimiter=delimiter), []) for line in lines)
        first = next(k for k, row in enumerate(rows, 1) if {*table.columns} <= {*map(column_name, row)})
        changes = {**changes, first: {name: name for name in columns}}

    def written(cells: list[str], change: Row) -> str:
        cells += [""] * (len(header) - len(cells))
        for k, name in enumerate(header):
            if name in change:
                cells[k] = guarded(change[name])
                with suppress(UnicodeEncodeError):
                    cells[k] = (
                        cells[k]
                        .encode(LEGACY_ENCODING if is_legacy else "ascii")
                        .decode("ascii", "surrogateescape")
                    )
        csv.writer(line := io.StringIO(), delimiter=delimiter, lineterminator=ending).writerow(cells)
        return line.getvalue()

    for line, change in sorted(changes.items(), reverse=True):
        reader = csv.reader(lines[line - 1 :], delimiter=delimiter, skipinitialspace=True)
        cells = next(reader)
        lines[line - 1 : line - 1 + reader.line_num] = [] if change is None else [written(cells, change)]
    while lines and not lines[-1].strip(f"{delimiter} \r\n"):
        lines.pop()
    text = "".join(lines).rstrip("\r\n") + ending + "".join(written([], row) for row in added)
    return text.encode(encoding, "surrogateescape")
