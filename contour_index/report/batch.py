"""The output of ``ci batch``: its summary in the terminal, and the page of ``--html``."""

from collections.abc import Sequence
from pathlib import Path

from rich.console import Console

from contour_index.batch.counts import Counts
from contour_index.batch.journal import Journal
from contour_index.batch.records import Record, SliceView
from contour_index.core.text import counted, printable
from contour_index.core.warnings import CodedWarning
from contour_index.measure.measures import wall
from contour_index.measure.measures.border import BORDER_LENGTH
from contour_index.measure.measures.shape import INDEX
from contour_index.measure.result import Failure, Outcome, detail_of, review_in_words, title_of, why_no_index
from contour_index.report.console import console, print_errors, print_warnings
from contour_index.report.html import render_page
from contour_index.report.wording import facts_of, measuring_methods

_NOT_ON_A_CARD = (INDEX, BORDER_LENGTH, wall.CAVITY_AREA, wall.INFARCT_THICKNESS, wall.HEALTHY_THICKNESS)
# The style of a card, by its rank.
_KINDS = ("failed", "doubt", "plain", "plain")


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


def batch_page(journal: Journal, keys: Sequence[str], counts: Counts) -> bytes:
    """Return the page for the records with these `keys`. Only one record is in memory at a time."""
    ranked = [(_rank(journal[key], k), key, k) for key in keys for k in range(len(journal[key].outcomes))]
    ranked.sort(key=lambda each: each[0])
    return render_page(
        "batch.html",
        counts=counts,
        cards=((_KINDS[rank], *_card(journal[key], k)) for rank, key, k in ranked),
        methods=measuring_methods(each.result for key in keys for each in journal[key].slices),
        title_of=title_of,
        facts_of=lambda result: facts_of(result, without=_NOT_ON_A_CARD),
        detail_of=detail_of,
        why_no_index=why_no_index,
        review_in_words=review_in_words,
    )


def _rank(record: Record, number: int) -> int:
    """Put failures first, then doubtful outlines, then those that nobody has checked, and then the rest."""
    outcome = record.outcomes[number]
    if isinstance(outcome, Failure):
        return 0
    return 1 if outcome.doubts else 2 if outcome.warnings else 3


def _card(record: Record, number: int) -> tuple[Outcome, SliceView | None]:
    return record.outcomes[number], record.slices[number].view if record.slices else None
