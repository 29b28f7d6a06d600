"""A classifier for one slice: from the network's seeds, from marks, or from a saved model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Bools, Bytes, Floats
from contour_index.core.classes import BACKGROUND, INFARCT, REMOTE, VIABLE, is_barred
from contour_index.core.errors import InputError
from contour_index.segment.lda import (
    DISTINCT_SD,
    SAMPLES_PER_CLASS,
    Model,
    Samples,
    Scores,
    evenly,
    fit_mixture,
    score,
    split_colours,
    thinned,
    typicality,
)
from contour_index.segment.network import CLASSES, FAT
from contour_index.segment.photo.artefacts import without_blends, without_glare
from contour_index.segment.photo.grid import Photo, filled, grown, resized, shrunk
from contour_index.segment.photo.light import gains_to_match, relit, white_gains
from contour_index.segment.proposal import MUSCLE, Places, Proposal, gate
from contour_index.segment.strokes import nearer_stroke
from contour_index.segment.tissue import map_tissue
from contour_index.segment.vouching import vouched_by_colour

TRAINED_CLASSES = (INFARCT, VIABLE, BACKGROUND, REMOTE)
# Room around the slice, as a share of its width, so that the grid's edge cuts nothing.
_MARGIN = 0.06
# Marks overrule the network between two classes once this share of them lie where it has the other.
_OVERRULING_SHARE = 0.1
# With this chance of lining, a pale cell may be its blend with muscle.
_SOME_FAT = 0.2
# Half the width of a broad place, as a share of the slice's size.
_BROAD = 0.02
# A rough model, which only finds the slice, needs no more pixels of each class than this.
_ROUGH_SAMPLES = 600
_SEED_SAMPLES = 1200
# Seeds take in each class's blends with the others. More subclasses would give those a colour of their own.
_SEED_SUBCLASSES = 2
# A seed is a slip when its colour is this many times as common in a rival class as in its own.
_TYPICAL_RATIO = 2.5
_RIVALS = {INFARCT: (VIABLE, FAT), VIABLE: (INFARCT,), FAT: (INFARCT,)}
# These were chosen on photographs of wounds and skin with published outlines. Log odds for infarct right
# beside an infarct stroke settle colours up to about 5 SD apart, so distinct patches far from any stroke are
# still found. The infarct has a lead because strokes are kept clear of its edge, whose colours it then lacks.
_STROKE_LOG_ODDS = 10.0
_INFARCT_LEAD = 0.35
_BEYOND_DOUBT = -0.6
_UNLIKE_SD = 2.0
_TWO_CLASS_SUBCLASSES = 6
# The neighbourhood is a Gaussian of this share of the infarct's √area.
_NEIGHBOUR_LOG_ODDS, _NEIGHBOURHOOD = 10.0, 0.08
NO_SLICE = (
    "is not a TTC picture that can be outlined automatically: no stained slice was found in it. "
    "Mark it with ci mark, or give --model or --mask."
)


class NoSliceError(InputError):
    """No slice can be told from the rest of the picture. The message goes on from the file's name."""


