"""Finding the marks of a renamed or moved photograph by the photograph's content."""

import itertools
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from contour_index.core.errors import InputError, OutputError
from contour_index.core.settings import Settings
from contour_index.core.text import counted, listed
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.files import file_sha256
from contour_index.io.images.reading import read_picture
from contour_index.io.marks.folders import NOTE_NAME, marks_folder, marks_in, marks_target
from contour_index.io.marks.names import MARKS_SUFFIX, is_image_name, is_marks_name
from contour_index.io.marks.record import MarksRecord, fingerprint, read_record
from contour_index.io.marks.spares import SPARE_FOLDER, earlier_files
from contour_index.io.paths import is_hidden, real_path, real_place

# A study's folders are at most this deep. If pictures lie farther apart, their common folder may be a whole
# drive, so it is not searched.
_DEEPEST = 3


@dataclass(frozen=True)
class Whereabouts:
    """Marks files matched to renamed or moved pictures.

    Attributes
    ----------
    found
        The marks file of each picture for which a search by name would give the wrong answer. The value is
        None if the file with the picture's name belongs to another picture.
    orphans
        Marks files that belong to no picture.
    """

    found: Mapping[Path, Path | None]
    orphans: Sequence[Path] = ()

    def applied_to(self, settings: Settings, image: Path) -> Settings:
        """Return `settings` with `found_marks` set, if `image` is in `found`."""
        if image not in self.found:
            return settings
        return replace(settings, found_marks=tuple(filter(None, [self.found[image]])))

    def warnings(self) -> Iterator[CodedWarning]:
        if moved := [f"{marks} for {image.name}" for image, marks in self.found.items() if marks]:
            yield Code.marks_moved(
                f"{counted(len(moved), 'picture was', 'pictures were')} renamed or moved after marking. The "
                f"marks were found by content, and used: {listed(moved, 3)}. `ci mark` renames them to match."
            )
        if self.orphans:
            yield Code.marks_orphaned(
                f"{counted(len(self.orphans), 'marks file belongs', 'marks files belong')} to no picture: "
                f"{listed(list(map(str, self.orphans)), 5)}. Put the pictures back, or remove the marks."
            )


def locate_marks(
    images: Sequence[Path], settings: Settings, folders: Iterable[Path] = (), *, alone: bool = False
) -> Whereabouts:
    """Match marks files to renamed or moved pictures by the pictures' content. No file is changed.

    Parameters
    ----------
    images
        The pictures whose marks are wanted.
    settings
        Its `marks_dir` says where marks are kept. If it names a `marks` file, nothing is searched.
    folders
        Folders to search, in addition to those around `images`.
    alone
        Search only the folder of the first image, and report no orphans.

    Returns
    -------
    Whereabouts
        The matches that differ from a match by name, and the marks files that belong to no picture.
    """
    if settings.marks or not images:
        return Whereabouts({})
    marks_dir, roots = settings.marks_dir, [images[0].parent] if alone else _roots(images, folders)
    try:
        places = [marks_folder(marks_dir, root / "picture") or marks_dir or root for root in roots]
    except InputError:
        return Whereabouts({})
    stored = {real_place(path): path for path in _files(places, not alone) if is_marks_name(path)}
    if not stored:
        return Whereabouts({})
    records = {real: record for real in stored if (record := _record(real))}
    by_size: dict[int | None, list[Path]] = {}
    for real, record in records.items():
        by_size.setdefault(record.image_bytes, []).append(real)
    content = cache(_Content)
    others = [] if alone else [path for path in _files(roots, True) if is_image_name(path)]
    pictures = {real_place(path): path for path in (*others, *images)}
    named = {real: own for real, path in pictures.items() if (own := _named(path, marks_dir))}

    def fits(marks: Path, picture: Path) -> bool:
        return marks in records and content(picture).fits(records[marks])

    def is_claimed(marks: Path) -> bool:
        beside = images[0].parent / records[marks].image_name.replace("\0", "")
        owners = [beside] if alone and _named(beside, marks_dir) == marks else owners_of.get(marks, [])
        return any(fits(marks, owner) for owner in owners)

    owners_of: dict[Path, list[Path]] = {}
    for real, own in named.items():
        owners_of.setdefault(own, []).append(real)
    followed: dict[Path, Path] = {}
    for real in pictures:
        # A picture is hashed only if another marks file records a picture of the same file size.
        rivals = [marks for marks in by_size.get(content(real).size, []) if marks != named.get(real)]
        if rivals and not (real in named and (named[real] not in records or fits(named[real], real))):
            free = [m for m in rivals if fits(m, real) and not is_claimed(m) and m not in followed.values()]
            if len(free) == 1:
                followed[real] = free[0]
    taken = set(followed.values())
    found = {
        image: stored[followed[real]] if real in followed else None
        for image, real in zip(images, map(real_place, images), strict=True)
        if real in followed or named.get(real) in taken
    }
    used = taken | {own for real, own in named.items() if real not in followed}
    return Whereabouts(found, [] if alone else [path for real, path in stored.items() if real not in used])


