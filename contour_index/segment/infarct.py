"""The infarct map: the colour score within the wall, kept in patches that count and corrected by marks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from contour_index.core.arrays import Bools, Floats
from contour_index.core.classes import INFARCT, is_barred
from contour_index.core.filters import filled, grown, joined, nearest_value, opened, shrunk
from contour_index.segment.classifier import Classifier
from contour_index.segment.close_up import CloseUp
from contour_index.segment.marks import GridMarks
from contour_index.segment.patches import EDGE, EVEN_GRAIN, PRESENT, grain_of, patch_evidence, patch_weight
from contour_index.segment.section import scar_evidence
from contour_index.segment.strokes import repainted

# In a slice marked as healthy, pale areas up to this fraction of the muscle are vessels, lining and glints.
HEALTHY_PALE = 0.03
# Haemorrhage has at most this fraction of living muscle's L*.
_BLOOD_LIGHTNESS = 0.8
# A cell within this many SD of the infarct's colour is clearly infarct. The limit is lower in a rough wall.
_PLAIN_SD = 2.7
# Another observer may differ by this much in the evidence that a patch needs, and in the prior's log odds.
_OTHER_EVIDENCE, _OTHER_LOG_ODDS = 0.2, 28


@dataclass(frozen=True, eq=False)
class Infarct:
    """The infarct on a close-up's grid.

    Attributes
    ----------
    share
        The infarct map: how much of each cell is infarct, from 0 to 1.
    readings
        Stricter and more lenient alternative infarct maps, for the likely range.
    unmarked_share
        The fraction of the wall that looks dead, in a slice whose marks include no infarct.
    """

    share: Floats
    readings: list[Floats]
    unmarked_share: float = 0.0


@dataclass(frozen=True, eq=False)
class Candidates:
    """The places that may be infarct, before the marks.

    Attributes
    ----------
    room
        How much of each cell may be infarct.
    share, evidence
        Each cell's score, and the evidence for its patch.
    """

    room: Floats
    share: Floats
    evidence: Floats

    @cached_property
    def weight(self) -> Floats:
        return patch_weight(self.evidence)

    @property
    def found(self) -> Floats:
        return self.share * self.weight


def find_candidates(view: CloseUp, wall: Floats | None, classifier: Classifier, allowed: Bools) -> Candidates:
    """Score the `allowed` cells by their colour, and weigh the evidence for each patch."""
    room = np.float32(1) * allowed * (1 if wall is None else wall)
    share, evidence = np.minimum(classifier.share, room), np.full_like(room, 2)
    if wall is not None and view.section:
        evidence = scar_evidence(share > 0.5, wall > 0.5, view.size)
    elif wall is not None:
        share = _with_haemorrhage(classifier.share, view, wall > 0.5)
        # Red blended with many kinds of table has the infarct's colour. So a cell at the wall's edge scores
        # no higher than the nearest cell farther in.
        within = nearest_value(share, shrunk(wall > 0.5, 0.7 * EDGE * view.size))
        share = np.minimum(np.minimum(share, within), room)
        evidence = _evidence(share, view, wall > 0.5, classifier)
    return Candidates(room, share, evidence)


def find_infarct(
    view: CloseUp, candidates: Candidates, classifier: Classifier, marks: GridMarks, *, is_healthy: bool
) -> Infarct:
    """Keep the `candidates` that count, and apply the marks, which may say that the slice `is_healthy`."""
    room, share, evidence = candidates.room, candidates.share, candidates.evidence
    found, weight = candidates.found, candidates.weight
    marked = _as_marked(found, view, classifier, marks)
    if is_healthy:
        pale = float((marked > 0.5).sum() / max((room > 0.5).sum(), 1))
        return Infarct(marked * (pale > HEALTHY_PALE), [], pale)
    by_colour = [classifier.shifted(sign * _OTHER_LOG_ODDS) - classifier.share for sign in (-1, 1)]
    changes = [change * weight * room for change in by_colour]
    changes += [share * patch_weight(evidence + sign * _OTHER_EVIDENCE) - found for sign in (-1, 1)]
    # The alternatives leave alone the cells that a mark has decided.
    is_open = (marked == found) & (marks.labels == 0)
    return Infarct(marked, [marked + change * is_open for change in changes])


def _with_haemorrhage(share: Floats, view: CloseUp, wall: Bools) -> Floats:
    """Add haemorrhage to the infarct: areas darker than living muscle, where the network predicts infarct."""
    predicted, lightness = view.predicted, view.balanced[0][..., 0]
    living = wall & (share < 0.5) & (predicted.remote < 0.5)
    if not (living.any() and share.any()):
        return share
    dead = predicted.dead > 0.5
    dark = wall & (lightness < _BLOOD_LIGHTNESS * np.median(lightness[living]))
    if not (dark & dead).any():
        return share
    # The network is less sure in the middle of a wide pool, so the infarct around it speaks for the rest.
    enclosed = dark & shrunk(filled(share > 0.5), 2 * EDGE * view.size) & (predicted.remote < 0.5)
    dead |= joined(opened(dark & dead, EDGE * view.size), enclosed)
    dark &= dead
    # The blend of blood and infarct has the colour of living muscle.
    return np.maximum(share, grown(opened(dark, EDGE * view.size / 2), 2 * EDGE * view.size) & dead)


def _evidence(share: Floats, view: CloseUp, wall: Bools, classifier: Classifier) -> Floats:
    scores, grain = classifier.scores, grain_of(classifier.scores.share, wall, view.size)
    reach = _PLAIN_SD * EVEN_GRAIN / max(grain, EVEN_GRAIN)
    is_plain = (share > 0.5) & (scores.misfit.get(INFARCT, 0) < reach**2)
    # A saved model's white subclass leaves a ring around each glint, which would be mistaken for a fleck.
    with_flecks = grain < EVEN_GRAIN and all(classifier.model.classes)
    # Where fat tapers off, it blends with red muscle into slivers of the infarct's colour.
    is_lean = np.count_nonzero((view.predicted.fat > 0.5) & ~wall) < PRESENT * np.count_nonzero(wall)
    return patch_evidence(
        share,
        wall,
        view.predicted.dead,
        is_plain,
        view.size,
        grain,
        with_flecks=with_flecks,
        is_lean=bool(is_lean),
    )


def _as_marked(share: Floats, view: CloseUp, classifier: Classifier, marks: GridMarks) -> Floats:
    marked, barred = marks.strokes == INFARCT, is_barred(marks.strokes)
    if not marks.strokes.any():
        return share
    if not classifier.has_stroke_prior:
        # A section's plain colours hide the edge between scar and shadow, at which a correction must stop.
        lab = view.photo.lab(view.grid) if view.section else classifier.lab
        share = repainted(share, lab, marked, barred, view.size)
    return np.where(marked | barred, marked, share)
