"""Marks as they are being drawn, with undo and redo."""

from dataclasses import dataclass, replace

import numpy as np

from contour_index.core.arrays import Bools, Bytes, Ints
from contour_index.io.marks.record import Corrected, Ruler
from contour_index.io.marks.stored import Marks
from contour_index.marker.brush import Window

_WHOLE = (slice(None), slice(None))


@dataclass(frozen=True, eq=False)
class _Step:
    """The way from one state to the next. The labels' XOR, kept as runs, leads there and back."""

    window: Window
    values: Bytes
    lengths: Ints
    ruler: Ruler | None
    corrects: Corrected


class History:
    """Every change replaces `marks` and alters no array, so other threads can go on using the old ones."""

    def __init__(self, marks: Marks) -> None:
        self.marks = marks
        self._done: list[_Step] = []
        self._undone: list[_Step] = []

    @property
    def can_undo(self) -> bool:
        return bool(self._done)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def paint(self, window: Window, covered: Bools, label: int) -> None:
        """Give `label` to the `covered` pixels of a part of the picture."""
        labels = self.marks.labels.copy()
        labels[window][covered] = label
        self.change(replace(self.marks, labels=labels), window)

    def change(self, marks: Marks, window: Window = _WHOLE) -> bool:
        """Go on to `marks`, whose labels differ only in `window`, as one step. False if nothing differs."""
        before = self.marks
        flips = (before.labels[window] ^ marks.labels[window]).ravel()
        if not flips.any() and (before.ruler, before.corrects) == (marks.ruler, marks.corrects):
            return False
        starts = np.append(0, np.flatnonzero(flips[1:] != flips[:-1]) + 1)
        lengths = np.diff(starts, append=len(flips))
        self._done.append(_Step(window, flips[starts], lengths, before.ruler, before.corrects))
        self._undone.clear()
        self.marks = marks
        return True

    def undo(self) -> None:
        self._retrace(self._done, self._undone)

    def redo(self) -> None:
        self._retrace(self._undone, self._done)

    def merge(self, common: Marks, theirs: Marks) -> bool:
        """Take on `theirs`, keeping what has changed here since `common`. False if nothing is new."""
        ours = self.marks
        if ours is common:
            is_new = self.change(theirs)
            self.marks = theirs
            return is_new
        labels = np.where(ours.labels == common.labels, theirs.labels, ours.labels)
        ruler = theirs.ruler if ours.ruler == common.ruler else ours.ruler
        corrects = theirs.corrects if ours.corrects == common.corrects else ours.corrects
        return self.change(Marks(labels, ruler, theirs.warnings, corrects))

    def _retrace(self, source: list[_Step], target: list[_Step]) -> None:
        if not source:
            return
        step, before = source.pop(), self.marks
        labels = before.labels.copy()
        part = labels[step.window]
        part ^= np.repeat(step.values, step.lengths).reshape(part.shape)
        target.append(replace(step, ruler=before.ruler, corrects=before.corrects))
        self.marks = replace(before, labels=labels, ruler=step.ruler, corrects=step.corrects)
