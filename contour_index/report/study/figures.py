"""A study's figures. Each has a journal's column width, and is saved in vector and raster formats."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from string import ascii_uppercase
from typing import TYPE_CHECKING

import numpy as np

from contour_index.batch.overlays import STAMP
from contour_index.core.grouping import gathered
from contour_index.core.text import printable
from contour_index.measure.measures.catalogue import heart_measures
from contour_index.measure.measures.measure import Measure
from contour_index.measure.measures.size import AREA
from contour_index.report.overlay import (
    OUTLINE_COLOUR,
    TISSUE_COLOUR,
    contours,
    shaded_picture,
    tissue_contours,
)
from contour_index.report.study.wording import difference_cells, level_in_words, p_in_words
from contour_index.sources.source import Analysis
from contour_index.study.design.arms import EVERY_PAIR, Arms
from contour_index.study.faces import Face
from contour_index.study.models import Adjusted
from contour_index.study.observers import LEVELS, PairedValues
from contour_index.study.results import COVARIATES, Study
from contour_index.study.statistics import Comparison, Group

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Panel = Callable[["Axes"], None]

# Dates are left out, so that two runs give the same file. The stamp stops a batch from measuring a plot.
_METADATA: dict[str, dict[str, str | None]] = {
    "svg": {"Date": None},
    "png": {"Comment": STAMP},
    "pdf": {"CreationDate": None},
}
REPORTED = ("figure_groups", "figure_slices", "figure_wall", "figure_agreement")
_DPI = 300
# The widths of one and two journal columns, 85 and 175 mm, in inches.
_NARROW_IN, _WIDE_IN = 1004 / _DPI, 2067 / _DPI
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 8,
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

Typical = Sequence[tuple[Face, Analysis]]

# Enough for 300 DPI across one column.
_LONGEST_PX = 1000


def plot_files() -> list[str]:
    """Return the name of every file that a study may write in its folder of plots."""
    columns = [measure.column for measure in heart_measures() if measure.is_headline]
    single = [
        *columns,
        *(f"adjusted_{measure.column}" for measure in COVARIATES),
        *(f"agreement_{level}_{each.column}" for level in LEVELS for each in _plotted_in_agreement()),
    ]
    return [f"{name}.{kind}" for name in (*REPORTED, *single) for kind in _kinds(name)]


def _plotted_in_agreement() -> list[Measure]:
    return [*(measure for measure in heart_measures() if measure.is_headline), AREA]


def _kinds(name: str) -> Iterable[str]:
    return _METADATA if name in REPORTED else ("svg", "png")


def study_plots(study: Study, typical: Typical) -> dict[str, bytes]:
    """Draw the figures, and return the content of each file by its name."""
    # Imported here because a refused study should not wait for it.
    from matplotlib import style

    files = {}
    with style.context(_STYLE, after_reset=True), warnings.catch_warnings():
        # Missing glyphs show as boxes, and many groups crowd the layout. Neither affects a result.
        warnings.filterwarnings(
            "ignore", "Glyph .* missing|Matplotlib currently does not|constrained_layout not"
        )
        for name, figure in _figures(study, typical):
            for kind in _kinds(name):
                figure.savefig(buffer := io.BytesIO(), format=kind, dpi=_DPI, metadata=_METADATA[kind])
                files[f"{name}.{kind}"] = buffer.getvalue()
                figure.set_layout_engine("none")
    return files


def _figures(study: Study, typical: Typical) -> Iterator[tuple[str, "Figure"]]:
    whole, groups = study.whole, len(study.groups)
    dots, further = (
        {
            m.column: partial(dot_plot, measure=m, comparison=each, whole=whole, arms=study.arms)
            for m, each in compared.items()
        }
        for compared in (study.comparisons, study.wall_comparisons)
    )
    if dots:
        across = len(dots) if groups * len(dots) <= 9 else 2 if groups <= 5 else 1
        yield "figure_groups", _laid_out(list(dots.values()), _WIDE_IN, across, 2.5)
    if study.has_walls:
        across = 3 if groups <= 3 else 2 if groups <= 5 else 1
        yield "figure_wall", _laid_out(list(further.values()), _WIDE_IN, across, 2.1)
    for name, panel in dots.items():
        yield name, _laid_out([panel], _NARROW_IN if groups <= 4 else _WIDE_IN, 1, 2.8)
    if typical := typical[: len(ascii_uppercase)]:
        across = min(max(len(typical), 2), 3 if len(typical) in (5, 6) else 4)
        panels = [partial(_slice_picture, title=face.entry.group, analysis=each) for face, each in typical]
        yield "figure_slices", _laid_out(panels, _WIDE_IN, across, min(0.3 + _WIDE_IN / across, 3))
    for measure, fit in study.adjusted.items():
        if fit.differences:
            scatter = partial(scatter_plot, measure=measure, fit=fit, whole=whole, groups=study.groups)
            yield f"adjusted_{measure.column}", _laid_out([scatter], _NARROW_IN, 1, 2.7)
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
        yield "figure_agreement", _laid_out(list(agreement.values()), _WIDE_IN, 2, 1.9)
    for name, plot in agreement.items():
        yield name, _laid_out([plot], _NARROW_IN, 1, 2.4)


def _laid_out(panels: Sequence[Panel], width_in: float, across: int, row_in: float) -> "Figure":
    """Arrange the panels in rows of `across`, and letter them if there are several."""
    from matplotlib.figure import Figure

    rows = math.ceil(len(panels) / across)
    figure = Figure((width_in, rows * row_in), layout="constrained")
    for k, panel in enumerate(panels):
        panel(axes := figure.add_subplot(rows, across, k + 1))
        if len(panels) > 1:
            axes.set_title(
                ascii_uppercase[k], loc="left", fontsize=11, fontweight="bold", x=-0.12 if axes.axison else 0
            )
    return figure


def dot_plot(
    axes: "Axes", measure: Measure, comparison: Comparison, whole: str, arms: Arms = EVERY_PAIR
) -> None:
    """Plot a dot for each heart, with each group's mean and SD. At least one group must have a value."""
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
    step, names = _BRACKET_HEIGHT * (high - low), [group.name for group in groups]
    pairs = [pair for pair in comparison.differences if pair.difference is not None]
    pairs = pairs if len(comparison.differences) <= MOST_BRACKETS else []
    for k, pair in enumerate(pairs):
        ends = [centres[names.index(name)] for name in (pair.versus, pair.group)]
        height = high + (k + 0.6) * step
        axes.plot(np.repeat(ends, 2), height - 0.15 * step * np.array([1, 0, 0, 1]), "k", linewidth=0.7)
        words = difference_cells(pair, measure.places)[0].replace("-", "−")
        words += "" if pair.p_holm is None else f", {p_in_words(pair.p_holm)}"
        axes.text(float(np.mean(ends)), height + 0.08 * step, words, ha="center", va="bottom", fontsize=7)
    axes.set_ylim(low - 0.04 * (high - low), high + (len(pairs) + 0.3) * step)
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
    axes.set(xlim=(-0.6, centres[-1] + 0.6), ylabel=measure.heading(whole).replace(", ", ",\n"))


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
    axes.legend(
        handles, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, handletextpad=0
    )
    axes.set(xlabel=COVARIATES[measure].heading(whole), ylabel=measure.heading(whole).replace(", ", ",\n"))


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


