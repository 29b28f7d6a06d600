"""Several tables as the sheets of one workbook."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path

from contour_index.core.errors import OutputError
from contour_index.io.tables.writing import _FIXED_TIME, _FORMULA_START, _cell, _without_times
from contour_index.report.study.tables import Tabulated

_EXCEL_DIGITS = 15
_NARROWEST, _WIDEST = 8, 60


def encode_workbook(path: Path, tables: Mapping[str, Tabulated]) -> bytes:
    """A sheet for each table, with the values of its CSV file. The same tables always give the same bytes."""
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter
    from openpyxl.writer.excel import ExcelWriter

    book = Workbook()
    book.remove(book.active)
    for title, (columns, rows) in tables.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for column, name in enumerate(columns, 1):
            values = [_cell(name), *(_cell(row.get(name)) for row in rows)]
            longest = max(len(str(value or "")) for value in values)
            sheet.column_dimensions[get_column_letter(column)].width = min(
                max(longest + 2, _NARROWEST), _WIDEST
            )
            for line, value in enumerate(values, 1):
                # Excel would round a long seed.
                is_long = isinstance(value, int) and abs(value) >= 10**_EXCEL_DIGITS
                cell = sheet.cell(line, column, str(value) if is_long else None if value == "" else value)
                if isinstance(cell.value, str):
                    cell.data_type, cell.quotePrefix = "s", bool(_FORMULA_START.match(cell.value))
            sheet.cell(1, column).font = Font(bold=True)
    book.properties.creator = "contour-index"
    book.properties.created = book.properties.modified = _FIXED_TIME
    draft = io.BytesIO()
    try:
        with zipfile.ZipFile(draft, "w") as archive:
            ExcelWriter(book, archive).write_data()
    except OSError as error:
        raise OutputError(
            f"{path} cannot be prepared in the temporary folder: {error.strerror}. Free some space there."
        ) from error
    return _without_times(draft)
