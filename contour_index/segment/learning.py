"""A classifier for one photograph: from its marks, from its own colours, or from a model and corrections."""

from dataclasses import dataclass

import numpy as np

from contour_index.arrays import Bools, Bytes, Floats
from contour_index.classes import BACKGROUND, INFARCT, REMOTE, VIABLE
from contour_index.errors import InputError
from contour_index.segment.artefacts import without_glare
from contour_index.segment.background import find_background
from contour_index.segment.grid import Grid, Photo, filled, grown, shrunk
from contour_index.segment.lda import (
    DISTINCT_SD,
    SAMPLES_PER_CLASS,
    Model,
    Samples,
    evenly,
    fit_mixture,
    score,
    split_colours,
    thinned,
)
from contour_index.segment.seeds import Seeds, looks_red, pick_seeds, slice_cells
from contour_index.segment.slices import number_slices
from contour_index.segment.tissue import map_tissue

TRAINED_CLASSES = (INFARCT, VIABLE, BACKGROUND, REMOTE)
# Room around the slice, as a share of its width, so that the grid's edge cuts nothing.
MARGIN = 0.06
_NOT_TTC = (
    "is not a TTC picture that can be outlined automatically: it shows no red-stained slice on a plain "
    "background. Mark it with ci mark, or give --model or --mask."
)


class NoSliceError(InputError):
    """No slice can be told from the rest of the picture. The message goes on from the file's name."""


@dataclass(frozen=True)
class Lesson:
    """A classifier, and the cells of the picture's overview that it is to be applied to."""

    model: Model
    subject: Bools
    seeds: Seeds | None = None


def strokes_on(grid: Grid, marks: Bytes | None) -> Bytes:
    """`marks`, which have the picture's size, on `grid`."""
    return np.zeros(grid.shape, np.uint8) if marks is None else grid.labels(marks)


def subject_of(photo: Photo, model: Model, strokes: Bytes) -> Bools:
    """The overview's cells that need a close look: the slices or, with no background class, the infarct."""
    scores = score(model, photo.lab(photo.overview))
    infarct = grown(shrunk(scores.share > 0.5, 1), 1)
    if BACKGROUND in model.classes:
        return (map_tissue(scores, strokes, infarct, 1).slices > 0) | (strokes == INFARCT)
    found = infarct | (scores.share > 0.75) | (strokes == INFARCT)
    return grown(found, 0.3 * found.sum() ** 0.5)


def marked_colours(photo: Photo, marks: Bytes, strokes: Bytes) -> tuple[Samples, Bools]:
    """The colours under each class's marks, without glare, and the subject. `strokes` are on the overview."""
    overview = photo.lab(photo.overview)
    rough = _samples(overview, strokes)
    subject = subject_of(photo, fit_mixture({c: thinned(v, 600) for c, v in rough.items()}), strokes)
    grid = photo.close_up(subject, MARGIN)
    lab, near = photo.lab(grid), grid.labels(marks)
    lightness = np.quantile(lab[near == INFARCT, 0], 0.75) if (near == INFARCT).any() else 0
    glare = without_glare(lab, float(lightness), slice_size(photo, grid, subject))[1]
    close = _samples(lab, near * ~glare)

    # Strokes beyond the close-up count as much, length for length, as those within it.
    dy, dx = photo.overview.step_px
    beyond = strokes.copy()
    beyond[
        round(grid.box[1] / dy) : round(grid.box[3] / dy), round(grid.box[0] / dx) : round(grid.box[2] / dx)
    ] = 0
    samples = {}
    for label, colours in rough.items():
        far = overview[beyond == label]
        far_count = SAMPLES_PER_CLASS * len(far) // len(colours)
        parts = [evenly(far, far_count), evenly(close.get(label, far[:0]), SAMPLES_PER_CLASS - far_count)]
        samples[label] = np.concatenate(parts) if sum(map(len, parts)) else colours
    # A stroke so thin that another class's hides it on the overview.
    return close | samples, subject


def learn_from_marks(photo: Photo, marks: Bytes, strokes: Bytes) -> Lesson:
    """Train on a user's marks."""
    samples, subject = marked_colours(photo, marks, strokes)
    return Lesson(fit_mixture(samples), subject)


def unmarked_subject(photo: Photo, excluded: Bools) -> Bools:
    """The overview's cells that hold slices, going by TTC's colours alone."""
    lab = photo.lab(photo.overview)
    red = looks_red(lab)
    tissue = slice_cells(lab, find_background(lab, red)[0])
    if not (tissue & ~excluded).any():
        raise NoSliceError(_NOT_TTC)
    return number_slices(tissue, red) > 0


def learn_unmarked(photo: Photo, subject: Bools, grid: Grid, excluded: Bools) -> Lesson:
    """Train on seeds picked from the picture itself. `excluded` is on `grid`."""
    lab = photo.lab(grid)
    background, plain_share = find_background(lab, looks_red(lab))
    tissue = slice_cells(lab, background | ~photo.moved(grown(subject, 3), grid))
    if not (tissue & ~excluded).any():
        raise NoSliceError(_NOT_TTC)
    seeds = pick_seeds(
        without_glare(lab, 0, tissue.sum() ** 0.5)[0],
        background,
        tissue & ~excluded,
        plain_share,
        1 / min(grid.step_px),
    )
    samples = _samples(lab, seeds.labels)
    if len(samples) < 2:
        raise NoSliceError(_NOT_TTC)
    return Lesson(fit_mixture(samples), subject, seeds)


def corrected(model: Model, lab: Floats, strokes: Bytes) -> Model:
    """`model` with the colours of correcting strokes added, but for those that it knows already.

    A stroke in a colour that the model gives to another class would spoil that class everywhere.
    """
    known = np.array(model.means, np.float32)[np.array(model.classes) > 0]
    for label, colours in _samples(lab, strokes).items():
        groups = [
            group for group in split_colours(thinned(colours), 3) if len(group) > 0.2 * len(thinned(colours))
        ]
        means = np.array([group.mean(axis=0) for group in groups])
        new = model.sd_from(means, known) > DISTINCT_SD + 1
        model = model.with_subclasses(label, means[new] if label in model.classes else means)
    return model


def slice_size(photo: Photo, grid: Grid, subject: Bools) -> float:
    """√area of the subject with its cavities, in cells of `grid`."""
    return float(
        np.sqrt(max(filled(subject).sum(), 1) * np.prod(photo.overview.step_px) / np.prod(grid.step_px))
    )


def _samples(lab: Floats, labels: Bytes) -> dict[int, Floats]:
    return {label: colours for label in TRAINED_CLASSES if len(colours := lab[labels == label])}
