"""The changes that the page can ask for, checked before any of them is made."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from contour_index.core.arrays import Floats
from contour_index.core.classes import EXCLUDE, UNMARKED
from contour_index.io.marks.record import Corrected, Ruler
from contour_index.marker.brush import under_stroke, within_lasso
from contour_index.marker.history import History

MAX_POINTS = 5000

Edit = Callable[[History], object]


def parse_edit(sent: Any, shape: tuple[int, int], bases: Mapping[str, Corrected]) -> Edit:
    """One edit as the page sends it, for a picture of `shape`.

    The eraser is a stroke of `UNMARKED`, and a lasso excludes. A basis is the outline that the marks correct.

    Raises
    ------
    ValueError
        The page would never send it.
    """
    longest = max(shape)
    match sent:
        case {"kind": "stroke", "label": int(label), "radius": int(radius) | float(radius), "points": points}:
            if UNMARKED <= label <= EXCLUDE and 0 < radius <= longest:
                line = _points(points, longest)
                return lambda history: history.paint(*under_stroke(line, radius, shape), label)
        case {"kind": "lasso", "points": points}:
            ring = _points(points, longest)
            return lambda history: history.paint(*within_lasso(ring, shape), EXCLUDE)
        case {"kind": "ruler", "ruler": None}:
            return _setting(ruler=None)
        case {"kind": "ruler", "ruler": {"start": start, "end": end, "length_mm": length_mm}}:
            return _setting(ruler=Ruler(start, end, length_mm))
        case {"kind": "basis", "key": str(key)} if key in bases:
            return _setting(corrects=bases[key])
        case {"kind": "clear"}:
            return lambda history: history.change(replace(history.marks, labels=np.zeros(shape, np.uint8)))
        case {"kind": "undo"}:
            return History.undo
        case {"kind": "redo"}:
            return History.redo
    raise ValueError("not an edit")


def _setting(**fields: Any) -> Edit:
    return lambda history: history.change(replace(history.marks, **fields))


def _points(sent: Any, longest: int) -> Floats:
    try:
        points = np.array(sent, float)
    except (TypeError, OverflowError):
        raise ValueError("not points") from None
    if points.shape[1:] != (2,) or len(points) > MAX_POINTS or not (np.abs(points) <= 3 * longest).all():
        raise ValueError("not points on or near the picture")
    return points
