"""The report's section on the infarct's place in the wall, with a map of each heart's slices as rings."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from contour_index.core.text import counted
from contour_index.measure.measures.measure import Measure
from contour_index.measure.measures.wall import MIDLINE_SHARE, THINNING, TRANSMURALITY
from contour_index.measure.wall.profile import WallProfile
from contour_index.report.study.wording import TextTable, comparison_table
from contour_index.study.hearts import Heart
from contour_index.study.results import Study

_MAIN = (MIDLINE_SHARE, TRANSMURALITY, THINNING)

# The map's radius and that of its hole, in the units of its SVG.
_RADIUS, _HOLE = 50, 9
# The colours of no infarct and of a transmural one. They differ in lightness, so they print in grey.
_PALE, _DARK = (244, 236, 216), (110, 12, 40)
_SHADES = 10


@dataclass(frozen=True)
class WallMap:
    """One heart's map. Each of `arcs` is an SVG path with its colour, and `note` explains the rings."""

    heart: Heart
    arcs: list[tuple[str, str]]
    edges: list[float]
    is_aligned: bool
    note: str


@dataclass(frozen=True)
class WallSection:
    """The section's table by measure, its notes, a map for each heart, and the maps' key."""

    measures: list[tuple[Measure, TextTable]]
    notes: list[str]
    maps: list[WallMap]
    key: list[tuple[str, str]]

    def table(self, whole: str) -> TextTable:
        """Return the main measures as one table for the terminal, each under a row with its name."""
        first, rows = self.measures[0][1], []
        for measure, table in (each for each in self.measures if each[0] in _MAIN):
            rows.append([measure.heading(whole), *[""] * (len(first.headers) - 1)])
            rows += [[f"  {row[0]}", *row[1:]] for row in table.rows]
        return TextTable(first.headers, rows, first.words, self.notes)


def wall_section(study: Study) -> WallSection | None:
    """Return the section, or None if no slice has a midline."""
    if not study.has_walls:
        return None
    measures = [(m, comparison_table(each, m.places)) for m, each in study.wall_comparisons.items()]
    notes = [_walls_in_words(study), *(note for _, table in measures for note in table.notes)]
    return WallSection(
        measures,
        list(dict.fromkeys(filter(None, notes))),
        [_wall_map(heart) for heart in study.complete if heart.wall_slices],
        [(f"{depth:.0%}", _shade(depth)) for depth in (0, 0.25, 0.5, 0.75, 1)],
    )


def _walls_in_words(study: Study) -> str:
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


def _wall_map(heart: Heart) -> WallMap:
    """Draw the first face of each slice as a ring, with the apex innermost.

    The slices keep their order. The apex is taken to be the end whose slice has less tissue.
    """
    faces = [next((face for face in own if face.result.wall), own[0]) for own in heart.slices]
    if all(face.slice.isdecimal() for face in faces):
        faces.sort(key=lambda face: int(face.slice))
    if (faces[0].tissue_area or 0) > (faces[-1].tissue_area or 0):
        faces.reverse()
    width = (_RADIUS - _HOLE) / len(faces)
    walls = [face.result.wall for face in faces]
    arcs = [arc for k, wall in enumerate(walls) if wall for arc in _ring(wall, _HOLE + k * width, width)]
    loose = [
        face.slice for face, wall in zip(faces, walls, strict=True) if wall and not wall.starts_at_septum
    ]
    is_aligned = len(loose) < sum(map(bool, walls))
    notes = [f"Slice {faces[0].slice} is innermost."] if len(faces) > 1 else []
    if loose:
        notes.append(f"Not aligned: slice {', '.join(loose)}." if is_aligned else "Not aligned.")
    edges = [round(_HOLE + k * width, 2) for k in range(len(faces) + 1)]
    return WallMap(heart, arcs, edges, is_aligned, " ".join(notes))


def _ring(wall: WallProfile, inner: float, width: float) -> list[tuple[str, str]]:
    """Return one path for each shade. The ring starts at the left, and runs clockwise."""
    paths: dict[int, str] = {}
    for level, first, last in _runs([None if d is None else round(d * _SHADES) for d in wall.depths]):
        turns, outer = (first / len(wall.depths), last / len(wall.depths)), inner + width
        a, b, c, d = *(_point(outer, turn) for turn in turns), *(_point(inner, turn) for turn in turns[::-1])
        sector = f"M{a}A{outer:.1f} {outer:.1f} 0 0 1 {b}L{c}A{inner:.1f} {inner:.1f} 0 0 0 {d}Z"
        paths[level] = paths.get(level, "") + sector
    return [(path, _shade(level / _SHADES)) for level, path in paths.items()]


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
