"""Fisher LDA for one slice. Its training colours come from the stain, a user's strokes or a saved model."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from contour_index.core.arrays import Bools, Bytes, Floats, Ints
from contour_index.core.classes import BACKGROUND, INFARCT, REMOTE, VIABLE, is_barred
from contour_index.core.filters import blurred, grown, labelled, resized, shrunk
from contour_index.segment.close_up import CloseUp
from contour_index.segment.lda import (
    DISTINCT_SD,
    SAMPLES_PER_CLASS,
    UNSEEN_SD,
    Model,
    Samples,
    Scores,
    evenly,
    fit_mixture,
    samples_of,
    score,
    split_colours,
    thinned,
)
from contour_index.segment.photo import GAMMA, Photo, lab_to_linear, linear_to_lab, relit, squared_length
from contour_index.segment.seeds import DULL_RED, Staining
from contour_index.segment.strokes import SAME_COLOUR, nearer_stroke
from contour_index.segment.tissue import map_tissue

TRAINED_CLASSES = (INFARCT, VIABLE, BACKGROUND, REMOTE)
# Seeds include blends of each class with the others. With more subclasses, the blends would get their own.
_SEED_SUBCLASSES = 2
# A stroke contradicts the classifier if this fraction of it is classified otherwise.
_CONTRADICTED = 0.3
# These were chosen on photographs of wounds and skin with published outlines. The nearer stroke and the
# neighbourhood each give prior log odds of up to the first value. The prior fades with the squared distance
# between colours, so a patch over about 7 SD from the rest is found however far it is from a stroke.
_PRIOR_LOG_ODDS, _PRIOR_FADE = 30, 80
# The prior favours infarct, because users keep strokes away from its edge and so miss the edge's colours.
_INFARCT_LEAD, _FAR_FROM_INFARCT = 0.3, -0.6
_UNLIKE_SD, _TWO_CLASS_SUBCLASSES = 2, 6
# The neighbourhood is a Gaussian whose SD is this fraction of the infarct's √area.
_NEIGHBOURHOOD, _ROUNDS = 0.08, 4
# The natural log of the widest exposure and colour cast, in linear light, that a model is carried across.
_WIDEST_EXPOSURE, _WIDEST_CAST = 2.0, 0.8


@dataclass(frozen=True)
class Classifier:
    """An LDA model, the close-up's colours that it is applied to, and any prior `log_odds` for infarct.

    `has_stroke_prior` is True if `log_odds` already accounts for the positions of the strokes.
    """

    model: Model
    lab: Floats
    log_odds: Floats | None = None
    has_stroke_prior: bool = False

    @cached_property
    def scores(self) -> Scores:
        return score(self.model, self.lab)

    @cached_property
    def share(self) -> Floats:
        """Each cell's infarct score, from 0 to 1, by its colour and the prior."""
        return self.shifted(0)

    def shifted(self, log_odds: float) -> Floats:
        """Return the score with `log_odds` added to the prior for infarct."""
        prior = log_odds if self.log_odds is None else log_odds + self.log_odds
        return np.clip(self.scores.share + prior * self.pull, 0, 1)

    @cached_property
    def pull(self) -> Floats:
        """The change in score per unit of log odds. It fades for distinct colours, which need no prior."""
        contrast = self.scores.contrast
        return np.exp(-contrast / _PRIOR_FADE) / contrast


def from_seeds(
    view: CloseUp, seeds: Bytes, staining: Staining | None, strokes: Bytes | None = None
) -> Classifier:
    """Train on the stain's seeds and any `strokes`. A stroke overrules the seeds that have its colour."""
    lab, glare = view.balanced
    samples = samples_of(lab, seeds)
    marked = {} if strokes is None else samples_of(lab, strokes * (~glare & (strokes != BACKGROUND)))
    if marked:
        taught = fit_mixture(marked, _SEED_SUBCLASSES)
        samples = {c: _unless_marked_otherwise(colours, c, taught) for c, colours in samples.items()}
        samples |= {c: _pooled(colours, samples.get(c, colours)) for c, colours in marked.items()}
    samples = {label: colours for label, colours in samples.items() if len(colours)}
    # A slice with no red still needs the other end of Fisher's axis.
    living = (staining.living_colour if staining else DULL_RED)[None]
    samples.setdefault(VIABLE, relit(living, view.white_gains))
    # TTC goes from cream to red along one line, and subclasses on it would make the edge unsteady.
    subclasses = 1 if staining and not marked else _SEED_SUBCLASSES
    return Classifier(fit_mixture(samples, subclasses, within_wall=True), lab)


