"""Reducing an image to one plane of labels, or finding that it is no mask."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from contour_index.core.arrays import Bools
from contour_index.io.images.picture import Picture
from contour_index.io.images.srgb import strips
from contour_index.io.masks.label_values import (
    FEW_LABELS,
    LIKELY_LABELS,
    MAX_LABELS,
    count_values,
    label_counts,
)

_GLANCE_PX = 128
_JPEG_BLOCK_PX = 8
# Chroma that lossy compression gives to grey pixels, in 8-bit levels.
_GREY_TOLERANCE = 12
_LEAST_BLURRED_RANGE = 32


@dataclass(frozen=True, eq=False)
class Levels:
    """A mask's values.

    Attributes
    ----------
    counts
        Pixels of each value, in ascending order.
    names
        Words for values that stand for a colour or for transparency.
    threshold
        Set when in-between values had to be sent to the nearer of two levels.
    """

    values: NDArray[Any]
    counts: dict[float, int]
    names: dict[float, str] = field(default_factory=dict)
    threshold: float | None = None

    def name(self, value: float) -> str:
        return self.names.get(value, f"{value:.9g}" if value == round(value) else f"{value:g}")


def find_levels(picture: Picture, *, declared: bool) -> Levels | None:
    """The labels of a picture, or None for a photograph.

    A picture `declared` to be a mask may have many labels, and may show them as flat colours.
    """
    samples, opaque = picture.samples, picture.opaque
    most = MAX_LABELS if declared else LIKELY_LABELS
    if picture.encoding.space in ("cmyk", "lab"):
        samples = picture.rgb
    if not declared and samples.ndim == 3 and _shows_three_colours(samples, opaque):
        return None
    if samples.ndim == 3 and not is_grey(samples, _GREY_TOLERANCE if picture.lossy else 0, opaque):
        if picture.lossy:
            return _blurred_colours(samples) if declared and opaque is None else None
        return _colour_levels(samples, opaque, most if declared else 2)
    plane = samples if samples.ndim == 2 else np.ascontiguousarray(samples[..., 1])
    names: dict[float, str] = {}
    if opaque is not None:
        plane, names = _with_transparency(plane, opaque)
    counts = label_counts(plane, most)
    is_exact = counts is not None and len(counts) <= (2 if picture.lossy else FEW_LABELS)
    if not is_exact and opaque is None:
        palette = picture.encoding.palette
        # A palette's indices are in no order of brightness.
        tones = plane if palette is None else palette[:, 1].take(plane, mode="clip")
        if (palette is None or is_grey(palette[None])) and (blurred := _blurred_levels(tones)):
            return blurred
    return None if counts is None else Levels(plane, counts, names)


def is_grey(colours: NDArray[Any], tolerance: int = 0, opaque: Bools | None = None) -> bool:
    """Whether the channels agree at every visible pixel."""
    for rows in strips(colours.shape):
        red, green, blue = np.moveaxis(colours[rows], -1, 0)
        if tolerance:
            spread = np.maximum(np.maximum(red, green), blue) - np.minimum(np.minimum(red, green), blue)
            coloured = spread > tolerance
        else:
            coloured = (red != green) | (green != blue)
        if (coloured if opaque is None else coloured & opaque[rows]).any():
            return False
    return True


def _glance(values: NDArray[Any]) -> NDArray[Any]:
    """A sparse grid of pixels, which is enough to tell most photographs."""
    return values[:: max(1, values.shape[0] // _GLANCE_PX), :: max(1, values.shape[1] // _GLANCE_PX)]


def _shows_three_colours(colours: NDArray[Any], opaque: Bools | None) -> bool:
    seen = _glance(colours).reshape(-1, 3) if opaque is None else _glance(colours)[_glance(opaque)]
    if not len(seen) or is_grey(seen[None], _GREY_TOLERANCE):
        return False
    others = seen[(seen != seen[0]).any(axis=1)]
    return bool(len(others) and (others != others[0]).any())


def _with_transparency(plane: NDArray[Any], opaque: Bools) -> tuple[NDArray[Any], dict[float, str]]:
    """Give transparent pixels a value of their own, whatever is stored beneath them."""
    visible = plane[opaque]
    if not visible.size or not visible.any():
        return opaque * np.uint8(255), {0: "transparent", 255: "opaque"}
    if visible.all():
        return np.where(opaque, plane, 0), {0: "transparent"}
    spare = min(float(visible.min()), 0.0) - 1
    wide = plane.astype(np.promote_types(plane.dtype, np.int16))
    wide[~opaque] = spare
    return wide, {spare: "transparent"}


def _colour_levels(colours: NDArray[Any], opaque: Bools | None, most: int) -> Levels | None:
    """Number a few flat colours from the darkest up."""
    found: list[tuple[float, ...]] = []
    most = min(most, LIKELY_LABELS)
    index = np.zeros(colours.shape[:2], np.uint8)
    for rows in strips(colours.shape):
        red, green, blue = np.moveaxis(colours[rows], -1, 0)
        left = np.ones(red.shape, bool) if opaque is None else opaque[rows].copy()
        while left.any():
            colour = tuple(colours[rows][np.unravel_index(left.argmax(), left.shape)].tolist())
            if colour not in found:
                found.append(colour)
                if len(found) + (opaque is not None) > most:
                    return None
            same = (red == colour[0]) & (green == colour[1]) & (blue == colour[2]) & left
            index[rows][same] = found.index(colour) + 1
            left &= ~same
    ranked = sorted(found, key=lambda colour: (sum(colour), colour))
    first = int(opaque is not None)
    values = np.array([0, *(ranked.index(colour) + first for colour in found)], np.uint8)[index]
    names: dict[float, str] = {0: "transparent"}
    names |= {rank: f"{rank} ({_colour_name(colour)})" for rank, colour in enumerate(ranked, first)}
    return Levels(values, count_values(values) or {}, names)


def _colour_name(colour: tuple[float, ...]) -> str:
    return "RGB " + " ".join(f"{channel:g}" for channel in colour)


def _blurred_colours(colours: NDArray[Any]) -> Levels | None:
    """Two flat colours after lossy compression, told apart by brightness, which it keeps sharpest."""
    luma = np.empty(colours.shape[:2], np.uint8)
    for rows in strips(colours.shape):
        luma[rows] = colours[rows] @ np.array([0.299, 0.587, 0.114], np.float32) + 0.5
    return _blurred_levels(luma)


def _blurred_levels(tones: NDArray[Any]) -> Levels | None:
    """Two flat levels with in-between values only along their boundary: a JPEG or a resized mask."""
    least, greatest = float(tones.min()), float(tones.max())
    if greatest - least < (0.5 if tones.dtype.kind == "f" else _LEAST_BLURRED_RANGE):
        return None
    third = (greatest - least) / 3
    if np.mean((_glance(tones) > least + third) & (_glance(tones) < greatest - third)) > 0.2:
        return None
    upper = tones > least / 2 + greatest / 2
    # The extremes are ringing, so the levels themselves are the typical values on each side.
    low, high = (_typical(tones[side]) for side in (~upper, upper))
    span, threshold = high - low, low / 2 + high / 2
    upper = tones > threshold
    edge = np.zeros(tones.shape, bool)
    edge[1:] = upper[1:] != upper[:-1]
    edge[:, 1:] |= upper[:, 1:] != upper[:, :-1]
    halfway = np.count_nonzero((tones > low + span / 4) & (tones < high - span / 4))
    if halfway > min(3 * int(np.count_nonzero(edge)), 0.15 * tones.size):
        return None
    slack = span / 10
    off_level = (
        (tones < low - slack) | (tones > high + slack) | ((tones > low + slack) & (tones < high - slack))
    )
    # Ringing stays within the blocks that the boundary crosses, or their neighbours after a second save.
    near_edge = np.pad(_blocks(edge), 1)
    near_edge = near_edge[:-2] | near_edge[1:-1] | near_edge[2:]
    near_edge = near_edge[:, :-2] | near_edge[:, 1:-1] | near_edge[:, 2:]
    if (_blocks(off_level) & ~near_edge).any():
        return None
    values = np.where(upper, tones.dtype.type(high), tones.dtype.type(low))
    return Levels(values, count_values(values) or {}, threshold=threshold)


def _typical(values: NDArray[Any]) -> float:
    """The commonest value, or the median where none stands out."""
    sample = values[:: max(1, values.size // 20_000)]
    distinct, counts = np.unique(sample, return_counts=True)
    if counts.max() >= 0.2 * sample.size:
        return float(distinct[counts.argmax()])
    return float(np.sort(sample)[sample.size // 2])


def _blocks(flags: Bools) -> Bools:
    """Whether each JPEG block holds a flagged pixel."""
    side = _JPEG_BLOCK_PX
    padded = np.pad(flags, [(0, -length % side) for length in flags.shape])
    by_rows = padded.reshape(-1, side, padded.shape[1]).any(axis=1)
    return np.asarray(by_rows.reshape(len(padded) // side, -1, side).any(axis=2))
