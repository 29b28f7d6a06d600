"""The rows of a table as text with line numbers, and the splitting of delimited text into such rows."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from contour_index.core.errors import InputError
from contour_index.io.files import open_input, read_head
from contour_index.io.limits import MAX_TABLE_BYTES, MAX_TABLE_ROWS, check_limit
from contour_index.io.tables.package import is_workbook as is_workbook
from contour_index.io.text import text_encoding

Rows = Iterator[tuple[int, list[str]]]

CHUNK_BYTES = 1 << 20
# The header must be within this many rows of the top.
HEADER_ROWS = 100
_FILLED_LINE = re.compile(r"[\r\n][^\w\r\n]*\w")


class Exact(str):
    """The text of a workbook's numeric cell, whose point is a decimal point in any country."""

    __slots__ = ()


class Formatted(Exact):
    """The text of a numeric cell that has the number format `code`."""

    code = ""


class Valueless(str):
    """A workbook's cell that is not blank but has no value. Its text gives the cause and the remedy."""

    __slots__ = ()


def check_rows(path: Path, rows: int, limit: int) -> None:
    """Raise if the number of rows counted so far, without the header, exceeds the limit."""
    if rows > limit:
        raise InputError(f"{path} has more rows than the limit of {limit:,}. Split it, or use fewer rows.")


def check_text_size(path: Path, max_rows: int) -> None:
    """Raise if a text file has too many bytes or rows. Reading in chunks saves time and memory."""
    decoder = codecs.getincrementaldecoder(text_encoding(read_head(path)))("ignore")
    feeds = returns = filled = 0
    with open_input(path) as stream:
        check_limit(path, path.stat().st_size, MAX_TABLE_BYTES, "bytes", "Check that it is the right file.")
        for text in map(decoder.decode, iter(partial(stream.read, CHUNK_BYTES), b"")):
            feeds, returns = feeds + text.count("\n"), returns + text.count("\r")
            check_rows(path, max(feeds, returns) - text.endswith(("\n", "\r")), MAX_TABLE_ROWS)
            # Excel can add a million empty rows to a short table, which must not count towards a low limit.
            if max_rows < MAX_TABLE_ROWS:
                filled += len(_FILLED_LINE.findall(text))
                check_rows(path, filled, max_rows)


def text_rows(path: Path, text: str, delimiter: str) -> Rows:
    """Yield the line number and the cells of each row. A row of several lines has its first line's number."""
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
            f"{path}, line {line}: a quotation mark is never closed, or a cell is far too long. Fix it."
        ) from None
