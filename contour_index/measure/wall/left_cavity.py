"""Tells the left ventricle's cavity from the right's."""

from collections.abc import Callable

import numpy as np

from contour_index.core.arrays import Bools
from contour_index.measure.wall.cavities import Gaps
from contour_index.measure.wall.chords import CHORDS, Chords
from contour_index.measure.wall.profile import NoWall
from contour_index.measure.wall.sketch import Sketch, distance_to

# A cavity this many times smaller than the largest is no rival to it.
_NO_RIVAL = 5
# The left cavity's score (see `_leftness`) is at least this many times the right's.
_CLEARLY = 1.25
# The weight of the septum's bend in that score. A usual septum raises the left's by a third over the right's.
_BULGE = 1.5
# The left ventricle holds at least this fraction of the muscle, and of an infarct that is this large.
_LEAST_HELD, _SIZEABLE = 0.5, 0.05
# If more than this fraction of the muscle juts into the cavity, it is a torn septum between two cavities.
_MOST_JUTTING = 0.06
# A septum is at least this fraction of the midline.
_LEAST_SEPTUM = 0.08
# A right ventricle is a crescent. Its septum is this many times as thick as its free wall, and bends into it
# by this fraction of its length.
_THICKER, _CRESCENT = 1.5, 0.03
# A piece of muscle is a strip or a bow if the widest disc in it covers under this fraction of it.
_SLENDER = 0.3


def left_wall(gaps: Gaps, sketch: Sketch, around: Callable[[Bools], Chords]) -> Chords | NoWall:
    """Return the wall around the left cavity, given the function that measures the wall `around` a cavity."""
    rivals = [cavity for cavity in gaps.cavities[:3] if _NO_RIVAL * cavity.sum() > gaps.cavities[0].sum()]
    walls = list(map(around, rivals))
    scores = [_leftness(*pair, gaps.thickness * sketch.cell) for pair in zip(rivals, walls, strict=True)]
    if sum(_CLEARLY * score > max(scores) for score in scores) > 1:
        return NoWall.TWO_CAVITIES
    best = int(np.argmax(scores))
    return _doubt(rivals[best], walls[best], gaps, sketch) or walls[best]


def is_hollow(solid: Bools) -> bool:
    """Return whether muscle with no cavity is a strip or a bow, and not solid as the apex is."""
    return bool(np.pi * distance_to(~solid).max() ** 2 < _SLENDER * solid.sum())


def middle_of(stretch: Bools) -> int | None:
    """Return the number of the middle chord of a `stretch`, or None if it is too short for a septum."""
    if stretch.mean() < _LEAST_SEPTUM:
        return None
    turn = np.angle(np.exp(2j * np.pi * np.flatnonzero(stretch) / CHORDS).sum())
    return round(turn / (2 * np.pi) * CHORDS)


def _leftness(cavity: Bools, chords: Chords, thick: float) -> float:
    """Score a cavity by what marks the left one.

    Its free wall is thick, or was `thick` before it scarred. It is wide, and the septum bends around it.
    """
    free = ~chords.on_septum
    if not free.any():
        return 0.0
    former = np.where(chords.infarcted, thick, np.minimum(chords.lengths, thick))[free].mean()
    widest = distance_to(~cavity).max()
    return float(former * widest**0.4 * np.exp(_BULGE * _bulge(chords, chords.on_septum)))


def _bulge(chords: Chords, stretch: Bools) -> float:
    """Return how far a stretch of the midline bends away from the cavity, as a fraction of its length."""
    if (middle := middle_of(stretch)) is None:
        return 0.0
    half = round(0.3 * stretch.sum())
    before, at, after = chords.middles[(middle + np.array([-half, 0, half])) % CHORDS] @ (1j, 1)
    return float(-((at - before) / (after - before)).imag)


def _doubt(cavity: Bools, chords: Chords, gaps: Gaps, sketch: Sketch) -> NoWall | None:
    """Return why the best ring may still not be the left ventricle."""
    muscle, infarct = sketch.muscle & gaps.solid, sketch.infarct & gaps.solid
    held = [
        chords.body[cells].mean() for cells in (muscle, infarct) if cells.sum() > _SIZEABLE * muscle.sum()
    ]
    if min(held) < _LEAST_HELD:
        # The cavity is the right one beside a left that lies open, or is a hole in a solid slice.
        return NoWall.OPEN if is_hollow(gaps.solid & ~chords.body) else NoWall.TWO_CAVITIES
    if chords.healthy.any() and middle_of(chords.on_septum) is None:
        thick = chords.lengths > _THICKER * np.quantile(chords.lengths[chords.healthy], 0.3)
        if thick.mean() > 3 * _LEAST_SEPTUM and _bulge(chords, thick) < -_CRESCENT:
            return NoWall.OPEN
    jutting = muscle & ~cavity & (distance_to(~chords.body) - distance_to(cavity) > gaps.thickness)
    return NoWall.TWO_CAVITIES if jutting.sum() > _MOST_JUTTING * muscle.sum() else None
