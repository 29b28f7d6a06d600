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
from contour_index.io.tables.writing import encode_table, encode_workbook
from contour_index.report.console import progress_bar
from contour_index.report.overlay import overlay_jpeg, thumbnail_jpeg
from contour_index.report.study.page import study_page
from contour_index.report.study.plots import PLOT_FORMATS, PLOT_NAMES, study_plots
from contour_index.report.study.tables import SLICE_LONG_COLUMNS, by_group, slice_long_rows, study_tables
from contour_index.study.design import check_design
from contour_index.study.manifest import group_named, read_manifest
from contour_index.study.measuring import measure_study, study_tasks
from contour_index.study.observers import check_second_marks
from contour_index.study.results import Study, StudyOptions

_TABLES = ("slices", "hearts", "groups", "sensitivity", "adjusted", "agreement", "observers")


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
    names = ["report.html", *(f"{name}.csv" for name in _TABLES), "tables.xlsx"]
    names += [f"plots/{name}.{kind}" for name in PLOT_NAMES for kind in PLOT_FORMATS]
    outputs = [folder / name for name in names] + ([run.long] if run.long else [])
    make_folder(folder)
    make_folder(folder / "plots")
    with journal_for(folder / "slices.csv", outputs, tasks, run, [path, *shared]) as journal:
        study = measure_study(manifest, settings, tasks, journal, run, progress_bar, options)
        contents = _contents(study, folder, run)
        write_together(contents)
        _remove([output for output in outputs if output not in contents])
    return study, outputs[0]


def _contents(study: Study, folder: Path, run: RunOptions) -> dict[Path, bytes]:
    tables, plots = study_tables(study), study_plots(study)
    planned = {folder / f"{name}.csv": table for name, table in tables.items()}
    if run.long:
        planned[run.long] = SLICE_LONG_COLUMNS, list(slice_long_rows(study))
    sheets = tables | {measure.column: by_group(each) for measure, each in study.comparisons.items()}
    return {
        **{path: encode_table(*table, path=path, semicolon=run.semicolon) for path, table in planned.items()},
        **{folder / "plots" / name: content for name, content in plots.items()},
        folder / "tables.xlsx": encode_workbook(folder / "tables.xlsx", sheets),
        folder / "report.html": study_page(study, plots),
    }


def _remove(unwritten: list[Path]) -> None:
    """An earlier run's plot or table must not stand among results that it does not belong to."""
    for path in unwritten:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise OutputError(
                f"{path} is from an earlier run and cannot be removed: {error.strerror}. Delete it."
            ) from error
