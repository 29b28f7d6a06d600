"""Reading the sheets of an .xlsx file as a spreadsheet displays them.

openpyxl reads the file. It is imported on first use, because it loads slower than most CSV files are read.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from contour_index.core.errors import InputError
from contour_index.core.text import quoted
from contour_index.io.decoding import decoding
from contour_index.io.files import open_input, read_head
from contour_index.io.limits import MAX_TABLE_BYTES, MAX_WORKBOOK_ITEMS, check_limit
from contour_index.io.text import decoded, encoding_of

# Each row's line, counted from 1, and its cells.
Rows = Iterator[tuple[int, list[str]]]
# The cells that are not blank, by line and then by column, both from 1.
_Grid = dict[int, dict[int, str]]

_OTHER_FORMATS = {
    "mimetype": "an OpenDocument file",
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "Index/Document.iwa": "an Apple Numbers file",
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint file",
}
# Strict Open XML is the usual format under other names, which openpyxl does not know.
_STRICT_NAMES = {
    b"purl.oclc.org/ooxml/spreadsheetml/": b"schemas.openxmlformats.org/spreadsheetml/2006/",
    b"purl.oclc.org/ooxml/officeDocument/": b"schemas.openxmlformats.org/officeDocument/2006/",
}
# openpyxl makes an object for every cell of such a block, however few bytes state it.
_BLOCK = re.compile(rb"""<(?:\w+:)?(?:mergeCell|hyperlink|comment|f)\s(?:[^<]*?\s)?ref\s*=\s*["']([^"'<]+)""")
_DECLARATION = re.compile(r"^<\?xml[^>]*>")
_FORMULA = re.compile(rb"[<:]f[\s/>]")
# The signs that a program left its formulas for Excel to calculate. Some store 0 or "" for every result.
_AWAITS_CALCULATION = (b'fullCalcOnLoad="1"', b'fullCalcOnLoad="true"', b"</f></c>")
# The built-in date formats of East Asia and Thailand, which openpyxl takes for plain numbers.
_ASIAN_DATES = {*range(27, 37), *range(50, 59), *range(71, 82)}
# Text in quotes or after a backslash, a colour or a condition, padding, and the digits themselves.
_FORMAT_PARTS = re.compile(
    r'"(?P<text>[^"]*)"|\\(?P<letter>.)|\[[^\]]*\]|[_*].|(?P<digits>[0#?][0#?,]*(\.[0#?]*)?)|(?P<other>.)'
)
_LAST_ROW, _LAST_COLUMN = 1_048_576, 16_384


class Number(str):
    """A numeric cell. Its text is what the sheet displays, such as ``007``, and `value` is not rounded."""

    value: float


class Valueless(str):
    """A cell that is not blank but has no value. Its text gives the cause and the remedy."""


_UNCALCULATED = Valueless(
    "is a formula with no stored value. Open the file in Excel or LibreOffice, recalculate it and save it."
)


def is_workbook(path: Path) -> bool:
    """Return whether a file is a zipped office document, such as .xlsx."""
    if not read_head(path).startswith(b"PK\x03\x04"):
        return False
    try:
        with open_input(path) as stream, decoding(path, "zip"), zipfile.ZipFile(stream) as archive:
            return not {"[Content_Types].xml", *_OTHER_FORMATS}.isdisjoint(archive.namelist())
    except InputError:
        return path.suffix.lower() == ".xlsx"


def sheet_rows(path: Path) -> dict[str, Rows]:
    """Return the rows that are not empty of each visible sheet, by its title."""
    from openpyxl import load_workbook

    with decoding(path, "Excel"):
        parts = _checked_parts(path)
        has_formulas = any(map(_FORMULA.search, parts.values()))
        awaits_calculation = any(sign in part for part in parts.values() for sign in _AWAITS_CALCULATION)
        with zipfile.ZipFile(plain := io.BytesIO(), "w") as archive:
            for name, part in parts.items():
                archive.writestr(name, part)
        try:
            # openpyxl gives either the formulas or their stored values, and a missing value as a blank.
            sheets = load_workbook(plain, keep_links=False).worksheets if has_formulas else []
            formulas = {sheet.title: _formula_places(sheet) for sheet in sheets}
            del sheets
            book = load_workbook(plain, keep_links=False, data_only=True)
        except (TypeError, ValueError, LookupError, AttributeError) as error:
            raise InputError(
                f"{path} is damaged, or has a style, a chart or another part that cannot be read. "
                "Open it in Excel and save it again, or save the sheet as CSV."
            ) from error
        return {
            sheet.title: _rows(_grid(sheet, formulas.get(sheet.title, set()), awaits_calculation))
            for sheet in book.worksheets
            if sheet.sheet_state == "visible"
        }


def _checked_parts(path: Path) -> dict[str, bytes]:
    """Unpack a workbook, and refuse one that would take too much time or memory to load."""
    remedy = "Save the sheet as CSV."
    with open_input(path) as stream, zipfile.ZipFile(stream) as archive:
        for name, kind in _OTHER_FORMATS.items():
            if name in archive.namelist():
                raise InputError(f"{path} is {kind}, which is not read. Save the table as .xlsx or CSV.")
        unpacked = sum(entry.file_size for entry in archive.infolist())
        check_limit(path, unpacked, MAX_TABLE_BYTES, "bytes unpacked", remedy)
        # Without a size, `read` would unpack all of a part that is larger than it states.
        parts = {
            entry.filename.replace("\\", "/"): archive.open(entry).read(entry.file_size + 1)
            for entry in archive.infolist()
        }
    items, what = 0, "cells, values and styles, or more"
    for name, part in parts.items():
        # Pasted photographs hold no cells.
        if "/media/" in name:
            continue
        # Every part becomes UTF-8, so that the searches of its bytes miss nothing.
        if encoding_of(part).startswith("utf-16"):
            part = _DECLARATION.sub("", decoded(part), count=1).encode()
        if b"<!DOCTYPE" in part:
            raise ValueError("entities can unpack without bound")
        items += part.count(b"<") - part.count(b"</")
        check_limit(path, items, MAX_WORKBOOK_ITEMS, what, remedy)
        items += sum(_cells_in(block.decode()) for block in _BLOCK.findall(part))
        check_limit(path, items, MAX_WORKBOOK_ITEMS, what, remedy)
        for strict, usual in _STRICT_NAMES.items():
            part = part.replace(strict, usual)
        parts[name] = part
    return parts


def _cells_in(block: str) -> int:
    """Return the number of cells in a block such as ``A2:C9``, or in whole columns such as ``A:C``."""
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(block)
    return abs(((right or _LAST_COLUMN) - (left or 1) + 1) * ((bottom or _LAST_ROW) - (top or 1) + 1))


def _stored_cells(sheet: Any) -> dict[tuple[int, int], Any]:
    """Return a sheet's cells by line and column. `iter_rows` would make every cell up to the farthest one."""
    return sheet._cells


def _formula_places(sheet: Any) -> set[tuple[int, int]]:
    """Return the line and column of each cell that a formula fills. An array formula fills a whole block."""
    from openpyxl.worksheet.cell_range import CellRange

    places: set[tuple[int, int]] = set()
    for place, cell in _stored_cells(sheet).items():
        if cell.data_type == "f":
            places.update(CellRange(cell.value.ref).cells if hasattr(cell.value, "ref") else [place])
    return places


def _grid(sheet: Any, formulas: set[tuple[int, int]], awaits_calculation: bool) -> _Grid:
    texts = {place: _text(cell) for place, cell in _stored_cells(sheet).items()}
    for place in formulas:
        cell = sheet.cell(*place)
        # Only a formula that gives text can have an empty result.
        is_missing = cell.value is None and cell.data_type != "str"
        if is_missing or (awaits_calculation and not cell.value):
            texts[place] = _UNCALCULATED
    grid: _Grid = {}
    for (line, column), text in texts.items():
        if text.strip():
            grid.setdefault(line, {})[column] = text
    # A merged cell fills only its first column, since a heading across the table would otherwise fill every
    # column. A row with no value of its own stays empty, because it is only the lower part of a tall row.
    for block in sheet.merged_cells.ranges:
        for line, column in block.left:
            if line in grid:
                grid[line][column] = texts[block.min_row, column]
    return grid


def _rows(grid: _Grid) -> Rows:
    for line, cells in sorted(grid.items()):
        yield line, [cells.get(column, "") for column in range(1, max(cells) + 1)]


def _text(cell: Any) -> str:
    """Return a cell as text. Excel turns a typed ``1.5`` or ``3-4`` into a date, which is no `Number`."""
    from openpyxl.utils.datetime import from_excel

    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e" and value != "#N/A":
        return Valueless(f"shows the error {quoted(value)}. Fix its formula, or type the value.")
    if cell.data_type != "n":
        # A workbook stores an underscore and a carriage return under these codes.
        return str(value).replace("_x000D_", "\r").replace("_x005F_", "_")
    if cell.has_style and cell._style.numFmtId in _ASIAN_DATES:
        return str(from_excel(value, cell.parent.parent.epoch))
    number = Number(_displayed(value, cell.number_format))
    number.value = float(value)
    return number


def _displayed(number: float, code: str) -> str:
    """Format a number with the Excel format `code`, since a number such as ``2.10`` can be a heart's name.

    Only plain digits with text around them are supported. Any other code is treated as General.
    """
    parts = [] if code == "General" else list(_FORMAT_PARTS.finditer(code.partition(";")[0]))
    others = "".join(part["other"] or "" for part in parts)
    if sum(bool(part["digits"]) for part in parts) != 1 or re.search(r"[eE/@]", others) or number < 0:
        return str(number) if isinstance(number, int) else f"{number:.15g}"
    value = number * 100 ** others.count("%")
    return "".join(
        _digits(value, part["digits"])
        if part["digits"]
        else part["text"] or part["letter"] or part["other"] or ""
        for part in parts
    )


def _digits(value: float, code: str) -> str:
    before, _, after = code.partition(".")
    whole, _, decimals = f"{value:{',' if ',' in before else ''}.{len(after)}f}".partition(".")
    decimals = decimals.rstrip("0").ljust(after.count("0"), "0")
    return whole.zfill(before.count("0")) + (f".{decimals}" if decimals else "")
