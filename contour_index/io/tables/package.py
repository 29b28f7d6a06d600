"""A workbook's zip archive: telling it from other zip files, and finding its parts."""

import posixpath
import zipfile
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote
from xml.etree.ElementTree import Element, XMLPullParser

from contour_index.core.errors import InputError
from contour_index.io.decoding import decoding
from contour_index.io.files import open_input, read_head
from contour_index.io.limits import MAX_TABLE_BYTES, check_limit

_OTHER_FORMATS = {
    "mimetype": "an OpenDocument file",
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "index/document.iwa": "an Apple Numbers file",
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint file",
}
_FIRST_PARTS = (b"[Content_Types].xml", b"_rels/", b"docProps/", b"xl/", b"customXml/")


def is_workbook(path: Path) -> bool:
    """Return whether a file is a zipped office document, such as .xlsx. Its parts may be in any order."""
    head = read_head(path)
    if not head.startswith(b"PK\x03\x04"):
        return False
    # The first part's name identifies even a truncated file, which has lost its list of parts.
    if head[30:].startswith(_FIRST_PARTS):
        return True
    try:
        with open_input(path) as stream, decoding(path, "zip"), zipfile.ZipFile(stream) as archive:
            return not {"_rels/.rels", *_OTHER_FORMATS}.isdisjoint(map(part_name, archive.namelist()))
    except InputError:
        return path.suffix.lower() == ".xlsx"


class Package:
    """The parts of an .xlsx file. Their names are matched ignoring letter case and the kind of slash."""

    def __init__(self, path: Path, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._entries = {part_name(entry.filename): entry for entry in archive.infolist()}
        for name, kind in _OTHER_FORMATS.items():
            if name in self._entries:
                raise InputError(f"{path} is {kind}, which is not read. Save the table as .xlsx or CSV.")
        unpacked = sum(entry.file_size for entry in archive.infolist())
        check_limit(path, unpacked, MAX_TABLE_BYTES, "bytes unpacked", "Save the sheet as CSV.")

    def __contains__(self, part: str) -> bool:
        return part_name(part) in self._entries

    def open(self, part: str) -> IO[bytes]:
        return self._archive.open(self._entries[part_name(part)])

    def elements(self, part: str, *tags: str) -> Iterator[Element]:
        with self.open(part) as stream:
            yield from parsed(iter(partial(stream.read, 1 << 14), b""), *tags)

    def links(self, part: str, kind: str) -> dict[str, str]:
        """Return the parts of one `kind`, such as ``worksheet``, that `part` refers to, keyed by id."""
        folder, name = posixpath.split(part)
        return {
            link.attrib["Id"]: posixpath.normpath(posixpath.join(folder, link.attrib["Target"]))
            for link in self.elements(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship")
            if link.get("Type", "").endswith(f"/{kind}")
        }


def parsed(pieces: Iterable[bytes], *tags: str) -> Iterator[Element]:
    """Yield each element with one of `tags` once it is complete.

    Namespaces are dropped, because Strict Open XML uses different ones.
    """
    parser: Any = XMLPullParser()
    for piece in pieces:
        parser.feed(piece)
        for _, element in parser.read_events():
            element.tag = element.tag.rpartition("}")[2]
            if element.tag in tags:
                yield element
                element.clear()
    parser.close()


def part_name(name: str) -> str:
    return unquote(name).replace("\\", "/").lstrip("/").lower()
