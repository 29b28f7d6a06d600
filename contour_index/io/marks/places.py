"""Where a picture's marks lie by their name: beside it, or in a ``--marks-dir``.

``ci mark`` writes a note in such a folder, which lists the folders of pictures that it mirrors. The note may
be missing or out of date, as when the marks were gathered by hand or sent to another computer. The marks are
then matched to pictures by the names of the subfolders. Nothing here lists a folder of pictures, so large
folders are no slower.
"""

import filecmp
import itertools
import json
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from contour_index.core.errors import InputError, OutputError
from contour_index.core.text import listed
from contour_index.io.atomic import write_atomic
from contour_index.io.decoding import decoding
from contour_index.io.files import open_input
from contour_index.io.marks.record import read_record
from contour_index.io.paths import real_path, real_place

MARKS_SUFFIX = ".marks.png"
_PICTURE_SUFFIXES = (
    *(".jpg", ".jpeg", ".jpe", ".jfif", ".mpo", ".png", ".tif", ".tiff"),
    *(".bmp", ".webp", ".gif", ".heic", ".heif", ".hif", ".svs", ".ndpi"),
)
_IMAGE_SUFFIXES = (*_PICTURE_SUFFIXES, ".npy", ".nii", ".nii.gz", ".nrrd")
_SPELLINGS = [
    spelling for suffix in _PICTURE_SUFFIXES for spelling in (suffix, suffix.upper(), suffix.title())
]

NOTE_NAME = ".pictures.json"
_MAX_NOTE_BYTES = 1 << 20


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


@dataclass(frozen=True)
class _Mirror:
    """One entry of the note: the marks for the folder `pictures` are in the subfolder `marks`.

    `relative` is the path from the marks folder to the pictures, for use when both have moved together.
    `example` names one of the pictures, to confirm that `relative` leads to the right folder.
    """

    pictures: str
    relative: str
    example: str
    marks: str

    def roots(self, marks_dir: Path) -> Iterator[Path]:
        if os.path.isdir(self.pictures):  # noqa: PTH112
            yield real_path(self.pictures)
        if os.path.lexists((moved := real_path(marks_dir / self.relative)) / self.example):
            yield moved


def marks_in(marks_dir: Path | None, image: Path) -> Path | None:
    """Find the marks file that belongs to an image.

    Parameters
    ----------
    marks_dir
        The ``--marks-dir``, or None to look beside the image.

    Returns
    -------
    Path or None
        The marks file, or None if the image has none.

    Raises
    ------
    InputError
        `marks_dir` is not a folder, or the file could equally belong to another picture.
    """
    if marks_dir is None:
        return find_marks(image)
    if not os.path.isdir(marks_dir):  # noqa: PTH112
        raise InputError(f"{marks_dir} is not a folder of marks. Check its name.")
    if roots := _noted_roots(marks_dir):
        folder = _mirrored(roots, image)
        return folder and find_marks(image, folder)
    root, marks = _by_names(marks_dir, image)
    if marks and not _is_surely_of(marks, image, root):
        raise InputError(
            f"{marks} may be the marks of another {image.name} than {image}. To link the marks to their "
            f"pictures, open the pictures once: ci mark FOLDER --recursive --marks-dir {marks_dir}"
        )
    return marks


def marks_folder(marks_dir: Path | None, image: Path) -> Path | None:
    """Return the folder for an image's marks, which need not exist yet.

    Returns
    -------
    Path or None
        The image's own folder if `marks_dir` is None. Otherwise its place in `marks_dir`, or None if
        `mirror_pictures` has not recorded a folder that contains the image.
    """
    return image.parent if marks_dir is None else _mirrored(_noted_roots(marks_dir), image)


def marks_target(marks_dir: Path | None, image: Path) -> Path:
    """Return the path at which to save an image's marks, creating its subfolder of `marks_dir` if needed.

    Raises
    ------
    OutputError
        The note in `marks_dir` does not cover the image, or the subfolder cannot be created.
    """
    folder = marks_folder(marks_dir, image)
    if folder is None:
        raise OutputError(f"{marks_dir} has lost its {NOTE_NAME}. Put it back, or start ci mark again.")
    if marks_dir:
        make_folder(folder)
    return marks_path(image, folder)


