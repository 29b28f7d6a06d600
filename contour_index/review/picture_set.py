"""The pictures of one run: which are open, and keeping their marks on disk."""

import math
import random
import threading
from collections.abc import Collection, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from contour_index.core.errors import ContourIndexError, InputError, SettingsError
from contour_index.core.settings import Settings
from contour_index.core.text import printable
from contour_index.io.marks.places import marks_in
from contour_index.io.marks.reading import read_marks
from contour_index.io.marks.record import Corrected, means_only_ruler
from contour_index.io.models import model_document, read_model
from contour_index.io.side_files import SideFiles, side_files_of
from contour_index.review.carry import Carry, Teacher
from contour_index.review.edits import parse_edit
from contour_index.review.errors import RefusedError, ReplacedError, UnconfirmedError
from contour_index.review.history import History, ScaleChange
from contour_index.review.open_picture import Edit, OpenPicture
from contour_index.review.progress import (
    Ending,
    Observer,
    Standing,
    doubt_of,
    observer_name,
    standing_on_disk,
)
from contour_index.review.scale_files import camera_of, holders_of, save_change
from contour_index.review.scales import (
    Holders,
    RulerEdit,
    ask_first,
    is_as_left,
    parse_ruler_edit,
    plan_change,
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
_CHANGED_SINCE = "A scale has been changed since, so that step was passed over. Use “Correct or share”."
_UNLIKE = "A ruler serves only pictures of one size, lens and zoom, which have no scale of their own."
# These edits leave another observer's outline as it is. A change of scale has its own question.
_HARMLESS = ("ruler", "uncover", "take_over", "undo", "redo")
_SAVED_AT_ONCE = ("uncover", "leave_out", "restore")


class PictureSet:
    """The pictures of one run. Each is identified by its position, from 0, so that no URL holds a name.

    Attributes
    ----------
    hearts
        The heart that each picture shows, if the review is part of ``ci study``.
    asides
        The positions of the pictures that need no review, since they are in no heart. One may show the ruler.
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
        hearts: Mapping[Path, str] | None = None,
        asides: Collection[Path] = (),
    ) -> None:
        self._files, paths = files, list(files)
        order = random.SystemRandom().sample(paths, len(paths)) if blind else paths
        self.paths = sorted(order, key=lambda path: path not in asides)
        self.hearts, self.asides = hearts or {}, range(sum(path in asides for path in paths))
        self.settings, self.blind, self.observer = settings, blind, Observer(observer_name(observer), blind)
        self.start: Corrected = model_document(read_model(settings.model)) if settings.model else "auto"
        self.carry = Carry()
        self.changes = 0
        self.ending: Ending | None = None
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
            edits = [self._parsed(each, opened) for each in sent]
            if accepts := any(each["kind"] == "accept" for each in sent):
                opened.sync()
            elif opened.standing.accepted_at and not saw_accepted and opened.editor != tab:
                raise RefusedError(_ACCEPTED_MEANWHILE)
            try:
                for number, (edit, each) in enumerate(zip(edits, sent, strict=True), first):
                    if number > self._last_edit.get(tab, 0):
                        is_harmless = each["kind"] in _HARMLESS or (
                            each["kind"] == "accept" and opened.standing.accepted_at
                        )
                        if not is_harmless and (owner := opened.owner(self.observer.name)):
                            raise RefusedError(f"{printable(owner)} has accepted this outline. {_TAKE_OVER}")
                        self._apply(edit, each, opened, tab)
                        self._last_edit[tab], self.changes = number, self.changes + 1
            finally:
                self._wake.set()
            if accepts or any(each["kind"] in _SAVED_AT_ONCE for each in sent):
                opened.sync()
        return opened

    def _parsed(self, sent: Any, opened: OpenPicture) -> Edit | RulerEdit:
        is_ruler = isinstance(sent, dict) and sent.get("kind") == "ruler"
        return parse_ruler_edit(sent) if is_ruler else parse_edit(sent, opened, self.observer)

    def _apply(self, edit: Edit | RulerEdit, sent: Mapping[str, Any], opened: OpenPicture, tab: str) -> None:
        try:
            if isinstance(edit, RulerEdit):
                change = self._set_scale(edit, opened, sent.get("answer"))
                opened.edit(lambda history: history.add_scale_change(change), tab)
                return
            if edit in (History.undo, History.redo):
                self._retrace_scale(opened, sent.get("answer"), is_undo=edit is History.undo)
            opened.edit(edit, tab)
        except UnconfirmedError as question:
            question.edit = sent
            raise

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

        def read(path: Path, whole: bool) -> Lesson | None:
            return read_lesson(side_files_of(path, settings), settings, whole=whole)

        teachers: dict[Path, Teacher] = {
            path: (standing.accepted_at, partial(read, path))
            for path, standing in zip(self.paths, self.progress(from_disk=True), strict=True)
            if standing.accepted_at and not standing.reason
        }
        return {opened.picture.path: (opened.state[1], opened.lesson)} | teachers

    def holders(self) -> Holders:
        """Return who has which scale, as that is on disk now."""
        self.sync()
        standings = dict(zip(self.paths, self.progress(from_disk=True), strict=True))
        return holders_of(standings, self.settings.marks_dir)

    def alike(self, position: int) -> list[int]:
        """Return the other pictures that one ruler could serve with this one."""
        own = camera_of(self.paths[position], self.settings.page)
        others = (
            (k, path) for k, path in enumerate(self.paths) if k != position and not self.is_unreadable(k)
        )
        return [
            k
            for k, path in others
            if own and path not in self._pixel_sizes_mm and camera_of(path, self.settings.page) == own
        ]

    def _set_scale(self, edit: RulerEdit, opened: OpenPicture, answer: object) -> ScaleChange:
        holders, own = self.holders(), opened.picture.path
        # The chosen pictures must be like this one, and so must one that has the scale which it takes.
        others = [each for path, each in holders.items() if path != own and each.position is not None]
        strangers = {each.position for each in others if not each.key or each.key != holders[own].key}
        givers = {each.position for each in others if edit.key and each.key == edit.key}
        if (takers := strangers.intersection(edit.positions)) or givers:
            alike = set(self.alike(self.paths.index(own)))
            if not takers <= alike or (givers and not givers & alike):
                raise RefusedError(_UNLIKE)
        change = plan_change(edit, own, holders, self.observer.name, spare_accepted=answer == "spare")
        if answer != "all":
            ask_first(change, own, holders, self.observer.name)
        self._carry_out(change, holders)
        return change

    def _retrace_scale(self, opened: OpenPicture, answer: object, *, is_undo: bool) -> None:
        """Carry out the picture's next undo or redo, if that is a change to the scales."""
        if (change := opened.history.next_scale_change(is_undo=is_undo)) is None:
            return
        if not is_as_left(change, holders := self.holders()):
            opened.edit(lambda history: history.drop_next(is_undo=is_undo), "")
            raise RefusedError(_CHANGED_SINCE)
        if answer != "all":
            ask_first(change, opened.picture.path, holders, None)
        self._carry_out(change, holders)

    def _carry_out(self, change: ScaleChange, holders: Holders) -> None:
        opened, self._ahead = {each.picture.path: each for each in self._open.values()}, {}
        closed = {path: each for path, each in holders.items() if path not in opened}
        try:
            save_change(change, closed, self.settings, self.start)
        except ContourIndexError as error:
            cause = (
                "The marks of a picture cannot be read or written." if self.blind else printable(str(error))
            )
            raise RefusedError(f"No scale was changed. {cause}") from None
        for path, each in opened.items():
            each.edit(partial(History.set_ruler, ruler=change.after[path]), each.editor or "")
        self.sync()
        self.progress(from_disk=True)

    @property
    def is_reviewed(self) -> bool:
        """Whether every picture of a heart that can be opened is accepted or excluded on disk."""
        pending = (k for k, each in enumerate(self.progress()) if not (each.is_settled or k in self.asides))
        return not self.unsaved() and all(map(self.is_unreadable, pending))

    def is_unreadable(self, position: int) -> bool:
        return position in self._unreadable

    def is_no_slice(self, position: int) -> bool:
        """Return whether a picture is left out of every count, as one of the ruler alone is."""
        return position in self.asides or means_only_ruler(self.standings[position].reason)

    def scaled(self) -> list[bool]:
        """Return whether each picture has a scale. A scale in its metadata is known only after opening."""
        return [
            bool(self.settings.pixel_size or path in self._pixel_sizes_mm or each.ruler or each.is_calibrated)
            for path, each in zip(self.paths, self.progress(), strict=True)
        ]

    def progress(self, *, from_disk: bool = False) -> list[Standing]:
        """Return each picture's review status. Closed pictures are checked again only with `from_disk`."""
        if from_disk:
            self.standings = [standing_on_disk(path, self.settings) for path in self.paths]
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
