"""Matching marks files to images by name. Nothing here lists a folder, so large folders are no slower."""

import os
from collections.abc import Iterator
from pathlib import Path

from contour_index.core.errors import InputError
from contour_index.core.text import listed
from contour_index.io.marks.record import read_record

MARKS_SUFFIX = ".marks.png"
_PICTURE_SUFFIXES = (
    *(".jpg", ".jpeg", ".jpe", ".jfif", ".mpo", ".png", ".tif", ".tiff"),
    *(".bmp", ".webp", ".gif", ".heic", ".heif", ".hif"),
)
_IMAGE_SUFFIXES = (*_PICTURE_SUFFIXES, ".npy", ".nii", ".nii.gz", ".nrrd")
_SPELLINGS = [
    spelling for suffix in _PICTURE_SUFFIXES for spelling in (suffix, suffix.upper(), suffix.title())
]


def is_marks_name(path: Path) -> bool:
    """Return whether a name ends in ``.marks.png``, in any letter case."""
    return Path(path).name.lower().endswith(MARKS_SUFFIX)


def is_image_name(path: Path) -> bool:
    """Return whether a name has an image's suffix, in any letter case, and is not a marks file's name."""
    return Path(path).name.lower().endswith(_IMAGE_SUFFIXES) and not is_marks_name(path)


def marks_path(image_path: Path, folder: Path | None = None) -> Path:
    """Return the path at which to save an image's marks, in `folder` or else beside the image.

    An existing marks file keeps its name. A new one is NAME.marks.png, or NAME.EXT.marks.png if another image
    has the same stem or the shorter name is taken.
    """
    image = Path(image_path)
    folder = folder or image.parent
    for marks, _, owner in _candidates(image, folder):
        if owner == image:
            return marks
    if _existing_marks(folder, image.stem) is None and not _namesakes(image, image.stem):
        return folder / (image.stem + MARKS_SUFFIX)
    if (taken := _existing_marks(folder, image.name)) is not None:
        raise InputError(f"{taken} may be another image's marks. Rename {image.name} before marking it.")
    return folder / (image.name + MARKS_SUFFIX)


def find_marks(image_path: Path, folder: Path | None = None) -> Path | None:
    """Find an image's marks file by its name.

    Parameters
    ----------
    folder
        Where to look. The default is the image's own folder.

    Returns
    -------
    Path or None
        The marks file, or None if the image has none.

    Raises
    ------
    InputError
        The file could equally belong to another image with the same stem.
    """
    image = Path(image_path)
    for marks, base, owner in _candidates(image, folder or image.parent):
        if owner == image:
            return marks
        if owner is None:
            others = listed([other.name for other in _namesakes(image, base)])
            remedy = (
                f"it to {image.name}{MARKS_SUFFIX} if it is this image's" if base != image.name else "one"
            )
            raise InputError(f"{marks} could belong to {image.name} or to {others}. Rename {remedy}.")
    return None


def _candidates(image: Path, folder: Path) -> Iterator[tuple[Path, str, Path | None]]:
    """Yield each marks file named after the image, with the base of its name and the image that owns it."""
    for base in (image.name, image.stem):
        if marks := _existing_marks(folder, base):
            yield marks, base, _owner(marks, image, base)


def _existing_marks(folder: Path, base: str) -> Path | None:
    names = (base + suffix for suffix in (MARKS_SUFFIX, ".marks.PNG", MARKS_SUFFIX.upper()))
    return next((folder / name for name in names if os.path.lexists(folder / name)), None)


def _namesakes(image: Path, base: str, extra: str = "") -> list[Path]:
    """Return the other images that BASE.marks.png could be named after."""
    names = [base + suffix for suffix in _SPELLINGS]
    if base.lower().endswith(_PICTURE_SUFFIXES):
        names.append(base)
    if Path(extra).name == extra and Path(extra).stem == base:
        names.append(extra)
    folder = os.fspath(image.parent) + os.sep
    # On a case-insensitive file system, several spellings name the same file.
    found = {_file_key(folder + name): name for name in reversed(names) if os.access(folder + name, os.F_OK)}
    found.pop(_file_key(folder + image.name), None)
    return [image.parent / name for name in sorted(found.values())]


def _file_key(path: str) -> tuple[str, int]:
    try:
        return (path.casefold(), os.lstat(path).st_ino)
    except OSError:
        return (path, 0)


def _owner(marks: Path, image: Path, base: str) -> Path | None:
    """Return the image that the marks belong to, or None if that is ambiguous."""
    record = read_record(marks)
    images = [image, *_namesakes(image, base, record.image_name.replace("\0", "") if record else "")]
    if len(images) == 1:
        return image
    if record is None:
        return None
    # If the image was renamed, the recorded name no longer matches, but the recorded file size still may.
    by_name = [each for each in images if each.name == record.image_name]
    by_size = [each for each in images if each.exists() and each.stat().st_size == record.image_bytes]
    return next((found[0] for found in (by_name, by_size) if len(found) == 1), None)
