"""The boundary of a plane region, as a polygon that runs between the pixel centres and keeps its corners.

A crack is the side that an inside pixel shares with an outside one, and the polygon has one vertex on each.
Positions (`Places`) are complex numbers, row + i·column, in pixels. Smoothing would cut about a pixel of
length from each corner, so corners are found first. An arm is a run of cracks on one side of a corner.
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

_OUTWARD = np.array([1, 1j, -1, -1j])
# Passes of (1, 2, 1)/4 in the light and the heavy smoothing. Each adds half a crack² of variance.
_PASSES = (3, 32)


def trace(inside: Bools, field: Floats | None = None) -> tuple[Places, Places, float]:
    """Return the starts and the ends of the polygon's sides, and the region's area in pixels.

    Sides along the image's edge are left out. Pixels that touch at a corner are joined. Where `field` crosses
    zero smoothly, the vertex is that crossing. Elsewhere the staircase is smoothed along the boundary. Unlike
    blurring the mask, this cannot merge neighbouring parts or erase thin ones.
    """
    pixel, outward, after = _cracks(inside)
    before = np.empty_like(after)
    before[after] = np.arange(len(after))
    beyond = pixel + outward
    on_frame = (beyond.real % inside.shape[0] != beyond.real) | (beyond.imag % inside.shape[1] != beyond.imag)
    middles = pixel + outward / 2
    places, pinned = middles.copy(), on_frame.copy()
    area_px = float(np.count_nonzero(inside))
    if field is not None:
        shift = _field_shift(field, pixel, outward)
        crossed = ~np.isnan(shift) & ~on_frame
        places[crossed] += (shift * outward)[crossed]
        pinned |= crossed
        # Rows and columns each measure the area between their crossings, so each gives half.
        area_px += float(shift[crossed].sum()) / 2
    # The boundary meets the frame at the end of a frame crack, not at its middle.
    leaves, arrives = on_frame & ~on_frame[after], on_frame & ~on_frame[before]
    places += 0.5j * outward * (leaves.astype(int) - arrives)
    if not pinned.all():
        corner, apex = _find_corners(middles, before, after, pinned)
        places[corner], pinned[corner] = apex, True
        places = _smoothed(places, outward, before, after, pinned)
    real = ~(on_frame & on_frame[after])
    return places[real], places[after[real]], area_px


def _cracks(inside: Bools) -> tuple[Places, Places, Ints]:
    """Return each crack's inside pixel, its outward step, and the index of the crack that follows it."""
    padded = np.pad(inside, 1).ravel()
    width = inside.shape[1] + 2
    steps = np.array([width, 1, -width, -1])
    found = [
        np.flatnonzero(padded[width:-width] > padded[width + step : len(padded) - width + step]) + width
        for step in steps
    ]
    pixel = np.concatenate(found)
    side = np.repeat(np.arange(4), [len(part) for part in found])
    ahead = pixel + steps[(side + 1) % 4]
    diagonal = ahead + steps[side]
    turns_out, goes_on = padded[diagonal], padded[ahead]
    next_pixel = np.where(turns_out, diagonal, np.where(goes_on, ahead, pixel))
    next_side = (side + np.where(turns_out, -1, ~goes_on)) % 4
    after = np.searchsorted(side * len(padded) + pixel, next_side * len(padded) + next_pixel)
    return (pixel // width - 1) + 1j * (pixel % width - 1), _OUTWARD[side], after


def _find_corners(middles: Places, before: Ints, after: Ints, pinned: Bools) -> tuple[Ints, Places]:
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


def _field_shift(field: Floats, pixel: Places, outward: Places) -> Floats:
    """Return how far beyond each crack the field crosses zero, or NaN where the field jumps."""

    def at(steps: int) -> Floats:
        place = pixel + steps * outward
        rows, columns = (
            np.clip(position, 0, size - 1).astype(np.intp)
            for position, size in zip((place.real, place.imag), field.shape, strict=True)
        )
        return field[rows, columns].astype(float)

    deeper, inner, outer, farther = at(-1), at(0), at(1), at(2)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        drop = inner - outer
        # A smooth field's slope across the crack is close to the mean of the slopes on either side.
        smooth = np.abs(drop - (deeper - inner + outer - farther) / 2) < 0.6 * drop
        return np.where(smooth, np.clip(inner / drop, 1e-3, 1) - 0.5, np.nan)


def _smoothed(places: Places, outward: Places, before: Ints, after: Ints, pinned: Bools) -> Places:
    """Smooth the staircase: heavily where the result still separates the same pixels, elsewhere lightly."""
    rate = np.where(pinned, 0, 0.25)

    def blurred(values: np.ndarray, passes: int) -> np.ndarray:
        for _ in range(passes):
            values = values + rate * (values[before] + values[after] - 2 * values)
        return values

    result = places
    for passes in _PASSES:
        smooth = blurred(places, passes)
        # Smoothing shrinks a curve, so add back the smoothed residual, then do so again along the normal.
        smooth += blurred(places - smooth, passes)
        chord = smooth[after] - smooth[before]
        normal = -1j * chord / np.maximum(np.abs(chord), 1e-9)
        smooth += normal * blurred(((places - smooth) * normal.conj()).real, passes)
        # The true boundary passes between a crack's two pixel centres, so it is this close to the midpoint.
        allowed = np.abs((outward * normal.conj()).real) / 2 + 0.1
        excess = np.maximum(np.abs(((places - smooth) * normal.conj()).real) - allowed, 0)
        # Vertices bunch up where a speck or the end of a strand has collapsed.
        excess += np.maximum(1 - np.abs(chord), 0)
        excess[pinned] = 0
        trust = np.clip(1 - 6 * passes**0.5 * blurred(excess, passes // 2), 0, 1)
        result = result + trust * (smooth - result)
    return result
