"""The changes that the page can ask for, checked before any of them is made."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from contour_index.core.arrays import Floats
from contour_index.core.classes import EXCLUDE, UNMARKED
from contour_index.io.marks.reading import Ruler

MAX_POINTS = 5000


@dataclass(frozen=True, eq=False)
class Stroke:
    """A brush stroke. The eraser's `label` is `UNMARKED`."""

    label: int
    radius_px: float
    points: Floats


@dataclass(frozen=True, eq=False)
class Lasso:
    """An area to exclude."""

    points: Floats


@dataclass(frozen=True)
class Scale:
    """A new ruler, or none."""

    ruler: Ruler | None


@dataclass(frozen=True)
class Basis:
    """Which outline the marks correct, by its key among those on offer."""

    key: str


Edit = Stroke | Lasso | Scale | Basis | Literal["undo", "redo", "clear"]


def parse_edit(sent: Any, shape: tuple[int, int], bases: Collection[str]) -> Edit:
    """One edit as the page sends it, for a picture of `shape`.

    Raises
    ------
    ValueError
        The page would never send it.
    """
    longest = max(shape)
    match sent:
        case {"kind": "stroke", "label": int(label), "radius": int(radius) | float(radius), "points": points}:
            if UNMARKED <= label <= EXCLUDE and 0 < radius <= longest:
                return Stroke(label, radius, _points(points, longest))
        case {"kind": "lasso", "points": points}:
            return Lasso(_points(points, longest))
        case {"kind": "ruler", "ruler": None}:
            return Scale(None)
        case {"kind": "ruler", "ruler": {"start": start, "end": end, "length_mm": length_mm}}:
            return Scale(Ruler(start, end, length_mm))
        case {"kind": "basis", "key": str(key)} if key in bases:
            return Basis(key)
        case {"kind": "undo" | "redo" | "clear" as kind}:
            return kind
    raise ValueError("not an edit")


def _points(sent: Any, longest: int) -> Floats:
    try:
        points = np.array(sent, float)
    except (TypeError, OverflowError):
        raise ValueError("not points") from None
    if points.shape[1:] != (2,) or len(points) > MAX_POINTS or not (np.abs(points) <= 3 * longest).all():
        raise ValueError("not points on or near the picture")
    return points
