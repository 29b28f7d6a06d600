"""Which marks file belongs to which image. Nothing here lists a folder, so its size does not matter."""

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
    return Path(path).name.lower().endswith(MARKS_SUFFIX)


def is_image_name(path: Path) -> bool:
    """Whether a name ends as an image's does, in any letter case, and is not that of marks."""
    return Path(path).name.lower().endswith(_IMAGE_SUFFIXES) and not is_marks_name(path)


def marks_path(image_path: Path, folder: Path | None = None) -> Path:
    """Where an image's marks are saved: NAME.marks.png, or NAME.EXT.marks.png beside a namesake.

    They lie in `folder`, or else beside the image.
    """
    image = Path(image_path)
    folder = folder or image.parent
    for marks, _, owner in _candidates(image, folder):
        if owner == image:
            return marks
    if _existing_marks(folder, image.stem) is None and not _namesakes(image, image.stem):
        return folder / (image.stem + MARKS_SUFFIX)
    if (taken := _existing_marks(folder, image.name)) is not None:
        raise InputError(f"{taken} may be another image's marks. Rename {image.name}, and mark it then.")
    return folder / (image.name + MARKS_SUFFIX)


def find_marks(image_path: Path, folder: Path | None = None) -> Path | None:
    """The image's own marks file in `folder` or else beside it, if it has one.

    Raises
    ------
    InputError
        The file could as well belong to another image of the same stem.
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
    """Each marks file that is named after the image, with the name that it took and its owner."""
    for base in (image.name, image.stem):
        if marks := _existing_marks(folder, base):
            yield marks, base, _owner(marks, image, base)


def _existing_marks(folder: Path, base: str) -> Path | None:
    names = (base + suffix for suffix in (MARKS_SUFFIX, ".marks.PNG", MARKS_SUFFIX.upper()))
    return next((folder / name for name in names if os.path.lexists(folder / name)), None)


def _namesakes(image: Path, base: str, extra: str = "") -> list[Path]:
    """The other images that BASE.marks.png could be named after."""
    names = [base + suffix for suffix in _SPELLINGS]
    if base.lower().endswith(_PICTURE_SUFFIXES):
        names.append(base)
    if Path(extra).name == extra and Path(extra).stem == base:
        names.append(extra)
    folder = os.fspath(image.parent) + os.sep
    # Where letter case does not count, several spellings are one file.
    found = {_file_key(folder + name): name for name in reversed(names) if os.access(folder + name, os.F_OK)}
    found.pop(_file_key(folder + image.name), None)
    return [image.parent / name for name in sorted(found.values())]


def _file_key(path: str) -> tuple[str, int]:
    try:
        return (path.casefold(), os.lstat(path).st_ino)
    except OSError:
        return (path, 0)


def _owner(marks: Path, image: Path, base: str) -> Path | None:
    """The image that the marks belong to, or None if that cannot be told."""
    record = read_record(marks)
    images = [image, *_namesakes(image, base, record.image_name.replace("\0", "") if record else "")]
    if len(images) == 1:
        return image
    if record is None:
        return None
    # After a renaming, the name no longer tells, but the size on disk still may.
    by_name = [each for each in images if each.name == record.image_name]
    by_size = [each for each in images if each.exists() and each.stat().st_size == record.image_bytes]
    return next((found[0] for found in (by_name, by_size) if len(found) == 1), None)
