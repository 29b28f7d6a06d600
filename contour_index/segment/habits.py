"""A lab's habits: where it puts the infarct's edge, which patches it counts, and where its dye ends.

Each is a Fisher discriminant over features of a cell or a patch. In a known stain, the features start from
the automatic outline and are relative to the slice's own colours, so the light hardly changes them.
`learning.py` fits the discriminants. Models store their weights, so a list of features must never change.
"""

from dataclasses import dataclass

import numpy as np

from contour_index.core.arrays import Bools, Floats, Ints
from contour_index.core.filters import (
    blurred,
    filled,
    highest_by_piece,
    highest_near,
    labelled,
    nearest_value,
    shrunk,
)
from contour_index.segment.close_up import CloseUp
from contour_index.segment.patches import EDGE, PRESENT
from contour_index.segment.photo import GAMMA
from contour_index.segment.seeds import Staining

# The lengths of the lists of features.
CELL_FEATURES, PATCH_FEATURES, DYE_FEATURES = 15, 4, 8
# The SDs of the two blurs, as fractions of the slice's size.
_NEAR, _FAR = 0.015, 0.05


@dataclass(frozen=True)
class Rule:
    """A linear discriminant. It is scaled so that it decides at one half, and is sure at 0 and at 1."""

    weights: tuple[float, ...]
    offset: float

    def score(self, features: Floats) -> Floats:
        """Return the score of `features`, whose first axis runs over the list of features."""
        return np.tensordot(np.array(self.weights, np.float32), features, 1) + np.float32(self.offset)


@dataclass(frozen=True)
class Habits:
    """The rules for cells, for patches and for dye. Where one is None, the tool's own judgement stands."""

    edge: Rule
    patches: Rule | None = None
    dye: Rule | None = None

    def infarct(self, cells: "Cells") -> tuple[Floats, Floats]:
        """Return each cell's infarct score from 0 to 1, and the evidence for its patch. 1 counts."""
        share = cells.share(self.edge)
        patches, features = cells.patches(share)
        evidence = (
            cells.usual_evidence(features) if self.patches is None else 2 * self.patches.score(features)
        )
        evidence[0] = 0
        own = evidence.take(patches)
        return share, np.where(patches > 0, own, highest_near(own, EDGE * cells.size))


@dataclass(frozen=True, eq=False)
class Cells:
    """One slice as the habits see it.

    Attributes
    ----------
    features
        Shape (`CELL_FEATURES`, rows, columns).
    room
        How much of each cell may be infarct.
    automatic
        The automatic infarct map. A picture in another stain has none.
    size
        The slice's size, in cells.
    """

    features: Floats
    room: Floats
    automatic: Floats | None
    size: float

    def share(self, edge: Rule) -> Floats:
        return np.clip(edge.score(self.features), 0, self.room)

    def patches(self, share: Floats) -> tuple[Ints, Floats]:
        """Number the patches of `share`. Their features have the shape (`PATCH_FEATURES`, patches + 1)."""
        patches, count = labelled(blurred(share, EDGE * self.size / 2) > 0.5)
        inside = patches > 0
        numbers = patches[inside]
        areas = np.maximum(np.bincount(numbers, minlength=count + 1), 1)
        at_the_rim = ~shrunk(np.pad(self.room > 0.5, 1), 2 * EDGE * self.size)[1:-1, 1:-1]
        strength, rim = (
            np.bincount(numbers, each[inside], count + 1) / areas for each in (share, at_the_rim)
        )
        if self.automatic is None:
            support = np.sqrt(areas / areas.max())
        else:
            support = highest_by_piece(self.automatic, patches)
        return patches, np.array([np.log(areas / self.size**2) / 4, strength, rim, support], np.float32)

    def usual_evidence(self, features: Floats) -> Floats:
        """Return the evidence for patches with these `features`. Those in the automatic outline count."""
        return 2 * features[-1] if self.automatic is not None else np.full_like(features[-1], 2)


