"""From a photograph to the outline of its infarct."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Bools, Bytes, Floats, Ints
from contour_index.core.classes import BACKGROUND, EXCLUDE, INFARCT, REMOTE, VIABLE, is_barred
from contour_index.core.warnings import CodedWarning
from contour_index.segment.checks import (
    NOT_TTC,
    colour_warnings,
    healthy_warnings,
    lining_warnings,
    proposal_warnings,
)
from contour_index.segment.fisher import fisher_outline
from contour_index.segment.lda import Scores, score
from contour_index.segment.learning import (
    NO_SLICE,
    TRAINED_CLASSES,
    Classifier,
    CloseUp,
    NoSliceError,
    corrected,
    from_marks,
    from_model,
    from_seeds,
    rough_roi,
)
from contour_index.segment.network import FAT
from contour_index.segment.photo.artefacts import without_blends
from contour_index.segment.photo.grid import Grid, Photo, grown
from contour_index.segment.proposal import Proposal, gate
from contour_index.segment.region.cleanup import Rules
from contour_index.segment.region.detail import DECISION, Cover, edge_blur
from contour_index.segment.region.likely_range import find_doubt
from contour_index.segment.region.outline import Outline, OutlineOptions, at_detail
from contour_index.segment.slices import number_slices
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
_CANNOT_SPLIT = (
    "cannot be split into slices by a classifier that knows no background. "
    "Mark the background as class 3, and use --classifier mixture."
)
_TOO_FEW_MARKS = (
    "shows no TTC-stained slice, so its marks must train the classifier, and that needs two classes. "
    "Mark infarct (1), viable muscle (2) and background (3) with ci mark."
)


class Segmenter:
    """Outlines the infarct in one photograph. Keep it while the marks change, to save work."""

    def __init__(self, rgb: Bytes) -> None:
        self.photo = Photo(rgb)
        self._view: CloseUp | None = None
        self._unmarked: tuple[object, Classifier] | None = None
        self._scores: tuple[Classifier, Scores, Floats] | None = None

    @cached_property
    def proposal(self) -> Proposal:
        return Proposal(self.photo)

    def outlines(self, options: OutlineOptions, *, split: bool = False) -> list[Outline]:
        """One outline for the whole picture or, with `split`, one for each slice in reading order."""
        photo = self.photo
        if options.classifier == "fisher":
            if split:
                raise NoSliceError(_CANNOT_SPLIT)
            return [fisher_outline(photo, options)]
        strokes = _strokes_on(photo.overview, options)
        proposal = self._trusted_proposal(options, strokes)
        roi = proposal.roi if proposal else rough_roi(photo, options.model, strokes)
        if not split:
            return [self._outline(options, self._close_up(roi, proposal, strokes == INFARCT), strokes)]
        if not (proposal or BACKGROUND in (options.model.classes if options.model else strokes)):
            raise NoSliceError(_CANNOT_SPLIT)
        slices = proposal.slices if proposal else number_slices(roi, roi)
        gone = _excluded(photo.overview, options, strokes) > 0.5
        # A slice that is excluded as a whole gets no number.
        numbers = [n for n in range(1, slices.max() + 1) if gone[slices == n].mean() < 0.9]
        return [
            self._outline(options, self._close_up(slices == n, proposal), strokes, _territory(slices, n))
            for n in numbers
        ]

    def _trusted_proposal(self, options: OutlineOptions, strokes: Bytes) -> Proposal | None:
        """The proposal, unless there are marks or a model to go by and the network is out of its depth."""
        proposal = self.proposal
        if options.basis == "auto":
            if not proposal.roi.any():
                raise NoSliceError(NO_SLICE)
            return proposal
        on_slice, on_pale = (grown(cells, 2)[strokes == INFARCT] for cells in (proposal.roi, proposal.pale))
        is_borne_out = proposal.is_ttc and 2 * on_pale.sum() > on_pale.size
        if is_borne_out or (proposal.is_surely_ttc and 2 * on_slice.sum() >= on_slice.size):
            return proposal
        if options.basis == "marks" and sum(label in strokes for label in TRAINED_CLASSES) < 2:
            raise NoSliceError(_TOO_FEW_MARKS)
        return None

    def _close_up(self, roi: Bools, proposal: Proposal | None, also: Bools | None = None) -> CloseUp:
        view, last = CloseUp(self.photo, roi, proposal, also), self._view
        if last is None or (view.grid, view.size, view.places is None) != (
            last.grid,
            last.size,
            last.places is None,
        ):
            self._view = last = view
        return last

    def _classifier(
        self, options: OutlineOptions, view: CloseUp, strokes: Bytes, overview_strokes: Bytes
    ) -> Classifier:
        teaches = INFARCT in overview_strokes and VIABLE in overview_strokes
        if options.basis == "marks" and (teaches or view.places is None):
            return from_marks(view, strokes, overview_strokes)
        if self._unmarked is None or self._unmarked[0] != (view, options.model):
            learnt = from_model(view, options.model) if options.model else from_seeds(view)
            self._unmarked = (view, options.model), learnt
        return corrected(self._unmarked[1], strokes)

    def _outline(
        self, options: OutlineOptions, view: CloseUp, overview_strokes: Bytes, territory: Bools | None = None
    ) -> Outline:
        own = np.ones(view.grid.shape, bool) if territory is None else self.photo.moved(territory, view.grid)
        strokes = _strokes_on(view.grid, options)
        excluded = _excluded(view.grid, options, strokes)
        counts = own & (excluded <= 0.5)
        if view.places and options.basis == "marks" and BACKGROUND not in overview_strokes:
            # With no background marks, class 2 means only that it is not infarct.
            strokes = np.where(
                (strokes == VIABLE) & (view.places.muscle < 0.5), np.uint8(BACKGROUND), strokes
            )

        classifier = self._classifier(options, view, strokes, overview_strokes)
        scores, unplaced = self._scored(classifier, view.size)
        strokes, unplaced = strokes * own, unplaced * own
        share = _with_place_and_strokes(unplaced, classifier, strokes, view.size)
        warnings: tuple[CodedWarning, ...] = (
            () if options.basis != "auto" or self.proposal.is_ttc else (NOT_TTC,)
        )
        if (
            view.places
            and options.basis == "marks"
            and INFARCT not in overview_strokes
            and VIABLE in overview_strokes
        ):
            pale = (share > DECISION).sum() / max((own & (view.places.muscle > 0.5)).sum(), 1)
            warnings += healthy_warnings(pale, kept=pale > _HEALTHY_PALE)
            share, unplaced = share * (pale > _HEALTHY_PALE), unplaced * (pale > _HEALTHY_PALE)

        tissue = None
        if BACKGROUND in classifier.model.classes:
            tissue = map_tissue(
                scores,
                _spread(strokes, classifier, view.size),
                share > DECISION,
                max(1, _EDGE_WIDTH * view.size),
            )
        cover = _cover(options, view, share, strokes, excluded, tissue, counts)
        outline = at_detail(cover, options)
        outline = replace(outline, doubt=find_doubt(cover, outline.sd, classifier, unplaced))

        inside = seen = outline.region.inside
        if tissue:
            outline, seen = _with_tissue(outline, tissue, counts, REMOTE in classifier.model.classes)
            assert outline.classes is not None
            warnings += lining_warnings(inside, outline.classes, strokes == INFARCT, view.size)
        warnings += colour_warnings(scores, inside, seen, options.basis)
        if view.places and options.basis != "marks":
            warnings += proposal_warnings(view.places, classifier, scores, inside, counts, strokes, view.size)
        return replace(outline, warnings=warnings)

    def _scored(self, classifier: Classifier, size: float) -> tuple[Scores, Floats]:
        """LDA's scores, and the infarct's share of each cell without false rims."""
        model, lab, places = classifier.model, classifier.lab, classifier.places
        if self._scores is None or self._scores[0] is not classifier:
            scores = score(model, lab, places.penalties if places else None)
            log_odds = 0 if classifier.log_odds is None else classifier.log_odds
            share: Floats = np.clip(scores.share + log_odds / scores.contrast, 0, 1)
            if INFARCT in model.classes:
                at_edge = places is None or gate(places.near[FAT]) > 0
                share = without_blends(share, lab, model, scores, size, at_edge)
            self._scores = classifier, scores, share
        return self._scores[1:]


def _strokes_on(grid: Grid, options: OutlineOptions) -> Bytes:
    return np.zeros(grid.shape, np.uint8) if options.marks is None else grid.labels(options.marks)


def _with_place_and_strokes(unplaced: Floats, classifier: Classifier, strokes: Bytes, size: float) -> Floats:
    """The share without the places that the network rules out. Strokes then overrule both."""
    share = unplaced * (gate(classifier.places.near[INFARCT]) if classifier.places else 1)
    marked, barred = strokes == INFARCT, is_barred(strokes)
    missed, false = marked & (share < 1 - _AGREED), barred & (share > _AGREED)
    if classifier.log_odds is None and (missed.any() or false.any()):
        distance = ColourDistance(classifier.lab)
        share = np.maximum(share, distance.repainted(share, missed, 1, size))
        share = np.minimum(share, distance.repainted(share, false, 0, size))
    share[marked], share[barred] = 1, 0
    return share


def _spread(strokes: Bytes, classifier: Classifier, size: float) -> Bytes:
    """`strokes`, spread over like colour wherever they gainsay the network on what is muscle."""
    if classifier.places is None:
        return strokes
    muscle, spread = classifier.places.muscle > 0.5, strokes
    for label, wrong in ((VIABLE, ~muscle), (REMOTE, ~muscle), (BACKGROUND, muscle)):
        if (stroke := wrong & (strokes == label)).any():
            spread = np.where(
                ColourDistance(classifier.lab).around(stroke, size) & wrong & (strokes == 0), label, spread
            )
    return spread.astype(np.uint8)


def _cover(
    options: OutlineOptions,
    view: CloseUp,
    share: Floats,
    strokes: Bytes,
    excluded: Floats,
    tissue: Tissue | None,
    counts: Bools,
) -> Cover:
    rules = Rules(options.tidy, options.keep, strokes == INFARCT, is_barred(strokes), excluded > 0.5)
    if tissue:
        beside = _SPECKS_BESIDE_TISSUE * np.count_nonzero(counts & (tissue.slices > 0))
        rules, edges = (
            replace(rules, stray=tissue.stray, least_area=beside),
            [share > DECISION, tissue.slices > 0],
        )
    else:
        rules, edges = replace(rules, least_area=_SPECKS_BESIDE_GRID * share.size), [share > DECISION]
    cell = tuple(step * side for step, side in zip(view.grid.step_px, options.spacing, strict=True))
    blur = edge_blur(view.photo.lab(view.grid), *edges) * math.sqrt(math.prod(cell))
    return Cover(view.grid, share, cell, 0, blur, rules, excluded if excluded.any() else None).sized()


def _with_tissue(outline: Outline, tissue: Tissue, counts: Bools, knows_blue: bool) -> tuple[Outline, Bools]:
    """`outline` with the tissue around it, and all the cells of both."""
    counted = counts & (tissue.slices > 0)
    other = counted & ~outline.region.inside
    areas = np.bincount(tissue.slices[counted], minlength=2)[1:]
    return replace(
        outline,
        other_tissue_cells=float(other.sum()),
        viable_cells=float((other & (tissue.classes != REMOTE)).sum()) if knows_blue else None,
        classes=tissue.classes * (counted | (tissue.classes == BACKGROUND)),
        slices=int((areas > _FRAGMENT * areas.max()).sum()),
    ), other | outline.region.inside


def _excluded(grid: Grid, options: OutlineOptions, strokes: Bytes) -> Floats:
    """The share of each cell that is excluded, blurred a little so that the cut has no staircase."""
    cover = np.zeros(grid.shape, np.float32) if options.excluded is None else grid.cover(options.excluded)
    if options.marks is not None and (strokes == EXCLUDE).any():
        cover = np.maximum(cover, grid.cover(options.marks == EXCLUDE))
    return ndimage.gaussian_filter(cover, 0.7 / min(1, *grid.step_px)) if cover.any() else cover


def _territory(slices: Ints, number: int) -> Bools:
    """The cells nearer to one slice than to any other."""
    nearest = ndimage.distance_transform_edt(slices == 0, return_distances=False, return_indices=True)
    return slices[tuple(nearest)] == number
