"""Validation of a caller's points, labels and frame, before anything is measured."""

import numpy as np
from numpy.typing import ArrayLike

from contour_index.core.arrays import Bools, Floats
from contour_index.core.errors import InputError, SettingsError
from contour_index.core.settings import MAX_POINTS, MIN_POINTS
from contour_index.io.tables.points import LabelledPoints, axis_names
from contour_index.minkowski.points.sample import estimated_frame

MAX_DIMENSIONS = 10
_SHORTEST, _LONGEST = 1e-9, 1e9
_MOST_SIDE_RATIO = 10_000
# Coordinates that were rounded for a file may overstep the frame by this fraction of its side.
_ROUNDING = 1e-3


def checked_frame(frame: ArrayLike) -> Floats:
    """Validate a frame and return it as an array.

    Parameters
    ----------
    frame
        The minimum and the maximum of each axis, as d pairs or as one flat list.

    Returns
    -------
    ndarray
        The same values, shape (d, 2).

    Raises
    ------
    SettingsError
        The values do not describe a box of 2 to 10 dimensions, or its sides are extreme or very unequal.
    """
    values = _numbers(frame)
    axes = 0 if values is None else values.size // 2
    if values is None or values.shape not in ((2 * axes,), (axes, 2)) or not 2 <= axes <= MAX_DIMENSIONS:
        raise SettingsError(
            f"--frame needs a least and a greatest value for each of 2 to {MAX_DIMENSIONS} axes, such as "
            "--frame 0 1 0 1."
        )
    box = values.reshape(-1, 2)
    if not np.isfinite(box).all() or (box[:, 0] >= box[:, 1]).any():
        raise SettingsError(
            "--frame must give each axis a finite least value and then a greater one: XMIN XMAX YMIN YMAX."
        )
    if problem := _scale_problem(box):
        raise SettingsError(f"--frame has {problem}")
    return box


def checked_points(points: ArrayLike, inside: ArrayLike | None) -> LabelledPoints:
    """Validate points and labels that were given as arrays."""
    values = _numbers(points)
    if values is None or values.ndim != 2 or not np.isfinite(values).all():
        raise InputError("points must be finite numbers in an array of shape (n, d), one row for each point.")
    return LabelledPoints(values, checked_labels(inside, len(values), "inside"), axis_names(values.shape[1]))


def checked_labels(inside: ArrayLike | None, count: int, name: str) -> Bools:
    """Validate `count` labels, given as booleans or as zeros and ones, and return them as booleans."""
    values = _numbers(inside)
    if values is None or values.shape != (count,) or not np.isin(values, (0, 1)).all():
        raise InputError(f"{name} must be {count:,} booleans, one for each row of the points.")
    return values.astype(bool)


def frame_for(data: LabelledPoints, frame: Floats | None) -> Floats:
    """Check the points against `frame` and return it. If it is None, estimate it from the points."""
    name = data.path or "The array"
    n, dimensions = data.points.shape
    if not 2 <= dimensions <= MAX_DIMENSIONS:
        raise InputError(
            f"{name} has points of dimension {dimensions:,}. Give 2 to {MAX_DIMENSIONS} coordinates."
        )
    if not MIN_POINTS <= n <= MAX_POINTS:
        raise InputError(
            f"{name} has too {'few' if n < MIN_POINTS else 'many'} points: {n:,}. "
            f"Give {MIN_POINTS} to {MAX_POINTS:,}."
        )
    low, high = data.points.min(axis=0), data.points.max(axis=0)
    if (low == high).any():
        axis = data.axes[int(np.argmax(low == high))]
        raise InputError(f"{name} has the same {axis} in every row. Remove that column.")
    if frame is None:
        with np.errstate(over="ignore"):
            frame = estimated_frame(data.points)
        if problem := _scale_problem(frame):
            raise InputError(f"{name} has points in a box with {problem}")
        return frame
    if len(frame) != dimensions:
        raise SettingsError(
            f"--frame has {frame.size} values, but the points have the axes {', '.join(data.axes)}. "
            f"Give {2 * dimensions}: the least and the greatest value on each."
        )
    slack = _ROUNDING * (frame[:, 1] - frame[:, 0])
    beyond = (low < frame[:, 0] - slack) | (high > frame[:, 1] + slack)
    if beyond.any():
        k = int(beyond.argmax())
        raise InputError(
            f"{name} has {data.axes[k]} from {low[k]:g} to {high[k]:g}, beyond the frame's {frame[k, 0]:g} "
            f"to {frame[k, 1]:g}. Give --frame as XMIN XMAX YMIN YMAX, or leave it out."
        )
    return frame


def _numbers(values: ArrayLike | None) -> Floats | None:
    try:
        return None if values is None or np.iscomplexobj(values) else np.asarray(values, float)
    except (TypeError, ValueError):
        return None


def _scale_problem(frame: Floats) -> str | None:
    sides = [high - low for low, high in frame.tolist()]
    if not _SHORTEST <= min(sides) <= max(sides) <= _LONGEST:
        return f"sides outside {_SHORTEST:g} to {_LONGEST:g}. Check the values, or give them in another unit."
    if max(sides) > _MOST_SIDE_RATIO * min(sides):
        return f"one side over {_MOST_SIDE_RATIO:,} times another. Give every coordinate in the same unit."
    return None
