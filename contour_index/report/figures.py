"""The figures of ``ci estimate``, ``ci points`` and ``ci simulate``.

Import this module only to draw one, since matplotlib takes longer to load than a mask takes to measure.
"""

import io
import math
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from contour_index.core.arrays import Bools, Floats
from contour_index.core.text import printable
from contour_index.io.tables.points import LabelledPoints
from contour_index.measure.grid import Grid
from contour_index.measure.result import ProfileRow, Result, detail_of, title_of
from contour_index.minkowski.balls import ball_index
from contour_index.minkowski.estimator import SensitivityRow, tube_picture
from contour_index.minkowski.gauges import joining_eps
from contour_index.minkowski.published import Summary
from contour_index.minkowski.simulation import Simulation
from contour_index.report.console import plus_minus
from contour_index.report.overlay import FigureParts, shown_plane
from contour_index.report.simulation import frame_name, size_names
from contour_index.report.wording import checked_in_words
from contour_index.sources.points import PointsResult

_MOST_TUBES = 8
_WIDTH_IN, _ACROSS = 11, 5

_MOST_POINT_TUBES = 7
_MOST_DOTS = 6000

_MOST_PANELS = 12

_COLUMNS = 3
_BLUE, _ORANGE = "#0072b2", "#d55e00"


class _NotebookFigure(Figure):
    """A figure that Jupyter shows even though pyplot, which would open a window, was never used."""

    def _repr_png_(self) -> bytes:
        self.savefig(content := io.BytesIO(), format="png", dpi=90)
        return content.getvalue()


