"""Where a picture's tracing lies in a folder that mirrors the pictures' own folders."""

import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from contour_index.core.errors import InputError
from contour_index.core.settings import Settings
from contour_index.core.text import listed
from contour_index.io.drawings.writing import is_as_saved
from contour_index.io.marks.names import is_image_name
from contour_index.io.paths import path_key

_SHAPE_SUFFIXES = (".geojson", ".zip", ".json", ".roi", ".xml")


def has_tracing(picture: Path, folder: Path) -> bool:
    """Return whether `folder` has a file that is named after `picture`."""
    return bool(_named_after(picture, _files_in(folder)))


def tracing_file(picture: Path, settings: Settings) -> Path | None:
    """Return the tracing that `settings` give for `picture`, or None if they ask for none.

    Of the two files that ``--save-outlines`` writes, the one that has been edited since is taken.
    """
    if settings.outlines or not settings.outlines_dir:
        return settings.outlines
    found = _named_after(picture, _files_in(settings.outlines_dir))
    if not found:
        raise InputError(
            f"{picture} has no tracing in {settings.outlines_dir}. Save it there as {picture.stem}.zip, "
            f"{picture.stem}.geojson or a label image."
        )
    edited = [file for file in found if not is_as_saved(file)] if found[1:] else []
    if edited[1:]:
        raise InputError(
            f"{picture} has several tracings: {listed(list(map(str, edited)))}. Keep one of them."
        )
    return (edited or found)[0]


def tracing_folders(pictures: Sequence[Path], folder: Path, roots: Sequence[Path]) -> list[Path]:
    """Return the subfolder of `folder` that has each picture's tracing.

    The pictures' paths are counted from their common folder, or from a folder above it that fits more files.
    """
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder that holds the tracings.")
    files_in, base = cache(_files_in), _common_folder(pictures, roots)
    deepest = _common_folder(pictures, ())
    layouts = [_mirrored(pictures, folder, each) for each in (base, deepest, *deepest.parents)]
    return max(
        layouts,
        key=lambda own: sum(bool(_named_after(p, files_in(f))) for p, f in zip(pictures, own, strict=True)),
    )


def saved_paths(pictures: Sequence[Path], folder: Path, roots: Sequence[Path]) -> list[tuple[Path, Path]]:
    """Return the GeoJSON file and the ROI set of each picture. Namesakes keep their extensions."""
    folders = _mirrored(pictures, folder, _common_folder(pictures, roots))
    stems = [(own, picture.stem.casefold()) for own, picture in zip(folders, pictures, strict=True)]
    shared = {stem for stem in set(stems) if stems.count(stem) > 1} if len(set(stems)) < len(stems) else set()
    names = (
        picture.name if stem in shared else picture.stem
        for picture, stem in zip(pictures, stems, strict=True)
    )
    return [(own / f"{name}.geojson", own / f"{name}.zip") for own, name in zip(folders, names, strict=True)]


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100


def _common_folder(pictures: Sequence[Path], roots: Sequence[Path]) -> Path:
    folders = [*(_absolute(picture).parent for picture in pictures), *map(_absolute, roots)]
    try:
        return Path(os.path.commonpath(folders))
    except ValueError:
        raise InputError(
            "The pictures lie on several drives, so no folder can mirror them. Run each apart."
        ) from None


def _mirrored(pictures: Sequence[Path], folder: Path, base: Path) -> list[Path]:
    return [folder / _absolute(picture).parent.relative_to(base) for picture in pictures]


def _files_in(folder: Path) -> dict[str, list[Path]]:
    """Return the files that may be tracings, by their stems in lower case."""
    files: dict[str, list[Path]] = {}
    try:
        entries = sorted(folder.iterdir())
    except OSError:
        return files
    for file in entries:
        if file.suffix.lower() in _SHAPE_SUFFIXES or is_image_name(file):
            files.setdefault(file.stem.casefold(), []).append(file)
    return files


def _named_after(picture: Path, files: dict[str, list[Path]]) -> list[Path]:
    named = files.get(picture.name.casefold()) or files.get(picture.stem.casefold(), [])
    return [file for file in named if path_key(file) != path_key(picture)]
