"""Fisher's linear discriminant, over the paper's two classes or over colour subclasses of each class.

scikit-learn fits both. Its import takes about a second, so each function that fits imports it.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
import scipy

from contour_index.core.arrays import Bytes, Floats, Ints
from contour_index.core.classes import BACKGROUND, EXCLUDE, INFARCT, UNMARKED, VIABLE
from contour_index.segment.photo import squared_length

Samples = Mapping[int, Floats]

SAMPLES_PER_CLASS = 3000
# Variance added in L*, a*, b*. A few strokes understate the spread of a class, most of all in lightness,
# which uneven light changes. Without the floor, flat colours would also make the covariance singular.
_LAB_FLOOR = np.diag([12.0, 2.0, 2.0])
# The variance of rounding to 8 bits, which does the same for RGB.
_RGB_FLOOR = np.eye(3) / 12
# Subclasses nearer than this many SD cannot be told apart by colour.
DISTINCT_SD = 3.0
# A colour this many SD from every subclass counts as unseen in training.
UNSEEN_SD = 2 * DISTINCT_SD
# A subclass whose largest SD is below this many ΔE is not split further.
_ONE_COLOUR = 3.0
# Subclasses below this fraction of the usual size are dropped. They come from strokes that stray over an
# edge.
_LEAST_SUBCLASS = 0.1
# Rounds of k-means after each split.
_ROUNDS = 4


@dataclass(frozen=True)
class Model:
    """A classifier of colours.

    Attributes
    ----------
    classifier
        ``mixture`` works in CIELAB and ``fisher`` in RGB.
    classes
        The marked class of each subclass. 0 stands for white that nobody marked.
    means
        The mean colour of each subclass.
    covariance
        The covariance within subclasses, which LDA takes to be the same for all.
    """

    classifier: str
    classes: tuple[int, ...]
    means: tuple[tuple[float, ...], ...]
    covariance: tuple[tuple[float, ...], ...]

    @cached_property
    def whitening(self) -> Floats:
        """The matrix that transforms colours so that the distances between them are in SD."""
        return np.linalg.inv(np.linalg.cholesky(self.covariance)).T.astype(np.float32)

    def colours_of(self, label: int) -> Floats:
        """Return the mean colours of one class's subclasses, shape (k, 3)."""
        return np.array(self.means, np.float32)[np.array(self.classes) == label]

    def sd_from(self, colours: Floats, others: Floats) -> Floats:
        """Return the distance in SD from each of `colours` to the nearest of `others`."""
        gaps = (colours[:, None] - others[None]) @ self.whitening
        return np.sqrt(squared_length(gaps).min(axis=1, initial=np.inf))

    def with_subclasses(self, label: int, colours: Floats) -> "Model":
        """Return this model with `colours` added as subclasses of the class `label`."""
        return replace(
            self, classes=self.classes + (label,) * len(colours), means=self.means + _rows(colours)
        )


@dataclass(frozen=True)
class Scores:
    """A model's output for each cell of a picture.

    Attributes
    ----------
    share
        The score: the position on Fisher's axis, from the likeliest other subclass (0) to the likeliest
        infarct subclass (1). LDA decides at 0.5. The posterior probability jumps from 0 to 1 within a small
        part of an edge's width. The score is linear in a blend of two colours, so it can be smoothed and it
        locates an edge exactly.
    contrast
        The squared distance in SD between those two subclasses. The log odds are (share − 0.5) × contrast.
    misfit
        For each class, the squared distance in SD to its nearest subclass.
    """

    share: Floats
    contrast: Floats
    misfit: dict[int, Floats]


def fit_fisher(samples: Samples) -> Model:
    """Fit the paper's classifier: infarct against everything else, in RGB, with equal priors."""
    others = np.concatenate([colours for label, colours in samples.items() if label != INFARCT])
    return _fitted("fisher", [(INFARCT, samples[INFARCT]), (VIABLE, others)], _RGB_FLOOR)


def fit_mixture(samples: Samples, subclasses: int = 4, *, within_wall: bool = False) -> Model:
    """Fit LDA over up to `subclasses` colours of each class, in CIELAB.

    Every subclass has the same prior, so the amount that a user painted does not move the outline.
    """
    groups = []
    for label, colours in sorted(samples.items()):
        everything_else = label == VIABLE and not (within_wall or BACKGROUND in samples)
        found = split_colours(thinned(colours), 2 * subclasses if everything_else else subclasses)
        least = _LEAST_SUBCLASS / subclasses * sum(map(len, found))
        groups += [(label, group) for group in found if len(group) >= least]
    return _fitted("mixture", groups, _LAB_FLOOR)


def score(
    model: Model,
    colours: Floats,
    penalties: Mapping[int, Floats] | None = None,
    of: tuple[int, ...] = (INFARCT,),
) -> Scores:
    """Score colours of shape (..., 3) for the classes `of`. `penalties` holds −2 log prior for each class."""
    shape = colours.shape[:-1]
    points = colours.reshape(-1, 3).astype(np.float32, copy=False) @ model.whitening
    centres, classes = np.array(model.means, np.float32) @ model.whitening, np.array(model.classes)
    # |x − c|² = |x|² − 2 x·c + |c|², and only the last two terms differ between subclasses.
    partial = (-2 * centres) @ points.T + squared_length(centres)[:, None]
    for row, label in enumerate(model.classes) if penalties else ():
        partial[row] += penalties[label].ravel()  # type: ignore[index]
    base = squared_length(points)
    misfit = {
        label: (
            reduce(np.minimum, (partial[row] for row in np.flatnonzero(classes == label))) + base
        ).reshape(shape)
        for label in sorted(set(model.classes))
    }
    if not (wanted := np.isin(classes, of)).any():
        return Scores(np.zeros(shape, np.float32), np.full(shape, np.inf, np.float32), misfit)
    own, own_misfit = _nearest(partial, np.flatnonzero(wanted))
    other, other_misfit = _nearest(partial, np.flatnonzero(~wanted))
    apart = np.maximum(squared_length(centres[:, None] - centres[None]), DISTINCT_SD**2)
    contrast = np.take(apart, own * len(centres) + other)
    share = 0.5 + (other_misfit - own_misfit) / (2 * contrast)
    return Scores(share.reshape(shape), contrast.reshape(shape), misfit)


