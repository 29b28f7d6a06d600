"""Seeds (automatic training cells) for the classifier, from how much TTC each part of the wall has taken up.

The stain is the optical density of green minus that of red. A shadow does not change it, but a camera's tone
curve stretches it. So its levels only say whether a slice has dead and living muscle. The two are then parted
where the slice's own edges are steepest.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from contour_index.core.arrays import Bools, Bytes, Floats
from contour_index.core.classes import INFARCT, REMOTE, VIABLE
from contour_index.core.filters import at, blurred, grown, joined, shrunk
from contour_index.segment.anatomy import Anatomy
from contour_index.segment.close_up import CloseUp
from contour_index.segment.patches import EDGE, patch_evidence
from contour_index.segment.photo import GAMMA, Photo, lab_to_linear

# Living and dead muscle in CIELAB, as the project Prince-Kunal/cardia measured them.
DULL_RED, _CREAM = np.array([[50, 32, 20], [84, 7, 17]], np.float32)
# A lamp's colour cast can raise or lower the stain of every cell by up to this much.
_WIDEST_CAST = 0.15
# At this much more stain than dead muscle, almost no green is left, so higher values carry no information.
_SATURATED = 0.7
# Living muscle has at least this much more stain than dead muscle, even when dull and in a flat picture.
# A warm lamp gives dead muscle as much, but makes it orange: its a* stays below this fraction of its b*.
_LEAST_STAIN, _ORANGE = 0.22, 2 / 3
# Muscle is surely dead or living if its stain is within this fraction of the gap from that level.
_PLAIN = 0.3
# An edge between dead and living muscle has both within this fraction of the slice's size.
_EDGE_REACH, _ROUNDS = 0.06, 3
# Only this fraction of the pale side, the palest, teaches the infarct's colour. The rest is blended.
_PUREST = 0.7
# An area below this fraction of the wall is only flecks, and is ignored.
NEGLIGIBLE = 0.005
# Evans blue has a b* below this, and no grey does.
_BLUE = -2
# With no red or blue in view, a wall is unstained if its L* is below the first value, and clearly dead if it
# is above the second.
_BROWN, _PALE = 60, 72


@dataclass(frozen=True)
class Staining:
    """The levels of stain in a photograph, estimated from all its slices together.

    Attributes
    ----------
    dead, living
        The stain of dead and of living muscle. A colour cast shifts both equally, so it changes no seed.
    living_colour
        The colour of living muscle, in CIELAB.
    lightness
        The wall's median L* if none of it is red or blue, and otherwise None.
    """

    dead: float
    living: float
    living_colour: Floats
    lightness: float | None

    @classmethod
    def of(cls, photo: Photo, anatomy: Anatomy) -> "Staining":
        predicted = anatomy.overview
        wall = (predicted.wall > 0.5) & anatomy.roi
        lab = at(photo.evenly_lit_overview, wall)
        stain, blue = stain_of(lab), is_blue(lab) & (predicted.remote[wall] > 0.5)
        dead = _dead_level(stain, predicted.infarct[wall] > 0.5)
        red = (stain > dead + _LEAST_STAIN) & (lab[:, 1] > _ORANGE * lab[:, 2]) & ~blue
        if red.mean() > NEGLIGIBLE:
            living = min(float(np.quantile(stain[red], 0.75)), dead + _SATURATED)
            return cls(dead, living, np.median(lab[red], axis=0), None)
        # With no viable tissue, use the reference red.
        lightness = None if blue.mean() > NEGLIGIBLE else float(np.median(lab[:, 0]))
        return cls(_dead_level(stain, ~blue), float(stain_of(DULL_RED)), DULL_RED, lightness)

    def stain(self, view: CloseUp) -> Floats:
        """Return each cell's stain as it was photographed, without the close-up's white balance."""
        red, green, _ = view.white_gains
        return _stain_in(view.light) - GAMMA * math.log10(red / green)

    def uptake(self, view: CloseUp) -> Floats:
        """Return each cell's stain, on a scale from 0 for dead muscle to 1 for living muscle."""
        return (self.stain(view) - self.dead) / (self.living - self.dead)

    @property
    def is_unstained(self) -> bool:
        return self.lightness is not None and self.lightness < _BROWN

    @property
    def may_be_unstained(self) -> bool:
        return self.lightness is not None and self.lightness < _PALE


