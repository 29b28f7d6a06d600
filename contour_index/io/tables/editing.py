"""Changing a few rows of a user's CSV file while leaving its other rows as they are."""

import csv
import io
from collections.abc import Mapping, Sequence

from contour_index.core.errors import InputError
from contour_index.io.files import read_bytes
from contour_index.io.limits import MAX_TABLE_BYTES
from contour_index.io.tables.reading import Table
from contour_index.io.tables.writing import guarded
from contour_index.io.text import encoding_of

Row = Mapping[str, str]


def edited(
    table: Table, changes: Mapping[int, Row | None], added: Sequence[Row], columns: Sequence[str] = ()
) -> bytes:
    """Return the content of a CSV file with rows changed, removed or added. Nothing is written.

    Parameters
    ----------
    changes
        For a line number from `Table.lines`, the new text by column name, or None to remove the row.
    added
        Rows to append, as text by column name. Here and in `changes`, columns that the table lacks are
        ignored.
    columns
        Columns to add after the others.

    Returns
    -------
    bytes
        The new content, with the file's own delimiter, line ends and encoding. It becomes UTF-8 only if its
        encoding lacks a letter of the new text.

    Raises
    ------
    InputError
        The table is a workbook.
    """
    if (delimiter := table.delimiter) is None:
        raise InputError(f"{table.path} is a workbook, whose rows cannot be updated. Save it as CSV.")
    data = read_bytes(table.path, MAX_TABLE_BYTES)
    encoding = encoding_of(data)
    # Bytes that are no letter in this encoding pass through unchanged.
    text = data.decode(encoding, "surrogateescape").rstrip("\x1a")
    ending = "\r\n" if "\r\n" in text else "\n"
    lines = io.StringIO(text, newline="").readlines()
    header = [*table.header, *columns]
    if columns:
        changes = {**changes, table.header_line: {name: name for name in columns}}

    def written(cells: list[str], change: Row) -> str:
        cells += [""] * (len(header) - len(cells))
        for k, name in enumerate(header):
            if name in change:
                cells[k] = guarded(change[name])
        csv.writer(line := io.StringIO(), delimiter=delimiter, lineterminator=ending).writerow(cells)
        return line.getvalue()

    for line, change in sorted(changes.items(), reverse=True):
        reader = csv.reader(lines[line - 1 :], delimiter=delimiter, skipinitialspace=True)
        cells = next(reader)
        lines[line - 1 : line - 1 + reader.line_num] = [] if change is None else [written(cells, change)]
    while lines and not lines[-1].strip(f"{delimiter} \r\n"):
        lines.pop()
    text = "".join(lines).rstrip("\r\n") + ending + "".join(written([], row) for row in added)
    try:
        return text.encode(encoding, "surrogateescape")
    except UnicodeEncodeError:
        return text.encode("utf-8-sig", "surrogateescape")
