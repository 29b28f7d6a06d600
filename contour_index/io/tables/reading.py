"""The reader for all tables: .xlsx, and CSV as spreadsheets and people write it."""

import csv
import io
import re
import unicodedata
from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

import numpy as np

from contour_index.core.arrays import Bools, Floats
from contour_index.core.errors import InputError
from contour_index.core.text import listed, quoted
from contour_index.core.warnings import Code, CodedWarning, note
from contour_index.io.decoding import decoding
from contour_index.io.files import read_bytes
from contour_index.io.limits import (
    MAX_TABLE_BYTES,
    MAX_TABLE_CELLS,
    MAX_TABLE_COLUMNS,
    MAX_TABLE_ROWS,
    check_limit,
)
from contour_index.io.tables.workbook import Number, Rows, Valueless, is_workbook, sheet_rows
from contour_index.io.tables.writing import unguarded
from contour_index.io.text import LEGACY_ENCODING, encoding_of

_DELIMITERS = (",", ";", "\t", "|", " ")
# The header must be within this many rows of the top.
_HEADER_ROWS = 100
_LINE_CHARACTERS = _HEADER_CHARACTERS = 1 << 20
_EVIDENCE_ROWS = 1000
_FEWER_COLUMNS = "Keep only the columns that are needed."
_BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—"}
_TRUTH = {
    **dict.fromkeys(("true", "t", "yes", "y", "inside", "in"), True),
    **dict.fromkeys(("false", "f", "no", "n", "outside", "out"), False),
    # Excel writes its booleans in the language of the computer.
    **dict.fromkeys(
        ("wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "ja", "oui", "sí", "si"), True
    ),
    **dict.fromkeys(("falsch", "faux", "falso", "onwaar", "nein", "nee", "non"), False),
}
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# Instruments and web sites export XML and HTML with the suffix .xls.
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table|workbook)\b", re.IGNORECASE)

_SIGN = r"[+-]?"
_EXPONENT = r"([eE][+-]?\d+)?"
# 1,234 is 1234 in London and 1.234 in Berlin.
_EITHER_WAY = re.compile(rf"{_SIGN}[1-9]\d{{0,2}}([.,])\d{{3}}", re.ASCII)
_WITH_DECIMAL = {
    mark: re.compile(
        rf"{_SIGN}((\d+|[1-9]\d{{0,2}}([{group} ']\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+){_EXPONENT}", re.ASCII
    )
    for mark, group in (".,", ",.")
}
_TYPOGRAPHY = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": "'"}
)
_DIGITS_ONLY = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


