"""Which files a batch measures, and in what order."""

import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from contour_index.batch.outline_files import annotations_of, holds_outlines
from contour_index.batch.overlays import is_own_picture
from contour_index.batch.patterns import matches
from contour_index.core.errors import InputError
from contour_index.core.text import counted, listed
from contour_index.core.warnings import Code, CodedWarning, note
from contour_index.io.files import read_head
from contour_index.io.images.reading import image_format
from contour_index.io.marks.places import is_image_name, is_marks_name
from contour_index.io.models import FORMAT as MODEL_FORMAT
from contour_index.io.paths import is_hidden, real_path, real_place

_REPORT_SUFFIXES = (".csv", ".xlsx", ".html", ".htm")
# Camera raw files start like TIFF, and any gzip file starts like NIfTI, so these need their extension too.
_SHARED_SIGNATURES = ("TIFF", "NIfTI")


@dataclass(frozen=True)
class Found:
    """The `files` to measure, in natural order, and `warnings` about files and folders that were skipped."""

    files: list[Path]
    warnings: tuple[CodedWarning, ...]


def find_images(
    paths: Iterable[Path], recursive: bool, aids: Iterable[Path] = (), *, outlines: bool = False
) -> Found:
    """Find the images among files, folders and patterns.

    Parameters
    ----------
    paths
        The files, folders and patterns. A path that does not exist is kept, so that it gets an error row.
    recursive
        Whether to search subfolders.
    aids
        Files that are not to be measured, such as the mask of ``--exclude``.
    outlines
        Whether outline files count as images. Those that belong to a picture that was found never do.

    Returns
    -------
    Found
        The files in natural order, and warnings about what was skipped.

    Raises
    ------
    InputError
        There is no image at all.
    """
    paths = list(paths)
    search = _Search(recursive, {real_place(aid) for aid in aids}, outlines)
    for path in paths:
        matched = sorted(matches(path), key=natural_order)
        for each in matched or [path]:
            search.take(each, named=not matched)
    search.settle_outlines()
    files = sorted(search.files, key=natural_order)
    if not any(map(os.path.lexists, files)):
        names = listed([str(path) for path in paths], 3)
        if search.unopened:
            raise InputError(f"There is no image directly in {names}. Add --recursive for subfolders.")
        cause = "does not exist" if files and len(paths) == 1 else "holds no image to measure"
        raise InputError(f"{names} {cause}. Check the name and the folder.")
    return Found(files, tuple(search.warnings()))


def natural_order(name: object) -> tuple[list[list[str | int]], str]:
    """Return a sort key that puts ``slice2`` before ``slice10``, and ignores letter case."""
    text = str(name)
    parts = re.split(r"[/\\]", unicodedata.normalize("NFKC", text).casefold())
    pieces = (re.split(r"([0-9]{1,30})", part) for part in parts)
    return [[int(piece) if k % 2 else piece for k, piece in enumerate(part)] for part in pieces], text


class _Search:
    def __init__(self, recursive: bool, seen: set[Path], with_outlines: bool) -> None:
        self.files: list[Path] = []
        self.unopened: list[Path] = []
        self._others: list[Path] = []
        self._outlines: list[Path] = []
        self._annotations: list[Path] = []
        self._with_outlines = with_outlines
        self._recursive = recursive
        self._seen = seen

    def take(self, path: Path, *, named: bool) -> None:
        """Add a file or a folder's files. A `named` file is added even if it does not look like an image.

        Hidden files, marks files and the tool's own outputs are never added.
        """
        if os.path.isdir(path):  # noqa: PTH112
            self._open(path)
        elif not is_hidden(path) and not is_marks_name(path) and self._is_new(real_place(path)):
            head = _head(path)
            if _is_own_output(path, head):
                return
            if named or _is_image(path, head):
                self.files.append(path)
            else:
                (self._outlines if self._is_outlines(path) else self._others).append(path)

    def settle_outlines(self) -> None:
        """Add the outline files that belong to no picture. Call this after all the pictures are found."""
        if self._outlines:
            pictures = [path for path in self.files if _is_image(path, _head(path))]
            owned = annotations_of(pictures, self._outlines)
            for path in self._outlines:
                (self._annotations if path in owned else self.files).append(path)

    def warnings(self) -> Iterator[CodedWarning]:
        if self._others:
            names = listed([path.name for path in self._others], 3)
            message = f"Passed over {counted(len(self._others), 'file')} of no known image format: {names}."
            yield Code.files_skipped(message)
        if self._annotations:
            names = listed([path.name for path in self._annotations], 3)
            yield note(
                f"Passed over {counted(len(self._annotations), 'file')} of outlines, drawn on pictures that "
                f"were measured instead: {names}. To measure the outlines, name only them, "
                f'as in "{self._annotations[0].parent / "*"}{self._annotations[0].suffix}".'
            )
        if left := [folder for folder in self.unopened if real_path(folder) not in self._seen]:
            names = listed([folder.name for folder in left], 3)
            yield note(f"Images in subfolders ({names}) need --recursive.")

    def _open(self, folder: Path) -> None:
        if not self._is_new(real_path(folder)):
            return
        try:
            entries = sorted(folder.iterdir(), key=natural_order)
        except OSError:
            self.files.append(folder)
            return
        for entry in entries:
            if is_hidden(entry):
                continue
            if self._recursive or not os.path.isdir(entry):  # noqa: PTH112
                self.take(entry, named=False)
            elif self._holds_inputs(entry):
                self.unopened.append(entry)

    def _is_outlines(self, path: Path) -> bool:
        return self._with_outlines and holds_outlines(path)

    def _holds_inputs(self, folder: Path) -> bool:
        for root, folders, names in os.walk(folder):
            folders[:] = [name for name in folders if not is_hidden(Path(name))]
            files = (Path(root, name) for name in names if not is_hidden(Path(name)))
            if any(
                not is_own_picture(file, _head(file)) if is_image_name(file) else self._is_outlines(file)
                for file in files
            ):
                return True
        return False

    def _is_new(self, place: Path) -> bool:
        is_new = place not in self._seen
        self._seen.add(place)
        return is_new


def _head(path: Path) -> bytes:
    try:
        return read_head(path)
    except InputError:
        return b""


def _is_image(path: Path, head: bytes) -> bool:
    kind = image_format(head)
    has_extension = path.suffix[1:2].isalpha() or path.suffix.lower() == ".3fr"
    return is_image_name(path) or (kind is not None and not (kind in _SHARED_SIGNATURES and has_extension))


def _is_own_output(path: Path, head: bytes) -> bool:
    if image_format(head):
        return is_own_picture(path, head)
    return path.suffix.lower() in _REPORT_SUFFIXES or MODEL_FORMAT.encode() in head[:100]
