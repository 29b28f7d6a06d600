"""A study's figures. Each has a journal's column width, and is saved in vector and raster formats."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from functools import partial
from string import ascii_uppercase
from typing import TYPE_CHECKING, Any

import numpy as np

from contour_index.batch.overlays import STAMP
from contour_index.batch.running import Progress
from contour_index.core.grouping import gathered
from contour_index.core.text import printable
from contour_index.measure.measures.catalogue import heart_measures
from contour_index.measure.measures.measure import PERCENT, Measure
from contour_index.measure.measures.size import AREA
from contour_index.report.study.typical import typical_hearts
from contour_index.report.study.wall import wall_maps
from contour_index.report.study.wording import difference_cells, level_in_words, p_in_words
from contour_index.study.design.arms import EVERY_PAIR, Arms
from contour_index.study.models import Adjusted
from contour_index.study.observers import LEVELS, PairedValues
from contour_index.study.results import COVARIATES, Study
from contour_index.study.statistics import Comparison, Group

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Panel = Callable[["Axes"], None]

# Dates are left out, so that two runs give the same file. The stamp stops a batch from measuring a plot.
_SAVING: dict[str, dict[str, Any]] = {
    "svg": {"metadata": {"Date": None}},
    "png": {"metadata": {"Comment": STAMP}, "pil_kwargs": {"compress_level": 2}},
    "pdf": {"metadata": {"CreationDate": None}},
}
_FIGURES = tuple(f"figure_{name}" for name in ("groups", "slices", "wall", "agreement", "profile", "maps"))
_DPI = 300
# The widths of one and two journal columns, 85 and 175 mm, in inches.
_NARROW_IN, _WIDE_IN = 1004 / _DPI, 2067 / _DPI
# A panel's axes before its labels are measured, and its widest margins, as fractions of its cell. The
# margins are those at the left and the bottom, and then at the right and the top.
_USUAL_FILL, _MOST_MARGINS = 0.75, ((0.5, 0.55), (0.25, 0.35))
# The space around a panel, that for its letter, and the height that a row allows for its labels.
_PAD_IN, _LETTERED_IN, _LABELS_IN = 0.05, 0.13, 0.75
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 8,
    # A fixed place saves measuring every label again at each drawing.
    "axes.titley": 1.0,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    # Keep text editable for a journal, and do not read a dollar sign in a name as a formula.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "text.parse_math": False,
    "svg.hashsalt": STAMP,
}

# More brackets than these would leave the points no room.
MOST_BRACKETS = 3
# Okabe and Ito's colours stay distinct with colour blindness. The shapes tell groups apart in greyscale.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_SHAPES = "os^DvP"
# Sideways offsets for dots that would overlap, and a dot's height as a fraction of the plot's.
_OFFSETS = (0, -0.14, 0.14, -0.28, 0.28)
_DOT_HEIGHT = 0.04
# The extra space between blocks of cells, in the width of a group.
_BLOCK_GAP = 0.5
# A bracket's height as a fraction of the data's range, and a letter's width in inches.
_BRACKET_HEIGHT, _LETTER_IN = 0.17, 0.075


def plot_files() -> list[str]:
    """Return the name of every file that a study may write in its folder of plots."""
    columns = [measure.column for measure in heart_measures()]
    single = [
        *columns,
        *(f"adjusted_{measure.column}" for measure in COVARIATES),
        *(f"agreement_{level}_{each.column}" for level in LEVELS for each in _plotted_in_agreement()),
    ]
    return [f"{name}.{kind}" for name in (*_FIGURES, *single) for kind in _kinds(name)]


def _plotted_in_agreement() -> list[Measure]:
    return [*(measure for measure in heart_measures() if measure.is_headline), AREA]


def _kinds(name: str) -> Iterable[str]:
    return _SAVING if name in _FIGURES else ("svg", "png")


def plotted_profile(study: Study) -> Measure | None:
    """Return the primary endpoint if its profile has several levels, or else the first such share."""
    long = (m for m, profile in study.profiles.items() if any(len(levels) > 1 for levels in profile.values()))
    return next(long, None)


def study_plots(study: Study, progress: Progress) -> dict[str, bytes]:
    """Draw the figures, and return the content of each file by its name."""
    # Imported here because a refused study should not wait for it.
    from matplotlib import style

    files, figures = {}, dict(_figures(study))
    with (
        progress("Writing the report", len(figures)) as advance,
        style.context(_STYLE, after_reset=True),
        warnings.catch_warnings(),
    ):
        # Missing glyphs show as boxes, which affects no result.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        for name, draw in figures.items():
            figure = draw()
            for kind in _kinds(name):
                figure.savefig(buffer := io.BytesIO(), format=kind, dpi=_DPI, **deepcopy(_SAVING[kind]))
                files[f"{name}.{kind}"] = buffer.getvalue()
            advance()
    return files


def _figures(study: Study) -> Iterator[tuple[str, Callable[[], "Figure"]]]:
    """Yield each figure's name, and the function that draws it."""
    from contour_index.report.study.pictures import maps_figure, typical_figure

    whole, groups = study.whole, len(study.groups)
    dots = {
        m: partial(
            dot_plot, measure=m, comparison=each, whole=whole, arms=study.arms, with_p=m in study.leading
        )
        for m, each in study.every_comparison.items()
    }
    if headline := {measure: dots[measure] for measure in study.leading | study.comparisons}:
        across = len(headline) if groups * len(headline) <= 9 else 2 if groups <= 5 else 1
        yield "figure_groups", partial(_laid_out, list(headline.values()), _WIDE_IN, min(across, 4), 2.5)
    for measure, panel in headline.items():
        yield measure.column, partial(_laid_out, [panel], _NARROW_IN if groups <= 4 else _WIDE_IN, 1, 2.8)
    if study.has_walls:
        across = 3 if groups <= 3 else 2 if groups <= 5 else 1
        yield (
            "figure_wall",
            partial(_laid_out, [dots[m] for m in study.wall_comparisons], _WIDE_IN, across, 2.3),
        )
    if maps := wall_maps(study):
        yield "figure_maps", partial(maps_figure, maps, study.groups, _WIDE_IN, _DPI)
    if typical := typical_hearts(study):
        yield "figure_slices", partial(typical_figure, typical, _WIDE_IN, _DPI)
    if share := plotted_profile(study):
        lines = partial(
            profile_plot, measure=share, profile=study.profiles[share], whole=whole, groups=study.groups
        )
        yield "figure_profile", partial(_laid_out, [lines], _NARROW_IN, 1, 2.6)
    for measure, fit in study.adjusted.items():
        if fit.differences:
            scatter = partial(scatter_plot, measure=measure, fit=fit, whole=whole, groups=study.groups)
            yield (
                f"adjusted_{measure.column}",
                partial(_laid_out, [scatter], _NARROW_IN, 1, 2.7),
            )
    agreement = {}
    if not (observers := study.observers):
        return
    paired = [each for each in observers.paired if each.both]
    for measure in _plotted_in_agreement():
        for each in (each for each in paired if each.measure is measure):
            title = f"{each.heading(observers.whole)}, by {level_in_words(study, each.level)}"
            agreement[f"agreement_{each.level}_{measure.column}"] = partial(
                agreement_plot, paired=each, title=title, is_reference=bool(study.options.reference)
            )
    if agreement:
        yield "figure_agreement", partial(_laid_out, list(agreement.values()), _WIDE_IN, 2, 1.9)
    for name, plot in agreement.items():
        yield name, partial(_laid_out, [plot], _NARROW_IN, 1, 2.4)