class CloseUp:
    """The working grid around `roi`, which are cells of the picture's overview, and what lies on it.

    Attributes
    ----------
    size
        √area of the subject with its cavities, in cells.
    places
        The network's proposal, where it is to be used.
    """

    def __init__(
        self, photo: Photo, roi: Bools, proposal: Proposal | None, also: Bools | None = None
    ) -> None:
        self.photo, self.roi, self.proposal = photo, roi, proposal
        self.grid = photo.close_up(roi if also is None else roi | also, _MARGIN)
        cell_ratio = np.prod(photo.overview.step_px) / np.prod(self.grid.step_px)
        self.size = float(np.sqrt(max(filled(roi).sum(), 1) * cell_ratio))
        self.places = proposal.on(self.grid) if proposal else None
        self._colours: dict[tuple[float, ...], tuple[Floats, Bools]] = {}

    @cached_property
    def seeds(self) -> Bytes:
        assert self.proposal and self.places
        return self.places.seeds(self.proposal.cell_px() / max(self.grid.step_px))

    @cached_property
    def white_gains(self) -> Floats:
        return white_gains(self.photo.evenly_lit(self.grid))

    def lightness(self, cells: Bools) -> float:
        """How light the lighter part of `cells` is as photographed, or 0 if there are none."""
        return float(np.quantile(self.photo.lab(self.grid)[cells, 0], 0.75)) if cells.any() else 0

    def colours(self, gains: Floats, infarct_lightness: float) -> tuple[Floats, Bools]:
        """CIELAB without glare and shading, and under `gains`; and the cells that had glare."""
        key = (*gains.tolist(), round(infarct_lightness))
        if key not in self._colours:
            lab, glare = without_glare(self.photo.lab(self.grid), key[-1], self.size)
            self._colours = {key: (relit(lab, gains / self.photo.shading(self.grid)), glare)}
        return self._colours[key]

    def overview_colours(self, gains: Floats) -> Floats:
        """The whole picture in the light of `colours`."""
        photo = self.photo
        return relit(photo.lab(photo.overview), gains / photo.shading(photo.overview, self.grid))


@dataclass(frozen=True)
class Classifier:
    """LDA, the colours of the close-up that it is to be applied to, and any prior for place.

    That is either the network's `places`, or `log_odds` for infarct from the strokes.
    `gains` are those that took the white balance out of `lab`, where that matters.
    """

    model: Model
    lab: Floats
    size: float
    places: Places | None
    log_odds: Floats | None = None
    gains: Floats | None = None

    @cached_property
    def scores(self) -> Scores:
        return score(self.model, self.lab, self.places.penalties if self.places else None)

    @cached_property
    def edge_model(self) -> Model:
        """`model` without fat of the infarct's own colour. Only place can part those two."""
        model = self.model
        alike = model.sd_from(np.array(model.means), model.colours_of(INFARCT)) < DISTINCT_SD
        return model.only(~alike | (np.array(model.classes) != FAT))

    @cached_property
    def edge_scores(self) -> Scores:
        if self.edge_model == self.model:
            return self.scores
        return score(self.edge_model, self.lab, self.places.penalties if self.places else None)

    @cached_property
    def share(self) -> Floats:
        """The infarct's share of each cell, without false rims."""
        model, scores, places = self.edge_model, self.edge_scores, self.places
        log_odds = 0 if self.log_odds is None else self.log_odds
        share = np.clip(scores.share + log_odds / scores.contrast, 0, 1)
        if INFARCT not in model.classes:
            return share
        at_edge = places is None or grown(
            (places.muscle < 0.5) | (places.chance[FAT] > _SOME_FAT), _BROAD * self.size
        )
        return without_blends(share, self.lab, model, scores, self.size, at_edge)


def rough_roi(photo: Photo, model: Model | None, strokes: Bytes) -> Bools:
    """The overview's cells that need a close look, going by a model or else by the strokes' colours.

    They are the slices or, with no background class, the infarct.
    """
    lab = photo.evenly_lit_overview
    if model:
        lab = relit(lab, gains_to_match(model, lab))
    else:
        model = fit_mixture({c: thinned(v, _ROUGH_SAMPLES) for c, v in samples_of(lab, strokes).items()})
    scores = score(model, lab)
    infarct = grown(shrunk(scores.share > 0.5, 1), 1)
    if BACKGROUND in model.classes:
        return (map_tissue(scores, strokes, infarct, 1).slices > 0) | (strokes == INFARCT)
    found = infarct | (scores.share > 0.75) | (strokes == INFARCT)
    return grown(found, 0.3 * found.sum() ** 0.5)


def from_seeds(view: CloseUp) -> Classifier:
    """Train on the network's seeds alone."""
    lab, glare = view.colours(view.white_gains, view.lightness(view.seeds == INFARCT))
    samples = _seed_colours(lab, view.seeds * ~glare)
    if not samples.keys() & set(MUSCLE):
        raise NoSliceError(NO_SLICE)
    assert view.places
    return replace(
        _placed(fit_mixture(samples, _SEED_SUBCLASSES), lab, view.size, view.places), gains=view.white_gains
    )


