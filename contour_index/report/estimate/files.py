"""Writing the figure, the mask, the outlines and the table of ``ci estimate``."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from contour_index.io.masks.writing import encode_mask
from contour_index.pipeline.analysis import Analysis
from contour_index.report.outputs import Outputs
from contour_index.results.brief import brief_table
from contour_index.results.rows import long_table


def write_estimate(analyses: Sequence[Analysis], outputs: Outputs) -> None:
    """Write the requested `outputs`, given one analysis for each slice of a file."""
    results = [analysis.result for analysis in analyses]
    regions, figure = {}, None
    if outputs.save_mask:
        inside = reduce(np.logical_or, (analysis.mask() for analysis in analyses))
        inputs = analyses[0].inputs
        position = inputs.image.position if inputs.image else None
        spacing_mm = analyses[0].spacing(inside.ndim) if inputs.spacing_mm else None
        regions[outputs.save_mask] = encode_mask(inside, outputs.save_mask, spacing_mm, position)
    if outputs.save_outlines:
        from contour_index.report.outline_files import outline_contents

        regions |= outline_contents(analyses, [outputs.save_outlines])
    if outputs.figure:
        from contour_index.report.estimate.figure_parts import FOR_FILE, figure_parts

        # Of several slices, the one with the largest infarct gets the lower panels.
        main = max(analyses, key=lambda analysis: analysis.result.area or 0)
        figure = figure_parts(analyses, main, main.mask(), FOR_FILE).draw(main.result)
    outputs.write(
        brief_table(results) if outputs.brief else long_table(results, with_digests=False), figure, regions
    )
