"""Tables of labelled points."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import numpy as np

from contour_index.core.arrays import Bools, Floats
from contour_index.core.errors import InputError
from contour_index.core.text import listed, quoted
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.tables.reading import Table, read_table

_AXIS_NAMES = (
    list("xyzw"),
    *([f"{x}{k}" for k in range(first, 100)] for x in ("x", "x_") for first in (0, 1)),
)


@dataclass(frozen=True, eq=False)
class LabelledPoints:
    """Coordinates of shape (n, d), a label for each, and the axes' names. Arrays have no `path`."""

    points: Floats
    inside: Bools
    axes: tuple[str, ...]
    path: Path | None = None
    warnings: tuple[CodedWarning, ...] = ()


def axis_names(dimensions: int) -> tuple[str, ...]:
    """x, y, z, or beyond three x1, x2 and so on."""
    return tuple("xyz"[:dimensions] if dimensions <= 3 else (f"x{k + 1}" for k in range(dimensions)))


def read_points(path: Path, dimensions: int | None = None) -> LabelledPoints:
    """Read the columns x, y, z, w, or x1, x2 and so on, and ``inside``.

    Where a frame says that there are more `dimensions` than these, other columns with fractions supply them.
    """
    table = read_table(path, required=["inside"])
    axes = max((list(takewhile(table.columns.__contains__, names)) for names in _AXIS_NAMES), key=len)
    if len(axes) < 2:
        raise InputError(
            f"{path} has no columns x and y, only {listed([quoted(name) for name in table.columns])}. "
            "Name the coordinates x, y, z, or x1, x2, x3 and so on."
        )
    others = [name for name in table.columns if name not in (*axes, "inside") and _has_fractions(table, name)]
    if len(axes) > 2 and dimensions == len(axes) + len(others):
        axes, others = axes + others, []
    warnings = table.warnings
    if others:
        message = (
            f"{path.name} was read as points in {', '.join(axes)}, without {listed([*map(quoted, others)])}. "
            "If that leaves out a coordinate, name the columns x1, x2, x3 and so on."
        )
        warnings += (Code.columns_ignored(message),)
    points = np.stack([table.numbers(name) for name in axes], axis=1)
    return LabelledPoints(points, table.booleans("inside"), tuple(axes), path, warnings)


def _has_fractions(table: Table, name: str) -> bool:
    """Whether a column could be a coordinate, unlike a name or a serial number."""
    with suppress(InputError):
        return bool((table.numbers(name) % 1).any())
    return False
