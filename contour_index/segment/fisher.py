"""The paper's segmentation as published: two classes, RGB, every pixel on its own."""

import numpy as np

from contour_index.arrays import Bytes, Floats
from contour_index.classes import EXCLUDE, INFARCT, VIABLE
from contour_index.notices import Notice
from contour_index.segment.cleanup import Rules, clean
from contour_index.segment.doubts import overlap_doubts, seed_doubts
from contour_index.segment.grid import Grid, Photo
from contour_index.segment.lda import Model, Samples, fit_fisher, score, thinned
from contour_index.segment.learning import MARGIN, learn_unmarked, unmarked_subject
from contour_index.segment.regions import DECISION, THRESHOLDS, Guide, Outline, Region

_MOST_SAMPLES = 200_000


def fisher_outline(photo: Photo, guide: Guide) -> Outline:
    """Classify every pixel and clean the result. Nothing is smoothed, and glare and rims are left in."""
    marks, model = guide.marks, guide.model
    notices: tuple[Notice, ...] = ()
    if guide.basis == "marks" and marks is not None:
        model = fit_fisher(marked_rgb(photo.rgb, marks))
    elif model is None:
        model, notices = _from_seeds(photo)
    share = _share(model, photo.rgb, marks)
    rules = Rules(guide.tidy, guide.keep, excluded=guide.excluded)
    if marks is not None:
        excluded = (marks == EXCLUDE) | (False if guide.excluded is None else guide.excluded)
        rules = Rules(guide.tidy, guide.keep, marks == INFARCT, marks > INFARCT, excluded)
    cleaned = {threshold: clean(share > threshold, rules) for threshold in THRESHOLDS}
    inside, cleanup = cleaned[DECISION]
    if model and inside.any():
        colours = photo.rgb.reshape(-1, 3)[thinned(np.flatnonzero(inside))].astype(np.float32)
        notices += overlap_doubts(score(model, colours), np.ones(len(colours), bool))
    regions = {threshold: Region(pair[0]) for threshold, pair in cleaned.items()}
    return Outline(Grid(photo.box, photo.shape), share > DECISION, regions, cleanup, notices=notices)


def _from_seeds(photo: Photo) -> tuple[Model | None, tuple[Notice, ...]]:
    """A classifier trained on the automatic seeds, or None where they hold no infarct."""
    subject = unmarked_subject(photo, np.zeros(photo.overview.shape, bool))
    grid = photo.close_up(subject, MARGIN)
    seeds = learn_unmarked(photo, subject, grid, np.zeros(grid.shape, bool)).seeds
    assert seeds
    samples = marked_rgb(photo.on(grid), seeds.labels)
    return fit_fisher(samples) if INFARCT in samples else None, seed_doubts(seeds)


def marked_rgb(rgb: Bytes, marks: Bytes) -> Samples:
    """The colours under the infarct's marks, and under all the others."""
    chosen = {INFARCT: marks == INFARCT, VIABLE: (marks > INFARCT) & (marks != EXCLUDE)}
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
        share[(marks > INFARCT) & (marks != EXCLUDE)] = 0
    return share
