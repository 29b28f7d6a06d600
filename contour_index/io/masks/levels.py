"""Reduction of an image to one plane of labels, or the finding that it is not a mask."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from contour_index.core.arrays import Bools, Bytes, window_around
from contour_index.io.images.label_values import (
    FEW_LABELS,
    LIKELY_LABELS,
    MAX_LABELS,
    contact_shares,
    count_values,
    glance,
    label_counts,
)
from contour_index.io.images.picture import Picture
from contour_index.io.images.srgb import strips
from contour_index.io.masks.paint import any_in_blocks, drawn_colours, grown, nearest_colours, solid_pixels

_MOST_COLOURS = 250
# The most chroma that lossy compression adds to grey pixels, in 8-bit levels.
_GREY_TOLERANCE = 12
_LEAST_BLURRED_RANGE = 32
# A network's probabilities are mostly near 0 or 1. The values of a photograph in floats mostly are not.
_SURE_MARGIN, _LEAST_SURE_SHARE = 0.1, 0.8

Window = tuple[slice, slice]

# A plot has at most three layers around its picture: page, frame line, and page again.
_MOST_LAYERS = 3
_THIN_PX, _THIN_SHARE = 3, 0.015
_LEAST_PANEL_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Levels:
    """The labels of a mask.

    Attributes
    ----------
    values
        The label of each pixel or voxel.
    counts
        The pixel count of each value, in ascending order of value.
    names
        Descriptions of the values that stand for a colour or for transparency.
    threshold
        The threshold, if in-between values were rounded to the nearer of two levels.
    is_rounded
        Whether in-between values or colours were rounded to the nearest flat one, with or without a
        threshold.
    is_paint
        Whether the values are patches of paint on a photograph.
    """

    values: NDArray[Any]
    counts: dict[float, int]
    names: dict[float, str] = field(default_factory=dict)
    threshold: float | None = None
    is_rounded: bool = False
    is_paint: bool = False

    def name(self, value: float) -> str:
        return self.names.get(value, f"{value:.9g}" if value == round(value) else f"{value:g}")


def find_levels(picture: Picture, *, declared: bool) -> Levels | None:
    """Reduce a picture to one plane of labels, if it is a mask.

    Parameters
    ----------
    declared
        Whether the user declared the picture a mask. It may then have more labels, and they may touch each
        other freely.

    Returns
    -------
    Levels or None
        The (H, W) labels and their pixel counts, or None for a photograph.
    """
    samples, opaque = picture.samples, picture.opaque
    if picture.encoding.space in ("cmyk", "lab"):
        samples = picture.rgb
    if samples.ndim == 3 and not is_grey(samples, _GREY_TOLERANCE if picture.lossy else 0, opaque):
        exact = None if picture.lossy else _colour_levels(samples, opaque, declared)
        return exact if exact and not _is_soft(exact) else _drawn_levels(picture, exact)
    plane = samples if samples.ndim == 2 else np.ascontiguousarray(samples[..., 1])
    names: dict[float, str] = {}
    if opaque is not None:
        plane, names = _with_transparency(plane, opaque)
    counts = _labels(plane, declared, picture.lossy)
    exact = None if counts is None else Levels(plane, counts, names)
    if exact and (len(exact.counts) <= 2 or not (picture.lossy or _is_soft(exact))):
        return exact
    palette = picture.encoding.palette
    if opaque is None and (palette is None or is_grey(palette[None])):
        # A palette's indices are not ordered by brightness, so look up their grey values.
        tones = plane if palette is None else palette[:, 1].take(plane, mode="clip")
        if cut := _blurred_levels(tones) or _likely_levels(tones):
            return cut
    return _drawn_levels(picture, exact)


def _rounded_levels(index: Bytes, colours: Bytes) -> Levels:
    """Build levels from each pixel's index into `colours`. Greys keep their value; colours are numbered."""
    names: dict[float, str] = {}
    if is_grey(colours[None], _GREY_TOLERANCE):
        values = colours[:, 1][index]
    else:
        numbers, names = _numbered([tuple(colour) for colour in colours.tolist()], 0)
        values = np.array(numbers, np.uint8)[index]
    return Levels(values, count_values(values) or {}, names, is_rounded=True)


