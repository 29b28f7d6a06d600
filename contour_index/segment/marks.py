"""A user's marks and options for a photograph, and the marks resampled to a working grid."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from contour_index.core.arrays import Bools, Bytes, Floats
from contour_index.core.classes import EXCLUDE, INFARCT, VIABLE
from contour_index.core.filters import blurred, grown, joined
from contour_index.core.settings import Detail
from contour_index.measure.grid import Grid
from contour_index.segment.habits import Habits
from contour_index.segment.lda import Model
from contour_index.segment.network import MUSCLE
from contour_index.segment.trained import Trained


@dataclass(frozen=True)
class OutlineOptions:
    """How to find the infarct and clean it. The arrays have the picture's shape, (rows, columns).

    Attributes
    ----------
    basis
        With ``marks``, the marks train the classifier. With ``model`` or ``auto``, they correct it.
    marks
        The class of each pixel under a stroke, or 0.
    spacing
        The pixel's height and width, in the result's unit.
    traced
        The class of each pixel inside a lasso, or 0. Lassos do not train the classifier, and apply only to
        the pixels that they enclose.
    cavities
        The (x, y) of the clicks that chose a left cavity. They tell the ventricles apart.
    """

    basis: str
    marks: Bytes | None = None
    model: Trained | None = None
    excluded: Bools | None = None
    classifier: str = "mixture"
    tidy: bool = True
    keep: str = "all"
    detail: Detail = field(default_factory=Detail)
    spacing: tuple[float, ...] = (1.0, 1.0)
    traced: Bytes | None = None
    ventricle: str = "both"
    cavities: tuple[tuple[float, float], ...] = ()

    @property
    def colours(self) -> Model | None:
        return self.model.colours if self.model else None

    @property
    def habits(self) -> Habits | None:
        return self.model.habits if self.model else None

    @property
    def has_marks(self) -> bool:
        """Whether any stroke or lasso gives a class. An exclusion does not."""
        drawn = (each for each in (self.marks, self.traced) if each is not None)
        return any(((each > 0) & (each != EXCLUDE)).any() for each in drawn)


@dataclass(frozen=True, eq=False)
class GridMarks:
    """A user's marks on one grid.

    Attributes
    ----------
    excluded
        The fraction of each cell that is excluded, blurred a little so that the cut has no staircase.
    own
        The cells that belong to the slice being measured.
    lassos
        The class of each cell inside a lasso, or 0.
    traced
        The lassos as fractions of each cell, as in `SoftMask.traced`.
    stand_alone
        True if the marks are the basis of the outline, and False if they correct another outline.
    """

    strokes: Bytes
    excluded: Floats
    own: Bools
    lassos: Bytes
    traced: Floats | None
    stand_alone: bool

    @classmethod
    def on(cls, grid: Grid, options: OutlineOptions) -> "GridMarks":
        strokes = np.zeros(grid.shape, np.uint8) if options.marks is None else grid.labels(options.marks)
        coverage = (
            np.zeros(grid.shape, np.float32) if options.excluded is None else grid.coverage(options.excluded)
        )
        if options.marks is not None and (strokes == EXCLUDE).any():
            coverage = np.maximum(coverage, grid.coverage(options.marks == EXCLUDE))
        lassos, traced = np.zeros_like(strokes), None
        if options.traced is not None:
            lassos, traced = grid.labels(options.traced), np.zeros_like(coverage)
            if INFARCT in lassos:
                traced += grid.coverage(options.traced == INFARCT)
            if (lassos > INFARCT).any():
                traced -= grid.coverage(options.traced > INFARCT)
            # `Grid.labels` gives a class to every cell that a lasso touches, which would widen it.
            lassos[(np.abs(traced) < 0.5) & grown(lassos == 0, 1)] = 0
            traced = _without_staircase(traced, grid)
        own = np.ones(grid.shape, bool)
        return cls(strokes, _without_staircase(coverage, grid), own, lassos, traced, options.basis == "marks")

    def within(self, own: Bools) -> "GridMarks":
        """Return only the marks on the cells `own`, which belong to one slice."""
        traced = None if self.traced is None else self.traced * own
        return replace(self, strokes=self.strokes * own, own=own, lassos=self.lassos * own, traced=traced)

    def free_wall_left(self, share: Floats, wall: Floats) -> Floats:
        """Return the right ventricle's `share` of each cell, without marked muscle that joins the left."""
        free_wall = share > 0.5
        left = (wall > 0.5) & ~free_wall
        returned = free_wall & np.isin(self.labels, MUSCLE)
        if not returned.any():
            return share
        return np.minimum(share, 1 - blurred(returned & joined(left, left | returned), 1))

    @cached_property
    def labels(self) -> Bytes:
        """Each cell's class from a lasso or else a stroke. Unmarked cells and exclude strokes have 0."""
        return np.where(self.lassos > 0, self.lassos, self.strokes * (self.strokes != EXCLUDE))

    @property
    def is_only_traced(self) -> bool:
        """Whether the infarct is given only by lassos, with no stroke from which to learn its colour."""
        return self.stand_alone and INFARCT in self.lassos and INFARCT not in self.strokes

    @property
    def names_no_infarct(self) -> bool:
        return self.stand_alone and VIABLE in self.strokes and INFARCT not in self.labels

    @property
    def counted(self) -> Bools:
        return self.own & (self.excluded <= 0.5)


def _without_staircase(share: Floats, grid: Grid) -> Floats:
    return blurred(share, 0.7 / min(1, *grid.step_px)) if share.any() else share