@dataclass(frozen=True, eq=False)
class Table:
    """A table's columns as text. The methods that convert a column name the line of any bad value.

    Attributes
    ----------
    cells
        The cells of each column, keyed by its name as `column_name` normalises it.
    lines
        For each row, its line in the file or its row in the sheet, counted from 1.
    delimiter
        The character between cells, or None for a workbook.
    valueless
        For each column that has a `Valueless` cell, the first such row. It is an error only if that column
        is used.
    header, header_line
        The normalised names of all columns in order, including unnamed ones, and the line that has them.
    """

    path: Path
    cells: dict[str, list[str]]
    lines: Sequence[int]
    delimiter: str | None
    warnings: tuple[CodedWarning, ...] = ()
    valueless: dict[str, int] = field(default_factory=dict)
    header: Sequence[str] = ()
    header_line: int = 1

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.cells)

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, row: int) -> str:
        """Return the start of a message about `row` (counted from 0), such as ``points.csv, line 12``."""
        return f"{self.path}, line {self.lines[row]}"

    def text(self, name: str) -> list[str]:
        """Return a column as a spreadsheet displays it, without surrounding spaces. A blank cell is ""."""
        if self.delimiter is None:
            return [cell.strip() for cell in self._column(name)]
        return [unguarded(cell.strip()) for cell in self._column(name)]

    def numbers(self, name: str, *, allow_blank: bool = False) -> Floats:
        """Return a column as (n,) finite numbers. With `allow_blank`, empty cells and ``NA`` become NaN."""
        cells = self._column(name)
        joined = "\n".join(cells)
        marks = {mark for mark in ".," if mark in joined}
        decimal_mark = self._decimal_mark(name) if marks else "."
        # float() accepts underscores and non-ASCII digits, which must not count as numbers in a table.
        is_plain = marks <= {decimal_mark} and joined.isascii() and "_" not in joined
        if is_plain and self.delimiter is not None:
            plain = joined.replace(",", ".").split("\n") if "," in marks else cells
            with suppress(ValueError):
                values = np.fromiter(map(float, plain), float, len(plain))
                if len(values) == len(cells) and np.isfinite(values).all():
                    return values
        return np.array(
            [self._number(name, row, decimal_mark, allow_blank) for row in range(len(cells))], float
        )

    def booleans(self, name: str) -> Bools:
        """Return a column of 1 and 0, yes and no, or true and false, in any case, as (n,) booleans."""
        cells = self._column(name)
        meanings = {cell: _truth(cell) for cell in set(cells)}
        if None in meanings.values():
            row = next(row for row, cell in enumerate(cells) if meanings[cell] is None)
            raise self._bad_value(name, row, "Write 1 or 0, yes or no, or true or false.")
        return np.fromiter(map(meanings.__getitem__, cells), bool, len(cells))

    def _column(self, name: str) -> list[str]:
        if column_name(name) not in self.cells:
            raise InputError(f"{self.path} has no column {name}, only {listed(list(self.cells))}. Add it.")
        cells = self.cells[column_name(name)]
        if (row := self.valueless.get(column_name(name))) is not None:
            raise InputError(f"{self.where(row)}: {name} {cells[row]}")
        return cells

    def _decimal_mark(self, name: str) -> str | None:
        """Infer the decimal mark from the column, else the whole table, else the delimiter.

        Return None if the column uses both marks.
        """
        marks = _proven_marks(self._column(name)[:_EVIDENCE_ROWS])
        if marks:
            return marks.pop() if len(marks) == 1 else None
        marks = _proven_marks(chain(*(cells[:_EVIDENCE_ROWS] for cells in self.cells.values())))
        return marks.pop() if len(marks) == 1 else "," if self.delimiter == ";" else "."

    def _number(self, name: str, row: int, decimal_mark: str | None, allow_blank: bool) -> float:
        cell = self._column(name)[row]
        if isinstance(cell, Number) and np.isfinite(cell.value):
            return cell.value
        if allow_blank and cell.strip().casefold() in _BLANKS:
            return np.nan
        mark = _ambiguous_mark(cell)
        # Never guess a thousands separator: a value 1,000 times too large is easily missed in a mean.
        if mark is not None and mark != decimal_mark:
            digits = cell.strip().replace(mark, "")
            remedy = f"That could be thousands or decimals: write {digits} or {cell.strip()}0."
            raise self._bad_value(name, row, remedy)
        readings = (_parse_number(cell, each) for each in mark or ".,")
        value = next((reading for reading in readings if reading is not None), None)
        if value is None or not np.isfinite(value):
            raise self._bad_value(name, row, "Write a plain number, such as 12.5, with no unit.")
        return value

    def _bad_value(self, name: str, row: int, remedy: str) -> InputError:
        cell = self._column(name)[row].strip()
        return InputError(f"{self.where(row)}: {name} is {quoted(cell) if cell else 'blank'}. {remedy}")


