"""What looks like infarct and is not: glare, and blends of other colours."""

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Bools, Floats
from contour_index.core.classes import INFARCT
from contour_index.segment.lda import Model, Scores
from contour_index.segment.photo.grid import grown, shrunk
from contour_index.segment.photo.lab import chroma, squared_length

# As shares of the slice's size: the side of the largest highlight, and half the width of the widest blend.
_GLARE_SIDE = 0.06
_BLEND_REACH = 0.024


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


def without_blends(
    share: Floats, lab: Floats, model: Model, scores: Scores, size: float, where: Bools | bool
) -> Floats:
    """Lower the infarct's share where a cell is only a blend of what lies on either side of it.

    Red muscle fading into a white background passes through the infarct's colour. Such a cell has other
    classes on both sides and a colour on the line between theirs. A thin real infarct is off that line.
    Only the cells `where` are looked at.
    """
    reach = _BLEND_REACH * size
    rows, columns = np.nonzero(where & (share > 0.1) & ~shrunk(share > 0.5, reach))
    if not len(rows):
        return share
    # With the edge cells repeated all round, a neighbour is a fixed number of places away.
    spare = round(reach)
    colours = np.pad(lab, [(spare, spare), (spare, spare), (0, 0)], "edge").reshape(-1, 3) @ model.whitening
    shares, width = np.pad(share, spare, "edge").ravel(), share.shape[1] + 2 * spare
    here = (rows + spare) * width + columns + spare
    from_infarct = np.sqrt(np.maximum(scores.misfit[INFARCT][rows, columns], 0))
    blend = np.zeros(len(here), np.float32)
    for step, angle in enumerate(np.arange(12) * np.pi / 12):
        radius = reach * (1, 0.6, 0.3)[step % 3]
        away = round(radius * np.sin(angle)) * width + round(radius * np.cos(angle))
        flanks = np.maximum(shares[here + away], shares[here - away])
        some = np.flatnonzero(flanks < 0.5)
        flanked = np.minimum((0.5 - flanks[some]) / 0.15, 1)
        first, middle, second = (colours.take(here[some] + k, axis=0) for k in (away, 0, -away))
        across, offset = second - first, middle - first
        span = np.sqrt(squared_length(across)) + 1e-3
        along = np.einsum("ik,ik->i", offset, across) / span**2
        from_line = np.sqrt(squared_length(offset - along[:, None] * across))
        explained = np.clip((from_infarct[some] + 2 - from_line) / 2, 0, 1)
        between = np.clip((0.5 - np.abs(along - 0.5)) / 0.1, 0, 1) * np.clip(
            (0.4 - from_line / span) / 0.1, 0, 1
        )
        blend[some] = np.maximum(blend[some], flanked * explained * between)
    lowered = share.copy()
    lowered[rows, columns] *= 1 - blend
    return lowered
