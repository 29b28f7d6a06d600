"""A study's result. Every one of its outputs is rendered from it."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from contour_index.batch.counts import Counts
from contour_index.core.grouping import gathered
from contour_index.core.settings import Settings
from contour_index.core.warnings import CodedWarning
from contour_index.study.common_eps import CommonEps
from contour_index.study.design.manifest import Manifest
from contour_index.study.faces import Face
from contour_index.study.hearts import (
    INDEX,
    INFARCT_OF_LV,
    MEASURES,
    RISK_OF_LV,
    Heart,
    Measure,
    weighted_index,
    whole_in_words,
)
from contour_index.study.observers import Observers
from contour_index.study.statistics.adjusted import Adjusted, adjust
from contour_index.study.statistics.groups import ALPHA, Comparison, Difference, compare

# Each measure that is compared again, and what it is then adjusted for.
COVARIATES = {INFARCT_OF_LV: RISK_OF_LV, INDEX: INFARCT_OF_LV}


@dataclass(frozen=True, kw_only=True)
class StudyOptions:
    """What only a study chooses. Left as None, `evans_blue` is whether any face shows it."""

    evans_blue: bool | None = None
    weighed_trimmed: bool = False
    control: str | None = None
    second_marks: Path | None = None


@dataclass(frozen=True)
class AtEps:
    """The groups' indices at one common ε and `n` points. `flags` counts the images that flag it."""

    n: int
    eps: float
    comparison: Comparison
    flags: Counter[str]

    def flags_in_words(self) -> str:
        return ", ".join(f"{flag} in {count:,}" for flag, count in sorted(self.flags.items()))


@dataclass(frozen=True, kw_only=True)
class Study:
    """`comparisons` has the measures that at least one heart has. `counts` is of rows not excluded."""

    manifest: Manifest
    settings: Settings
    options: StudyOptions
    counts: Counts
    faces: Sequence[Face]
    hearts: Sequence[Heart]
    evans_blue: bool
    comparisons: dict[Measure, Comparison]
    adjusted: dict[Measure, Adjusted]
    observers: Observers | None
    common_eps: CommonEps | None
    at_eps: Sequence[AtEps]
    warnings: tuple[CodedWarning, ...]

    @property
    def incomplete(self) -> list[Heart]:
        return [heart for heart in self.hearts if heart.problems]

    @property
    def complete(self) -> list[Heart]:
        """The hearts that the results rest on."""
        return [heart for heart in self.hearts if heart.is_complete]

    @property
    def counted_faces(self) -> list[Face]:
        return [face for heart in self.complete for face in heart.faces]

    @property
    def listed_faces(self) -> list[Face]:
        """Those of incomplete hearts too, which belong in every total."""
        return [face for heart in self.hearts for face in heart.faces]

    @cached_property
    def whole(self) -> str:
        return whole_in_words(self.hearts)

    def typical_faces(self) -> list[Face]:
        """For each group, in its heart of the median infarct size, the face nearest that size."""
        sized = [heart for heart in self.complete if heart.infarct_pct_of_lv is not None]
        typical = []
        for own in gathered(sized, lambda heart: heart.group).values():
            heart = sorted(own, key=lambda heart: heart.infarct_pct_of_lv or 0)[(len(own) - 1) // 2]
            share = (heart.infarct_pct_of_lv or 0) / 100
            typical.append(min(heart.faces, key=lambda face: abs(face.share(face.area) - share)))
        return sorted(typical, key=lambda face: face.entry.group != self.options.control)

    @property
    def pair_count(self) -> int:
        """How many pairs of groups are compared in each measure."""
        return max((len(each.differences) for each in self.comparisons.values()), default=0)

    @property
    def group_count(self) -> int:
        return len({heart.group for heart in self.hearts})

    def verdicts(self) -> list[tuple[Difference, str]]:
        """For each pair of groups, whether the difference in the index holds at every ε."""
        if not self.at_eps:
            return []
        every = [self.comparisons[INDEX], *(row.comparison for row in self.at_eps)]
        return [(pair, verdict(every, k)) for k, pair in enumerate(every[0].differences)]


def compare_hearts(
    hearts: Sequence[Heart], value_of: Callable[[Heart], float | None], control: str | None
) -> Comparison:
    groups = gathered(hearts, lambda heart: heart.group)
    values = {name: {h.name: value_of(h) for h in own if not h.is_excluded} for name, own in groups.items()}
    return compare(values, control)


def compare_measures(hearts: Sequence[Heart], control: str | None) -> dict[Measure, Comparison]:
    every = {measure: compare_hearts(hearts, measure.of, control) for measure in MEASURES}
    return {measure: each for measure, each in every.items() if any(group.n for group in each.groups)}


def adjust_measures(comparisons: dict[Measure, Comparison], control: str | None) -> dict[Measure, Adjusted]:
    """Each measure in `COVARIATES` whose covariate the study has too."""
    adjusted = {}
    for measure, covariate in COVARIATES.items():
        if measure in comparisons and covariate in comparisons:
            points = {
                ys.name: [(xs.values[heart], y) for heart, y in ys.values.items() if heart in xs.values]
                for xs, ys in zip(comparisons[covariate].groups, comparisons[measure].groups, strict=True)
            }
            if any(points.values()):
                adjusted[measure] = adjust(points, control)
    return adjusted


def compare_at_eps(hearts: Sequence[Heart], control: str | None) -> list[AtEps]:
    """The comparison of the index again, at each row of the images' sensitivity tables."""
    indexed = [heart for heart in hearts if heart.contour_index is not None]
    tables = [
        face.record.table for heart in indexed for face in heart.faces if face.area and face.record.table
    ]
    return [
        AtEps(
            row["n"],
            row["eps"],
            compare_hearts(hearts, partial(_index_at, k), control),
            Counter(table[k]["flag"] for table in tables if table[k]["flag"]),
        )
        for k, row in enumerate(tables[0] if tables else ())
    ]


def verdict(comparisons: Sequence[Comparison], pair: int) -> str:
    """Whether the difference numbered `pair` keeps its direction and significance in all `comparisons`."""
    every = [comparison.differences[pair] for comparison in comparisons]
    names = every[0].group, every[0].versus
    if len({tuple(group.n for group in each.groups if group.name in names) for each in comparisons}) > 1:
        return "cannot be judged, since some hearts have no index at some ε"
    if any(each.difference is None for each in every):
        return "cannot be judged, since a group has no index"
    signs = {(each.difference > 0) - (each.difference < 0) for each in every if each.difference is not None}
    clear = [each.is_clear for each in every if each.p_holm is not None]
    is_tested = len(clear) == len(every)
    if signs == {0} or (is_tested and not any(clear)):
        return "no clear difference at any ε"
    if len(signs) > 1:
        return "does not hold, since its direction changes with ε"
    direction = "higher" if signs == {1} else "lower"
    if not is_tested:
        return f"{direction} at every ε, but it cannot be tested"
    if all(clear):
        return f"holds, {direction} at every ε with p < {ALPHA}"
    return f"{direction} at every ε, but not always with p < {ALPHA}"


def _index_at(row: int, heart: Heart) -> float | None:
    if heart.contour_index is None:
        return None
    # The raw index falls with the points' density, which differs between frames. The corrected one does not.
    return weighted_index(
        heart.slices, lambda f: f.record.table[row]["ci_corrected"] if f.record.table else None
    )
