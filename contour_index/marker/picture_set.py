"""The pictures of one run: which are open, and keeping their marks on disk."""

import random
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from contour_index.core.errors import InputError, SettingsError
from contour_index.core.settings import Settings
from contour_index.io.marks.names import find_marks
from contour_index.io.marks.reading import read_marks
from contour_index.io.marks.record import Corrected
from contour_index.io.models import model_document, read_model
from contour_index.marker.edits import parse_edit
from contour_index.marker.open_picture import OpenPicture

MOST_OPEN = 3
# How often the disk is looked at and a failed save is tried again, and the longest that a save is put off.
_SYNC_SECONDS = 1.0
_PREVIEW_HEAD_START_SECONDS = 0.1


class ReplacedError(Exception):
    """Edits were drawn on a photograph that has since been replaced."""


class PictureSet:
    """Pictures are known by their position, from 0, so that no address holds a name."""

    def __init__(self, paths: Sequence[Path], settings: Settings, *, blind: bool = False) -> None:
        self.paths = random.SystemRandom().sample(paths, len(paths)) if blind else list(paths)
        self.settings, self.blind = settings, blind
        self.start: Corrected = model_document(read_model(settings.model)) if settings.model else "auto"
        # Replaced whole, never altered, so that it can be read without the lock. The latest used is last.
        self._open: dict[int, OpenPicture] = {}
        self._unreadable: dict[int, Exception] = {}
        self._last_edit: dict[str, int] = {}
        self._lock = threading.RLock()
        self._wake = threading.Event()
        if settings.marks:
            self._import_marks(settings.marks)

    def open(self, position: int, *, retry: bool = False) -> OpenPicture:
        """The picture, opened if need be. One that failed raises the same error until `retry`."""
        with self._lock:
            opened = self._open.get(position)
            others = {key: other for key, other in self._open.items() if key != position}
            if opened is None or (opened.is_saved and opened.is_outdated()):
                self._open = others
                opened = self._read(position, retry)
            for key in list(others)[: 1 - MOST_OPEN]:
                if others[key].is_saved:
                    del others[key]
            self._open = others | {position: opened}
            return opened

    def edit(self, position: int, stamp: str, tab: str, first: int, sent: Sequence[Any]) -> OpenPicture:
        """Make a tab's edits, which it numbers on from `first`. One that is sent again is not made twice."""
        with self._lock:
            opened = self.open(position)
            if stamp != opened.stamp:
                raise ReplacedError
            edits = [parse_edit(each, opened.picture.shape, opened.bases) for each in sent]
            for number, edit in enumerate(edits, first):
                if number > self._last_edit.get(tab, 0):
                    opened.edit(edit)
                    self._last_edit[tab] = number
        self._wake.set()
        return opened

    def has_marks(self, position: int) -> bool:
        try:
            return find_marks(self.paths[position]) is not None
        except (InputError, OSError):
            return False

    def unsaved(self) -> dict[int, OpenPicture]:
        """The pictures whose latest marks are not on disk."""
        return {position: opened for position, opened in self._open.items() if not opened.is_saved}

    def sync(self) -> None:
        for opened in self._open.values():
            opened.sync()

    @contextmanager
    def saving(self) -> Iterator[None]:
        """Keep marks and disk the same in the background, and once more at the end."""
        stop = threading.Event()
        thread = threading.Thread(target=self._keep_saving, args=(stop,), daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            self._wake.set()
            thread.join()
            with self._lock:
                self.sync()

    def _keep_saving(self, stop: threading.Event) -> None:
        while not stop.is_set():
            if self._wake.wait(_SYNC_SECONDS):
                self._wake.clear()
                # The user is waiting for the preview, not for the disk.
                stop.wait(_PREVIEW_HEAD_START_SECONDS)
                for opened in self.unsaved().values():
                    if opened.measuring.acquire(timeout=_SYNC_SECONDS):
                        opened.measuring.release()
            self.sync()

    def _read(self, position: int, retry: bool) -> OpenPicture:
        if retry or position not in self._unreadable:
            self._unreadable.pop(position, None)
            try:
                return OpenPicture(self.paths[position], self.settings, self.start)
            except InputError as error:
                self._unreadable[position] = type(error)(str(error))
        raise self._unreadable[position].with_traceback(None)

    def _import_marks(self, source: Path) -> None:
        if len(self.paths) > 1:
            raise SettingsError("--marks belongs to one picture. Give that picture alone.")
        opened, own = self.open(0), find_marks(self.paths[0])
        marks = read_marks(source, opened.picture, self.settings.class_map)
        if own is None:
            opened.adopt(marks)
        elif not own.samefile(source):
            raise InputError(f"{own} already holds this picture's marks. Move it away, or leave out --marks.")
