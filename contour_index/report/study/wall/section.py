"""The report's section on the infarct's place in the wall."""

from collections import Counter
from dataclasses import dataclass

from contour_index.core.text import counted
from contour_index.measures.measure import Measure
from contour_index.measures.wall import MIDLINE_SHARE, THINNING, TRANSMURALITY
from contour_index.report.study.wall.maps import WallMap, shade, wall_map
from contour_index.report.study.wording import TextTable, comparison_table
from contour_index.study.results import Study

_MAIN = (MIDLINE_SHARE, TRANSMURALITY, THINNING)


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
    notes = [walls_in_words(study), *(note for _, table in measures for note in table.notes)]
    return WallSection(
        measures,
        list(dict.fromkeys(filter(None, notes))),
        [wall_map(heart) for heart in study.complete if heart.wall_slices],
        [(f"{depth:.0%}", shade(depth)) for depth in (0, 0.25, 0.5, 0.75, 1)],
    )


def walls_in_words(study: Study) -> str:
    """Say how many slices have no midline, and why. Return an empty string if all have one."""
    faces = study.counted_faces
    reasons = Counter(reason for face in faces if (reason := face.result.no_wall_reason))
    if not reasons:
        return ""
    why = "; ".join(f"in {count:,}, {reason}" for reason, count in reasons.most_common())
    return f"The wall's numbers leave out {reasons.total():,} of {counted(len(faces), 'outline')}: {why}."
