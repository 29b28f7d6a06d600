"""The commands as Python functions."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack

import numpy as np

from contour_index.commands.estimate import estimate_file
from contour_index.core.errors import SettingsError
from contour_index.core.settings import Settings
from contour_index.pipeline.result import Result
from contour_index.pipeline.training import Training, train_files
from contour_index.report.outputs import Outputs

File = str | os.PathLike[str]


class Options(TypedDict, total=False):
    """The options of ``ci estimate``, with underscores for hyphens."""

    eps: float | Sequence[float]
    eps_unit: Literal["frame", "px", "mm"]
    eps_rule: bool
    n: int | Sequence[int]
    replications: int
    seed: int
    g1: int
    r1: int
    b_points: int | None
    compare: bool
    marks: File | None
    marks_dir: File | None
    model: File | None
    mask: bool
    label: float | Sequence[float]
    invert: bool
    class_map: Mapping[str, str]
    page: int | None
    classifier: Literal["mixture", "fisher"]
    ventricle: Literal["both", "left"]
    clean: bool | None
    keep: Literal["all", "marked", "largest"]
    exclude: File | None
    pixel_size: float | Sequence[float] | None
    use_dpi: bool
    detail: float | None
    detail_unit: Literal["region", "px", "mm"]
    figure: File | None
    save_mask: File | None
    csv: File | None
    semicolon: bool
    overwrite: bool


def estimate(image: File | np.ndarray, **options: Unpack[Options]) -> Result:
    """Measure the infarct in a photograph, a mask or a volume, as ``ci estimate`` does.

    Parameters
    ----------
    image
        A file, or an array: a mask with two or three axes, or an sRGB photograph of shape (H, W, 3) and
        type uint8.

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
    return _estimate(image, options, split=False)[0]


def estimate_slices(image: File | np.ndarray, **options: Unpack[Options]) -> list[Result]:
    """Measure each slice in a photograph, in reading order, as ``ci estimate --split`` does."""
    return _estimate(image, options, split=True)


def train(
    images: File | Iterable[File],
    output: File,
    *,
    marks: Iterable[File] = (),
    marks_dir: File | None = None,
    classifier: Literal["mixture", "fisher"] = "mixture",
    overwrite: bool = False,
) -> Training:
    """Save a model trained on marked photographs, as ``ci train`` does.

    `marks` has a file for each image. Without it, each image's own ``NAME.marks.png`` is used, which lies
    in `marks_dir` or else beside it.
    """
    settings = Settings(classifier=classifier, marks_dir=None if marks_dir is None else Path(marks_dir))
    return train_files(_paths(images), Path(output), settings, _paths(marks), overwrite)


def _estimate(image: File | np.ndarray, options: Options, *, split: bool) -> list[Result]:
    if unknown := set(options) - set(Options.__annotations__):
        raise SettingsError(f"There is no option {min(unknown)}. Those of ci estimate work, with _ for -.")
    chosen: dict[str, Any] = dict(options)
    files = (chosen.pop(name, None) for name in ("figure", "save_mask", "csv"))
    figure, mask, csv = (Path(file) if file else None for file in files)
    outputs = Outputs(figure, mask, csv, chosen.pop("semicolon", False), chosen.pop("overwrite", False))
    return estimate_file(
        image if isinstance(image, np.ndarray) else Path(image), Settings(split=split, **chosen), outputs
    )


def _paths(files: File | Iterable[File]) -> list[Path]:
    return [Path(files)] if isinstance(files, str | os.PathLike) else [Path(file) for file in files]
