"""A folder of photographs, read as a study."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from contour_index.batch.inputs import Found, find_images
from contour_index.core.errors import InputError
from contour_index.io.paths import path_key, place_key
from contour_index.study.design.layout import FolderLayout, read_layout
from contour_index.study.design.manifest import Manifest
from contour_index.study.design.patterns import USUAL, Fields
from contour_index.study.design.saved.record import FolderRecord, read_folder_record

MANIFEST_NAME = "manifest.csv"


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
