"""A study's result. Every one of its outputs is rendered from it."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from operator import methodcaller
from pathlib import Path
from statistics import median_low

from contour_index.batch.counts import Counts
from contour_index.batch.records import SliceRecord
from contour_index.batch.tasks import Task
from contour_index.core.grouping import gathered
from contour_index.core.settings import Settings
from contour_index.core.warnings import CodedWarning, notes_in, warnings_in
from contour_index.measure.measures.catalogue import heart_measures
from contour_index.measure.measures.measure import PERCENT, Measure
from contour_index.measure.measures.shape import INDEX, PATCHES
from contour_index.measure.measures.size import INFARCT_OF_LV, MASSES, RISK_OF_LV
from contour_index.measure.measures.volumes import VOLUMES
from contour_index.segment.dyes import STAINS
from contour_index.study.design.arms import Arms
from contour_index.study.design.manifest import Manifest
from contour_index.study.endpoint import default_primary, measure_named
from contour_index.study.faces import Face, HeartsWarning
from contour_index.study.hearts import Heart, pooled_index, whole_in_words
from contour_index.study.levels import Series, profile_by_level, series_of
from contour_index.study.models import Adjusted, Effect, adjust, effects_of
from contour_index.study.observers import Observers
from contour_index.study.sample_size import Pilot, pilot_of
from contour_index.study.stains import stains_in
from contour_index.study.statistics import ALPHA, Comparison, Difference, Group, compare

# The measures that also get an adjusted comparison, each with its covariate.
COVARIATES = {INFARCT_OF_LV: RISK_OF_LV, INDEX: INFARCT_OF_LV}


@dataclass(frozen=True)
class CommonEps:
    """The ε at which every image of a study is measured.

    By default ε is a fraction of each picture's longer side. That is a different length in each picture that
    is cropped or magnified differently, and indices can be compared only at one length.

    Attributes
    ----------
    scale, unit
        An ε as the user typed it, multiplied by `scale`, is the common length in `unit`.
    is_uniform
        Whether the typed ε already had that length in every image.
    """

    scale: float
    unit: str
    is_uniform: bool

    def fits(self, record: SliceRecord) -> bool:
        """Return whether the slice's own typed ε has the common length."""
        return record.eps_scale is not None and math.isclose(record.eps_scale, self.scale, rel_tol=1e-9)

    def with_lengths(self, record: SliceRecord) -> SliceRecord:
        """Return a slice whose table was made at the common ε, with each ε given in `unit`."""
        table = tuple(replace(row, eps=row.eps * self.scale) for row in record.result.sensitivity)
        return replace(record, result=replace(record.result, sensitivity=table))


def choose_common_eps(slices: Sequence[SliceRecord]) -> CommonEps | None:
    """Use the median length of the typed ε over the slices. Return None if only some have a scale."""
    units = {record.result.unit for record in slices}
    if len(units) != 1:
        return None
    scale = median_low(record.eps_scale for record in slices if record.eps_scale)
    common = CommonEps(scale, units.pop(), is_uniform=False)
    return replace(common, is_uniform=all(map(common.fits, slices)))


@dataclass(frozen=True, kw_only=True)
class StudyOptions:
    """The options that only a study has. If `evans_blue` is None, the faces' blue decides."""

    evans_blue: bool | None = None
    weighed_trimmed: bool = False
    control: str | None = None
    second_marks: Path | None = None
    reference: Path | None = None
    factors: tuple[str, ...] = ()
    sham: tuple[str, ...] = ()
    min_risk: float | None = None
    primary: str | None = None
    thickness: float | None = None


@dataclass(frozen=True)
class AtEps:
    """The groups' indices at one common ε and `n` points. `flags` counts the images with each flag."""

    n: int
    eps: float
    comparison: Comparison
    flags: Counter[str]

    def flags_in_words(self) -> str:
        return ", ".join(f"{flag} in {count:,}" for flag, count in sorted(self.flags.items()))