def contradicting(classifier: Classifier, strokes: Bytes) -> Bytes:
    """Return all the strokes if any one of them is mostly of another class to `classifier`, or else none."""
    on_muscle = (strokes == INFARCT) | (strokes == VIABLE) | (strokes == REMOTE)
    is_wrong = (classifier.share > 0.5) != (strokes == INFARCT)
    each, _ = labelled(on_muscle, diagonal=True)
    wrong, sizes = (np.bincount(each[on_muscle], weights) for weights in (is_wrong[on_muscle], None))
    return strokes * (wrong > _CONTRADICTED * sizes).any()


def _unless_marked_otherwise(colours: Floats, label: int, taught: Model) -> Floats:
    own, other = (
        taught.sd_from(colours, np.array(taught.means)[(np.array(taught.classes) == label) == same])
        for same in (True, False)
    )
    return colours[other > np.minimum(own, DISTINCT_SD)]


def from_model(view: CloseUp, model: Model) -> Classifier:
    """Apply a saved model, after matching the picture's light to the model's.

    If there is no anatomy, each cell's neighbours give its prior.
    """
    coarse = relit(view.photo.lab(view.grid)[::2, ::2], np.ones(3), view.photo.shading(view.grid)[::2, ::2])
    gains = gains_to_match(model, coarse)
    lab, _ = view.colours(gains, float(relit(model.colours_of(INFARCT), 1 / gains)[:, 0].max()))
    if view.anatomy:
        return Classifier(model, lab)
    flat = np.zeros(lab.shape[:2], np.float32)
    return Classifier(model, lab, _neighbours(model, lab, flat, np.ones(flat.shape, bool)))


def gains_to_match(model: Model, lab: Floats) -> Floats:
    """Return the gains that bring a picture into the light that `model` was trained in.

    The search adjusts the model's colours to fit the picture's. The reverse would fail, because a picture
    that is dimmed to black fits any model that has a black subclass.
    """
    colours, counts = _common_colours(lab.reshape(-1, 3)[::7])
    # The square root keeps a large background from outweighing the slice.
    colours, weights = colours @ model.whitening, np.sqrt(counts)
    means = lab_to_linear(np.array(model.means, np.float32)[np.array(model.classes) > 0])
    best, steps = np.zeros(3), np.array([_WIDEST_EXPOSURE / 8, _WIDEST_CAST / 3, _WIDEST_CAST / 3])
    for reach in [(8, 3, 3)] + 6 * [(2, 2, 2)]:
        tried = best + steps * np.array(list(itertools.product(*(range(-n, n + 1) for n in reach))))
        centres = linear_to_lab(means * np.exp(_per_channel(tried))[:, None]) @ model.whitening
        misfit = (squared_length(centres)[..., None] - 2 * centres @ colours.T).min(axis=1)
        misfit = np.minimum(misfit + squared_length(colours), UNSEEN_SD**2) @ weights / weights.sum()
        # Of lights that fit equally well, take the one nearest the model's own.
        best, steps = tried[np.argmin(misfit + tried**2 @ (0.5, 3, 3))], steps / 2.5
    return np.exp(-_per_channel(best) / GAMMA).astype(np.float32)


def _common_colours(colours: Floats) -> tuple[Floats, Ints]:
    """Return the mean colour and count of the fullest bins. Bin centres would jump as the light changes."""
    _, bins, counts = np.unique(
        np.rint(colours / SAME_COLOUR) @ (1e4, 1e2, 1), return_inverse=True, return_counts=True
    )
    common = np.argsort(-counts, kind="stable")[:400]
    sums = np.column_stack([np.bincount(bins, channel) for channel in colours.T])
    return sums[common] / counts[common, None], counts[common]


def _per_channel(lights: Floats) -> Floats:
    """Convert an exposure and the casts of red and blue to the log gains of red, green and blue."""
    return lights @ np.array([[1, 1, 1], [1, 0, 0], [0, 0, 1]])


def from_strokes(view: CloseUp, strokes: Bytes, overview_strokes: Bytes) -> Classifier:
    """Train on strokes alone, in a picture with no anatomy. Their positions also give a spatial prior."""
    lab, samples = marked_colours(view, strokes, overview_strokes, view.white_gains)
    model, infarct, other = fit_mixture(samples), strokes == INFARCT, is_barred(strokes)
    if not (infarct.any() and other.any()):
        return Classifier(model, lab)
    if BACKGROUND in model.classes:
        # The background strokes may all lie outside the close-up, where no random walk meets them. So border
        # cells of the background's colour count as strokes.
        border = np.pad(np.zeros_like(other[2:-2, 2:-2]), 2, constant_values=True)
        other[border] |= model.sd_from(lab[border], model.colours_of(BACKGROUND)) < DISTINCT_SD
    nearer = nearer_stroke(lab, infarct, other)
    if samples.keys() == {INFARCT, VIABLE}:
        # "Everything else" has more colours than a few strokes show, so add those of cells far from the
        # infarct strokes. Skip colours like the infarct's, which may belong to another patch of it.
        beyond = lab.reshape(-1, 3)[thinned(np.flatnonzero(nearer < _FAR_FROM_INFARCT))]
        beyond = beyond[model.sd_from(beyond, model.colours_of(INFARCT)) > _UNLIKE_SD]
        model = fit_mixture({**samples, VIABLE: _pooled(samples[VIABLE], beyond)}, _TWO_CLASS_SUBCLASSES)
    log_odds = _PRIOR_LOG_ODDS * (nearer + _INFARCT_LEAD)
    log_odds = log_odds + _neighbours(model, lab, log_odds, nearer > 0)
    return Classifier(model, lab, log_odds, has_stroke_prior=True)


