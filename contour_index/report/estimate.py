"""The files of ``ci estimate``, and the pictures that its result has in Python."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import TYPE_CHECKING

import numpy as np

from contour_index.io.images.writing import encode_mask
from contour_index.measure.brief import brief_table
from contour_index.measure.picture_regions import PictureRegions
from contour_index.measure.result import (
    Result,
    long_table,
)
from contour_index.report.outline_files import outline_contents
from contour_index.report.outputs import Outputs
from contour_index.report.overlay import FigureParts, figure_parts
from contour_index.sources.source import Analysis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The longer side of the photograph: for a file, and for a result that is kept in memory.
_FOR_FILE, _FOR_MEMORY = 1400, 900


def write_estimate(analyses: Sequence[Analysis], outputs: Outputs) -> None:
    """Write the requested `outputs`, given one analysis for each slice of a file."""
    results = [analysis.result for analysis in analyses]
    regions, figure = {}, None
    if outputs.save_mask:
        inside = reduce(np.logical_or, (analysis.mask() for analysis in analyses))
        source = analyses[0].source
        position = source.image.position if source.image else None
        spacing_mm = analyses[0].spacing(inside.ndim) if source.spacing_mm else None
        regions[outputs.save_mask] = encode_mask(inside, outputs.save_mask, spacing_mm, position)
    if outputs.save_outlines:
        regions |= outline_contents(analyses, [outputs.save_outlines])
    if outputs.figure:
        # Of several slices, the one with the largest infarct gets the lower panels.
        main = max(analyses, key=lambda analysis: analysis.result.area or 0)
        figure = _figure(figure_parts(analyses, main, main.mask(), _FOR_FILE), main.result)
    outputs.write(
        brief_table(results) if outputs.brief else long_table(results, with_digests=False), figure, regions
    )


def with_pictures(analysis: Analysis, *others: Analysis) -> Result:
    """Return the result with its regions and its figure, as callers in Python get it.

    The regions and the figure also show the `others`, which are further slices of the same picture. Only
    packed cells, lines and a small JPEG are kept, from which masks and the figure are made on demand.
    """
    shown = analysis, *others
    inside = reduce(np.logical_or, (each.mask() for each in shown))
    regions = PictureRegions(inside, [(each.regions, each.outline.grid) for each in shown if each.outline])
    parts = figure_parts(shown, analysis, inside, _FOR_MEMORY)
    parts = replace(parts, photograph=parts.photograph.packed())
    return analysis.result.with_pictures(regions, partial(_figure, parts))


def _figure(parts: FigureParts, result: Result) -> "Figure":
    from contour_index.report.figures import estimate_figure

    return estimate_figure(result, parts)
