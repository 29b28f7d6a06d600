"""A folder of photographs, read as a study, and the hidden record of what it held at the last run.

The record is a stored format, described in docs/formats.md: every later release must open each version.
"""

import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from contour_index.batch.inputs import Found, find_images
from contour_index.core.errors import InputError
from contour_index.core.text import counted, listed
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.files import file_sha256
from contour_index.io.notes import encode_note, read_note
from contour_index.io.paths import path_key, place_key
from contour_index.study.design.manifest import Manifest
from contour_index.study.design.patterns import USUAL, Fields, FolderLayout, read_layout

MANIFEST_NAME = "manifest.csv"

FORMAT, FORMAT_VERSION = "contour-index-listing", 2


@dataclass(frozen=True)
class Seen:
    """One picture, as it was last seen.

    Attributes
    ----------
    file
        Its path from the manifest's folder.
    sha256
        The digest of its content, which is its identity. It is empty if the file could not be read.
    cells
        The cells that its path gave.
    rows
        The cells of its rows in the manifest, or None if they were not recorded.
    """

    file: str
    sha256: str
    cells: Fields
    rows: list[Fields] | None = None


@dataclass(frozen=True)
class FolderRecord:
    """What the last run found.

    Attributes
    ----------
    folder, pattern
        The path from the manifest's folder to the pictures, and how their paths were read. Version 1 of the
        format has neither.
    gone
        Pictures that have left the folder, with the rows that they had.
    typed
        What was typed about each group's and each heart's folder, by the folder's names.
    """

    pictures: list[Seen] = field(default_factory=list)
    folder: str | None = None
    pattern: str | None = None
    gone: list[Seen] = field(default_factory=list)
    typed: dict[str, Fields] = field(default_factory=dict)

    def encoded(self) -> bytes:
        return encode_note(FORMAT, FORMAT_VERSION, asdict(self))


@dataclass(frozen=True)
class StudyFolder:
    """The folder at `path`, the pictures that were `found` in it, and what their names say."""

    path: Path
    found: Found
    layout: FolderLayout

    def as_known(self, manifest: Manifest) -> Manifest:
        """Return the folder's manifest with each picture named from this folder, as the user knows it.

        A saved manifest lies among the results, so its own paths lead through the results' folder.
        """
        pictures = {path_key(picture): picture for picture in self.found.files}
        entries = tuple(
            replace(entry, path=own, file=own.relative_to(self.path).as_posix())
            if (own := pictures.get(path_key(entry.path)))
            else entry
            for entry in manifest.entries
        )
        warnings = self.found.warnings + manifest.warnings
        return replace(manifest, entries=entries, warnings=warnings, name=self.path.resolve().name)


def read_folder(
    path: Path, pattern: str | None, ignored: Iterable[Path], saved: Path | None = None
) -> StudyFolder:
    """Find the pictures under `path`, other than the `ignored` files and folders, and match their names.

    With no `pattern`, they are read as they were for the manifest `saved`, if that exists.
    """
    found = find_images([path], True, ignored)
    if pattern is None and saved and saved.exists():
        record = read_folder_record(saved)
        if record.pattern is None and (layout := _as_recorded(path, found.files, record, saved)):
            return StudyFolder(path, found, layout)
        pattern = None if record.pattern == USUAL else record.pattern
    return StudyFolder(path, found, read_layout(path, found.files, pattern))


def _as_recorded(path: Path, pictures: list[Path], record: FolderRecord, saved: Path) -> FolderLayout | None:
    """Return the fields that an unknown pattern gave, or None if the default pattern explains them."""
    cells = {place_key(saved.parent / each.file): each.cells for each in record.pictures}
    fields = {picture: cells[key] for picture in pictures if (key := place_key(picture)) in cells}

    def is_usual(picture: Path, own: Fields) -> bool:
        parts = [unicodedata.normalize("NFC", part).strip() for part in picture.relative_to(path).parts[:-1]]
        return own.keys() == {"group", "heart"} and parts == [own["group"], own["heart"].rpartition("/")[2]]

    if all(is_usual(*each) for each in fields.items()):
        return None
    if len(fields) < len(cells):
        raise InputError(
            f"{saved} was made with a --pattern, and pictures have changed since. Give it once more."
        )
    return FolderLayout(path, None, fields, [picture for picture in pictures if picture not in fields])


def record_path(manifest: Path) -> Path:
    return manifest.with_name(f".{manifest.name}.json")


def read_folder_record(manifest: Path) -> FolderRecord:
    """Read the record beside a manifest. It is empty if there is none."""
    path = record_path(manifest)
    try:
        content = read_note(path, FORMAT, FORMAT_VERSION) or {}
        if content.get("format") != FORMAT:
            rows = {file: _cells(row) for file, row in content.items()}
            return FolderRecord([Seen(row.pop("file"), row.pop("sha256", ""), row) for row in rows.values()])
        return FolderRecord(
            list(map(_listed, content["pictures"])),
            str(content["folder"]),
            content["pattern"] and str(content["pattern"]),
            list(map(_listed, content["gone"])),
            {key: _cells(cells) for key, cells in content["typed"].items()},
        )
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError(
            f"{path} is damaged, so renamed pictures cannot be recognised. Check that each row of {manifest} "
            "still names the right picture, and then delete the damaged file."
        ) from None


def _listed(content: dict[str, Any]) -> Seen:
    rows = content["rows"] and list(map(_cells, content["rows"]))
    return Seen(str(content["file"]), str(content["sha256"]), _cells(content["cells"]), rows)


def _cells(content: dict[str, Any]) -> Fields:
    return {name: str(cell) for name, cell in content.items()}


def changed_warnings(manifest: Manifest) -> Iterator[CodedWarning]:
    """Warn if a saved manifest is measured by itself, and its names no longer hold the same pictures."""
    record, changed = read_folder_record(manifest.path), []
    listed_places = {place_key(entry.path) for entry in manifest.entries}
    for each in record.pictures:
        with suppress(InputError):
            path = manifest.path.parent / each.file
            if each.sha256 and place_key(path) in listed_places and file_sha256(path) != each.sha256:
                changed.append(each.file)
    if changed:
        yield Code.pictures_changed(
            f"{counted(len(changed), 'name holds', 'names hold')} another picture than when "
            f"{manifest.path.name} was saved: {listed(changed, 4)}. Its cells may be on the wrong "
            f"rows. Run ci study on the pictures' folder with -o {manifest.path.parent}, which moves them."
        )