def put_in_place(whereabouts: Whereabouts, marks_dir: Path | None) -> list[Path]:
    """Rename the marks files of renamed or moved pictures to match those pictures.

    Parameters
    ----------
    whereabouts
        The result of `locate_marks`.
    marks_dir
        The ``--marks-dir``, or None if marks are kept beside the pictures.

    Returns
    -------
    list of Path
        The marks files that still belong to no picture. A file that was in the way is among them, renamed
        to ``NAME~1.marks.png`` or the next free number.
    """
    moves = {image: marks for image, marks in whereabouts.found.items() if marks}
    orphans = {real_place(path): path for path in whereabouts.orphans}
    try:
        # Rename in two steps, since two pictures may have exchanged names.
        waiting = {image: _set_aside(marks) for image, marks in moves.items()}
        for image, marks in waiting.items():
            if (target := marks_target(marks_dir, image)).exists():
                orphans[real_place(target)] = _set_aside(target)
            marks.rename(target)
            for earlier in earlier_files(marks.parent, file_sha256(image)):
                (target.parent / SPARE_FOLDER).mkdir(exist_ok=True)
                earlier.replace(target.parent / SPARE_FOLDER / earlier.name)
    except OSError as error:
        raise OutputError(
            f"The marks of a renamed picture cannot be renamed: {error.strerror}. Check the folder."
        ) from error
    return list(orphans.values())


class _Content:
    """A picture's file size, hash and fingerprint. The last two are computed only when needed."""

    def __init__(self, path: Path) -> None:
        self._path, self.size = path, -1
        with suppress(OSError):
            self.size = path.stat().st_size
        self._sha256, self._fingerprint = cache(file_sha256), cache(lambda p: fingerprint(read_picture(p)))

    def fits(self, record: MarksRecord) -> bool:
        with suppress(InputError):
            if record.image_bytes == self.size and record.image_sha256:
                return self._sha256(self._path) == record.image_sha256
            if record.image_bytes == self.size:
                return np.array_equal(self._fingerprint(self._path), record.fingerprint)
        return False


def _roots(images: Sequence[Path], folders: Iterable[Path]) -> list[Path]:
    places = list(dict.fromkeys([*folders, *(image.parent for image in images)]))
    real = [real_path(place) for place in places]
    # On Windows, two drives have no common path.
    with suppress(ValueError):
        common = Path(os.path.commonpath(real))
        if len(common.parts) > 2 and all(len(each.parts) - len(common.parts) <= _DEEPEST for each in real):
            return [places[real.index(common)] if common in real else common]
    return [place for place, at in zip(places, real, strict=True) if not set(at.parents) & set(real)]


def _files(roots: Iterable[Path], is_deep: bool) -> Iterator[Path]:
    """Yield the visible files in `roots`. Skip subfolders with a note: they hold another observer's marks."""
    for root in roots:
        for folder, folders, names in os.walk(root):
            here = Path(folder)
            is_open = is_deep and len(here.parts) - len(root.parts) < _DEEPEST
            kept = (name for name in sorted(folders) if is_open and not is_hidden(here / name))
            folders[:] = [name for name in kept if not os.path.lexists(here / name / NOTE_NAME)]
            yield from (here / name for name in sorted(names) if not is_hidden(here / name))


def _named(image: Path, marks_dir: Path | None) -> Path | None:
    with suppress(InputError, OSError):
        return (marks := marks_in(marks_dir, image)) and real_place(marks)
    return None


def _record(marks: Path) -> MarksRecord | None:
    with suppress(InputError):
        return read_record(marks)
    return None


def _set_aside(marks: Path) -> Path:
    names = (
        marks.with_name(f"{marks.name[: -len(MARKS_SUFFIX)]}~{n}{MARKS_SUFFIX}") for n in itertools.count(1)
    )
    return marks.rename(next(name for name in names if not os.path.lexists(name)))
