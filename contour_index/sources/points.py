"""Measurement of a body from labelled points, or from a function that labels points."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from contour_index.core.arrays import Bools, Floats
from contour_index.core.errors import InputError, SettingsError
from contour_index.core.settings import MAX_POINTS, MIN_POINTS, Sampling
from contour_index.core.version import VERSION
from contour_index.core.warnings import CodedWarning
from contour_index.io.tables.points import LabelledPoints, axis_names, read_points
from contour_index.minkowski.balls import contour_index, found_share
from contour_index.minkowski.estimator import SensitivityRow, row_eps, summarise
from contour_index.minkowski.points import (
    UNRESOLVED,
    Sample,
    estimate_boundary,
    estimated_frame,
    is_crowded,
    sample_warnings,
)
from contour_index.minkowski.simulation import uniform_points

# The default values of ε in the sensitivity table, as multiples of the headline's ε.
_EPS_MULTIPLES = (0.25, 0.5, 1, 2)

Radii = float | Sequence[float] | None

MAX_DIMENSIONS = 10
_SHORTEST, _LONGEST = 1e-9, 1e9
_MOST_SIDE_RATIO = 10_000
# Coordinates that were rounded for a file may overstep the frame by this fraction of its side.
_ROUNDING = 1e-3


@dataclass(frozen=True, kw_only=True)
class PointsResult:
    """The values that ``ci points --json`` prints, under the same names. A missing value is None.

    Sizes are in the unit of the coordinates, and a name that ends in ``_se`` is a standard error. A plane
    body has `boundary_length` and `area`. Any other body has `surface_area` and `volume`. See docs/method.md.
    """

    file: str | None
    source: str
    contour_index: float | None
    contour_index_se: float | None
    boundary_length: float | None = None
    boundary_length_se: float | None = None
    area: float | None = None
    area_se: float | None = None
    surface_area: float | None = None
    surface_area_se: float | None = None
    volume: float | None = None
    volume_se: float | None = None
    headline_eps: float | None
    dimensions: int
    n: int
    n_inside: int
    frame: tuple[tuple[float, float], ...]
    frame_estimated: bool
    warnings: tuple[CodedWarning, ...]
    sensitivity: tuple[SensitivityRow, ...]
    settings: Sampling
    version: str = VERSION

    def to_dict(self) -> dict[str, Any]:
        """Return the object that ``--json`` prints."""
        plain = asdict(self) | {"settings": self.settings.to_dict(), "frame": [*map(list, self.frame)]}
        return {name: list(value) if isinstance(value, tuple) else value for name, value in plain.items()}


def estimate_points(
    points: str | os.PathLike[str] | ArrayLike,
    inside: ArrayLike | None = None,
    *,
    frame: ArrayLike | None = None,
    eps: Radii = None,
    eps_rule: bool = False,
    g1: int = 1,
    r1: int = 1,
    b_points: int | None = None,
    seed: int = 0,
) -> PointsResult:
    """Measure a body from uniform random points labelled inside or outside, as ``ci points`` does.

    Parameters
    ----------
    points, inside
        Coordinates of shape (n, d) and n booleans. Or give `points` alone, as the path of a table with both.
    frame
        The minimum and the maximum of each axis, as d pairs. By default it is estimated from the points.
    eps, eps_rule, g1, r1, b_points
        The options of ``ci points``. They change the sensitivity table, but not the headline.

    Returns
    -------
    PointsResult
        The measurements, in the unit of the coordinates.

    Examples
    --------
    >>> points = np.random.default_rng(1).uniform(-1.5, 1.5, (5000, 2))
    >>> round(estimate_points(points, np.hypot(*points.T) < 1).boundary_length)
    6
    """
    sampling = _sampling(eps, eps_rule, g1=g1, r1=r1, b_points=b_points, seed=seed)
    box = None if frame is None else checked_frame(frame)
    if isinstance(points, str | os.PathLike):
        if inside is not None:
            raise SettingsError(f"{points} holds its own labels. Leave out inside.")
        data = read_points(Path(points), None if box is None else len(box))
    else:
        data = _checked_points(points, inside)
    return measure_points(data, box, sampling, choose_eps=eps is None)


def estimate_body(
    contains: Callable[[Floats], ArrayLike],
    frame: ArrayLike,
    *,
    n: int = 100_000,
    replications: int = 1,
    eps: Radii = None,
    eps_rule: bool = False,
    g1: int = 1,
    r1: int = 1,
    b_points: int | None = None,
    seed: int = 0,
) -> PointsResult:
    """Measure a body that is given by its membership function, from `n` uniform points in `frame`.

    Parameters
    ----------
    contains
        A function that takes points of shape (n, d) and returns n booleans, True for those inside.
    frame
        The minimum and the maximum of each axis, as d pairs.
    replications
        The number of samples for the sensitivity table's means and SDs. The headline uses only the first.
    eps, eps_rule, g1, r1, b_points, seed
        As in `estimate_points`.

    Returns
    -------
    PointsResult
        The measurements, in the unit of the coordinates.

    Examples
    --------
    >>> round(estimate_body(lambda p: np.abs(p).max(axis=1) < 1, [(-2, 2), (-2, 2)], n=5000).boundary_length)
    8
    """
    sampling = _sampling(
        eps, eps_rule, n=n, replications=replications, g1=g1, r1=r1, b_points=b_points, seed=seed
    )
    if len(sampling.n) > 1:
        raise SettingsError("n has several values. Call estimate_body once for each.")
    box = checked_frame(frame)
    rng = np.random.default_rng([sampling.seed, 0])

    def draw() -> LabelledPoints:
        points = uniform_points(box, sampling.n[0], rng)
        # A copy, in case the function works in place.
        labels = _checked_labels(contains(points.copy()), len(points), "The membership function's answer")
        return LabelledPoints(points, labels, axis_names(len(box)))

    further = (_sample(draw(), box) for _ in range(sampling.replications - 1))
    return replace(measure_points(draw(), box, sampling, further, choose_eps=eps is None), source="function")


def measure_points(
    data: LabelledPoints,
    frame: Floats | None,
    sampling: Sampling,
    further: Iterable[Sample] = (),
    *,
    choose_eps: bool,
) -> PointsResult:
    """Measure a body from one sample of labelled points.

    Parameters
    ----------
    frame
        The minimum and the maximum of each axis, shape (d, 2), or None to estimate them from the points.
    further
        More samples of the same body, which are used only in the sensitivity table.
    choose_eps
        Whether to replace `sampling.eps` by multiples of the headline's ε.

    Returns
    -------
    PointsResult
        The measurements, in the unit of the coordinates.
    """
    box = _frame_for(data, frame)
    sample = _sample(data, box)
    dimensions = sample.dimensions
    warnings = [*data.warnings, *sample_warnings(sample)]
    boundary = error = eps = index = index_se = None
    is_usable = not any(map(is_crowded, warnings))
    if sample.has_boundary and is_usable:
        found = estimate_boundary(sample, np.random.default_rng([sampling.seed, 1]))
        boundary, error, eps = found.boundary, found.standard_error, found.eps
        warnings += [] if found.resolved else [UNRESOLVED]
        if index := contour_index(boundary, sample.content, dimensions):
            content_error = (dimensions - 1) / dimensions * sample.content_se / sample.content
            index_se = index * math.hypot(error / boundary, content_error)
    if choose_eps and eps:
        sampling = replace(sampling, eps=tuple(float(f"{eps * k:.2g}") for k in _EPS_MULTIPLES))
    rows = _table(sample, further, sampling, boundary) if is_usable and (eps or not choose_eps) else ()
    edge, body = ("boundary_length", "area") if dimensions == 2 else ("surface_area", "volume")
    sizes: dict[str, Any] = {edge: boundary or 0.0, f"{edge}_se": error, body: sample.content}
    sizes[f"{body}_se"] = sample.content_se or None
    return PointsResult(
        file=str(data.path) if data.path else None,
        source="points",
        contour_index=index,
        contour_index_se=index_se,
        **(sizes if is_usable else {}),
        headline_eps=eps,
        dimensions=dimensions,
        n=sample.n,
        n_inside=sample.n_inside,
        frame=tuple((low, high) for low, high in box.tolist()),
        frame_estimated=frame is None,
        warnings=tuple(warnings),
        sensitivity=rows,
        settings=replace(sampling, n=(sample.n,), replications=sampling.replications if further else 1),
    )


def _table(
    first: Sample, further: Iterable[Sample], sampling: Sampling, boundary: float | None
) -> tuple[SensitivityRow, ...]:
    n, dimensions = first.n, first.dimensions
    radii = row_eps(sampling, n, dimensions, float(first.extent.max()))
    streams = [np.random.default_rng([sampling.seed, 2, *eps.as_integer_ratio()]) for eps in radii]

    def measured(sample: Sample) -> list[float]:
        return [sample.content, *map(sample.raw_length, radii, [sampling] * len(radii), streams)]

    contents, *columns = np.array([measured(first), *map(measured, further)]).T
    content = float(contents.mean())
    rows = []
    for eps, lengths in zip(radii, columns, strict=True):
        share = found_share(dimensions, eps, n, first.frame_volume, sampling.g1, sampling.r1)
        rows.append(summarise(n, eps, lengths, share, boundary, content, dimensions))
    return tuple(rows)


def _sampling(eps: Radii, eps_rule: bool, **options: Any) -> Sampling:
    if eps is not None:
        return Sampling(eps=eps, eps_rule=eps_rule, **options)  # type: ignore[arg-type]
    if eps_rule:
        raise SettingsError("eps_rule needs its constants C. Give them as eps, such as eps=(0.18, 0.36).")
    return Sampling(**options)


def _sample(data: LabelledPoints, frame: Floats) -> Sample:
    extent = frame[:, 1] - frame[:, 0]
    return Sample(np.clip(data.points - frame[:, 0], 0, extent), data.inside, extent)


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


def _checked_points(points: ArrayLike, inside: ArrayLike | None) -> LabelledPoints:
    """Validate points and labels that were given as arrays."""
    values = _numbers(points)
    if values is None or values.ndim != 2 or not np.isfinite(values).all():
        raise InputError("points must be finite numbers in an array of shape (n, d), one row for each point.")
    return LabelledPoints(values, _checked_labels(inside, len(values), "inside"), axis_names(values.shape[1]))


def _checked_labels(inside: ArrayLike | None, count: int, name: str) -> Bools:
    """Validate `count` labels, given as booleans or as zeros and ones, and return them as booleans."""
    values = _numbers(inside)
    if values is None or values.shape != (count,) or not np.isin(values, (0, 1)).all():
        raise InputError(f"{name} must be {count:,} booleans, one for each row of the points.")
    return values.astype(bool)


def _frame_for(data: LabelledPoints, frame: Floats | None) -> Floats:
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
