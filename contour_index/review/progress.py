"""The progress of a review: who does it, how far each picture is, and whether its report is written."""

import getpass
import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from PIL import Image

from contour_index.core.errors import InputError, SettingsError
from contour_index.core.settings import Settings
from contour_index.core.text import printable
from contour_index.io.decoding import decoding
from contour_index.io.files import file_sha256
from contour_index.io.marks.places import marks_in
from contour_index.io.marks.record import Acceptance, MarksRecord, picture_reason, read_record
from contour_index.review.preview import Preview
from contour_index.sources.checks import UNMARKED

_LONGEST_NAME = 100

# The page asks for the report's state about once a second, so after this long it has been closed.
_SILENCE_S = 4.0


@dataclass(frozen=True)
class Observer:
    """The reviewer. `blind` says that file names, measurements and labels are hidden from them."""

    name: str
    blind: bool


def observer_name(given: str | None) -> str:
    """Return the given name, or else the login name, as one line of plain text."""
    try:
        name = printable((getpass.getuser() if given is None else given).strip())
    except (KeyError, OSError, ImportError):
        raise SettingsError("Your login name cannot be found. Give your name with --observer.") from None
    if not 0 < len(name) <= _LONGEST_NAME:
        raise SettingsError(
            f"--observer needs a name of 1 to {_LONGEST_NAME} characters, such as your initials."
        )
    return name


@dataclass(frozen=True)
class Standing:
    """A picture's review status on disk.

    Attributes
    ----------
    accepted_at
        When it was accepted, if that acceptance ends its review.
    is_excluded
        Whether the whole picture is excluded.
    """

    marked: bool = False
    accepted_at: str | None = None
    has_scale: bool = False
    is_excluded: bool = False

    @classmethod
    def of(
        cls,
        marked: bool,
        acceptance: Acceptance | None,
        settings: Settings,
        has_scale: bool,
        is_excluded: bool,
    ) -> "Standing":
        if not (acceptance and acceptance.ends_review(settings)):
            return cls(marked, None, has_scale, is_excluded)
        return cls(marked, acceptance.time, has_scale, is_excluded)

    @property
    def is_settled(self) -> bool:
        return bool(self.accepted_at or self.is_excluded)


def standing_on_disk(image: Path, settings: Settings) -> Standing:
    """Return a picture's review status without decoding it. If in doubt, report it as not accepted."""
    marks = record = None
    with suppress(InputError, OSError):
        marks = marks_in(settings.marks_dir, image)
        record = marks and read_record(marks)
        if marks and record:
            is_excluded = bool(picture_reason(record.left_out)) and file_sha256(image) == record.image_sha256
            acceptance = record.acceptance if _still_holds(image, marks, record, settings) else None
            return Standing.of(True, acceptance, settings, bool(record.ruler), is_excluded)
    return Standing(marks is not None, None, bool(record and record.ruler))


def _still_holds(image: Path, marks: Path, record: MarksRecord, settings: Settings) -> bool:
    """Return whether the marks have an acceptance, of this very photograph and page."""
    if not (record.acceptance and record.acceptance.page == (settings.page or 1)):
        return False
    with decoding(marks, "marks"), Image.open(marks) as stored:
        stored.verify()
    # Hashing every photograph of a large study would take minutes.
    photograph = image.stat()
    is_older = max(photograph.st_mtime_ns, photograph.st_ctime_ns) < marks.stat().st_mtime_ns
    is_untouched = is_older and photograph.st_size == record.image_bytes
    return is_untouched or file_sha256(image) == record.acceptance.file_sha256


def resume_at(standings: list[Standing]) -> int:
    """Return the position of the next picture that is not settled, after the one accepted most recently."""
    times = [(_seconds(each.accepted_at), k) for k, each in enumerate(standings) if each.accepted_at]
    last = max(times)[1] if times else -1
    order = [*range(last + 1, len(standings)), *range(last + 1)]
    return next((k for k in order if not standings[k].is_settled), 0)


def doubt_of(preview: Preview) -> float:
    """Rate how much a picture needs review, by its worst slice. With no outline, return infinity.

    A slice's rating is its number of warnings plus the width of its likely range as a fraction of its index.
    """
    results = [each.result for each in preview.analyses]
    return max(
        (
            sum(warning != UNMARKED for warning in result.warnings)
            + ((result.index_high or 0) - (result.index_low or 0)) / (result.contour_index or 1)
            for result in results
        ),
        default=math.inf,
    )


def _seconds(time: str) -> float:
    try:
        return datetime.fromisoformat(time).timestamp()
    except ValueError:
        return 0


class Ending:
    """The state of the report.

    Attributes
    ----------
    is_asked
        Whether the user wants a report although the review is not complete.
    report
        The path of the latest report, or None before the first.
    """

    def __init__(self) -> None:
        self.is_asked, self.is_finished = False, False
        self.report: Path | None = None
        self._reported: int | None = None
        self._heard = 0.0

    def has_report(self, changes: int) -> bool:
        """Return whether the report was written after this many `changes` to the marks."""
        return self._reported == changes

    def write_report(self, write: Callable[[], Path], changes: int) -> None:
        self.report, self._reported, self.is_asked = write(), changes, False
        self.hear()

    def hear(self) -> None:
        """Note that the page is still open."""
        self._heard = time.monotonic()

    @property
    def is_left(self) -> bool:
        """Whether the user has finished, or has closed the page after a report."""
        return self.report is not None and (self.is_finished or time.monotonic() - self._heard > _SILENCE_S)
