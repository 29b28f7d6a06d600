"""What ``ci estimate`` does: it measures one file, and writes the files that were asked for."""

from pathlib import Path

import numpy as np

from contour_index.core.settings import Settings
from contour_index.io.marks.moved import locate_marks
from contour_index.pipeline.image import Analysis, analyse_file
from contour_index.pipeline.inputs import input_files
from contour_index.report.estimate import write_estimate
from contour_index.report.outputs import Outputs


def estimate_file(
    path: Path | np.ndarray, settings: Settings, outputs: Outputs, labels: np.ndarray | None = None
) -> list[Analysis]:
    """Return one analysis, or one for each slice with ``settings.split``. `labels` are marks in an array."""
    outputs.check_names()
    if isinstance(path, Path):
        settings = locate_marks([path], settings, alone=True).applied_to(settings, path)
    outputs.check_places(input_files(path, settings))
    analyses = analyse_file(path, settings, labels=labels)
    write_estimate(analyses, outputs)
    return analyses
