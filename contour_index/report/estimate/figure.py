"""The figure of ``ci estimate``: the outlined photograph, its masks, T_n, and the index against ε."""

import io
import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from PIL import Image

from contour_index.core.arrays import Bools
from contour_index.core.text import printable
from contour_index.minkowski.balls import ball_index
from contour_index.minkowski.estimator import tube_picture
from contour_index.region.grid import Grid
from contour_index.report.estimate.figure_parts import FigureParts
from contour_index.report.estimate.terminal import checked_in_words
from contour_index.report.overlay import shown_plane
from contour_index.report.panels import BLUE, ORANGE, index_against, tube_title
from contour_index.results.result import ProfileRow, Result
from contour_index.results.words import detail_of, title_of

_MOST_TUBES = 8
_WIDTH_IN, _ACROSS = 11, 5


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
    photograph = Image.open(io.BytesIO(parts.photograph))
    tall = float(np.clip(_WIDTH_IN * photograph.height / photograph.width, 3, 0.85 * _WIDTH_IN))
    rows = -(-(2 + len(tubes)) // _ACROSS)
    heights = [tall, *[2] * rows, *[2.4] * bool(tubes)]
    figure = _NotebookFigure(figsize=(_WIDTH_IN, sum(heights) + 0.8), layout="constrained")
    top, *lower = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    small = [axes for part in lower[:rows] for axes in part.subplots(1, _ACROSS)]
    panels = [top.subplots(), *small[: 2 + len(tubes)]]
    for axes in (panels[0], *small):
        axes.set(xticks=[], yticks=[], visible=axes in panels)
    verdict = f"contour index {result.contour_index:.3f}" if result.contour_index else "no index"
    if result.index_low and result.index_high:
        verdict += f" (likely {result.index_low:.2f} to {result.index_high:.2f})"
    verdict += f" at a detail of {detail_of(result)}"
    name = printable(title_of(result).replace(result.file, Path(result.file).name))
    if checked := checked_in_words(result):
        verdict += f"\nChecked {printable(checked)}"
    figure.suptitle(f"{name}: {verdict}", fontweight="bold", parse_math=False)

    plane = shown_plane(inside) if inside.ndim == 3 else None
    spacing = parts.spacing
    frame = (0, inside.shape[-1] * spacing[-1], inside.shape[-2] * spacing[-2], 0)
    panels[0].imshow(photograph, aspect=spacing[-2] / spacing[-1])
    key = [f"Cyan: the infarct ({result.source})" + ("" if plane is None else f", in plane {plane + 1}")]
    key += ["Orange: the tissue"] * (result.tissue_area is not None)
    key += ["White: the midline, black where infarcted"] * bool(result.wall)
    if parts.has_doubts:
        key.append("Pink: doubtful, with the index's change if it is the other class")
    panels[0].set_xlabel(textwrap.fill(". ".join(key), 110))
    for axes, mask, label in ((panels[1], parts.before.unpacked(), "Before"), (panels[2], inside, "After")):
        _show(axes, mask if plane is None else mask[plane], frame, "black")
        axes.set_title(f"{label} detail and cleanup", fontsize=10)
    for axes, row in zip(panels[3:], tubes, strict=True):
        tube = tube_picture(inside, spacing, result.settings, n, row.eps * parts.eps_scale)
        _show(
            axes, tube if plane is None else tube[int((plane + 0.5) * len(tube) / len(inside))], frame, BLUE
        )
        axes.set_title(tube_title(row), fontsize=10)
    if tubes:
        plots = lower[-1].subplots(1, 1 + bool(result.profile), squeeze=False)[0]
        _plot_index(plots[-1], result)
        if result.profile:
            _plot_profile(plots[0], result.profile)
    return figure


def _plot_profile(axes: Axes, profile: Sequence[ProfileRow]) -> None:
    details, indices = np.array([(row.detail, row.contour_index) for row in profile], float).T
    resolved = np.array([row.resolved for row in profile])
    axes.plot(details, indices, color=ORANGE)
    for shown, fill, label in (
        (resolved, ORANGE, "resolved"),
        (~resolved, "white", "finer than the picture"),
    ):
        if shown.any():
            axes.plot(details[shown], indices[shown], "o", color=ORANGE, markerfacecolor=fill, label=label)
    index_against(axes, "detail (fraction of √area)", details)
    axes.legend(frameon=False)


def _show(axes: Axes, mask: Bools, frame: tuple[float, float, float, float], colour: str) -> None:
    cover = Grid.over((0, 0, mask.shape[1], mask.shape[0]), 640_000, finest_px=1).coverage(mask)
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
    axes.axhline(result.contour_index, color=ORANGE, label="reported index")
    if result.index_low and result.index_high:
        axes.axhspan(result.index_low, result.index_high, color=ORANGE, alpha=0.15, label="likely range")
    ball = "circle" if result.dimensions == 2 else "ball"
    axes.axhline(ball_index(result.dimensions), color="grey", linestyle="--", label=ball)
    index_against(
        axes, f"ε ({result.settings.eps_unit})", sorted({row.eps for row in result.sensitivity})[:12]
    )
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
