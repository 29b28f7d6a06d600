"""A picture's marks on disk, which other programs may change while the page is open."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from contour_index.core.classes import EXCLUDE
from contour_index.core.errors import ContourIndexError, InputError
from contour_index.io.files import file_sha256
from contour_index.io.images.reading import Picture
from contour_index.io.marks.names import find_marks, marks_path
from contour_index.io.marks.reading import read_marks
from contour_index.io.marks.record import Corrected, read_record
from contour_index.io.marks.stored import Marks, write_marks
from contour_index.pipeline.inputs import marked_classes


class UnreadableMarksError(InputError):
    """A picture's marks file cannot be used, so it must not be written either."""


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except ContourIndexError as error:
        raise UnreadableMarksError(str(error)) from None


class MarksFile:
    """Knows what it last read or wrote.

    Attributes
    ----------
    corrects
        What the file says that its marks correct.
    is_decided
        The file settles that, by its record or by strokes. Exclusions from another program do not.
    """

    def __init__(self, picture: Picture) -> None:
        self._picture = picture
        self._digest: str | None = None
        self.corrects: Corrected = None
        self.is_decided = False

    @property
    def exists(self) -> bool:
        return self._digest is not None

    @_reading()
    def has_changed(self) -> bool:
        """Whether the file has appeared, gone or been altered. Clocks of shared drives cannot tell that."""
        return _digest(find_marks(self._picture.path)) != self._digest

    @_reading()
    def read(self) -> Marks | None:
        """The marks, if there is a file. One that cannot be read raises, and goes on counting as changed."""
        path = find_marks(self._picture.path)
        digest = _digest(path)
        if path is None:
            self._digest, self.corrects, self.is_decided = None, None, False
            return None
        marks = read_marks(path, self._picture)
        self.is_decided = read_record(path) is not None or bool(marked_classes(marks.labels) - {EXCLUDE})
        self._digest, self.corrects = digest, marks.corrects
        return marks

    def write(self, marks: Marks) -> None:
        path = marks_path(self._picture.path)
        write_marks(path, marks.labels, self._picture, marks.ruler, marks.corrects)
        self._digest, self.corrects, self.is_decided = _digest(path), marks.corrects, True


def _digest(path: Path | None) -> str | None:
    return file_sha256(path) if path else None
