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
from contour_index.segment.photo.lab import GAMMA, lab_to_linear
from contour_index.segment.photo.pyramid import Photo

# Living and dead muscle in CIELAB, as the project Prince-Kunal/cardia measured them.
_DULL_RED, _CREAM = np.array([[50, 32, 20], [84, 7, 17]], np.float32)
# A lamp's colour adds up to this much stain to everything, or takes it away.
_WIDEST_CAST = 0.15
# With this much more stain than dead muscle, green is nearly gone, and further stain says nothing.
_SATURATED = 0.7
# Seeds lie within this share of the way from dead muscle's stain to living muscle's, or back.
_PLAIN = 0.3
# Less than this share of the wall is only flecks.
NEGLIGIBLE = 0.005
# Evans blue is below this b*, which no grey is.
_BLUE = -2
# With no red or blue in view, a wall is unstained below the first L*, and plainly dead above the second.
_BROWN, _PALE = 60, 72


@dataclass(frozen=True)
class Staining:
    """What all the slices of a photograph show of the stain.

    Attributes
    ----------
    dead, living
        The stain of each. A lamp's colour moves both alike, and so moves no seed.
    living_colour
        In CIELAB.
    lightness
        L* of the wall if none of it is red or blue, and otherwise None.
    """

    dead: float
    living: float
    living_colour: Floats
    lightness: float | None

    @classmethod
    def of(cls, photo: Photo, anatomy: Anatomy) -> "Staining":
        predicted = anatomy.overview
        wall = (predicted.wall > 0.5) & anatomy.roi
        lab = photo.evenly_lit_overview[wall]
        stain, blue = stain_of(lab), is_blue(lab) & (predicted.remote[wall] > 0.5)
        dead, contrast = float(stain_of(_CREAM)), float(stain_of(_DULL_RED) - stain_of(_CREAM))
        red = (stain > dead + (1 - _PLAIN) * contrast) & ~blue
        if (pale := (predicted.infarct[wall] > 0.5) & ~red).mean() > NEGLIGIBLE:
            dead += float(np.clip(np.median(stain[pale]) - dead, -_WIDEST_CAST, _WIDEST_CAST))
        if red.mean() > NEGLIGIBLE:
            contrast = float(np.clip(np.quantile(stain[red], 0.75) - dead, contrast, _SATURATED))
            return cls(dead, dead + contrast, np.median(lab[red], axis=0), None)
        # A dead slice is no standard for itself, so the dull red stands in.
        lightness = None if blue.mean() > NEGLIGIBLE else float(np.median(lab[:, 0]))
        return cls(dead, dead + contrast, _DULL_RED, lightness)

    def uptake(self, view: CloseUp) -> Floats:
        """Each cell's stain, from 0 for dead muscle to 1 for living."""
        red, green, _ = view.white_gains
        stain = stain_of(view.balanced[0]) - GAMMA * np.log10(red / green)
        return (stain - self.dead) / (self.living - self.dead)

    @property
    def is_unstained(self) -> bool:
        return self.lightness is not None and self.lightness < _BROWN

    @property
    def may_be_unstained(self) -> bool:
        return self.lightness is not None and self.lightness < _PALE


def stain_of(lab: Floats) -> Floats:
    """The stain of CIELAB colours."""
    light = np.maximum(lab_to_linear(lab), 0.002)
    return np.log10(light[..., 0] / light[..., 1])


def stain_seeds(view: CloseUp, wall: Bools, staining: Staining) -> Bytes:
    """Labels for the cells of the wall that are plainly infarct, viable or Evans blue."""
    predicted, (lab, glare) = view.predicted, view.balanced
    interior = shrunk(wall, EDGE * view.size) & ~glare
    stain, blue = staining.uptake(view), is_blue(lab) & (predicted.remote > 0.5)
    pale = (stain < _PLAIN) & (predicted.remote < 0.5) & wall
    red = (stain > 1 - _PLAIN) & ~blue & interior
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
    if (seeds == REMOTE).sum() < NEGLIGIBLE * interior.sum():
        seeds[seeds == REMOTE] = 0
    if not seeds.any():
        seeds[wall] = VIABLE
    return seeds


def is_faint(view: CloseUp, staining: Staining) -> Bools:
    """Where the stain is too strong for a seed of infarct, and too weak for a viable one."""
    stain = staining.uptake(view)
    return (stain > _PLAIN) & (stain < 1 - _PLAIN) & (view.predicted.remote < 0.5)


def is_blue(lab: Floats) -> Bools:
    return lab[..., 2] < _BLUE
