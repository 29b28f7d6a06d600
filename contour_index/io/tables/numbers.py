"""Parsing numbers with the decimal marks and thousands separators of different countries."""

import re
from collections.abc import Iterable

from contour_index.io.tables.rows import Exact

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


def ambiguous_mark(cell: str) -> str | None:
    """Return the cell's point or comma if it could be either a decimal mark or a thousands separator."""
    match = _EITHER_WAY.fullmatch(cell.strip().translate(_TYPOGRAPHY))
    return match[1] if match and not isinstance(cell, Exact) else None


def proven_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks used by those cells that can be read in only one way."""
    marks = set()
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, Exact):
            readings = [mark for mark in ".," if parse_number(cell, mark) is not None]
            if len(readings) == 1:
                marks.add(readings[0])
    return marks


def parse_number(cell: str, decimal_mark: str) -> float | None:
    """Parse a cell with this decimal mark and any thousands separator. Return None if it is not a number."""
    text = cell.strip().translate(_TYPOGRAPHY)
    if not _WITH_DECIMAL[decimal_mark].fullmatch(text):
        return None
    return float(text.translate(_DIGITS_ONLY[decimal_mark]))
