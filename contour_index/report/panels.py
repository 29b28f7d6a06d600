"""What the figures have in common."""

from collections.abc import Iterable

from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from contour_index.minkowski.estimator import SensitivityRow

COLUMNS = 3
BLUE, ORANGE = "#0072b2", "#d55e00"


def tube_title(row: SensitivityRow) -> str:
    return f"$T_n$ at ε = {row.eps:.4g}" + (f" ({row.flag})" if row.flag else "")


def index_against(axes: Axes, label: str, ticks: Iterable[float]) -> None:
    """Set up the axes for a plot of the index against a length, with a logarithmic x axis."""
    axes.set(xscale="log", xlabel=label, ylabel="contour index")
    axes.set_xticks(places := list(ticks), [f"{tick:.3g}" for tick in places])
    axes.xaxis.set_minor_formatter(NullFormatter())
