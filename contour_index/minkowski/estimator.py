"""The paper's Table 1: its estimator on an image, over replications, for each n and ε."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from contour_index.core.arrays import Bools, Floats
from contour_index.core.settings import Sampling
from contour_index.minkowski.balls import contour_index, found_share
from contour_index.minkowski.band import Band
from contour_index.minkowski.gauges import Probes, choose_gauge
from contour_index.minkowski.headline.measure import Measurement

UNDERSMOOTHED = "undersmoothed"
OVERSMOOTHED = "oversmoothed"
FINER_THAN_A_PIXEL = "finer than a pixel"

# A row is flagged once a bias moves it by a tenth.
_TOLERATED_BIAS = 0.1
# Where the sample finds less of the tube than this, a correction would be mostly noise.
_LEAST_CORRECTABLE_SHARE = 0.05
_PICTURE_CELLS = 800


@dataclass(frozen=True)
class SensitivityRow:
    """The paper's estimator at one n and ε. A value that does not exist is None.

    Attributes
    ----------
    eps
        ε in the unit that it was typed in.
    length_mean, length_sd
        L_n (eq. 4) over the replications.
    ci_mean, ci_sd
        L_n over the root of the region's area.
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


def row_eps(sampling: Sampling, n: int, dimensions: int) -> tuple[float, ...]:
    """The ε of each row for this n, in the typed unit: as typed, or C·n^(-1/2d) under the paper's rule."""
    factor = n ** (-1 / (2 * dimensions)) if sampling.eps_rule else 1
    return tuple(value * factor for value in sampling.eps)


def sensitivity(
    inside: Bools, spacing: Sequence[float], sampling: Sampling, eps_scale: float, reference: Measurement
) -> tuple[SensitivityRow, ...]:
    """Run the paper's estimator (eq. 3 and 4) with n uniform points on the image.

    Parameters
    ----------
    inside
        The region, in any number of dimensions.
    spacing
        The pixel's side along each axis of `inside`.
    eps_scale
        What a typed ε is multiplied by to be in the unit of `spacing`.
    reference
        The headline, against which a row is judged oversmoothed.

    Returns
    -------
    rows
        One for each n and ε. Each has its own random stream, and does not depend on the others.
    """
    pixel_volume = math.prod(spacing)
    content = np.count_nonzero(inside) * pixel_volume
    rows = []
    for n in sampling.n:
        for typed in row_eps(sampling, n, inside.ndim):
            eps = typed * eps_scale
            lengths = replicate(inside, spacing, sampling, n, eps)
            share = found_share(inside.ndim, eps, n, inside.size * pixel_volume, sampling.g1, sampling.r1)
            if not reference.boundary:
                flag = None
            elif eps < max(spacing) * (1 - 1e-9):
                flag = FINER_THAN_A_PIXEL
            else:
                flag = smoothing_flag(lengths, share, eps, reference.boundary, content, inside.ndim)
            divisor = content if reference.boundary else 0
            rows.append(summarise(n, typed, lengths, share, divisor, inside.ndim, flag))
    return tuple(rows)


def replicate(inside: Bools, spacing: Sequence[float], sampling: Sampling, n: int, eps: float) -> Floats:
    """L_n for each of `sampling.replications` independent samples, with ε in the unit of `spacing`."""
    # Working in pixels, with rounding, gives an image the same random points with and without a scale.
    unit = min(spacing)
    eps_px, spacing_px = _rounded(eps / unit), np.array([_rounded(side / unit) for side in spacing])
    if not inside.any() or inside.all():
        return np.zeros(sampling.replications)
    needed = sampling.g1, sampling.r1
    rng = np.random.default_rng([sampling.seed, n, *eps_px.as_integer_ratio()])
    reach_px = min(eps_px, math.hypot(*(spacing_px * inside.shape)))
    band = Band(inside, spacing_px, n, reach_px, max(needed))
    if sampling.b_points is None:
        gauge = choose_gauge(band.extent, reach_px, band.density, band.draw(rng), rng, needed, band.sure)
    volumes_px = np.empty(sampling.replications)
    for replication in range(sampling.replications):
        if sampling.b_points is not None:
            probes = rng.random((sampling.b_points, inside.ndim)) * band.extent
            gauge = Probes(band.extent, reach_px, probes, needed, band.sure)
        volumes_px[replication] = gauge.measure(*band.draw(rng))
    return volumes_px / (2 * eps_px) * unit ** (inside.ndim - 1)


def _rounded(value: float) -> float:
    return float(f"{value:.10g}")


def smoothing_flag(
    lengths: Floats, share: float, eps: float, boundary: float, content: float, dimensions: int
) -> str | None:
    """Judge ε by the `share` of the tube that the points find, and against the headline's `boundary`."""
    if share < 1 - _TOLERATED_BIAS:
        return UNDERSMOOTHED
    lost_detail = lengths.mean() / share < (1 - _TOLERATED_BIAS) * boundary
    # For a ball this is the radius. A wider tube swallows the region, and L(ε) grows again.
    swallowed = eps > dimensions * content / boundary
    return OVERSMOOTHED if lost_detail or swallowed else None


def summarise(
    n: int, eps: float, lengths: Floats, share: float, content: float, dimensions: int, flag: str | None
) -> SensitivityRow:
    """One row from the replications' L_n and the `share` of the tube that they are expected to find."""
    mean = float(lengths.mean())
    sd = float(lengths.std(ddof=1)) if len(lengths) > 1 else None
    corrected = mean / share if mean and share >= _LEAST_CORRECTABLE_SHARE else None
    ci_mean, ci_sd, ci_corrected = (contour_index(v, content, dimensions) for v in (mean, sd, corrected))
    return SensitivityRow(n, eps, mean, sd, ci_mean, ci_sd, ci_corrected, flag)


def tube_picture(inside: Bools, spacing: Sequence[float], sampling: Sampling, n: int, eps: float) -> Bools:
    """One sample's T_n on a grid that spans the frame, with ε in the unit of `spacing`.

    The cells are about square, 800 along a picture's longer side and 128 along a volume's.
    """
    sides = np.array(spacing, float)
    extent = sides * inside.shape
    longest = _PICTURE_CELLS if inside.ndim == 2 else 128
    shape = tuple(np.maximum(np.rint(extent / extent.max() * longest), 1).astype(int))
    if not inside.any() or inside.all():
        return np.zeros(shape, bool)
    eps = min(eps, math.hypot(*extent))
    band = Band(inside, sides, n, eps, max(sampling.g1, sampling.r1))
    centres = (np.indices(shape).reshape(inside.ndim, -1).T + 0.5) * extent / shape
    probes = Probes(extent, eps, centres, (sampling.g1, sampling.r1), band.sure)
    return probes.hits(*band.draw(np.random.default_rng([sampling.seed, n]))).reshape(shape)