def _placed(model: Model, lab: Floats, size: float, places: Places) -> Classifier:
    near = vouched_by_colour(model, lab, size, places) if {INFARCT, VIABLE} <= set(model.classes) else None
    return Classifier(
        model, lab, size, places if near is None else replace(places, near=places.near | {INFARCT: near})
    )


def _seed_colours(lab: Floats, seeds: Bytes) -> dict[int, Floats]:
    """The seeds' colours, without those that are far more typical of a rival class.

    Those are the network's slips. Left in, each would get a subclass, and LDA could not put it right.
    """
    samples = {label: thinned(colours, _SEED_SAMPLES) for label, colours in samples_of(lab, seeds).items()}
    kept = dict(samples)
    for label, colours in samples.items():
        if theirs := [
            typicality(colours, samples[rival]) for rival in _RIVALS.get(label, ()) if rival in samples
        ]:
            typical = np.max(theirs, axis=0) < _TYPICAL_RATIO * typicality(colours, colours)
            kept[label] = colours[typical] if typical.any() else colours
    return kept


def from_model(view: CloseUp, model: Model) -> Classifier:
    """A saved model, with the picture brought into its light. Like marks, it can overrule the network."""
    photo = view.photo
    coarse = relit(photo.lab(view.grid)[::2, ::2], 1 / photo.shading(view.grid)[::2, ::2])
    gains = gains_to_match(model, coarse)
    lab, _ = view.colours(gains, float(relit(model.colours_of(INFARCT), 1 / gains)[:, 0].max()))
    if view.places is None:
        return Classifier(model, lab, view.size, None)
    places = view.places.merged(VIABLE, REMOTE)
    # Glints are pale too, so only broad places can overrule the network.
    broad = shrunk((score(model, lab).share > 0.5) & (places.muscle > 0.5), _BROAD * view.size)
    if np.mean(gate(places.near[INFARCT][broad]) < 0.5 if broad.any() else 0) > _OVERRULING_SHARE:
        places = view.places.merged(*MUSCLE)
    return _placed(model, lab, view.size, places)


def from_marks(view: CloseUp, strokes: Bytes, overview_strokes: Bytes) -> Classifier:
    """Train on a user's marks, and on the network's seeds wherever the marks do not gainsay them."""
    places = view.places
    if places is None:
        return _from_marks_alone(view, strokes, overview_strokes)
    infarct = view.seeds == INFARCT
    lab, glare = view.colours(
        view.white_gains, view.lightness(infarct if infarct.any() else strokes == INFARCT)
    )
    marked, samples = (
        samples_of(lab, strokes * ~glare),
        _seed_colours(lab, view.seeds * ~glare * (strokes == 0)),
    )
    for label, other in ((INFARCT, VIABLE), (VIABLE, REMOTE), (INFARCT, REMOTE)):
        if _overrule(strokes, places, label, other) or _overrule(strokes, places, other, label):
            places = places.merged(label, other)
            samples = {
                c: colours for c, colours in samples.items() if c not in {label, other} & marked.keys()
            }
    for label, colours in marked.items():
        samples[label] = _pooled(colours, samples.get(label, colours))
    return _placed(fit_mixture(samples, _SEED_SUBCLASSES), lab, view.size, places)


def _from_marks_alone(view: CloseUp, strokes: Bytes, overview_strokes: Bytes) -> Classifier:
    """With no proposal, the prior for place comes from the strokes."""
    lab, samples = marked_colours(view, strokes, overview_strokes, view.white_gains)
    model, infarct, other = fit_mixture(samples), strokes == INFARCT, is_barred(strokes)
    if not (infarct.any() and other.any()):
        return Classifier(model, lab, view.size, None)
    nearer = nearer_stroke(lab, infarct, other)
    if samples.keys() == {INFARCT, VIABLE}:
        # Everything else has more colours than a few strokes show. Like the infarct's, they may be a patch.
        beyond = lab.reshape(-1, 3)[thinned(np.flatnonzero(nearer < _BEYOND_DOUBT))]
        beyond = beyond[model.sd_from(beyond, model.colours_of(INFARCT)) > _UNLIKE_SD]
        model = fit_mixture({**samples, VIABLE: _pooled(samples[VIABLE], beyond)}, _TWO_CLASS_SUBCLASSES)
    log_odds = _STROKE_LOG_ODDS * (nearer + _INFARCT_LEAD)
    return Classifier(model, lab, view.size, None, log_odds + _neighbours(model, lab, log_odds, nearer > 0))


