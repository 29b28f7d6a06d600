"""From a photograph to the outline of its infarct."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Bools, Bytes, Ints
from contour_index.core.classes import BACKGROUND, INFARCT, VIABLE
from contour_index.segment.checks import (
    NOT_TTC,
)
from contour_index.segment.fisher import fisher_outline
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
from contour_index.segment.photo.grid import Photo, grown
from contour_index.segment.proposal import Proposal
from contour_index.segment.region.outline import Outline, OutlineOptions, at_detail
from contour_index.segment.slices import number_slices
from contour_index.segment.stages import GridMarks, outline_of, traced_outline

# A slice with more than this share excluded gets no number.
_WHOLLY_EXCLUDED = 0.9
# Room around a tracing, as a share of its width.
_MARGIN = 0.06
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

    @cached_property
    def proposal(self) -> Proposal:
        return Proposal(self.photo)

    def outlines(self, options: OutlineOptions, *, split: bool = False) -> list[Outline]:
        """One outline for the whole picture or, with `split`, one for each slice in reading order."""
        photo = self.photo
        if options.classifier == "fisher":
            if split:
                raise NoSliceError(_CANNOT_SPLIT)
            return [_traced_over(fisher_outline(photo, options), options)]
        marks = GridMarks.on(photo.overview, options)
        strokes = marks.strokes
        traced = (marks.lassos > 0) & (marks.lassos != BACKGROUND)
        proposal = self._trusted_proposal(options, strokes)
        if not proposal and options.basis == "marks" and sum(c in strokes for c in TRAINED_CLASSES) < 2:
            if split or not _is_only_traced(options, marks):
                raise NoSliceError(_TOO_FEW_MARKS)
            return [traced_outline(photo.close_up(traced, _MARGIN), options)]
        roi = proposal.roi if proposal else rough_roi(photo, options.model, strokes)
        if not split:
            return [
                self._outline(options, self._close_up(roi, proposal, traced | (strokes == INFARCT)), marks)
            ]
        if not (proposal or BACKGROUND in (options.model.classes if options.model else strokes)):
            raise NoSliceError(_CANNOT_SPLIT)
        slices = proposal.slices if proposal else number_slices(roi, roi)
        numbers = [
            n
            for n in range(1, slices.max() + 1)
            if (marks.excluded[slices == n] > 0.5).mean() < _WHOLLY_EXCLUDED
        ]
        nearest = _nearest_slice(slices)
        return [
            self._outline(options, self._close_up(slices == n, proposal, traced & own), marks, own)
            for n, own in ((n, nearest == n) for n in numbers)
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
        return None

    def _close_up(self, roi: Bools, proposal: Proposal | None, also: Bools | None = None) -> CloseUp:
        view, last = CloseUp(self.photo, roi, proposal, also), self._view
        if not (last and (view.grid, view.size, view.proposal) == (last.grid, last.size, last.proposal)):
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
        self, options: OutlineOptions, view: CloseUp, overview: GridMarks, territory: Bools | None = None
    ) -> Outline:
        marks, teach = GridMarks.on(view.grid, options), options.basis == "marks"
        overview_strokes, only_traced = overview.strokes, _is_only_traced(options, overview)
        if view.places and teach and BACKGROUND not in overview_strokes:
            # With no background marks, class 2 means only that it is not infarct.
            marks.strokes[(marks.strokes == VIABLE) & (view.places.muscle < 0.5)] = BACKGROUND
        classifier = self._classifier(options, view, marks.strokes, overview_strokes)
        if territory is not None:
            marks = marks.within(self.photo.moved(territory, view.grid))
        healthy = teach and INFARCT not in overview_strokes and VIABLE in overview_strokes
        outline = outline_of(view, classifier, marks, options, healthy=healthy, only_traced=only_traced)
        if options.basis == "auto" and not self.proposal.is_ttc:
            return replace(outline, warnings=(NOT_TTC, *outline.warnings))
        return outline


def _is_only_traced(options: OutlineOptions, marks: GridMarks) -> bool:
    """Whether marks that stand alone have lassos of infarct, and no stroke that would teach its colour."""
    return options.basis == "marks" and INFARCT in marks.lassos and INFARCT not in marks.strokes


def _traced_over(outline: Outline, options: OutlineOptions) -> Outline:
    """An outline on the picture's own pixels, with the lassos laid over it."""
    if options.traced is None:
        return outline
    traced = (options.traced == INFARCT).astype(np.float32) - (options.traced > INFARCT)
    return replace(at_detail(outline.cover.with_traced(traced).sized(), options), warnings=outline.warnings)


def _nearest_slice(slices: Ints) -> Ints:
    """The number of the slice that each cell is nearest to."""
    nearest = ndimage.distance_transform_edt(slices == 0, return_distances=False, return_indices=True)
    return slices[tuple(nearest)]
