"""One run of ``ci mark``, from its paths to Ctrl-C."""

import signal
import tempfile
import threading
import time
import webbrowser
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from threadpoolctl import threadpool_limits

from contour_index.core.errors import ContourIndexError, InputError, OutputError
from contour_index.core.settings import Settings
from contour_index.core.text import counted
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.atomic import write_atomic
from contour_index.io.marks.folders import mirror_pictures
from contour_index.io.marks.names import MARKS_SUFFIX
from contour_index.io.marks.stored import encode_marks
from contour_index.marker.picture_set import PictureSet
from contour_index.marker.sources import list_pictures
from contour_index.marker.web.server import serving
from contour_index.marker.wording import NOT_SAVED, error_in_words
from contour_index.report.console import console, print_warnings

_PASSED_OVER = {
    "files_skipped": "Passed over files of no known image format.",
    "folders_skipped": "Images in subfolders need --recursive.",
}


def mark_pictures(
    paths: Sequence[Path],
    settings: Settings,
    *,
    recursive: bool,
    blind: bool,
    port: int,
    browser: bool,
    observer: str | None = None,
) -> None:
    """Serve the page until the user stops it. Its address goes to stdout, and all else to stderr."""
    pictures = open_pictures(paths, settings, recursive=recursive, blind=blind, observer=observer)
    say = console(stderr=True).print
    # The matrices are too small to gain from more threads, and idle ones spin on the browser's cores.
    with _stop_signals() as received, threadpool_limits(1):
        with serving(pictures, port) as address:
            say(f"Marking {counted(len(pictures.paths), 'picture')} at this address. Stop with Ctrl-C.")
            print(address, flush=True)
            if browser:
                # A browser that is started anew may not return until it is closed.
                threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
            _watch_saves(pictures, received)
        rescue_unsaved(pictures)
    accepted = sum(bool(each.accepted_at) for each in pictures.progress())
    say(f"{accepted:,} of {counted(len(pictures.paths), 'picture')} accepted.")
    say("Stopped. All marks are saved.")


def open_pictures(
    paths: Sequence[Path], settings: Settings, *, recursive: bool, blind: bool, observer: str | None = None
) -> PictureSet:
    """The pictures in `paths`. A lone one is opened at once, since the page could only show its error."""
    try:
        found = list_pictures(paths, settings, recursive=recursive)
        if settings.marks_dir:
            mirror_pictures(settings.marks_dir, filter(Path.is_file, found.files), filter(Path.is_dir, paths))
        pictures = PictureSet(
            found.files, settings, blind=blind, observer=observer, pixel_sizes_mm=found.pixel_sizes_mm
        )
        pictures.progress(from_disk=True)
        if len(pictures.paths) == 1:
            pictures.open(0)
    except InputError as error:
        raise InputError(error_in_words(error, blind, "The given files cannot be opened")) from None
    unnamed = [
        CodedWarning(warning.code, _PASSED_OVER.get(warning.code, "Passed over some files."))
        for warning in found.warnings
    ]
    print_warnings(unnamed if blind else found.warnings)
    return pictures


def rescue_unsaved(pictures: PictureSet) -> None:
    """Copy marks that could not be saved to a temporary folder, and raise an error that says where."""
    unsaved = pictures.unsaved()
    if not unsaved:
        return
    failure = next(iter(unsaved.values())).failure or OutputError()
    cause = error_in_words(failure, pictures.blind, NOT_SAVED)
    lost = f"The latest marks of {counted(len(unsaved), 'picture')} were not saved. {cause}"
    try:
        folder = Path(tempfile.mkdtemp(prefix="unsaved-marks-"))
        for position, opened in unsaved.items():
            marks, name = opened.state[0], opened.picture.path.name + MARKS_SUFFIX
            # Pictures in different folders may share a name.
            (own := folder / str(position + 1)).mkdir()
            write_atomic(own / name, encode_marks(marks, opened.picture))
    except (ContourIndexError, OSError):
        raise OutputError(f"{lost} No copy could be kept either.") from None
    place = "to its picture's place in --marks-dir" if pictures.settings.marks_dir else "beside its picture"
    raise OutputError(f"{lost} Copies are in {folder}: move each {place}.")


def _watch_saves(pictures: PictureSet, received: list[int]) -> None:
    """Until a signal is `received`, tell of each failed save, since its tab may be closed by then."""
    told: set[int] = set()
    while not received:
        failures = {position: each.failure for position, each in pictures.unsaved().items() if each.failure}
        words = (error_in_words(failures[new], pictures.blind, NOT_SAVED) for new in failures.keys() - told)
        print_warnings(Code.not_saved(f"{each} Saving is tried again every second.") for each in words)
        told = set(failures)
        time.sleep(0.1)


@contextmanager
def _stop_signals() -> Iterator[list[int]]:
    """Note Ctrl-C, a kill or a closed terminal in a list, so that none can cut the last save short."""
    received: list[int] = []
    signals = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    before = {each: signal.signal(each, lambda number, _: received.append(number)) for each in signals}
    try:
        yield received
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)
