"""The one finder of the files that go with a picture: its marks, its tracing, the model and the exclusion.

A run asks `find_side_files` once, and every later step takes the answer from `SideFiles`.
"""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from contour_index.core.errors import InputError, OutputError
from contour_index.core.grouping import gathered
from contour_index.core.settings import Settings
from contour_index.core.text import counted, listed
from contour_index.core.warnings import Code, CodedWarning, note
from contour_index.io.drawings.writing import is_as_saved
from contour_index.io.files import file_sha256
from contour_index.io.images.picture import ARRAY_NAME
from contour_index.io.images.reading import read_picture
from contour_index.io.marks.places import (
    NOTE_NAME,
    free_marks_name,
    is_image_name,
    is_marks_name,
    marks_folder,
    marks_in,
    marks_target,
)
from contour_index.io.marks.record import MarksRecord, fingerprint, read_record
from contour_index.io.marks.scales import ruler_in_force
from contour_index.io.marks.spares import SPARE_FOLDER, earlier_files
from contour_index.io.paths import is_hidden, path_key, real_path, real_place

# A study's folders are at most this deep. If pictures lie farther apart, their common folder may be a whole
# drive, so it is not searched for marks.
_DEEPEST = 3
_SHAPE_SUFFIXES = (".geojson", ".zip", ".json", ".roi", ".xml")


@dataclass(frozen=True)
class SideFiles:
    """An image, and every other file that its result can depend on.

    Attributes
    ----------
    marks_problem
        Why the image's marks cannot be told from another's. The image cannot be measured then.
    tracings
        The image's tracing, or all the files that could equally be it.
    tracing_folder
        The place in ``--outlines-dir`` where its tracing was looked for.
    ruler_mm
        The pixel size by its ruler. A shared ruler lies outside the marks, so their digest does not cover it.
    """

    image: Path
    marks: Path | None = None
    tracings: tuple[Path, ...] = ()
    model: Path | None = None
    exclude: Path | None = None
    marks_problem: str = ""
    tracing_folder: Path | None = None
    ruler_mm: float | None = None

    @property
    def tracing(self) -> Path | None:
        return self.tracings[0] if len(self.tracings) == 1 else None

    def required_tracing(self) -> Path:
        """Return the tracing, or say why the image has none."""
        image = self.image
        if not self.tracings:
            raise InputError(
                f"{image} has no tracing in {self.tracing_folder}. Save it there as {image.stem}.zip, "
                f"{image.stem}.geojson or a label image."
            )
        if self.tracings[1:]:
            raise InputError(
                f"{image} has several tracings: {listed(list(map(str, self.tracings)))}. Keep one of them."
            )
        return self.tracings[0]

    def paths(self) -> dict[str, Path]:
        """Return the files by the names that their digests have in tables. An array is no file."""
        named = {
            "input_sha256": self.image,
            "marks_sha256": self.marks,
            "model_sha256": self.model,
            "exclude_sha256": self.exclude,
            "outlines_sha256": self.tracing,
        }
        return {name: path for name, path in named.items() if path and path != ARRAY_NAME}

    def record(self) -> MarksRecord | None:
        """Return what the marks file records, or None. Damage is reported when the image is measured."""
        return _record(self.marks) if self.marks else None


@dataclass(frozen=True)
class FoundFiles:
    """The side files of a run's images.

    Attributes
    ----------
    moved
        The marks of each renamed or moved image, which were found by its content.
    orphans
        The marks files that belong to no picture.
    """

    of: Mapping[Path, SideFiles]
    moved: Mapping[Path, Path]
    orphans: Sequence[Path]

    def warnings(self) -> Iterator[CodedWarning]:
        if moved := [f"{marks} for {image.name}" for image, marks in self.moved.items()]:
            yield note(
                f"{counted(len(moved), 'picture was', 'pictures were')} renamed or moved after marking. The "
                f"marks were found by content, and used: {listed(moved, 3)}. `ci mark` renames them to match."
            )
        if self.orphans:
            yield Code.marks_orphaned(
                f"{counted(len(self.orphans), 'marks file belongs', 'marks files belong')} to no picture: "
                f"{listed(list(map(str, self.orphans)), 5)}. Put the pictures back, or remove the marks."
            )


