"""Flat colours in a picture: the pen and paint of a drawing, and paint on a photograph."""

from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from numpy.typing import NDArray

from contour_index.core.arrays import Bools, Bytes, Floats, Ints
from contour_index.io.images.label_values import glance
from contour_index.io.images.picture import Picture
from contour_index.io.images.srgb import strips

# The size of a JPEG block. JPEG's ringing stays within two blocks of an edge.
BLOCK_PX = 8
_RINGING_BLOCKS = 2
_WORKING_SIDE_PX = 1500
_MOST_COLOURS = 16
# In 8-bit levels: the smallest step that counts as an edge, and the largest variation in a flat block.
_EDGE_STEP = 24
_FLAT_STEP, _LOSSY_FLAT_STEP = 1, 5
# How much a flat colour may vary, without and with lossy compression.
_SAME_COLOUR = {False: 4, True: 12}
# A pixel this far from every blend of two known colours has a new colour. The distance is larger when three
# or more colours are known, because three can blend where they meet.
_STRAY_DISTANCE, _STRAY_DISTANCE_OF_THREE = 48, 110
_LEAST_FLAT_SHARE = 0.3
_MOST_TEXTURED_SHARE = 0.03
_MOST_UNEXPLAINED_SHARE = 0.2
_LEAST_INK_PX = 20

_PAINT_SIDE_PX = 600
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


