"""The figure of ``ci points``: the sample, T_n for each ε, and the boundary against ε."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from contour_index.core.arrays import Floats
from contour_index.core.text import printable
from contour_index.io.tables.points import LabelledPoints
from contour_index.minkowski.gauges import joining_eps
from contour_index.pipeline.points.estimate import PointsResult
from contour_index.report.headline import plus_minus
from contour_index.report.panels import BLUE, COLUMNS, ORANGE, index_against, tube_title

_MOST_TUBES = 7
_MOST_DOTS = 6000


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
    tubes = result.sensitivity[:_MOST_TUBES] if result.contour_index else ()
    count = 2 + len(tubes) if tubes else 1
    rows, columns = -(-count // COLUMNS), min(count, COLUMNS)
    figure = Figure(figsize=(4 * columns + 1, 3.9 * rows + 0.4), layout="constrained")
    panels = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
    # The section passes through the median point. The mean could fall between two distant parts of the body.
    body = data.points[data.inside] if result.n_inside else data.points
    level = np.quantile(body, 0.5, axis=0, method="nearest")[2:]
    section = ", ".join(f"{axis} = {value:.3g}" for axis, value in zip(data.axes[2:], level, strict=True))
    index = plus_minus(result.contour_index, result.contour_index_se)
    verdict = f"contour index {index}" if result.contour_index else "no index"
    title = f"{printable(Path(result.file or '').name)}: {verdict}{section and f' (section at {section})'}"
    figure.suptitle(title, fontweight="bold", parse_math=False)
    _plot_sample(panels[0], data, level)
    if tubes:
        least = _joining_eps(data, result, level, max(row.eps for row in tubes))
        colours, frame = ListedColormap(["white", BLUE]), (*result.frame[0], *result.frame[1])
        for axes, row in zip(panels[1:], tubes, strict=False):
            axes.imshow(least <= row.eps, cmap=colours, vmin=0, vmax=1, origin="lower", extent=frame)
            axes.set_title(tube_title(row))
        _plot_index(panels[-1], result)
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
    colours = np.where(data.inside[shown], ORANGE, "#bbbbbb").tolist()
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


def _plot_index(axes: Axes, result: PointsResult) -> None:
    assert result.contour_index
    rows = sorted(result.sensitivity, key=lambda row: row.eps)
    eps, raw, corrected = np.array([(row.eps, row.ci_mean, row.ci_corrected) for row in rows], float).T
    axes.plot(eps, raw, "o-", color=BLUE, label="raw")
    axes.plot(eps, corrected, "o:", color=BLUE, markerfacecolor="white", label="corrected")
    index, error = result.contour_index, result.contour_index_se or 0
    axes.axhline(index, color=ORANGE, label="headline ± SE")
    axes.axhspan(index - error, index + error, color=ORANGE, alpha=0.15)
    index_against(axes, "ε", eps[:: -(-len(eps) // 6)])
    axes.legend(frameon=False)
