"""A map of each heart's wall, with its slices as rings from the apex in the middle to the base outside."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from contour_index.core.text import counted
from contour_index.measure.wall.profile import WallProfile
from contour_index.study.hearts import Heart
from contour_index.study.levels import Series
from contour_index.study.results import Study

# The map's radius and that of its hole, in the units of its SVG.
RADIUS, _HOLE = 50, 9
# The colours of no infarct and of a transmural one. They differ in lightness, so they print in grey.
_PALE, _DARK = (244, 236, 216), (110, 12, 40)
_SHADES = 10


@dataclass(frozen=True)
class Sector:
    """A part of a ring. It runs clockwise from `start` to `end`, which are turns from the left."""

    inner: float
    outer: float
    start: float
    end: float
    colour: str

    @property
    def path(self) -> str:
        """The data of its SVG path."""
        a, b = (_point(self.outer, turn) for turn in (self.start, self.end))
        c, d = (_point(self.inner, turn) for turn in (self.end, self.start))
        outer, inner = f"{self.outer:.1f}", f"{self.inner:.1f}"
        return f"M{a}A{outer} {outer} 0 0 1 {b}L{c}A{inner} {inner} 0 0 0 {d}Z"


@dataclass(frozen=True)
class WallMap:
    """One heart's map. `edges` has the radii between its rings, and `note` explains them."""

    heart: Heart
    sectors: list[Sector]
    edges: list[float]
    is_aligned: bool
    note: str


def wall_maps(study: Study) -> list[WallMap]:
    """Return a map of each heart that has a midline."""
    return [_wall_map(each) for each in study.series if each.heart.wall_slices]


def map_key() -> list[tuple[str, str]]:
    """Return some shares of the wall's thickness in words, each with its colour."""
    return [(f"{depth:.0%}", _shade(depth)) for depth in (0, 0.25, 0.5, 0.75, 1)]


def walls_in_words(study: Study) -> str:
    """Say how many slices have no midline, and why. Return an empty string if all have one."""
    faces = study.counted_faces
    reasons = Counter(reason for face in faces if (reason := face.result.no_wall_reason))
    if not reasons:
        return ""
    why = "; ".join(f"in {count:,}, {reason}" for reason, count in reasons.most_common())
    return f"The wall's numbers leave out {reasons.total():,} of {counted(len(faces), 'outline')}: {why}."


def _shade(depth: float) -> str:
    """Return the colour of a wall that is infarct to the fraction `depth`."""
    return "#" + "".join(
        f"{round(pale + depth * (dark - pale)):02x}" for pale, dark in zip(_PALE, _DARK, strict=True)
    )


def _wall_map(series: Series) -> WallMap:
    """Draw each slice's first face that has a midline as a ring."""
    walls = [next((face.result.wall for face in faces if face.result.wall), None) for faces in series.levels]
    width = (RADIUS - _HOLE) / len(walls)
    sectors = [each for k, wall in enumerate(walls) if wall for each in _ring(wall, _HOLE + k * width, width)]
    loose = [
        name for name, wall in zip(series.labels, walls, strict=True) if wall and not wall.starts_at_septum
    ]
    is_aligned = len(loose) < sum(map(bool, walls))
    notes = [f"Slice {series.labels[0]} is innermost."] if len(walls) > 1 else []
    if loose:
        notes.append(f"Not aligned: slice {', '.join(loose)}." if is_aligned else "Not aligned.")
    edges = [round(_HOLE + k * width, 2) for k in range(len(walls) + 1)]
    return WallMap(series.heart, sectors, edges, is_aligned, " ".join(notes))


def _ring(wall: WallProfile, inner: float, width: float) -> Iterator[Sector]:
    steps = len(wall.depths)
    for level, first, last in _runs([None if d is None else round(d * _SHADES) for d in wall.depths]):
        yield Sector(inner, inner + width, first / steps, last / steps, _shade(level / _SHADES))


def _runs(levels: Sequence[int | None]) -> list[tuple[int, int, int]]:
    """Return each run's level, first step and last step. A run is short enough for one arc in SVG."""
    runs: list[tuple[int, int, int]] = []
    for step, level in enumerate(levels):
        if level is None:
            continue
        continues = runs and runs[-1][0] == level and runs[-1][2] == step
        if continues and step - runs[-1][1] < len(levels) / 4:
            runs[-1] = (level, runs[-1][1], step + 1)
        else:
            runs.append((level, step, step + 1))
    return runs


def _point(radius: float, turn: float) -> str:
    return f"{-radius * math.cos(2 * math.pi * turn):.1f} {-radius * math.sin(2 * math.pi * turn):.1f}"
