"""The rows of a CSV file or a workbook as text, each with its line number."""

import csv
import io
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from contour_index.core.errors import InputError
from contour_index.io.files import decoding, open_input, read_head
from contour_index.io.limits import MAX_TABLE_BYTES, MAX_TABLE_COLUMNS, MAX_TABLE_ROWS, check_limit

Rows = Iterator[tuple[int, list[str]]]


class Exact(str):
    """The text of a workbook's numeric cell, whose point is a decimal point in any country."""

    __slots__ = ()


def is_workbook(path: Path) -> bool:
    """Whether a file is an Office document in a zip, as .xlsx is."""
    head = read_head(path)
    parts = (b"[Content_Types].xml", b"_rels/", b"docProps/", b"xl/")
    return head.startswith(b"PK\x03\x04") and head[30:].startswith(parts)


def text_rows(path: Path, text: str, delimiter: str) -> Rows:
    """Split delimited text. A row's number is that of its first line."""
    stream = io.StringIO(text, newline="")
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    line, start = 1, 0
    try:
        for cells in reader:
            # An unclosed quote swallows the rows after it, so a row of several lines must be well formed.
            if reader.line_num > line:
                source = io.StringIO(text[start : stream.tell()], newline="")
                list(csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True))
            yield line, cells
            line, start = reader.line_num + 1, stream.tell()
    except csv.Error:
        raise InputError(
            f"{path}, line {line}: a quotation mark is never closed, or a cell is far too long. Mend it."
        ) from None


def sheet_rows(path: Path) -> list[tuple[str, Rows]]:
    """Each visible sheet of a workbook with its rows."""
    import openpyxl

    with open_input(path) as stream, decoding(path, "Excel"):
        with zipfile.ZipFile(stream) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
        check_limit(path, unpacked, MAX_TABLE_BYTES, "bytes unpacked", "Save the sheet as CSV.")
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        return [(sheet.title, iter(_cells(path, sheet))) for sheet in visible]


def _cells(path: Path, sheet: Any) -> list[tuple[int, list[str]]]:
    # Some writers state a wrong extent, at which openpyxl would stop.
    sheet.reset_dimensions()
    rows = []
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        check_limit(path, line, MAX_TABLE_ROWS, "rows or more", "Split it.")
        cells = [_cell_text(value) for value in values[: MAX_TABLE_COLUMNS + 1]]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((line, cells))
    return rows


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return Exact(repr(value).removesuffix(".0"))
    return "" if value is None else str(value)