def _laid_out(panels: Sequence[Panel], width_in: float, across: int, row_in: float) -> "Figure":
    """Arrange the panels in rows of `across`, and letter them if there are several.

    The labels are measured once, and all panels get the widest margins. Matplotlib's own layout engines
    measure them several times, which takes longer than the drawing.
    """
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    rows = math.ceil(len(panels) / across)
    figure = Figure((width_in, rows * row_in), _DPI)
    renderer, cell = FigureCanvasAgg(figure).get_renderer(), np.array([1 / across, 1 / rows])
    corners = [cell * (k % across, rows - 1 - k // across) for k in range(len(panels))]
    margins = np.zeros((2, 2))
    for panel, corner in zip(panels, corners, strict=True):
        panel(axes := figure.add_axes((*corner, *(cell * _USUAL_FILL))))
        outer = axes.get_tightbbox(renderer, for_layout_only=True) or axes.bbox
        margins = np.maximum(margins, np.abs(outer.get_points() - axes.bbox.get_points()))
    margins += _PAD_IN * _DPI
    margins[1, 1] += _LETTERED_IN * _DPI * (len(panels) > 1)
    # Long names that stand upright make the figure taller, and not the plot flatter.
    figure.set_figheight(rows * (row_in + max(0, margins[:, 1].sum() / _DPI - _LABELS_IN)))
    before, after = np.minimum(margins / figure.bbox.size, cell * _MOST_MARGINS)
    for axes, corner, letter in zip(figure.axes, corners, ascii_uppercase, strict=False):
        axes.set_position((*(corner + before), *(cell - before - after)))
        if len(panels) > 1:
            figure.text(corner[0] + 0.004, corner[1] + 0.985 * cell[1], letter, fontsize=11, va="top")
    return figure


def dot_plot(
    axes: "Axes",
    measure: Measure,
    comparison: Comparison,
    whole: str,
    arms: Arms = EVERY_PAIR,
    with_p: bool = True,
) -> None:
    """Plot a dot for each heart, with each group's mean and SD. At least one group must have a value.

    A bracket has the difference and its p or, without `with_p`, its 95% interval.
    """
    is_factorial = len(arms.factors) > 1
    groups, centres, styles = _arranged(comparison, arms)
    reach = [value for group in groups for value in group.values.values()]
    reach += [(group.mean or 0) + side * group.sd for group in groups if group.sd for side in (-1, 1)]
    low, high = min(measure.floor, *reach), max(measure.floor + 1, *reach)
    for place, group, style in zip(centres, groups, styles, strict=True):
        colour, shape = _style(style)
        values = sorted(group.values.values())
        places = [place + offset for offset in _spread(values, _DOT_HEIGHT * (high - low))]
        axes.scatter(places, values, s=24, color=colour, marker=shape, alpha=0.8, linewidths=0, zorder=3)
        if group.mean is not None:
            axes.hlines(group.mean, place - 0.33, place + 0.33, color="black", linewidth=1.2)
            axes.errorbar(place, group.mean, group.sd, color="black", linewidth=0.8, capsize=4)
    # A single bracket may be in a panel that is too narrow for an interval beside its difference.
    has_two_lines = not with_p and len(comparison.differences) == 1
    step, names = (
        _BRACKET_HEIGHT * (high - low) * (1.7 if has_two_lines else 1),
        [group.name for group in groups],
    )
    pairs = [pair for pair in comparison.differences if pair.difference is not None]
    pairs = pairs if len(comparison.differences) <= MOST_BRACKETS else []
    for k, pair in enumerate(pairs):
        ends = [centres[names.index(name)] for name in (pair.versus, pair.group)]
        height = high + (k + 0.6) * step
        axes.plot(np.repeat(ends, 2), height - 0.15 * step * np.array([1, 0, 0, 1]), "k", linewidth=0.7)
        words, interval, _ = (cell.replace("-", "−") for cell in difference_cells(pair, measure.places))
        if pair.p_holm is not None:
            gap = "\n" if has_two_lines else " "
            words += f", {p_in_words(pair.p_holm)}" if with_p else f"{gap}({interval})"
        axes.text(float(np.mean(ends)), height + 0.08 * step, words, ha="center", va="bottom", fontsize=7)
    axes.set_ylim(low - 0.04 * (high - low), high + (len(pairs) + 0.3) * step)
    if measure.unit == PERCENT and axes.get_ylim()[1] > 100:
        # The brackets need room above 100%, where no value can lie.
        axes.set_yticks(range(0, 101, 25))
    letters = int(1.15 * axes.bbox.width / axes.figure.dpi / len(groups) / _LETTER_IN)
    shown = [arms.cells[name][-1] if is_factorial and name in arms.cells else name for name in names]
    is_crowded = letters < max(len(word[:12]) for name in shown for word in name.split())
    labels = [
        f"{_wrapped(name, 18 if is_crowded else letters)}\nn = {g.n}"
        for name, g in zip(shown, groups, strict=True)
    ]
    axes.set_xticks(centres, labels, rotation=90 if is_crowded else 0)
    if is_factorial:
        blocks = gathered(zip(names, centres, strict=True), lambda at: arms.cells.get(at[0], ())[:-1])
        middles = {" / ".join(cell): np.mean([at for _, at in own]) for cell, own in blocks.items() if cell}
        top = axes.secondary_xaxis("top")
        top.set_ticks(list(middles.values()), [_wrapped(name, 16) for name in middles], fontweight="bold")
        top.tick_params(length=0)
        top.spines["top"].set_visible(False)
    axes.set(xlim=(-0.6, centres[-1] + 0.6), ylabel=_axis_title(measure, whole))


def _arranged(comparison: Comparison, arms: Arms) -> tuple[list[Group], list[float], list[int]]:
    """Return the groups in order, with the place and the number of the style of each.

    With several factors, cells that differ only in the last stand together in a block.
    """
    if len(arms.factors) < 2:
        numbers = list(range(len(comparison.groups)))
        return list(comparison.groups), list(map(float, numbers)), numbers
    levels = arms.levels()

    def key(group: Group) -> tuple[int, ...]:
        cell = arms.cells.get(group.name, ())
        return tuple(own.index(level) for own, level in zip(levels, cell, strict=False))

    groups = sorted(comparison.groups, key=key)
    blocks = list(dict.fromkeys(key(group)[:-1] for group in groups))
    centres = [k + _BLOCK_GAP * blocks.index(key(group)[:-1]) for k, group in enumerate(groups)]
    return groups, centres, [key(group)[-1] if key(group) else -1 for group in groups]


def _style(number: int) -> tuple[str, str]:
    return _COLOURS[number % len(_COLOURS)], _SHAPES[number % len(_SHAPES)]


def scatter_plot(
    axes: "Axes", measure: Measure, fit: Adjusted, whole: str, groups: Sequence[str] = ()
) -> None:
    """Plot the measure against its covariate. Each group's fitted line spans only its own hearts."""
    handles, labels = [], []
    for name, points in fit.points.items():
        colour, shape = _style(list(groups or fit.points).index(name))
        if not points:
            continue
        x, y = np.array(points).T
        handles.append(axes.scatter(x, y, s=22, color=colour, marker=shape, alpha=0.8, linewidths=0))
        labels.append(f" {_wrapped(name, 18)}")
        if fit.slope is not None:
            ends = np.array(fit.span(name))
            axes.plot(ends, y.mean() + fit.slope * (ends - x.mean()), color=colour, linewidth=1)
    _legend(axes, handles, labels)
    axes.set(xlabel=COVARIATES[measure].heading(whole), ylabel=_axis_title(measure, whole))


def profile_plot(
    axes: "Axes", measure: Measure, profile: Mapping[str, Sequence[Group]], whole: str, groups: Sequence[str]
) -> None:
    """Plot each group's mean and SD at each level. The groups stand a little apart, so that all bars show."""
    handles, count = [], max(map(len, profile.values()))
    shift = min(0.02 * count, 0.5 / len(profile))
    for k, (name, levels) in enumerate(profile.items()):
        colour, shape = _style(groups.index(name))
        means, sds = np.array([(level.mean, level.sd) for level in levels], float).T
        places = np.arange(1, len(levels) + 1) + shift * (k - (len(profile) - 1) / 2)
        handles += axes.plot(
            places, means, color=colour, marker=shape, markersize=4, linewidth=1, clip_on=False
        )
        axes.vlines(places, means - sds, means + sds, color=colour, linewidth=0.8)
    ticks = range(1, count + 1, math.ceil(count / 12))
    axes.set_xticks(ticks, [f"{tick}\napex" if tick == 1 else str(tick) for tick in ticks])
    axes.set(xlim=(0.6, count + 0.4), xlabel="Slice, from apex to base", ylabel=_axis_title(measure, whole))
    axes.set_ylim(bottom=min(measure.floor, axes.dataLim.y0))
    _legend(axes, handles, [f" {_wrapped(name, 18)}" for name in profile])


def _legend(axes: "Axes", handles: Sequence[Any], labels: Sequence[str]) -> None:
    place: dict[str, Any] = {
        "loc": "lower left",
        "bbox_to_anchor": (0, 1),
        "borderaxespad": 0,
        "columnspacing": 0.5,
    }
    axes.legend(handles, labels, ncols=2, frameon=False, handletextpad=0.2, **place)


def _axis_title(measure: Measure, whole: str) -> str:
    return "\n".join(_wrapped(line, 26) for line in measure.heading(whole).replace(", ", ",\n").splitlines())


def agreement_plot(axes: "Axes", paired: PairedValues, title: str, is_reference: bool) -> None:
    """Draw a Bland–Altman plot: the observers' difference against their mean, with the bias and limits."""
    found = paired.agreement
    for pairs, fill in ((paired.both, "white"), (paired.touched.both, _COLOURS[0])):
        first, second = np.reshape(pairs, (-1, 2)).T
        axes.scatter((first + second) / 2, second - first, s=18, c=fill, edgecolors=_COLOURS[0], zorder=3)
    heights = [height for height in (found.bias, found.limit_low, found.limit_high) if height is not None]
    # The axis spans at least ±10 units of the last decimal, so that rounding does not look like disagreement.
    gaps = [second - first for first, second in paired.both]
    reach = 1.2 * max(10.0 ** (1 - paired.measure.places), *map(abs, heights + gaps))
    for k, height in enumerate(heights):
        axes.axhline(height, color="black", linewidth=0.8, linestyle="--" if k else "-")
        if not k or abs(height - heights[0]) > 0.16 * reach:
            words = f" {height:+z.{paired.measure.places}f}".replace("-", "−")
            axes.text(1, height, words, transform=axes.get_yaxis_transform(), va="center", fontsize=7)
    who, gap = ("the two", "Tracing minus tool") if is_reference else ("the observers", "Second minus first")
    axes.set(title=_wrapped(title, 44), xlabel=f"Mean of {who}", ylabel=gap)
    axes.set_ylim(-reach, reach)
    axes.locator_params(axis="x", nbins=5)


def _spread(values: Sequence[float], height: float) -> Iterator[float]:
    """Yield for each of the sorted `values` the first offset at which its dot clears the dot below."""
    last = dict.fromkeys(_OFFSETS, -np.inf)
    for value in values:
        free = (offset for offset in _OFFSETS if value - last[offset] >= height)
        last[offset := next(free, min(last, key=last.__getitem__))] = value
        yield offset


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(printable(text), max(width, 2), max_lines=5, placeholder="…")
