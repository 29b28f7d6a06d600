"""What ``ci study`` does: from a manifest to a folder of tables and a report."""

import os
from pathlib import Path

from contour_index.batch.running import (
    RunOptions,
    check_shared_files,
    journal_for,
    make_folder,
    with_overlays,
)
from contour_index.core.errors import InputError, SettingsError
from contour_index.core.settings import Settings
from contour_index.io.atomic import write_together
from contour_index.io.tables.writing import encode_table
from contour_index.report.console import progress_bar
from contour_index.report.overlay import overlay_jpeg, thumbnail_jpeg
from contour_index.report.study import tables
from contour_index.report.study.page import study_page
from contour_index.study.design import check_design
from contour_index.study.manifest import read_manifest
from contour_index.study.measuring import measure_study, study_tasks
from contour_index.study.results import Study

_NAMES = ("report.html", "slices.csv", "hearts.csv", "groups.csv", "sensitivity.csv")


def study_files(
    path: Path, folder: Path, settings: Settings, options: RunOptions, evans_blue: bool | None
) -> tuple[Study, Path]:
    """Run the study of the manifest at `path`. Returns it, and the path of its report."""
    if Path("-") in (options.long, options.overlays):
        raise SettingsError("A study writes no file to stdout. Give --long and --overlays a name.")
    manifest = read_manifest(path)
    check_design(manifest, settings.split)
    shared = check_shared_files(settings)
    tasks = study_tasks(manifest, settings, thumbnail_jpeg)
    tasks = with_overlays(tasks, options.overlays, [path.parent], overlay_jpeg)
    if not any(os.path.lexists(task.path) for task in tasks):
        raise InputError(
            f"{path} lists no file that exists: the first would be {tasks[0].path}. "
            "Give paths relative to the manifest."
        )
    report, slices, hearts, groups, sensitivity = outputs = [folder / name for name in _NAMES]
    outputs += [options.long] if options.long else []
    make_folder(folder)
    with journal_for(slices, outputs, tasks, options, [path, *shared]) as journal:
        study = measure_study(manifest, settings, tasks, journal, options.jobs, progress_bar, evans_blue)
        planned = {
            slices: (tables.SLICE_COLUMNS, map(tables.slice_row, study.faces)),
            hearts: (tables.HEART_COLUMNS, map(tables.heart_row, study.hearts)),
            groups: (tables.GROUP_COLUMNS, tables.group_rows(study)),
            sensitivity: (tables.EPS_COLUMNS, tables.eps_rows(study)),
        }
        if options.long:
            planned[options.long] = tables.SLICE_LONG_COLUMNS, tables.slice_long_rows(study)
        contents = {
            name: encode_table(columns, rows, path=name, semicolon=options.semicolon)
            for name, (columns, rows) in planned.items()
        }
        write_together(contents | {report: study_page(study)})
    return study, report
