"""Measuring a study: its pictures, then its faces, hearts and groups."""

import statistics
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from contour_index.batch.counts import Counts
from contour_index.batch.eps_tables import with_eps_tables
from contour_index.batch.records import Record
from contour_index.batch.running import Runner, shared_marks
from contour_index.batch.tasks import Task
from contour_index.batch.workers import in_workers
from contour_index.core.grouping import gathered
from contour_index.core.text import counted, detail_in_words, figures, listed
from contour_index.core.warnings import Code, CodedWarning, note
from contour_index.measure.result import Result
from contour_index.sources.scale import RULER_TOLERANCE
from contour_index.study.copies import without_copies
from contour_index.study.design.manifest import by_picture
from contour_index.study.faces import Face, absent_faces, files_of, match_faces
from contour_index.study.hearts import as_sham, build_hearts, whole_in_words, with_least_risk
from contour_index.study.observers import Observers, compare_observers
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
from contour_index.study.second_outlines import SecondSlice, measure_references, measure_second
from contour_index.study.stains import uses_evans_blue, with_one_stain, with_risk
from contour_index.study.study_checks import factor_warnings, study_warnings, undeclared_notes
from contour_index.study.trays import with_trays_paired
from contour_index.study.ventricles import (
    failed,
    is_accepted_with_both,
    is_mixed,
    measure_left,
    with_left_only,
)

# Slices of one study differ less in area than this, and a length that is ten times off gives a hundred.
_MOST_AREA_RATIO = 25
_NO_RISK = note("The study has no Evans blue, and so no area at risk. --min-risk excluded no heart.")


def measure_study(plan: Plan, runner: Runner) -> Study:
    """Measure the pictures, pool them into hearts and compare the groups.

    Excluded rows are measured too, so that the report can show them, but they decide nothing.
    """
    settings, options, arms, pictures = plan.settings, plan.options, plan.arms, _Pictures(plan, runner)
    remarks = [*plan.manifest.warnings, *pictures.bring_to_one_ventricle()]
    remarks += pictures.bring_to_one_scale() + pictures.bring_to_one_detail()
    complete = [heart for heart in build_hearts(pictures.put_right()[0]) if heart.is_complete]
    common = choose_common_eps([face.measured for heart in complete for face in heart.faces])
    pictures.add_tables(common)
    measured, corrections = pictures.put_right()
    evans_blue, stray = uses_evans_blue(measured) if options.evans_blue is None else (options.evans_blue, [])
    remarks += [*pictures.trimming_notes(), *corrections, *stray]
    faces, observers = with_risk(measured, evans_blue), None
    if options.min_risk is not None:
        faces = with_least_risk(faces, options.min_risk, arms.shams)
        remarks += () if evans_blue else (_NO_RISK,)
    remarks += _unlike_scales(faces)
    if plan.second_files:
        observers, unread = _compare_outlines(plan, runner, pictures, faces, evans_blue)
        remarks += unread
    faces = sorted([*faces, *absent_faces(plan.manifest.entries, settings)], key=lambda face: face.entry.line)
    hearts = [as_sham(each) if each.group in arms.shams else each for each in build_hearts(faces, evans_blue)]
    comparisons = compare_measures(hearts, arms, headline=True)
    undeclared = groups_without_infarct(hearts, arms)
    whole = whole_in_words(face for heart in hearts if heart.is_complete for face in heart.faces)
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
        adjusted=adjust_measures(comparisons, arms, undeclared),
        observers=observers,
        common_eps=common,
        at_eps=compare_at_eps(hearts, arms) if common else [],
        warnings=(
            *remarks,
            *shared_marks(settings, len(pictures.tasks)),
            *study_warnings(hearts, comparisons, common),
            *undeclared_notes(undeclared),
            *factor_warnings(comparisons, arms, whole),
        ),
    )


def _unlike_scales(faces: Sequence[Face]) -> Iterator[CodedWarning]:
    """Warn if the slices at one scale are far larger than those at another, as when 6 is typed for 60."""
    scaled = (face for face in faces if face.counts and face.unit == "mm" and face.tissue_area)
    by_scale = gathered(scaled, lambda face: face.result.pixel_size_mm).values()
    sizes = sorted(
        ((max(f.tissue_area or 0 for f in own), own) for own in by_scale), key=lambda each: each[0]
    )
    if sizes and sizes[-1][0] > _MOST_AREA_RATIO * sizes[0][0]:
        small, large = (f"{figures(area, 3)} mm² in {files_of(own)}" for area, own in (sizes[0], sizes[-1]))
        yield Code.scale_implausible(
            f"The largest slice has {small}, but {large}, at another scale. Check the lengths that were "
            "typed for the rulers with `ci mark`, or the pixel sizes."
        )


