"""A study's plots, for its report and for a paper."""

import io
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from contour_index.batch.overlays import STAMP
from contour_index.core.text import printable
from contour_index.minkowski.balls import ball_index
from contour_index.study.adjusted import Adjusted
from contour_index.study.groups import Group
from contour_index.study.hearts import INDEX, MEASURES, Measure
from contour_index.study.observers import PairedValues
from contour_index.study.results import COVARIATES, Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Without a date, two runs give the same file. The stamp keeps a batch from measuring a plot.
_METADATA: dict[str, dict[str, str | None]] = {"svg": {"Date": None}, "png": {"Comment": STAMP}}
PLOT_FORMATS = tuple(_METADATA)
PLOT_NAMES = (
    *(measure.column for measure in MEASURES),
    *(f"adjusted_{measure.column}" for measure in COVARIATES),
    *(f"agreement_{level}_{measure.column}" for level in ("heart", "face") for measure in MEASURES),
)
_DPI = 300
_STYLE = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    # Text stays text, which a journal can edit, and a dollar in a name is no formula.
    "svg.fonttype": "none",
    "text.parse_math": False,
    "svg.hashsalt": STAMP,
}
# Okabe and Ito's colours, which colour-blind eyes tell apart. The shapes serve in grey print.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_SHAPES = "os^DvP"
# Places beside a group's axis, for dots that would hide one another, and a dot's share of the plot's height.
_OFFSETS = (0, -0.14, 0.14, -0.28, 0.28)
_DOT_HEIGHT = 0.04
# A group's name is wrapped at so many letters, each about so many inches wide.
_LABEL_LETTERS, _LETTER_IN = 12, 0.075


def study_plots(study: Study) -> dict[str, bytes]:
    """The content of each plot's files, by their names."""
    # Imported here because a refused study should not wait for it.
    from matplotlib import style

    files = {}
    with style.context(_STYLE, after_reset=True), warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which spoils no result.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        for name, axes in _drawn(study):
            figure = axes.figure.figure
            for kind, metadata in _METADATA.items():
                figure.savefig(
                    buffer := io.BytesIO(), format=kind, dpi=_DPI, metadata=metadata, bbox_inches="tight"
                )
                files[f"{name}.{kind}"] = buffer.getvalue()
    return files


def dot_plot(measure: Measure, groups: Sequence[Group]) -> "Axes":
    """A dot for each heart, with the group's mean and SD. At least one group must have a value."""
    labels = [f"{_wrapped(group.name, _LABEL_LETTERS)}\nn = {group.n}" for group in groups]
    letters = max(len(line) for label in labels for line in label.splitlines())
    axes = _axes(max(1.4, (0.1 + _LETTER_IN * letters) * len(groups)), 2.3)
    reach = [value for group in groups for value in group.values.values()]
    reach += [(group.mean or 0) + side * group.sd for group in groups if group.sd for side in (-1, 1)]
    # From the least that the measure can be, so that a trifle never looks large.
    least = ball_index(2) if measure == INDEX else 0
    low, high = min(least, *reach), max(least + 1, *reach)
    axes.set_ylim(low - 0.04 * (high - low), high + 0.06 * (high - low))
    for place, (group, colour, shape) in enumerate(zip(groups, cycle(_COLOURS), cycle(_SHAPES))):
        values = sorted(group.values.values())
        places = [place + offset for offset in _spread(values, _DOT_HEIGHT * (high - low))]
        axes.scatter(places, values, s=30, color=colour, marker=shape, alpha=0.8, linewidths=0, zorder=3)
        if group.mean is not None:
            axes.hlines(group.mean, place - 0.33, place + 0.33, color="black", linewidth=1.2)
            axes.errorbar(place, group.mean, group.sd, color="black", linewidth=0.8, capsize=4)
    axes.set_xticks(range(len(groups)), labels)
    axes.set(xlim=(-0.6, len(groups) - 0.4), ylabel=measure.title)
    return axes


def scatter_plot(measure: Measure, fit: Adjusted) -> "Axes":
    """The measure against its covariate, with each group's line over the range of its own hearts."""
    axes, handles, labels = _axes(2.6, 2.2), [], []
    for (name, points), colour, shape in zip(fit.points.items(), cycle(_COLOURS), cycle(_SHAPES)):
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
    axes.set(xlabel=COVARIATES[measure].title, ylabel=measure.title)
    return axes


def agreement_plot(paired: PairedValues) -> "Axes":
    """Bland and Altman's plot: the observers' difference against their mean, with the bias and limits."""
    axes, found = _axes(1.8, 1.6), paired.agreement
    first, second = np.array(paired.both).T
    axes.axhline(0, color="#bbbbbb", linewidth=0.6)
    axes.scatter((first + second) / 2, second - first, s=16, color=_COLOURS[0], alpha=0.8, linewidths=0)
    for height, dashes in ((found.bias, "-"), (found.limit_low, "--"), (found.limit_high, "--")):
        if height is not None:
            axes.axhline(height, color="black", linewidth=0.8, linestyle=dashes)
    axes.set_title(_wrapped(f"{paired.measure.title}, by {paired.level}", 26), fontsize="medium")
    axes.set(xlabel="Mean of the observers", ylabel="Second less first")
    return axes


def _drawn(study: Study) -> Iterator[tuple[str, "Axes"]]:
    for measure, comparison in study.comparisons.items():
        yield measure.column, dot_plot(measure, comparison.groups)
    for measure, fit in study.adjusted.items():
        if fit.differences:
            yield f"adjusted_{measure.column}", scatter_plot(measure, fit)
    for paired in study.observers.paired if study.observers else ():
        if paired.both:
            yield f"agreement_{paired.level}_{paired.measure.column}", agreement_plot(paired)


def _axes(width_in: float, height_in: float) -> "Axes":
    """Axes of this size. The saved picture grows to hold their labels."""
    from matplotlib.figure import Figure

    return Figure((width_in, height_in)).add_axes((0, 0, 1, 1))


def _spread(values: Sequence[float], height: float) -> Iterator[float]:
    """For rising values, the first of `_OFFSETS` at which each clears the dot below it."""
    last = dict.fromkeys(_OFFSETS, -np.inf)
    for value in values:
        free = (offset for offset in _OFFSETS if value - last[offset] >= height)
        last[offset := next(free, min(last, key=last.__getitem__))] = value
        yield offset


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(printable(text), width, max_lines=5, placeholder="…")
