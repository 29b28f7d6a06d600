"""The paper's segmentation as published: two classes, RGB, every pixel on its own."""

from dataclasses import replace

import numpy as np

from contour_index.core.arrays import Bytes, Floats
from contour_index.core.classes import EXCLUDE, INFARCT, VIABLE, is_barred
from contour_index.measure.cleanup import Rules
from contour_index.measure.detail import SoftMask
from contour_index.measure.grid import Grid
from contour_index.measure.outline import Outline, at_detail
from contour_index.segment.checks import overlap_warnings
from contour_index.segment.lda import Model, Samples, fit_fisher, score, thinned
from contour_index.segment.marks import OutlineOptions
from contour_index.segment.photo import Photo

_MOST_SAMPLES = 200_000


def fisher_outline(
    photo: Photo, options: OutlineOptions, seeds: tuple[Bytes, Bytes] | None = None
) -> Outline:
    """Classify every pixel, without removing glare, and clean the result.

    `seeds` holds RGB colours and their labels, to train on if the marks do not train the classifier.
    """
    marks, model = options.marks, options.colours
    if options.basis == "marks" and marks is not None:
        model = _fitted(photo.rgb, marks)
    elif seeds:
        model = _fitted(*seeds)
    share = _share(model, photo.rgb, marks)
    rules = Rules(options.tidy, options.keep, excluded=options.excluded)
    if marks is not None:
        excluded = (marks == EXCLUDE) | (False if options.excluded is None else options.excluded)
        rules = Rules(options.tidy, options.keep, marks == INFARCT, marks > INFARCT, excluded)
    soft = SoftMask(Grid(photo.box, photo.shape), share, options.spacing, 0, rules=rules)
    if options.traced is not None:
        soft = soft.with_traced((options.traced == INFARCT).astype(np.float32) - (options.traced > INFARCT))
    outline = at_detail(soft.sized(), options.detail, options.spacing)
    if not (model and (inside := outline.region.inside).any()):
        return outline
    colours = photo.rgb.reshape(-1, 3)[thinned(np.flatnonzero(inside))].astype(np.float32)
    return replace(outline, warnings=overlap_warnings(score(model, colours), np.ones(len(colours), bool)))


def _fitted(rgb: Bytes, marks: Bytes) -> Model | None:
    samples = marked_rgb(rgb, marks)
    return fit_fisher(samples) if len(samples) == 2 else None


def marked_rgb(rgb: Bytes, marks: Bytes) -> Samples:
    """Return samples of the colours under the infarct marks, and under the other classes' marks together."""
    chosen = {INFARCT: marks == INFARCT, VIABLE: is_barred(marks)}
    colours = rgb.reshape(-1, 3)
    return {
        label: colours[thinned(np.flatnonzero(cells), _MOST_SAMPLES)].astype(np.float32)
        for label, cells in chosen.items()
        if cells.any()
    }


def _share(model: Model | None, rgb: Bytes, marks: Bytes | None) -> Floats:
    """Return each pixel's score on Fisher's axis: 1 at the infarct's mean, and 0 at the mean of the rest.

    Marked pixels get exactly 1 or 0.
    """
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
