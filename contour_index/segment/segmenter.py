"""Finding the outline of each slice in a photograph. `stages.py` has the steps for one slice."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from contour_index.core.arrays import Bools, Bytes, Floats, Ints
from contour_index.core.classes import BACKGROUND, INFARCT, VIABLE
from contour_index.core.errors import InputError
from contour_index.core.warnings import CodedWarning
from contour_index.measure.grid import Grid, grown, nearest_value
from contour_index.measure.outline import Outline
from contour_index.measure.regions import right_ventricle_of
from contour_index.segment.anatomy import Anatomy
from contour_index.segment.checks import (
    NO_VENTRICLES,
    ORDER_UNCLEAR,
    likely_section_stain,
    stain_warnings,
    suggestion,
)
from contour_index.segment.classifier import TRAINED_CLASSES, rough_roi
from contour_index.segment.close_up import MARGIN, CloseUp
from contour_index.segment.fisher import fisher_outline
from contour_index.segment.lda import Model
from contour_index.segment.marks import GridMarks, OutlineOptions
from contour_index.segment.network import MUSCLE
from contour_index.segment.photo import Photo
from contour_index.segment.section import STAINS, SectionAnatomy
from contour_index.segment.seeds import stain_of
from contour_index.segment.slices import number_slices, reading_order
from contour_index.segment.stages import Stages, traced_outline

# A slice is skipped if at least this fraction of it is excluded.
_WHOLLY_EXCLUDED = 0.9
_NO_SLICE = (
    "is not a {} picture that can be outlined automatically: no stained slice was found in it. "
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

AnyAnatomy = Anatomy | SectionAnatomy


class NoSliceError(InputError):
    """No slice can be found in the picture. The caller puts the file's name before the message."""


