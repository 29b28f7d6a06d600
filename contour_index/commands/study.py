"""What ``ci study`` does: from a manifest to a folder of tables and a report."""

import os
from dataclasses import replace
from pathlib import Path

from contour_index.batch.running import (
    RunOptions,
    check_shared_files,
    journal_for,
    make_folder,
    with_overlays,
)
from contour_index.core.errors import InputError, OutputError, SettingsError
from contour_index.core.settings import Settings
from contour_index.io.atomic import write_together
from contour_index.report.console import progress_bar
from contour_index.report.overlay import overlay_jpeg, thumbnail_jpeg
from contour_index.report.study.files import study_contents, study_outputs
from contour_index.study.design import check_design
from contour_index.study.manifest import group_named, read_manifest
from contour_index.study.measuring import measure_study, study_tasks
from contour_index.study.observers import check_second_marks
from contour_index.study.results import Study, StudyOptions


def study_files(
    path: Path, folder: Path, settings: Settings, run: RunOptions, options: StudyOptions
) -> tuple[Study, Path]:
    """Run the study of the manifest at `path`. Returns it, and the path of its report."""
    if Path("-") in (run.long, run.overlays):
        raise SettingsError("A study writes no file to stdout. Give --long and --overlays a name.")
    manifest = read_manifest(path)
    check_design(manifest, settings.split)
    if options.control is not None:
        options = replace(options, control=group_named(manifest, options.control))
    shared = check_shared_files(settings)
    tasks = study_tasks(manifest, settings, thumbnail_jpeg)
    tasks = with_overlays(tasks, run.overlays, [path.parent], overlay_jpeg)
    if not any(os.path.lexists(task.path) for task in tasks):
        raise InputError(
            f"{path} lists no file that exists: the first would be {tasks[0].path}. "
            "Give paths relative to the manifest."
        )
    if options.second_marks:
        check_second_marks(tasks, options.second_marks)
    outputs = study_outputs(folder, run)
    make_folder(folder)
    make_folder(folder / "plots")
    with journal_for(folder / "slices.csv", outputs, tasks, run, [path, *shared]) as journal:
        study = measure_study(manifest, settings, tasks, journal, run, progress_bar, options)
        contents = study_contents(study, folder, run)
        write_together(contents)
        _remove([output for output in outputs if output not in contents])
    return study, outputs[0]


def _remove(unwritten: list[Path]) -> None:
    """An earlier run's plot or table must not stand among results that it does not belong to."""
    for path in unwritten:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise OutputError(
                f"{path} is from an earlier run and cannot be removed: {error.strerror}. Delete it."
            ) from error