def _compare_outlines(
    plan: Plan, runner: Runner, pictures: "_Pictures", faces: Sequence[Face], evans_blue: bool
) -> tuple[Observers, tuple[CodedWarning, ...]]:
    """Compare the study's `faces` with the second observer's outlines, or with the lab's tracings."""
    assert plan.second_files
    first, folder = (
        {k: (pictures.tasks[k], pictures.records[k]) for k in pictures.counting},
        plan.options.second_marks,
    )
    if folder:
        records, unread = measure_second(first, plan.second_files, folder, runner)
        untraced, has_risk = 0, True
    else:
        records, unread, untraced = measure_references(first, plan.second_files, runner, plan.draw_pair)
        # A tracing without an area at risk says nothing of it, unless others have one.
        has_risk = any(each.result.risk_area is not None for own in records.values() for each in own.slices)
    ones, others = [], []
    for face, again in zip(faces, pictures.faces(records), strict=True):
        if face.counts and isinstance(again.record, SecondSlice):
            # A slice that she excluded is left out for both, so that their hearts rest on the same slices.
            reason = again.result.left_out
            ones.append(
                replace(face, record=replace(face.measured, result=again.record.first)).excluded(reason)
            )
            others.append(replace(face, record=again.record).excluded(reason))
        else:
            ones.append(face)
            others.append(face)
    if excluded := [one for one, face in zip(ones, faces, strict=True) if face.counts and not one.counts]:
        message = (
            f"The second observer excluded {counted(len(excluded), 'slice')}, which the agreement leaves out"
        )
        unread += (note(f"{message}: {files_of(excluded)}."),)
    observers = compare_observers(
        with_risk(ones, evans_blue), with_risk(others, evans_blue and has_risk), with_sizes=not folder
    )
    return replace(observers, untraced=untraced), unread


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
        self._is_trimmed, self._accepted_with_both = plan.options.weighed_trimmed, set[int]()
        self.records = list(self._as_studied(dict(enumerate(self.tasks)), keys).values())

    def faces(self, instead: Mapping[int, Record] | None = None) -> list[Face]:
        """Return the faces, with the records in `instead` taking the place of those pictures' own."""
        records = [(instead or {}).get(k, own) for k, own in enumerate(self.records)]
        return match_faces(self.rows, records, self._is_strict)

    def put_right(self) -> tuple[list[Face], list[CodedWarning]]:
        """Return the faces with what is known to be wrong mended or refused, and what there is to say."""
        faces = [replace(face, is_trimmed=self._is_trimmed) for face in self.faces()]
        faces, turned = with_trays_paired(faces)
        faces, copies = without_copies(faces)
        faces = with_one_stain(faces)
        is_left = self.tasks[0].settings.ventricle == "left"
        return with_left_only(faces) if is_left else faces, [*turned, *copies]

    def bring_to_one_ventricle(self) -> tuple[CodedWarning, ...]:
        """Leave the right ventricle out of every outline if some lack it, since it cannot be put back."""
        if self.tasks[0].settings.ventricle == "left" or not is_mixed(self.faces()):
            return ()
        self._replace(
            "Left ventricles", {k: self._changed(k, ventricle="left") for k in range(len(self.tasks))}
        )
        return (note("Some outlines were made without the right ventricle, so it was left out of all."),)

    def trimming_notes(self) -> list[CodedWarning]:
        """Say which accepted outlines have lost their right ventricle."""
        trimmed = sorted(self._accepted_with_both & set(self.counting))
        files = [self.rows[k][0].file for k in trimmed if not is_accepted_with_both(self.records[k])]
        message = (
            f"The right ventricle was left out of {counted(len(files), 'picture')} that had been accepted "
            f"with it: {listed(files, 5)}. The stored outlines are unchanged."
        )
        return [note(message)] if files else []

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
        return (note(message),)

    def add_tables(self, common: CommonEps | None) -> None:
        """Make every sensitivity table, at the `common` ε if there is one. That depends on all the frames."""
        results = self._first_results(range(len(self.records)))
        scales = {k: common.scale for k, each in results.items() if common and each.unit == common.unit}
        for k, record in with_eps_tables(dict(enumerate(self.records)), scales, self._runner).items():
            if common and k in scales:
                record = replace(record, slices=tuple(map(common.with_lengths, record.slices)))
            self.records[k] = record

    def _first_results(self, numbers: Sequence[int]) -> dict[int, Result]:
        return {k: self.records[k].slices[0].result for k in numbers if self.records[k].slices}

    def _changed(self, number: int, **settings: Any) -> Task:
        return replace(self.tasks[number], settings=replace(self.tasks[number].settings, **settings))

    def _measure(self, title: str, tasks: Mapping[int, Task]) -> dict[int, Record]:
        keys, _ = self._runner.measure(list(tasks.values()), title)
        return self._as_studied(tasks, keys)

    def _as_studied(self, tasks: Mapping[int, Task], keys: Sequence[str]) -> dict[int, Record]:
        """Return the tasks' records. The journal has an accepted outline as it was, with both ventricles."""
        runner = self._runner
        records = {k: runner.store[key] for k, key in zip(tasks, keys, strict=True)}
        work = [
            (k, task, records[k])
            for k, task in tasks.items()
            if task.settings.ventricle == "left" and is_accepted_with_both(records[k])
        ]
        if not work:
            return records
        answers = in_workers(measure_left, work, runner.options.jobs, runner.options.time_limit_s)
        with runner.progress("Left ventricles", len(work)) as advance, closing(answers):
            for (k, task, before), answer in answers:
                silent = f"{task.path} got no answer. Run again with --jobs 1 and a larger --time-limit."
                records[k] = answer if isinstance(answer, Record) else failed(before, silent)
                self._accepted_with_both.add(k)
                advance()
        return records

    def _replace(self, title: str, tasks: Mapping[int, Task]) -> None:
        for k, record in self._measure(title, tasks).items():
            self.tasks[k], self.records[k] = tasks[k], record