def patch_areas(features: Floats) -> Floats:
    """Return the patches' areas as fractions of the slice's, from features of shape (patches, features)."""
    return np.exp(4 * features[:, 0])


def stained_cells(
    view: CloseUp, staining: Staining | None, score: Floats, automatic: Floats, room: Floats
) -> Cells:
    """Describe a slice in a known stain, given the automatic classifier's `score` and infarct map."""
    wall, size = room > 0.5, view.size
    if view.section:
        pallor, density = view.section.collagen_and_amount(view.grid)
    else:
        assert staining
        pallor, density = _pallor_and_darkness(view, staining, wall & (automatic < 0.5))
    # Beyond the wall and on its blurred edge, a cell takes the values of the nearest cell farther in.
    inner = shrunk(wall, 1 if view.section else EDGE * size / 2)
    nearest = nearest_value(np.arange(wall.size).reshape(wall.shape), inner)
    score, pallor, density, within = (
        np.clip(each, -0.3, 1.5).take(nearest) for each in (score, pallor, density, automatic)
    )
    rim = 1 - np.clip(2 * blurred(filled(wall), _FAR * size) - 1, 0, 1)
    edge = 1 - np.clip(2 * blurred(wall, _NEAR * size) - 1, 0, 1)
    blurs = (blurred(each, sd * size) for each in (pallor, within) for sd in (_NEAR, _FAR))
    planes = score, pallor, density, automatic, *blurs, *_extremes(pallor, size), room
    return Cells(
        np.array([*planes, rim, edge, rim * pallor, edge * pallor], np.float32), room, automatic, size
    )


def _pallor_and_darkness(view: CloseUp, staining: Staining, living: Bools) -> tuple[Floats, Floats]:
    """Return each cell's place from the slice's own red (0) to dead muscle (1), and how much darker it is."""
    stain, is_undyed = staining.stain(view), view.predicted.remote < 0.5
    living, lightness = living & is_undyed, view.balanced[0][..., 0]
    if np.count_nonzero(living) < PRESENT * view.size**2:
        red, darkness = staining.living, np.zeros_like(stain)
    else:
        red = max(float(np.quantile(stain[living], 0.6)), (staining.dead + staining.living) / 2)
        darkness = np.maximum(1 - lightness / np.median(lightness[living]), 0)
    # Green over red is nearly linear in a blend of the two, as the optical density is not.
    own, low, high = (np.exp(-np.log(10) / GAMMA * each) for each in (stain, red, staining.dead))
    return (own - low) / (high - low) * is_undyed, darkness


def plain_cells(view: CloseUp, room: Floats) -> Cells:
    """Describe a picture in another stain by its colours, and by those around each cell."""
    planes = [
        feature
        for each in np.moveaxis(plain_colours(view) / 50, -1, 0)
        for feature in (
            each,
            *(blurred(each, sd * view.size) for sd in (_NEAR, _FAR)),
            *_extremes(each, view.size),
        )
    ]
    return Cells(np.array(planes, np.float32), room, None, view.size)


def plain_colours(view: CloseUp) -> Floats:
    """Return the close-up in CIELAB under its own white balance, whatever the infarct's colour."""
    return view.colours(view.white_gains, 100)[0]


def dye_features(view: CloseUp, lab: Floats, living: Bools, automatic: Floats) -> Floats:
    """Describe the dye by the colours of the `living` muscle around each cell, and by the `automatic` dye."""
    planes = [automatic, blurred(view.predicted.remote * living, _FAR * view.size)]
    for sd in (_NEAR * view.size, _FAR * view.size):
        around = np.maximum(blurred(living, sd), 1e-3)
        planes += [blurred(each * living, sd) / around / 50 for each in np.moveaxis(lab, -1, 0)]
    return np.array(planes, np.float32)


def _extremes(values: Floats, size: float) -> tuple[Floats, Floats]:
    """Return the highest and the lowest of `values` near each cell. They tell sharp edges from soft."""
    smooth = blurred(values, EDGE * size / 3)
    return highest_near(smooth, _NEAR * size), -highest_near(-smooth, _NEAR * size)
