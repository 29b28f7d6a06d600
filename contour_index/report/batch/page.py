"""The page of ``ci batch --html``, with every outline."""

from collections.abc import Sequence

from contour_index.batch.counts import Counts
from contour_index.batch.journal.file import Journal
from contour_index.batch.records import Record
from contour_index.measures import wall
from contour_index.measures.border import BORDER_LENGTH
from contour_index.measures.shape import INDEX
from contour_index.report.facts import facts_of
from contour_index.report.html import render_page
from contour_index.report.methods import measuring_methods
from contour_index.results.result import Failure, Outcome
from contour_index.results.words import detail_of, review_in_words, title_of, why_no_index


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


_NOT_ON_A_CARD = (INDEX, BORDER_LENGTH, wall.CAVITY_AREA, wall.INFARCT_THICKNESS, wall.HEALTHY_THICKNESS)
# The style of a card, by its rank.
_KINDS = ("failed", "doubt", "plain", "plain")


def _rank(record: Record, number: int) -> int:
    """Put failures first, then doubtful outlines, then those that nobody has checked, and then the rest."""
    outcome = record.outcomes[number]
    return 0 if isinstance(outcome, Failure) else 1 if outcome.doubts else 2 if outcome.warnings else 3


def _card(record: Record, number: int) -> tuple[Outcome, str | None]:
    return record.outcomes[number], record.slices[number].thumbnail if record.slices else None
