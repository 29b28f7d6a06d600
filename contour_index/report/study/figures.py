"""A study's figures. Each has a journal's column width, and is saved in vector and raster formats."""

import io
import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from string import ascii_uppercase
from typing import TYPE_CHECKING

from contour_index.batch.overlays import STAMP
from contour_index.measures.catalogue import heart_measures
from contour_index.measures.measure import Measure
from contour_index.measures.size import AREA
from contour_index.pipeline.analysis import Analysis
from contour_index.report.study.plots import agreement_plot, dot_plot, scatter_plot, wrapped
from contour_index.report.study.typical import Typical, slice_picture
from contour_index.report.study.wording import level_in_words
from contour_index.study.observers.pairing import LEVELS
from contour_index.study.results import COVARIATES, Study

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
    whole, groups = study.whole, study.group_count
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
        panels = [partial(_titled_slice, title=face.entry.group, analysis=each) for face, each in typical]
        yield "figure_slices", _laid_out(panels, _WIDE_IN, across, min(0.3 + _WIDE_IN / across, 3))
    for measure, fit in study.adjusted.items():
        if fit.differences:
            scatter = partial(scatter_plot, measure=measure, fit=fit, whole=whole, groups=study.groups)
            yield f"adjusted_{measure.column}", _laid_out([scatter], _NARROW_IN, 1, 2.7)
    agreement = {
        f"agreement_{each.level}_{each.measure.column}": partial(
            agreement_plot,
            paired=each,
            title=f"{each.heading(whole)}, by {level_in_words(study, each.level)}",
            is_reference=bool(study.options.reference),
        )
        for each in sorted(
            (
                each
                for each in (study.observers.paired if study.observers else ())
                if each.measure in _plotted_in_agreement()
            ),
            key=lambda each: _plotted_in_agreement().index(each.measure),
        )
        if each.both
    }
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
                ascii_uppercase[k], loc="left", fontsize=11, fontweight="bold", x=-0.12 * axes.axison
            )
    return figure


def _titled_slice(axes: "Axes", title: str, analysis: Analysis) -> None:
    slice_picture(axes, analysis)
    axes.set_title(wrapped(title, 24))
