"""The files of a study's results."""

from pathlib import Path

from contour_index.batch.running import Progress, RunOptions
from contour_index.io.tables.writing import encode_workbook
from contour_index.report.outputs import table_content
from contour_index.report.study.figures import plot_files, study_plots
from contour_index.report.study.page import study_page
from contour_index.study.results import Study
from contour_index.study.tables import TABLE_NAMES, by_factors, by_group, long_study_table, study_tables


def study_outputs(folder: Path, run: RunOptions) -> list[Path]:
    """Return every file that a study may write, the report first."""
    names = ["report.html", *(f"{name}.csv" for name in TABLE_NAMES), "tables.xlsx"]
    names += [f"plots/{name}" for name in plot_files()]
    return [folder / name for name in names] + ([run.long] if run.long else [])


def study_contents(study: Study, folder: Path, run: RunOptions, progress: Progress) -> dict[Path, bytes]:
    """Return the content of each file that this study writes, by its path.

    Parameters
    ----------
    folder
        The folder of results.
    run
        The options that give the path of the ``--long`` table and the style of CSV.
    """
    tables, plots = study_tables(study), study_plots(study, progress)
    planned = {folder / f"{name}.csv": table for name, table in tables.items()}
    if run.long:
        planned[run.long] = long_study_table(study)
    # Newer sheets come last, so that scripts which count the sheets go on working.
    summary = {name: tables.pop(name) for name in ("summary", "effects") if name in tables}
    newest = {name: tables.pop(name) for name in ("profile", "sample_size")}
    headline, further = (
        {measure.column: by_group(each) for measure, each in comparisons.items()}
        for comparisons in (study.comparisons, study.further_comparisons)
    )
    sheets = tables | headline | summary | further
    if len(study.arms.factors) > 1:
        for measure, each in study.every_comparison.items():
            sheets[f"{measure.column} grouped"] = by_factors(each, study.arms)
    sheets |= newest
    return {
        **{path: table_content(table, path, run.semicolon) for path, table in planned.items()},
        **{folder / "plots" / name: content for name, content in plots.items()},
        folder / "tables.xlsx": encode_workbook(
            folder / "tables.xlsx", {name: (table.columns, table.rows) for name, table in sheets.items()}
        ),
        folder / "report.html": study_page(study, plots),
    }
