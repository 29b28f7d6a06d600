"""``ci batch``"""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import click

from contour_index.batch.workers import MOST_JOBS, MOST_JOBS_ALLOWED, TIME_LIMIT_S
from contour_index.cli.command import FILE, Command, file_option, flag, option
from contour_index.cli.options import (
    OUTPUT,
    brief_option,
    overwrite_option,
    pick,
    script_options,
    semicolon_option,
    settings_from,
    settings_options,
)
from contour_index.core.errors import OutputError
from contour_index.core.settings import Settings

RUNNING = "Running"
INTERRUPTED = 130

_EXAMPLES = """\
ci batch photos -o report.csv --overlays checks
ci batch photos --recursive --model model.json -o report.xlsx
ci batch photos -o for-clinic.csv --brief
ci batch photos -o report.csv --resume --quiet --strict"""

jobs_option = option(
    "-j --jobs",
    RUNNING,
    f"Images measured at once. Default: one for each core, at most {MOST_JOBS}.",
    type=click.IntRange(1, MOST_JOBS_ALLOWED),
    metavar="J",
)
time_limit_option = option(
    "--time-limit time_limit_s",
    RUNNING,
    f"Give up on an image after this long, and go on with the rest. Default: {TIME_LIMIT_S}.",
    type=click.IntRange(min=1),
    default=TIME_LIMIT_S,
    metavar="SECONDS",
)
resume_option = flag(
    "--resume", RUNNING, "Keep the earlier run's results, and measure only what is new, changed or failed."
)
recursive_option = flag("-r --recursive", RUNNING, "Look in subfolders too.")
overlays_option = file_option(
    "--overlays", OUTPUT, "Save each picture with its outline, for checking.", "DIR"
)
save_outlines_option = file_option(
    "--save-outlines", OUTPUT, "Save each picture's outlines for QuPath and for ImageJ.", "DIR"
)
long_option = file_option("--long", OUTPUT, "Also save the sensitivity table: a row for each image, n and ε.")


@contextmanager
def interruptible(*, resumable: bool) -> Iterator[None]:
    """Treat SIGTERM as Ctrl-C. On either, exit with code 130 and, if `resumable`, say how to resume."""
    is_main = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, signal.default_int_handler) if is_main else None
    try:
        yield
    except KeyboardInterrupt:
        advice = "Finished images are kept. To go on, run the same command with --resume."
        click.echo(f"\nStopped. {advice}" if resumable else "\nStopped.", err=True)
        raise click.exceptions.Exit(INTERRUPTED) from None
    finally:
        if before is not None:
            signal.signal(signal.SIGTERM, before)


@click.command("batch", cls=Command, epilog=_EXAMPLES)
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=FILE)
@file_option(
    "-o --output", OUTPUT, "The table, with a row for each image: CSV, .xlsx, or - for stdout.", required=True
)
@brief_option
@overlays_option
@save_outlines_option
@file_option("--html", OUTPUT, "Also save a page with every outline.")
@long_option
@semicolon_option
@overwrite_option
@recursive_option
@jobs_option
@time_limit_option
@resume_option
@settings_options(without=("compare", "outlines"))
@script_options
def command(paths: tuple[Path, ...], output: Path, **given: Any) -> int:
    """Measure many images into one table.

    Each PATH is a file, a folder, or a quoted pattern such as "day*/*.jpg".
    """
    settings = settings_from(given, Settings)
    table = None if str(output) == "-" else output
    with interruptible(resumable=table is not None):
        from contour_index.api.batch import batch_files
        from contour_index.batch.running import RunOptions
        from contour_index.report.batch import print_batch

        batch = batch_files(paths, table, given["html"], settings, pick(given, RunOptions))
    if batch.stdout is not None:
        _write_stdout(batch.stdout)
    print_batch(batch.counts, batch.written, batch.warnings, stderr=table is None)
    if batch.counts.errors:
        raise click.exceptions.Exit(1)
    return batch.counts.doubtful


def _write_stdout(table: bytes) -> None:
    try:
        # An unbuffered stream may write only part of the bytes.
        while table:
            table = table[sys.stdout.buffer.write(table) :]
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        # The reader closed the pipe, as `head` does. Click then exits without a message.
        raise
    except OSError as error:
        # Close stdout, or Python would flush it again on exit and print a second error.
        with suppress(OSError):
            sys.stdout.close()
        raise OutputError(f"stdout cannot be written: {error.strerror}. Give -o a file's name.") from error
