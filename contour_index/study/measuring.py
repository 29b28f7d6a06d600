"""Measuring a study: its pictures, then its faces, hearts and groups."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from contour_index.batch.counts import Counts
from contour_index.batch.records import Record
from contour_index.batch.running import Runner, shared_marks
from contour_index.batch.tasks import Task, changed_meanwhile
from contour_index.core.grouping import gathered
from contour_index.core.text import counted, detail_in_words, listed
from contour_index.core.warnings import Code, CodedWarning
from contour_index.measure.result import Failure, Result
from contour_index.sources.scale import RULER_TOLERANCE
from contour_index.study.design.manifest import by_picture
from contour_index.study.faces import Face, absent_faces, match_faces, stray_blue, with_risk
from contour_index.study.hearts import as_sham, build_hearts, whole_in_words, with_least_risk
from contour_index.study.observers import compare_observers, ventricle_warnings
from contour_index.study.plan import Plan
from contour_index.study.results import (
    CommonEps,
    Study,
    adjust_measures,
    choose_common_eps,
    compare_at_eps,
    compare_measures,
    groups_without_infarct,
)
from contour_index.study.second_outlines import measure_references, measure_second
from contour_index.study.study_checks import (
    adjustment_warnings,
    copy_warnings,
    factor_warnings,
    slope_warnings,
    stray_blue_warnings,
    study_warnings,
    undeclared_warnings,
)

_NO_RISK = Code.min_risk_unused(
    "The study has no Evans blue, and so no area at risk. --min-risk excluded no heart."
)


def measure_study(plan: Plan, runner: Runner) -> Study:
    """Measure the pictures, pool them into hearts and compare the groups.

    Excluded rows are measured too, so that the report can show them, but they decide nothing.
    """
    settings, options, pictures = plan.settings, plan.options, _Pictures(plan, runner)
    warnings = plan.manifest.warnings + pictures.bring_to_one_scale() + pictures.bring_to_one_detail()
    complete = [heart for heart in build_hearts(pictures.faces()) if heart.is_complete]
    if common := choose_common_eps([face.measured for heart in complete for face in heart.faces]):
        pictures.bring_to_common_eps(common)
    evans_blue, stray = options.evans_blue, None
    if evans_blue is None:
        counted_faces = [face for face in pictures.faces() if not face.entry.exclude]
        stray = stray_blue(counted_faces)
        evans_blue = stray is None and any(face.shows_blue for face in counted_faces)

    def as_studied(faces: Sequence[Face]) -> list[Face]:
        return [replace(with_risk(face, evans_blue), is_trimmed=options.weighed_trimmed) for face in faces]

    arms, faces, observers = plan.arms, as_studied(pictures.faces()), None
    if options.min_risk is not None:
        faces = with_least_risk(faces, options.min_risk, arms.shams)
        warnings += () if evans_blue else (_NO_RISK,)
    if plan.second_files:
        first = {k: (pictures.tasks[k], pictures.records[k]) for k in pictures.counting}
        if options.second_marks:
            second, unread = measure_second(first, plan.second_files, options.second_marks, runner)
            observers = compare_observers(faces, as_studied(pictures.faces(second)))
        else:
            second, unread, untraced = measure_references(first, plan.second_files, runner, plan.draw_pair)
            # A tracing without an area at risk says nothing of it, unless others have one.
            traced = pictures.faces(second)
            has_risk = any(
                each.result.risk_area is not None for record in second.values() for each in record.slices
            )
            traced = [
                replace(with_risk(f, evans_blue and has_risk), is_trimmed=options.weighed_trimmed)
                for f in traced
            ]
            observers = replace(compare_observers(faces, traced, with_sizes=True), untraced=untraced)
            unread += ventricle_warnings(observers)
        warnings += unread
    faces = sorted([*faces, *absent_faces(plan.manifest.entries, settings)], key=lambda face: face.entry.line)
    hearts = [as_sham(heart) if heart.group in arms.shams else heart for heart in build_hearts(faces)]
    comparisons, undeclared = (
        compare_measures(hearts, arms, headline=True),
        groups_without_infarct(hearts, arms),
    )
    adjusted, whole = adjust_measures(comparisons, arms, undeclared), whole_in_words(hearts)
    outcomes = (replace(face.outcome, file=face.entry.file) for face in faces if not face.entry.exclude)
    return Study(
        manifest=plan.manifest,
        settings=settings,
        options=options,
        arms=arms,
        tasks=pictures.tasks,
        counts=Counts.of(outcomes, len(pictures.tasks), pictures.kept),
        faces=faces,
        hearts=hearts,
        evans_blue=evans_blue,
        comparisons=comparisons,
        further_comparisons=compare_measures(hearts, arms, headline=False),
        adjusted=adjusted,
        observers=observers,
        common_eps=common,
        at_eps=compare_at_eps(hearts, arms) if common else [],
        warnings=(
            *warnings,
            *shared_marks(settings, len(pictures.tasks)),
            *stray_blue_warnings(stray),
            *study_warnings(hearts, comparisons, common),
            *copy_warnings(hearts),
            *undeclared_warnings(undeclared),
            *factor_warnings(comparisons, arms, whole),
            *adjustment_warnings(adjusted, whole),
            *slope_warnings(adjusted, whole),
        ),
    )


class _Pictures:
    """A study's pictures, measured once and then again wherever they must be made comparable.

    `rows`, `tasks` and `records` have one item for each picture. `counting` has the numbers of the pictures
    that are not wholly excluded.
    """

    def __init__(self, plan: Plan, runner: Runner) -> None:
        self._runner, self._is_strict = runner, bool(plan.settings.split)
        self.rows, self.tasks = by_picture(plan.manifest.entries), list(plan.tasks)
        self.counting = [k for k, rows in enumerate(self.rows) if not all(row.exclude for row in rows)]
        keys, self.kept = runner.measure(self.tasks)
        self.records = [runner.store[key] for key in keys]

    def faces(self, instead: Mapping[int, Record] | None = None) -> list[Face]:
        """Return the faces, with the records in `instead` taking the place of those pictures' own."""
        records = [(instead or {}).get(k, own) for k, own in enumerate(self.records)]
        return match_faces(self.rows, records, self._is_strict)

    def bring_to_one_scale(self) -> tuple[CodedWarning, ...]:
        """Give a heart's pictures with no scale that of its others, unless their rulers disagree."""
        again: dict[int, Task] = {}
        for own in gathered(self.counting, lambda k: self.rows[k][0].heart).values():
            results = self._first_results(own)
            scales = [each.pixel_size_mm for each in results.values() if each.pixel_size_mm]
            sizes = [sides[0] for sides in scales if len(set(sides)) == 1]
            is_typed = any(self.tasks[k].settings.pixel_size for k in own)
            if sizes and not is_typed and max(sizes) <= (1 + RULER_TOLERANCE) * min(sizes):
                size = (statistics.median(sizes),)
                again |= {
                    k: self._changed(k, pixel_size=size) for k, each in results.items() if each.unit == "px"
                }
        if not again:
            return ()
        self._replace("At one scale", again)
        message = (
            f"Only some pictures of a heart have a scale, so it was used for the others too: "
            f"{listed([self.rows[k][0].file for k in again], 5)}. If their magnification differs, give "
            "each its own."
        )
        return (Code.scale_assumed(message),)

    def bring_to_one_detail(self) -> tuple[CodedWarning, ...]:
        """Measure masks, and outlines that were accepted at another detail, at the commonest detail."""
        details = {
            k: (each.detail, each.detail_unit) for k, each in self._first_results(self.counting).items()
        }
        # Masks have a detail of 0, which no photograph can be measured at.
        if not (blurred := [detail for detail in details.values() if detail[0]]):
            return ()
        value, unit = statistics.mode(blurred)
        again = {
            k: self._changed(k, detail=value, detail_unit=unit)
            for k in details
            if details[k] != (value, unit)
        }
        if not again:
            return ()
        self._replace("At one detail", again)
        message = (
            f"{counted(len(again), 'image')} had another detail than the rest. All were measured at "
            f"{detail_in_words(value, unit)}, so that they can be compared. Choose another with --detail."
        )
        return (Code.mixed_details(message),)

    def bring_to_common_eps(self, common: CommonEps) -> None:
        """Make every sensitivity table at the common ε. A frame's size is known only once it is measured."""
        results = self._first_results(range(len(self.records)))
        alike = [k for k, each in results.items() if each.unit == common.unit]
        again = {
            k: Task(self.tasks[k].side_files, common.applied_to(self.tasks[k].settings), table=True)
            for k in alike
            if not all(map(common.fits, self.records[k].slices))
        }
        redone = self._measure("At a common ε", again)
        for k in alike:
            self.records[k] = _with_common_table(common, self.records[k], redone.get(k, self.records[k]))

    def _first_results(self, numbers: Sequence[int]) -> dict[int, Result]:
        return {k: self.records[k].slices[0].result for k in numbers if self.records[k].slices}

    def _changed(self, number: int, **settings: Any) -> Task:
        return replace(self.tasks[number], settings=replace(self.tasks[number].settings, **settings))

    def _measure(self, title: str, tasks: Mapping[int, Task]) -> dict[int, Record]:
        keys, _ = self._runner.measure(list(tasks.values()), title)
        return {k: self._runner.store[key] for k, key in zip(tasks, keys, strict=True)}

    def _replace(self, title: str, tasks: Mapping[int, Task]) -> None:
        for k, record in self._measure(title, tasks).items():
            self.tasks[k], self.records[k] = tasks[k], record


def _with_common_table(common: CommonEps, typed: Record, again: Record) -> Record:
    if again.failure:
        return again
    first = typed.slices[0].result
    if again.slices[0].result.digests != first.digests:
        return Record(typed.key, failure=Failure.of(first, changed_meanwhile(first.file)))
    return replace(typed, slices=tuple(map(common.with_table, typed.slices, again.slices)))