def drawn_colours(pixels: Bytes, lossy: bool) -> Bytes | None:
    """Return the (N, 3) colours of a drawing, or None if the (H, W, 3) pixels are not a drawing."""
    if min(pixels.shape[:2]) < 2 * BLOCK_PX or _flat_share(pixels) < _LEAST_FLAT_SHARE:
        return None
    step = -(-max(pixels.shape[:2]) // _WORKING_SIDE_PX)
    blocks = _in_blocks(pixels[::step, ::step])
    if not blocks.size:
        return None
    colours = _flat_colours(blocks, _FLAT_STEP, lossy)
    if colours is None and lossy:
        colours = _flat_colours(blocks, _LOSSY_FLAT_STEP, lossy)
        # Compression can make a smooth photograph equally flat, so the colour of muscle rules out a drawing.
        if colours is not None and any(map(_could_be_muscle, colours)):
            return None
    return None if colours is None or len(colours) < 2 else colours.astype(np.uint8)


def nearest_colours(pixels: Bytes, colours: Bytes) -> Bytes:
    """Return the index of each pixel's nearest colour. A blended pixel gets a colour that occurs near it."""
    index = _nearest(pixels, colours)
    if len(colours) == 2:
        return index
    # A blend of two colours can look like a third, but only along a line too thin to have solid pixels.
    is_solid = solid_pixels(index)
    present = np.array([grown(any_in_blocks(is_solid & (index == k)), 1) for k in range(len(colours))])
    present[~present.any(axis=(1, 2))] = True
    return _nearest(pixels, colours, present | ~present.any(axis=0))


def solid_pixels(values: NDArray[Any]) -> Bools:
    """Return where a pixel has the same value as all eight of its neighbours."""
    across = (values[:, 1:-1] == values[:, :-2]) & (values[:, 1:-1] == values[:, 2:])
    down = (values[1:-1, 1:-1] == values[:-2, 1:-1]) & (values[1:-1, 1:-1] == values[2:, 1:-1])
    is_solid = np.zeros(values.shape, bool)
    is_solid[1:-1, 1:-1] = across[:-2] & across[1:-1] & across[2:] & down
    return is_solid


def grown(flags: Bools, reach: int) -> Bools:
    """Dilate a boolean image by `reach` rows and columns."""
    for _ in range(reach):
        wide = np.pad(flags, 1)
        wide = wide[:-2] | wide[1:-1] | wide[2:]
        flags = wide[:, :-2] | wide[:, 1:-1] | wide[:, 2:]
    return flags


def any_in_blocks(flags: Bools) -> Bools:
    """Return, for each block of 8×8 pixels, whether any of its pixels is true."""
    padded = np.pad(flags, [(0, -length % BLOCK_PX) for length in flags.shape])
    by_rows = padded.reshape(-1, BLOCK_PX, padded.shape[1]).any(axis=1)
    return np.asarray(by_rows.reshape(len(padded) // BLOCK_PX, -1, BLOCK_PX).any(axis=2))


def _flat_colours(blocks: Bytes, flat_step: int, lossy: bool) -> Floats | None:
    spread = (blocks.max(axis=3) - blocks.min(axis=3)).max(axis=0)
    is_flat, tones = spread <= flat_step, np.moveaxis(blocks[..., 0], 0, 2)
    colours = _distinct(tones[is_flat], _SAME_COLOUR[lossy])
    if colours is None:
        return None
    offsets = np.abs(tones[:, :, None] - colours).max(axis=3)
    drawn = ~is_flat | (offsets[..., 0] > _SAME_COLOUR[lossy])
    away = drawn & ~grown(spread >= _EDGE_STEP, _RINGING_BLOCKS)
    is_plain = is_flat & (offsets.min(axis=2) <= flat_step + lossy)
    if np.count_nonzero(away & ~is_plain) > _MOST_TEXTURED_SHARE * np.count_nonzero(away) + 1:
        return None
    mixed = np.moveaxis(blocks[:, ~is_flat], 0, 2).astype(np.float32)
    # A block on a drawing's edge holds the colours that meet there. A block of a photograph need not.
    unexplained = (_off_blends(mixed, colours) <= _EDGE_STEP).mean(axis=1) < 0.25
    if np.count_nonzero(unexplained) > _MOST_UNEXPLAINED_SHARE * np.count_nonzero(drawn):
        return None
    return _with_inks(mixed, colours, lossy)


def _could_be_muscle(colour: Floats) -> bool:
    """Return whether a colour is a red that is neither pure nor at full brightness."""
    red, green, blue = colour
    return bool(max(green, blue) + _EDGE_STEP < red < 240 and min(green, blue) > _SAME_COLOUR[True])


def _flat_share(pixels: Bytes) -> float:
    return float((glance(pixels[:-2, :-2]) == glance(pixels[2:, 2:])).all(axis=2).mean())


def _in_blocks(pixels: Bytes) -> Bytes:
    """Rearrange the pixels to (channels, block rows, block columns, pixels of a block)."""
    rows, columns = (side // BLOCK_PX for side in pixels.shape[:2])
    channels = pixels.shape[2]
    whole = pixels[: rows * BLOCK_PX, : columns * BLOCK_PX].reshape(
        rows, BLOCK_PX, columns, BLOCK_PX, channels
    )
    return np.ascontiguousarray(whole.transpose(4, 0, 2, 1, 3)).reshape(channels, rows, columns, BLOCK_PX**2)


def _distinct(tones: Bytes, tolerance: int) -> Floats | None:
    """Return the colours that differ by over `tolerance`, commonest first. None if none or too many."""
    found, counts = np.unique(tones, axis=0, return_counts=True)
    left = found[np.argsort(-counts, kind="stable")].astype(np.float32)
    colours: list[Floats] = []
    while len(left) and len(colours) < _MOST_COLOURS:
        colours.append(left[0])
        left = left[np.abs(left - left[0]).max(axis=1) > tolerance]
    return np.array(colours) if colours and not len(left) else None


def _off_blends(pixels: Floats, colours: Floats) -> Floats:
    """Return the distance from each pixel to the nearest blend of two of the colours."""
    least = np.full(pixels.shape[:-1], np.inf, np.float32)
    for first, second in combinations_with_replacement(colours, 2):
        way, offset = second - first, pixels - first
        offset -= (offset @ way / max(way @ way, 1)).clip(0, 1)[..., None] * way
        np.minimum(least, np.einsum("...c,...c", offset, offset), out=least)
    return np.sqrt(least)


def _with_inks(blocks: Floats, colours: Floats, lossy: bool) -> Floats | None:
    """Add the colours of lines and specks that are too small to fill a block."""
    pixels = blocks.reshape(-1, 3)
    # Compression blurs colour more than brightness, so only the mean of several pixels is still a blend.
    means = blocks.reshape(-1, 2, 4, 2, 4, 3).mean(axis=(2, 4)).reshape(-1, 3) if lossy else pixels
    while len(colours) <= _MOST_COLOURS:
        candidates = pixels if len(colours) == 1 else means
        distances = _off_blends(candidates, colours)
        is_stray = distances > (_STRAY_DISTANCE if len(colours) < 3 else _STRAY_DISTANCE_OF_THREE)
        strays, distances = candidates[is_stray], distances[is_stray]
        if len(strays) < _LEAST_INK_PX:
            return colours
        # Take the 90th percentile, because the farthest pixels are ringing.
        colours = np.vstack([colours, strays[np.argsort(distances)[int(0.9 * len(strays))]]])
    return None


def _nearest(pixels: Bytes, colours: Bytes, allowed: Bools | None = None) -> Bytes:
    index = np.empty(pixels.shape[:2], np.uint8)
    weights = colours.astype(np.float32)
    for rows in strips(pixels.shape):
        closeness = pixels[rows].astype(np.float32) @ weights.T - (weights**2).sum(axis=1) / 2
        if allowed is not None:
            here = np.ix_(
                np.arange(rows.start, rows.stop) // BLOCK_PX, np.arange(pixels.shape[1]) // BLOCK_PX
            )
            closeness[~np.moveaxis(allowed, 0, 2)[here]] = -np.inf
        index[rows] = closeness.argmax(axis=2)
    return index


def paint_colours(picture: Picture) -> list[Bytes]:
    """Find the colours of flat paint on a photograph.

    Paint lies on the subject, not on the background, in patches with no grain and a sharp edge.

    Returns
    -------
    list of ndarray
        One (3,) 8-bit sRGB colour for each paint. The list is empty if there is no paint.
    """
    step = -(-max(picture.shape) // _PAINT_SIDE_PX)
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
