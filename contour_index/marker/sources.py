"""Listing the pictures that ``ci mark`` is given as files, folders, patterns or a study's manifest."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from contour_index.batch.inputs import find_images
from contour_index.batch.plan import tracing_aids
from contour_index.core.errors import InputError, SettingsError
from contour_index.core.settings import Settings
from contour_index.core.warnings import CodedWarning
from contour_index.study.design.manifest import read_manifest

_MANIFEST_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


@dataclass(frozen=True)
class Listed:
    """The picture `files` in order, and any pixel sizes in mm that a manifest gives for them."""

    files: list[Path]
    warnings: tuple[CodedWarning, ...] = ()
    pixel_sizes_mm: dict[Path, float] = field(default_factory=dict)


def list_pictures(paths: Sequence[Path], settings: Settings, *, recursive: bool) -> Listed:
    """List the pictures in `paths`. A table is a manifest only if given alone, since ``*`` matches it too."""
    if not all(path.suffix.lower() in _MANIFEST_SUFFIXES and not path.is_dir() for path in paths):
        aids = (
            settings.marks,
            settings.exclude,
            settings.outlines,
            *tracing_aids(paths, settings.outlines_dir),
        )
        found = find_images(paths, recursive, filter(None, aids))
        return Listed(found.files, found.warnings)
    if len(paths) > 1:
        raise SettingsError("ci mark opens one manifest at a time. Give one.")
    return list_manifest(paths[0])


def list_manifest(path: Path) -> Listed:
    entries = [entry for entry in read_manifest(path).entries if not entry.exclude]
    if not entries:
        raise InputError(f"Every row of {path} is excluded. Clear the exclude column in at least one row.")
    files = {entry.path.resolve(): entry.path for entry in entries}
    sizes = {files[entry.path.resolve()]: entry.pixel_size_mm for entry in entries if entry.pixel_size_mm}
    return Listed(list(files.values()), (), sizes)
