"""A folder of photographs, read as a study."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from contour_index.batch.inputs import Found, find_images
from contour_index.io.paths import path_key
from contour_index.study.design.layout import FolderLayout, read_layout
from contour_index.study.design.manifest import Manifest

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


def read_folder(path: Path, pattern: str | None, ignored: Iterable[Path]) -> StudyFolder:
    """Find the pictures under `path`, other than the `ignored` files and folders, and match their names."""
    found = find_images([path], True, ignored)
    return StudyFolder(path, found, read_layout(path, found.files, pattern))