def best_class(misfit: Mapping[int, Floats]) -> Bytes:
    """Return the class with the smallest misfit in each cell."""
    labels = np.array(list(misfit), np.uint8)
    return labels.take(_nearest(list(misfit.values()), np.arange(len(labels)))[0])


def samples_of(lab: Floats, labels: Bytes) -> dict[int, Floats]:
    """Return a sample of the colours of each class in `labels`."""
    colours, flat = lab.reshape(-1, 3), labels.ravel()
    present = [label for label in range(flat.max() + 1) if (flat == label).any()]
    return {c: colours[thinned(np.flatnonzero(flat == c))] for c in present if c not in (UNMARKED, EXCLUDE)}


def evenly(rows: np.ndarray, count: int) -> np.ndarray:
    """Return `count` evenly spaced `rows`, repeating some if there are too few."""
    return rows[np.linspace(0, len(rows) - 1, count if len(rows) else 0).astype(int)]


def thinned(rows: np.ndarray, most: int = SAMPLES_PER_CLASS) -> np.ndarray:
    """Return at most `most` evenly spaced `rows`."""
    return evenly(rows, min(len(rows), most))


def split_colours(colours: Floats, most: int) -> list[Floats]:
    """Split colours into at most `most` groups by k-means, halving the widest group along its main axis.

    There is no random start, so two photographs of one slice get the same subclasses.
    """
    groups = [colours]
    for _ in range(most - 1):
        spreads = [np.linalg.eigh(np.cov(group.T, bias=True)) for group in groups]
        weights = [
            len(g) * s[0][-1] * (s[0][-1] > _ONE_COLOUR**2) for g, s in zip(groups, spreads, strict=True)
        ]
        widest = int(np.argmax(weights))
        if not weights[widest]:
            break
        variances, axes = spreads[widest]
        centres, offset = [group.mean(axis=0) for group in groups], variances[-1] ** 0.5 * axes[:, -1]
        centres[widest : widest + 1] = centres[widest] - offset, centres[widest] + offset
        groups = _k_means(colours, np.array(centres))
    return groups


def _k_means(colours: Floats, centres: Floats) -> list[Floats]:
    """Return the groups that k-means finds from these first `centres`, without any that end up empty."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        _, nearest = scipy.cluster.vq.kmeans2(colours.astype(float), centres, _ROUNDS + 1, minit="matrix")
    return [colours[nearest == k] for k in np.unique(nearest)]


def _fitted(classifier: str, groups: list[tuple[int, Floats]], floor: Floats) -> Model:
    """Fit LDA to subclasses, each a class and its colours. Every class weighs the same in the covariance."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    classes = tuple(label for label, _ in groups)
    weights = np.array([1 / classes.count(label) for label in classes])
    # scikit-learn wants two samples in each group. Doubling a lone one changes no mean or covariance.
    colours = [np.repeat(group, 2, axis=0) if len(group) == 1 else group for _, group in groups]
    subclasses = np.repeat(np.arange(len(colours)), list(map(len, colours)))
    lda = LinearDiscriminantAnalysis(solver="lsqr", priors=weights / weights.sum())
    lda.fit(np.concatenate(colours, dtype=float), subclasses)
    return Model(classifier, classes, _rows(lda.means_), _rows(lda.covariance_ + floor))


def fisher_axis(inside: Floats, outside: Floats, shrinkage: float) -> Floats:
    """Return the weights of Fisher's discriminant between two classes of shape (samples, features)."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=shrinkage, priors=(0.5, 0.5))
    lda.fit(np.concatenate([outside, inside], dtype=float), np.repeat((0, 1), (len(outside), len(inside))))
    return np.asarray(lda.coef_[0], np.float32)


def with_white(model: Model) -> Model:
    """Add a white, non-infarct subclass, since endocardium is closer in colour to infarct than to muscle."""
    infarct = model.colours_of(INFARCT)
    whites = np.array([[100, 0, 0], [min(infarct[:, 0].max(initial=70) + 5, 100), 0, 0]], np.float32)
    return model.with_subclasses(0, whites[model.sd_from(whites, infarct) > DISTINCT_SD + 1])


def _nearest(misfits: Floats | list[Floats], rows: Ints) -> tuple[Ints, Floats]:
    """Return which of the ascending `rows` is smallest, and its value. On few rows, a loop beats `argmin`."""
    least = misfits[rows[0]].copy()
    which = np.full(least.shape, rows[0], np.int32)
    for row in rows[1:]:
        np.maximum(which, (misfits[row] < least) * np.int32(row), out=which)
        np.minimum(least, misfits[row], out=least)
    return which, least


def _rows(matrix: Floats) -> tuple[tuple[float, ...], ...]:
    # Rounded so that the last bits of a sum, which vary with the number of threads, change no result.
    return tuple(tuple(round(float(value), 4) for value in row) for row in matrix)
