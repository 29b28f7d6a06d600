"""The end of a study's review, which the page and the run that writes the report both follow."""

import time
from collections.abc import Callable
from pathlib import Path

# The page asks for the report's state about once a second, so after this long it has been closed.
_SILENCE_S = 4.0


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
