"""Seeds for the classifier, from how much TTC each part of the wall has taken up.

The stain is the optical density of green less that of red, which a shadow does not move.
"""

from dataclasses import dataclass

import numpy as np

from contour_index.core.arrays import Bools, Bytes, Floats
from contour_index.core.classes import INFARCT, REMOTE, VIABLE
from contour_index.region.grid import shrunk
from contour_index.segment.anatomy.prediction import Anatomy
from contour_index.segment.close_up import CloseUp
from contour_index.segment.patches import EDGE, EVEN_GRAIN, grain_of, patch_evidence
from contour_index.segment.photo.lab import lab_to_linear
from contour_index.segment.photo.pyramid import Photo

# Dull red muscle in CIELAB, as the project Prince-Kunal/cardia measured it. It stands in where none is seen.
DULL_RED = np.array([49.8, 32.2, 19.9], np.float32)
# Living muscle has at least this much stain, so that a dead slice is no standard for itself. More than the
# second value says nothing more, since green is then nearly gone.
_LEAST_LIVING, _MOST_LIVING = 0.55, 0.85
# Seeds of infarct have less than the first share of living muscle's stain, and viable ones over the second.
_DEAD, _ALIVE = 0.45, 0.75
# A class that covers less than this share of the wall is only flecks.
_LEAST_SHARE = 0.005
# Evans blue is below this b*, which no grey is.
_BLUE = -2
# With no red or blue in view, a wall is unstained below the first L*, and plainly dead above the second.
_BROWN, _PALE = 60, 72


@dataclass(frozen=True)
class Staining:
    """What all the slices of a photograph show of the stain.

    Attributes
    ----------
    living, living_colour
        The stain of living muscle, and its colour in CIELAB.
    lightness
        L* of the wall if none of it is red or blue, and otherwise None.
    """

    living: float
    living_colour: Floats
    lightness: float | None

    @classmethod
    def of(cls, photo: Photo, anatomy: Anatomy) -> "Staining":
        predicted = anatomy.overview
        wall = (predicted.wall > 0.5) & anatomy.roi
        lab = photo.evenly_lit_overview[wall]
        stain, blue = stain_of(lab), is_blue(lab) & (predicted.remote[wall] > 0.5)
        red = (stain > _ALIVE * _LEAST_LIVING) & ~blue
        if red.sum() > _LEAST_SHARE * len(red):
            return cls(
                float(np.clip(np.quantile(stain[red], 0.75), _LEAST_LIVING, _MOST_LIVING)),
                np.median(lab[red], axis=0),
                None,
            )
        is_dyed = blue.sum() >= _LEAST_SHARE * len(blue)
        return cls(_LEAST_LIVING, DULL_RED, None if is_dyed else float(np.median(lab[:, 0])))

    @property
    def is_unstained(self) -> bool:
        return self.lightness is not None and self.lightness < _BROWN

    @property
    def may_be_unstained(self) -> bool:
        return self.lightness is not None and self.lightness < _PALE


def stain_of(lab: Floats, gains: Floats | None = None) -> Floats:
    """The stain of CIELAB colours, as it was before any `gains` were applied to them."""
    light = np.maximum(lab_to_linear(lab), 0.002)
    stain = np.log10(light[..., 0] / light[..., 1])
    return stain if gains is None else stain - 2.2 * np.log10(gains[0] / gains[1])


def stain_seeds(view: CloseUp, wall: Bools, staining: Staining) -> Bytes:
    """Labels for the cells of the wall that are plainly infarct, viable or Evans blue."""
    predicted, (lab, glare) = view.predicted, view.balanced
    interior = shrunk(wall, EDGE * view.size) & ~glare
    stain, blue = stain_of(lab, view.white_gains) / staining.living, is_blue(lab) & (predicted.remote > 0.5)
    pale = (stain < _DEAD) & (predicted.remote < 0.5) & wall
    red = (stain > _ALIVE) & ~blue & interior
    if red.any():
        pale &= lab[..., 0] > np.median(lab[red, 0])
    is_plain = pale & (grain_of(stain, wall, view.size) < EVEN_GRAIN)
    pale &= (
        patch_evidence(np.float32(1) * pale, wall, predicted.infarct * predicted.wall, is_plain, view.size)
        > 1
    )
    seeds = np.zeros(wall.shape, np.uint8)
    for label, cells in ((VIABLE, red), (REMOTE, blue), (INFARCT, pale & (not staining.is_unstained))):
        seeds[shrunk(cells, EDGE * view.size / 2) & interior] = label
    if (seeds == REMOTE).sum() < _LEAST_SHARE * interior.sum():
        seeds[seeds == REMOTE] = 0
    if not seeds.any():
        seeds[wall] = VIABLE
    return seeds


def is_faint(view: CloseUp, staining: Staining) -> Bools:
    """Where the stain is too strong for a seed of infarct, and too weak for a viable one."""
    stain = stain_of(view.balanced[0], view.white_gains) / staining.living
    return (stain > _DEAD) & (stain < _ALIVE) & (view.predicted.remote < 0.5)


def is_blue(lab: Floats) -> Bools:
    return lab[..., 2] < _BLUE
