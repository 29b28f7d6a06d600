"""One file measured, and its figure, mask and table written together."""

from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import numpy as np

from contour_index.core.settings import Settings
from contour_index.io.atomic import check_outputs, write_together
from contour_index.io.masks.writing import check_mask_name, encode_mask
from contour_index.io.tables.writing import encode_table
from contour_index.pipeline.image import analyse_file
from contour_index.pipeline.inputs import input_files
from contour_index.pipeline.result import Result
from contour_index.report.figure_files import check_figure_name, encode_figure
from contour_index.report.rows import LONG_COLUMNS, long_rows


@dataclass(frozen=True)
class Outputs:
    """The files to write. None is written unless all can be."""

    figure: Path | None = None
    mask: Path | None = None
    csv: Path | None = None
    semicolon: bool = False
    overwrite: bool = False


def estimate_file(path: Path | np.ndarray, settings: Settings, outputs: Outputs) -> list[Result]:
    """One result, or one for each slice with ``settings.split``."""
    if outputs.figure:
        check_figure_name(outputs.figure)
    if outputs.mask:
        check_mask_name(outputs.mask)
    check_outputs([outputs.figure, outputs.mask, outputs.csv], input_files(path, settings), outputs.overwrite)
    analyses = analyse_file(path, settings)
    results = [analysis.result for analysis in analyses]
    contents = {}
    if outputs.mask:
        inside = reduce(np.logical_or, (analysis.mask() for analysis in analyses))
        contents[outputs.mask] = encode_mask(inside, outputs.mask, analyses[0].inputs.spacing_mm)
    if outputs.csv:
        rows = [row for result in results for row in long_rows(result)]
        contents[outputs.csv] = encode_table(
            LONG_COLUMNS, rows, path=outputs.csv, semicolon=outputs.semicolon
        )
    if outputs.figure:
        # Imported here because matplotlib takes longer to load than a mask takes to measure.
        from contour_index.report.figure import estimate_figure

        contents[outputs.figure] = encode_figure(estimate_figure(analyses), outputs.figure)
    write_together(contents)
    return results
