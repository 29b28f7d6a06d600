"""From a classifier and the strokes on one close-up to its outline."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Bools, Bytes, Floats
from contour_index.core.classes import BACKGROUND, EXCLUDE, INFARCT, REMOTE, VIABLE, is_barred
from contour_index.core.warnings import CodedWarning
from contour_index.segment.checks import (
    colour_warnings,
    healthy_warnings,
    lining_warnings,
    proposal_warnings,
)
from contour_index.segment.learning import (
    Classifier,
    CloseUp,
)
from contour_index.segment.photo.grid import Grid, grown
from contour_index.segment.proposal import gate
from contour_index.segment.region.cleanup import Rules
from contour_index.segment.region.detail import DECISION, Cover, edge_blur
from contour_index.segment.region.likely_range import Doubt, find_doubt
from contour_index.segment.region.outline import Outline, OutlineOptions, at_detail
from contour_index.segment.strokes import ColourDistance
from contour_index.segment.tissue import Tissue, map_tissue

# Specks are judged beside this share of the tissue or, where that is unknown, of the grid.
_SPECKS_BESIDE_TISSUE, _SPECKS_BESIDE_GRID = 0.1, 0.001
# A stroke corrects the cells around it unless their share is already this near its own.
_AGREED = 0.25
# A blurred edge is about this share of the slice's size wide.
_EDGE_WIDTH = 0.006
# In a slice marked as healthy, pale places up to this share of the muscle are vessels, lining and glints.
_HEALTHY_PALE = 0.03
# What is left of a slice after exclusions counts as one while it has this share of the largest.
_FRAGMENT = 0.03


@dataclass(frozen=True, eq=False)
class GridMarks:
    """A user's marks on one grid.

    Attributes
    ----------
    excluded
        The share of each cell that is excluded, blurred a little so that the cut has no staircase.
    own
        The cells that belong to the slice being measured.
    lassos, traced
        The class of each cell within a lasso, and the same as `Cover.traced`.
    """

    strokes: Bytes
    excluded: Floats
    own: Bools
    lassos: Bytes
    traced: Floats | None

    @classmethod
    def on(cls, grid: Grid, options: OutlineOptions) -> "GridMarks":
        strokes = np.zeros(grid.shape, np.uint8) if options.marks is None else grid.labels(options.marks)
        cover = np.zeros(grid.shape, np.float32) if options.excluded is None else grid.cover(options.excluded)
        if options.marks is not None and (strokes == EXCLUDE).any():
            cover = np.maximum(cover, grid.cover(options.marks == EXCLUDE))
        lassos, traced = np.zeros_like(strokes), None
        if options.traced is not None:
            lassos, traced = grid.labels(options.traced), np.zeros_like(cover)
            if INFARCT in lassos:
                traced += grid.cover(options.traced == INFARCT)
            if (lassos > INFARCT).any():
                traced -= grid.cover(options.traced > INFARCT)
            # `Grid.labels` gives a class to every cell that a lasso touches, which would widen it.
            lassos[(np.abs(traced) < 0.5) & grown(lassos == 0, 1)] = 0
            traced = _without_staircase(traced, grid)
        return cls(strokes, _without_staircase(cover, grid), np.ones(grid.shape, bool), lassos, traced)

    def within(self, own: Bools) -> "GridMarks":
        """The marks of one slice."""
        traced = None if self.traced is None else self.traced * own
        return replace(self, strokes=self.strokes * own, own=own, lassos=self.lassos * own, traced=traced)

    @property
    def counted(self) -> Bools:
        return self.own & (self.excluded <= 0.5)


def _without_staircase(share: Floats, grid: Grid) -> Floats:
    return ndimage.gaussian_filter(share, 0.7 / min(1, *grid.step_px)) if share.any() else share


def traced_outline(grid: Grid, options: OutlineOptions) -> Outline:
    """The outline of lassos alone, where no classifier can be trained."""
    marks = GridMarks.on(grid, options)
    cell = tuple(step * side for step, side in zip(grid.step_px, options.spacing, strict=True))
    rules = Rules(options.tidy, options.keep, None, is_barred(marks.strokes), marks.excluded > 0.5)
    excluded = marks.excluded if marks.excluded.any() else None
    cover = Cover(grid, np.zeros(grid.shape, np.float32), cell, 0, min(cell) / 2, rules, excluded)
    return replace(at_detail(cover.with_traced(marks.traced).sized(), options), doubt=Doubt())


def outline_of(
    view: CloseUp,
    classifier: Classifier,
    marks: GridMarks,
    options: OutlineOptions,
    *,
    healthy: bool,
    only_traced: bool,
) -> Outline:
    """The outline in `view`.

    `healthy` says that the marks name muscle and no infarct, and `only_traced` that lassos hold all of it.
    """
    unplaced = classifier.share * (marks.own & (not only_traced))
    share = _with_place_and_strokes(unplaced, classifier, marks.strokes)
    warnings: tuple[CodedWarning, ...] = ()
    if healthy and view.places:
        pale = (share > DECISION).sum() / max((marks.own & (view.places.muscle > 0.5)).sum(), 1)
        warnings += healthy_warnings(pale, kept=pale > _HEALTHY_PALE)
        share, unplaced = share * (pale > _HEALTHY_PALE), unplaced * (pale > _HEALTHY_PALE)
    tissue = _tissue(classifier, marks, share > DECISION)
    outline = at_detail(_cover(view, share, marks, tissue, options), options)
    outline = replace(outline, doubt=find_doubt(outline.cover, outline.sd, classifier, unplaced))

    inside = seen = outline.region.inside
    decided = np.maximum(marks.strokes, marks.lassos)
    if tissue:
        outline, seen = _with_tissue(outline, tissue, marks, REMOTE in classifier.model.classes)
        assert outline.classes is not None
        warnings += lining_warnings(inside, outline.classes, decided == INFARCT, view.size)
    by_colour = marks.lassos == 0
    warnings += colour_warnings(classifier.edge_scores, inside & by_colour, seen & by_colour, options.basis)
    if view.places and options.basis != "marks":
        warnings += proposal_warnings(view.places, classifier, inside, marks.counted, decided)
    return replace(outline, warnings=warnings)


def _with_place_and_strokes(unplaced: Floats, classifier: Classifier, strokes: Bytes) -> Floats:
    """The share without the places that the network rules out. Strokes then overrule both."""
    share = unplaced * (gate(classifier.places.near[INFARCT]) if classifier.places else 1)
    marked, barred = strokes == INFARCT, is_barred(strokes)
    missed, false = marked & (share < 1 - _AGREED), barred & (share > _AGREED)
    if classifier.log_odds is None and (missed.any() or false.any()):
        distance = ColourDistance(classifier.lab)
        share = np.maximum(share, distance.repainted(share, missed, 1, classifier.size))
        share = np.minimum(share, distance.repainted(share, false, 0, classifier.size))
    share[marked], share[barred] = 1, 0
    return share


def _tissue(classifier: Classifier, marks: GridMarks, infarct: Bools) -> Tissue | None:
    """Each cell's class. A stroke that gainsays the network on what is muscle spreads over like colour."""
    if BACKGROUND not in classifier.model.classes:
        return None
    strokes, spread = marks.strokes, marks.strokes.copy()
    if classifier.places:
        muscle = classifier.places.muscle > 0.5
        for label, wrong in ((VIABLE, ~muscle), (REMOTE, ~muscle), (BACKGROUND, muscle)):
            if (stroke := wrong & (strokes == label)).any():
                spread[
                    ColourDistance(classifier.lab).around(stroke, classifier.size) & wrong & (strokes == 0)
                ] = label
    np.copyto(spread, marks.lassos, where=marks.lassos > 0)
    return map_tissue(classifier.scores, spread, infarct, max(1, _EDGE_WIDTH * classifier.size))


