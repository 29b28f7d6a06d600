"""The paper's segmentation as published: two classes, RGB, every pixel on its own."""

import numpy as np

from contour_index.arrays import Bytes, Floats
from contour_index.classes import EXCLUDE, INFARCT, VIABLE
from contour_index.segment.lda import Model, Samples, thinned

_MOST_SAMPLES = 200_000


def marked_rgb(rgb: Bytes, marks: Bytes) -> Samples:
    """The colours under the infarct's marks, and under all the others."""
    chosen = {INFARCT: marks == INFARCT, VIABLE: (marks > INFARCT) & (marks != EXCLUDE)}
    colours = rgb.reshape(-1, 3)
    return {
        label: colours[thinned(np.flatnonzero(cells), _MOST_SAMPLES)].astype(np.float32)
        for label, cells in chosen.items()
        if cells.any()
    }


def fisher_share(model: Model, rgb: Bytes, marks: Bytes | None) -> Floats:
    """Each pixel's place on Fisher's axis: 0 at the mean of the rest, 1 at the infarct's, and as marked."""
    infarct, rest = model.colours_of(INFARCT)[0], model.colours_of(VIABLE)[0]
    axis = np.linalg.solve(model.covariance, infarct - rest)
    axis = (axis / max(axis @ (infarct - rest), 1e-9)).astype(np.float32)
    share = np.empty(rgb.shape[:2], np.float32)
    for top in range(0, len(rgb), 128):
        share[top : top + 128] = rgb[top : top + 128] @ axis - rest @ axis
    if marks is not None:
        share[marks == INFARCT] = 1
        share[(marks > INFARCT) & (marks != EXCLUDE)] = 0
    return share
