"""The pictures of one run: which are open, and keeping their marks on disk."""

import math
import random
import threading
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from contour_index.core.errors import InputError, SettingsError
from contour_index.core.settings import Settings
from contour_index.core.text import printable
from contour_index.io.marks.places import marks_in
from contour_index.io.marks.reading import read_marks
from contour_index.io.marks.record import Corrected, Ruler
from contour_index.io.models import model_document, read_model
from contour_index.io.side_files import SideFiles, side_files_of
from contour_index.review.carry import Carry, Teacher
from contour_index.review.edits import RefusedError, parse_edit
from contour_index.review.open_picture import OpenPicture
from contour_index.review.progress import (
    Ending,
    Observer,
    Standing,
    doubt_of,
    observer_name,
    standing_on_disk,
)
from contour_index.review.rulers import (
    Wants,
    copy_of,
    give_ruler,
    is_copy,
    ruler_on_disk,
    rulers_like,
    takes_ruler,
)
from contour_index.sources.lessons import Lesson, read_lesson

MOST_OPEN = 3
# The interval for checking the disk and retrying a failed save. A save waits at most this long for a preview.
_SYNC_SECONDS = 1.0
_PREVIEW_HEAD_START_SECONDS = 0.1
_ACCEPTED_MEANWHILE = (
    "This outline has just been accepted in another tab or program. To change it anyway, draw again."
)
_TAKE_OVER = "A second observer needs a --marks-dir of their own. To change it anyway, choose Take over."
# These edits leave another observer's acceptance, and what it measures, as they are.
_HARMLESS = ("ruler", "uncover", "take_over", "undo", "redo")
_SAVED_AT_ONCE = ("uncover", "leave_out", "restore")


class ReplacedError(Exception):
    """Edits were drawn on a photograph that has since been replaced."""