@dataclass(frozen=True, kw_only=True)
class Study:
    """A measured study. `study_tables` turns it into tables.

    Attributes
    ----------
    tasks
        The task of each picture, with the scale and the detail that it was finally measured at.
    counts
        Counts over the rows that are not excluded.
    comparisons
        The groups and their differences, for each headline measure that at least one heart has.
    further_comparisons
        The same for the other measures.
    warnings
        The warnings and the notes about the study as a whole.
    command, training_command
        The whole command that gives these results and, with ``--reference``, the one that learns from the
        tracings. They are known once the results are written to a folder.
    """

    manifest: Manifest
    settings: Settings
    options: StudyOptions
    arms: Arms
    tasks: Sequence[Task]
    counts: Counts
    faces: Sequence[Face]
    hearts: Sequence[Heart]
    evans_blue: bool
    comparisons: dict[Measure, Comparison]
    further_comparisons: dict[Measure, Comparison]
    adjusted: dict[Measure, Adjusted]
    observers: Observers | None
    common_eps: CommonEps | None
    at_eps: Sequence[AtEps]
    warnings: tuple[CodedWarning, ...]
    command: str = ""
    training_command: str = ""

    @property
    def incomplete(self) -> list[Heart]:
        return [heart for heart in self.hearts if heart.problems]

    @property
    def complete(self) -> list[Heart]:
        """The hearts that count in the results."""
        return [heart for heart in self.hearts if heart.is_complete]

    @property
    def counted_faces(self) -> list[Face]:
        return [face for heart in self.complete for face in heart.faces]

    @property
    def every_comparison(self) -> dict[Measure, Comparison]:
        return self.comparisons | self.further_comparisons

    @property
    def wall_comparisons(self) -> dict[Measure, Comparison]:
        """The further comparisons, without those of the masses and the volumes."""
        return {m: each for m, each in self.further_comparisons.items() if m not in (*MASSES, *VOLUMES)}

    @cached_property
    def primary(self) -> Measure:
        """The endpoint that leads the results. It may be that no heart has a value of it."""
        if self.options.primary is not None:
            return measure_named(self.options.primary)
        return default_primary(self.is_healed, self.evans_blue)

    @property
    def leading(self) -> dict[Measure, Comparison]:
        """The comparisons of the primary endpoint and then of the index, as far as the study has them."""
        return {m: self.every_comparison[m] for m in (self.primary, INDEX) if m in self.every_comparison}

    @cached_property
    def series(self) -> list[Series]:
        """Each complete heart's slices, from the apex to the base."""
        return series_of(self.complete)

    @cached_property
    def profiles(self) -> dict[Measure, dict[str, list[Group]]]:
        """Each group's values at each level from the apex, for every measure that is a share."""
        shares = (measure for measure in self._primary_first() if measure.unit == PERCENT)
        return {measure: profile_by_level(self.series, measure, self.groups) for measure in shares}

    @cached_property
    def pilots(self) -> dict[Measure, Pilot]:
        """What the next study can be planned from, for each measure that varies."""
        every = ((m, pilot_of(self.every_comparison[m], self.arms)) for m in self._primary_first())
        return {measure: pilot for measure, pilot in every if pilot}

    def _primary_first(self) -> list[Measure]:
        return list(self.leading | self.every_comparison)

    @property
    def has_walls(self) -> bool:
        return any(heart.wall_slices for heart in self.hearts)

    @cached_property
    def whole(self) -> str:
        return whole_in_words(self.counted_faces)

    @property
    def stain(self) -> str | None:
        """The stain of the pictures that count. Masks and tracings have none."""
        return next(iter(stains_in(self.counted_faces)), None)

    @property
    def is_healed(self) -> bool:
        """Whether the pictures are sections that are stained for scar."""
        return (self.stain or self.settings.stain) in STAINS

    def doubts_about(self, heart: Heart) -> list[CodedWarning]:
        """Return the warnings about a complete heart: its own, the study's that name it, and its images'."""
        of_images = (each for face in heart.faces for each in face.result.doubts)
        return [*heart.warnings, *warnings_in(self._naming(heart)), *of_images]

    def notes_about(self, heart: Heart) -> list[str]:
        """Return what the tool did by itself with a heart."""
        return [*notes_in(self._naming(heart)), *heart.notes]

    def _naming(self, heart: Heart) -> list[CodedWarning]:
        return [
            each for each in self.warnings if isinstance(each, HeartsWarning) and heart.name in each.hearts
        ]

    @property
    def pair_count(self) -> int:
        """How many pairs of groups are compared in each measure."""
        return max((len(each.differences) for each in self.comparisons.values()), default=0)

    @cached_property
    def groups(self) -> list[str]:
        """The groups' names, in the order of every table and figure."""
        return self.arms.ordered(heart.group for heart in self.hearts)

    @cached_property
    def effects(self) -> dict[Measure, list[Effect]]:
        """The analysis of variance of each measure."""
        return {measure: effects_of(each, self.arms) for measure, each in self.every_comparison.items()}

    def verdicts(self) -> list[tuple[Difference, str]]:
        """Return each pair of groups with a verdict on whether its difference in index holds at every ε."""
        if not self.at_eps:
            return []
        every = [self.comparisons[INDEX], *(row.comparison for row in self.at_eps)]
        return [(pair, verdict(every, k)) for k, pair in enumerate(every[0].differences)]


