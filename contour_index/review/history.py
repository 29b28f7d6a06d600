"""Marks as they are being drawn, with undo and redo."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from contour_index.core.arrays import Bools, Bytes, Ints
from contour_index.io.marks.record import Acceptance, LeftOut, Point, Ruler
from contour_index.io.marks.stored import Marks
from contour_index.review.gestures import Window

_WHOLE = (slice(None), slice(None))
_NO_PIXELS = (slice(0, 0), slice(0, 0))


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
    """

    def __init__(self, marks: Marks) -> None:
        self.marks, self.is_blind = marks, False
        self._done: list[_Step] = []
        self._undone: list[_Step] = []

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
        self.change(replace(self.marks, ruler=ruler), _NO_PIXELS)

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
            for name in ("ruler", "corrects", "cavities", "imported", "left_out")
        }
        seen: dict[str, Any] = {
            "sighted": ours.sighted or theirs.sighted,
            "uncovered": ours.uncovered or theirs.uncovered,
        }
        merged = replace(theirs.with_coded(coded), acceptance=None, **(newer | seen))
        return self.change(merged)

    def _retrace(self, source: list[_Step], target: list[_Step]) -> None:
        if not source:
            return
        step, before = source.pop(), self.marks
        part = before.coded(step.window)
        coded = part ^ np.repeat(step.values, step.lengths).reshape(part.shape)
        target.append(replace(step, fields=_fields(before)))
        self.marks = replace(before.with_coded(coded, step.window), **step.fields)


def _fields(marks: Marks) -> dict[str, Any]:
    return {
        name: getattr(marks, name)
        for name in ("ruler", "corrects", "acceptance", "sighted", "cavities", "imported", "left_out")
    }
