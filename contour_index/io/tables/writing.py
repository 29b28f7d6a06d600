"""Tables that open properly in Excel, as CSV or .xlsx."""

import codecs
import csv
import io
import math
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from itertools import chain
from numbers import Integral, Real
from pathlib import Path

import numpy as np

from contour_index.core.errors import OutputError

Cell = bool | int | float | str | None

_SIGNIFICANT_DIGITS = 6
# Text that a spreadsheet would run as a formula, with or without apostrophes already in front of it.
_FORMULA_START = re.compile(r"['\s]*[=+\-@＝＋－＠]")
# Terminal control codes, characters that XML cannot hold, and code points that are not text.
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_EXCEL_ROWS = 1_048_576
_EXCEL_DIGITS = 15
_FIXED_TIME = datetime(2000, 1, 1)


def encode_table(
    columns: Sequence[str],
    rows: Iterable[Mapping[str, object]],
    *,
    path: Path | None,
    semicolon: bool = False,
) -> bytes:
    """Return the content of a CSV or .xlsx file. The same rows always give the same bytes.

    Parameters
    ----------
    rows
        Each row's values by column name. A missing key, None or NaN gives a blank cell.
    path
        A name that ends in .xlsx gives a workbook, and any other name gives CSV with a byte-order mark.
        None gives CSV for stdout, without that mark.
    semicolon
        Whether to use semicolons and decimal commas, for Excel in most of Europe.
    """
    if path is not None and Path(path).suffix.lower() == ".xlsx":
        return encode_workbook(path, {"Sheet": (columns, rows)})
    cells = ([_cell(row.get(column)) for column in columns] for row in rows)
    header: list[Cell] = [_cell(column) for column in columns]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";" if semicolon else ",", lineterminator="\r\n" if path else "\n")
    for row in chain([header], cells):
        writer.writerow([_csv_text(cell, "," if semicolon else ".") for cell in row])
    return (codecs.BOM_UTF8 if path else b"") + text.getvalue().encode()


def guarded(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA_START.match(text) else text


def xml_text(text: str) -> str:
    """Escape text for a workbook, which would read ``_x1000_`` as one character (ECMA-376, ST_Xstring)."""
    return re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", str(_cell(text)))


def unguarded(text: str) -> str:
    """Remove the apostrophe that `guarded` puts before text that looks like a formula."""
    return text[1:] if text.startswith("'") and _FORMULA_START.match(text) else text


def _cell(value: object) -> Cell:
    if value is None:
        return None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        number = float(value)
        if not math.isfinite(number):
            return None
        is_large = abs(number) >= 10**_SIGNIFICANT_DIGITS
        # Adding 0.0 turns −0 into 0.
        return float(round(number)) if is_large else float(f"{number:.{_SIGNIFICANT_DIGITS}g}") + 0.0
    return _UNWRITABLE.sub(lambda match: ascii(match[0])[1:-1], str(value))


def _csv_text(cell: Cell, decimal_mark: str) -> str:
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if isinstance(cell, float):
        return np.format_float_positional(cell, trim="-").replace(".", decimal_mark)
    if isinstance(cell, str):
        return guarded(cell)
    return "" if cell is None else str(cell)


def encode_workbook(
    path: Path, tables: Mapping[str, tuple[Sequence[str], Iterable[Mapping[str, object]]]]
) -> bytes:
    """Return the content of an .xlsx file.

    Parameters
    ----------
    path
        The file's name, which is used only in error messages.
    tables
        The columns and rows of each sheet, by its title. They are as in `encode_table`.
    """
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter
    from openpyxl.writer.excel import ExcelWriter

    book = Workbook()
    book.remove(book.active)
    for title, (columns, records) in tables.items():
        rows = [
            [_cell(name) for name in columns],
            *([_cell(row.get(name)) for name in columns] for row in records),
        ]
        if len(rows) > _EXCEL_ROWS:
            raise OutputError(
                f"{path} would have {len(rows):,} rows, more than Excel holds. Write a .csv file."
            )
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for column, values in enumerate(zip(*rows, strict=True), 1):
            longest = max(len(_csv_text(value, ".")) for value in values)
            sheet.column_dimensions[get_column_letter(column)].width = min(max(longest + 2, 8), 60)
            for row, value in enumerate(values, 1):
                # Excel would round a long seed.
                if isinstance(value, int) and abs(value) >= 10**_EXCEL_DIGITS:
                    value = str(value)
                cell = sheet.cell(row, column, xml_text(value) or None if isinstance(value, str) else value)
                if isinstance(cell.value, str):
                    cell.data_type = "s"
                    cell.quotePrefix = bool(_FORMULA_START.match(cell.value))
            sheet.cell(1, column).font = Font(bold=True)
    book.properties.creator = "contour-index"
    book.properties.created = book.properties.modified = _FIXED_TIME
    draft = io.BytesIO()
    try:
        # Workbook.save would stamp the present time.
        with zipfile.ZipFile(draft, "w") as archive:
            ExcelWriter(book, archive).write_data()
    except OSError as error:
        raise OutputError(
            f"{path} cannot be prepared in the temporary folder: {error.strerror}. Free some space there."
        ) from error
    return _without_times(draft)


def _without_times(draft: io.BytesIO) -> bytes:
    final = io.BytesIO()
    with zipfile.ZipFile(draft) as source, zipfile.ZipFile(final, "w") as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
    return final.getvalue()
