"""What a record keeps for showing a slice: the bare picture, and its outlines as lines to draw over it."""

import base64
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from PIL import Image

from contour_index.batch.records import SliceView
from contour_index.core.arrays import Floats
from contour_index.measure.grid import Box
from contour_index.report.overlay import (
    backdrop,
    contours,
    cut_out,
    midline_stretches,
    tissue_contours,
    zero_lines,
)
from contour_index.sources.source import Analysis

# This fills a laptop's screen, and is over three times the width of a slice's card.
_LONGEST_PX = 840
# A smaller picture is magnified on the screen, which would show a coarse JPEG's blocks.
_SMALL_PX = 500
# The frame's longer side, in the whole steps that the lines are stored in.
_STEPS = 2000
# Each round of simplifying may move a line by this many steps.
_ROUNDS, _TOLERANCE = 4, 0.4


def slice_view(analyses: Sequence[Analysis]) -> SliceView:
    """Return the view of the first analysis. A photograph is cropped to its slice."""
    analysis = analyses[0]
    pixels, outline = backdrop(analysis), analysis.outline
    left, top, right, bottom = box = outline.grid.box if outline else (0, 0, pixels.shape[1], len(pixels))
    scale = min(1, _LONGEST_PX / max(right - left, bottom - top))
    size = max(1, round((right - left) * scale)), max(1, round((bottom - top) * scale))
    is_small = max(size) <= _SMALL_PX
    cut_out(pixels, box, size).save(
        jpeg := io.BytesIO(), "JPEG", quality=88 if is_small else 78, subsampling=0 if is_small else 2
    )
    layers = {"infarct": contours(analysis), "excluded": _excluded_contours(analysis, box, size)}
    if outline:
        layers["tissue"] = tissue_contours(outline)
        layers["midline"], layers["infarcted_midline"] = midline_stretches(outline)
    return replace(_view(analysis, box, layers), jpeg=base64.b64encode(jpeg.getvalue()).decode())


def pair_view(own: SliceView, traced: Analysis) -> SliceView:
    """Return the tool's infarct and the traced one, to be drawn over the picture of the tool's `own` view."""
    left, top, right, bottom = own.box
    view = _view(traced, (left, top, right, bottom), {"traced": contours(traced)})
    return replace(
        view, paths={name: own.paths[name] for name in own.paths.keys() & {"infarct"}} | dict(view.paths)
    )


def lines_in(path: str) -> list[Floats]:
    """Return the lines of one of a view's `paths`, each as (x, y) points of shape (points, 2)."""
    pieces = (piece.replace("l", " ").split() for piece in path.split("M")[1:])
    return [np.array(numbers, float).reshape(-1, 2).cumsum(axis=0) for numbers in pieces]


def _view(analysis: Analysis, box: Box, layers: Mapping[str, list[Floats]]) -> SliceView:
    pixel = np.array(analysis.spacing(analysis.result.dimensions)[:-3:-1])
    sides = np.subtract(box[2:], box[:2]) * pixel
    step = float(sides.max()) / _STEPS
    paths = {name: _path((line - box[:2]) * pixel / step for line in lines) for name, lines in layers.items()}
    width, height = (max(1, round(side / step)) for side in sides)
    return SliceView("", box, width, height, step, {name: path for name, path in paths.items() if path})


def _path(lines: Iterable[Floats]) -> str:
    pieces = []
    for line in (line for line in lines if len(line) > 1):
        x, y, *moves = np.diff(np.rint(_simplified(line)).astype(int), axis=0, prepend=0).ravel().tolist()
        pieces.append(f"M{x} {y}l{' '.join(map(str, moves))}")
    return "".join(pieces)


def _simplified(line: Floats) -> Floats:
    """Drop every second point that lies between its neighbours, a few times over.

    scikit-image's `approximate_polygon` loops in Python, which is too slow for every line of every slice.
    """
    points = line[:, 0] + 1j * line[:, 1]
    for _ in range(_ROUNDS):
        before, middle, after = points[:-2:2], points[1:-1:2], points[2::2]
        chord = after - before
        is_straight = np.abs(((middle - before) * chord.conj()).imag) < _TOLERANCE * np.abs(chord)
        points = np.delete(points, 1 + 2 * np.flatnonzero(is_straight))
    return np.column_stack([points.real, points.imag])


def _excluded_contours(analysis: Analysis, box: Box, size: tuple[int, int]) -> list[Floats]:
    """Return closed lines around all that was excluded in `box`, found on a grid of `size` cells."""
    left, top, right, bottom = box
    masks = [analysis.left_out()]
    if (whole := analysis.source.all_excluded()) is not None and whole.ndim == 2:
        masks.append(whole[top:bottom, left:right])
    pictures = [Image.fromarray(mask * np.uint8(255)) for mask in masks if mask is not None and mask.any()]
    if not pictures:
        return []
    cover = np.max([np.asarray(each.resize(size, Image.Resampling.BILINEAR)) for each in pictures], axis=0)
    cell = np.divide((right - left, bottom - top), size)
    return [(line[:, ::-1] - 0.5) * cell + (left, top) for line in zero_lines(np.pad(cover, 1) - 127.5)]