def _neighbours(model: Model, lab: Floats, log_odds: Floats, near_strokes: Bools) -> Floats:
    """Log odds for infarct from how much of the neighbourhood is infarct. They settle only close colours."""
    scores = score(model, lab[::2, ::2])
    found = scores.share + log_odds[::2, ::2] / scores.contrast > 0.5
    reach = _NEIGHBOURHOOD * np.sqrt(np.count_nonzero(found & near_strokes[::2, ::2]))
    return _NEIGHBOUR_LOG_ODDS * (
        2 * resized(ndimage.gaussian_filter(np.float32(1) * found, reach, truncate=2.5), lab.shape[:2]) - 1
    )


def _pooled(*parts: Floats) -> Floats:
    return np.concatenate([evenly(part, SAMPLES_PER_CLASS // len(parts)) for part in parts])


def _overrule(strokes: Bytes, places: Places, label: int, other: int) -> bool:
    cells = strokes == label
    gainsaid = (places.chance[other][cells] > 0.5) & (places.chance[label][cells] < 0.2)
    return bool(gainsaid.sum() > _OVERRULING_SHARE * gainsaid.size)


def marked_colours(
    view: CloseUp, strokes: Bytes, overview_strokes: Bytes, gains: Floats
) -> tuple[Floats, Samples]:
    """The close-up's colours, and those under each class's marks in the whole picture, without glare."""
    lab, glare = view.colours(gains, view.lightness(strokes == INFARCT))
    close, overview = samples_of(lab, strokes * ~glare), view.overview_colours(gains)
    # Strokes beyond the close-up count as much, length for length, as those within it.
    (left, top, right, bottom), (dy, dx) = view.grid.box, view.photo.overview.step_px
    beyond = overview_strokes.copy()
    beyond[round(top / dy) : round(bottom / dy), round(left / dx) : round(right / dx)] = 0
    samples = {}
    for label, colours in samples_of(overview, overview_strokes).items():
        far = overview[beyond == label]
        far_count = SAMPLES_PER_CLASS * len(far) // len(colours)
        parts = [evenly(far, far_count), evenly(close.get(label, far[:0]), SAMPLES_PER_CLASS - far_count)]
        samples[label] = np.concatenate(parts) if sum(map(len, parts)) else colours
    # A stroke so thin that another class's hides it on the overview.
    return lab, close | samples


def corrected(classifier: Classifier, strokes: Bytes) -> Classifier:
    """`classifier` with the colours of correcting strokes added, but for those that it knows already.

    A stroke in a colour that the model gives to another class would spoil that class everywhere.
    """
    model, places = classifier.model, classifier.places
    known = np.array(model.means, np.float32)[np.array(model.classes) > 0]
    for label, colours in samples_of(classifier.lab, strokes).items():
        colours = thinned(colours)
        means = np.array([g.mean(axis=0) for g in split_colours(colours, 3) if len(g) > 0.2 * len(colours)])
        new = model.sd_from(means, known) > DISTINCT_SD + 1
        if places and label == REMOTE and label not in model.classes:
            places = places.merged(VIABLE, REMOTE)
        model = model.with_subclasses(label, means[new] if label in model.classes else means)
    # The same object, where nothing is new, lets its scores be used again.
    return classifier if model == classifier.model else replace(classifier, model=model, places=places)


def samples_of(lab: Floats, labels: Bytes) -> dict[int, Floats]:
    """The colours of each class that `labels` has."""
    colours, flat = lab.reshape(-1, 3), labels.ravel()
    return {label: colours[cells] for label in sorted(CLASSES) if len(cells := np.flatnonzero(flat == label))}
