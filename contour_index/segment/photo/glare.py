"""Glints on wet tissue, which are as pale as an infarct."""

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Bools, Floats
from contour_index.region.grid import grown
from contour_index.segment.photo.lab import chroma, squared_length

# The side of the largest highlight, as a share of the slice's size.
_GLARE_SIDE = 0.06


def without_glare(lab: Floats, infarct_lightness: float, size: float) -> tuple[Floats, Bools]:
    """Paint over small white highlights with the colours around them.

    Returns the mended colours and the cells that were painted. `size` is the slice's, in cells. A highlight
    has to be clearly lighter than the infarct, so that small patches of a white infarct stay.
    """
    # In a dim picture, glare is dim too.
    least = max(min(88.0, 0.92 * lab[..., 0].max()), infarct_lightness + 6) if infarct_lightness else 88.0
    cores, count = ndimage.label((lab[..., 0] > min(least, 98)) & (chroma(lab) < 12))
    areas = np.bincount(cores.ravel())
    mended, painted = lab.copy(), np.zeros(cores.shape, bool)
    boxes = ndimage.find_objects(cores)
    for number in np.argsort(-areas[1:], kind="stable")[: min(count, 300)] + 1:
        if areas[number] > (_GLARE_SIDE * size) ** 2:
            continue
        halo = 0.006 * size + 0.4 * areas[number] ** 0.5
        spare = int(2 * halo) + 3
        around = tuple(slice(max(0, axis.start - spare), axis.stop + spare) for axis in boxes[number - 1])
        spot = grown(cores[around] == number, halo)
        rim = grown(spot, 2) & ~spot
        if not rim.any() or not _stands_out(lab[around][cores[around] == number], lab[around][rim]):
            continue
        sources = np.argwhere(rim)[:: 1 + int(rim.sum()) // 80]
        weights = 1 / squared_length((np.argwhere(spot)[:, None] - sources).astype(np.float32)) ** 2
        mended[around][spot] = weights @ mended[around][tuple(sources.T)] / weights.sum(axis=1, keepdims=True)
        painted[around] |= spot
    return mended, painted


def _stands_out(spot: Floats, rim: Floats) -> bool:
    """Whether a spot is far lighter or whiter than its rim. The crest of a broad pale area is not."""
    peak, ground = spot[np.argmax(spot[:, 0])], np.median(rim, axis=0)
    return bool(peak[0] >= ground[0] + 8 or chroma(peak) < chroma(ground) - 10)
