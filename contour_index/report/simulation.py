"""The result of ``ci simulate``: true, published and measured values side by side."""

from collections.abc import Sequence
from dataclasses import asdict
from statistics import fmean
from typing import Any

from contour_index.core.text import counted
from contour_index.core.version import VERSION
from contour_index.minkowski import published
from contour_index.minkowski.published import Summary
from contour_index.minkowski.simulation import Experiment, Run, Simulation
from contour_index.report.console import console, table

_FRAMES_NOTE = (
    "The paper states the 11 × 11 frame, but its tables fit a wide one of about 16 × 16. See the SD of the "
    "area, which depends on nothing but the frame."
)


def size_names(simulation: Simulation) -> tuple[str, str]:
    """Return the words for the boundary and the content: length and area, or surface and volume."""
    return ("length", "area") if simulation.dimensions == 2 else ("surface", "volume")


def frame_name(run: Run) -> str:
    """Return the frame's size as text, such as ``11 × 11``."""
    return " × ".join(f"{side:g}" for side in run.sides)


def print_simulation(simulation: Simulation) -> None:
    """Print a table for each n, then the experiments on the digitised cubic."""
    out, settings = console(), simulation.settings
    boundary, content = size_names(simulation)
    truth = f"true {boundary} {simulation.boundary:.4f}, true {content} {simulation.content:.4f}"
    out.print(f"{simulation.shape}: {truth}", style="bold")
    out.print(
        f"The paper's raw estimator: {counted(settings.replications, 'sample')}, B = {settings.b_points:,}. "
        "Cells are mean, SD, median."
    )
    for n in dict.fromkeys(settings.n):
        out.print(f"\nn = {n:,}", style="bold")
        _print_runs(simulation, [run for run in simulation.runs if run.n == n])
    if any(run.published_content for run in simulation.runs):
        origin = f"Published: {published.REPLICATIONS} samples, B = {published.B_POINTS:,}."
        out.print(f"\n{origin} {_FRAMES_NOTE}", style="dim")
    noise = f"{published.NOISE_PATCHES} noise patches of radius {published.NOISE_RADIUS}"
    for title, experiments in (
        ("For comparison only: every pixel of the 11 × 11 frame, with no smoothing", simulation.exhaustive),
        (f"With {noise} in the 11 × 11 frame, at ε = {published.NOISE_EPS}", simulation.noise),
    ):
        if experiments:
            out.print(f"\n{title}", style="bold")
            rows = [
                [each.method, f"{simulation.boundary:.2f}", _cell(each.published), _cell(each.measured)]
                for each in experiments
            ]
            out.print(table(["method", "true", "published", "measured"], rows, words=(0, 2, 3)))


def _print_runs(simulation: Simulation, runs: Sequence[Run]) -> None:
    first = runs[0]
    columns: dict[str, list[Summary | None]] = {}
    if first.published_content:
        columns["published"] = [*(row.published for row in first.rows), first.published_content]
    for run in runs:
        columns[f"{frame_name(run)} frame"] = [*(row.measured for row in run.rows), run.content]
    boundary, content = size_names(simulation)
    names = [*(f"{boundary}, ε {row.eps:.3g}" for row in first.rows), content]
    truths = [simulation.boundary] * len(first.rows) + [simulation.content]
    rows = [
        [name, f"{truth:.2f}", *map(_cell, cells)]
        for name, truth, *cells in zip(names, truths, *columns.values(), strict=True)
    ]
    if len(first.rows) > 1:
        means = (_mean_over_eps(cells[:-1], simulation.boundary) for cells in columns.values())
        rows.insert(-1, ["mean over ε", f"{simulation.boundary:.2f}", *means])
    console().print(table(["", "true", *columns], rows, words=(0, *range(2, 2 + len(columns)))))


def _mean_over_eps(cells: Sequence[Summary | None], truth: float) -> str:
    if not all(cells):
        return "–"
    mean = fmean(cell.mean for cell in cells if cell)
    return f"{mean:5.2f} ({mean / truth - 1:+.1%})"


def _cell(summary: Summary | None) -> str:
    if summary is None:
        return "–"
    parts = ((summary.mean, "5.2f"), (summary.sd, "4.2f"), (summary.median, "5.2f"))
    return " ".join(format(value, style) for value, style in parts if value is not None)


def simulation_document(simulation: Simulation) -> dict[str, Any]:
    """Return the object that ``--json`` prints. It leaves out the values of single replications."""
    document: dict[str, Any] = asdict(simulation) | {
        "settings": simulation.settings.to_dict(),
        "version": VERSION,
    }
    for run in document["runs"]:
        for row in run["rows"]:
            del row["values"]
    return document


def simulation_table(simulation: Simulation) -> tuple[list[str], list[dict[str, Any]]]:
    """Lay out a simulation as a table.

    Returns
    -------
    columns
        The column names, in order.
    rows
        One row for each measured cell of the printed tables, with its true and published values.
    """
    boundary, content = size_names(simulation)
    found: list[tuple[Experiment, float, Run | None, float | None]] = []
    for run in simulation.runs:
        found += [
            (Experiment(boundary, r.measured, r.published), simulation.boundary, run, r.eps) for r in run.rows
        ]
        found.append((Experiment(content, run.content, run.published_content), simulation.content, run, None))
    found += [(each, simulation.boundary, None, None) for each in simulation.exhaustive]
    for each in simulation.noise:
        noisy = Experiment(f"with noise: {each.method}", each.measured, each.published)
        found.append((noisy, simulation.boundary, None, published.NOISE_EPS))
    rows = [
        {"shape": simulation.shape, "quantity": each.method, "frame": run and frame_name(run)}
        | {"n": run and run.n, "eps": eps, "true": truth, **asdict(each.measured)}
        | {f"published_{name}": getattr(each.published, name, None) for name in ("mean", "sd", "median")}
        for each, truth, run, eps in found
    ]
    return list(rows[0]), rows
