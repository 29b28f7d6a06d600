"""Decides which outline files in a folder are inputs, and which only annotate a picture there."""

import html
import json
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from contour_index.core.errors import InputError
from contour_index.io.decoding import decoding
from contour_index.io.drawings.files import is_annotation
from contour_index.io.files import open_input, read_head
from contour_index.io.limits import MAX_JSON_BYTES
from contour_index.io.paths import path_key
from contour_index.io.text import decoded

_SUFFIXES = (".roi", ".geojson")
# ImageJ's default name for a set of ROIs, whichever picture they were drawn on.
_UNNAMED_SET = "roiset"
_SHAPES = re.compile(r'"(shapes|coordinates|features|annotations)"\s*:\s*\[|<annotations[\s>]')
_JSON_PICTURE = re.compile(r'"(?:imagePath|file_name)"\s*:\s*("(?:[^"\\]|\\.){1,4096}")')
_XML_PICTURE = re.compile(r'<image\s[^<>]{0,4096}?\bname="([^"]{1,4096})"')


def holds_outlines(path: Path) -> bool:
    """Return whether a file holds outlines, unlike most zip or JSON files. If damaged, its name decides."""
    if path.suffix.lower() in _SUFFIXES:
        return True
    with suppress(InputError):
        if not is_annotation(path):
            return False
        head = read_head(path)
        if head.startswith(b"PK"):
            with open_input(path) as stream, decoding(path, "zip"), zipfile.ZipFile(stream) as archive:
                return any(name.lower().endswith(_SUFFIXES) for name in archive.namelist())
        return head.startswith(b"Iout") or bool(_SHAPES.search(_text(path)))
    return _UNNAMED_SET in path.name.lower()


def annotations_of(pictures: Iterable[Path], outlines: Iterable[Path]) -> set[Path]:
    """Return the `outlines` that belong to one of `pictures`. Measuring both would give a slice two rows."""
    places = {_folder_and_name(picture) for picture in pictures}
    names = {name for _, name in places}
    stems = {(folder, Path(name.removesuffix(".gz")).stem) for folder, name in places}
    stems |= {(folder, _UNNAMED_SET) for folder, _ in places}

    def belongs(outline: Path) -> bool:
        folder, name = _folder_and_name(outline)
        # heart.json, heart.jpg.geojson, heart_rois.zip and RoiSet.zip all belong to heart.jpg.
        beginnings = (name[: gap.start()] for gap in re.finditer(r"[\W_]|$", name))
        if any((folder, beginning) in stems for beginning in beginnings):
            return True
        with suppress(InputError, ValueError):
            return not names.isdisjoint(_pictures_named_in(outline))
        return False

    return set(filter(belongs, outlines)) if places else set()


def _pictures_named_in(path: Path) -> Iterator[str]:
    """Yield the names of the pictures in a LabelMe, COCO or CVAT file.

    Folders are dropped, because they often refer to another computer.
    """
    text = _text(path)
    for name in (
        *map(json.loads, _JSON_PICTURE.findall(text)),
        *map(html.unescape, _XML_PICTURE.findall(text)),
    ):
        yield PureWindowsPath(name).name.casefold()


def _folder_and_name(path: Path) -> tuple[str, str]:
    return path_key(path.parent), path.name.casefold()


def _text(path: Path) -> str:
    with open_input(path) as stream:
        return decoded(stream.read(min(path.stat().st_size, MAX_JSON_BYTES)))