def _neighbours(model: Model, lab: Floats, log_odds: Floats, near_strokes: Bools) -> Floats:
    """Return the prior log odds for infarct from each cell's neighbours, by iterated conditional modes."""
    coarse, place, around = Classifier(model, lab[::2, ::2]), log_odds[::2, ::2], np.zeros(1, np.float32)
    for _ in range(_ROUNDS):
        found = coarse.scores.share + (place + around) * coarse.pull > 0.5
        reach = _NEIGHBOURHOOD * np.sqrt(np.count_nonzero(found & near_strokes[::2, ::2]))
        around = _PRIOR_LOG_ODDS * (2 * blurred(found, reach) - 1)
    return resized(around, lab.shape[:2])


def corrected(classifier: Classifier, strokes: Bytes) -> Classifier:
    """Return `classifier` with the colours of correcting strokes added, except those that it already knows.

    Adding a colour that the model gives to another class would spoil that class everywhere.
    """
    model = classifier.model
    known = np.array(model.means, np.float32)[np.array(model.classes) > 0]
    for label, colours in samples_of(classifier.lab, strokes).items():
        means = np.array([g.mean(axis=0) for g in split_colours(colours, 3) if 5 * len(g) > len(colours)])
        new = model.sd_from(means, known) > DISTINCT_SD + 1
        if label != BACKGROUND or label in model.classes:
            model = model.with_subclasses(label, means[new] if label in model.classes else means)
    # If nothing is new, return the same object, so that its cached scores are reused.
    return classifier if model == classifier.model else replace(classifier, model=model)


def marked_colours(
    view: CloseUp, strokes: Bytes, overview_strokes: Bytes, gains: Floats
) -> tuple[Floats, Samples]:
    """Return the close-up's colours without glare, and each class's samples from all the picture's marks."""
    lab, glare = view.colours(gains, view.lightness(strokes == INFARCT))
    close, overview = samples_of(lab, strokes * ~glare), view.overview_colours(gains)
    # Strokes outside the close-up have the same weight per unit of length as those inside it.
    (left, top, right, bottom), (dy, dx) = view.grid.box, view.photo.overview.step_px
    beyond = overview_strokes.copy()
    beyond[round(top / dy) : round(bottom / dy), round(left / dx) : round(right / dx)] = 0
    samples = {}
    for label, colours in samples_of(overview, overview_strokes).items():
        far = overview[beyond == label]
        far_count = SAMPLES_PER_CLASS * len(far) // int((overview_strokes == label).sum())
        parts = [evenly(far, far_count), evenly(close.get(label, far[:0]), SAMPLES_PER_CLASS - far_count)]
        samples[label] = np.concatenate(parts) if sum(map(len, parts)) else colours
    # `close` supplies any class whose strokes are so thin that another class hides them on the overview.
    return lab, close | samples


def rough_roi(photo: Photo, model: Model | None, strokes: Bytes) -> Bools:
    """Return the overview's cells that the close-up must cover, by a model or else by the strokes' colours.

    These cells are the slices. If there is no background class, they are the infarct and its surroundings.
    """
    lab = photo.evenly_lit_overview
    if model:
        lab = relit(lab, gains_to_match(model, lab))
    else:
        model = fit_mixture(samples_of(lab, strokes))
    scores = score(model, lab)
    infarct = grown(shrunk(scores.share > 0.5, 1), 1)
    if BACKGROUND in model.classes:
        return (map_tissue(scores, None, strokes, infarct, 1).slices > 0) | (strokes == INFARCT)
    found = infarct | (scores.share > 0.75) | (strokes == INFARCT)
    return grown(found, 0.3 * found.sum() ** 0.5)


def _pooled(*parts: Floats) -> Floats:
    return np.concatenate([evenly(part, SAMPLES_PER_CLASS // len(parts)) for part in parts])
