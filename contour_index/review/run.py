"""Running ``ci mark``: finding and opening the pictures, serving the page, and stopping cleanly."""

import signal
import tempfile
import threading
import time
import webbrowser
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import FrameType

from threadpoolctl import threadpool_limits

from contour_index.batch.inputs import find_images
from contour_index.batch.plan import tracing_aids
from contour_index.core.errors import ContourIndexError, InputError, OutputError, SettingsError
from contour_index.core.grouping import gathered
from contour_index.core.settings import Settings
from contour_index.core.text import counted, listed, printable
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.atomic import write_atomic
from contour_index.io.marks.places import MARKS_SUFFIX, mirror_pictures
from contour_index.io.marks.stored import encode_marks
from contour_index.io.side_files import FoundFiles, find_side_files, put_in_place
from contour_index.report.console import console, print_warnings
from contour_index.review.picture_set import PictureSet
from contour_index.review.server import serving
from contour_index.review.wording import NOT_SAVED, error_in_words
from contour_index.study.design.manifest import Manifest, read_manifest

_MANIFEST_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")

_WITHOUT_NAMES = {
    "marks_orphaned": "Some marks belong to no picture. To see which, run without --blind.",
    "files_skipped": "Passed over files of no known image format.",
    "note": "There are notes about the files. To see them, run without --blind.",
}


@dataclass(frozen=True)
class Listed:
    """The picture `files` in order, and any pixel sizes in mm and hearts that a manifest gives for them."""

    files: list[Path]
    warnings: tuple[CodedWarning, ...] = ()
    pixel_sizes_mm: dict[Path, float] = field(default_factory=dict)
    hearts: dict[Path, str] = field(default_factory=dict)


def list_pictures(paths: Sequence[Path], settings: Settings, *, recursive: bool) -> Listed:
    """List the pictures in `paths`. A table is a manifest only if given alone, since ``*`` matches it too."""
    if not all(path.suffix.lower() in _MANIFEST_SUFFIXES and not path.is_dir() for path in paths):
        aids = (
            settings.marks,
            settings.exclude,
            settings.outlines,
            *tracing_aids(paths, settings.outlines_dir),
        )
        found = find_images(paths, recursive, filter(None, aids))
        return Listed(found.files, found.warnings)
    if len(paths) > 1:
        raise SettingsError("ci mark opens one manifest at a time. Give one.")
    return list_manifest(read_manifest(paths[0]))


def list_manifest(manifest: Manifest) -> Listed:
    path, entries = manifest.path, [entry for entry in manifest.entries if not entry.exclude]
    if not entries:
        raise InputError(f"Every row of {path} is excluded. Clear the exclude column in at least one row.")
    files = {entry.path.resolve(): entry.path for entry in entries}
    sizes = {files[entry.path.resolve()]: entry.pixel_size_mm for entry in entries if entry.pixel_size_mm}
    rows = gathered(entries, lambda entry: files[entry.path.resolve()])
    hearts = {file: listed(list(dict.fromkeys(row.heart for row in own)), 3) for file, own in rows.items()}
    return Listed(list(files.values()), (), sizes, hearts)


@dataclass(frozen=True, kw_only=True)
class PageOptions:
    blind: bool = False
    observer: str | None = None
    port: int = 0
    no_browser: bool = False


def mark_pictures(paths: Sequence[Path], settings: Settings, page: PageOptions, *, recursive: bool) -> None:
    """Serve the page until the user stops it."""
    pictures = open_pictures(paths, settings, recursive=recursive, blind=page.blind, observer=page.observer)
    with page_served(pictures, page) as received:
        wait_until(pictures, lambda: received)
    console(stderr=True).print("Stopped. All marks are saved.")


def open_pictures(
    paths: Sequence[Path], settings: Settings, *, recursive: bool, blind: bool, observer: str | None = None
) -> PictureSet:
    """Find the pictures in `paths`. A single one is opened now, so that an error shows in the terminal."""
    try:
        found = list_pictures(paths, settings, recursive=recursive)
        sides = with_marks_in_place(found.files, list(filter(Path.is_dir, paths)), settings, blind)
        pictures = PictureSet(
            sides.of, settings, blind=blind, observer=observer, pixel_sizes_mm=found.pixel_sizes_mm
        )
        pictures.progress(from_disk=True)
        if len(pictures.paths) == 1:
            pictures.open(0)
    except InputError as error:
        raise InputError(error_in_words(error, blind, "The given files cannot be opened")) from None
    warnings = *found.warnings, *sides.warnings()
    unnamed = [
        CodedWarning(warning.code, _WITHOUT_NAMES.get(warning.code, "Passed over some files."))
        for warning in warnings
    ]
    print_warnings(unnamed if blind else warnings)
    return pictures


def with_marks_in_place(
    pictures: Sequence[Path], folders: Sequence[Path], settings: Settings, blind: bool
) -> FoundFiles:
    """Find the pictures' side files, and rename the marks of those that were renamed or moved."""
    if settings.marks_dir:
        mirror_pictures(settings.marks_dir, filter(Path.is_file, pictures), folders)
    found = find_side_files(pictures, settings, folders)
    if moved := list(map(str, found.moved)):
        names = "" if blind else f": {listed(moved, 3)}"
        words = f"Marks followed {counted(len(moved), 'picture')} that had been renamed or moved{names}."
        console(stderr=True).print(printable(words), soft_wrap=True)
    return put_in_place(found, settings.marks_dir)


@contextmanager
def page_served(pictures: PictureSet, page: PageOptions) -> Iterator[list[int]]:
    """Serve the page within this block. It yields the list of the signals to stop that have arrived.

    The page's address goes to stdout, and all other text to stderr.
    """
    say = console(stderr=True).print
    # The matrices are too small to gain from more threads, and idle threads take CPU time from the browser.
    with _stop_signals() as received, threadpool_limits(1):
        with serving(pictures, page.port) as address:
            say(f"Marking {counted(len(pictures.paths), 'picture')} at this address. Stop with Ctrl-C.")
            print(address, flush=True)
            if not page.no_browser:
                # If this call starts a new browser, it may not return until that browser is closed.
                threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
            yield received
        rescue_unsaved(pictures)
    slices = [each for k, each in enumerate(pictures.progress()) if not pictures.is_no_slice(k)]
    say(f"{sum(bool(each.accepted_at) for each in slices):,} of {counted(len(slices), 'picture')} accepted.")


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


def wait_until(pictures: PictureSet, is_over: Callable[[], object]) -> None:
    """Wait until `is_over` says so, and warn of failed saves meanwhile. The page may be closed by then."""
    told: set[int] = set()
    while not is_over():
        failures = {position: each.failure for position, each in pictures.unsaved().items() if each.failure}
        words = (error_in_words(failures[new], pictures.blind, NOT_SAVED) for new in failures.keys() - told)
        print_warnings(Code.not_saved(f"{each} Saving is tried again every second.") for each in words)
        told = set(failures)
        time.sleep(0.1)


@contextmanager
def _stop_signals() -> Iterator[list[int]]:
    """Record SIGINT, SIGTERM and SIGHUP in the yielded list, so that none interrupts the last save."""
    received: list[int] = []
    with signals_handled(lambda number, _: received.append(number)):
        yield received


@contextmanager
def signals_handled(handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    """Give the signals that stop a program to `handler` within this block."""
    signals = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    before = {each: signal.signal(each, handler) for each in signals}
    try:
        yield
    finally:
        for each, earlier in before.items():
            signal.signal(each, earlier)