class PictureSet:
    """The pictures of one run. Each is identified by its position, from 0, so that no URL holds a name.

    Attributes
    ----------
    others
        The study's pictures that are not on the page, as after an earlier sitting. They share its rulers.
    ending
        The state of the report, if the review is part of ``ci study``.
    changes
        A count that rises whenever the page changes any marks.
    """

    def __init__(
        self,
        files: Mapping[Path, SideFiles],
        settings: Settings,
        *,
        blind: bool = False,
        observer: str | None = None,
        pixel_sizes_mm: Mapping[Path, float] | None = None,
        others: Sequence[Path] = (),
    ) -> None:
        self._files, paths = files, list(files)
        self.paths = random.SystemRandom().sample(paths, len(paths)) if blind else paths
        self.settings, self.blind, self.observer = settings, blind, Observer(observer_name(observer), blind)
        self.start: Corrected = model_document(read_model(settings.model)) if settings.model else "auto"
        self.carry = Carry()
        self.others, self.changes = others, 0
        self.ending: Ending | None = None
        self._other_standings = [Standing()] * len(others)
        # The pictures that lost their copy when a picture's ruler was removed. They get its next one.
        self._lost_copies: dict[Path, list[Path]] = {}
        self.standings = [Standing()] * len(paths)
        self._pixel_sizes_mm = pixel_sizes_mm or {}
        # This dict is replaced and never altered, so it can be read without the lock. It is in order of
        # use, with the most recent last.
        self._open: dict[int, OpenPicture] = {}
        self._ahead: dict[int, Future[OpenPicture | None]] = {}
        self._unreadable: dict[int, Exception] = {}
        self._last_edit: dict[str, int] = {}
        self._lock = threading.RLock()
        self._wake = threading.Event()
        if settings.outlines and len(paths) > 1:
            raise SettingsError("--outlines belongs to one picture. For several, give --outlines-dir.")
        if settings.marks:
            self._import_marks(settings.marks)

    def open(self, position: int, *, retry: bool = False) -> OpenPicture:
        """Return a picture, opening it if needed. After a failure, raise the same error until `retry`."""
        with self._lock:
            opened = self._open.get(position)
            others = {key: other for key, other in self._open.items() if key != position}
            if opened is None or (opened.is_saved and opened.is_outdated()):
                self._open = others
                opened = self._read(position, retry)
            for key in list(others)[: 1 - MOST_OPEN]:
                if others[key].is_saved:
                    self.standings[key] = others.pop(key).standing
            self._open = others | {position: opened}
            return opened

    def prepare(self, position: int) -> None:
        """Read and measure the picture that the user will want next, without blocking other requests."""
        if position in self._open or position in self._ahead:
            return
        future: Future[OpenPicture | None] = Future()
        self._ahead, opened = {position: future}, None
        try:
            opened = self._measured(position)
        finally:
            future.set_result(opened)

    def doubt(self, position: int) -> float:
        """Return how much a picture needs review, as `doubt_of` rates it. The picture is not kept open."""
        opened = self._open.get(position) or self._measured(position)
        return doubt_of(opened.preview()[0]) if opened else math.inf

    def edit(
        self,
        position: int,
        stamp: str,
        tab: str,
        first: int,
        sent: Sequence[Any],
        *,
        saw_accepted: bool = True,
    ) -> OpenPicture:
        """Apply a tab's edits, which are numbered from `first`. An edit that is sent twice is applied once.

        When this returns, an acceptance is on disk, or the picture's `failure` says why it is not. A tab can
        withdraw another tab's acceptance only if it has shown that acceptance (`saw_accepted`).
        """
        with self._lock:
            opened = self.open(position)
            if stamp != opened.stamp:
                raise ReplacedError
            edits = [parse_edit(each, opened, self.observer) for each in sent]
            if accepts := any(each["kind"] == "accept" for each in sent):
                opened.sync()
            elif opened.standing.accepted_at and not saw_accepted and opened.editor != tab:
                raise RefusedError(_ACCEPTED_MEANWHILE)
            ruler = opened.state[0].ruler
            try:
                for number, (edit, each) in enumerate(zip(edits, sent, strict=True), first):
                    if number > self._last_edit.get(tab, 0):
                        is_harmless = each["kind"] in _HARMLESS or (
                            each["kind"] == "accept" and opened.standing.accepted_at
                        )
                        if not is_harmless and (owner := opened.owner(self.observer.name)):
                            raise RefusedError(f"{printable(owner)} has accepted this outline. {_TAKE_OVER}")
                        opened.edit(edit, tab)
                        self._last_edit[tab], self.changes = number, self.changes + 1
            finally:
                self._wake.set()
                if opened.state[0].ruler != ruler:
                    self._correct_copies(opened, ruler)
            if accepts or any(each["kind"] in _SAVED_AT_ONCE for each in sent):
                opened.sync()
        return opened

    def teach(self, position: int | None) -> None:
        """Learn from this picture and every accepted one, for the pictures with no marks. None stops that."""
        carry = Carry()
        if position is not None:
            # Learning takes seconds, so it does not hold the lock.
            carry = self.carry.with_pictures(self._teachers(position), self.settings.classifier)
        with self._lock:
            self.carry = carry
            # Close the pictures that were only viewed, so that they reopen with the new model's outline.
            self._ahead = {}
            self._open = {k: each for k, each in self._open.items() if k == position or not each.is_untouched}
            for opened in self._open.values():
                opened.offer_carried(self.carry.model)

    def _teachers(self, position: int) -> dict[Path, Teacher]:
        opened, settings = self.open(position), replace(self.settings, model=None, marks=None, outlines=None)
        self.sync()
        standings = [*self.progress(from_disk=True), *self._other_standings]

        def read(path: Path, whole: bool) -> Lesson | None:
            return read_lesson(side_files_of(path, settings), settings, whole=whole)

        teachers: dict[Path, Teacher] = {
            path: (standing.accepted_at, partial(read, path))
            for path, standing in zip((*self.paths, *self.others), standings, strict=True)
            if standing.accepted_at and not standing.is_excluded
        }
        return {opened.picture.path: (opened.state[1], opened.lesson)} | teachers

    def share_ruler(self, position: int) -> int:
        """Copy a picture's ruler to every other picture that `takes_ruler`, and return how many took it."""
        with self._lock:
            source = self.open(position)
            if (ruler := source.state[0].ruler) is None:
                raise RefusedError("This picture has no ruler. Draw one first.")
            path, typed = source.picture.path, self._pixel_sizes_mm
            takers = [each for each in (*self.paths, *self.others) if each != path and each not in typed]
            return self._give(takers, copy_of(ruler, path), partial(takes_ruler, source=source.picture))

    def take_ruler(self, position: int) -> None:
        """Give a picture that was added later the one ruler that the pictures like it have."""
        self.sync()
        opened = self.open(position)
        others = (path for path in (*self.paths, *self.others) if path != opened.picture.path)
        rulers = rulers_like(opened.picture, others, self.settings)
        if not rulers:
            raise RefusedError("No picture of this size and lens has a ruler.")
        if rulers[1:]:
            raise RefusedError(
                "Pictures like this one have different rulers. Open the right one, and share it from there."
            )
        opened.edit(lambda history: history.set_ruler(rulers[0]), "")
        opened.sync()
        self.changes += 1

    def _correct_copies(self, source: OpenPicture, old: Ruler | None) -> None:
        """Change the copies of a picture's ruler as the ruler has changed from `old`."""
        path, new = source.picture.path, source.state[0].ruler
        bare = self._lost_copies.pop(path, [])
        if old and not old.shared:
            self.sync()
            copy, paths = copy_of(old, path), (*self.paths, *self.others)
            bare = [each for each in paths if is_copy(ruler_on_disk(each, self.settings), copy)]
        own = copy_of(new, path) if new and not new.shared else None
        self._give(bare, own, lambda _, marks: not marks.ruler or marks.ruler.shared)
        if own is None:
            self._lost_copies[path] = bare

    def _give(self, paths: Sequence[Path], ruler: Ruler | None, wants: Wants) -> int:
        """Give `ruler` to each of these pictures that `wants` it, and return how many did."""
        if not paths:
            return 0
        taken, self._ahead, opened = 0, {}, {each.picture.path: each for each in self._open.values()}
        for path in paths:
            if path not in opened:
                taken += give_ruler(path, self.settings, self.start, ruler, wants)
            elif wants(opened[path].picture, opened[path].state[0]):
                opened[path].edit(lambda history: history.set_ruler(ruler), "")
                taken += 1
        self.changes += 1
        self.sync()
        self.progress(from_disk=True)
        return taken

    @property
    def is_reviewed(self) -> bool:
        """Whether every picture that can be opened is accepted or excluded on disk."""
        standings = enumerate(self.progress())
        return not self.unsaved() and all(each.is_settled or self.is_unreadable(k) for k, each in standings)

    def is_unreadable(self, position: int) -> bool:
        return position in self._unreadable

    def scaled(self, *, of_others: bool = False) -> list[bool]:
        """Return whether each picture has a scale. A scale in its metadata is known only after opening."""
        paths, standings = (
            (self.others, self._other_standings) if of_others else (self.paths, self.progress())
        )
        return [
            bool(self.settings.pixel_size) or path in self._pixel_sizes_mm or standing.has_scale
            for path, standing in zip(paths, standings, strict=True)
        ]

    def progress(self, *, from_disk: bool = False) -> list[Standing]:
        """Return each picture's review status. Closed pictures are checked again only with `from_disk`."""
        if from_disk:
            self.standings = [standing_on_disk(path, self.settings) for path in self.paths]
            self._other_standings = [standing_on_disk(path, self.settings) for path in self.others]
        for position, opened in self._open.items():
            self.standings[position] = opened.standing
        return self.standings

    def unsaved(self) -> dict[int, OpenPicture]:
        """Return the pictures whose latest marks are not on disk, keyed by position."""
        return {position: opened for position, opened in self._open.items() if not opened.is_saved}

    def sync(self) -> None:
        for opened in self._open.values():
            opened.sync()

    @contextmanager
    def saving(self) -> Iterator[None]:
        """Synchronise the marks with their files in a background thread, and once more on exit."""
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
                # Let the preview finish before saving, since the user is waiting for it.
                stop.wait(_PREVIEW_HEAD_START_SECONDS)
                for opened in self.unsaved().values():
                    if opened.measuring.acquire(timeout=_SYNC_SECONDS):
                        opened.measuring.release()
            self.sync()

    def _read(self, position: int, retry: bool) -> OpenPicture:
        if retry or position not in self._unreadable:
            self._unreadable.pop(position, None)
            try:
                return self._prepared(position) or self._new(position)
            except InputError as error:
                self.standings[position] = Standing(self.standings[position].marked)
                self._unreadable[position] = type(error)(str(error))
        raise self._unreadable[position].with_traceback(None)

    def _new(self, position: int) -> OpenPicture:
        path, settings = self.paths[position], self.settings
        if size_mm := self._pixel_sizes_mm.get(path):
            settings = replace(settings, pixel_size=(size_mm,))
        return OpenPicture(self._files[path], settings, self.start, self.carry.model, blind=self.blind)

    def _measured(self, position: int) -> OpenPicture | None:
        """Open and measure a picture, or return None. Its error is shown when the user reaches it."""
        try:
            opened = self._new(position)
        except InputError:
            return None
        opened.preview()
        return opened

    def _prepared(self, position: int) -> OpenPicture | None:
        """Return the picture that was read ahead, or None if anything has changed since."""
        future = self._ahead.pop(position, None)
        opened = future.result() if future else None
        if opened is None or opened.bases.get("carried") != self.carry.model:
            return None
        return None if opened.is_outdated() or opened.file.has_changed() else opened

    def _import_marks(self, source: Path) -> None:
        if len(self.paths) > 1:
            raise SettingsError("--marks belongs to one picture. Give that picture alone.")
        opened, own = self.open(0), marks_in(self.settings.marks_dir, self.paths[0])
        marks = read_marks(source, opened.picture, self.settings.class_map)
        if own is None:
            opened.adopt(marks)
        elif not own.samefile(source):
            raise InputError(f"{own} already holds this picture's marks. Move it away, or leave out --marks.")