def _spread(values: Sequence[float], height: float) -> Iterator[float]:
    """Yield for each of the sorted `values` the first offset at which its dot clears the dot below."""
    last = dict.fromkeys(_OFFSETS, -np.inf)
    for value in values:
        free = (offset for offset in _OFFSETS if value - last[offset] >= height)
        last[offset := next(free, min(last, key=last.__getitem__))] = value
        yield offset


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(printable(text), max(width, 2), max_lines=5, placeholder="…")


def _slice_picture(axes: "Axes", title: str, analysis: Analysis) -> None:
    """Show one slice with its outlines and a scale bar."""
    assert analysis.outline
    left, top, right, bottom = box = analysis.outline.grid.box
    down, across = analysis.spacing(2)
    picture = shaded_picture([analysis], min(_LONGEST_PX, 2 * max(right - left, bottom - top)), box)
    axes.imshow(picture, extent=(left, right, bottom, top), aspect=down / across)
    layers = (tissue_contours(analysis.outline), TISSUE_COLOUR), (contours(analysis), OUTLINE_COLOUR)
    for lines, colour in layers:
        for line in lines:
            axes.plot(*line.T, color=[level / 255 for level in colour], linewidth=0.9)
    length = _round_length((right - left) * across / 4)
    end, height = right - 0.03 * (right - left), bottom + 0.035 * (bottom - top)
    start = end - length / across
    axes.plot((start, end), (height, height), color="black", linewidth=2.5, solid_capstyle="butt")
    axes.annotate(
        f"{length:g} {analysis.result.unit}",
        (start, height),
        (-4, 0),
        textcoords="offset points",
        ha="right",
        va="center",
    )
    axes.set(xlim=(left, right), ylim=(bottom + 0.08 * (bottom - top), top), anchor="N")
    axes.set_axis_off()
    axes.set_title(_wrapped(title, 24))


def _round_length(most: float) -> float:
    power = 10.0 ** math.floor(math.log10(most))
    return power * max(step for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))
