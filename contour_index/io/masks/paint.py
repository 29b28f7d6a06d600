"""Flat paint on a photograph: an infarct that was filled in or traced in an image editor."""

import numpy as np

from contour_index.core.arrays import Bools, Bytes, Ints
from contour_index.io.images.picture import Picture
from contour_index.io.images.srgb import strips
from contour_index.io.masks.drawings import grown, solid_pixels

_WORKING_SIDE_PX = 600
_CANDIDATES = 6
# These colour differences are in 8-bit levels, in the channel that differs most.
_NEAR = 24
_SOFT_EDGE = 40
_LOSSY_NOISE = 4
_PURE_SPREAD = 150
# Glare is flat white too, so grey paint must cover more of the picture than a strong colour must.
_LEAST_SHARE, _LEAST_GREY_SHARE = 0.0005, 0.004
# How far soft edges and JPEG's ringing reach, in pixels.
_EDGE_PX = {False: 2, True: 6}


def paint_colours(picture: Picture) -> list[Bytes]:
    """Find the colours of flat paint on a photograph.

    Paint lies on the subject, not on the background, in patches with no grain and a sharp edge.

    Returns
    -------
    list of ndarray
        One (3,) 8-bit sRGB colour for each paint. The list is empty if there is no paint.
    """
    step = -(-max(picture.shape) // _WORKING_SIDE_PX)
    rgb = picture.rgb
    seen, beside = rgb[:-1:step, :-1:step].copy(), rgb[1::step, 1::step]
    if min(seen.shape[:2]) < 16:
        return []
    codes = _packed(seen)
    is_flat = codes == _packed(beside)
    if picture.opaque is not None:
        is_flat &= picture.opaque[:-1:step, :-1:step]
    border = np.concatenate([seen[1], seen[-2], seen[:, 1], seen[:, -2]])
    is_solid = is_flat & solid_pixels(codes)
    # Any photograph has some equal neighbouring pixels, but seldom in the pure colours of a pen.
    red, green, blue = np.moveaxis(seen, 2, 0)
    spread = np.maximum(np.maximum(red, green), blue) - np.minimum(np.minimum(red, green), blue)
    is_pure = is_flat & (spread >= _PURE_SPREAD)
    found = dict.fromkeys(_commonest(codes, is_solid) + ([] if picture.lossy else _commonest(codes, is_pure)))
    colours = [np.frombuffer(code.to_bytes(3, "big"), np.uint8) for code in found]
    reach = -(-_EDGE_PX[picture.lossy] // step)
    return [colour for colour in colours if _is_paint(seen, border, colour, reach, picture.lossy)]


def painted_pixels(picture: Picture, colour: Bytes) -> Bools:
    """Return where paint of this colour covers a photograph, out to about the middle of a soft edge."""
    from scipy import ndimage

    distances = colour_distances(picture.rgb, colour)
    is_exact = distances <= _LOSSY_NOISE * picture.lossy
    core = is_exact & solid_pixels(is_exact)
    patch = grown(core, 2 * _EDGE_PX[picture.lossy]) & (distances <= _NEAR)
    is_mostly_paint = distances <= ndimage.maximum_filter(distances, 5) // 2
    return patch | (grown(patch, 2) & is_mostly_paint)


def colour_distances(rgb: Bytes, other: Bytes) -> Bytes:
    """Return each pixel's largest difference in any channel from `other`, a colour or a picture."""
    distances = np.empty(rgb.shape[:2], np.uint8)
    for rows in strips(rgb.shape):
        theirs = other if other.ndim == 1 else other[rows]
        red, green, blue = np.moveaxis(np.maximum(rgb[rows], theirs) - np.minimum(rgb[rows], theirs), 2, 0)
        distances[rows] = np.maximum(np.maximum(red, green), blue)
    return distances


def _packed(rgb: Bytes) -> Ints:
    red, green, blue = np.moveaxis(rgb.astype(np.uint32), 2, 0)
    return np.asarray(red << 16 | green << 8 | blue)


def _commonest(codes: Ints, among: Bools) -> list[int]:
    found, counts = np.unique(codes[among], return_counts=True)
    order = np.argsort(-counts)[:_CANDIDATES]
    return [int(found[k]) for k in order if counts[k] >= _LEAST_SHARE * codes.size / 2]


def _is_paint(seen: Bytes, border: Bytes, colour: Bytes, reach: int, lossy: bool) -> bool:
    if (colour_distances(border[None], colour) <= 1).mean() > 0.02:
        return False
    distances = colour_distances(seen, colour)
    is_exact = distances == 0
    if np.ptp(colour) < _PURE_SPREAD:
        is_exact = grown(is_exact & solid_pixels(is_exact), 1)
    if (
        np.count_nonzero(is_exact)
        < (_LEAST_GREY_SHARE if np.ptp(colour) < _NEAR else _LEAST_SHARE) * is_exact.size
    ):
        return False
    # Ringing leaves no exact pixel near a compressed edge.
    patch = grown(is_exact, 2 * reach) & (distances <= _NEAR) if lossy else is_exact
    rim = grown(patch, 1 if lossy else reach)
    around = grown(rim, 2) & ~rim
    if not around.any() or (distances[around] <= (_SOFT_EDGE if lossy else _NEAR)).mean() > 0.25:
        return False
    inner = rim & ~grown(distances > _NEAR, reach * lossy)
    if not inner.any() or is_exact[inner].mean() < 0.75:
        return False
    # A scale bar or a caption lies on the background, and does not count as paint.
    background = np.median(border, axis=0).astype(np.uint8)
    return bool((colour_distances(seen[around][None], background) > _SOFT_EDGE).mean() > 0.3)
