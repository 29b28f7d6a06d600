"""Printing the headline and the sensitivity table, for both images and point sets."""

from collections.abc import Sequence

from rich.table import Table
from rich.text import Text

from contour_index.core.text import counted, figures, printable
from contour_index.core.warnings import CodedWarning
from contour_index.minkowski.balls import ball_index
from contour_index.minkowski.estimator import FINER_THAN_A_PIXEL, OVERSMOOTHED, UNDERSMOOTHED, SensitivityRow
from contour_index.report.console import console, table

_FLAG_MEANINGS = {
    UNDERSMOOTHED: "too few points for this ε, so the raw values are too low.",
    OVERSMOOTHED: "this ε is wider than the region's detail, and blurs it.",
    FINER_THAN_A_PIXEL: "this ε measures the pixels' edges, not the region.",
}


def print_headline(
    title: str, lines: Sequence[tuple[str, str | Text]], warnings: Sequence[CodedWarning]
) -> None:
    """Print the title, each (name, value) pair in `lines`, and then the codes of the warnings."""
    grid = Table.grid(padding=(0, 0, 0, 2), pad_edge=True)
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for name, value in lines:
        grid.add_row(name, Text(printable(value)) if isinstance(value, str) else value)
    if warnings:
        grid.add_row("Warnings", Text(", ".join(warning.code for warning in warnings), "yellow"))
    console().print(printable(title), style="bold", soft_wrap=True)
    console().print(grid)


def beside_a_ball(index: str, dimensions: int) -> Text:
    """Return the index followed by that of a circle or ball, which is the lowest possible."""
    ideal = f"  ({'a circle' if dimensions == 2 else 'a ball'} scores {ball_index(dimensions):.3f})"
    return Text.assemble((index, "bold cyan"), ideal)


def print_sensitivity(
    rows: Sequence[SensitivityRow], *, eps_unit: str, unit: str, dimensions: int, replications: int
) -> None:
    """Print the paper's raw estimator for each n and ε. An empty `eps_unit` or `unit` is not shown."""
    out = console()
    boundary = "length" if dimensions == 2 else "surface"
    spread = replications > 1
    samples = f"mean ± SD of {counted(replications, 'sample')}" if spread else "one sample"
    out.print(f"Sensitivity to ε: the paper's raw estimator, {samples}", style="bold")
    power = {2: "", 3: "²"}.get(dimensions, f"^{dimensions - 1}")
    headers = [
        "n",
        f"ε ({eps_unit})" if eps_unit else "ε",
        f"{boundary} ({unit}{power})" if unit else boundary,
        "index",
        "corrected",
        "",
    ]
    cells = [
        [
            f"{row.n:,}",
            f"{row.eps:.4g}",
            plus_minus(row.length_mean, row.length_sd),
            plus_minus(row.ci_mean, row.ci_sd),
            figures(row.ci_corrected),
            row.flag or "",
        ]
        for row in rows
    ]
    out.print(table(headers, cells, words=(5,)))
    out.print("corrected: the index, allowing for gaps between the points.", style="dim")
    for flag, meaning in _FLAG_MEANINGS.items():
        if any(row.flag == flag for row in rows):
            out.print(f"{flag}: {meaning}", style="dim")


def plus_minus(mean: float | None, sd: float | None) -> str:
    """Format a mean and its SD to the same decimal place, as in ``19.73 ± 1.39``."""
    shown = figures(mean)
    if not mean or sd is None:
        return shown
    return f"{shown} ± {sd:,.{len(shown.partition('.')[2])}f}"