def estimate_figure(result: Result, parts: FigureParts) -> Figure:
    """Draw the figure. A result with no sensitivity table gets only the photograph and the two masks."""
    inside = parts.after.unpacked()
    n = max(result.settings.n)
    tubes = [row for row in result.sensitivity if row.n == n][:_MOST_TUBES] if result.contour_index else []
    photograph = parts.photograph.drawn()
    tall = float(np.clip(_WIDTH_IN * photograph.height / photograph.width, 3, 0.85 * _WIDTH_IN))
    rows = math.ceil((2 + len(tubes)) / _ACROSS)
    plots_in = 2.6 if tubes else 0
    high = plots_in + 2 * rows + tall + 1.1
    figure = _NotebookFigure(figsize=(_WIDTH_IN, high))

    # The panels are placed in inches, since matplotlib's layout would take longer than the measurement.
    def placed(left: float, bottom: float, width: float, height: float) -> Axes:
        return figure.add_axes((left / _WIDTH_IN, bottom / high, width / _WIDTH_IN, height / high))

    pitch = _WIDTH_IN / _ACROSS
    panels = [placed(0.1, high - tall - 0.55, _WIDTH_IN - 0.2, tall)] + [
        placed(pitch * (k % _ACROSS) + 0.1, plots_in + 2 * (rows - 1 - k // _ACROSS) + 0.1, pitch - 0.2, 1.6)
        for k in range(2 + len(tubes))
    ]
    for axes in panels:
        axes.set(xticks=[], yticks=[])
    verdict = f"contour index {result.contour_index:.3f}" if result.contour_index else "no index"
    if result.index_low and result.index_high:
        verdict += f" (likely {result.index_low:.2f} to {result.index_high:.2f})"
    verdict += f" at a detail of {detail_of(result)}"
    name = printable(title_of(result).replace(result.file, Path(result.file).name))
    if checked := checked_in_words(result):
        verdict += f"\nChecked {printable(checked)}"
    figure.suptitle(f"{name}: {verdict}", y=1 - 0.28 / high, va="center", fontweight="bold", parse_math=False)

    plane = shown_plane(inside) if inside.ndim == 3 else None
    spacing = parts.spacing
    frame = (0, inside.shape[-1] * spacing[-1], inside.shape[-2] * spacing[-2], 0)
    panels[0].imshow(photograph, aspect=spacing[-2] / spacing[-1], interpolation="bilinear")
    key = [f"Cyan: the infarct ({result.source})" + ("" if plane is None else f", in plane {plane + 1}")]
    if result.tissue_area is not None:
        key.append("Orange: the tissue")
    if result.wall:
        key.append("White: the midline, black where infarcted")
    if parts.has_doubts:
        key.append("Pink: doubtful, with the index's change if it is the other class")
    panels[0].set_xlabel(textwrap.fill(". ".join(key), 110))
    before = parts.before.unpacked()
    if parts.box:
        before = Grid(parts.box, before.shape).paint(before - np.float32(0.5), inside.shape)
    for axes, mask, label in ((panels[1], before, "Before"), (panels[2], inside, "After")):
        _show(axes, mask if plane is None else mask[plane], frame, "black")
        axes.set_title(f"{label} detail and cleanup", fontsize=9)
    for axes, row in zip(panels[3:], tubes, strict=True):
        tube = tube_picture(inside, spacing, result.settings, n, row.eps * parts.eps_scale)
        _show(
            axes, tube if plane is None else tube[int((plane + 0.5) * len(tube) / len(inside))], frame, _BLUE
        )
        axes.set_title(_tube_title(row), fontsize=9)
    if tubes:
        left = 5.2 if result.profile else 0.7
        _plot_index(placed(left, 0.55, 8.4 - left, 1.95), result)
        if result.profile:
            _plot_profile(placed(0.7, 0.55, 3.6, 1.95), result.profile)
    return figure


def _plot_profile(axes: Axes, profile: Sequence[ProfileRow]) -> None:
    details, indices = np.array([(row.detail, row.contour_index) for row in profile], float).T
    resolved = np.array([row.resolved for row in profile])
    axes.plot(details, indices, color=_ORANGE)
    for shown, fill, label in (
        (resolved, _ORANGE, "resolved"),
        (~resolved, "white", "finer than the picture"),
    ):
        if shown.any():
            axes.plot(details[shown], indices[shown], "o", color=_ORANGE, markerfacecolor=fill, label=label)
    _index_against(axes, "detail (fraction of √area)", details)
    axes.legend(frameon=False)


def _show(axes: Axes, mask: Bools, frame: tuple[float, float, float, float], colour: str) -> None:
    cover = Grid.over((0, 0, mask.shape[1], mask.shape[0]), 120_000, finest_px=1).coverage(mask)
    axes.imshow(cover > 0.3, cmap=ListedColormap(["white", colour]), vmin=0, vmax=1, extent=frame)


def _plot_index(axes: Axes, result: Result) -> None:
    assert result.contour_index
    for position, n in enumerate(dict.fromkeys(result.settings.n)):
        rows = sorted((row for row in result.sensitivity if row.n == n), key=lambda row: row.eps)
        eps, mean, sd, corrected = np.array(
            [(r.eps, r.ci_mean, r.ci_sd, r.ci_corrected) for r in rows], float
        ).T
        style = {"color": f"C{position}", "marker": "o"}
        axes.errorbar(eps, mean, np.nan_to_num(sd), label=f"raw ± SD, n = {n:,}", capsize=3, **style)  # type: ignore[arg-type]
        axes.plot(eps, corrected, linestyle=":", markerfacecolor="white", label="corrected", **style)  # type: ignore[arg-type]
    axes.axhline(result.contour_index, color=_ORANGE, label="reported index")
    if result.index_low and result.index_high:
        axes.axhspan(result.index_low, result.index_high, color=_ORANGE, alpha=0.15, label="likely range")
    ball = "circle" if result.dimensions == 2 else "ball"
    axes.axhline(ball_index(result.dimensions), color="grey", linestyle="--", label=ball)
    _index_against(
        axes, f"ε ({result.settings.eps_unit})", sorted({row.eps for row in result.sensitivity})[:12]
    )
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def points_figure(data: LabelledPoints, result: PointsResult) -> Figure:
    """Draw the sample, T_n for each ε, and the index against ε.

    Parameters
    ----------
    data, result
        The labelled points, and the result that was measured from them.

    Returns
    -------
    Figure
        The panels. In more than two dimensions, they show a plane section through the body.
    """
    tubes = result.sensitivity[:_MOST_POINT_TUBES] if result.contour_index else ()
    count = 2 + len(tubes) if tubes else 1
    rows, columns = math.ceil(count / _COLUMNS), min(count, _COLUMNS)
    figure = Figure(figsize=(4 * columns + 1, 3.9 * rows + 0.4), layout="constrained")
    panels = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
    # The section passes through the median point. The mean could fall between two distant parts of the body.
    body = data.points[data.inside] if result.n_inside else data.points
    level = np.quantile(body, 0.5, axis=0, method="nearest")[2:]
    section = ", ".join(f"{axis} = {value:.3g}" for axis, value in zip(data.axes[2:], level, strict=True))
    index = plus_minus(result.contour_index, result.contour_index_se)
    verdict = f"contour index {index}" if result.contour_index else "no index"
    title = f"{printable(Path(result.file or '').name)}: {verdict}"
    if section:
        title += f" (section at {section})"
    figure.suptitle(title, fontweight="bold", parse_math=False)
    _plot_sample(panels[0], data, level)
    if tubes:
        least = _joining_eps(data, result, level, max(row.eps for row in tubes))
        colours, frame = ListedColormap(["white", _BLUE]), (*result.frame[0], *result.frame[1])
        for axes, row in zip(panels[1:], tubes, strict=False):
            axes.imshow(least <= row.eps, cmap=colours, vmin=0, vmax=1, origin="lower", extent=frame)
            axes.set_title(_tube_title(row))
        _plot_points_index(panels[-1], result)
    for axes in panels[: 1 + len(tubes)]:
        axes.set(
            xlim=result.frame[0], ylim=result.frame[1], aspect=1, xlabel=data.axes[0], ylabel=data.axes[1]
        )
    return figure


def _plot_sample(axes: Axes, data: LabelledPoints, level: Floats) -> None:
    if len(level):
        away = np.linalg.norm(data.points[:, 2:] - level, axis=1)
        shown = np.argsort(away)[: min(_MOST_DOTS, len(away) // 10 + 1)]
    else:
        shown = np.random.default_rng(0).permutation(len(data.points))[:_MOST_DOTS]
    colours = np.where(data.inside[shown], _ORANGE, "#bbbbbb").tolist()
    axes.scatter(data.points[shown, 0], data.points[shown, 1], s=3, c=colours, linewidths=0, rasterized=True)
    share = "" if len(shown) == len(data.points) else f" of {len(data.points):,}"
    axes.set_title(f"{len(shown):,}{share} points, inside in orange")


def _joining_eps(data: LabelledPoints, result: PointsResult, level: Floats, within: float) -> Floats:
    """Return the smallest ε at which each cell of the picture is in T_n."""
    cells = 400 if result.dimensions <= 3 else 150
    x, y = np.meshgrid(
        *(low + (np.arange(cells) + 0.5) * (high - low) / cells for low, high in result.frame[:2])
    )
    places = np.column_stack([x.ravel(), y.ravel(), np.tile(level, (x.size, 1))])
    green, red = data.points[data.inside], data.points[~data.inside]
    return joining_eps(green, red, places, within, (result.settings.g1, result.settings.r1)).reshape(x.shape)


def _plot_points_index(axes: Axes, result: PointsResult) -> None:
    assert result.contour_index
    rows = sorted(result.sensitivity, key=lambda row: row.eps)
    eps, raw, corrected = np.array([(row.eps, row.ci_mean, row.ci_corrected) for row in rows], float).T
    axes.plot(eps, raw, "o-", color=_BLUE, label="raw")
    axes.plot(eps, corrected, "o:", color=_BLUE, markerfacecolor="white", label="corrected")
    index, error = result.contour_index, result.contour_index_se or 0
    axes.axhline(index, color=_ORANGE, label="headline ± SE")
    axes.axhspan(index - error, index + error, color=_ORANGE, alpha=0.15)
    _index_against(axes, "ε", eps[:: math.ceil(len(eps) / 6)])
    axes.legend(frameon=False)


def simulation_figure(simulation: Simulation) -> Figure:
    """Draw L_n's histogram for each n and frame, at the middle ε, with normal curves and the true value."""
    runs = simulation.runs[:_MOST_PANELS]
    columns = min(len(runs), 2)
    rows = math.ceil(len(runs) / columns)
    figure = Figure(figsize=(5 * columns + 1, 3.2 * rows + 0.8), layout="constrained")
    first = None
    for position, run in enumerate(runs, 1):
        axes = figure.add_subplot(rows, columns, position, sharex=first)
        first = first or axes
        row = run.rows[len(run.rows) // 2]
        axes.hist(row.values, bins=_bins(row.values), density=True, color="#a6cbe3")
        _plot_normal(axes, row.measured, "normal, as measured", "-")
        _plot_normal(axes, row.published, "normal, as published", "--")
        axes.axvline(simulation.boundary, color=_ORANGE, label="true")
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


def _tube_title(row: SensitivityRow) -> str:
    return f"Tₙ at ε = {row.eps:.4g}" + (f" ({row.flag})" if row.flag else "")


def _index_against(axes: Axes, label: str, ticks: Iterable[float]) -> None:
    """Set up the axes for a plot of the index against a length, with a logarithmic x axis."""
    axes.set(xscale="log", xlabel=label, ylabel="contour index")
    axes.set_xticks(places := list(ticks), [f"{tick:.3g}" for tick in places])
    axes.xaxis.set_minor_formatter(NullFormatter())
