"""The panels of a study's figures."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from contour_index.core.grouping import gathered
from contour_index.core.text import printable
from contour_index.measures.measure import Measure
from contour_index.report.study.wording import difference_cells, p_in_words
from contour_index.study.observers.pairing import PairedValues
from contour_index.study.results import COVARIATES
from contour_index.study.statistics.adjusted import Adjusted
from contour_index.study.statistics.arms import EVERY_PAIR, Arms
from contour_index.study.statistics.groups import Comparison, Group

if TYPE_CHECKING:
    from matplotlib.axes import Axes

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


def dot_plot(
    axes: "Axes", measure: Measure, comparison: Comparison, whole: str, arms: Arms = EVERY_PAIR
) -> None:
    """Plot a dot for each heart, with each group's mean and SD. At least one group must have a value."""
    is_factorial = bool(arms.factors[1:])
    groups, centres, styles = _by_factor(comparison, arms) if is_factorial else _in_a_row(comparison)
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
        ends, height = (
            [centres[names.index(name)] for name in (pair.versus, pair.group)],
            high + (k + 0.6) * step,
        )
        axes.plot(np.repeat(ends, 2), height - 0.15 * step * np.array([1, 0, 0, 1]), "k", linewidth=0.7)
        words = difference_cells(pair, measure.places)[0].replace("-", "−")
        words += "" if pair.p_holm is None else f", {p_in_words(pair)}"
        axes.text(float(np.mean(ends)), height + 0.08 * step, words, ha="center", va="bottom", fontsize=7)
    axes.set_ylim(low - 0.04 * (high - low), high + (len(pairs) + 0.3) * step)
    letters = int(1.15 * axes.bbox.width / axes.figure.dpi / len(groups) / _LETTER_IN)
    shown = [arms.cells[name][-1] if is_factorial and name in arms.cells else name for name in names]
    is_crowded = letters < max(len(word[:12]) for name in shown for word in name.split())
    labels = [
        f"{wrapped(name, 18 if is_crowded else letters)}\nn = {g.n}"
        for name, g in zip(shown, groups, strict=True)
    ]
    axes.set_xticks(centres, labels, rotation=90 if is_crowded else 0)
    if is_factorial:
        blocks = gathered(zip(names, centres, strict=True), lambda at: arms.cells.get(at[0], ())[:-1])
        middles = {" / ".join(cell): np.mean([at for _, at in own]) for cell, own in blocks.items() if cell}
        top = axes.secondary_xaxis("top")
        top.set_ticks(list(middles.values()), [wrapped(name, 16) for name in middles], fontweight="bold")
        top.tick_params(length=0)
        top.spines["top"].set_visible(False)
    axes.set(xlim=(-0.6, centres[-1] + 0.6), ylabel=measure.heading(whole).replace(", ", ",\n"))


def _in_a_row(comparison: Comparison) -> tuple[list[Group], list[float], list[int]]:
    """Return the groups, with the place and the number of the style of each."""
    numbers = list(range(len(comparison.groups)))
    return list(comparison.groups), list(map(float, numbers)), numbers


def _by_factor(comparison: Comparison, arms: Arms) -> tuple[list[Group], list[float], list[int]]:
    """Return the same in blocks: cells that differ only in the last factor stand together."""
    levels = arms.levels()

    def key(group: Group) -> tuple[int, ...]:
        return tuple(
            own.index(level) for own, level in zip(levels, arms.cells.get(group.name, ()), strict=False)
        )

    groups = sorted(comparison.groups, key=key)
    blocks = list(dict.fromkeys(key(group)[:-1] for group in groups))
    centres = [k + _BLOCK_GAP * blocks.index(key(group)[:-1]) for k, group in enumerate(groups)]
    return groups, centres, [(key(group) or (-1,))[-1] for group in groups]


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
        labels.append(f" {wrapped(name, 18)}")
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
    gaps = [
        *heights,
        *(second - first for first, second in paired.both),
        10.0 ** (1 - paired.measure.places),
    ]
    reach = 1.2 * max(map(abs, gaps))
    for k, height in enumerate(heights):
        axes.axhline(height, color="black", linewidth=0.8, linestyle="--" if k else "-")
        if not k or abs(height - heights[0]) > 0.16 * reach:
            words = f" {height:+z.{paired.measure.places}f}".replace("-", "−")
            axes.text(1, height, words, transform=axes.get_yaxis_transform(), va="center", fontsize=7)
    who, gap = ("the two", "Tracing minus tool") if is_reference else ("the observers", "Second minus first")
    axes.set(title=wrapped(title, 44), xlabel=f"Mean of {who}", ylabel=gap)
    axes.set_ylim(-reach, reach)


def _spread(values: Sequence[float], height: float) -> Iterator[float]:
    """Yield for each of the sorted `values` the first offset at which its dot clears the dot below."""
    last = dict.fromkeys(_OFFSETS, -np.inf)
    for value in values:
        free = (offset for offset in _OFFSETS if value - last[offset] >= height)
        last[offset := next(free, min(last, key=last.__getitem__))] = value
        yield offset


def wrapped(text: str, width: int) -> str:
    return textwrap.fill(printable(text), max(width, 2), max_lines=5, placeholder="…")
