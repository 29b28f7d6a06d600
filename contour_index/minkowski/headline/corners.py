"""Corner detection on a digitised outline. Smoothing would cut about a pixel of length from each corner.

A crack is the side between an inside and an outside pixel. An arm is a run of cracks on one side of a corner.
"""

import numpy as np
from numpy.typing import NDArray

from contour_index.core.arrays import Bools, Floats, Ints

Places = NDArray[np.complex128]

# These constants were chosen so that digitised polygons, ellipses and smooth waves lose no length.
# Arm lengths, in cracks. Long arms locate a corner best, and short ones fit where long ones do not.
_ARMS = (40, 20, 12, 8, 6, 4)
# The smallest turn that counts as a corner, in radians. Smoothing a blunter corner loses almost no length.
_LEAST_TURN = 0.6
# How much better than a curve the two lines must fit, in px² for each crack of an arm.
_LEAST_GAIN = 0.115
_FIT_SLACK_PX = 0.1
_CHUNK = 50_000


def find_corners(middles: Places, before: Ints, after: Ints, pinned: Bools) -> tuple[Ints, Places]:
    """Return the cracks at which two straight sides meet, and the positions of those corners.

    Parameters
    ----------
    middles
        The midpoint of each crack.
    before, after
        The indices of each crack's neighbours along the outline.
    pinned
        The cracks whose vertex is already known. No corner is fitted across them.
    """
    taken = pinned.copy()
    corners, apexes = [np.empty(0, np.intp)], [np.empty(0, complex)]
    for arm in _ARMS:
        back, ahead = before, after
        for _ in range(arm - 1):
            back, ahead = before[back], after[ahead]
        turn = np.abs(np.angle((middles[ahead] - middles) * (middles - middles[back]).conj()))
        # An arm that doubles back round a strand one pixel wide would also fit a line.
        span = np.minimum(np.abs(middles[ahead] - middles[after]), np.abs(middles[back] - middles[before]))
        candidates = np.flatnonzero((turn > _LEAST_TURN) & (span > 0.65 * (arm - 1)) & ~taken)
        misfit, apex = np.full(len(middles), np.inf), np.zeros(len(middles), complex)
        for first in range(0, len(candidates), _CHUNK):
            chunk = candidates[first : first + _CHUNK]
            window = _window(chunk, before, after, arm)
            # A window longer than its closed outline would use the same cracks twice.
            free = ~pinned[window].any(axis=0) & (window[1:] != window[0]).all(axis=0)
            chunk, window = chunk[free], window[:, free]
            misfit[chunk], apex[chunk] = _fit_corner(middles[window] - middles[chunk], arm)
        fitting = np.flatnonzero(np.isfinite(misfit))
        window = _window(fitting, before, after, arm // 2 + 1)
        best = misfit[window].argmin(axis=0) == len(window) // 2
        corners.append(fitting[best])
        apexes.append(middles[corners[-1]] + apex[corners[-1]])
        taken[_window(corners[-1], before, after, 4)] = True
    return np.concatenate(corners), np.concatenate(apexes)


def _window(cracks: Ints, before: Ints, after: Ints, arm: int) -> Ints:
    """Return the cracks from `arm` before each of `cracks` to `arm` after it, shape (2·arm + 1, k)."""
    rows = [cracks]
    for _ in range(arm):
        rows = [before[rows[0]], *rows, after[rows[-1]]]
    return np.array(rows)


def _fit_corner(places: Places, arm: int) -> tuple[Floats, Places]:
    """Fit a line to each arm, and return the misfit (infinite for an unlikely corner) and the apex."""
    (start, incoming), (end, outgoing) = _line(places[:arm]), _line(places[arm + 1 :])
    misses = [np.abs(((places - p) * d.conj()).imag) for p, d in ((start, incoming), (end, outgoing))]
    # A digitised line's cracks lie within this distance of it.
    allowed = [np.maximum(np.abs(d.real), np.abs(d.imag)) / 2 + _FIT_SLACK_PX for d in (incoming, outgoing)]
    straight = (misses[0][:arm] < allowed[0]).all(axis=0) & (misses[1][arm + 1 :] < allowed[1]).all(axis=0)
    tip = np.minimum(misses[0][arm], misses[1][arm])
    misfit = (misses[0][:arm] ** 2).sum(axis=0) + (misses[1][arm + 1 :] ** 2).sum(axis=0) + tip**2
    turn = outgoing * incoming.conj()
    meet = np.abs(turn.imag) > 0.25
    crossing = np.where(meet, turn.imag, 1)
    apex = start + incoming * ((end - start).conj() * outgoing).imag / crossing
    # The sharper the corner, the farther its tip can reach between pixel centres.
    near = np.abs(apex) * np.abs(incoming + outgoing) / 2 < 0.7
    near &= np.abs(apex) < 3
    likely = straight & meet & near & (tip < np.maximum(*allowed))
    likely[likely] = misfit[likely] + _LEAST_GAIN * arm < _curve_misfit(places[:, likely])
    return np.where(likely, misfit, np.inf), apex


def _line(places: Places) -> tuple[Places, Places]:
    """Return the mean and the forward direction of the line that fits each column best."""
    mean = places.mean(axis=0)
    direction = np.exp(0.5j * np.angle(((places - mean) ** 2).sum(axis=0)))
    backward = ((places[-1] - places[0]) * direction.conj()).real < 0
    return mean, np.where(backward, -direction, direction)


def _curve_misfit(places: Places) -> Floats:
    """Return each column's sum of squared distances from a circle or a parabola, whichever fits better."""
    level = places * np.exp(-1j * np.angle(places[-1] - places[0]))
    x, y = level.real.T, level.imag.T
    misfits = []
    for roundness in (0, 1):
        terms = np.stack([np.ones_like(x), x, x * x + roundness * y * y], axis=1)
        normal = terms @ terms.transpose(0, 2, 1) + 1e-9 * np.eye(3)
        a, b, c = np.linalg.solve(normal, terms @ y[..., None]).transpose(1, 0, 2)
        slope = (b + 2 * c * x) ** 2 + (2 * c * roundness * y - 1) ** 2
        misfits.append(((a + b * x + c * terms[:, 2] - y) ** 2 / np.maximum(slope, 1e-9)).sum(axis=1))
    return np.minimum(*misfits)
