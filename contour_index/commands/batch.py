"""What ``ci batch`` does: from files and folders to a table."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from contour_index.batch.counts import Counts
from contour_index.batch.inputs import find_images
from contour_index.batch.records import SliceRecord
from contour_index.batch.running import (
    RunOptions,
    check_shared_files,
    journal_for,
    measure_tasks,
    shared_marks,
    with_overlays,
)
from contour_index.batch.tasks import HASH_COLUMNS, Task
from contour_index.core.errors import SettingsError
from contour_index.core.settings import Sampling, Settings
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.atomic import write_together
from contour_index.io.marks.moved import locate_marks
from contour_index.io.tables.writing import encode_table
from contour_index.pipeline.rows import HEADLINE_COLUMNS, LAST_COLUMNS, LONG_COLUMNS
from contour_index.report.console import progress_bar
from contour_index.report.html import Thumbnail, render_page, review_order
from contour_index.report.methods import measuring_methods
from contour_index.report.overlay import overlay_jpeg, thumbnail_jpeg

_TABLE_UNUSED = Code.table_unused(
    "--eps, --n and the like do not change the headline. Add --long FILE to get their table."
)


@dataclass(frozen=True)
class Batch:
    """A finished batch. `stdout` is the table where it was not written to a file."""

    counts: Counts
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
) -> Batch:
    """Measure every image in `paths`, and write a row for each to `table`."""
    if table is None and options.resume:
        raise SettingsError("--resume needs the earlier run's file. Give it with -o, in place of -.")
    if Path("-") in (html, options.long, options.overlays):
        raise SettingsError("Only -o can write to stdout. Give --long, --html and --overlays a name.")
    shared = check_shared_files(settings)
    found = find_images(paths, recursive, shared, outlines=True)
    draw_thumbnail = thumbnail_jpeg if html else None
    folders = list(filter(os.path.isdir, paths))
    marks = locate_marks(found.files, settings, folders)
    tasks = [
        Task(path, marks.applied_to(settings, path), bool(options.long), draw_thumbnail)
        for path in found.files
    ]
    tasks = with_overlays(tasks, options.overlays, folders, overlay_jpeg)
    outputs = [path for path in (table, options.long, html) if path]
    with journal_for(table, outputs, tasks, options, shared) as journal:
        keys, kept = measure_tasks(
            tasks, journal, options.jobs, progress_bar, time_limit_s=options.time_limit_s
        )

        def slices() -> Iterator[SliceRecord]:
            return (record for key in keys for record in journal[key].slices)

        counts = Counts.of(((record.row, record.warnings) for record in slices()), len(tasks), kept)
        rows = (record.row for record in slices())
        main = encode_table(
            (*HEADLINE_COLUMNS, *HASH_COLUMNS, *LAST_COLUMNS), rows, path=table, semicolon=options.semicolon
        )
        contents = {table: main} if table else {}
        if options.long:
            rows = (row for record in slices() for row in record.long_rows())
            contents[options.long] = encode_table(
                (*LONG_COLUMNS, *HASH_COLUMNS, *LAST_COLUMNS),
                rows,
                path=options.long,
                semicolon=options.semicolon,
            )
        if html:
            places = [(key, number) for key in keys for number in range(len(journal[key].slices))]
            places.sort(key=lambda place: review_order(_thumbnail(journal[place[0]].slices[place[1]])))
            contents[html] = render_page(
                "batch.html",
                counts=counts,
                thumbnails=(_thumbnail(journal[key].slices[number]) for key, number in places),
                methods=measuring_methods(record.row for record in slices()),
            )
        write_together(contents)
    has_unused = not options.long and not Sampling().to_dict().items() <= settings.to_dict().items()
    warnings = (*found.warnings, *marks.warnings(), *counts.mixed_details())
    warnings += shared_marks(settings, len(tasks))
    warnings += (_TABLE_UNUSED,) if has_unused else ()
    return Batch(counts, [*outputs, *filter(None, [options.overlays])], warnings, None if table else main)


def _thumbnail(record: SliceRecord) -> Thumbnail:
    number = record.row.get("slice")
    title = f"{record.row['file']}, slice {number}" if number else record.row["file"]
    return Thumbnail(title, "", record.row, record.warnings, record.picture)
