"""The review within ``ci study``: it serves the page, and has the report written when the review ends."""

import signal
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from contour_index.core.errors import InputError
from contour_index.core.settings import Settings
from contour_index.io.files import read_head
from contour_index.io.images.reading import image_format
from contour_index.io.paths import path_key, relative_to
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
from contour_index.review.wording import NO_REPORT, error_in_words
from contour_index.sources.accepted import as_accepted
from contour_index.sources.choosing import read_source
from contour_index.sources.mask import Mask
from contour_index.study.design.manifest import read_manifest
from contour_index.study.design.ruler_pictures import without_rulers


class StudyReview:
    """A review of a study's photographs. `is_complete` says that none was left to accept or exclude."""

    def __init__(self, page: PageOptions) -> None:
        self._page, self.is_complete = page, True

    def run(
        self, manifest: Path, unlisted: Sequence[Path], settings: Settings, write: Callable[[], Path]
    ) -> None:
        """Serve the page, and call `write` at each end of the review, unless nothing has changed.

        The `unlisted` pictures are on the page too, since one of them may show the ruler.

        After the report, the run goes on while the page is open, so that the user can go back. Ctrl-C ends
        it with a report, and any other signal without one. A blind review has no report until it is
        complete, since the report shows each heart's group beside its numbers.
        """
        page, say = self._page, console(stderr=True).print
        pictures = self._pictures(manifest, unlisted, settings)
        if pictures is None:
            say("There is nothing to review: the study has no photograph.")
            write()
            return
        pictures.ending = ending = Ending(lambda: (pictures.changes, _saved_at(manifest)))
        with page_served(pictures, page) as received:
            while not (received or ending.is_left):
                wait_until(pictures, lambda: received or ending.is_left or _is_due(pictures, ending))
                if received or not _is_due(pictures, ending):
                    break
                with signals_handled(signal.default_int_handler):
                    ending.write_report(write)
                if ending.problem:
                    say(error_in_words(ending.problem, page.blind, NO_REPORT), soft_wrap=True)
                else:
                    say("The report is written. To finish, press Finish on the page, or Ctrl-C.")
        self.is_complete = pictures.is_reviewed
        if page.blind and not self.is_complete:
            return
        if not ending.has_report:
            if set(received) - {signal.SIGINT}:
                raise KeyboardInterrupt
            say("Writing the report. To stop without one, press Ctrl-C.")
            write()

    def _pictures(self, manifest: Path, unlisted: Sequence[Path], settings: Settings) -> PictureSet | None:
        """Return every photograph of the study, accepted or not, or None if it has none."""
        page, (of_hearts, rulers) = self._page, without_rulers(read_manifest(manifest), settings.marks_dir)
        found = list_manifest(of_hearts)
        known = set(map(path_key, (*found.files, *rulers)))
        # The manifest's paths start from the results' folder, and these must too.
        others = (
            manifest.parent / relative_to(each, manifest.parent)
            for each in unlisted
            if path_key(each) not in known
        )
        asides = [*rulers, *others]
        sides = with_marks_in_place([*asides, *found.files], [], settings, page.blind).of
        # A picture of the ruler needs no tracing.
        sides = {**sides, **{path: replace(sides[path], tracings=(), tracing_folder=None) for path in asides}}
        settings = as_accepted(settings, sides.values())
        photographs = {
            path: files
            for path, files in sides.items()
            if _is_photograph(files, standing_on_disk(path, settings), settings)
        }
        if photographs.keys() <= set(asides):
            return None
        pictures = PictureSet(
            photographs,
            settings,
            blind=page.blind,
            observer=page.observer,
            pixel_sizes_mm=found.pixel_sizes_mm,
            hearts=found.hearts,
            asides=asides,
        )
        pictures.progress(from_disk=True)
        return pictures


def _saved_at(manifest: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        return (status := manifest.stat()).st_mtime_ns, status.st_size
    return None


def _is_due(pictures: PictureSet, ending: Ending) -> bool:
    is_wanted = (ending.is_asked and not pictures.blind) or pictures.is_reviewed
    return is_wanted and not pictures.unsaved() and not ending.is_tried


def _is_photograph(files: SideFiles, standing: Standing, settings: Settings) -> bool:
    """Return whether a file is for the page. An unreadable file is left for the report.

    A JPEG is assumed not to be a mask, because decoding every one would be slow.
    """
    with suppress(InputError):
        if standing.is_settled or image_format(read_head(files.image)) == "JPEG":
            return True
        source = read_source(files, settings)
        return source.image is not None and not isinstance(source, Mask)
    return False
