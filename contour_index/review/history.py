"""Marks as they are being drawn, with undo and redo."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from contour_index.core.arrays import Bools, Bytes, Ints
from contour_index.io.marks.record import Acceptance, LeftOut, Point, Ruler
from contour_index.io.marks.stored import Marks
from contour_index.review.gestures import Window

_WHOLE = (slice(None), slice(None))
_NO_PIXELS = (slice(0, 0), slice(0, 0))


@dataclass(frozen=True)
class ScaleChange:
    """Every picture's ruler `before` and `after` a change, and each scale's file as it was and will be."""

    before: Mapping[Path, Ruler | None]
    after: Mapping[Path, Ruler | None]
    files: Mapping[Path, tuple[Ruler | None, Ruler | None]]

    def reversed(self) -> "ScaleChange":
        return ScaleChange(self.after, self.before, {path: pair[::-1] for path, pair in self.files.items()})


@dataclass(frozen=True, eq=False)
class _Step:
    """One undo step. It stores the run-length encoded XOR of the pixels, which serves for undo and redo."""

    window: Window
    values: Bytes
    lengths: Ints
    fields: dict[str, Any]


class History:
    """The current marks, with their undo and redo steps.

    Every change replaces `marks` and alters no array, so other threads can go on using the old marks.
    `is_blind` says that the pictures' names are hidden from the user.

    A ruler may belong to many pictures, so no step of this one's marks brings an earlier ruler back. A
    `ScaleChange` only takes its turn among the steps, and the caller carries it out.
    """

    def __init__(self, marks: Marks) -> None:
        self.marks, self.is_blind = marks, False
        self._done: list[_Step | ScaleChange] = []
        self._undone: list[_Step | ScaleChange] = []

    @property
    def can_undo(self) -> bool:
        return bool(self._done)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def paint(self, window: Window, covered: Bools, code: int | Bytes) -> None:
        """Set the `covered` pixels in `window` to `code`: one value of `Marks.coded`, or one per pixel."""
        coded = np.where(covered, np.asarray(code, np.uint8), self.marks.coded(window))
        self.edit(self.marks.with_coded(coded, window), window)

    def set(self, **fields: Any) -> None:
        """Change fields of the marks other than their pixels."""
        self.edit(replace(self.marks, **fields), _NO_PIXELS)

    def set_ruler(self, ruler: Ruler | None) -> None:
        """Set or remove the ruler. An acceptance stays valid, since the scale does not change the outline."""
        if ruler != self.marks.ruler:
            self.marks = replace(self.marks, ruler=ruler)

    def add_scale_change(self, change: ScaleChange) -> None:
        """Note a change that was made on this picture, so that it can be undone from here."""
        self._done.append(change.reversed())
        self._undone.clear()

    def next_scale_change(self, *, is_undo: bool) -> ScaleChange | None:
        """Return the change that the next undo or redo stands for, if that is one to the scales."""
        steps = self._done if is_undo else self._undone
        return steps[-1] if steps and isinstance(steps[-1], ScaleChange) else None

    def drop_next(self, *, is_undo: bool) -> None:
        (self._done if is_undo else self._undone).pop()

    def choose_cavities(self, cavities: tuple[Point, ...]) -> None:
        """Set the clicks that choose cavities. An acceptance stays valid, since the outline is the same."""
        self.change(replace(self.marks, cavities=cavities), _NO_PIXELS)

    def leave_out(self, left_out: tuple[LeftOut, ...]) -> None:
        """Set what is excluded from the study. An acceptance stays valid, since the outline is the same."""
        self.change(replace(self.marks, left_out=left_out), _NO_PIXELS)

    def uncover(self, time: str) -> None:
        """Record that the whole photograph was shown. This cannot be undone."""
        self.marks = replace(self.marks, uncovered=self.marks.uncovered or time)

    def accept(self, acceptance: Acceptance | None) -> None:
        """Record an acceptance, or withdraw it with None. Accepting clears the marks' pending warnings."""
        warnings = () if acceptance else self.marks.warnings
        self.change(replace(self.marks, acceptance=acceptance, warnings=warnings), _NO_PIXELS)

    def edit(self, marks: Marks, window: Window = _WHOLE) -> None:
        """Apply `marks` as `change` does, and withdraw the acceptance if anything differs."""
        sighted = not self.is_blind or (self.marks.sighted and bool(self.marks.classes().any()))
        if self.change(marks, window):
            self.marks = replace(marks, acceptance=None, sighted=sighted)

    def change(self, marks: Marks, window: Window = _WHOLE) -> bool:
        """Apply `marks`, whose pixels differ only in `window`, as one step. Return whether they differ."""
        before = self.marks
        flips = (before.coded(window) ^ marks.coded(window)).ravel()
        if not flips.any() and _fields(before) == _fields(marks):
            return False
        starts = np.append(0, np.flatnonzero(flips[1:] != flips[:-1]) + 1)[: len(flips)]
        self._done.append(_Step(window, flips[starts], np.diff(starts, append=len(flips)), _fields(before)))
        self._undone.clear()
        self.marks = marks
        return True

    def undo(self) -> None:
        self._retrace(self._done, self._undone)

    def redo(self) -> None:
        self._retrace(self._undone, self._done)

    def merge(self, common: Marks, theirs: Marks) -> bool:
        """Merge in `theirs`, keeping the changes made here since `common`. Return whether anything was new.

        An acceptance is valid only for the exact marks that were accepted. So if one side has a new
        acceptance, that side is kept whole, and undo gives the other side.
        """
        ruler = theirs.ruler if self.marks.ruler == common.ruler else self.marks.ruler
        is_new = self._merge(common, theirs)
        self.set_ruler(ruler)
        return is_new

    def _merge(self, common: Marks, theirs: Marks) -> bool:
        ours = self.marks
        if ours is common or theirs.acceptance not in (None, common.acceptance):
            is_new = self.change(theirs)
            self.marks = theirs
            return is_new
        if ours.acceptance:
            return self.change(theirs) and self.change(ours)
        coded = np.where(ours.coded() == common.coded(), theirs.coded(), ours.coded())
        newer = {
            name: getattr(theirs if getattr(ours, name) == getattr(common, name) else ours, name)
            for name in ("corrects", "cavities", "imported", "left_out")
        }
        seen: dict[str, Any] = {
            "sighted": ours.sighted or theirs.sighted,
            "uncovered": ours.uncovered or theirs.uncovered,
        }
        merged = replace(theirs.with_coded(coded), acceptance=None, **(newer | seen))
        return self.change(merged)

    def _retrace(self, source: list[_Step | ScaleChange], target: list[_Step | ScaleChange]) -> None:
        if not source:
            return
        step, before = source.pop(), self.marks
        if isinstance(step, ScaleChange):
            target.append(step.reversed())
            return
        part = before.coded(step.window)
        coded = part ^ np.repeat(step.values, step.lengths).reshape(part.shape)
        target.append(replace(step, fields=_fields(before)))
        self.marks = replace(before.with_coded(coded, step.window), **step.fields)


def _fields(marks: Marks) -> dict[str, Any]:
    return {
        name: getattr(marks, name)
        for name in ("corrects", "acceptance", "sighted", "cavities", "imported", "left_out")
    }