def _labels(plane: NDArray[Any], declared: bool, lossy: bool = False) -> dict[float, int] | None:
    """Return `label_counts`, but allow more labels if each is a separate patch."""
    counts = label_counts(plane, MAX_LABELS if declared else LIKELY_LABELS)
    if counts is not None or lossy:
        return counts
    seen, seen_counts = np.unique(glance(plane), return_counts=True)
    background = seen[seen_counts.argmax()]
    if 2 * seen_counts.max() < seen_counts.sum() or (counts := count_values(plane)) is None:
        return None
    return counts if np.median(contact_shares(plane, background)) < 0.5 else None


def _is_soft(levels: Levels) -> bool:
    """Return whether some values may be blends: they form only thin lines that often touch other labels."""
    if len(levels.counts) <= 2:
        return False
    solid = count_values(levels.values[solid_pixels(levels.values)]) or {}
    background = max(levels.counts, key=levels.counts.__getitem__)
    contact = contact_shares(levels.values, background)
    others = [value for value in levels.counts if value != background]
    thin = [
        share
        for value, share in zip(others, contact, strict=True)
        if 10 * solid.get(value, 0) < levels.counts[value]
    ]
    return len(thin) >= 2 and bool(np.median(thin) > 0.25)


def _drawn_levels(picture: Picture, exact: Levels | None) -> Levels | None:
    """Return a drawing's flat colours as levels, or `exact` if rounding would merge any of its patches."""
    colours = drawn_colours(picture.rgb, picture.lossy)
    if colours is None:
        return exact
    if exact and not picture.lossy:
        solid = count_values(exact.values[solid_pixels(exact.values)]) or {}
        patches = sum(2 * count > exact.counts[value] for value, count in solid.items())
        if not patches <= len(colours) < len(exact.counts):
            return exact
    return _rounded_levels(nearest_colours(picture.rgb, colours), colours)


def _likely_levels(tones: NDArray[Any]) -> Levels | None:
    """Threshold one class's probabilities at one half. Return None if the tones are not probabilities."""
    if (
        tones.dtype.kind != "f"
        or not 0 <= tones.min() < _SURE_MARGIN
        or not 1 - _SURE_MARGIN < tones.max() <= 1
    ):
        return None
    seen = glance(tones)
    is_sure = np.minimum(seen, 1 - seen) < _SURE_MARGIN
    likely = seen > 0.5
    if is_sure.mean() < _LEAST_SURE_SHARE or 2 * np.count_nonzero(is_sure & likely) <= likely.sum():
        return None
    values = (tones > 0.5).view(np.uint8)
    return Levels(values, count_values(values) or {}, threshold=0.5, is_rounded=True)


def is_grey(colours: NDArray[Any], tolerance: int = 0, opaque: Bools | None = None) -> bool:
    """Return whether the channels agree, within `tolerance`, at every visible pixel."""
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


def _colour_levels(colours: NDArray[Any], opaque: Bools | None, declared: bool) -> Levels | None:
    """Number a picture's exact colours from the darkest. Return None if they do not look like labels."""
    seen = glance(colours).reshape(-1, 3) if opaque is None else glance(colours)[glance(opaque)]
    if len(np.unique(seen.astype(float) @ (1, np.pi, np.e**3))) > _MOST_COLOURS:
        return None
    found: list[tuple[float, ...]] = []
    index = np.zeros(colours.shape[:2], np.uint8)
    for rows in strips(colours.shape):
        red, green, blue = np.moveaxis(colours[rows], -1, 0)
        left = np.ones(red.shape, bool) if opaque is None else opaque[rows].copy()
        while left.any():
            colour = tuple(colours[rows][np.unravel_index(left.argmax(), left.shape)].tolist())
            if colour not in found:
                found.append(colour)
                if len(found) > _MOST_COLOURS:
                    return None
            same = (red == colour[0]) & (green == colour[1]) & (blue == colour[2]) & left
            index[rows][same] = found.index(colour) + 1
            left &= ~same
    numbers, names = _numbered(found, int(opaque is not None))
    values = np.array([0, *numbers], np.uint8)[index]
    counts = _labels(values, declared)
    # The bands of a gradient are long, but too narrow to count as patches.
    if counts and len(counts) > FEW_LABELS and not declared:
        drawn = values != max(counts, key=counts.__getitem__)
        counts = counts if solid_pixels(values)[drawn].mean() > 0.1 else None
    return None if counts is None else Levels(values, counts, {0: "transparent"} | names)


def _numbered(colours: list[tuple[float, ...]], first: int) -> tuple[list[int], dict[float, str]]:
    """Return each colour's number, starting with `first` for the darkest, and each number's name."""
    ranked = sorted(colours, key=lambda colour: (sum(colour), colour))
    names: dict[float, str] = {k: f"{k} ({_colour_name(colour)})" for k, colour in enumerate(ranked, first)}
    return [ranked.index(colour) + first for colour in colours], names


