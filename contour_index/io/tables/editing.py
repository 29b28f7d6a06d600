"""Changing a few rows of a user's table while leaving every other byte as it is."""

import csv
import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from xml.sax.saxutils import escape

from contour_index.core.errors import InputError
from contour_index.io.decoding import decoding
from contour_index.io.files import read_bytes
from contour_index.io.limits import MAX_TABLE_BYTES
from contour_index.io.tables.package import part_name
from contour_index.io.tables.reading import Table, column_name
from contour_index.io.tables.writing import guarded, xml_text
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
    with decoding(table.path, "Excel"), zipfile.ZipFile(io.BytesIO(data)) as source:
        with zipfile.ZipFile(copy := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as target:
            for name in source.namelist():
                content = source.read(name)
                is_sheet = part_name(name) == part_name(table.sheet_part)
                target.writestr(name, _with_rows(content.decode(), table, added) if is_sheet else content)
        return copy.getvalue()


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


def _with_rows(sheet: str, table: Table, added: Sequence[Row]) -> str:
    """Append rows to a sheet's XML. Saving with openpyxl would lose charts and the values of formulas."""
    from openpyxl.utils import get_column_letter

    (prefix,), last = re.findall(r"</(\w+:|)sheetData>", sheet), table.lines[-1]

    def cell(place: str, name: str, text: str) -> str:
        if name != "file" and re.fullmatch(r"(0|[1-9]\d*)(\.\d*[1-9])?", text):
            return f'<{prefix}c r="{place}"><{prefix}v>{text}</{prefix}v></{prefix}c>'
        inline = (
            f'<{prefix}is><{prefix}t xml:space="preserve">{escape(xml_text(text))}</{prefix}t></{prefix}is>'
        )
        return f'<{prefix}c r="{place}" t="inlineStr">{inline}</{prefix}c>'

    rows = ""
    for line, row in enumerate(added, last + 1):
        columns = ((get_column_letter(k), name) for k, name in enumerate(table.header, 1) if row.get(name))
        cells = "".join(cell(f"{letter}{line}", name, row[name]) for letter, name in columns)
        rows += f'<{prefix}row r="{line}">{cells}</{prefix}row>'
    # Rows that are formatted but empty may stand where the new ones go.
    end = sheet.index(f"</{prefix}sheetData>")
    starts = [(int(m[1]), m.start()) for m in re.finditer(rf'<{prefix}row\s[^>]*?\br="(\d+)"', sheet)]
    first, after = (next((at for line, at in starts if line > k), end) for k in (last, last + len(added)))
    return re.sub(rf"<{prefix}dimension [^>]*/>", "", sheet[:first]) + rows + sheet[after:]
