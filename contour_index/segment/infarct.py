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
from contour_index.segment.photo.grid import blurred, grown, opened, shrunk
from contour_index.segment.region.likely_range import Candidates

# In a slice marked as healthy, pale places up to this share of the muscle are vessels, lining and glints.
HEALTHY_PALE = 0.03
# Haemorrhage has at most this share of living muscle's L*.
_BLOOD_LIGHTNESS = 0.8
# A cell is plainly infarct while its SD from the infarct's colour, times the muscle's grain, is under this.
# In even muscle any pale fleck is then plain, and in grainy muscle only one of the very colour.
_PLAIN = 0.11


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
        grain = _grain(classifier.scores.share, wall > 0.5, view.size)
        is_plain = (by_colour > 0.5) & (classifier.scores.misfit.get(INFARCT, 0) * grain**2 < _PLAIN**2)
        predicted = view.predicted.infarct * view.predicted.wall
        evidence = patch_evidence(by_colour, wall > 0.5, predicted, is_plain, view.size, grain)
        candidates = Candidates(by_colour, own * wall, evidence)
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


def _grain(share: Floats, wall: Bools, size: float) -> float:
    """How much the share varies from one cell to the next within the wall, away from any edge."""
    interior = shrunk(wall, EDGE * size)
    return float(np.median(np.abs(share - blurred(share, EDGE * size))[interior])) if interior.any() else 0


def _as_marked(share: Floats, view: CloseUp, classifier: Classifier, marks: GridMarks) -> Floats:
    marked, barred = marks.strokes == INFARCT, is_barred(marks.strokes)
    if classifier.log_odds is None:
        share = repainted(share, classifier.lab, marked, barred, view.size)
    share[marked], share[barred] = 1, 0
    return share
