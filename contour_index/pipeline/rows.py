"""Results as rows of a CSV file or a spreadsheet."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from typing import Any

from contour_index.core.settings import Settings
from contour_index.core.text import counted, detail_in_words
from contour_index.core.warnings import CodedWarning
from contour_index.minkowski.estimator import SensitivityRow
from contour_index.pipeline.analysis import Analysis
from contour_index.pipeline.result import Result
from contour_index.region.cleanup import Cleanup

Cells = dict[str, Any]

_MEASURES = (
    *("contour_index", "index_low", "index_high", "boundary_length", "area", "unit", "patches", "holes"),
    *("tissue_area", "risk_area", "infarct_pct_of_tissue", "infarct_pct_of_risk", "surface_area", "volume"),
    *("headline_eps", "source", "source_detail"),
)
# These stand last, so that scripts which count columns go on working.
_LATER_COLUMNS = (
    "detail",
    "detail_unit",
    "excluded_tissue_area",
    "checked_by",
    "checked_at",
    "checked_blind",
)
HEADLINE_COLUMNS = (
    *("file", "slice", "status", "message"),
    *_MEASURES,
    *("pixel_size_mm", "cleanup", "warnings", "settings", "seed", "version"),
    *_LATER_COLUMNS,
)
# And these stand after all of a table's other columns.
LAST_COLUMNS = ("answered",)
SENSITIVITY_COLUMNS = tuple(field.name for field in fields(SensitivityRow))
LONG_COLUMNS = ("file", "slice", *SENSITIVITY_COLUMNS, "eps_unit", *HEADLINE_COLUMNS[2:])


def headline_row(result: Result) -> Cells:
    """One row with `HEADLINE_COLUMNS`."""
    sizes = result.pixel_size_mm or ()
    return {
        "file": result.file,
        "slice": result.slice,
        "status": "warning" if result.warnings else "ok",
        **warning_cells(result.warnings),
        **{name: getattr(result, name) for name in (*_MEASURES, *_LATER_COLUMNS)},
        "answered": " ".join(result.answered),
        "pixel_size_mm": sizes[0] if len(set(sizes)) == 1 else " × ".join(f"{size:g}" for size in sizes),
        "cleanup": cleanup_in_words(result.cleanup),
        "settings": settings_in_words(result.settings),
        "seed": result.settings.seed,
        "version": result.version,
    }


def procedure_cells(analysis: Analysis) -> Cells:
    """How the region was made, for a report's methods. An accepted outline tells what was chosen then."""
    outline, settings = analysis.outline, analysis.result.settings
    if outline is None:
        return {"origin": "mask", "classifier": None, "cleaned": bool(settings.clean), "keep": settings.keep}
    options = analysis.inputs.acceptance.options if analysis.inputs.acceptance else None
    return {
        "origin": analysis.inputs.origin,
        "classifier": "mixture" if outline.doubt else "fisher",
        "cleaned": outline.soft.rules.tidy if options is None else "--no-clean" not in options,
        "keep": settings.keep if options is None else options.get("--keep", "all"),
    }


def warning_cells(warnings: Sequence[CodedWarning]) -> Cells:
    """``message`` has the warnings in words, ``warnings`` their codes."""
    return {
        "message": " ".join(warning.message for warning in warnings),
        "warnings": " ".join(warning.code for warning in warnings),
    }


def row_detail(row: Mapping[str, Any]) -> str:
    """A row's detail in words."""
    return detail_in_words(row["detail"], row["detail_unit"], 2 if row["volume"] is None else 3)


def sensitivity_rows(result: Result) -> list[Cells]:
    """For each n and ε, what `LONG_COLUMNS` has beyond the headline."""
    return [asdict(row) | {"eps_unit": result.settings.eps_unit} for row in result.sensitivity]


def cleanup_in_words(cleanup: Cleanup) -> str:
    """What cleanup changed, or an empty string."""
    removed = [
        counted(number, *names)
        for number, *names in (
            (cleanup.specks, "speck"),
            (cleanup.strays, "patch off the slice", "patches off the slice"),
            (cleanup.not_kept, "patch by --keep", "patches by --keep"),
        )
        if number
    ]
    parts = (
        [f"removed {', '.join(removed)} ({_percent(cleanup.removed_share)} of the area)"] if removed else []
    )
    if cleanup.pinholes:
        parts.append(f"filled {counted(cleanup.pinholes, 'pinhole')}")
    if cleanup.excluded_share:
        parts.append(f"excluded {_percent(cleanup.excluded_share)} of the area")
    return "; ".join(parts)


def _percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else "under 0.1%"


def settings_in_words(settings: Settings) -> str:
    """The settings as ``name=value``: those of the table and the classifier always, others where chosen."""
    always, defaults = ("eps", "eps_unit", "n", "replications", "classifier", "keep"), Settings().to_dict()
    return "; ".join(
        f"{name}={_spelt(value)}"
        for name, value in settings.to_dict().items()
        if name in always or value != defaults[name]
    )


def _spelt(value: object) -> str:
    if isinstance(value, list):
        return " ".join("=".join(item) if isinstance(item, list) else _spelt(item) for item in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.12g}" if isinstance(value, float) else str(value)