def mirror_pictures(marks_dir: Path, images: Iterable[Path], folders: Iterable[Path] = ()) -> None:
    """Create `marks_dir` if needed, and record in its note which folders of pictures it mirrors.

    Parameters
    ----------
    images
        The pictures whose marks will be kept there.
    folders
        The folders that were searched for `images`. Each is mirrored whole, even if its images all lie in
        one subfolder.
    """
    make_folder(marks_dir)
    folders = list(folders)
    mirrors, roots = _read_note(marks_dir), _noted_roots(marks_dir)
    new = [real_place(image) for image in images if not _mirrored(roots, image)]
    if not new:
        return
    if not roots:
        found = [(image, *_by_names(marks_dir, image)) for image in new]
        marked = [(image, root, marks) for image, root, marks in found if marks]
        sure = [(image, root) for image, root, marks in marked if _is_surely_of(marks, image, root)]
        if sure:
            # Existing marks decide which folder is mirrored.
            image, root = min(sure, key=lambda pair: len(pair[1].parts))
            mirrors.append(_mirror(marks_dir, root, image, ""))
            roots = [(root, marks_dir)]
            new = [image for image in new if not image.is_relative_to(root)]
    for _, group in itertools.groupby(sorted(new), key=lambda image: image.anchor):
        on_drive = list(group)
        holding = [each for each in map(real_path, folders) if any(i.is_relative_to(each) for i in on_drive)]
        root = Path(os.path.commonpath([*holding, *(image.parent for image in on_drive)]))
        taken = [marks_dir, *(known for known, _ in roots)]
        names = (f"{root.name or 'pictures'}{f'-{n}' if n > 1 else ''}" for n in itertools.count(1))
        free = (
            name
            for name in names
            if all(name != each.marks for each in mirrors) and not any((t / name).exists() for t in taken)
        )
        mirrors.append(_mirror(marks_dir, root, on_drive[0], next(free) if mirrors else ""))
    note = {"version": 1, "folders": [asdict(mirror) for mirror in mirrors]}
    write_atomic(marks_dir / NOTE_NAME, json.dumps(note, indent=1).encode())


def _mirror(marks_dir: Path, root: Path, image: Path, subfolder: str) -> _Mirror:
    relative = root
    # On Windows there is no relative path to another drive.
    with suppress(ValueError):
        relative = Path(os.path.relpath(root, real_path(marks_dir)))
    return _Mirror(str(root), relative.as_posix(), image.relative_to(root).as_posix(), subfolder)


def _read_note(marks_dir: Path) -> list[_Mirror]:
    path = marks_dir / NOTE_NAME
    if not os.path.lexists(path):
        return []
    with decoding(path, "a list of folders"), open_input(path) as stream:
        listed = json.loads(stream.read(_MAX_NOTE_BYTES))["folders"]
        mirrors = [_Mirror(**{name: str(value) for name, value in each.items()}) for each in listed]
        if any(each.marks == ".." or Path(each.marks).name != each.marks for each in mirrors):
            raise ValueError("not a subfolder")
        return mirrors


def _noted_roots(marks_dir: Path) -> list[tuple[Path, Path]]:
    """Return (picture folder, marks folder) for each noted folder that exists, in order of priority."""
    return [
        (root, marks_dir / each.marks) for each in _read_note(marks_dir) for root in each.roots(marks_dir)
    ]


def _mirrored(roots: list[tuple[Path, Path]], image: Path) -> Path | None:
    place = real_path(image.parent)
    return next(
        (marks / place.relative_to(root) for root, marks in roots if place.is_relative_to(root)), None
    )


def _by_names(marks_dir: Path, image: Path) -> tuple[Path, Path | None]:
    """Return the highest folder above `image` whose subfolders `marks_dir` repeats, and any marks there."""
    place = real_path(image.parent)
    root = next(
        (each for each in reversed(place.parents) if (marks_dir / place.relative_to(each)).is_dir()), place
    )
    return root, find_marks(image, marks_dir / place.relative_to(root))


def _is_surely_of(marks: Path, image: Path, root: Path) -> bool:
    """Return whether `marks` fit `image` and no other picture of that name above or beside `root`."""
    record = read_record(marks)
    size = record.image_bytes if record else None
    name = real_path(image.parent).relative_to(root) / image.name
    folders = list(root.parents)
    with suppress(OSError):
        folders += root.parent.iterdir()
    rivals = (folder / name for folder in folders if os.path.isfile(folder / name))  # noqa: PTH113
    try:
        return size in (None, image.stat().st_size) and all(
            size not in (None, rival.stat().st_size) or filecmp.cmp(rival, image, shallow=False)
            for rival in rivals
        )
    except OSError:
        return False


def make_folder(folder: Path) -> None:
    """Create a folder for marks, with its parents, or raise `OutputError`."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(
            f"{folder} cannot be made: {error.strerror}. Keep the marks elsewhere with --marks-dir."
        ) from error


def free_marks_name(marks: Path) -> Path:
    """Return a name for marks that are set aside: ``NAME~1.marks.png``, or with the next free number."""
    stem = marks.name[: -len(MARKS_SUFFIX)]
    names = (marks.with_name(f"{stem}~{number}{MARKS_SUFFIX}") for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))
