"""What ``ci estimate`` does: it measures one file, and writes the files that were asked for."""

from pathlib import Path

import numpy as np

from contour_index.core.settings import Settings
from contour_index.io.images.arrays import ARRAY_NAME
from contour_index.io.side_files import side_files_of
from contour_index.report.estimate import write_estimate
from contour_index.report.outputs import Outputs
from contour_index.sources.choosing import read_source
from contour_index.sources.measuring import with_table
from contour_index.sources.source import Analysis


def estimate_file(
    path: Path | np.ndarray, settings: Settings, outputs: Outputs, labels: np.ndarray | None = None
) -> list[Analysis]:
    """Return one analysis, or one for each slice with ``settings.split``. `labels` are marks in an array."""
    outputs.check_names()
    pixels = None if isinstance(path, Path) else path
    files = side_files_of(path if isinstance(path, Path) else ARRAY_NAME, settings)
    outputs.check_places(list(files.paths().values()))
    analyses = list(map(with_table, read_source(files, settings, pixels, labels).analyses()))
    write_estimate(analyses, outputs)
    return analyses
