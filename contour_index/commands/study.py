"""What ``ci study`` does: from photographs or a manifest to tables and a report."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

from contour_index.batch.inputs import find_images
from contour_index.batch.running import (
    RunOptions,
    check_shared_files,
    journal_for,
    make_folder,
    with_overlays,
)
from contour_index.batch.tasks import Task
from contour_index.core.errors import InputError, OutputError, SettingsError
from contour_index.core.settings import Settings
from contour_index.io.atomic import write_together
from contour_index.io.marks.moved import locate_marks
from contour_index.io.paths import path_key
from contour_index.pipeline.image import Analysis, analyse_file
from contour_index.report.console import print_warnings, progress_bar
from contour_index.report.overlay import overlay_jpeg, thumbnail_jpeg
from contour_index.report.study.files import study_contents, study_outputs
from contour_index.report.study.listing import print_listed, print_understood
from contour_index.study.design.clashes import check_design
from contour_index.study.design.layout import read_layout
from contour_index.study.design.listing import follow_folder, list_new, unlisted_warnings
from contour_index.study.design.manifest import Manifest, group_named, read_manifest
from contour_index.study.faces import Face
from contour_index.study.measuring import measure_study, study_tasks
from contour_index.study.observers import check_second_marks
from contour_index.study.results import Study, StudyOptions


def study_files(
    source: Path,
    folder: Path,
    settings: Settings,
    run: RunOptions,
    options: StudyOptions,
    pattern: str | None = None,
    review: Callable[[Path, Settings], None] | None = None,
) -> tuple[Study, Path]:
    """Run the study of a folder of photographs or a manifest. Returns it, and the path of its report."""
    if Path("-") in (run.long, run.overlays):
        raise SettingsError("A study writes no file to stdout. Give --long and --overlays a name.")
    shared, is_folder = check_shared_files(settings), source.is_dir()
    if is_folder or review:
        # These are meant to be run again and again.
        run = replace(run, resume=run.resume or not run.overwrite)
    manifest, left_out = (
        _from_folder(source, folder, pattern, shared, run) if is_folder else (read_manifest(source), [])
    )
    check_design(manifest, settings.split or settings.auto_split)
    if options.control is not None:
        options = replace(options, control=group_named(manifest, options.control))
    pictures = list(dict.fromkeys(entry.path for entry in manifest.entries))
    if not any(map(os.path.lexists, pictures)):
        raise InputError(
            f"{manifest.path} lists no file that exists: the first would be {pictures[0]}. "
            "Give paths relative to the manifest."
        )
    if review:
        review(manifest.path, settings)
    marks = locate_marks(pictures, settings, [source] if is_folder else [])
    of_files = (*unlisted_warnings(manifest, shared, left_out), *marks.warnings())
    manifest = replace(manifest, warnings=manifest.warnings + of_files)
    tasks = study_tasks(manifest, settings, marks, thumbnail_jpeg)
    tasks = with_overlays(tasks, run.overlays, [source if is_folder else source.parent], overlay_jpeg)
    if options.second_marks:
        check_second_marks(tasks, options.second_marks, manifest.path)
    outputs = study_outputs(folder, run)
    make_folder(folder)
    make_folder(folder / "plots")
    with journal_for(folder / "slices.csv", outputs, tasks, run, [manifest.path, *shared]) as journal:
        study = measure_study(manifest, settings, tasks, journal, run, progress_bar, options)
        contents = study_contents(study, list(_typical_slices(study, tasks)), folder, run)
        write_together(contents)
        _remove([output for output in outputs if output not in contents])
    return study, outputs[0]


def list_folder(manifest: Path, folder: Path, pattern: str | None, recursive: bool, run: RunOptions) -> None:
    """``--from-folder``. Without a `pattern`, nothing is guessed from the names."""
    found = find_images([folder], recursive or pattern is not None)
    layout = read_layout(folder, found.files, pattern) if pattern is not None else None
    fields = layout.fields if layout else {path: {} for path in found.files}
    listing = list_new(manifest, fields, run.semicolon, run.overwrite)
    print_warnings(found.warnings)
    print_listed(manifest, listing, layout)


def _from_folder(
    source: Path, results: Path, pattern: str | None, aids: list[Path], run: RunOptions
) -> tuple[Manifest, list[Path]]:
    """The folder's manifest, saved among the `results`, and the pictures that fit no row."""
    found = find_images([source], True, [*aids, results] if results.resolve() != source.resolve() else aids)
    layout, path = read_layout(source, found.files, pattern), results / "manifest.csv"
    make_folder(results)
    listing = follow_folder(path, layout, run.semicolon)
    manifest = read_manifest(path)
    print_understood(source, manifest, layout, listing)
    # As the user knows them, and not by way of the results' folder.
    typed = {path_key(picture): picture for picture in found.files}
    entries = tuple(
        replace(entry, path=own, file=own.relative_to(source).as_posix())
        if (own := typed.get(path_key(entry.path)))
        else entry
        for entry in manifest.entries
    )
    return Manifest(path, entries, found.warnings + manifest.warnings, source.resolve().name), layout.left_out


def _typical_slices(study: Study, tasks: Sequence[Task]) -> Iterator[tuple[Face, Analysis]]:
    """The journal keeps only thumbnails, so these few are outlined again."""
    settings = {str(task.path): task.settings for task in tasks}
    # Groups may share a tray.
    outlined = cache(lambda file: analyse_file(Path(file), settings[file], table=False))
    for face in study.typical_faces():
        row = face.record.row
        with suppress(InputError):
            analyses = outlined(row["file"])
            yield from ((face, each) for each in analyses if each.result.slice == row["slice"])


def _remove(unwritten: list[Path]) -> None:
    """An earlier run's plot or table must not stand among results that it does not belong to."""
    for path in unwritten:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise OutputError(
                f"{path} is from an earlier run and cannot be removed: {error.strerror}. Delete it."
            ) from error
