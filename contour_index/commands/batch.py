"""What ``ci batch`` does: it measures files and folders, and writes their table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from contour_index.batch.counts import Counts
from contour_index.batch.plan import plan_batch
from contour_index.batch.running import Runner, RunOptions, journal_for, with_overlays, with_saved_outlines
from contour_index.core.errors import SettingsError
from contour_index.core.settings import Settings
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.atomic import write_together
from contour_index.report.batch import batch_page
from contour_index.report.console import progress_bar
from contour_index.report.outline_files import outline_contents
from contour_index.report.outputs import table_content
from contour_index.report.overlay import overlay_jpeg, thumbnail_jpeg
from contour_index.results.brief import brief_table
from contour_index.results.result import Outcome, batch_table, long_table

_TABLE_UNUSED = Code.table_unused(
    "--eps, --n and similar options do not change the contour index. Add --long FILE to get their table."
)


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
    tasks = [replace(task, draw_thumbnail=thumbnail_jpeg if html else None) for task in plan.tasks]
    tasks = with_overlays(tasks, options.overlays, plan.folders, overlay_jpeg)
    tasks = with_saved_outlines(tasks, options.save_outlines, plan.folders, outline_contents)
    outputs = [path for path in (table, options.long, html) if path]
    with journal_for(table, outputs, tasks, options, plan.shared) as journal:
        keys, kept = Runner(options, progress_bar, journal).measure(tasks)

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
        write_together(contents)
    unused = (_TABLE_UNUSED,) if settings.asks_for_table and not options.long else ()
    warnings = (*plan.warnings, *counts.mixed_details(), *unused)
    return FinishedBatch(
        counts,
        [*outputs, *filter(None, [options.overlays, options.save_outlines])],
        warnings,
        None if table else main,
    )
