"""The boundary of a plane region, as a polygon that runs between the pixel centres.

Positions (`Places`) are complex numbers, row + i·column, in pixels. The polygon has one vertex on each crack.
A crack is the side that an inside pixel shares with an outside one.
"""

import numpy as np

from contour_index.core.arrays import Bools, Floats, Ints
from contour_index.minkowski.headline.corners import Places, find_corners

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
        corner, apex = find_corners(middles, before, after, pinned)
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
