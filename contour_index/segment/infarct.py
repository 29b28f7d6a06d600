"""The infarct's share of each cell: its colour within the wall, in the patches that count, as marked."""

from dataclasses import dataclass

import numpy as np

from contour_index.core.arrays import Bools, Floats
from contour_index.core.classes import INFARCT, is_barred
from contour_index.region.grid import grown, nearest_value, opened, shrunk
from contour_index.segment.close_up import CloseUp
from contour_index.segment.colour.classifier import Classifier
from contour_index.segment.colour.strokes import repainted
from contour_index.segment.marks import GridMarks
from contour_index.segment.patches import EDGE, EVEN_GRAIN, grain_of, patch_evidence, patch_weight

# In a slice marked as healthy, pale places up to this share of the muscle are vessels, lining and glints.
HEALTHY_PALE = 0.03
# Haemorrhage has at most this share of living muscle's L*.
_BLOOD_LIGHTNESS = 0.8
# A cell is plainly infarct within this many SD of its colour. In a wall that is not even, fewer.
_PLAIN_SD = 2.7
# Another observer may differ by this much in the evidence that a patch needs, and in the prior's log odds.
_OTHER_EVIDENCE, _OTHER_LOG_ODDS = 0.2, 28


@dataclass(frozen=True, eq=False)
class Infarct:
    """`readings` are stricter and more lenient shares, for the likely range.

    `unmarked_share` is how much of the wall looks dead in a slice whose marks name no infarct.
    """

    share: Floats
    readings: list[Floats]
    unmarked_share: float = 0.0


def find_infarct(
    view: CloseUp, wall: Floats | None, classifier: Classifier, marks: GridMarks, overview: GridMarks
) -> Infarct:
    room = np.float32(not overview.is_only_traced) * marks.own * (1 if wall is None else wall)
    share, evidence = np.minimum(classifier.share, room), np.full_like(room, 2)
    if wall is not None:
        share = _with_haemorrhage(classifier.share, view, wall > 0.5)
        # Red blends with many a table to the infarct's colour, so the wall's edge follows what lies within.
        within = nearest_value(share, shrunk(wall > 0.5, EDGE * view.size / 2))
        share = np.minimum(np.minimum(share, within), room)
        evidence = _evidence(share, view, wall > 0.5, classifier)
    found = share * (weight := patch_weight(evidence))
    marked = _as_marked(found, view, classifier, marks)
    if wall is not None and overview.names_no_infarct:
        pale = float((marked > 0.5).sum() / max((room > 0.5).sum(), 1))
        return Infarct(marked * (pale > HEALTHY_PALE), [], pale)
    by_colour = [classifier.shifted(sign * _OTHER_LOG_ODDS) - classifier.share for sign in (-1, 1)]
    changes = [change * weight * room for change in by_colour]
    changes += [share * patch_weight(evidence + sign * _OTHER_EVIDENCE) - found for sign in (-1, 1)]
    # What a mark has settled is in no doubt.
    is_open = (marked == found) & (marks.labels == 0)
    return Infarct(marked, [marked + change * is_open for change in changes])


def _with_haemorrhage(share: Floats, view: CloseUp, wall: Bools) -> Floats:
    """Blood in an infarct is darker than living muscle. The network knows it by its place."""
    predicted, lightness = view.predicted, view.balanced[0][..., 0]
    living = wall & (share < 0.5) & (predicted.remote < 0.5)
    if not (living.any() and share.any()):
        return share
    dead = predicted.infarct > 0.5
    dark = wall & dead & (lightness < _BLOOD_LIGHTNESS * np.median(lightness[living]))
    # The blend of blood and infarct has the colour of living muscle.
    return np.maximum(share, grown(opened(dark, EDGE * view.size / 2), 2 * EDGE * view.size) & dead)


def _evidence(share: Floats, view: CloseUp, wall: Bools, classifier: Classifier) -> Floats:
    scores, grain = classifier.scores, grain_of(classifier.scores.share, wall, view.size)
    reach = _PLAIN_SD * EVEN_GRAIN / max(grain, EVEN_GRAIN)
    is_plain = (share > 0.5) & (scores.misfit.get(INFARCT, 0) < reach**2)
    # A saved model's class of plain white leaves a ring around each glint, which would pass for a fleck.
    with_flecks = grain < EVEN_GRAIN and all(classifier.model.classes)
    predicted = view.predicted.infarct * view.predicted.wall
    return patch_evidence(share, wall, predicted, is_plain, view.size, grain, with_flecks=with_flecks)


def _as_marked(share: Floats, view: CloseUp, classifier: Classifier, marks: GridMarks) -> Floats:
    marked, barred = marks.strokes == INFARCT, is_barred(marks.strokes)
    if not classifier.has_stroke_prior:
        share = repainted(share, classifier.lab, marked, barred, view.size)
    return np.where(marked | barred, marked, share)
