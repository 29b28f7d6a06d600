"""One file's figure, mask and table, written together."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from contour_index.io.masks.writing import encode_mask
from contour_index.pipeline.analysis import Analysis
from contour_index.pipeline.rows import LAST_COLUMNS, LONG_COLUMNS, headline_row, sensitivity_rows
from contour_index.report.outputs import Outputs


def write_estimate(analyses: Sequence[Analysis], outputs: Outputs) -> None:
    results = [analysis.result for analysis in analyses]
    mask, figure = b"", None
    if outputs.save_mask:
        inside = reduce(np.logical_or, (analysis.mask() for analysis in analyses))
        inputs = analyses[0].inputs
        position = inputs.image.position if inputs.image else None
        mask = encode_mask(inside, outputs.save_mask, inputs.spacing_mm, position)
    if outputs.figure:
        from contour_index.report.estimate.figure import estimate_figure

        figure = estimate_figure(analyses)
    rows = (headline_row(result) | row for result in results for row in sensitivity_rows(result))
    outputs.write((*LONG_COLUMNS, *LAST_COLUMNS), rows, figure, mask)