def find_side_files(
    images: Sequence[Path], settings: Settings, folders: Sequence[Path] = (), *, alone: bool = False
) -> FoundFiles:
    """Find the side files of `images`. No file is changed.

    Parameters
    ----------
    settings
        They name a marks file or a tracing, or say in which folders those are kept.
    folders
        The folders that were searched for `images`.
    alone
        Look for the marks of a renamed picture only in its own folder, and report no orphans.
    """
    tracings = (settings.outlines,) if settings.outlines else ()
    files = {
        image: SideFiles(image, settings.marks, tracings, settings.model, settings.exclude)
        for image in images
    }
    if settings.outlines_dir and images:
        files = with_tracings(files, settings.outlines_dir, folders)
    if settings.marks or not images or images[0] == ARRAY_NAME:
        return FoundFiles({image: _with_ruler(own) for image, own in files.items()}, {}, [])
    roots = [images[0].parent] if alone else _roots(images, folders)
    search = _MarksSearch(images, settings.marks_dir, roots, alone)
    files = {image: _with_ruler(search.with_marks(own)) for image, own in files.items()}
    moved = {image: marks for image in images if (marks := search.followed.get(real_place(image)))}
    return FoundFiles(files, moved, [] if alone else search.orphans())


def _with_ruler(files: SideFiles) -> SideFiles:
    ruler = ruler_in_force(files.marks, record) if files.marks and (record := files.record()) else None
    return replace(files, ruler_mm=ruler.pixel_size_mm) if ruler else files


def marks_under(folders: Iterable[Path]) -> Iterator[Path]:
    """Yield the marks files in `folders`, as deep as a study goes."""
    return filter(is_marks_name, _files(folders, True))


def side_files_of(image: Path, settings: Settings) -> SideFiles:
    """Find the side files of an image that is measured by itself."""
    return find_side_files([image], settings, alone=True).of[image]


class _MarksSearch:
    """Matches marks files to pictures by name and, after a renaming or a move, by the pictures' content.

    Pictures are known by their real places, so that two ways to one file are one picture.

    Attributes
    ----------
    followed
        The marks of each picture that has them under another name.
    """

    def __init__(self, images: Sequence[Path], marks_dir: Path | None, roots: Sequence[Path], alone: bool):
        self._marks_dir, self._content = marks_dir, cache(_Content)
        self._stored: dict[Path, Path] = {}
        with suppress(InputError):
            places = [marks_folder(marks_dir, root / "picture") or marks_dir or root for root in roots]
            self._stored = {
                real_place(path): path for path in _files(places, not alone) if is_marks_name(path)
            }
        self._records = {real: record for real, path in self._stored.items() if (record := _record(path))}
        if alone:
            names = (record.image_name.replace("\0", "") for record in self._records.values())
            neighbours: Iterable[Path] = filter(os.path.isfile, (roots[0] / name for name in names))
        else:
            neighbours = filter(is_image_name, _files(roots, True)) if self._stored else ()
        self._pictures = {real_place(path): path for path in (*neighbours, *images)}
        self._by_name = cache(self._marks_by_name)
        self.followed = self._followed(list(map(real_place, images)) if alone else list(self._pictures))
        self._taken = set(map(real_place, self.followed.values()))

    def with_marks(self, files: SideFiles) -> SideFiles:
        """Return `files` with the image's marks. Marks under its name that follow another image are not."""
        picture = real_place(files.image)
        if picture in self.followed:
            return replace(files, marks=self.followed[picture])
        marks, problem = self._by_name(picture)
        return (
            files
            if self._named(picture) in self._taken
            else replace(files, marks=marks, marks_problem=problem)
        )

    def orphans(self) -> list[Path]:
        used = self._taken | {self._named(each) for each in self._pictures if each not in self.followed}
        return [path for real, path in self._stored.items() if real not in used]

    def _marks_by_name(self, picture: Path) -> tuple[Path | None, str]:
        try:
            return marks_in(self._marks_dir, self._pictures[picture]), ""
        except InputError as error:
            return None, str(error)
        except OSError:
            return None, ""

    def _named(self, picture: Path) -> Path | None:
        marks = self._by_name(picture)[0]
        return marks and real_place(marks)

    def _followed(self, wanted: Sequence[Path]) -> dict[Path, Path]:
        by_size = gathered(self._records, lambda marks: self._records[marks].image_bytes)
        followed: dict[Path, Path] = {}
        for picture in wanted:
            # A picture is hashed only if another marks file records a picture of the same file size.
            rivals = [
                each for each in by_size.get(self._content(picture).size, []) if each != self._named(picture)
            ]
            if rivals and not self._has_own_marks(picture):
                fitting = (each for each in rivals if self._fits(each, picture))
                free = [
                    each for each in fitting if each not in followed.values() and not self._is_claimed(each)
                ]
                if len(free) == 1:
                    followed[picture] = free[0]
        return {picture: self._stored[marks] for picture, marks in followed.items()}

    def _has_own_marks(self, picture: Path) -> bool:
        """Return whether the marks under the picture's name are its own. A plain label image always is."""
        marks = self._named(picture)
        return marks is not None and (marks not in self._records or self._fits(marks, picture))

    def _is_claimed(self, marks: Path) -> bool:
        """Return whether the marks fit a picture whose name they have, so that a copy of it gets none."""
        return any(self._named(each) == marks and self._fits(marks, each) for each in self._pictures)

    def _fits(self, marks: Path, picture: Path) -> bool:
        return self._content(picture).fits(self._records[marks])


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


