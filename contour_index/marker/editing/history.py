"""Marks as they are being drawn, with undo and redo."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from contour_index.core.arrays import Bools, Bytes, Ints
from contour_index.io.marks.record import Acceptance, Ruler
from contour_index.io.marks.stored import Marks
from contour_index.marker.editing.brush import Window

_WHOLE = (slice(None), slice(None))
_NO_PIXELS = (slice(0, 0), slice(0, 0))


@dataclass(frozen=True, eq=False)
class _Step:
    """The way from one state to the next. The pixels' XOR, kept as runs, leads there and back."""

    window: Window
    values: Bytes
    lengths: Ints
    fields: dict[str, Any]


class History:
    """Every change replaces `marks` and alters no array, so other threads can go on using the old ones.

    `is_blind` says that the names are out of the editor's sight.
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
        """Give a value of `Marks.coded`, or one each, to the `covered` pixels of a part of the picture."""
        coded = np.where(covered, np.asarray(code, np.uint8), self.marks.coded(window))
        self.edit(self.marks.with_coded(coded, window), window)

    def set(self, **fields: Any) -> None:
        """Change what is not pixels."""
        self.edit(replace(self.marks, **fields), _NO_PIXELS)

    def set_ruler(self, ruler: Ruler | None) -> None:
        """A scale changes no outline, so an acceptance stands."""
        self.change(replace(self.marks, ruler=ruler), _NO_PIXELS)

    def uncover(self, time: str) -> None:
        """Record that the whole photograph was shown. No undo takes that back."""
        self.marks = replace(self.marks, uncovered=self.marks.uncovered or time)

    def accept(self, acceptance: Acceptance | None) -> None:
        """Record an acceptance, or withdraw one. What was to be checked about the marks now has been."""
        warnings = () if acceptance else self.marks.warnings
        self.change(replace(self.marks, acceptance=acceptance, warnings=warnings), _NO_PIXELS)

    def edit(self, marks: Marks, window: Window = _WHOLE) -> None:
        """As `change`, and withdraw the acceptance if anything differs."""
        sighted = not self.is_blind or (self.marks.sighted and bool(self.marks.classes().any()))
        if self.change(marks, window):
            self.marks = replace(marks, acceptance=None, sighted=sighted)

    def change(self, marks: Marks, window: Window = _WHOLE) -> bool:
        """Go on to `marks`, whose pixels differ only in `window`, as one step. False if nothing differs."""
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
        """Take on `theirs`, keeping what has changed here since `common`. False if nothing is new.

        An acceptance holds for its own marks alone. So where one is new, its side is kept whole, and undo
        leads to the other.
        """
        ours = self.marks
        if ours is common or theirs.acceptance not in (None, common.acceptance):
            is_new = self.change(theirs)
            self.marks = theirs
            return is_new
        if ours.acceptance:
            return self.change(theirs) and self.change(ours)
        coded = np.where(ours.coded() == common.coded(), theirs.coded(), ours.coded())
        ruler = theirs.ruler if ours.ruler == common.ruler else ours.ruler
        corrects = theirs.corrects if ours.corrects == common.corrects else ours.corrects
        seen = {"sighted": ours.sighted or theirs.sighted, "uncovered": ours.uncovered or theirs.uncovered}
        merged = replace(theirs.with_coded(coded), ruler=ruler, corrects=corrects, acceptance=None, **seen)  # type: ignore[arg-type]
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
    return {name: getattr(marks, name) for name in ("ruler", "corrects", "acceptance", "sighted")}
