"""The files that a run will write: checked before any work is done, and noted in the journal."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from contour_index.batch.journal.file import Journal, journal_path, open_journal
from contour_index.batch.overlays import is_stamped, overlay_paths
from contour_index.batch.running import RunOptions
from contour_index.batch.tasks import Draw, Save, Task
from contour_index.core.errors import OutputError
from contour_index.io.atomic import check_outputs
from contour_index.io.drawings.writing import is_as_saved
from contour_index.io.tracings.folders import saved_paths


def with_overlays(
    tasks: Sequence[Task], folder: Path | None, roots: Sequence[Path], draw: Draw
) -> list[Task]:
    """Give each task the path of its overlay in `folder`, under its own path from the `roots`."""
    if folder is None:
        return list(tasks)
    paths = overlay_paths([task.path for task in tasks], folder, roots)
    return [replace(task, overlay=path, draw_overlay=draw) for task, path in zip(tasks, paths, strict=True)]


def with_saved_outlines(
    tasks: Sequence[Task], folder: Path | None, roots: Sequence[Path], save: Save
) -> list[Task]:
    """Give each task the paths of its two files of outlines in `folder`."""
    if folder is None:
        return list(tasks)
    paths = saved_paths([task.path for task in tasks], folder, roots)
    return [replace(task, saved=own, save=save) for task, own in zip(tasks, paths, strict=True)]


def make_folder(folder: Path) -> None:
    """Make a folder and its parents, unless it exists."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "a file has that name" if isinstance(error, FileExistsError) else error.strerror
        raise OutputError(f"The folder {folder} cannot be made: {cause}. Choose another place.") from error


@contextmanager
def journal_for(
    report: Path | None,
    outputs: Sequence[Path],
    tasks: Sequence[Task],
    options: RunOptions,
    other_inputs: Sequence[Path] = (),
) -> Iterator[Journal]:
    """Check every output, then yield the journal beside `report`. Write the outputs before leaving.

    After a failed write, the error says that the work done so far is not lost.
    """
    inputs = {file for task in tasks for file in task.files()}.union(other_inputs)
    check_outputs(outputs, inputs, overwrite=True)
    path = journal_path(report) if report else None
    check_outputs([*outputs, path], inputs, overwrite=True)
    with open_journal(path) as journal:
        if options.resume or not options.overwrite:
            journal.load()
        if journal.unfinished and not options.resume:
            raise OutputError(
                f"The last run into {report} stopped half way. "
                "Add --resume to go on, or --overwrite to start again."
            )
        overlays = [task.overlay for task in tasks if task.overlay]
        saved = [path for task in tasks for path in task.saved]
        if not options.overwrite:
            _refuse_existing(saved, is_as_saved, options.resume)
            _refuse_existing(outputs, journal.owns, options.resume)
            _refuse_existing(overlays, is_stamped, options.resume)
        for folder in sorted({path.parent for path in (*overlays, *saved)}):
            make_folder(folder)
        check_outputs([*outputs, *overlays, *saved], inputs, overwrite=True)
        if not options.resume:
            journal.clear()
        journal.claim(outputs)
        try:
            yield journal
        except OutputError as error:
            if report is None or "--resume" in str(error):
                raise
            raise OutputError(f"{error} With --resume, finished images are kept.") from error
        journal.finish()


def _refuse_existing(paths: Sequence[Path], is_own: Callable[[Path], bool], resume: bool) -> None:
    for path in filter(Path.exists, paths):
        if not is_own(path):
            raise OutputError(f"{path} already exists. Add --overwrite, or choose another name.")
        if not resume:
            raise OutputError(f"{path} already exists. Add --resume to update it, or --overwrite.")