def _dead_level(stain: Floats, pale: Bools) -> float:
    """Return the stain of dead muscle: that of the `pale` cells, as far as a lamp's cast can explain it."""
    cream = float(stain_of(_CREAM))
    pale = pale & (stain < cream + 2 * _WIDEST_CAST)
    own = np.median(stain[pale]) if pale.mean() > NEGLIGIBLE else cream
    return float(np.clip(own, cream - _WIDEST_CAST, cream + _WIDEST_CAST))


def stain_of(lab: Floats) -> Floats:
    """Return the stain of CIELAB colours of shape (..., 3)."""
    return _stain_in(lab_to_linear(lab))


def _stain_in(light: Floats) -> Floats:
    return np.log(np.maximum(light[..., 0], 0.002) / np.maximum(light[..., 1], 0.002)) / math.log(10)


def stain_seeds(view: CloseUp, wall: Bools, staining: Staining) -> Bytes:
    """Label the cells of the wall that are clearly infarct, viable or Evans blue. Other cells get 0."""
    predicted, (lab, glare) = view.predicted, view.balanced
    interior = shrunk(wall, EDGE * view.size) & ~glare
    stain, blue = staining.uptake(view), is_blue(lab) & (predicted.remote > 0.5)
    red = (stain > 1 - _PLAIN) & ~blue & interior
    lighter = lab[..., 0] - (np.median(lab[..., 0][red][::5]) if red.any() else 0)
    if red.any():
        # A cool lamp makes grey flesh bluish. Dye darkens muscle, so lighter cells must be bluer to be dyed.
        blue &= lab[..., 2] < _BLUE - lighter
    # Blood has little stain too, but dead muscle is lighter than living muscle.
    light = wall & ~blue & (lighter > 0)
    pale = (stain < _PLAIN) & light & (not staining.is_unstained)
    pale &= patch_evidence(np.float32(1) * pale, wall, predicted.dead, np.zeros_like(pale), view.size) > 1
    # Every slice has a steepest edge, so a few pale flecks would grow into an infarct in a healthy one.
    if pale.sum() > NEGLIGIBLE * wall.sum():
        pale, red = _parted_at_edges(view, stain, pale, red, light, wall & ~blue)
    seeds = np.zeros(wall.shape, np.uint8)
    for label, cells in ((VIABLE, red), (REMOTE, blue), (INFARCT, pale)):
        seeds[shrunk(cells, EDGE * view.size / 2) & interior] = label
    if (seeds == REMOTE).sum() < NEGLIGIBLE * interior.sum():
        seeds[seeds == REMOTE] = 0
    return seeds


def _parted_at_edges(
    view: CloseUp, stain: Floats, pale: Bools, red: Bools, light: Bools, muscle: Bools
) -> tuple[Bools, Bools]:
    """Grow the surely `pale` and surely `red` cells until they meet, at the stain of the steepest edges.

    An edge counts as far as the `muscle` both loses stain and reflects more green there, which a shadow's
    edge does not. A camera changes the stain at such an edge, but hardly its place.
    """
    glare, edge, reach = view.balanced[1], EDGE * view.size, _EDGE_REACH * view.size
    green = blurred(cv2.pow(np.maximum(view.light[..., 1], 0), 1 / GAMMA), edge / 2)
    stain = blurred(stain, edge / 2)
    down, across = (
        cv2.Sobel(stain, -1, x, 1 - x, ksize=1) * cv2.Sobel(green, -1, x, 1 - x, ksize=1) for x in (0, 1)
    )
    steepness = -down - across
    on_edges = (steepness > 0) & shrunk(muscle, 2 * edge) & ~glare
    dead, living = pale, red
    for _ in range(_ROUNDS):
        if not (between := on_edges & grown(dead, reach) & grown(living, reach)).any():
            return dead, living
        cut = np.quantile(stain[between][::3], 0.5, weights=steepness[between][::3], method="inverted_cdf")
        dead, living = joined(pale, light & (stain < cut)), joined(red, muscle & (stain > cut))
    return dead & (stain <= np.quantile(stain[dead][::3], _PUREST)) if dead.any() else pale, shrunk(
        living, edge
    )


def is_faint(view: CloseUp, staining: Staining) -> Bools:
    """Return the undyed cells whose stain is neither surely that of dead nor of living muscle."""
    return (np.abs(staining.uptake(view) - 0.5) < 0.5 - _PLAIN) & (view.predicted.remote < 0.5)


def is_blue(lab: Floats) -> Bools:
    """Return which CIELAB colours, of shape (..., 3), are blue enough to be Evans blue."""
    return lab[..., 2] < _BLUE