def _record(marks: Path) -> MarksRecord | None:
    with suppress(InputError):
        return read_record(marks)
    return None


def put_in_place(found: FoundFiles, marks_dir: Path | None) -> FoundFiles:
    """Rename the marks of renamed or moved pictures to match those pictures, and return where all now lie.

    A file that was in the way is set aside, and becomes an orphan.
    """
    files, orphans = dict(found.of), {real_place(path): path for path in found.orphans}
    try:
        # Rename in two steps, since two pictures may have exchanged names.
        waiting = {image: _set_aside(marks) for image, marks in found.moved.items()}
        for image, marks in waiting.items():
            if (target := marks_target(marks_dir, image)).exists():
                orphans[real_place(target)] = _set_aside(target)
            files[image] = replace(files[image], marks=marks.rename(target))
            for earlier in earlier_files(marks.parent, file_sha256(image)):
                (target.parent / SPARE_FOLDER).mkdir(exist_ok=True)
                earlier.replace(target.parent / SPARE_FOLDER / earlier.name)
    except OSError as error:
        raise OutputError(
            f"The marks of a renamed picture cannot be renamed: {error.strerror}. Check the folder."
        ) from error
    return FoundFiles(files, {}, list(orphans.values()))


def _set_aside(marks: Path) -> Path:
    return marks.rename(free_marks_name(marks))


def with_tracings(
    files: Mapping[Path, SideFiles], folder: Path, roots: Sequence[Path]
) -> dict[Path, SideFiles]:
    """Find each picture's tracing in a `folder` that mirrors the pictures' own folders.

    The pictures' paths are counted from their common folder, or from a folder above it that fits more files.
    """
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder that holds the tracings.")
    pictures, candidates_in = list(files), cache(_tracings_by_stem)

    def named_after(picture: Path, place: Path) -> list[Path]:
        by_stem = candidates_in(place)
        named = by_stem.get(picture.name.casefold()) or by_stem.get(picture.stem.casefold(), [])
        return [file for file in named if path_key(file) != path_key(picture)]

    deepest = _common_folder(pictures, ())
    bases = _common_folder(pictures, roots), deepest, *deepest.parents
    layouts = (_mirrored(pictures, folder, base) for base in bases)
    places = max(layouts, key=lambda layout: sum(map(bool, map(named_after, pictures, layout))))
    return {
        picture: replace(files[picture], tracings=_edited(named_after(picture, place)), tracing_folder=place)
        for picture, place in zip(pictures, places, strict=True)
    }


def _edited(named: Sequence[Path]) -> tuple[Path, ...]:
    """Choose among the files `named` after a picture. Of the two that we save, the edited one counts."""
    edited = [file for file in named if not is_as_saved(file)] if named[1:] else []
    return tuple(edited or named[:1])


def _tracings_by_stem(folder: Path) -> dict[str, list[Path]]:
    with suppress(OSError):
        files = sorted(folder.iterdir())
        tracings = (file for file in files if file.suffix.lower() in _SHAPE_SUFFIXES or is_image_name(file))
        return gathered(tracings, lambda file: file.stem.casefold())
    return {}


def saved_paths(pictures: Sequence[Path], folder: Path, roots: Sequence[Path]) -> list[tuple[Path, Path]]:
    """Return where ``--save-outlines`` puts each picture's two files. Namesakes keep their extensions."""
    folders = _mirrored(pictures, folder, _common_folder(pictures, roots))
    stems = [(own, picture.stem.casefold()) for own, picture in zip(folders, pictures, strict=True)]
    counts = Counter(stems)
    names = (each.name if counts[stem] > 1 else each.stem for each, stem in zip(pictures, stems, strict=True))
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
