"""The infarct's share of each cell: its colour within the wall, in the patches that count, as marked."""

from dataclasses import dataclass, replace

import numpy as np

from contour_index.core.arrays import Bools, Floats
from contour_index.core.classes import INFARCT, is_barred
from contour_index.segment.close_up import CloseUp
from contour_index.segment.colour.classifier import Classifier
from contour_index.segment.colour.strokes import repainted
from contour_index.segment.marks import GridMarks
from contour_index.segment.patches import EDGE, patch_evidence, patch_weight
from contour_index.segment.photo.grid import grown, opened, shrunk
from contour_index.segment.region.likely_range import Candidates

# In a slice marked as healthy, pale places up to this share of the muscle are vessels, lining and glints.
HEALTHY_PALE = 0.03
# Haemorrhage has at most this share of living muscle's L*.
_BLOOD_LIGHTNESS = 0.8
# A cell has the very colour of the infarct within this many SD.
_PLAIN_SD = 1.5
# Muscle is even where less than this share of it is a quarter of the way to that colour.
_MOST_MOTTLED = 0.02


@dataclass(frozen=True, eq=False)
class Infarct:
    """`unmarked_share` is how much of the wall looks dead in a slice whose marks name no infarct."""

    share: Floats
    candidates: Candidates
    unmarked_share: float = 0.0


def find_infarct(
    view: CloseUp, wall: Floats | None, classifier: Classifier, marks: GridMarks, overview: GridMarks
) -> Infarct:
    own = (marks.own & (not overview.is_only_traced)).astype(np.float32)
    if wall is None:
        candidates = Candidates(classifier.share * own, own, np.full_like(own, 2))
    else:
        assert view.predicted
        by_colour = own * np.minimum(_with_haemorrhage(classifier.share, view, wall), wall)
        predicted, is_plain = (
            view.predicted.infarct * view.predicted.wall,
            _is_plain(classifier, wall > 0.5, view.size),
        )
        candidates = Candidates(
            by_colour, own * wall, patch_evidence(by_colour, wall > 0.5, predicted, is_plain, view.size)
        )
    share = _as_marked(candidates.share * patch_weight(candidates.evidence), view, classifier, marks)
    if wall is None or not overview.names_no_infarct:
        return Infarct(share, candidates)
    pale = float((share > 0.5).sum() / max((candidates.wall > 0.5).sum(), 1))
    if pale > HEALTHY_PALE:
        return Infarct(share, candidates, pale)
    return Infarct(0 * share, replace(candidates, share=0 * share), pale)


def _with_haemorrhage(share: Floats, view: CloseUp, wall: Floats) -> Floats:
    """Blood in an infarct is darker than living muscle. The network knows it by its place."""
    predicted, lightness = view.predicted, view.balanced[0][..., 0]
    assert predicted
    living = (wall > 0.5) & (share < 0.5) & (predicted.remote < 0.5)
    if not (living.any() and share.any()):
        return share
    dark = (
        (wall > 0.5)
        & (predicted.infarct > 0.5)
        & (lightness < _BLOOD_LIGHTNESS * np.median(lightness[living]))
    )
    # The blend of blood and infarct has the colour of living muscle.
    core = grown(opened(dark, EDGE * view.size / 2), 2 * EDGE * view.size) & (predicted.infarct > 0.5)
    return np.maximum(share, core)


def _is_plain(classifier: Classifier, wall: Bools, size: float) -> Bools:
    """The cells whose colour leaves no doubt: the training pixels' or, in even muscle, any pale one."""
    share = classifier.share
    plain = (share > 0.5) & (classifier.scores.misfit.get(INFARCT, np.inf) < _PLAIN_SD**2)
    rest = shrunk(wall & ~plain, 1.5 * EDGE * size)
    is_even = np.count_nonzero(share[rest] > 0.25) < _MOST_MOTTLED * np.count_nonzero(rest)
    return share > 0.5 if is_even else plain


def _as_marked(share: Floats, view: CloseUp, classifier: Classifier, marks: GridMarks) -> Floats:
    marked, barred = marks.strokes == INFARCT, is_barred(marks.strokes)
    if classifier.log_odds is None:
        share = repainted(share, classifier.lab, marked, barred, view.size)
    share[marked], share[barred] = 1, 0
    return share
