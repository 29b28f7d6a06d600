"""The tissue around the infarct: viable muscle, the slices that it makes up, and the area at risk.

Dye reaches muscle through arteries, so the dyed muscle is one or two territories. A red fleck in the blue is
not at risk, and a blue fleck in the red is not remote.
"""

from dataclasses import dataclass

import numpy as np

from contour_index.core.arrays import Bools, Bytes, Floats, Ints
from contour_index.core.classes import BACKGROUND, INFARCT, REMOTE, UNMARKED, VIABLE
from contour_index.core.filters import blurred, grown, shrunk
from contour_index.segment.close_up import CloseUp
from contour_index.segment.habits import Rule, dye_features
from contour_index.segment.lda import Scores, best_class
from contour_index.segment.network import MUSCLE
from contour_index.segment.patches import EDGE, PRESENT
from contour_index.segment.seeds import DULL_RED
from contour_index.segment.slices import number_slices

# The SD of the blur that makes territories, as a fraction of the slice's size.
_TERRITORY = 0.04
# Dye lowers b* by at least this much below that of red muscle.
_LEAST_DYE = 12
# A cell is on the territory's edge if its dye is within this of one half.
_EDGE_OF_DYE = 0.15


@dataclass(frozen=True)
class Tissue:
    """Each cell's class and slice number. Cells on no slice have the number 0."""

    classes: Bytes
    slices: Ints

    @property
    def stray(self) -> Bools:
        """Cells that have a tissue's colour but lie on no slice."""
        return (self.classes != BACKGROUND) & (self.slices == 0)


def map_tissue(scores: Scores, wall: Floats | None, labels: Bytes, infarct: Bools, depth: float) -> Tissue:
    """Classify every cell, given the infarct and the marked `labels`.

    Edges are blurred over about `depth` cells, and a blurred edge often has the colour of a third class. So a
    cell can take only a class that has a solid area nearby.
    """
    misfit = {c: values for c, values in scores.misfit.items() if wall is None or c in MUSCLE}
    likeliest = best_class(misfit) if wall is None else best_class(misfit) * (wall > 0.5)
    classes = best_class(
        {
            c: v + np.float32(1e4) * ~grown(shrunk(likeliest == c, depth), 2.5 * depth)
            for c, v in misfit.items()
        }
    )
    classes[classes == UNMARKED if wall is None else wall <= 0.5] = BACKGROUND
    classes[infarct] = INFARCT
    np.copyto(classes, labels, where=labels > 0)
    return Tissue(classes, number_slices(classes != BACKGROUND, (classes == VIABLE) | (classes == REMOTE)))


@dataclass(frozen=True)
class Dye:
    """The cells that Evans blue reached, and the fraction of the area at risk that lies on a vague edge."""

    cells: Bools
    vague: float


def find_dye(
    view: CloseUp, lab: Floats, tissue: Bools, infarct: Bools, labels: Bytes, rule: Rule | None = None
) -> Dye | None:
    """Find the dyed territories, by a lab's `rule` if there is one. Return None if the slice has no dye.

    The arrays are on the close-up's grid. `lab` has the colours in CIELAB, and `labels` the user's marks.
    """
    interior = shrunk(tissue, EDGE * view.size)
    living, dye = interior & ~infarct, dye_share(view, lab, interior, infarct, labels)
    if rule:
        dye = rule.score(dye_features(view, lab, living, dye))
        dye *= np.count_nonzero(living & (dye > 0.5)) > PRESENT * np.count_nonzero(interior)
    if not (dye.any() or REMOTE in labels):
        return None
    cells = tissue & ~infarct & np.where(np.isin(labels, (VIABLE, REMOTE)), labels == REMOTE, dye > 0.5)
    vague = np.count_nonzero(living & (np.abs(dye - 0.5) < _EDGE_OF_DYE) & (labels == 0))
    return Dye(cells, int(vague) / max(int(np.count_nonzero(tissue & ~cells)), 1)) if cells.any() else None


def dye_share(view: CloseUp, lab: Floats, interior: Bools, infarct: Bools, labels: Bytes) -> Floats:
    """Return the dye around each cell, from the slice's own red (0) to its own blue (1). It may be all 0."""
    living, yellowness = interior & ~infarct, lab[..., 2]
    is_marked = bool((labels == REMOTE).any())
    blue = living & ((view.predicted.remote > 0.5) | (labels == REMOTE)) & (labels != VIABLE)
    if not (blue.any() and (is_marked or blue.sum() > PRESENT * interior.sum())):
        return np.zeros_like(yellowness)
    red = shrunk(living & ~blue, EDGE * view.size)
    red_level = np.median(yellowness[red]) if red.sum() > PRESENT * interior.sum() else DULL_RED[2]
    blue_level = yellowness[blue].mean()
    if not is_marked and blue_level > red_level - _LEAST_DYE:
        return np.zeros_like(yellowness)
    # The infarct is at risk, so it counts as undyed. That keeps a thin red band beside it.
    dye = (red_level - yellowness) / max(red_level - blue_level, 1) * living
    sd = _TERRITORY * view.size
    return blurred(dye, sd) / np.maximum(blurred(interior, sd), 1e-3)
