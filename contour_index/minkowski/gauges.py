"""Two ways to measure μ(T_n), the area or volume in eq. 4: by Monte Carlo, and along parallel lines.

A gauge is a function that makes this measurement. The frame runs from 0 to `extent` on each axis. `needed`
holds the thresholds g1 and r1. `sure` holds fixed green and red points, each of which is enough by itself to
meet its colour's threshold everywhere within ε.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from contour_index.core.arrays import Floats, Ints
from contour_index.minkowski.balls import ball_volume
from contour_index.minkowski.equations import distance_to_kth, in_tube

Colours = tuple[Floats, Floats]
# A gauge takes a sample's green and red points, and returns μ(T_n).
Gauge = Callable[[Floats, Floats], float]
# The starts and the ends of intervals on a line. Sorting the two arrays separately does not change how many
# intervals cover each position.
Stretches = tuple[Ints, Ints]

_CHUNK = 2_000_000
_FALLBACK_B_POINTS = 50_000
# With more posts per chord than this (see `_merged`), scanning the posts is slower than sorting the chords.
_MOST_POSTS_PER_CHORD = 4


def monte_carlo(
    extent: Floats,
    eps: float,
    b: int,
    rng: np.random.Generator,
    needed: tuple[int, int],
    sure: Colours | None,
) -> Gauge:
    """Return the gauge μ_B(T_n) of section 5.1, which counts how many of B uniform points fall in T_n."""
    z, volume = rng.random((b, len(extent))) * extent, float(np.prod(extent))
    return lambda g, r: volume * float(in_tube(z, *with_sure((g, r), sure, needed), eps, *needed).mean())


def with_sure(colours: Colours, sure: Colours | None, needed: tuple[int, int]) -> Colours:
    """Return a sample's points with the `sure` points added, each repeated to meet its colour's threshold."""
    if sure is None:
        return colours
    green, red = (np.vstack([colours[c], sure[c].repeat(needed[c], axis=0)]) for c in (0, 1))
    return green, red


def joining_eps(
    green: Floats, red: Floats, places: Floats, within: float, needed: tuple[int, int] = (1, 1)
) -> Floats:
    """Return the smallest ε at which each position is in T_n, so that one search serves every ε.

    Parameters
    ----------
    green, red
        The sample's points inside and outside the body, each of shape (k, d).
    places
        The positions to test, shape (m, d).
    within
        The largest ε of interest, in the unit of the coordinates.
    needed
        The thresholds g1 and r1.

    Returns
    -------
    ndarray
        The values of ε, shape (m,). Those above `within` are infinite.
    """
    least = distance_to_kth(places, green, needed[0], within)
    near = np.isfinite(least)
    least[near] = np.maximum(least[near], distance_to_kth(places[near], red, needed[1], within))
    return least


class ParallelLines:
    """Measures T_n by Cavalieri's principle, from its exact intersections with parallel lines.

    `per_ball` lines cross the width of each ball, and a ball covers one interval (a chord) of each line that
    it meets. The lines are laid end to end on one integer axis, so unions and intersections need only a sort.
    They run in a random direction, so that they do not align with the pixel rows.
    """

    def __init__(
        self,
        extent: Floats,
        eps: float,
        per_ball: int,
        rng: np.random.Generator,
        needed: tuple[int, int],
        sure: Colours | None,
    ) -> None:
        dimensions = len(extent)
        self._extent, self._per_ball, self._needed = extent, per_ball, needed
        self._step = 2 * eps / per_ball
        self._width = _line_count(extent, eps, per_ball)
        self._turn = np.linalg.qr(rng.normal(size=(dimensions, dimensions)))[0]
        self._origin = self._width / 2 + rng.random(dimensions) - self._turn @ extent / (2 * self._step)
        cells = self._width**dimensions
        # Sorting takes most of the time, and 32-bit keys sort twice as fast.
        self._key: Any = np.int32 if cells < 2**23 else np.int64
        self._ticks = min(np.iinfo(self._key).max // cells, 2**20)
        self._strides = [self._ticks * self._width**axis for axis in range(dimensions)]
        nothing: Any = (np.empty(0, self._key), np.empty(0, self._key))
        covers = [self._cover(places, 1, nothing) for places in sure] if sure else [nothing, nothing]
        self._sure = [(s.repeat(k), e.repeat(k)) for (s, e), k in zip(covers, needed, strict=True)]
        self._is_sure_within = not sure or _lies_within(sure[0], extent, eps)

    def measure(self, green: Floats, red: Floats) -> float:
        """Return μ(T_n)."""
        covered = [
            _at_least(self._cover(points, needed, sure), needed)
            for points, needed, sure in zip((green, red), self._needed, self._sure, strict=True)
        ]
        starts, ends = _at_least(_joined(*covered), 2)
        reach = self._per_ball * self._step / 2
        if self._is_sure_within and _lies_within(green, self._extent, reach):
            return int((ends - starts).sum()) / self._ticks * self._step ** len(self._extent)
        return self._volume_in_frame(starts, ends)

    def _cover(self, points: Floats, most: int, so_far: Stretches) -> Stretches:
        """Add the chords of the points' balls to `so_far`, keeping at most `most` over any position."""
        at_once = max(1, _CHUNK // self._per_ball ** (len(self._extent) - 1))
        for first in range(0, len(points), at_once):
            chords = self._chords(points[first : first + at_once])
            parts = _merged(*chords, self._ticks * self._per_ball // 2) if most == 1 else [chords]
            so_far = _at_most(_joined(so_far, *parts), most)
        return so_far

    def _chords(self, points: Floats) -> Stretches:
        along, *across = (self._turn / self._step) @ points.T + self._origin[:, None]
        radius = self._per_ball / 2
        lines = np.arange(self._per_ball, dtype=self._key)[:, None]
        middle = (along * self._ticks).astype(self._key)
        square: Any = np.float32(radius**2)
        for position, stride in zip(across, self._strides[1:], strict=True):
            first = np.ceil(position - radius)
            offset = (first - position).astype(np.float32) + lines.astype(np.float32)
            middle = (middle + first.astype(self._key) * stride)[..., None, :] + lines * stride
            np.square(offset, out=offset)
            square = square[..., None, :] - offset if square.ndim else np.subtract(square, offset, out=offset)
        if len(across) > 1:
            met = square > 0
            middle, square = middle[met], square[met]
        np.sqrt(np.abs(square, out=square), out=square)
        half = np.multiply(square, np.float32(self._ticks), out=square).astype(self._key)
        return (middle - half).ravel(), np.add(middle, half, out=half).ravel()

    def _volume_in_frame(self, starts: Ints, ends: Ints) -> float:
        dimensions = len(self._extent)
        across = [starts // stride % self._width for stride in self._strides[1:]]
        along = starts % self._strides[1] / self._ticks
        begin = self._turn.T @ (np.stack([along, *across]) - self._origin[:, None]) * self._step
        direction = self._turn[0][:, None]
        walls = np.stack([-begin, self._extent[:, None] - begin]) / direction
        enter = np.maximum(walls.min(axis=0).max(axis=0), 0)
        leave = np.minimum(walls.max(axis=0).min(axis=0), (ends - starts) * (self._step / self._ticks))
        volume = float(np.maximum(leave - enter, 0).sum()) * self._step ** (dimensions - 1)
        return min(volume, float(np.prod(self._extent)))


def _lies_within(points: Floats, extent: Floats, eps: float) -> bool:
    """Return whether the balls around `points` all lie inside the frame."""
    axes = zip(points.T, extent, strict=True)
    return all(axis.min(initial=eps) >= eps and axis.max(initial=0) <= side - eps for axis, side in axes)


def _line_count(extent: Floats, eps: float, per_ball: int) -> int:
    return math.ceil((math.hypot(*extent) / (2 * eps) + 1) * per_ball) + 4


def _joined(*parts: Stretches) -> Stretches:
    """Return the intervals of all the `parts`, which may be in any order, with starts and ends sorted."""
    starts, ends = (np.concatenate(side) for side in zip(*parts, strict=True))
    starts.sort()
    ends.sort()
    return starts, ends


def _merged(starts: Ints, ends: Ints, apart: int) -> list[Stretches]:
    """Return far fewer intervals that have exactly the same union, so that few need sorting.

    Posts are evenly spaced positions on the axis, at most `apart` from each other. Chords that first cross
    the same post overlap there, so one interval from their smallest start to their largest end replaces them.
    Only the chords that cross no post stay as they are.
    """
    shift = max(apart, 1).bit_length() - 1
    post = starts >> shift
    count = int(post.max(initial=0)) + 1
    if count > min(_MOST_POSTS_PER_CHORD * len(starts), _CHUNK):
        return [(starts, ends)]
    loose = np.flatnonzero(post == ends >> shift)
    post = post.astype(np.intp)
    post[loose] = count
    least, greatest = (
        np.full(count + 1, np.iinfo(ends.dtype).max, ends.dtype),
        np.zeros(count + 1, ends.dtype),
    )
    np.minimum.at(least, post, starts)
    np.maximum.at(greatest, post, ends)
    crossed = np.flatnonzero(greatest[:count] > 0)
    return [(least[crossed], greatest[crossed]), (starts[loose], ends[loose])]


def _at_most(stretches: Stretches, depth: int) -> Stretches:
    """Return intervals that cover the same positions, but with at most `depth` over any position."""
    starts, ends = stretches
    kept = np.flatnonzero(starts[depth:] > ends[:-depth])
    return np.concatenate([starts[:depth], starts[depth:][kept]]), np.concatenate([ends[kept], ends[-depth:]])


def _at_least(stretches: Stretches, depth: int) -> Stretches:
    """Return the parts that `depth` intervals cover, given that no position is covered by more."""
    if depth == 1:
        return stretches
    starts = stretches[0][depth - 1 :]
    ends = stretches[1][: len(starts)]
    kept = starts < ends
    return starts[kept], ends[kept]


def _lines_per_ball(extent: Floats, eps: float, density: float, points: int) -> int:
    dimensions = len(extent)
    least, most = {2: (8, 32), 3: (4, 8), 4: (3, 4)}.get(dimensions, (2, 2))
    # The rim of T_n is scalloped, and lines further apart than its scallops would add to the SD.
    # A cap that holds one point on average has a width that goes as this power of the ball's count.
    scallops = 2.6 * (density * ball_volume(dimensions, eps)) ** (1 / (dimensions + 1))
    affordable = (400_000 / max(points, 1)) ** (1 / (dimensions - 1))
    wanted = max(min(max(scallops, least), most, affordable), min(least, 4))
    # A ball as large as the frame needs enough lines to measure the frame.
    across_frame = {2: 100, 3: 24}.get(dimensions, 4)
    for_frame = 2 * eps / float(np.prod(extent)) ** (1 / dimensions) * across_frame
    return round(max(wanted, min(for_frame, across_frame * 4, 8 * affordable)))


def choose_gauge(
    extent: Floats,
    eps: float,
    density: float,
    pilot: Colours,
    rng: np.random.Generator,
    needed: tuple[int, int] = (1, 1),
    sure: Colours | None = None,
    *,
    fine: bool = False,
) -> Gauge:
    """Return a gauge that suits samples like `pilot`, which have `density` points per unit volume.

    Use the same gauge for every replication, because a new one each time would add its own error to the SD. A
    `fine` gauge has about four times as many lines, and is for a sample that is measured only once.
    """
    dimensions = len(extent)
    eps = min(eps, math.hypot(*extent))
    per_ball = _lines_per_ball(extent, eps, density, len(pilot[0]) + len(pilot[1]))
    if fine:
        per_ball = round(per_ball * 4 ** (1 / (dimensions - 1)))
    if not 2 <= dimensions <= 5 or _line_count(extent, eps, per_ball) ** dimensions > 2**54:
        return monte_carlo(extent, eps, _FALLBACK_B_POINTS, rng, needed, sure)
    # Coarse lines that happen to run along a straight edge mismeasure it, so take the median of three sets.
    trials = [
        ParallelLines(extent, eps, per_ball, rng, needed, sure).measure for _ in range(1 if fine else 3)
    ]
    return trials[0] if fine else sorted(trials, key=lambda measure: measure(*pilot))[1]