def column_name(header: str) -> str:
    """Normalise a column's name, so that ``Pixel size`` and ``PIXEL-SIZE`` both become ``pixel_size``."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", header).casefold()))


def read_table(path: Path, *, required: Sequence[str], max_rows: int = MAX_TABLE_ROWS) -> Table:
    """Read a table from a CSV file or a workbook.

    Parameters
    ----------
    required
        The columns that the header must name. Any rows above the header, such as a title, are skipped.
    max_rows
        The largest number of rows allowed below the header.

    Returns
    -------
    Table
        All named columns, without blank rows. For a workbook, they come from the first visible sheet that
        has the `required` columns.

    Raises
    ------
    InputError
        The file is not a table, has no such header or no rows, has a row longer than the header, or has more
        than `max_rows` rows.
    """
    wanted = [column_name(name) for name in required]
    return (_read_workbook if is_workbook(path) else _read_text)(path, wanted, max_rows)


def _read_workbook(path: Path, wanted: list[str], max_rows: int) -> Table:
    sheets = sheet_rows(path)
    if not sheets:
        raise InputError(f"{path} has no visible sheet. Unhide the one with the table.")
    headers = {title: _find_header(rows, wanted) for title, rows in sheets.items()}
    title = max(headers, key=lambda title: _score(headers[title][1], wanted))
    header_line, header = headers[title]
    if unknown := next((name for name in header if isinstance(name, Valueless)), None):
        raise InputError(f"{path}: a column's name {unknown}")
    cells, lines = _columns(path, header, sheets[title], wanted, max_rows)
    valueless: dict[str, int] = {}
    for name, column in cells.items():
        for row, cell in enumerate(column):
            if isinstance(cell, Valueless):
                valueless.setdefault(name, row)
    warnings: tuple[CodedWarning, ...] = ()
    if sum(bool(names) and set(wanted) <= set(names) for _, names in headers.values()) > 1:
        message = f"{path.name} has several sheets with these columns. Only {quoted(title)} was read."
        warnings = (Code.first_sheet_used(message),)
    return Table(path, cells, lines, None, warnings, valueless, header, header_line)


def _read_text(path: Path, wanted: list[str], max_rows: int) -> Table:
    data = read_bytes(path, MAX_TABLE_BYTES)
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{path} is an old or password-protected Excel file. Save it as plain .xlsx or CSV.")
    warnings: tuple[CodedWarning, ...] = ()
    encoding = encoding_of(data)
    if encoding == LEGACY_ENCODING:
        message = (
            f"{path.name} is not Unicode, so its letters were read as Western European (Windows-1252). "
            "If names look wrong, save it as CSV UTF-8."
        )
        warnings = (note(message),)
    with decoding(path, "text"):
        text = data.decode(encoding, "replace" if encoding == LEGACY_ENCODING else "strict")
    # Old Windows programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    del data
    if "\0" in text:
        raise InputError(f"{path} is not a table, or is damaged. Save it as CSV or .xlsx.")
    if _MARKUP.match(text):
        raise InputError(
            f"{path} is XML or a web page, not a plain table. Open it in Excel, and save it as .xlsx or CSV."
        )
    _check_rows(path, max(map(text.count, "\r\n")) - text.endswith(("\r", "\n")), MAX_TABLE_ROWS)
    delimiter = _find_delimiter(path, text[:_HEADER_CHARACTERS], wanted)
    check_limit(path, text.count(delimiter), MAX_TABLE_CELLS, "cells or more", _FEWER_COLUMNS)
    rows = _text_rows(path, text, delimiter)
    header_line, header = _find_header(rows, wanted)
    cells, lines = _columns(path, header, rows, wanted, max_rows)
    return Table(path, cells, lines, delimiter, warnings, {}, header, header_line)


def _text_rows(path: Path, text: str, delimiter: str) -> Rows:
    """Yield the line number and the cells of each row. A row of several lines has its first line's number."""
    stream = io.StringIO(text, newline="")
    reader = csv.reader(_short_lines(stream), delimiter=delimiter, skipinitialspace=True)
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
            f"{path}, line {line}: a quotation mark is never closed, or the row is far too long. Fix it."
        ) from None


def _short_lines(stream: io.StringIO) -> Iterator[str]:
    """Yield each line, but refuse one so long that its cells might not fit in memory."""
    for line in stream:
        if len(line) > _LINE_CHARACTERS:
            raise csv.Error
        yield line


def _find_delimiter(path: Path, start: str, wanted: list[str]) -> str:
    # Excel may state the delimiter in the first line, as in "sep=;".
    stated = re.match(r'"?sep=(.)"?\s', start)
    if stated and stated[1] in _DELIMITERS:
        return stated[1]

    def merit(delimiter: str) -> tuple[int, int]:
        with suppress(InputError):
            _, header = _find_header(_text_rows(path, start, delimiter), wanted)
            # A title such as "x y label" must not score higher than the real header.
            return (_score(header, wanted), len(header) if delimiter != " " else 0)
        return (0, 0)

    return max(_DELIMITERS, key=merit)


