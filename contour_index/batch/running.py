"""A run over many files: its outputs are checked, and each file that has no record yet is measured."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from contour_index.batch.journal import Journal, journal_path, open_journal
from contour_index.batch.outputs import Say, replace_outputs, say_nothing
from contour_index.batch.overlays import is_stamped, overlay_paths
from contour_index.batch.records import Record
from contour_index.batch.tasks import Draw, HashedTask, Save, Task, hash_task, measure_file
from contour_index.batch.workers import TIME_LIMIT_S, Unanswered, in_workers
from contour_index.core.errors import InputError, OutputError
from contour_index.core.settings import Settings
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.atomic import check_outputs
from contour_index.io.drawings.files import is_annotation, read_annotation
from contour_index.io.drawings.writing import is_as_saved
from contour_index.io.files import read_head
from contour_index.io.models import read_model
from contour_index.io.side_files import saved_paths

# Given a title and a number of files, this yields the function to call each time that a file is done.
Progress = Callable[[str, int], AbstractContextManager[Callable[[], None]]]


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """How a run goes and what else it writes. None of these changes a number."""

    recursive: bool = False
    jobs: int | None = None
    time_limit_s: int = TIME_LIMIT_S
    resume: bool = False
    overwrite: bool = False
    brief: bool = False
    semicolon: bool = False
    overlays: Path | None = None
    long: Path | None = None
    save_outlines: Path | None = None


def check_shared_files(settings: Settings) -> list[Path]:
    """Return the files that every image needs. A bad one is refused here, and not in each of many rows."""
    shared = [file for file in (settings.marks, settings.model, settings.exclude) if file]
    for file in shared:
        read_head(file)
    if settings.model:
        read_model(settings.model)
    return shared


def shared_marks(settings: Settings, images: int) -> tuple[CodedWarning, ...]:
    """Warn if one marks file is used for several images. Its strokes belong to one picture only."""
    if not settings.marks or images < 2:
        return ()
    with suppress(InputError):
        # A file that names its pictures gives each its own shapes, or is refused.
        annotation = read_annotation(settings.marks, page=1) if is_annotation(settings.marks) else None
        if annotation and annotation.picture_name:
            return ()
    message = (
        f"The strokes in {settings.marks.name} were laid on all {images:,} images, which is right only if "
        "all show one slice in one place. Otherwise use `ci train` and --model."
    )
    return (Code.marks_shared(message),)


@dataclass(frozen=True)
class Runner:
    """Measures files in worker processes, and keeps their records in `store`.

    A store that is a journal survives a stop. With the default, nothing is written to disk.
    """

    options: RunOptions
    progress: Progress
    store: Journal | dict[str, Record] = field(default_factory=dict)
    say: Say = say_nothing

    def measure(self, tasks: Sequence[Task], title: str = "Measuring") -> tuple[list[str], int]:
        """Measure the tasks that have no record yet.

        Returns
        -------
        keys
            The key of each task's record in `store`.
        kept
            How many of the tasks needed no work.
        """
        keys: list[str] = []

        def missing(advance: Callable[[], None]) -> Iterator[HashedTask]:
            for hashed in map(hash_task, tasks):
                keys.append(hashed.key)
                if hashed.is_met_by(self.store.get(hashed.key)):
                    advance()
                else:
                    yield hashed

        measured, limit_s = 0, self.options.time_limit_s
        with (
            self.progress(title, len(tasks)) as advance,
            closing(in_workers(measure_file, missing(advance), self.options.jobs, limit_s)) as answers,
        ):
            for hashed, answer in answers:
                if isinstance(answer, Unanswered):
                    answer = hashed.failure(_unanswered(hashed.task.path, answer, limit_s)), {}
                record, files = answer
                self._write(hashed.task, files or {})
                self.store[record.key] = record
                measured += 1
                advance()
        return keys, len(tasks) - measured

    def _write(self, task: Task, files: dict[Path, bytes]) -> None:
        """Write a task's overlay and outlines. Earlier ones must not stand in for a file that now fails."""
        if paths := [path for path in (task.overlay, *task.saved) if path]:
            assert isinstance(self.store, Journal)
            contents = {path: files[path] for path in paths if files.get(path)}
            stale = [path for path in paths if path not in contents]
            replace_outputs(self.store, contents, stale, self.options.overwrite, self.say)


def _unanswered(path: Path, how: Unanswered, time_limit_s: int) -> str:
    if how is Unanswered.late:
        return (
            f"{path} was not measured within {time_limit_s:,} s, so its worker was stopped. "
            "Run again with --resume and a larger --time-limit, or export the image anew."
        )
    if how is Unanswered.killed:
        return (
            f"The worker measuring {path} died, perhaps for lack of memory. "
            "Run again with --resume and --jobs 1, and if it dies again, export the image anew."
        )
    return (
        f"The worker measuring {path} died of a fault. "
        "Run again with --resume, and if it dies again, export the image anew and report the fault."
    )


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
            # An editor drops the stamp. A resumed run keeps such an overlay under another name.
            if not options.resume:
                _refuse_existing(overlays, is_stamped, resume=False)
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
