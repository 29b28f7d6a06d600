"""Results as rows of a table. This is where a typed result becomes cells."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

from contour_index.core.warnings import CodedWarning
from contour_index.measures.catalogue import all_measures
from contour_index.minkowski.estimator import SensitivityRow
from contour_index.results.result import Failure, Outcome, Result
from contour_index.results.words import cleanup_in_words, settings_in_words

Cells = dict[str, Any]

# Scripts count columns, so the ones in these lists keep their places. A new measure follows them by itself.
HEADLINE_COLUMNS = (
    *("file", "slice", "status", "message"),
    *("contour_index", "index_low", "index_high", "boundary_length", "area", "unit", "patches", "holes"),
    *("tissue_area", "risk_area", "infarct_pct_of_tissue", "infarct_pct_of_risk", "surface_area", "volume"),
    *("headline_eps", "source", "source_detail", "pixel_size_mm", "cleanup", "warnings", "settings", "seed"),
    *("version", "detail", "detail_unit", "excluded_tissue_area", "checked_by", "checked_at"),
    "checked_blind",
)
SENSITIVITY_COLUMNS = tuple(field.name for field in fields(SensitivityRow))
LONG_COLUMNS = (*HEADLINE_COLUMNS[:2], *SENSITIVITY_COLUMNS, "eps_unit", *HEADLINE_COLUMNS[2:])
DIGEST_COLUMNS = ("input_sha256", "marks_sha256", "model_sha256", "exclude_sha256")
_COPIED = ("slice", "index_low", "index_high", "unit", "headline_eps", "source", "source_detail")


@dataclass(frozen=True)
class ResultTable:
    """The columns of a table, and its rows as flat dicts. A missing key or None is a blank cell."""

    columns: Sequence[str]
    rows: Iterable[Cells]

    def records(self) -> list[Cells]:
        """Return the rows, each with exactly the table's columns, in order."""
        return [{name: row.get(name) for name in self.columns} for row in self.rows]


def slice_columns(*first: str) -> tuple[str, ...]:
    """Return the columns `first`, followed by those that every table of slices has gained since."""
    later = (
        "answered",
        "doubtful",
        "no_wall_reason",
        "outlines_sha256",
        *(measure.name for measure in all_measures()),
    )
    return tuple(dict.fromkeys((*first, *later)))


def batch_table(outcomes: Iterable[Outcome]) -> ResultTable:
    """Return the table of ``ci batch``, with a row for each image or slice."""
    return ResultTable(slice_columns(*HEADLINE_COLUMNS, *DIGEST_COLUMNS), map(cells_of, outcomes))


def batch_row(outcome: Outcome) -> Cells:
    """Return one row of the table of ``ci batch``."""
    return batch_table([outcome]).records()[0]


def long_table(outcomes: Iterable[Outcome], *, with_digests: bool) -> ResultTable:
    """Return the table with a row for each image or slice, n and ε."""
    rows = (row for outcome in outcomes for row in long_rows(outcome, cells_of(outcome)))
    return ResultTable(slice_columns(*LONG_COLUMNS, *(DIGEST_COLUMNS if with_digests else ())), rows)


def long_rows(outcome: Outcome, cells: Cells, eps_unit: str | None = None) -> Iterator[Cells]:
    """Yield `cells` once for each row of the sensitivity table, or just once where there is no table."""
    if isinstance(outcome, Failure) or not outcome.sensitivity:
        yield cells
        return
    for row in outcome.sensitivity:
        yield cells | asdict(row) | {"eps_unit": eps_unit or outcome.settings.eps_unit}


def cells_of(outcome: Outcome) -> Cells:
    """Return every cell that a table of slices may take from a result or a failure."""
    cells = {
        "file": outcome.file,
        "settings": settings_in_words(outcome.settings),
        "seed": outcome.settings.seed,
        "version": outcome.version,
        **asdict(outcome.digests),
    }
    if review := outcome.provenance and outcome.provenance.review:
        cells |= {"checked_by": review.observer, "checked_at": review.time, "checked_blind": review.blind}
    if isinstance(outcome, Failure):
        return cells | {"status": "error", "message": outcome.message}
    return cells | _measured_cells(outcome)


def warning_cells(warnings: Sequence[CodedWarning]) -> Cells:
    """Return the cell ``message``, with the warnings in words, and ``warnings``, with their codes."""
    return {
        "message": " ".join(warning.message for warning in warnings),
        "warnings": " ".join(warning.code for warning in warnings),
    }


def _measured_cells(result: Result) -> Cells:
    sizes = result.pixel_size_mm or (None,)
    return {
        "status": "warning" if result.warnings else "ok",
        **warning_cells(result.warnings),
        **result.values,
        **{name: getattr(result, name) for name in (*_COPIED, "detail", "detail_unit")},
        "pixel_size_mm": sizes[0] if len(set(sizes)) == 1 else " × ".join(f"{size:g}" for size in sizes),
        "cleanup": cleanup_in_words(result.cleanup),
        "answered": " ".join(result.answered),
        "doubtful": bool(result.doubts),
        "no_wall_reason": result.no_wall_reason and result.no_wall_reason.value,
    }
