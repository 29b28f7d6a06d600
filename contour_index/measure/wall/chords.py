"""The midline around one cavity, and the chords that cross the wall at right angles to it."""

from dataclasses import dataclass

import numpy as np
import scipy

from contour_index.core.arrays import Bools, Floats
from contour_index.core.filters import filled, grown, labelled, shrunk
from contour_index.measure.wall.sketch import Sketch, distance_to, sampled

CHORDS = 720
# A chord is healthy up to the first fraction of infarct, and infarcted above the second.
HEALTHY, INFARCTED = 0.05, 0.5
_SAMPLES_PER_SIDE = 64
# The right ventricle's free wall is too thin for a disc of this fraction of the widest that the left holds.
_BODY = 0.6
# The midline is smoothed by a Gaussian whose SD is this fraction of the wall's thickness at each place.
_SMOOTHING = 0.35
# A wall counts as at least this many cells thick in that smoothing.
_THINNEST = 5


@dataclass(frozen=True, eq=False)
class Chords:
    """Chords at equal steps along a closed midline, clockwise in the picture.

    Attributes
    ----------
    middles
        The (row, column) of each chord's middle on the grid of the regions, shape (chords, 2).
    step
        The length of midline that each chord stands for. Lengths are in the unit of the regions' spacing.
    lengths, depths
        Each chord's length, and the fraction of it that is infarct. Both are 0 in a tear.
    on_septum
        Which chords end in another cavity.
    cavity_area
        The area within the wall, with its trabeculae.
    sketch, body, others
        The sketch, its cells that belong to this ventricle with its cavity, and those of other cavities.
    """

    middles: Floats
    step: float
    lengths: Floats
    depths: Floats
    on_septum: Bools
    cavity_area: float
    sketch: Sketch
    body: Bools
    others: Bools

    @property
    def in_wall(self) -> Bools:
        """Which chords cross muscle, and not a tear."""
        return self.lengths > 0

    @property
    def infarcted(self) -> Bools:
        return self.depths > INFARCTED

    @property
    def reached(self) -> Bools:
        return self.depths > HEALTHY

    @property
    def healthy(self) -> Bools:
        return self.in_wall & ~self.reached


def chords_around(
    cavity: Bools, others: Bools, solid: Bools, sketch: Sketch, tissue: Bools, infarct: Bools
) -> Chords:
    """Measure the wall around `cavity`.

    Parameters
    ----------
    cavity, others, solid
        Masks on the sketch: this cavity, all other cavities, and the whole slice with its gaps filled.
    tissue, infarct
        Masks on the grid of the regions. Chords are measured there, so that a thin scar is not rounded.
    """
    inward = distance_to(cavity)
    body = _body(solid & ~others | cavity, cavity, inward)
    outward = distance_to(~body)
    middles = _midline(inward - outward, inward + outward)
    along = np.roll(middles, -1, axis=0) - np.roll(middles, 1, axis=0)
    normals = along[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*along.T), 1e-9)[:, None]
    thickness = sampled(inward + outward, middles)
    # Where the muscle ends, the fine grid places the end. The sketch ends a chord only at muscle that is left
    # out, and well inside an empty space.
    beyond = cavity | ~body
    barrier = (beyond & shrunk(sketch.muscle, 1)) | shrunk(beyond, 1)
    reach = (thickness + 2)[:, None] * (np.arange(_SAMPLES_PER_SIDE) + 0.5) / _SAMPLES_PER_SIDE
    places = middles[:, None] + np.multiply.outer((1, -1), reach[..., None] * normals[:, None])
    barrier |= beyond & grown(barrier & sketch.muscle, 1) & sketch.muscle
    is_open = np.logical_and.accumulate(sampled(barrier, places) < 0.5, axis=2)
    fine, sample = sketch.to_regions(places[is_open]), 2 * reach[:, 0]
    chord_of = np.nonzero(is_open)[1]
    muscle, dead = (
        np.bincount(chord_of, sampled(cells, fine) > 0.5, CHORDS) * sample for cells in (tissue, infarct)
    )
    in_wall = (muscle > 0.1) & (muscle > (thickness - 3) / 2)
    ends = middles + (thickness / 2 + 2)[:, None] * normals
    return Chords(
        middles=sketch.to_regions(middles),
        step=float(np.hypot(*np.diff(middles, axis=0).T).mean()) * sketch.cell,
        lengths=muscle * in_wall * sketch.cell,
        depths=np.minimum(dead / np.maximum(muscle, 1e-9), 1) * in_wall,
        on_septum=sampled(grown(others, 2), ends) > 0.5,
        cavity_area=_area(cavity, sketch, tissue),
        sketch=sketch,
        body=body,
        others=others,
    )


def _body(solid: Bools, cavity: Bools, inward: Floats) -> Bools:
    """Return the ventricle without what hangs on it: the other ventricle's free wall, and tags of tissue."""
    depth = distance_to(~solid)
    radius = _BODY * depth[cavity].max()
    cores, _ = labelled(depth > radius)
    round_part = distance_to(np.isin(cores, np.unique(cores[cavity & (cores > 0)]))) <= radius + 0.5
    usual = np.quantile(inward[round_part & ~shrunk(round_part, 1)], 0.75)
    # A collapsed ring has corners that the disc cannot enter. They are no farther from the cavity than usual.
    return filled((solid & (round_part | (inward <= usual))) | cavity)


def _midline(balance: Floats, thickness: Floats) -> Floats:
    """Return `CHORDS` points at equal steps, clockwise, along the smoothed zero line of `balance`."""
    # Imported here because a mask never needs it.
    from skimage.measure import find_contours

    line = max(find_contours(scipy.ndimage.gaussian_filter(balance, 0.7), 0, "low"), key=len)
    if np.sum(line[:-1, 1] * line[1:, 0] - line[1:, 1] * line[:-1, 0]) < 0:
        line = line[::-1]
    # In steps of the wall's own thickness, one Gaussian smooths a thick wall much and a thin one little.
    steps = np.hypot(*np.diff(line, axis=0).T) / np.maximum(sampled(thickness, line[1:]), _THINNEST)
    line, sd = _resampled(line, steps), _SMOOTHING * CHORDS / steps.sum()
    smooth = scipy.ndimage.gaussian_filter1d(line, sd, axis=0, mode="wrap")
    # Smoothing shrinks a ring, so the smoothed residual is added back.
    smooth += scipy.ndimage.gaussian_filter1d(line - smooth, sd, axis=0, mode="wrap")
    closed = np.vstack([smooth, smooth[:1]])
    return _resampled(closed, np.hypot(*np.diff(closed, axis=0).T))


def _resampled(closed: Floats, steps: Floats) -> Floats:
    at = np.concatenate([[0], np.cumsum(steps)])
    wanted = np.linspace(0, at[-1], CHORDS, endpoint=False)
    return np.column_stack([np.interp(wanted, at, axis) for axis in closed.T])


def _area(cavity: Bools, sketch: Sketch, tissue: Bools) -> float:
    """Return the cavity's area. Along its edge, the fine grid says how much of each cell is empty."""
    edge = np.argwhere(grown(cavity, 1) & ~(cavity & sketch.muscle) & ~shrunk(cavity, 1))
    empty = 1 - sampled(tissue, sketch.to_regions(edge.astype(float)))
    return (
        float(np.count_nonzero(shrunk(cavity, 1) | (cavity & sketch.muscle)) + empty.sum()) * sketch.cell**2
    )
