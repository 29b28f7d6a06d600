"""The contour index of an infarct: boundary length / √area.

The names in ``__all__`` are the public API. They load on first use, so that ``ci --help`` stays quick.
"""

import importlib

from contour_index.core.errors import ContourIndexError, InputError, OutputError, SettingsError
from contour_index.core.version import VERSION

# This is not imported from typing. Under `python -m`, a typing.py in the user's folder would be run instead.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from contour_index.api.batch import BatchResult, estimate_batch
    from contour_index.api.estimate import estimate, estimate_slices
    from contour_index.api.study import StudyResult, estimate_study
    from contour_index.api.train import train
    from contour_index.measure.result import Result
    from contour_index.sources.points import PointsResult, estimate_body, estimate_points
    from contour_index.sources.training import Training

__version__ = VERSION
__all__ = [
    "BatchResult",
    "ContourIndexError",
    "InputError",
    "OutputError",
    "PointsResult",
    "Result",
    "SettingsError",
    "StudyResult",
    "Training",
    "estimate",
    "estimate_batch",
    "estimate_body",
    "estimate_points",
    "estimate_slices",
    "estimate_study",
    "train",
]

_MODULES = {
    "BatchResult": "api.batch",
    "PointsResult": "sources.points",
    "Result": "measure.result",
    "StudyResult": "api.study",
    "Training": "sources.training",
    "estimate": "api.estimate",
    "estimate_batch": "api.batch",
    "estimate_body": "sources.points",
    "estimate_points": "sources.points",
    "estimate_slices": "api.estimate",
    "estimate_study": "api.study",
    "train": "api.train",
}


def __getattr__(name: str) -> "Any":
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
