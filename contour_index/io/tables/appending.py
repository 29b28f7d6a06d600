"""Adding rows to a user's workbook, in its XML. Saving with openpyxl would lose charts and formulas' values.

No formula is ever removed. So the workbook's ``calcChain.xml``, which may list only cells that hold a
formula, stays valid.
"""

import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from xml.sax.saxutils import escape

from contour_index.io.decoding import decoding
from contour_index.io.tables.package import part_name
from contour_index.io.tables.reading import Table
from contour_index.io.tables.writing import xml_text

_PLAIN_NUMBER = re.compile(r"(0|[1-9]\d*)(\.\d*[1-9])?")


def with_rows(table: Table, data: bytes, added: Sequence[Mapping[str, str]]) -> bytes:
    """Return the workbook `data` with rows `added` under its table. A formula that stands there stays."""
    with decoding(table.path, "Excel"), zipfile.ZipFile(io.BytesIO(data)) as source:
        name = next(each for each in source.namelist() if part_name(each) == part_name(table.sheet_part))
        sheet = _Sheet(source.read(name).decode(), table)
        for row in added:
            sheet.append(row)
        with zipfile.ZipFile(copy := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as target:
            for each in source.namelist():
                target.writestr(each, sheet.xml() if each == name else source.read(each))
        return copy.getvalue()


class _Sheet:
    """A sheet's XML, in which the rows under the table can be filled."""

    def __init__(self, xml: str, table: Table) -> None:
        (self._prefix,), self._line = re.findall(r"</(\w+:|)sheetData>", xml), table.lines[-1]
        self._header = table.header
        self._under: dict[int, str] = {}
        start = end = xml.index(f"</{self._prefix}sheetData>")
        line = 0
        for row in self._elements("row").finditer(xml, 0, end):
            line = int(_attribute(row[1], "r") or line + 1)
            if line > self._line:
                self._under[line], start = row[0], min(start, row.start())
        self._head, self._tail = re.sub(rf"<{self._prefix}dimension [^>]*/>", "", xml[:start]), xml[end:]

    def xml(self) -> str:
        return self._head + "".join(self._under[line] for line in sorted(self._under)) + self._tail

    def append(self, row: Mapping[str, str]) -> None:
        """Fill the next row that has no formula in place of its file."""
        p, file = self._prefix, self._header.index("file") + 1
        self._line += 1
        while self._has_formula((cells := self._cells()).get(file, "")):
            self._line += 1
        for column, cell in cells.items():
            if self._has_formula(cell):
                # Its stored value is that of an empty row. `ca` has a spreadsheet calculate it again.
                cell = re.sub(r'\sca="[^"]*"', "", self._elements("v").sub("", cell))
                cells[column] = re.sub(rf"<{p}f\b", r'\g<0> ca="1"', cell)
        for column, name in enumerate(self._header, 1):
            if row.get(name) and not self._has_formula(cells.get(column, "")):
                cells[column] = self._cell(column, name, row[name], _attribute(cells.get(column, ""), "s"))
        old = self._elements("row").match(self._under.get(self._line, ""))
        kept = re.sub(r'\s(r|spans)="[^"]*"', "", old[1]) if old else ""
        filled = "".join(cells[column] for column in sorted(cells))
        self._under[self._line] = f'<{p}row r="{self._line}"{kept}>{filled}</{p}row>'

    def _cells(self) -> dict[int, str]:
        from openpyxl.utils import column_index_from_string

        cells, column = {}, 0
        for cell in self._elements("c").finditer(self._under.get(self._line, "")):
            place = _attribute(cell[1], "r")
            column = column_index_from_string(place.rstrip("0123456789")) if place else column + 1
            cells[column] = cell[0]
        return cells

    def _cell(self, column: int, name: str, text: str, style: str) -> str:
        from openpyxl.utils import get_column_letter

        p = self._prefix
        start = f'<{p}c r="{get_column_letter(column)}{self._line}"'
        # A number's old format might show it as a date, or rounded.
        if name != "file" and _PLAIN_NUMBER.fullmatch(text):
            return f"{start}><{p}v>{text}</{p}v></{p}c>"
        inline = f'<{p}is><{p}t xml:space="preserve">{escape(xml_text(text))}</{p}t></{p}is>'
        styled = f' s="{style}"' if style else ""
        return f'{start}{styled} t="inlineStr">{inline}</{p}c>'

    def _has_formula(self, cell: str) -> bool:
        return bool(self._elements("f").search(cell))

    def _elements(self, name: str) -> re.Pattern[str]:
        """Return a pattern for whole elements, whose first group has their attributes."""
        tag = self._prefix + name
        return re.compile(rf"<{tag}((?:\s[^>]*?)?)(?:/>|>.*?</{tag}>)", re.DOTALL)


def _attribute(attributes: str, name: str) -> str:
    match = re.search(rf"""\s{name}=["']([^"']*)""", attributes.partition(">")[0])
    return match[1] if match else ""
