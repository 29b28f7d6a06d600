"""Finding the outline of each slice in a photograph. `stages.py` has the steps for one slice."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from contour_index.core.arrays import Bools, Bytes, Ints
from contour_index.core.classes import BACKGROUND, INFARCT, VIABLE
from contour_index.core.errors import InputError
from contour_index.core.warnings import CodedWarning
from contour_index.region.grid import Grid, grown, nearest_value
from contour_index.region.outline import Outline
from contour_index.region.ventricles import right_ventricle_of
from contour_index.segment.anatomy.network import MUSCLE
from contour_index.segment.anatomy.order import reading_order
from contour_index.segment.anatomy.prediction import Anatomy
from contour_index.segment.anatomy.slices import number_slices
from contour_index.segment.checks import NO_VENTRICLES, NOT_TTC, ORDER_UNCLEAR
from contour_index.segment.close_up import MARGIN, CloseUp
from contour_index.segment.colour.classifier import TRAINED_CLASSES, rough_roi
from contour_index.segment.colour.fisher import fisher_outline
from contour_index.segment.colour.stain import stain_of
from contour_index.segment.marks import GridMarks, OutlineOptions
from contour_index.segment.outlining import traced_outline
from contour_index.segment.photo.pyramid import Photo
from contour_index.segment.stages import Stages

# A slice is skipped if at least this fraction of it is excluded.
_WHOLLY_EXCLUDED = 0.9
_NO_SLICE = (
    "is not a TTC picture that can be outlined automatically: no stained slice was found in it. "
    "Mark it with ci mark, or give --model or --mask."
)
_CANNOT_SPLIT = (
    "cannot be split into slices by a classifier that knows no background. "
    "Mark the background as class 3, and use --classifier mixture."
)
_TOO_FEW_MARKS = (
    "shows no TTC-stained slice, so its marks must train the classifier, and that needs two classes. "
    "Mark infarct (1), viable muscle (2) and background (3) with ci mark."
)


class NoSliceError(InputError):
    """No slice can be found in the picture. The caller puts the file's name before the message."""