def _compare_hearts(
    hearts: Sequence[Heart], value_of: Callable[[Heart], float | None], arms: Arms
) -> Comparison:
    groups = gathered(hearts, lambda heart: heart.group)
    values = {name: {h.name: value_of(h) for h in own if not h.is_excluded} for name, own in groups.items()}
    return compare(values, arms)


def compare_measures(hearts: Sequence[Heart], arms: Arms, *, headline: bool) -> dict[Measure, Comparison]:
    measures = [each for each in heart_measures() if each.is_headline == headline]
    measures.sort(key=lambda each: each is PATCHES)
    every = {each: _compare_hearts(hearts, methodcaller("value", each), arms) for each in measures}
    return {measure: each for measure, each in every.items() if any(group.n for group in each.groups)}


def adjust_measures(
    comparisons: dict[Measure, Comparison], arms: Arms, without: Collection[str]
) -> dict[Measure, Adjusted]:
    """Adjust each measure in `COVARIATES` for its covariate, if the study has both. Skip `without`."""
    adjusted = {}
    for measure, covariate in COVARIATES.items():
        if measure in comparisons and covariate in comparisons:
            points = {
                ys.name: [
                    (xs.values[heart], y)
                    for heart, y in ys.values.items()
                    if heart in xs.values and ys.name not in without
                ]
                for xs, ys in zip(comparisons[covariate].groups, comparisons[measure].groups, strict=True)
            }
            if any(points[name] for name in arms.tested(points)):
                adjusted[measure] = adjust(points, arms)
    return adjusted


def groups_without_infarct(hearts: Sequence[Heart], arms: Arms) -> list[str]:
    """Return the tested groups in which no heart has an infarct. A single group has nothing to distort."""
    groups = gathered((heart for heart in hearts if heart.is_complete), lambda heart: heart.group)
    tested = arms.tested(groups)
    if len(tested) < 2:
        return []
    return [name for name in tested if not any(heart.has_infarct for heart in groups[name])]


def compare_at_eps(hearts: Sequence[Heart], arms: Arms) -> list[AtEps]:
    """Compare the groups' indices again at each n and ε of the images' sensitivity tables."""
    indexed = [heart for heart in hearts if heart.value(INDEX) is not None]
    tables = [face.result.sensitivity for heart in indexed for face in heart.faces if face.area]
    return [
        AtEps(
            row.n,
            row.eps,
            _compare_hearts(hearts, partial(_index_at, k), arms),
            Counter(flag for table in tables if (flag := table[k].flag)),
        )
        for k, row in enumerate(tables[0] if tables else ())
    ]


def verdict(comparisons: Sequence[Comparison], pair: int) -> str:
    """Say whether the difference at index `pair` keeps its sign and significance in all `comparisons`."""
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
    if heart.value(INDEX) is None:
        return None
    # The corrected index is used, because the raw one depends on the density of the points in each frame.
    return pooled_index(heart, lambda result: result.sensitivity[row].ci_corrected if result.area else None)
