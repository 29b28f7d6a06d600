"""Detection of the margin, axes or frame that a plot or a screenshot puts around a mask."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from contour_index.core.arrays import Bools, window_around
from contour_index.io.masks.label_values import count_values

Window = tuple[slice, slice]

# A plot has at most three layers around its picture: page, frame line, and page again.
_MOST_LAYERS = 3
_THIN_PX, _THIN_SHARE = 3, 0.015
_LEAST_PANEL_SHARE = 0.2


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
