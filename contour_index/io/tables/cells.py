"""Reading the value of a workbook's cell as text."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice
from xml.etree.ElementTree import Element

from openpyxl.styles.numbers import is_date_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel
from openpyxl.utils.escape import unescape

from contour_index.core.text import quoted
from contour_index.io.tables.formats import BUILT_IN
from contour_index.io.tables.package import Package
from contour_index.io.tables.rows import Exact, Formatted, Valueless

UNCALCULATED = Valueless(
    "is a formula with no stored value. Open the file in Excel or LibreOffice, recalculate it and save it."
)
_YES = ("1", "true")
# The ids of the built-in date and time formats, for which no code is stored: Western, East Asian and Thai.
_BUILT_IN_DATES = {*range(14, 23), *range(45, 48), *range(27, 37), *range(50, 59), *range(71, 82)}


@dataclass(frozen=True)
class CellReader:
    """Reads cells, using the strings, styles and settings that all the sheets of a workbook share.

    Attributes
    ----------
    unread_strings
        The shared strings that no cell has needed yet. They are read on demand, so that a bad file can be
        refused without reading them all.
    date_styles
        The styles that format a number as a date. Excel turns a typed ``1.5`` or ``3-4`` into a date, and
        that date's serial number must not be read as the value.
    awaits_calculation
        The program that wrote the file left its formulas for Excel to calculate. Some such programs store 0
        for every result.
    """

    unread_strings: Iterator[str]
    formats: dict[int, str]
    date_styles: set[int]
    epoch: datetime
    awaits_calculation: bool
    strings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, package: Package, book: str) -> "CellReader":
        def parts(kind: str) -> list[str]:
            return [part for part in package.links(book, kind).values() if part in package]

        strings = (_string(item) for part in parts("sharedStrings") for item in package.elements(part, "si"))
        formats = {k: code for part in parts("styles") for k, code in _number_formats(package, part).items()}
        dates = {style for style, code in formats.items() if is_date_format(code)}
        stated = {k: v for each in package.elements(book, "workbookPr", "calcPr") for k, v in each.items()}
        epoch = MAC_EPOCH if stated.get("date1904") in _YES else WINDOWS_EPOCH
        return cls(strings, formats, dates, epoch, stated.get("fullCalcOnLoad") in _YES)

    def text(self, cell: Element) -> str:
        kind, value, inline = cell.get("t", "n"), cell.findtext("v"), cell.find("is")
        if inline is not None:
            return _string(inline)
        if cell.find("f") is not None:
            # Only a formula that gives text can have an empty result.
            is_missing = value is None or (not value and kind != "str")
            if is_missing or (self.awaits_calculation and value in ("", "0")):
                return UNCALCULATED
        if not value:
            return ""
        if kind == "n":
            return self._number(value, int(cell.get("s") or 0))
        if kind == "s":
            self.strings.extend(islice(self.unread_strings, max(int(value) + 1 - len(self.strings), 0)))
            return self.strings[int(value)]
        if kind == "b":
            return str(value in _YES)
        if kind == "e" and value != "#N/A":
            return Valueless(f"shows the error {quoted(value)}. Fix its formula, or type the value.")
        return unescape(value)

    def _number(self, value: str, style: int) -> str:
        try:
            number = float(value)
        except ValueError:
            return value
        if style in self.date_styles:
            try:
                return str(from_excel(number, self.epoch))
            except (OverflowError, ValueError):
                return Valueless("is formatted as a date, but is not a valid date. Format it as a number.")
        text = value if value.isdecimal() else repr(number).removesuffix(".0")
        if style not in self.formats:
            return Exact(text)
        formatted = Formatted(text)
        formatted.code = self.formats[style]
        return formatted


def _string(item: Element) -> str:
    """Return the text of a plain or formatted string, without any phonetic guide."""
    return unescape("".join(run.findtext("t", "") for run in (item, *item.findall("r"))))


def _number_formats(package: Package, part: str) -> dict[int, str]:
    """Return the format code of each style whose format is not General."""
    codes, formats = BUILT_IN | dict.fromkeys(_BUILT_IN_DATES, "yyyy"), []
    for group in package.elements(part, "numFmts", "cellXfs"):
        numbers = [int(each.get("numFmtId") or 0) for each in group]
        if group.tag == "cellXfs":
            formats = numbers
        else:
            codes |= zip(numbers, (each.get("formatCode", "") for each in group), strict=True)
    return {style: codes[number] for style, number in enumerate(formats) if codes.get(number)}
