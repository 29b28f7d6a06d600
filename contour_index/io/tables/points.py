"""Tables of labelled points."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import numpy as np

from contour_index.core.arrays import Bools, Floats
from contour_index.core.errors import InputError
from contour_index.core.text import listed, quoted
from contour_index.core.warnings import Code, CodedWarning, warnings_in
from contour_index.io.tables.reading import Table, read_table

_AXIS_NAMES = (
    list("xyzw"),
    *([f"{x}{k}" for k in range(first, 100)] for x in ("x", "x_") for first in (0, 1)),
)


@dataclass(frozen=True, eq=False)
class LabelledPoints:
    """Points that are each labelled as inside or outside a region.

    Attributes
    ----------
    points
        (n, d) coordinates, in the unit in which they were given.
    inside
        (n,) booleans, true for the points inside the region.
    axes
        The names of the d coordinates.
    path
        The file that was read, or None if the points were given as arrays.
    """

    points: Floats
    inside: Bools
    axes: tuple[str, ...]
    path: Path | None = None
    warnings: tuple[CodedWarning, ...] = ()


def axis_names(dimensions: int) -> tuple[str, ...]:
    """Return the names x, y, z for up to three dimensions, and x1, x2 and so on for more."""
    return tuple("xyz"[:dimensions] if dimensions <= 3 else (f"x{k + 1}" for k in range(dimensions)))


def read_points(path: Path, dimensions: int | None = None) -> LabelledPoints:
    """Read labelled points from a CSV file or a workbook.

    Parameters
    ----------
    path
        A table with the column ``inside``, and the coordinates x, y, z, w, or x1, x2 and so on.
    dimensions
        The number of dimensions of the frame, if one was given. Other columns with non-integer numbers
        become coordinates too, if at least three coordinates are named and the total is then `dimensions`.

    Returns
    -------
    LabelledPoints
        The points, with a warning if a column that could be a coordinate was left out.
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
    warnings = warnings_in(table.warnings)
    if others:
        message = (
            f"{path.name} was read as points in {', '.join(axes)}, without {listed([*map(quoted, others)])}. "
            "If that leaves out a coordinate, name the columns x1, x2, x3 and so on."
        )
        warnings += (Code.columns_unused(message),)
    points = np.stack([table.numbers(name) for name in axes], axis=1)
    return LabelledPoints(points, table.booleans("inside"), tuple(axes), path, warnings)


def _has_fractions(table: Table, name: str) -> bool:
    """Return whether a column holds non-integer numbers, as coordinates do and names or serials do not."""
    with suppress(InputError):
        return bool((table.numbers(name) % 1).any())
    return False