def _find_header(rows: Rows, wanted: list[str]) -> tuple[int, list[str]]:
    """Consume rows up to the header, and return its line and names. With none, return the closest row's."""
    best: tuple[int, list[str]] = 0, []
    for line, cells in islice(rows, _HEADER_ROWS):
        names = [
            cell if isinstance(cell, Valueless) else column_name(cell)
            for cell in cells[: MAX_TABLE_COLUMNS + 1]
        ]
        if any(names) and set(wanted) <= set(names):
            return line, names
        if any(names) and (not best[1] or _score(names, wanted) > _score(best[1], wanted)):
            best = line, names
    return best


def _score(names: list[str], wanted: list[str]) -> int:
    return len(set(wanted) & set(names))


def _columns(
    path: Path, header: list[str], rows: Rows, wanted: list[str], max_rows: int
) -> tuple[dict[str, list[str]], Sequence[int]]:
    named = [name for name in header if name]
    missing = [name for name in wanted if name not in named]
    if missing or not named:
        found = f"; it has {listed([quoted(name) for name in named], 8)}" if named else ""
        raise InputError(
            f"{path} has no column {', '.join(missing)}{found}. Its header must name {', '.join(wanted)}."
        )
    check_limit(path, len(header), MAX_TABLE_COLUMNS, "columns or more", _FEWER_COLUMNS)
    repeated = next((name for name in named if named.count(name) > 1), None)
    if repeated:
        raise InputError(f"{path} has two columns named {quoted(repeated)}. Rename or remove one.")
    width = len(header)
    max_rows = min(max_rows, MAX_TABLE_CELLS // width)
    lines = array("q")
    # One flat list, since a million small ones keep the garbage collector busy for seconds.
    flat = list(chain.from_iterable(islice(_full_rows(path, rows, width, lines), max_rows + 1)))
    _check_rows(path, len(lines), max_rows)
    if not lines:
        raise InputError(f"{path} has a header but no rows. Fill it in.")
    return {name: flat[index::width] for index, name in enumerate(header) if name}, lines


def _check_rows(path: Path, rows: int, limit: int) -> None:
    if rows > limit:
        raise InputError(f"{path} has more rows than the limit of {limit:,}. Split it, or use fewer rows.")


def _full_rows(path: Path, rows: Rows, width: int, lines: "array[int]") -> Iterator[list[str]]:
    for line, cells in rows:
        if not "".join(cells).strip():
            continue
        if len(cells) != width:
            if "".join(cells[width:]).strip():
                raise InputError(
                    f"{path}, line {line}: there are {len(cells)} cells under {width} column names. Name "
                    "every column, and put quotes around values that hold a comma."
                )
            cells = (cells + [""] * width)[:width]
        lines.append(line)
        yield cells


def _truth(cell: str) -> bool | None:
    value = cell.value if isinstance(cell, Number) else _parse_number(cell, "," if "," in cell else ".")
    return bool(value) if value in (0, 1) else _TRUTH.get(cell.strip().casefold())


def _ambiguous_mark(cell: str) -> str | None:
    """Return the cell's point or comma if it could be either a decimal mark or a thousands separator."""
    match = _EITHER_WAY.fullmatch(cell.strip().translate(_TYPOGRAPHY))
    return match[1] if match else None


def _proven_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks used by those cells that can be read in only one way."""
    marks = set()
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, Number):
            readings = [mark for mark in ".," if _parse_number(cell, mark) is not None]
            if len(readings) == 1:
                marks.add(readings[0])
    return marks


def _parse_number(cell: str, decimal_mark: str) -> float | None:
    """Parse a cell with this decimal mark and any thousands separator. Return None if it is not a number."""
    text = cell.strip().translate(_TYPOGRAPHY)
    if not _WITH_DECIMAL[decimal_mark].fullmatch(text):
        return None
    return float(text.translate(_DIGITS_ONLY[decimal_mark]))
