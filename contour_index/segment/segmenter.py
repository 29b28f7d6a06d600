"""Finding the outline of each slice in a photograph. `stages.py` has the steps for one slice."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from contour_index.core.arrays import Bools, Bytes, Floats, Ints
from contour_index.core.classes import BACKGROUND, INFARCT, VIABLE
from contour_index.core.errors import InputError
from contour_index.core.filters import filled, grown, nearest_value
from contour_index.core.warnings import CodedWarning
from contour_index.measure.grid import Grid
from contour_index.measure.outline import Outline
from contour_index.measure.regions import (
    LEAST_FREE_WALL,
    Regions,
    RightVentricle,
    right_ventricle_by_shape,
    right_ventricle_of,
)
from contour_index.measure.wall.finding import beyond_the_wall
from contour_index.segment.anatomy import Anatomy, Glance
from contour_index.segment.checks import NO_VENTRICLES, ORDER_UNCLEAR
from contour_index.segment.classifier import TRAINED_CLASSES, rough_roi
from contour_index.segment.close_up import MARGIN, CloseUp
from contour_index.segment.dyes import STAINS
from contour_index.segment.fisher import fisher_outline
from contour_index.segment.lda import Model
from contour_index.segment.marks import GridMarks, OutlineOptions
from contour_index.segment.network import MUSCLE, SIDE
from contour_index.segment.photo import Photo
from contour_index.segment.section import SectionAnatomy
from contour_index.segment.seeds import stain_of
from contour_index.segment.slices import number_slices, reading_order
from contour_index.segment.slide import Slide
from contour_index.segment.stages import Stages, traced_outline
from contour_index.segment.stain import recognised_stain, title_of_stain, wrong_stain_warnings
from contour_index.segment.trained import Trained

# A slice is skipped if at least this fraction of it is excluded.
_WHOLLY_EXCLUDED = 0.9
_NO_SLICE = (
    "is not a {} picture that can be outlined automatically: no stained slice was found in it. {}"
    "Mark it with ci mark, or give --model or --mask."
)
_BRIGHT_FIELD = "A section must lie on light glass, and not be in polarised light. "
_NO_STAIN = (
    "does not look like a whole slice in TTC, or a whole section in picrosirius red or trichrome, so it was "
    "not measured. Mark it with ci mark or, if it has one of those stains, name that with --stain."
)
_TOO_SMALL = "is too small to show its stain. Use a larger picture, or name the stain with --stain."
_CANNOT_SPLIT = (
    "cannot be split into slices by a classifier that knows no background. "
    "Mark the background as class 3, and use --classifier mixture."
)
_TOO_FEW_MARKS = (
    "shows no TTC-stained slice, so its marks must train the classifier, and that needs two classes. "
    "Mark infarct (1), viable muscle (2) and background (3) with ci mark."
)

_NOT_ITS_STAIN = (
    "{}, and the model learnt from {}, so it was not measured. Leave out --model or, if the stain was "
    "mistaken, name it with --stain."
)
_OTHER_COLOURS = (
    "has colours unlike those of every picture that the model learnt from, so it was not measured. "
    "Leave out --model, or train again with some pictures like this one."
)

AnyAnatomy = Anatomy | SectionAnatomy


class NoSliceError(InputError):
    """No slice can be found in the picture. The caller puts the file's name before the message."""


class UnlikeError(NoSliceError):
    """The picture is unlike those that the model learnt from."""


