"""Learns the classes' colours from several marked photographs, and tests them on held-out strokes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from PIL import Image

from contour_index.core.arrays import Bytes, Floats
from contour_index.core.classes import INFARCT, VIABLE
from contour_index.core.filters import labelled, shrunk
from contour_index.measure.outline import Outline
from contour_index.segment.classifier import TRAINED_CLASSES, marked_colours, rough_roi
from contour_index.segment.close_up import CloseUp
from contour_index.segment.fisher import marked_rgb
from contour_index.segment.lda import (
    SAMPLES_PER_CLASS,
    Model,
    Samples,
    evenly,
    fit_fisher,
    fit_mixture,
    score,
    thinned,
    with_white,
)
from contour_index.segment.photo import Photo

_FOLDS = 5
_SAMPLES_PER_STROKE = 200


@dataclass(frozen=True)
class Example:
    """The training data from one marked photograph.

    Attributes
    ----------
    samples
        The colours of each class, shape (k, 3).
    strokes
        The class and the colours of each stroke, for cross-validation.
    """

    samples: Samples
    strokes: tuple[tuple[int, Floats], ...]


@dataclass(frozen=True)
class HeldOut:
    """Error rates on strokes that were left out of training. A rate is None if there are too few strokes.

    Attributes
    ----------
    strokes
        The number of strokes tested.
    missed
        The fraction of the pixels marked as infarct that were classified as something else.
    false
        The fraction of the other marked pixels that were classified as infarct.
    """

    strokes: int
    missed: float | None
    false: float | None


def take_example(rgb: Bytes, marks: Bytes, classifier: str) -> Example:
    """Extract the training data from one photograph, so that a large set need not be held in memory.

    Parameters
    ----------
    rgb
        The photograph in 8-bit sRGB, shape (rows, columns, 3).
    marks
        The class of each pixel, or 0 if it is unmarked, shape (rows, columns).
    classifier
        ``mixture`` or ``fisher``.

    Returns
    -------
    Example
        The marked colours, in CIELAB for ``mixture`` and in RGB for ``fisher``.
    """
    photo = Photo(rgb)
    overview = photo.overview.labels(marks)
    if classifier == "fisher":
        samples = marked_rgb(rgb, marks)
        colours: Floats = photo.on(photo.overview).astype(np.float32)
    else:
        view, as_lit = CloseUp(photo, rough_roi(photo, None, overview), None), np.ones(3, np.float32)
        samples = marked_colours(view, view.grid.labels(marks), overview, as_lit)[1]
        colours = view.overview_colours(as_lit)
    strokes = []
    for label in TRAINED_CLASSES:
        pieces, _ = labelled(overview == label, diagonal=True)
        for number, box in enumerate(scipy.ndimage.find_objects(pieces), 1):
            stroke = colours[box][pieces[box] == number]
            strokes.append((label, thinned(stroke, _SAMPLES_PER_STROKE)))
    return Example(samples, tuple(strokes))


def with_outline(marks: Bytes, outline: Outline) -> Bytes:
    """Add small square marks well inside each class of an outline.

    This lets a model learn from the outline that a user kept, as well as from the corrections.

    Parameters
    ----------
    marks
        The class of each pixel, or 0 if it is unmarked, shape (rows, columns).
    outline
        The outline after correction by those marks.

    Returns
    -------
    ndarray
        A copy of `marks` in which only unmarked pixels have changed.
    """
    inside = outline.region.inside
    if outline.classes is None:
        classes = np.where(inside, INFARCT, VIABLE)
    else:
        classes = np.where(inside, INFARCT, outline.classes * (outline.classes != INFARCT))
    side = max(2, min(inside.shape) // 60)
    rows, columns = (np.arange(count) // side % 2 == 0 for count in inside.shape)
    dabs = np.zeros(inside.shape, np.uint8)
    for label in TRAINED_CLASSES:
        dabs[shrunk(classes == label, side / 2) & rows[:, None] & columns] = label
    labels = marks.copy()
    part = labels[outline.grid.window]
    enlarged = Image.fromarray(dabs).resize(part.shape[::-1], Image.Resampling.NEAREST)
    np.copyto(part, np.asarray(enlarged), where=part == 0)
    return labels


def train_model(examples: Sequence[Example], classifier: str, *, is_tested: bool) -> tuple[Model, HeldOut]:
    """Fit one model, in which every photograph has the same weight.

    Parameters
    ----------
    examples
        One example for each photograph, from `take_example`.
    classifier
        ``mixture`` or ``fisher``, as given to `take_example`.

    Returns
    -------
    model
        The model, fitted to all the examples.
    held_out
        Its error rates, by cross-validation over strokes, if it `is_tested`.
    """
    subclasses = min(3 + len(examples), 8)

    def fit(samples: Samples) -> Model:
        return fit_fisher(samples) if classifier == "fisher" else with_white(fit_mixture(samples, subclasses))

    pooled = {}
    for label in TRAINED_CLASSES:
        if parts := [example.samples[label] for example in examples if label in example.samples]:
            each = max(50, SAMPLES_PER_CLASS // len(parts))
            pooled[label] = np.concatenate([evenly(part, each) for part in parts])
    strokes = sorted((stroke for example in examples for stroke in example.strokes), key=lambda s: s[0])
    return fit(pooled), _held_out(strokes if is_tested else [], fit)


def _held_out(strokes: list[tuple[int, Floats]], fit: Callable[[Samples], Model]) -> HeldOut:
    """Cross-validate over whole strokes, because the pixels of one stroke are nearly copies of each other."""
    wrong: dict[bool, list[Floats]] = {True: [], False: []}
    for fold in range(min(_FOLDS, len(strokes))):
        rest = [stroke for position, stroke in enumerate(strokes) if position % _FOLDS != fold]
        labels = {label for label, _ in rest}
        if INFARCT not in labels or len(labels) < 2:
            continue
        model = fit({c: np.concatenate([colours for label, colours in rest if label == c]) for c in labels})
        for label, colours in strokes[fold::_FOLDS]:
            if label in labels:
                wrong[label == INFARCT].append((score(model, colours).share > 0.5) != (label == INFARCT))
    missed, false = (
        float(np.concatenate(wrong[key]).mean()) if wrong[key] else None for key in (True, False)
    )
    return HeldOut(len(wrong[True]) + len(wrong[False]), missed, false)
