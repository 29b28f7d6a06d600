"""A picture's marks on disk, which other programs may change while the page is open."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from contour_index.core.classes import EXCLUDE
from contour_index.core.errors import ContourIndexError, InputError
from contour_index.core.settings import Settings
from contour_index.io.atomic import write_together
from contour_index.io.files import file_sha256, read_bytes
from contour_index.io.images.picture import Picture
from contour_index.io.marks.places import (
    find_marks,
    free_marks_name,
    make_folder,
    marks_folder,
    marks_in,
    marks_target,
)
from contour_index.io.marks.reading import read_marks
from contour_index.io.marks.record import Acceptance, Corrected, read_record
from contour_index.io.marks.spares import MOST_MARKS_BYTES, SPARE_FOLDER, earlier_acceptances, spare_contents
from contour_index.io.marks.stored import Marks, encode_marks, marked_classes, on_page


class UnreadableMarksError(InputError):
    """A picture's marks file cannot be used, so it must not be written either."""


class DamagedAcceptedError(UnreadableMarksError):
    """A marks file cannot be used, but there is a backup of the marks as they were last accepted."""


class MarksFile:
    """Reads and writes one picture's marks file, and detects changes since the last read or write.

    Attributes
    ----------
    corrects
        The outline that the marks correct, according to the file.
    is_decided
        Whether the file determines that outline, by its record or by having strokes. A file with only
        exclusions from another program, or only another picture's ruler, does not.
    earlier
        The acceptances that were withdrawn or replaced, with their files.
    """

    def __init__(self, picture: Picture, settings: Settings) -> None:
        self._picture, self._settings = picture, settings
        self._digest: str | None = None
        self.corrects: Corrected = None
        self.is_decided = self._is_stale = False
        self.earlier: dict[str, tuple[Path, Acceptance]] = {}

    @property
    def exists(self) -> bool:
        return self._digest is not None

    def has_changed(self) -> bool:
        """Return whether the file has appeared, disappeared or changed.

        Contents are compared, because timestamps on shared drives are unreliable.
        """
        with self._reading():
            return _digest(self._find()) != self._digest

    def read(self) -> Marks | None:
        """Return the marks, or None with no file. An unreadable file raises, and still counts as changed."""
        with self._reading():
            path = self._find()
            digest = _digest(path)
            self._list_earlier()
            if path is None:
                self._digest, self.corrects, self.is_decided = None, None, False
                return None
            marks = on_page(
                read_marks(path, self._picture, is_named=False), self._picture, self._settings.page
            )
            is_only_scaled = (
                marks.ruler and marks.ruler.shared and not (marks.acceptance or marks.classes().any())
            )
            is_recorded = read_record(path) is not None and not (is_only_scaled or marks.is_stale)
            self.is_decided = is_recorded or bool(marked_classes(marks.labels) - {EXCLUDE})
            self._digest, self.corrects, self._is_stale = digest, marks.corrects, marks.is_stale
            return marks

    def write(self, marks: Marks) -> None:
        contents = self.contents(marks)
        write_together(contents)
        *spares, path = contents
        self._is_stale = False
        self._digest, self.corrects, self.is_decided = _digest(path), marks.corrects, True
        if spares:
            self._list_earlier()

    def contents(self, marks: Marks) -> dict[Path, bytes]:
        """Return the files that save `marks`: any copies that must be kept, and last the marks file."""
        path = marks_target(self._settings.marks_dir, self._picture.path)
        content = encode_marks(marks, self._picture)
        if spares := spare_contents(path, content, marks.acceptance):
            make_folder(path.parent / SPARE_FOLDER)
        if self._is_stale and path.exists():
            # The other picture may come back, and its marks are then found by its content.
            spares[free_marks_name(path)] = read_bytes(path, MOST_MARKS_BYTES)
        return spares | {path: content}

    def read_earlier(self, key: str) -> Marks:
        """Return the marks as they were at one of the `earlier` acceptances."""
        return read_marks(self.earlier[key][0], self._picture)

    def _list_earlier(self) -> None:
        folder = marks_folder(self._settings.marks_dir, self._picture.path)
        if folder and (folder / SPARE_FOLDER).is_dir():
            self.earlier = earlier_acceptances(folder, file_sha256(self._picture.path))

    def _find(self) -> Path | None:
        return marks_in(self._settings.marks_dir, self._picture.path)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except ContourIndexError as error:
            if spare := self._spare_copy():
                raise DamagedAcceptedError(
                    f"{error} The marks as they were last accepted are in {spare}: copy that file over it."
                ) from None
            raise UnreadableMarksError(str(error)) from None

    def _spare_copy(self) -> Path | None:
        """Return the path of the backup, if it is intact and belongs to this photograph."""
        with suppress(ContourIndexError, OSError):
            folder = marks_folder(self._settings.marks_dir, self._picture.path)
            spare = folder and find_marks(self._picture.path, folder / SPARE_FOLDER)
            return spare if spare and read_marks(spare, self._picture).acceptance else None
        return None


def _digest(path: Path | None) -> str | None:
    return file_sha256(path) if path else None
