"""Many images: what ``ci batch`` does, for the command and for Python."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any, Unpack

from contour_index.api.options import BatchOptions, File, known_options, paths_of, settings_in
from contour_index.batch.counts import Counts
from contour_index.batch.outputs import replace_outputs
from contour_index.batch.plan import plan_batch
from contour_index.batch.running import Runner, RunOptions, journal_for, with_overlays, with_saved_outlines
from contour_index.batch.workers import MOST_JOBS_ALLOWED, TIME_LIMIT_S
from contour_index.core.errors import SettingsError
from contour_index.core.settings import Sampling, Settings, whole_number
from contour_index.core.warnings import CodedWarning, note, notes_in, warnings_in
from contour_index.io.atomic import check_outputs, write_atomic
from contour_index.measure.brief import brief_table
from contour_index.measure.result import Outcome, Result, batch_table, long_table
from contour_index.report.batch import batch_page
from contour_index.report.console import print_warnings, progress_bar
from contour_index.report.estimate import with_pictures
from contour_index.report.outline_files import outline_contents
from contour_index.report.outputs import table_content
from contour_index.report.overlay import overlay_jpeg
from contour_index.report.views import slice_view

_TABLE_UNUSED = note(
    "--eps, --n and similar options do not change the contour index. Add --long FILE to get their table."
)


class BatchResult:
    """The results of `estimate_batch`.

    Attributes
    ----------
    results : list of Result
        One for each image or slice that was measured.
    rows : list of dict
        The table of ``ci batch``, ready for ``pandas.DataFrame``. An image that failed has a row too, with
        the status ``error`` and the reason in ``message``.
    warnings : tuple
        Warnings about the batch as a whole, each with a ``code`` and a ``message``.
    notes : tuple of str
        What the tool did by itself for the batch as a whole. A note asks nothing of you.
    """

    def __init__(
        self,
        outcomes: Sequence[Outcome],
        images: int,
        warnings: Sequence[CodedWarning],
        inputs: Iterable[Path],
    ) -> None:
        self._outcomes, self._counts = outcomes, Counts.of(outcomes, images, 0)
        self._inputs = [path.absolute() for path in inputs]
        self.results: list[Result] = [outcome for outcome in outcomes if isinstance(outcome, Result)]
        self.rows: list[dict[str, Any]] = batch_table(outcomes).records()
        self.warnings: tuple[CodedWarning, ...] = (*warnings_in(warnings), *self._counts.mixed_details())
        self.notes: tuple[str, ...] = notes_in(warnings)

    def write(
        self, path: File, *, brief: bool = False, semicolon: bool = False, overwrite: bool = False
    ) -> None:
        """Save the table, as ``ci batch -o`` does.

        Parameters
        ----------
        path
            A name that ends in ``.xlsx`` gives a workbook, and any other gives CSV.
        brief
            Save the short table for clinicians.
        semicolon
            Write CSV with semicolons and decimal commas.
        overwrite
            Replace an existing file. An input is never replaced.
        """
        check_outputs([Path(path)], self._inputs, overwrite)
        table = (brief_table if brief else batch_table)(self._outcomes)
        write_atomic(Path(path), table_content(table, Path(path), semicolon))

    def __repr__(self) -> str:
        return f"<BatchResult of {self._counts.in_words()}>"


def estimate_batch(paths: File | Iterable[File], **options: Unpack[BatchOptions]) -> BatchResult:
    """Measure many images in worker processes, as ``ci batch`` does. Nothing is printed or written.

    Parameters
    ----------
    paths
        Files, folders, or patterns such as ``"day*/*.jpg"``.
    **options
        The options of ``ci batch`` that write nothing, with ``_`` for ``-``. The results have a sensitivity
        table only if one of its options is given, such as ``eps``. ``progress`` is a function that is called
        with the number of images done and their total, each time that one is done.

    Returns
    -------
    BatchResult
        The results and the table's rows. An image that fails costs only its own row, and raises no error.
    """
    chosen, files = known_options(options, BatchOptions, "batch"), paths_of(paths)
    if not files:
        raise SettingsError("There is no path to measure. Give at least one file, folder or pattern.")
    settings, runner = settings_in(chosen), runner_for(chosen)
    has_table = not chosen.keys().isdisjoint(Sampling().to_dict())
    plan = plan_batch(files, settings, recursive=bool(chosen.get("recursive")), table=has_table)
    keys, _ = runner.measure([replace(task, with_pictures=with_pictures) for task in plan.tasks])
    outcomes = [outcome for key in keys for outcome in runner.store[key].outcomes]
    return BatchResult(
        outcomes, len(keys), plan.warnings, (file for task in plan.tasks for file in task.files())
    )


def runner_for(options: Mapping[str, Any]) -> Runner:
    """Return a runner that keeps its records in memory, and reports to the ``progress`` callback."""
    jobs, callback = options.get("jobs"), options.get("progress")
    if callback is not None and not callable(callback):
        raise SettingsError("progress must be a function that takes the images done and their total.")

    @contextmanager
    def progress(title: str, total: int) -> Iterator[Callable[[], None]]:
        done = count(1)

        def advance() -> None:
            if callback:
                callback(next(done), total)

        yield advance

    run = RunOptions(
        jobs=None if jobs is None else whole_number("jobs", jobs, 1, MOST_JOBS_ALLOWED),
        time_limit_s=whole_number("time_limit", options.get("time_limit", TIME_LIMIT_S), 1, 10**9),
    )
    return Runner(run, progress)


@dataclass(frozen=True)
class FinishedBatch:
    """What the command reports of a batch. `stdout` is the table, if it was not written to a file."""

    counts: Counts
    written: list[Path]
    warnings: tuple[CodedWarning, ...]
    stdout: bytes | None


def batch_files(
    paths: Sequence[Path], table: Path | None, html: Path | None, settings: Settings, options: RunOptions
) -> FinishedBatch:
    """Measure every image in `paths`, and write a row for each to `table`, or for stdout if that is None."""
    if table is None and options.resume:
        raise SettingsError("--resume needs the earlier run's file. Give it with -o, in place of -.")
    if Path("-") in (html, options.long, options.overlays, options.save_outlines):
        raise SettingsError("Only -o can write to stdout. Give --long, --html and --overlays a name.")
    plan = plan_batch(paths, settings, recursive=options.recursive, table=bool(options.long))
    tasks = [replace(task, draw_view=slice_view if html else None) for task in plan.tasks]
    tasks = with_overlays(tasks, options.overlays, plan.folders, overlay_jpeg)
    tasks = with_saved_outlines(tasks, options.save_outlines, plan.folders, outline_contents)
    outputs = [path for path in (table, options.long, html) if path]
    with journal_for(table, outputs, tasks, options, plan.shared) as journal:
        keys, kept = Runner(options, progress_bar, journal, print_warnings).measure(tasks)

        def outcomes() -> Iterator[Outcome]:
            # They are read from the journal each time, so that memory does not grow with the batch.
            return (outcome for key in keys for outcome in journal[key].outcomes)

        counts = Counts.of(outcomes(), len(tasks), kept)
        main = table_content(
            (brief_table if options.brief else batch_table)(outcomes()), table, options.semicolon
        )
        contents = {table: main} if table else {}
        if options.long:
            long = long_table(outcomes(), with_digests=True)
            contents[options.long] = table_content(long, options.long, options.semicolon)
        if html:
            contents[html] = batch_page(journal, keys, counts)
        replace_outputs(journal, contents, (), options.overwrite, print_warnings)
    unused = (_TABLE_UNUSED,) if settings.asks_for_table and not options.long else ()
    warnings = (*plan.warnings, *counts.mixed_details(), *unused)
    return FinishedBatch(
        counts,
        [*outputs, *filter(None, [options.overlays, options.save_outlines])],
        warnings,
        None if table else main,
    )
