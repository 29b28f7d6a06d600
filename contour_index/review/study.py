"""The review within ``ci study``: it serves the page, and has the report written when the review ends."""

import signal
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from contour_index.core.errors import InputError
from contour_index.core.settings import Settings
from contour_index.io.files import read_head
from contour_index.io.images.reading import image_format
from contour_index.io.side_files import SideFiles
from contour_index.report.console import console
from contour_index.review.picture_set import PictureSet
from contour_index.review.progress import Ending, Standing, standing_on_disk
from contour_index.review.run import (
    PageOptions,
    list_manifest,
    page_served,
    signals_handled,
    wait_until,
    with_marks_in_place,
)
from contour_index.sources.accepted import as_accepted
from contour_index.sources.choosing import read_source
from contour_index.sources.mask import Mask


class StudyReview:
    """A review of the photographs that are not yet accepted. `is_complete` says that none was left."""

    def __init__(self, page: PageOptions) -> None:
        self._page, self.is_complete = page, True

    def run(self, manifest: Path, settings: Settings, write: Callable[[], Path]) -> None:
        """Serve the page, and call `write` at each end of the review, unless nothing has changed.

        After the report, the run goes on while the page is open, so that the user can go back. Ctrl-C ends
        it with a report, and any other signal without one. A blind review has no report until it is
        complete, since the report shows each heart's group beside its numbers.
        """
        page, say = self._page, console(stderr=True).print
        found = list_manifest(manifest)
        sides = with_marks_in_place(found.files, [], settings, page.blind).of
        settings = as_accepted(settings, sides.values())
        standings = {file: standing_on_disk(file, settings) for file in found.files}
        pending = {file: own for file, own in sides.items() if _awaits_review(own, standings[file], settings)}
        if not pending:
            say("There is nothing to review: every photograph is accepted or excluded.")
            write()
            return
        pictures = PictureSet(
            pending,
            settings,
            blind=page.blind,
            observer=page.observer,
            pixel_sizes_mm=found.pixel_sizes_mm,
            others=sorted(standings.keys() - pending.keys()),
        )
        pictures.ending = ending = Ending()
        pictures.progress(from_disk=True)
        with page_served(pictures, page) as received:
            while not (received or ending.is_left):
                wait_until(pictures, lambda: received or ending.is_left or _is_due(pictures, ending))
                if received or not _is_due(pictures, ending):
                    break
                with signals_handled(signal.default_int_handler):
                    ending.write_report(write, pictures.changes)
                say("The report is written. To finish, close the page or press Ctrl-C.")
        self.is_complete = pictures.is_reviewed
        if page.blind and not self.is_complete:
            return
        if not ending.has_report(pictures.changes):
            if set(received) - {signal.SIGINT}:
                raise KeyboardInterrupt
            say("Writing the report. To stop without one, press Ctrl-C.")
            write()


def _is_due(pictures: PictureSet, ending: Ending) -> bool:
    is_wanted = (ending.is_asked and not pictures.blind) or pictures.is_reviewed
    return is_wanted and not pictures.unsaved() and not ending.has_report(pictures.changes)


def _awaits_review(files: SideFiles, standing: Standing, settings: Settings) -> bool:
    """Return whether a file is a photograph that is still open. An unreadable file is left for the report.

    A JPEG is assumed not to be a mask, because decoding every one would be slow.
    """
    with suppress(InputError):
        if not standing.is_settled:
            if image_format(read_head(files.image)) == "JPEG":
                return True
            source = read_source(files, settings)
            return source.image is not None and not isinstance(source, Mask)
    return False
