"""The progress of a review: who does it, how far each picture is, and whether its report is written."""

import getpass
import math
import time
from collections.abc import Callable, Collection, Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from PIL import Image

from contour_index.core.errors import ContourIndexError, InputError, SettingsError
from contour_index.core.settings import Settings
from contour_index.core.text import printable
from contour_index.io.decoding import decoding
from contour_index.io.files import file_sha256
from contour_index.io.marks.places import marks_in
from contour_index.io.marks.record import Acceptance, MarksRecord, Ruler, picture_reason, read_record
from contour_index.io.marks.scales import ruler_in_force
from contour_index.review.preview import Preview
from contour_index.sources.checks import UNMARKED

_LONGEST_NAME = 100

# A tab that is reloaded says the same as one that is closed, but is back well within this time.
_RELOAD_S = 10.0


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
    accepted_at, accepted_by
        When and by whom it was accepted. The time is set only if that acceptance ends its review.
    reason
        Why the whole picture is excluded, if it is.
    is_calibrated
        Whether the file has a scale of its own. That is known only once it has been opened.
    """

    marked: bool = False
    accepted_at: str | None = None
    accepted_by: str | None = None
    reason: str = ""
    ruler: Ruler | None = None
    is_calibrated: bool = False

    def with_acceptance(self, acceptance: Acceptance | None, settings: Settings) -> "Standing":
        if acceptance is None:
            return self
        time = acceptance.time if acceptance.ends_review(settings) else None
        return replace(self, accepted_at=time, accepted_by=acceptance.observer)

    @property
    def is_settled(self) -> bool:
        return bool(self.accepted_at or self.reason)


def standing_on_disk(image: Path, settings: Settings) -> Standing:
    """Return a picture's review status without decoding it. If in doubt, report it as not accepted."""
    standing = Standing()
    with suppress(InputError, OSError):
        marks = marks_in(settings.marks_dir, image)
        standing = Standing(marks is not None)
        if marks and (record := read_record(marks)):
            standing = replace(standing, ruler=ruler_in_force(marks, record))
            if (reason := picture_reason(record.left_out)) and file_sha256(image) == record.image_sha256:
                standing = replace(standing, reason=reason)
            if _still_holds(image, marks, record, settings):
                standing = standing.with_acceptance(record.acceptance, settings)
    return standing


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


def resume_at(standings: list[Standing], asides: Collection[int] = ()) -> int:
    """Return the position of the next picture that is not settled, after the one accepted most recently.

    One of the `asides` comes first until it has marks, since it may show the ruler for the rest.
    """
    pending = [k for k, each in enumerate(standings) if not (each.is_settled or k in asides)]
    if pending and (unseen := [k for k in asides if not standings[k].marked]):
        return min(unseen)
    times = [(_seconds(each.accepted_at), k) for k, each in enumerate(standings) if each.accepted_at]
    last = max(times)[1] if times else -1
    return next((k for k in pending if k > last), pending[0] if pending else 0)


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

    Parameters
    ----------
    version
        Its value changes whenever the report would: with the marks, and with the manifest.

    Attributes
    ----------
    is_asked
        Whether the user wants a report although the review is not complete.
    report, problem
        The path of the latest report, and the error that kept the last try from writing one.
    """

    def __init__(self, version: Callable[[], Hashable]) -> None:
        self.is_asked, self.is_finished = False, False
        self.report: Path | None = None
        self.problem: ContourIndexError | None = None
        self._version = version
        self._tried: Hashable = None
        self._closed: tuple[str, float] | None = None

    @property
    def is_tried(self) -> bool:
        """Whether nothing has changed since the report was last written, or failed."""
        return self._tried == self._version()

    @property
    def has_report(self) -> bool:
        return self.is_tried and not self.problem

    def write_report(self, write: Callable[[], Path]) -> None:
        """Call `write`. A slip in the manifest must not end the review, so an error is only kept."""
        version = self._version()
        try:
            self.report, self.problem, self.is_asked = write(), None, False
        except ContourIndexError as error:
            self.problem = error
        self._tried = version

    def ask(self) -> None:
        self.is_asked = not self.has_report
        self._tried = None if self.problem else self._tried

    def close(self, tab: str) -> None:
        """Note that a tab has left the review's last page, because it was closed or is being reloaded."""
        self._closed = tab, time.monotonic()

    def hear(self, tab: str | None) -> None:
        """Note that a tab is open. A late request of the one that has left does not count."""
        if self._closed and self._closed[0] != tab:
            self._closed = None

    @property
    def is_left(self) -> bool:
        """Whether the user has finished, or has closed the last page. Silence never ends a review."""
        closed = self._closed
        is_closed = closed is not None and time.monotonic() - closed[1] > _RELOAD_S
        return self.report is not None and (self.is_finished or is_closed)
