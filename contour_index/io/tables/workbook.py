"""Reading the sheets of an .xlsx file as a spreadsheet displays them.

openpyxl's streaming reader shows neither merged cells nor which formulas lack a value, and refuses a whole
workbook over a font or a fill that it does not expect. So the sheets' XML is read here.
"""

import re
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from openpyxl.utils.cell import column_index_from_string, range_boundaries

from contour_index.io.decoding import decoding
from contour_index.io.files import open_input
from contour_index.io.limits import MAX_TABLE_COLUMNS, MAX_TABLE_ROWS, check_limit
from contour_index.io.tables.cells import UNCALCULATED, CellReader
from contour_index.io.tables.package import Package, parsed
from contour_index.io.tables.rows import CHUNK_BYTES, HEADER_ROWS, Rows, check_rows

# The cells that are not blank, by line and then by column, both from 1.
_Grid = dict[int, dict[int, str]]
_VALUE = re.compile(rb"<[vt]>[^<]")
# How the XML tags of a value, a text and a formula end.
_CONTENT_ENDS = (b"v>", b"t>", b"f>", b"f ")
_ROW_START = re.compile(rb"<(\w{1,40}:)?row[ >/]")


def sheet_rows(path: Path, max_rows: int) -> list[tuple[str, str, Rows]]:
    """Return the title, part name and non-empty rows of each visible sheet. Too many rows are an error."""
    with open_input(path) as stream, decoding(path, "Excel"), zipfile.ZipFile(stream) as archive:
        package = Package(path, archive)
        (book,) = package.links("", "officeDocument").values()
        reader, sheets = CellReader.of(package, book), []
        for title, part in _visible_sheets(package, book):
            filled = _filled_rows(path, package, part, max_rows)
            most_rows = HEADER_ROWS + 1 + (max_rows if filled <= max_rows else 0)
            grid = _grid(path, package, part, reader, most_rows)
            sheets.append((title, part, _rows(path, grid, filled, max_rows)))
        return sheets


def _visible_sheets(package: Package, book: str) -> list[tuple[str, str]]:
    """Return the title and part name of each visible sheet, except sheets that hold only a chart."""
    parts = package.links(book, "worksheet")
    return [
        (sheet.get("name", ""), parts[link])
        for sheet in package.elements(book, "sheet")
        for name, link in sheet.items()
        if name.endswith("}id") and link in parts and sheet.get("state", "visible") == "visible"
    ]


def _filled_rows(path: Path, package: Package, part: str, max_rows: int) -> int:
    """Return a lower bound on the number of rows with a value, not counting the first.

    The bytes are searched, which is far faster than parsing them.
    """
    rows, filled, prefix, unended = 0, -1, None, b""
    with package.open(part) as stream:
        for chunk in _whole_tags(stream):
            if prefix is None:
                root = re.search(rb"<(\w{1,40}:|)worksheet", chunk)
                prefix = root[1] if root else b""
            if prefix:
                chunk = chunk.replace(b"<" + prefix, b"<").replace(b"</" + prefix, b"</")
            rows += chunk.count(b"<row")
            last = re.match(rb'<row r="(\d{1,18})"', chunk[chunk.rfind(b"<row") :])
            check_rows(path, max(rows, int(last[1]) if last else 0) - 1, MAX_TABLE_ROWS)
            if max_rows < MAX_TABLE_ROWS and any(end in unended + chunk for end in _CONTENT_ENDS):
                *whole, unended = (unended + chunk).split(b"</row>")
                filled += sum(1 for row in whole if _VALUE.search(row))
                unended = unended[-CHUNK_BYTES:]
                if filled > max_rows:
                    break
    return filled


def _whole_tags(stream: IO[bytes]) -> Iterator[bytes]:
    """Yield the XML in chunks that never split a tag."""
    rest = b""
    while chunk := stream.read(CHUNK_BYTES):
        head, bracket, tail = chunk.rpartition(b"<")
        yield rest + head
        rest = bracket + tail
    yield rest


def _without_empty_rows(package: Package, part: str) -> Iterator[bytes]:
    """Yield a sheet's XML without long runs of empty formatted rows. Excel leaves up to a million."""
    with package.open(part) as stream:
        while chunk := stream.read(CHUNK_BYTES // 16):
            start = None if any(end in chunk for end in _CONTENT_ENDS) else _ROW_START.search(chunk)
            if start and (count := chunk.count(start[0]) - 1):
                stand_in = b'<%brow passed="%d"/>' % (start[1] or b"", count)
                chunk = chunk[: start.start()] + stand_in + chunk[chunk.rfind(start[0]) :]
            yield chunk


def _grid(path: Path, package: Package, part: str, reader: CellReader, most_rows: int) -> _Grid:
    grid: _Grid = {}
    merges, arrays, line, filled = [], [], 0, 0
    for element in parsed(_without_empty_rows(package, part), "row", "mergeCell"):
        if element.tag == "mergeCell":
            merges.append(element.attrib["ref"])
            continue
        # A row or a cell with no stated position follows the one before it.
        line, column = int(float(element.get("r") or line + int(element.get("passed", 1)))), 0
        check_rows(path, line - 1, MAX_TABLE_ROWS)
        for cell in element.findall("c"):
            place = cell.get("r")
            column = column_index_from_string(place.rstrip("0123456789")) if place else column + 1
            if column <= MAX_TABLE_COLUMNS + 1 and (text := reader.text(cell)):
                grid.setdefault(line, {})[column] = text
                if text is UNCALCULATED:
                    arrays += [each.attrib["ref"] for each in cell.findall("f[@t='array'][@ref]")]
        filled += bool("".join(grid.get(line, {}).values()).strip())
        if filled >= most_rows:
            break
    _spread(path, grid, merges, arrays)
    return grid


def _spread(path: Path, grid: _Grid, merges: list[str], arrays: list[str]) -> None:
    """Copy the top left value of each merged block or array formula to the rows that it spans.

    A merged cell fills only its first column, since a heading across the table would otherwise fill every
    column. A row with no value of its own stays empty, because it is only the lower part of a tall row. An
    array formula fills its whole block.
    """
    lines, covered = sorted(grid), 0
    inherited: list[tuple[int, int, str]] = []
    for block, is_merged in (dict.fromkeys(arrays, False) | dict.fromkeys(merges, True)).items():
        left, top, right, bottom = range_boundaries(block)
        left, top = left or 1, top or 1
        value = grid.get(top, {}).get(left, "") if is_merged else UNCALCULATED
        columns = range(left, min(right or MAX_TABLE_COLUMNS, MAX_TABLE_COLUMNS) + 1)
        spanned = lines[bisect_left(lines, top) : bisect_right(lines, bottom or MAX_TABLE_ROWS)]
        covered += len(spanned) * max(len(columns), 1)
        check_limit(path, covered, MAX_TABLE_ROWS, "merged cells or more", "Save the sheet as CSV.")
        for line in spanned:
            for column in columns:
                if not is_merged:
                    grid[line][column] = value
                elif (line, column) != (top, left):
                    # LibreOffice keeps the values of the cells that a merge hides.
                    grid[line].pop(column, None)
            inherited.append((line, left, value))
    for line, column, value in inherited:
        if grid[line] and value:
            grid[line][column] = value


def _rows(path: Path, grid: _Grid, filled: int, max_rows: int) -> Rows:
    for line in sorted(grid):
        if cells := grid.pop(line):
            yield line, [cells.get(column, "") for column in range(1, max(cells) + 1)]
    check_rows(path, filled, max_rows)
