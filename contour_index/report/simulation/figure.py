"""The figure of ``ci simulate``: the sampling distribution of L_n."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from contour_index.minkowski.simulation.experiments import Simulation
from contour_index.minkowski.simulation.published import Summary
from contour_index.report.panels import ORANGE
from contour_index.report.simulation.tables import frame_name, size_names

_MOST_PANELS = 12


def simulation_figure(simulation: Simulation) -> Figure:
    """Draw L_n's histogram for each n and frame, at the middle ε, with normal curves and the true value."""
    runs = simulation.runs[:_MOST_PANELS]
    columns = min(len(runs), 2)
    rows = -(-len(runs) // columns)
    figure = Figure(figsize=(5 * columns + 1, 3.2 * rows + 0.8), layout="constrained")
    first = None
    for position, run in enumerate(runs, 1):
        axes = figure.add_subplot(rows, columns, position, sharex=first)
        first = first or axes
        row = run.rows[len(run.rows) // 2]
        axes.hist(row.values, bins=_bins(row.values), density=True, color="#a6cbe3")
        _plot_normal(axes, row.measured, "normal, as measured", "-")
        _plot_normal(axes, row.published, "normal, as published", "--")
        axes.axvline(simulation.boundary, color=ORANGE, label="true")
        title = f"n = {run.n:,}, ε = {row.eps:.3g}, {frame_name(run)} frame"
        axes.set(title=title, xlabel=f"estimated {size_names(simulation)[0]}", ylabel="density")
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    figure.suptitle(f"{simulation.shape}: the raw estimator's sampling distribution", fontweight="bold")
    return figure


def _bins(values: tuple[float, ...]) -> list[float] | int:
    """Return histogram bins that are each a whole number of steps wide.

    Counting B points gives values in equal steps. Bins with unequal numbers of steps would show false peaks.
    """
    distinct = np.unique(values)
    if len(distinct) < 2:
        return 1
    step = np.diff(distinct).min()
    width = step * np.ceil(np.ptp(distinct) / step / 24)
    return np.arange(distinct[0] - step / 2, distinct[-1] + width, width).tolist()


def _plot_normal(axes: Axes, summary: Summary | None, label: str, style: str) -> None:
    if summary and summary.sd:
        z = np.linspace(-4, 4, 161)
        density = np.exp(-(z**2) / 2) / (summary.sd * np.sqrt(2 * np.pi))
        axes.plot(summary.mean + z * summary.sd, density, style, color="#004c77", label=label)