def _colour_name(colour: tuple[float, ...]) -> str:
    return "RGB " + " ".join(f"{channel:g}" for channel in colour)


def _blurred_levels(tones: NDArray[Any]) -> Levels | None:
    """Threshold a JPEG or resized mask: two flat levels, with in-between values only at their boundary."""
    least, greatest = float(tones.min()), float(tones.max())
    if greatest - least < (0.5 if tones.dtype.kind == "f" else _LEAST_BLURRED_RANGE):
        return None
    third = (greatest - least) / 3
    if np.mean((glance(tones) > least + third) & (glance(tones) < greatest - third)) > 0.2:
        return None
    upper = tones > least / 2 + greatest / 2
    # The extreme values come from ringing, so take the typical value on each side as its level.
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
    if (any_in_blocks(off_level) & ~grown(any_in_blocks(edge), 1)).any():
        return None
    values = np.where(upper, tones.dtype.type(high), tones.dtype.type(low))
    return Levels(values, count_values(values) or {}, threshold=threshold, is_rounded=True)


def _typical(values: NDArray[Any]) -> float:
    """Return the commonest value, or the median if no value stands out."""
    sample = values[:: max(1, values.size // 20_000)]
    distinct, counts = np.unique(sample, return_counts=True)
    if counts.max() >= 0.2 * sample.size:
        return float(distinct[counts.argmax()])
    return float(np.sort(sample)[sample.size // 2])


def picture_window(values: NDArray[Any]) -> Window | None:
    """Return the rows and columns of a label image inside its margins, or None if it has no margin."""
    window = (slice(0, values.shape[0]), slice(0, values.shape[1]))
    for _ in range(_MOST_LAYERS):
        inner = _within_margin(values[window])
        if inner is None:
            break
        rows, columns = (
            slice(outer.start + part.start, outer.start + part.stop)
            for outer, part in zip(window, inner, strict=True)
        )
        window = (rows, columns)
    return None if values[window].shape == values.shape else window


def _within_margin(values: NDArray[Any]) -> Window | None:
    """Return the window inside one margin, or None if there is no margin.

    A margin is thin, or has the brightest value, as paper does. Any other surround is the background of a
    rectangular region.
    """
    edges = (values[0], values[-1], values[:, 0], values[:, -1])
    for margin in {edge[0].item() for edge in edges if (edge == edge[0]).all()}:
        panel = _panel(values != margin)
        if panel is None:
            continue
        within = values[panel]
        widths = [(part.start, side - part.stop) for part, side in zip(panel, values.shape, strict=True)]
        is_thin = np.max(widths) <= max(_THIN_PX, _THIN_SHARE * max(values.shape))
        is_paper = margin == values.max()
        counts = count_values(within) or {}
        content = within != max(counts, key=counts.__getitem__)
        if is_thin and (is_paper or content.any()):
            return panel
        if is_paper and np.min(widths) and content.any() and not content[window_around(content, 0)].all():
            return panel
    return None


def _panel(other: Bools) -> Window | None:
    """Find the large upright rectangle, filled or not, in `other`. Ticks and lettering are ignored."""
    rows = np.flatnonzero(np.count_nonzero(other, axis=1) >= 0.3 * other.shape[1])
    if len(rows) < 2:
        return None
    top, bottom = int(rows[0]), int(rows[-1]) + 1
    columns = np.flatnonzero(np.count_nonzero(other[top:bottom], axis=0) >= 0.6 * (bottom - top))
    if len(columns) < 2:
        return None
    left, right = int(columns[0]), int(columns[-1]) + 1
    panel = other[top:bottom, left:right]
    if not _LEAST_PANEL_SHARE * other.size <= panel.size < other.size:
        return None
    sides = (panel[0], panel[-1], panel[:, 0], panel[:, -1])
    beyond = (
        other[max(top - 1, 0) : top, left:right],
        other[bottom : bottom + 1, left:right],
        other[top:bottom, max(left - 1, 0) : left],
        other[top:bottom, right : right + 1],
    )
    is_closed = np.concatenate(sides).mean() >= 0.8 and min(side.mean() for side in sides) >= 0.5
    is_square_cut = all(np.count_nonzero(side) <= 0.15 * side.size for side in beyond)
    return (slice(top, bottom), slice(left, right)) if is_closed and is_square_cut else None
