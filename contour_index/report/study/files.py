"""The files of a study's results."""

from pathlib import Path

from contour_index.batch.running import RunOptions
from contour_index.io.tables.writing import encode_table, encode_workbook
from contour_index.report.study.figures import PLOT_FILES, study_plots
from contour_index.report.study.page import study_page
from contour_index.report.study.tables import SLICE_LONG_COLUMNS, by_group, slice_long_rows, study_tables
from contour_index.report.study.typical import Typical
from contour_index.study.results import Study

_TABLES = ("slices", "hearts", "groups", "sensitivity", "adjusted", "agreement", "observers")


def study_outputs(folder: Path, run: RunOptions) -> list[Path]:
    """Every file that a study may write, the report first."""
    names = ["report.html", *(f"{name}.csv" for name in _TABLES), "tables.xlsx"]
    names += [f"plots/{name}" for name in PLOT_FILES]
    return [folder / name for name in names] + ([run.long] if run.long else [])


def study_contents(study: Study, typical: Typical, folder: Path, run: RunOptions) -> dict[Path, bytes]:
    tables, plots = study_tables(study), study_plots(study, typical)
    planned = {folder / f"{name}.csv": table for name, table in tables.items()}
    if run.long:
        planned[run.long] = SLICE_LONG_COLUMNS, list(slice_long_rows(study))
    sheets = tables | {measure.column: by_group(each) for measure, each in study.comparisons.items()}
    return {
        **{path: encode_table(*table, path=path, semicolon=run.semicolon) for path, table in planned.items()},
        **{folder / "plots" / name: content for name, content in plots.items()},
        folder / "tables.xlsx": encode_workbook(folder / "tables.xlsx", sheets),
        folder / "report.html": study_page(study, plots, [face for face, _ in typical]),
    }
