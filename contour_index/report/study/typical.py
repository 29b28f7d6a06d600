"""The picture of one typical slice, with its outlines and a scale bar."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from contour_index.pipeline.analysis import Analysis
from contour_index.report.overlay import (
    OUTLINE_COLOUR,
    TISSUE_COLOUR,
    contours,
    shaded_picture,
    tissue_contours,
)
from contour_index.study.faces import Face

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Typical = Sequence[tuple[Face, Analysis]]

# Enough for 300 DPI across one column.
_LONGEST_PX = 1000


def slice_picture(axes: "Axes", analysis: Analysis) -> None:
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


def _round_length(most: float) -> float:
    power = 10.0 ** math.floor(math.log10(most))
    return power * max(step for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))