class Segmenter:
    """Outlines the infarct in one photograph. Reuse it while the marks change, since it caches its work.

    Parameters
    ----------
    rgb
        The upright photograph, shape (rows, columns, 3), with 8 bits for each channel.
    stain
        ``ttc``, or the name of a section's stain.
    """

    def __init__(self, rgb: Bytes, stain: str = "ttc") -> None:
        self.photo, self._stain = Photo(rgb), STAINS.get(stain)
        self._last: Stages | None = None

    @cached_property
    def anatomy(self) -> AnyAnatomy:
        return SectionAnatomy(self.photo, self._stain) if self._stain else Anatomy(self.photo)

    @cached_property
    def _stain_warnings(self) -> tuple[CodedWarning, ...]:
        return stain_warnings(self.photo, self.anatomy)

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
            kind = self._stain.title if self._stain else "TTC"
            raise NoSliceError(_NO_SLICE.format(kind) + suggestion(likely_section_stain(self.photo)))
        warnings = self._stain_warnings if options.basis == "auto" else ()
        return [replace(each, warnings=warnings + each.warnings) for each in self._outlines(options, split)]

    def _outlines(self, options: OutlineOptions, split: bool | None) -> list[Outline]:
        if options.classifier == "fisher":
            if split:
                raise NoSliceError(_CANNOT_SPLIT)
            return [self._fisher_outline(options)]
        marks = GridMarks.on(self.photo.overview, options)
        strokes, traced = marks.strokes, (marks.lassos > 0) & (marks.lassos != BACKGROUND)
        anatomy = self.anatomy if options.basis == "auto" or self._fits(strokes, options.model) else None
        if not anatomy and options.basis == "marks" and sum(c in strokes for c in TRAINED_CLASSES) < 2:
            if split or not marks.is_only_traced:
                raise NoSliceError(_TOO_FEW_MARKS)
            grid = self.photo.close_up(traced, MARGIN)
            free_wall = self._free_wall(grid, np.ones(grid.shape, bool), options)
            return [
                _checked(
                    traced_outline(grid, self._marks_on(grid, options, free_wall), options),
                    options,
                    free_wall,
                )
            ]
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
        grid = stages.view.grid
        free_wall = self._free_wall(grid, own := self.photo.moved(own, grid), options)
        outline = stages.outline(options, self._marks_on(grid, options, free_wall), overview, own)
        if free_wall is None:
            return _checked(outline, options, free_wall)
        cells = (free_wall > 0.5) & (self.anatomy.on(grid).wall > 0.5)
        found = right_ventricle_of(outline.regions, cells, left_only=options.ventricle == "left")
        return replace(outline, right_ventricle=found)

    def _fisher_outline(self, options: OutlineOptions) -> Outline:
        overview, free_wall = self.photo.overview, None
        if options.ventricle == "left":
            free_wall = self._free_wall(overview, np.ones(overview.shape, bool), options)
        if free_wall is not None:
            pixels = overview.paint(free_wall - 0.5, self.photo.shape)
            options = replace(
                options, excluded=pixels | (False if options.excluded is None else options.excluded)
            )
        seeded = None
        if options.basis == "auto":
            stages = self._stages(self.anatomy.roi, self.anatomy)
            assert stages.wall is not None
            seeded = self.photo.on(stages.view.grid), np.where(stages.wall < 0.5, BACKGROUND, stages.seeds)
        return _checked(fisher_outline(self.photo, options, seeded), options, free_wall)

    def _free_wall(self, grid: Grid, own: Bools, options: OutlineOptions) -> Floats | None:
        """Return how much of each cell is the right ventricle's free wall, or None if that is not known."""
        if not self.anatomy.roi.any():
            return None
        if isinstance(self.anatomy, SectionAnatomy):
            return self.anatomy.free_wall(grid, own, options.cavities)
        return self.anatomy.on(grid).free_wall

    def _marks_on(self, grid: Grid, options: OutlineOptions, free_wall: Floats | None) -> GridMarks:
        marks = GridMarks.on(grid, options)
        if options.ventricle != "left" or free_wall is None:
            return marks
        return marks.without_free_wall(free_wall, self.anatomy.on(grid).wall)

    def _fits(self, strokes: Bytes, model: Model | None) -> bool:
        """Return whether to use the anatomy with marks or a model, which may be for any stain."""
        if model and not self._stain and {INFARCT, VIABLE} <= set(model.classes):
            stains = stain_of(np.array(model.means, np.float32))
            dead, living = (stains[np.equal(model.classes, label)] for label in (INFARCT, VIABLE))
            if dead.min() >= living.max():
                return False
        if self._stain or not self.anatomy.surely_fits or INFARCT not in strokes:
            return self.anatomy.surely_fits
        stain, marked = stain_of(self.photo.evenly_lit_overview), strokes == INFARCT
        is_paler = VIABLE not in strokes or np.quantile(stain[marked], 1 / 4) < np.quantile(
            stain[strokes == VIABLE], 3 / 4
        )
        return bool(is_paler and grown(self.anatomy.roi, 2)[marked].mean() >= 0.5)

    def _stages(self, roi: Bools, anatomy: AnyAnatomy | None, also: Bools | None = None) -> Stages:
        view, last = CloseUp(self.photo, roi, anatomy, also), self._last
        if not (
            last and (view.grid, view.size, anatomy) == (last.view.grid, last.view.size, last.view.anatomy)
        ):
            self._last = last = Stages(view)
        return last


def _checked(outline: Outline, options: OutlineOptions, free_wall: Floats | None) -> Outline:
    """Warn if the right ventricle was to be left out, but was not found."""
    is_missed = options.ventricle == "left" and free_wall is None
    return replace(outline, warnings=(NO_VENTRICLES, *outline.warnings)) if is_missed else outline


def _slices(roi: Bools, anatomy: AnyAnatomy | None, marks: GridMarks) -> Ints:
    """Return a label image of the slices, including any that was missed and has a lasso around it."""
    added = np.isin(marks.lassos, MUSCLE) & ~grown(roi, 2)
    if anatomy and not added.any():
        return anatomy.slices
    return number_slices(roi | added, roi | added)