class Segmenter:
    """Outlines the infarct in one photograph. Reuse it while the marks change, since it caches its work.

    Parameters
    ----------
    rgb
        The upright photograph, shape (rows, columns, 3), with 8 bits for each channel.
    """

    def __init__(self, rgb: Bytes) -> None:
        self.photo = Photo(rgb)
        self._last: Stages | None = None

    @cached_property
    def anatomy(self) -> Anatomy:
        return Anatomy(self.photo)

    def outlines(self, options: OutlineOptions, *, split: bool | None = False) -> list[Outline]:
        """Outline the infarct.

        Parameters
        ----------
        split
            True gives one outline for each slice, in reading order, and False one for the whole picture.
            None splits the picture only if it shows several slices.

        Raises
        ------
        NoSliceError
            If no slice is found, the marks are too few to train on, or the slices cannot be separated.
        """
        if options.basis == "auto" and not self.anatomy.roi.any():
            raise NoSliceError(_NO_SLICE)
        warnings: tuple[CodedWarning, ...] = ()
        if options.basis == "auto" and not self.anatomy.is_ttc:
            warnings += (NOT_TTC,)
        if options.ventricle == "left" and not self.anatomy.roi.any():
            warnings += (NO_VENTRICLES,)
        return [replace(each, warnings=warnings + each.warnings) for each in self._outlines(options, split)]

    def _outlines(self, options: OutlineOptions, split: bool | None) -> list[Outline]:
        if options.classifier == "fisher":
            if split:
                raise NoSliceError(_CANNOT_SPLIT)
            return [self._fisher_outline(options)]
        marks = GridMarks.on(self.photo.overview, options)
        strokes, traced = marks.strokes, (marks.lassos > 0) & (marks.lassos != BACKGROUND)
        anatomy = self.anatomy if options.basis == "auto" or self._is_ttc(strokes) else None
        if not anatomy and options.basis == "marks" and sum(c in strokes for c in TRAINED_CLASSES) < 2:
            if split or not marks.is_only_traced:
                raise NoSliceError(_TOO_FEW_MARKS)
            grid = self.photo.close_up(traced, MARGIN)
            return [traced_outline(grid, self._marks_on(grid, options), options)]
        roi = anatomy.roi if anatomy else rough_roi(self.photo, options.model, strokes)
        can_split = anatomy or BACKGROUND in (options.model.classes if options.model else strokes)
        if split and not can_split:
            raise NoSliceError(_CANNOT_SPLIT)
        if can_split and split is not False:
            slices = _slices(roi, anatomy, marks)
            ignored = (marks.excluded > 0.5) | (marks.lassos == BACKGROUND)
            kept = [n for n in range(1, slices.max() + 1) if ignored[slices == n].mean() < _WHOLLY_EXCLUDED]
            if split or len(kept) > 1:
                nearest = nearest_value(slices, slices > 0)
                outlines = [
                    self._outline(self._stages(slices == n, anatomy, traced & own), options, marks, own)
                    for n, own in ((n, nearest == n) for n in kept)
                ]
                doubt = () if reading_order(slices).is_clear else (ORDER_UNCLEAR,)
                return [replace(each, warnings=each.warnings + doubt) for each in outlines]
        stages = self._stages(roi, anatomy, traced | (strokes == INFARCT))
        return [self._outline(stages, options, marks, np.ones_like(roi))]

    def _outline(self, stages: Stages, options: OutlineOptions, overview: GridMarks, own: Bools) -> Outline:
        view, grid = stages.view, stages.view.grid
        outline = stages.outline(
            options, self._marks_on(grid, options), overview, self.photo.moved(own, grid)
        )
        if not self.anatomy.roi.any():
            return outline
        predicted = view.predicted if view.anatomy else self.anatomy.on(grid)
        free_wall = (predicted.free_wall > 0.5) & (predicted.wall > 0.5)
        found = right_ventricle_of(outline.regions, free_wall, left_only=options.ventricle == "left")
        return replace(outline, right_ventricle=found)

    def _fisher_outline(self, options: OutlineOptions) -> Outline:
        if options.ventricle == "left":
            free_wall = self.photo.overview.paint(self.anatomy.overview.free_wall - 0.5, self.photo.shape)
            options = replace(
                options, excluded=free_wall | (False if options.excluded is None else options.excluded)
            )
        if options.basis != "auto":
            return fisher_outline(self.photo, options)
        stages = self._stages(self.anatomy.roi, self.anatomy)
        assert stages.wall is not None
        seeds = np.where(stages.wall < 0.5, BACKGROUND, stages.seeds)
        return fisher_outline(self.photo, options, (self.photo.on(stages.view.grid), seeds))

    def _marks_on(self, grid: Grid, options: OutlineOptions) -> GridMarks:
        marks = GridMarks.on(grid, options)
        return marks.without_free_wall(self.anatomy.on(grid)) if options.ventricle == "left" else marks

    def _is_ttc(self, strokes: Bytes) -> bool:
        """Return whether to use the network's anatomy with marks or a model, which may be for any stain."""
        if not self.anatomy.is_surely_ttc or INFARCT not in strokes:
            return self.anatomy.is_surely_ttc
        stain, marked = stain_of(self.photo.evenly_lit_overview), strokes == INFARCT
        is_paler = VIABLE not in strokes or np.quantile(stain[marked], 1 / 4) < np.quantile(
            stain[strokes == VIABLE], 3 / 4
        )
        return bool(is_paler and grown(self.anatomy.roi, 2)[marked].mean() >= 0.5)

    def _stages(self, roi: Bools, anatomy: Anatomy | None, also: Bools | None = None) -> Stages:
        view, last = CloseUp(self.photo, roi, anatomy, also), self._last
        if not (
            last and (view.grid, view.size, anatomy) == (last.view.grid, last.view.size, last.view.anatomy)
        ):
            self._last = last = Stages(view)
        return last


def _slices(roi: Bools, anatomy: Anatomy | None, marks: GridMarks) -> Ints:
    """Return a label image of the slices, including any that was missed and has a lasso around it."""
    added = np.isin(marks.lassos, MUSCLE) & ~grown(roi, 2)
    if anatomy and not added.any():
        return anatomy.slices
    return number_slices(roi | added, roi | added)
