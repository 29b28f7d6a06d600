"""The contour index of an infarct: boundary length / √area.

The names in ``__all__`` are the public API. They load on first use, so that ``ci --help`` stays quick.
"""

import importlib

from contour_index.core.errors import ContourIndexError, InputError, OutputError, SettingsError
from contour_index.core.version import VERSION

# Not from typing: under `python -m`, a typing.py among the photographs would be imported in its place.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from contour_index.api import estimate, estimate_slices, train
    from contour_index.pipeline.points.estimate import PointsResult, estimate_body, estimate_points
    from contour_index.pipeline.result import Result
    from contour_index.pipeline.training import Training

__version__ = VERSION
__all__ = [
    "ContourIndexError",
    "InputError",
    "OutputError",
    "PointsResult",
    "Result",
    "SettingsError",
    "Training",
    "estimate",
    "estimate_body",
    "estimate_points",
    "estimate_slices",
    "train",
]

_MODULES = {
    "PointsResult": "pipeline.points.estimate",
    "Result": "pipeline.result",
    "Training": "pipeline.training",
    "estimate": "api",
    "estimate_body": "pipeline.points.estimate",
    "estimate_points": "pipeline.points.estimate",
    "estimate_slices": "api",
    "train": "api",
}


def __getattr__(name: str) -> "Any":
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
