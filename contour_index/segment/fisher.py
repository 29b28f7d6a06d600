"""The paper's segmentation as published: two classes, RGB, every pixel on its own."""

from dataclasses import replace

import numpy as np

from contour_index.arrays import Bytes, Floats
from contour_index.classes import EXCLUDE, INFARCT, VIABLE, is_barred
from contour_index.notices import Notice
from contour_index.segment.cleanup import Rules
from contour_index.segment.detail import Cover
from contour_index.segment.doubts import NOT_TTC, overlap_doubts
from contour_index.segment.grid import Grid, Photo
from contour_index.segment.lda import Model, Samples, fit_fisher, score, thinned
from contour_index.segment.learning import NO_SLICE, CloseUp, NoSliceError
from contour_index.segment.proposal import Proposal
from contour_index.segment.regions import Guide, Outline, at_detail

_MOST_SAMPLES = 200_000


def fisher_outline(photo: Photo, guide: Guide) -> Outline:
    """Classify every pixel and clean the result. Glare and rims are left in."""
    marks, model = guide.marks, guide.model
    notices: tuple[Notice, ...] = ()
    if guide.basis == "marks" and marks is not None:
        model = _fitted(photo.rgb, marks)
    elif model is None:
        model, notices = _from_seeds(photo)
    share = _share(model, photo.rgb, marks)
    rules = Rules(guide.tidy, guide.keep, excluded=guide.excluded)
    if marks is not None:
        excluded = (marks == EXCLUDE) | (False if guide.excluded is None else guide.excluded)
        rules = Rules(guide.tidy, guide.keep, marks == INFARCT, marks > INFARCT, excluded)
    outline = at_detail(
        Cover(Grid(photo.box, photo.shape), share, guide.spacing, 0, rules=rules).sized(), guide
    )
    if model and (inside := outline.region.inside).any():
        colours = photo.rgb.reshape(-1, 3)[thinned(np.flatnonzero(inside))].astype(np.float32)
        notices += overlap_doubts(score(model, colours), np.ones(len(colours), bool))
    return replace(outline, notices=notices)


def _from_seeds(photo: Photo) -> tuple[Model | None, tuple[Notice, ...]]:
    """A classifier trained on the network's seeds, or None where they hold no infarct."""
    proposal = Proposal(photo)
    if not proposal.subject.any():
        raise NoSliceError(NO_SLICE)
    view = CloseUp(photo, proposal.subject, proposal)
    return _fitted(photo.on(view.grid), view.seeds), () if proposal.is_ttc else (NOT_TTC,)


def _fitted(rgb: Bytes, marks: Bytes) -> Model | None:
    samples = marked_rgb(rgb, marks)
    return fit_fisher(samples) if len(samples) == 2 else None


def marked_rgb(rgb: Bytes, marks: Bytes) -> Samples:
    """The colours under the infarct's marks, and under all the others."""
    chosen = {INFARCT: marks == INFARCT, VIABLE: is_barred(marks)}
    colours = rgb.reshape(-1, 3)
    return {
        label: colours[thinned(np.flatnonzero(cells), _MOST_SAMPLES)].astype(np.float32)
        for label, cells in chosen.items()
        if cells.any()
    }


def _share(model: Model | None, rgb: Bytes, marks: Bytes | None) -> Floats:
    """Each pixel's place on Fisher's axis: 0 at the mean of the rest, 1 at the infarct's, and as marked."""
    share = np.zeros(rgb.shape[:2], np.float32)
    if model:
        infarct, rest = model.colours_of(INFARCT)[0], model.colours_of(VIABLE)[0]
        axis = np.linalg.solve(model.covariance, infarct - rest)
        axis = (axis / max(axis @ (infarct - rest), 1e-9)).astype(np.float32)
        for top in range(0, len(rgb), 128):
            share[top : top + 128] = rgb[top : top + 128] @ axis - rest @ axis
    if marks is not None:
        share[marks == INFARCT] = 1
        share[is_barred(marks)] = 0
    return share
