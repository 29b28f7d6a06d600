"""The summary of a batch in the terminal."""

from collections.abc import Sequence
from pathlib import Path

from rich.console import Console

from contour_index.batch.counts import Counts
from contour_index.core.text import counted, printable
from contour_index.core.warnings import CodedWarning
from contour_index.report.console import console, print_errors, print_warnings


def print_image_warnings(counts: Counts) -> None:
    """Print to stderr each kind of warning once, with an example."""
    for code, count in counts.codes.most_common():
        file, message = counts.examples[code]
        print_warnings([CodedWarning(code, message)], f"{file} and {count - 1:,} more" if count > 1 else file)


def print_kept(counts: Counts, out: Console) -> None:
    if counts.kept:
        out.print(f"Kept {counted(counts.kept, 'image')} from the earlier run.")


def print_batch(
    counts: Counts, written: Sequence[Path], warnings: Sequence[CodedWarning], *, stderr: bool
) -> None:
    """Print a batch's warnings and errors, and then its summary.

    Parameters
    ----------
    written
        The files that the batch wrote.
    warnings
        The warnings about the batch as a whole. Those about single images are in `counts`.
    stderr
        Print the summary to stderr, because stdout holds the table.
    """
    print_warnings(warnings)
    print_image_warnings(counts)
    print_errors(counts.errors)
    out = console(stderr=stderr)
    out.print(counts.in_words(), style="bold")
    if counts.details:
        out.print(f"Detail: {counts.details_in_words()}")
    print_kept(counts, out)
    if written:
        out.print(printable(f"Wrote {', '.join(map(str, written))}"), soft_wrap=True)