class Segmenter:
    """Outlines the infarct in one photograph. Reuse it while the marks change, since it caches its work.

    Parameters
    ----------
    rgb
        The upright photograph, shape (rows, columns, 3), with 8 bits for each channel.
    stain
        ``ttc``, the name of a section's stain, or ``auto`` to recognise it.
    """

    def __init__(self, rgb: Bytes, stain: str = "auto") -> None:
        self.photo, self._named = Photo(rgb), None if stain == "auto" else stain
        self._anatomies: dict[str, AnyAnatomy] = {}
        self._last: Stages | None = None

    @property
    def stain(self) -> str | None:
        """The stain that was named, or else the one that is recognised. It is None if there is neither."""
        return self._named or self._recognised

    @property
    def anatomy(self) -> AnyAnatomy:
        """The anatomy under the picture's stain. A picture that has none may still pass for TTC."""
        return self._anatomy_for(self.stain or "ttc")

    def _anatomy_for(self, stain: str) -> AnyAnatomy:
        if stain not in self._anatomies:
            found = SectionAnatomy(self._slide, STAINS[stain]) if stain in STAINS else Anatomy(self._glance)
            self._anatomies[stain] = found
        return self._anatomies[stain]

    @cached_property
    def _glance(self) -> Glance:
        return Glance(self.photo)

    @cached_property
    def _slide(self) -> Slide:
        return Slide(self.photo)

    @cached_property
    def _recognised(self) -> str | None:
        # A thumbnail has fewer pixels than the network has cells.
        return recognised_stain(self._glance, self._anatomy_for) if max(self.photo.shape) > SIDE else None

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
        warnings: tuple[CodedWarning, ...] = ()
        if options.basis == "auto":
            if not (self.stain or options.has_marks):
                raise NoSliceError(_NO_STAIN if max(self.photo.shape) > SIDE else _TOO_SMALL)
            if not self.anatomy.roi.any():
                hint = _BRIGHT_FIELD if self.stain in STAINS else ""
                if other := self._recognised:
                    hint = f"It looks like {title_of_stain(other)}: try --stain {other}. "
                raise NoSliceError(_NO_SLICE.format(title_of_stain(self.stain or "ttc"), hint))
            warnings = wrong_stain_warnings(self.stain or "ttc", self._recognised)
        elif options.model:
            self._check_stain(options.model)
        return [replace(each, warnings=warnings + each.warnings) for each in self._outlines(options, split)]

    def close_ups(self) -> Iterator[tuple[Stages, Bools]]:
        """Yield the stages of each slice in a known stain, and the cells of its left ventricle."""
        slices = self.anatomy.slices
        nearest = nearest_value(slices, slices > 0)
        for number in range(1, slices.max() + 1):
            stages = self._stages(slices == number, self.anatomy)
            own = self.photo.moved(nearest == number, stages.view.grid)
            free_wall = self._free_wall(stages.view.grid, own, OutlineOptions("auto"))
            yield stages, own if free_wall is None else own & (free_wall <= 0.5)

    def _check_stain(self, model: Trained) -> None:
        """Refuse a picture that has another stain than the model's. Colours alone may suit an unknown one."""
        if model.stain is None or not (self.stain or model.habits):
            return
        taught = title_of_stain(model.stain)
        if self.stain is None or (self.stain == model.stain and model.habits and not self.anatomy.roi.any()):
            raise UnlikeError(_NOT_ITS_STAIN.format(f"does not look like {taught}", taught))
        if self.stain != model.stain:
            raise UnlikeError(_NOT_ITS_STAIN.format(f"is stained with {title_of_stain(self.stain)}", taught))

    def _outlines(self, options: OutlineOptions, split: bool | None) -> list[Outline]:
        if options.classifier == "fisher":
            if split:
                raise NoSliceError(_CANNOT_SPLIT)
            return [self._fisher_outline(options)]
        marks = GridMarks.on(self.photo.overview, options)
        strokes, traced = marks.strokes, (marks.lassos > 0) & (marks.lassos != BACKGROUND)
        colours = options.colours
        if options.habits:
            anatomy = None if colours else self.anatomy
        else:
            anatomy = self.anatomy if options.basis == "auto" or self._fits(strokes, colours) else None
        if not anatomy and options.basis == "marks" and sum(c in strokes for c in TRAINED_CLASSES) < 2:
            if split or not marks.is_only_traced:
                raise NoSliceError(_TOO_FEW_MARKS)
            grid = self.photo.close_up(traced, MARGIN)
            free_wall = self._free_wall(grid, np.ones(grid.shape, bool), options)
            return [traced_outline(grid, self._marks_on(grid, options, free_wall), options)]
        can_split = anatomy or BACKGROUND in (colours.classes if colours else strokes)
        if options.habits and not can_split:
            roi = np.ones(strokes.shape, bool)
        else:
            roi = anatomy.roi if anatomy else rough_roi(self.photo, colours, strokes)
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
        if options.model and options.habits and not (options.has_marks or options.model.is_like(stages.look)):
            raise UnlikeError(_OTHER_COLOURS)
        free_wall = self._free_wall(grid, own := self.photo.moved(own, grid), options)
        marks = self._marks_on(grid, options, free_wall)
        outline = stages.outline(options, marks, overview, own)
        if free_wall is None:
            return _by_shape(outline, options)
        cells = (free_wall > 0.5) & (self.anatomy.on(grid).wall > 0.5)
        found = right_ventricle_of(outline.regions, cells, left_only=options.ventricle == "left")
        outline = replace(outline, right_ventricle=found)
        if isinstance(self.anatomy, SectionAnatomy) or found is RightVentricle.ABSENT:
            return outline
        # The wall is measured without these cells, whether or not they count as tissue.
        share = marks.free_wall_left(free_wall, self.anatomy.on(grid).wall)
        return replace(outline, free_wall=share > 0.5)

    def _fisher_outline(self, options: OutlineOptions) -> Outline:
        overview, free_wall = self.photo.overview, None
        if options.ventricle == "left":
            free_wall = self._free_wall(overview, np.ones(overview.shape, bool), options)
        if free_wall is not None and free_wall.any():
            pixels = overview.paint(free_wall - 0.5, self.photo.shape)
            options = replace(
                options, excluded=pixels | (False if options.excluded is None else options.excluded)
            )
        seeded = None
        if options.basis == "auto":
            stages = self._stages(self.anatomy.roi, self.anatomy)
            assert stages.wall is not None
            seeded = self.photo.on(stages.view.grid), np.where(stages.wall < 0.5, BACKGROUND, stages.seeds)
        return fisher_outline(self.photo, options, seeded)

    def _free_wall(self, grid: Grid, own: Bools, options: OutlineOptions) -> Floats | None:
        """Return how much of each cell is the right ventricle's free wall, or None if that is not known."""
        if not (self.stain and self.anatomy.roi.any()):
            return None
        if isinstance(self.anatomy, SectionAnatomy):
            return self.anatomy.free_wall(grid, own, options.cavities, options.has_marks)
        predicted = self.anatomy.on(grid)
        wall = own & (predicted.wall > 0.5)
        has_one = (wall & (predicted.free_wall > 0.5)).sum() > LEAST_FREE_WALL * wall.sum()
        regions = Regions(spacing=grid.step_px, tissue=wall, infarct=wall & (predicted.infarct > 0.5))
        regions = regions.with_cavity([grid.to_cells(point) for point in options.cavities])
        if has_one and regions.cavity_point:
            right_cavity = filled(wall) & ~wall & ~filled(wall & (predicted.free_wall <= 0.5))
            is_mistaken = right_cavity[*map(round, regions.cavity_point)]
            # The user says that the network has the ventricles the wrong way round, so the shape decides.
            if is_mistaken and (beyond := beyond_the_wall(regions)) is not None:
                return np.float32(1) * (nearest_value(beyond, wall) > 0)
        return predicted.free_wall * has_one

    def _marks_on(self, grid: Grid, options: OutlineOptions, free_wall: Floats | None) -> GridMarks:
        marks = GridMarks.on(grid, options)
        if options.ventricle != "left" or free_wall is None:
            return marks
        share = marks.free_wall_left(free_wall, self.anatomy.on(grid).wall)
        return replace(marks, excluded=np.maximum(marks.excluded, share))

    def _fits(self, strokes: Bytes, model: Model | None) -> bool:
        """Return whether to use the anatomy with marks or a model, which may be for any stain."""
        anatomy, marked = self.anatomy, strokes == INFARCT
        if not anatomy.fits:
            return False
        means = np.array(model.means if model else np.empty((0, 3)), np.float32)
        dead, living = (means[np.equal(model.classes if model else (), each)] for each in (INFARCT, VIABLE))
        if isinstance(anatomy, SectionAnatomy):
            taught = dead if model else self.photo.evenly_lit_overview[marked]
            return bool(self._named or not taught.size or anatomy.is_collagen(taught).any())
        if dead.size and living.size and stain_of(dead).min() >= stain_of(living).max():
            return False
        if not marked.any():
            return True
        stain = stain_of(self.photo.evenly_lit_overview)
        is_paler = VIABLE not in strokes or np.quantile(stain[marked], 1 / 4) < np.quantile(
            stain[strokes == VIABLE], 3 / 4
        )
        return bool(is_paler and grown(anatomy.roi, 2)[marked].mean() >= 0.5)

    def _stages(self, roi: Bools, anatomy: AnyAnatomy | None, also: Bools | None = None) -> Stages:
        view, last = CloseUp(self.photo, roi, anatomy, also), self._last
        if not (
            last and (view.grid, view.size, anatomy) == (last.view.grid, last.view.size, last.view.anatomy)
        ):
            self._last = last = Stages(view)
        return last


def _by_shape(outline: Outline, options: OutlineOptions) -> Outline:
    """Judge by its shape a slice whose free wall is not known, and warn if it cannot be left out."""
    if not outline.has_anatomy:
        return outline
    fate = right_ventricle_by_shape(outline.regions, left_only=False)
    is_missed = options.ventricle == "left" and fate in (RightVentricle.COUNTED, None)
    warnings = (NO_VENTRICLES, *outline.warnings) if is_missed else outline.warnings
    return replace(outline, right_ventricle=fate, warnings=warnings)


def _slices(roi: Bools, anatomy: AnyAnatomy | None, marks: GridMarks) -> Ints:
    """Return a label image of the slices, including any that was missed and has a lasso around it."""
    added = np.isin(marks.lassos, MUSCLE) & ~grown(roi, 2)
    if anatomy and not added.any():
        return anatomy.slices
    return number_slices(roi | added, roi | added)