def _cover(
    view: CloseUp, share: Floats, marks: GridMarks, tissue: Tissue | None, options: OutlineOptions
) -> Cover:
    strokes, excluded, edges = marks.strokes, marks.excluded, [share > DECISION]
    rules = Rules(options.tidy, options.keep, strokes == INFARCT, is_barred(strokes), excluded > 0.5)
    rules = replace(rules, least_area=_SPECKS_BESIDE_GRID * share.size)
    if tissue:
        edges.append(tissue.slices > 0)
        beside = _SPECKS_BESIDE_TISSUE * np.count_nonzero(marks.counted & edges[-1])
        rules = replace(rules, stray=tissue.stray, least_area=beside)
    cell = tuple(step * side for step, side in zip(view.grid.step_px, options.spacing, strict=True))
    blur = edge_blur(view.photo.lab(view.grid), *edges) * math.sqrt(math.prod(cell))
    cover = Cover(view.grid, share, cell, 0, blur, rules, excluded if excluded.any() else None)
    cover = cover.with_traced(marks.traced).sized()
    # A section in another stain has edges that fade in the tissue itself, and noise that needs the blur.
    return replace(cover, takes_off_blur=bool(view.places) or tissue is None)


def _with_tissue(
    outline: Outline, tissue: Tissue, marks: GridMarks, knows_blue: bool
) -> tuple[Outline, Bools]:
    """`outline` with the tissue around it, and all the cells of both."""
    counted = marks.counted & (tissue.slices > 0)
    other = counted & ~outline.region.inside
    areas = np.bincount(tissue.slices[counted], minlength=2)[1:]
    # A slice or a label that is excluded as a whole is no part of what was weighed with the others.
    is_kept = np.bincount(tissue.slices[counted], minlength=tissue.slices.max() + 1) > _FRAGMENT * areas.max()
    return replace(
        outline,
        other_tissue_cells=float(other.sum()),
        viable_cells=float((other & (tissue.classes != REMOTE)).sum()) if knows_blue else None,
        excluded_tissue_cells=float(np.count_nonzero(marks.own & ~counted & is_kept[tissue.slices])),
        classes=tissue.classes * (counted | (tissue.classes == BACKGROUND)),
        slices=int((areas > _FRAGMENT * areas.max()).sum()),
    ), other | outline.region.inside
