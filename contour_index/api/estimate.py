"""One image: what ``ci estimate`` does, for the command and for Python."""

from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np

from contour_index.api.options import File, Options, known_options, settings_in
from contour_index.core.settings import Settings
from contour_index.io.files import file_sha256
from contour_index.io.images.picture import ARRAY_NAME
from contour_index.io.side_files import side_files_of
from contour_index.measure.provenance import Digests
from contour_index.measure.result import Result, summed
from contour_index.report.estimate import with_pictures, write_estimate
from contour_index.report.outputs import Outputs
from contour_index.sources.choosing import read_source
from contour_index.sources.measuring import with_table
from contour_index.sources.source import Analysis


def estimate(image: File | np.ndarray, **options: Unpack[Options]) -> Result:
    """Measure the infarct in a photograph, a mask or a volume, as ``ci estimate`` does.

    Parameters
    ----------
    image
        A file or an array. An array is a mask of shape (rows, columns) or (planes, rows, columns), or an sRGB
        photograph of shape (rows, columns, 3) and type uint8.
    **options
        The options of ``ci estimate``, with ``_`` for ``-``. ``pixel_size`` is in mm. ``marks`` is a file, or
        an array of the upright picture's (rows, columns) with the class numbers 0 (unmarked), 1 (infarct),
        2 (viable), 3 (background), 4 (remote) and 5 (exclude).

    Returns
    -------
    Result
        The measurements, in mm if the image has a scale and otherwise in pixels, with any warnings. A tray
        of several slices gets their summed areas, and no index.

    Raises
    ------
    ContourIndexError
        With a message that names the cause and the remedy.

    Examples
    --------
    >>> rows, columns = np.ogrid[-150:150, -150:150]
    >>> round(estimate(np.hypot(rows, columns) < 100.3).contour_index, 1)
    3.5
    """
    first, *others = analyses = _estimate(image, options, split=None)
    if others:
        first = replace(first, result=summed([each.result for each in analyses]))
    return with_pictures(first, *others)


def estimate_slices(image: File | np.ndarray, **options: Unpack[Options]) -> list[Result]:
    """Measure each slice in a photograph, as ``ci estimate --split`` does.

    Parameters
    ----------
    image, **options
        As for `estimate`.

    Returns
    -------
    list of Result
        One for each slice, in reading order.
    """
    return list(map(with_pictures, _estimate(image, options, split=True)))


def _estimate(image: File | np.ndarray, options: Options, *, split: bool | None) -> list[Analysis]:
    chosen, labels = known_options(options, Options, "estimate"), None
    if isinstance(chosen.get("marks"), np.ndarray):
        labels, chosen["marks"] = chosen["marks"], ARRAY_NAME
    files = {
        name: Path(chosen[name])
        for name in ("figure", "save_mask", "save_outlines", "csv")
        if chosen.get(name)
    }
    flags = {name: bool(chosen.get(name)) for name in ("brief", "semicolon", "overwrite")}
    given = image if isinstance(image, np.ndarray) else Path(image)
    analyses = estimate_file(given, settings_in(chosen, split=split), Outputs(**files, **flags), labels)  # type: ignore[arg-type]
    digests = Digests(**{name: file_sha256(file) for name, file in analyses[0].source.files.paths().items()})
    return [replace(each, result=replace(each.result, digests=digests)) for each in analyses]


def estimate_file(
    path: Path | np.ndarray,
    settings: Settings,
    outputs: Outputs,
    labels: np.ndarray | None = None,
    *,
    details: bool = True,
) -> list[Analysis]:
    """Return one analysis, or one for each slice of a tray.

    `labels` are marks in an array. `details` asks for the index at other details and thresholds.
    """
    outputs.check_names()
    pixels = None if isinstance(path, Path) else path
    files = side_files_of(path if isinstance(path, Path) else ARRAY_NAME, settings)
    outputs.check_places(list(files.paths().values()))
    analyses = [
        with_table(each, details=details) for each in read_source(files, settings, pixels, labels).analyses()
    ]
    write_estimate(analyses, outputs)
    return analyses
