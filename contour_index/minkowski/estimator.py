"""The paper's section 4: L_n on an image (4.2), and the table of L_n for several n and ε (4.3, Table 1)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from contour_index.core.arrays import Bools, Floats
from contour_index.core.settings import Sampling
from contour_index.minkowski.balls import contour_index, found_share
from contour_index.minkowski.band import Band
from contour_index.minkowski.equations import in_tube, length
from contour_index.minkowski.gauges import choose_gauge, monte_carlo, with_sure

UNDERSMOOTHED = "undersmoothed"
OVERSMOOTHED = "oversmoothed"
FINER_THAN_A_PIXEL = "finer than a pixel"

# A row is flagged when a bias changes it by more than this fraction.
_TOLERATED_BIAS = 0.1
# Where the sample finds less of the tube than this, a correction would be mostly noise.
_LEAST_CORRECTABLE_SHARE = 0.05


def replicate(inside: Bools, spacing: Sequence[float], sampling: Sampling, n: int, eps: float) -> Floats:
    """Return L_n for each of `sampling.replications` samples of n points (section 4.2, steps 2 and 3)."""
    if not inside.any() or inside.all():
        return np.zeros(sampling.replications)
    # Working in pixels, with rounding, gives an image the same random points with and without a scale.
    unit, needed, b = min(spacing), (sampling.g1, sampling.r1), sampling.b_points
    eps_px, *spacing_px = (float(f"{size / unit:.10g}") for size in (eps, *spacing))
    rng = np.random.default_rng([sampling.seed, n, *eps_px.as_integer_ratio()])
    band = Band(inside, np.array(spacing_px), n, eps_px, max(needed))
    if b is None:
        mu = choose_gauge(band.extent, band.eps, band.density, band.draw(rng), rng, needed, band.sure)
    lengths_px = []
    for _ in range(sampling.replications):
        if b is not None:
            mu = monte_carlo(band.extent, band.eps, b, rng, needed, band.sure)
        green, red = band.draw(rng)
        lengths_px.append(length(mu(green, red), eps_px))
    return np.array(lengths_px) * unit ** (inside.ndim - 1)


@dataclass(frozen=True)
class SensitivityRow:
    """The paper's estimator at one n and ε. A value that does not exist is None.

    Attributes
    ----------
    eps
        ε, in the unit that the user gave it in.
    length_mean, length_sd
        The mean and SD of L_n (eq. 4) over the replications.
    ci_mean, ci_sd
        The contour index: L_n divided by the square root of the region's area.
    ci_corrected
        `ci_mean` without the bias that sparse points cause. Detail finer than ε is still missing from it.
    flag
        Why the row is not to be trusted: "undersmoothed", "oversmoothed" or "finer than a pixel".
    """

    n: int
    eps: float
    length_mean: float
    length_sd: float | None
    ci_mean: float | None
    ci_sd: float | None
    ci_corrected: float | None
    flag: str | None


def row_eps(sampling: Sampling, n: int, dimensions: int, side: float = 1) -> tuple[float, ...]:
    """Return the ε of each row of the sensitivity table, for a sample of n points.

    Parameters
    ----------
    sampling
        With `eps_rule`, each of its `eps` is the constant C in the rule ε = C·n^(-1/2d) of section 4.3.
        Otherwise they are returned unchanged.
    side
        The frame's longest side. The rule is stated for the unit square, so its ε is multiplied by this.

    Returns
    -------
    tuple of float
        One ε for each of `sampling.eps`.
    """
    factor = n ** (-1 / (2 * dimensions))
    return tuple(value * factor * side if sampling.eps_rule else value for value in sampling.eps)


def sensitivity(
    inside: Bools, spacing: Sequence[float], sampling: Sampling, eps_scale: float, boundary: float
) -> tuple[SensitivityRow, ...]:
    """Compute the sensitivity table (the paper's Table 1).

    Parameters
    ----------
    inside
        The region's mask, in any number of dimensions.
    spacing
        The pixel's side along each axis of `inside`.
    eps_scale
        The factor that converts the user's ε to the unit of `spacing`.
    boundary
        The headline's boundary. A row is compared with it to decide whether the row is oversmoothed.

    Returns
    -------
    tuple of SensitivityRow
        A row for each n and ε. Each row has its own random stream, so it does not depend on the others.
    """
    pixel_volume = math.prod(spacing)
    content, frame_volume = np.count_nonzero(inside) * pixel_volume, inside.size * pixel_volume
    rows = []
    for n in sampling.n:
        for typed in row_eps(sampling, n, inside.ndim):
            eps = typed * eps_scale
            lengths = replicate(inside, spacing, sampling, n, eps)
            share = found_share(inside.ndim, eps, n, frame_volume, sampling.g1, sampling.r1)
            row = summarise(n, eps, lengths, share, boundary, content, inside.ndim)
            too_fine = boundary and eps < max(spacing) * (1 - 1e-9)
            rows.append(replace(row, eps=typed, flag=FINER_THAN_A_PIXEL if too_fine else row.flag))
    return tuple(rows)


def summarise(
    n: int, eps: float, lengths: Floats, share: float, boundary: float | None, content: float, d: int
) -> SensitivityRow:
    """Summarise the replications at one n and ε as a row of the sensitivity table.

    Parameters
    ----------
    lengths
        L_n of each replication, shape (replications,), in the same unit of length as `eps`.
    share
        The fraction of the tube that n points are expected to find, from `found_share`.
    boundary, content
        The headline's boundary and the region's area or volume, in that unit too.
    d
        The number of dimensions.

    Returns
    -------
    SensitivityRow
        The row. It has no index and no flag if there is no boundary.
    """
    mean = float(lengths.mean())
    sd = float(lengths.std(ddof=1)) if len(lengths) > 1 else None
    if not boundary:
        return SensitivityRow(n, eps, mean, sd, None, None, None, None)
    flag = None
    if share < 1 - _TOLERATED_BIAS:
        flag = UNDERSMOOTHED
    # d·content/boundary is a ball's radius. A wider tube swallows the region, and L(ε) grows again.
    elif mean / share < (1 - _TOLERATED_BIAS) * boundary or eps > d * content / boundary:
        flag = OVERSMOOTHED
    corrected = mean / share if mean and share >= _LEAST_CORRECTABLE_SHARE else None
    ci_mean, ci_sd, ci_corrected = (contour_index(value, content, d) for value in (mean, sd, corrected))
    return SensitivityRow(n, eps, mean, sd, ci_mean, ci_sd, ci_corrected, flag)


def tube_picture(inside: Bools, spacing: Sequence[float], sampling: Sampling, n: int, eps: float) -> Bools:
    """Draw one sample of n points, and return its T_n as a mask.

    Parameters
    ----------
    inside
        The region's mask, with two or three axes.
    spacing, eps
        The pixel's side along each axis, and ε in the same unit.

    Returns
    -------
    ndarray of bool
        T_n on a grid of nearly square cells that spans the frame. The grid's longest side has 400 cells for a
        picture, and 128 for a volume.
    """
    sides = np.array(spacing, float)
    extent = sides * inside.shape
    longest = 400 if inside.ndim == 2 else 128
    shape = tuple(np.maximum(np.rint(extent / extent.max() * longest), 1).astype(int))
    if not inside.any() or inside.all():
        return np.zeros(shape, bool)
    needed = sampling.g1, sampling.r1
    band = Band(inside, sides, n, eps, max(needed))
    green, red = with_sure(band.draw(np.random.default_rng([sampling.seed, n])), band.sure, needed)
    centres = (np.indices(shape).reshape(inside.ndim, -1).T + 0.5) * extent / shape
    return in_tube(centres, green, red, band.eps, *needed).reshape(shape)
