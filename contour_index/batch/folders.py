"""What ``ci batch`` does: from files and folders to a table."""

import os
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

from contour_index.batch.inputs import find_images
from contour_index.batch.options import RunOptions
from contour_index.batch.records import Part
from contour_index.batch.running import (
    Progress,
    check_shared_files,
    journal_for,
    measure_tasks,
    pointing_to_resume,
    shared_marks,
    with_overlays,
)
from contour_index.batch.tasks import HASH_COLUMNS, Task
from contour_index.core.errors import SettingsError
from contour_index.core.settings import Sampling, Settings
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.atomic import write_together
from contour_index.io.tables.writing import encode_table
from contour_index.report.batch import Tally
from contour_index.report.html import Card, render_page, review_order
from contour_index.report.methods import measuring_methods
from contour_index.report.rows import HEADLINE_COLUMNS, LONG_COLUMNS

_TABLE_UNUSED = Code.table_unused(
    "--eps, --n and the like do not change the headline. Add --long FILE to get their table."
)


@dataclass(frozen=True)
class Batch:
    """A finished batch. `stdout` is the table where it was not written to a file."""

    tally: Tally
    written: list[Path]
    warnings: tuple[CodedWarning, ...]
    stdout: bytes | None


def batch_files(
    paths: Sequence[Path],
    table: Path | None,
    html: Path | None,
    settings: Settings,
    options: RunOptions,
    recursive: bool,
    progress: Progress,
) -> Batch:
    """Measure every image in `paths`, and write a row for each to `table`."""
    if table is None and options.resume:
        raise SettingsError("--resume needs the earlier run's file. Give it with -o, in place of -.")
    if Path("-") in (html, options.long, options.overlays):
        raise SettingsError("Only -o can write to stdout. Give --long, --html and --overlays a name.")
    shared = check_shared_files(settings)
    found = find_images(paths, recursive, shared)
    tasks = [Task(path, settings, bool(options.long), bool(html)) for path in found.files]
    tasks = with_overlays(tasks, options.overlays, list(filter(os.path.isdir, paths)))
    outputs = [path for path in (table, options.long, html) if path]
    with (
        journal_for(table, outputs, tasks, options, shared) as journal,
        pointing_to_resume() if table else nullcontext(),
    ):
        with progress("Measuring", len(tasks)) as advance:
            keys, kept = measure_tasks(tasks, journal, options.jobs, advance)

        def parts() -> Iterator[Part]:
            return (part for key in keys for part in journal[key].parts)

        tally = Tally.of(((part.row, part.warnings) for part in parts()), len(tasks), kept)
        rows = (part.row for part in parts())
        main = encode_table((*HEADLINE_COLUMNS, *HASH_COLUMNS), rows, path=table, semicolon=options.semicolon)
        contents = {table: main} if table else {}
        if options.long:
            rows = (row for part in parts() for row in part.long_rows())
            contents[options.long] = encode_table(
                (*LONG_COLUMNS, *HASH_COLUMNS), rows, path=options.long, semicolon=options.semicolon
            )
        if html:
            places = [(key, number) for key in keys for number in range(len(journal[key].parts))]
            places.sort(key=lambda place: review_order(_card(journal[place[0]].parts[place[1]])))
            contents[html] = render_page(
                "batch.html",
                tally=tally,
                cards=(_card(journal[key].parts[number]) for key, number in places),
                methods=measuring_methods(settings, tally),
            )
        write_together(contents)
    has_unused = not options.long and not Sampling().to_dict().items() <= settings.to_dict().items()
    return Batch(
        tally,
        [*outputs, *filter(None, [options.overlays])],
        found.warnings
        + tally.mixed_details()
        + shared_marks(settings, len(tasks))
        + ((_TABLE_UNUSED,) if has_unused else ()),
        None if table else main,
    )


def _card(part: Part) -> Card:
    number = part.row.get("slice")
    title = f"{part.row['file']}, slice {number}" if number else part.row["file"]
    return Card(title, "", part.row, part.warnings, part.picture)
