"""The paper's simulation study (section 5): its raw estimator on bodies whose boundary is known exactly."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from contour_index.core.arrays import Bools, Floats
from contour_index.core.settings import Sampling
from contour_index.minkowski import exhaustive, published
from contour_index.minkowski.estimator import row_eps
from contour_index.minkowski.gauges import joining_eps
from contour_index.minkowski.published import Summary

Frame = tuple[tuple[float, float], ...]
Membership = Callable[[Floats], Bools]

# The paper does not say how finely its noisy images were digitised. This is the first size in paragraph (g).
_NOISE_PIXELS = 300


@dataclass(frozen=True)
class Body:
    """A membership function on points of shape (n, d), a frame around it, and its true measures."""

    contains: Membership
    frame: Frame
    boundary: float
    content: float


def _in_cubic(points: Floats) -> Bools:
    """Return which points are in the loop of the Tschirnhausen cubic with a = 1 (the paper's section 5)."""
    x, y = points.T
    return (x >= -8) & (27 * y**2 <= (1 - x) * (x + 8) ** 2)


def _in_ball(points: Floats) -> Bools:
    return (points**2).sum(axis=1) <= 1


def _in_square(points: Floats) -> Bools:
    return np.abs(points).max(axis=1) <= 1


def _in_torus(points: Floats) -> Bools:
    x, y, z = points.T
    return np.hypot(np.hypot(x, y) - 1, z) <= 0.4


BODIES = {
    "cubic": Body(_in_cubic, ((-9, 2), (-5.5, 5.5)), 12 * math.sqrt(3), 72 * math.sqrt(3) / 5),
    "disc": Body(_in_ball, ((-1.5, 1.5),) * 2, 2 * math.pi, math.pi),
    "square": Body(_in_square, ((-1.5, 1.5),) * 2, 8, 4),
    "ball": Body(_in_ball, ((-1.5, 1.5),) * 3, 4 * math.pi, 4 * math.pi / 3),
    "torus": Body(
        _in_torus, ((-1.8, 1.8), (-1.8, 1.8), (-0.8, 0.8)), 4 * math.pi**2 * 0.4, 2 * math.pi**2 * 0.4**2
    ),
}
# The SD of the area depends only on the frame, and its published value fits the wide frame.
CUBIC_FRAMES = {"stated": BODIES["cubic"].frame, "wide": ((-11.5, 4.5), (-8, 8))}


def uniform_points(frame: Frame | Floats, n: int, rng: np.random.Generator) -> Floats:
    """Draw n independent uniform points in a frame.

    Parameters
    ----------
    frame
        The minimum and the maximum of each axis, shape (d, 2).

    Returns
    -------
    ndarray
        The coordinates, shape (n, d).
    """
    low, high = np.array(frame, float).T
    return low + rng.random((n, len(frame))) * (high - low)


def digitise(contains: Membership, frame: Frame, pixels: int) -> tuple[Bools, tuple[float, ...]]:
    """Return the mask of a body, with `pixels` pixels along each side of the frame, and its spacing."""
    spacing = tuple((high - low) / pixels for low, high in frame)
    axes = [low + (np.arange(pixels) + 0.5) * side for (low, _), side in zip(frame, spacing, strict=True)]
    centres = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    return contains(centres.reshape(-1, len(frame))).reshape(centres.shape[:-1]), spacing


@dataclass(frozen=True)
class LengthRow:
    """L_n at one ε. `values` holds its value in each replication."""

    eps: float
    measured: Summary
    published: Summary | None
    values: tuple[float, ...] = field(repr=False)


@dataclass(frozen=True)
class Run:
    """The replications at one n in one frame. `content` is the Monte Carlo area or volume."""

    n: int
    frame: str
    sides: tuple[float, ...]
    rows: tuple[LengthRow, ...]
    content: Summary
    published_content: Summary | None


@dataclass(frozen=True)
class Experiment:
    """The measured and the published result of one method, on the digitised cubic in the stated frame."""

    method: str
    measured: Summary
    published: Summary | None


@dataclass(frozen=True)
class Simulation:
    """The results that ``ci simulate`` shows. `boundary` and `content` are the true values."""

    shape: str
    dimensions: int
    boundary: float
    content: float
    runs: tuple[Run, ...]
    exhaustive: tuple[Experiment, ...]
    noise: tuple[Experiment, ...]
    settings: Sampling


def default_sampling(shape: str) -> Sampling:
    """Return the paper's sampling settings for the cubic, and similar ones for any other key of `BODIES`."""
    paper = Sampling(
        eps=published.EPS,
        n=published.SAMPLE_SIZES,
        replications=published.REPLICATIONS,
        b_points=published.B_POINTS,
    )
    return paper if shape == "cubic" else replace(paper, eps=(0.05, 0.1, 0.2, 0.3), n=(30_000,))


def simulate(
    shape: str, sampling: Sampling, frames: Sequence[str], noise: bool, advance: Callable[[], None]
) -> Simulation:
    """Run the simulation study on one shape.

    Parameters
    ----------
    shape
        A key of `BODIES`.
    sampling
        The values of n and ε, and the number of replications. `b_points` must be set.
    frames
        Keys of `CUBIC_FRAMES`. Only the cubic has a wide frame.
    noise
        Whether to run the experiment with noise patches, which is for the cubic only.
    advance
        A function that is called after each sample, to show progress.

    Returns
    -------
    Simulation
        The results, with a run for each n and frame.
    """
    body, cubic = BODIES[shape], shape == "cubic"
    runs = []
    for n in sampling.n:
        for frame in frames:
            framed = replace(body, frame=CUBIC_FRAMES[frame]) if cubic else body
            runs.append(_run(framed, frame, n, sampling, advance, compared=cubic))
    return Simulation(
        shape,
        len(body.frame),
        body.boundary,
        body.content,
        tuple(runs),
        _exhaustive(body) if cubic else (),
        _noise(body, sampling, advance) if noise else (),
        sampling,
    )


def _run(
    body: Body, frame: str, n: int, sampling: Sampling, advance: Callable[[], None], *, compared: bool
) -> Run:
    sides = tuple(float(high - low) for low, high in body.frame)
    radii = np.array(row_eps(sampling, n, len(sides), max(sides)))
    rng = np.random.default_rng([sampling.seed, n, *frame.encode()])
    found = []
    for _ in range(sampling.replications):
        found.append(_one_sample(body, n, radii, sampling, rng))
        advance()
    content, *lengths = np.array(found).T
    tables = published.LENGTHS if compared and sampling.g1 == sampling.r1 == 1 else {}
    rows = tuple(
        LengthRow(eps, _summary(values), tables.get((n, eps)), tuple(values.tolist()))
        for eps, values in zip(radii.tolist(), lengths, strict=True)
    )
    return Run(n, frame, sides, rows, _summary(content), published.AREAS.get(n) if compared else None)


def _one_sample(body: Body, n: int, radii: Floats, sampling: Sampling, rng: np.random.Generator) -> Floats:
    """Return the content, then L*_n,B for each ε. As in the paper, every ε uses the same points."""
    assert sampling.b_points
    volume = math.prod(high - low for low, high in body.frame)
    points, places = (uniform_points(body.frame, count, rng) for count in (n, sampling.b_points))
    inside = body.contains(points)
    least = joining_eps(points[inside], points[~inside], places, radii.max(), (sampling.g1, sampling.r1))
    return volume * np.array([inside.mean(), *((least <= eps).mean() / (2 * eps) for eps in radii)])


def _exhaustive(body: Body) -> tuple[Experiment, ...]:
    tables = {
        exhaustive.PIXEL_SIDES: published.PIXEL_SIDES,
        exhaustive.BOUNDARY_PIXELS: published.BOUNDARY_PIXELS,
    }
    measured = {
        (row.method, pixels): row.length
        for pixels in published.PIXEL_SIDES
        for row in exhaustive.comparisons(*digitise(body.contains, body.frame, pixels), ())
    }
    return tuple(
        Experiment(
            f"{method}, {pixels} × {pixels}", Summary(measured[method, pixels], None), Summary(value, None)
        )
        for method, table in tables.items()
        for pixels, value in table.items()
    )


def _noise(body: Body, sampling: Sampling, advance: Callable[[], None]) -> tuple[Experiment, ...]:
    rng = np.random.default_rng([sampling.seed, 0])
    eps, found = published.NOISE_EPS, []
    for _ in range(sampling.replications):
        centres = uniform_points(body.frame, published.NOISE_PATCHES, rng)
        noisy = replace(body, contains=partial(_in_body_or_patch, body, centres))
        every_pixel = exhaustive.comparisons(*digitise(noisy.contains, body.frame, _NOISE_PIXELS), [eps])[-1]
        _, from_points = _one_sample(noisy, published.NOISE_N, np.array([eps]), sampling, rng)
        found.append((every_pixel.length, from_points))
        advance()
    pixels, points = map(_summary, np.array(found).T)
    size = f"{_NOISE_PIXELS} × {_NOISE_PIXELS}"
    return (
        Experiment(f"{exhaustive.ALL_PIXELS}, {size}", pixels, published.NOISE_ALL_PIXELS),
        Experiment(f"{published.NOISE_N:,} random points", points, published.NOISE_POINTS),
    )


def _in_body_or_patch(body: Body, centres: Floats, points: Floats) -> Bools:
    inside = body.contains(points)
    for x, y in centres:
        inside |= (points[:, 0] - x) ** 2 + (points[:, 1] - y) ** 2 <= published.NOISE_RADIUS**2
    return inside


def _summary(values: Floats) -> Summary:
    sd = float(values.std(ddof=1)) if len(values) > 1 else None
    return Summary(float(values.mean()), sd, float(np.median(values)))
