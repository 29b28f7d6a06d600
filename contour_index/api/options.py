"""The keyword options of the public functions, and their conversion to the package's own settings."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, Literal, TypedDict

import numpy as np

from contour_index.core.errors import SettingsError
from contour_index.core.settings import Settings

File = str | os.PathLike[str]


class MeasuringOptions(TypedDict, total=False):
    """The options of ``ci estimate`` that ``ci batch`` and ``ci study`` have too."""

    eps: float | Sequence[float]
    eps_unit: Literal["frame", "px", "mm"]
    eps_rule: bool
    n: int | Sequence[int]
    replications: int
    seed: int
    g1: int
    r1: int
    b_points: int | None
    marks_dir: File | None
    model: File | None
    mask: bool
    label: float | Sequence[float]
    invert: bool
    class_map: Mapping[str, str]
    page: int | None
    classifier: Literal["mixture", "fisher"]
    ventricle: Literal["both", "left"]
    stain: Literal["auto", "ttc", "picrosirius", "trichrome"]
    clean: bool | None
    keep: Literal["all", "marked", "largest"]
    exclude: File | None
    pixel_size: float | Sequence[float] | None
    use_dpi: bool
    detail: float | None
    detail_unit: Literal["region", "px", "mm"]


class Options(MeasuringOptions, total=False):
    """The options of ``ci estimate``, with underscores for hyphens."""

    marks: File | np.ndarray | None
    outlines: File | None
    compare: bool
    figure: File | None
    save_mask: File | None
    save_outlines: File | None
    csv: File | None
    brief: bool
    semicolon: bool
    overwrite: bool


class _ManyImagesOptions(MeasuringOptions, total=False):
    marks: File | None
    outlines_dir: File | None
    split: bool | None
    jobs: int | None
    time_limit: int
    progress: Callable[[int, int], object] | None


class BatchOptions(_ManyImagesOptions, total=False):
    """The options of ``ci batch`` that write nothing, and a callback for progress."""

    recursive: bool


class StudyKeywords(_ManyImagesOptions, total=False):
    """The options of ``ci study`` that write nothing, and a callback for progress."""

    pattern: str | None
    control: str | None
    factors: str | Sequence[str]
    sham: str | Sequence[str]
    min_risk: float | None
    primary: str | None
    thickness: float | None
    evans_blue: bool | None
    weighed_trimmed: bool
    second_marks: File | None
    reference: File | None


def known_options(options: Mapping[str, Any], kind: type, command: str) -> dict[str, Any]:
    """Return `options` as a dict. A name that the typed dict `kind` does not have is refused."""
    if unknown := set(options) - set(kind.__annotations__):
        writing = "" if command == "estimate" else " To save files, call write() on what is returned."
        raise SettingsError(
            f"There is no option {min(unknown)}. Those of ci {command} work, with _ for -.{writing}"
        )
    return dict(options)


def settings_in(options: Mapping[str, Any], **more: Any) -> Settings:
    """Make the settings from those of `options` that are settings."""
    names = {field.name for field in fields(Settings)}
    return Settings(**{name: value for name, value in options.items() if name in names} | more)


def paths_of(files: File | Iterable[File]) -> list[Path]:
    """Return one path, or several, as a list."""
    given = (
        [files] if isinstance(files, str | os.PathLike) or not isinstance(files, Iterable) else list(files)
    )
    for file in given:
        if not isinstance(file, str | os.PathLike):
            raise SettingsError(
                f"A path is needed here, not a {type(file).__name__}. For an array, call estimate()."
            )
    return [Path(file) for file in given]
