"""From a manifest to a study's result, on the batch machinery."""

from collections.abc import Sequence
from dataclasses import replace

from contour_index.batch.journal import Journal
from contour_index.batch.records import Part
from contour_index.batch.running import Progress, measure_tasks, shared_marks
from contour_index.batch.tasks import HASH_COLUMNS, Task, changed_meanwhile
from contour_index.core.settings import Settings
from contour_index.core.text import counted
from contour_index.core.warnings import Code, CodedWarning
from contour_index.report.batch import Tally
from contour_index.study.common_eps import CommonEps, choose_common_eps
from contour_index.study.design import by_picture
from contour_index.study.faces import Face, match_faces, with_risk
from contour_index.study.hearts import build_hearts
from contour_index.study.manifest import Manifest
from contour_index.study.results import Study, compare_at_eps, compare_measures, study_warnings

Measured = list[Sequence[Part]]


def study_tasks(manifest: Manifest, settings: Settings) -> list[Task]:
    """One task for each picture. A row's pixel size goes before that of the settings."""
    tasks = []
    for rows in by_picture(manifest.entries):
        size = next(((row.pixel_size_mm,) for row in rows if row.pixel_size_mm), settings.pixel_size)
        tasks.append(Task(rows[0].path, replace(settings, pixel_size=size), table=True, pictures=True))
    return tasks


def measure_pictures(
    manifest: Manifest, tasks: Sequence[Task], journal: Journal, jobs: int | None, progress: Progress
) -> tuple[list[Face], CommonEps | None, int, tuple[CodedWarning, ...]]:
    """The faces at one detail and a common ε, that ε, how many pictures were kept, and warnings."""
    with progress("Measuring", len(tasks)) as advance:
        keys, kept = measure_tasks(tasks, journal, jobs, advance)
    measured: Measured = [journal[key].parts for key in keys]
    tasks, warnings = _at_one_detail(tasks, measured, journal, jobs, progress)
    pictures = by_picture(manifest.entries)
    faces = match_faces(list(zip(pictures, measured, strict=True)))
    complete = [heart for heart in build_hearts(faces) if not heart.problems]
    common = choose_common_eps([face.part for heart in complete for face in heart.faces])
    if common is None:
        return faces, None, kept, warnings

    # A frame is known only once its picture is measured, so those of another size go round again.
    alike = [k for k, parts in enumerate(measured) if parts[0].row.get("unit") == common.unit]
    again = [k for k in alike if not all(map(common.fits, measured[k]))]
    redone = [Task(tasks[k].path, common.applied_to(tasks[k].settings), table=True) for k in again]
    with progress("At a common ε", len(redone)) as advance:
        new_keys = dict(zip(again, measure_tasks(redone, journal, jobs, advance)[0], strict=True))
    for k in alike:
        measured[k] = _at_common_eps(common, measured[k], journal[new_keys[k]].parts if k in new_keys else ())
    return match_faces(list(zip(pictures, measured, strict=True))), common, kept, warnings


def _at_one_detail(
    tasks: Sequence[Task], measured: Measured, journal: Journal, jobs: int | None, progress: Progress
) -> tuple[list[Task], tuple[CodedWarning, ...]]:
    """Where masks stand among photographs, measure them again at the photographs' detail, into `measured`."""
    details = [parts[0].row.get("detail") for parts in measured]
    common, tasks = max(filter(None, details), default=0), list(tasks)
    again = [k for k, detail in enumerate(details) if detail is not None and detail != common]
    if not again:
        return tasks, ()
    for k in again:
        tasks[k] = replace(tasks[k], settings=replace(tasks[k].settings, detail=common))
    with progress("At one detail", len(again)) as advance:
        for k, key in zip(
            again, measure_tasks([tasks[k] for k in again], journal, jobs, advance)[0], strict=True
        ):
            measured[k] = journal[key].parts
    message = (
        f"{counted(len(again), 'image')} would have been measured at a detail of 0 and the others at "
        f"{common:g}. All were measured at that, so that they compare. Choose another with --detail."
    )
    return tasks, (Code.mixed_details(message),)


def assemble(
    manifest: Manifest,
    settings: Settings,
    faces: Sequence[Face],
    common: CommonEps | None,
    evans_blue: bool | None,
    kept: int,
    warnings: tuple[CodedWarning, ...],
) -> Study:
    """Hearts and groups from faces. Left as None, `evans_blue` is whether any face shows the dye."""
    if evans_blue is None:
        evans_blue = any(face.shows_blue for face in faces)
    faces = with_risk(faces, evans_blue)
    hearts = build_hearts(faces)
    rows = ((face.part.row | {"file": face.entry.file}, face.part.warnings) for face in faces)
    pictures = len(by_picture(manifest.entries))
    return Study(
        manifest=manifest,
        settings=settings,
        tally=Tally.of(rows, pictures, kept),
        faces=faces,
        hearts=hearts,
        evans_blue=evans_blue,
        comparisons=compare_measures(hearts),
        common_eps=common,
        at_eps=compare_at_eps(hearts) if common else [],
        warnings=(
            *manifest.warnings,
            *warnings,
            *shared_marks(settings, pictures),
            *study_warnings(hearts, common),
        ),
    )


def _at_common_eps(common: CommonEps, typed: Sequence[Part], again: Sequence[Part]) -> Sequence[Part]:
    if again and again[0].failed:
        return again
    if again and any(again[0].row.get(name) != typed[0].row.get(name) for name in HASH_COLUMNS):
        message = changed_meanwhile(typed[0].row["file"])
        return [Part(typed[0].row | {"status": "error", "message": message})]
    return [
        replace(part, table=common.table(part, again[k] if again else None)) for k, part in enumerate(typed)
    ]
