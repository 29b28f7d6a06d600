"""Turns a tracing into an outline for each of its slices."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from contour_index.core.arrays import Bools, Ints, window_around
from contour_index.core.classes import BACKGROUND, INFARCT, REMOTE, VIABLE
from contour_index.core.errors import InputError
from contour_index.core.settings import Detail, OutlineChoices
from contour_index.region.cleanup import Rules
from contour_index.region.detail import SoftMask
from contour_index.region.grid import Grid, nearest_value
from contour_index.region.outline import Outline, at_detail
from contour_index.region.regions import RightVentricle, right_ventricle_by_shape
from contour_index.region.tracing import Tracing
from contour_index.region.two_ventricles import TwoVentricleOutline
from contour_index.segment.checks import NO_VENTRICLES, ORDER_UNCLEAR
from contour_index.segment.slices import number_slices, reading_order

# Slices are told apart on this many cells. The margin around a slice is this fraction of its width.
_OVERVIEW_CELLS, _MARGIN = 250_000, 0.06


def traced_outlines(
    tracing: Tracing,
    path: Path,
    *,
    excluded: Bools | None,
    choices: OutlineChoices,
    spacing_mm: tuple[float, ...] | None,
    detail: Detail,
    split: bool | None,
) -> list[Outline]:
    """Return one outline for the whole tracing or, if it is split, one for each slice in reading order.

    Parameters
    ----------
    path
        The picture, or the file of shapes if it has none. Errors name it.
    excluded
        The pixels that ``--exclude`` leaves out.
    spacing_mm
        The height and width of the picture's pixel, if it has a scale.
    split
        Whether to give each slice an outline of its own. None splits a tracing that shows several slices.
    """
    left_out = np.zeros(tracing.classes.shape, bool)
    for cells in (excluded, tracing.excluded, tracing.free_wall if choices.ventricle == "left" else None):
        if cells is not None:
            left_out |= cells

    def outline_of(own: Bools, slices: int) -> Outline:
        return _outline(tracing, own, left_out, choices, spacing_mm or (1.0, 1.0), detail, slices)

    muscle = np.isin(tracing.classes, (INFARCT, VIABLE, REMOTE))
    if not (tracing.has_tissue and muscle.any()):
        if split:
            raise InputError(
                f"The tracing of {path} has no outline of the tissue, so it does not show where one "
                "slice ends. Trace each slice's outer edge, or leave out --split."
            )
        return [outline_of(muscle, 1)]
    slices, is_clear = _slices(muscle, left_out)
    numbers = [number for number in range(1, slices.max() + 1) if number in slices]
    if split is False or not numbers:
        return [outline_of(muscle, max(len(numbers), 1))]
    outlines = [outline_of(slices == number, 1) for number in numbers]
    return [
        replace(each, warnings=each.warnings + (() if is_clear else (ORDER_UNCLEAR,))) for each in outlines
    ]


def _slices(muscle: Bools, excluded: Bools) -> tuple[Ints, bool]:
    """Number each pixel of muscle by its slice, and say if their order is clear. An excluded slice gets 0."""
    step = max(1, round(math.sqrt(muscle.size / _OVERVIEW_CELLS)))
    coarse = number_slices(muscle[::step, ::step], muscle[::step, ::step])
    if coarse.max() < 2:
        return muscle.astype(np.int16), True
    nearest = nearest_value(coarse, coarse > 0).astype(np.int16)
    slices = nearest.repeat(step, 0).repeat(step, 1)[: len(muscle), : muscle.shape[1]] * muscle
    counted = np.bincount(slices[~excluded], minlength=coarse.max() + 1)
    return slices * (counted > 0)[slices], reading_order(coarse).is_clear


def _outline(
    tracing: Tracing,
    own: Bools,
    excluded: Bools,
    choices: OutlineChoices,
    spacing: tuple[float, ...],
    detail: Detail,
    slices: int,
) -> Outline:
    rows, columns = (
        window_around(own, 4 + round(_MARGIN * 2 * math.sqrt(own.sum()))) if own.any() else np.s_[0:2, 0:2]
    )
    box = (
        int(columns.start),
        int(rows.start),
        min(int(columns.stop), own.shape[1]),
        min(int(rows.stop), len(own)),
    )
    grid = Grid(box, (box[3] - box[1], box[2] - box[0]))
    own, excluded = own[grid.window], excluded[grid.window]
    classes = np.where(own, tracing.classes[grid.window], np.uint8(BACKGROUND))
    rules = Rules(choices.cleaned, choices.keep, excluded=excluded)
    cell = tuple(tracing.step_px * side for side in spacing)
    soft = SoftMask(grid, np.float32(1) * (classes == INFARCT), cell, 0, 0, rules)
    outline = at_detail(soft.sized(), detail, spacing)
    if not (tracing.has_tissue or tracing.has_risk):
        return outline
    other = own & ~excluded & ~outline.region.inside
    outline = replace(
        outline,
        classes=classes * ~(own & excluded),
        other_tissue_cells=float(other.sum()) if tracing.has_tissue else None,
        viable_cells=float((other & (classes != REMOTE)).sum()) if tracing.has_risk else None,
        excluded_tissue_cells=float((own & excluded).sum()),
        slices=slices,
    )
    is_left_only = choices.ventricle == "left"
    if tracing.free_wall is not None and (free_wall := tracing.free_wall[grid.window] & own).any():
        fate = RightVentricle.LEFT_OUT if is_left_only else RightVentricle.COUNTED
        return TwoVentricleOutline(**vars(replace(outline, right_ventricle=fate)), free_wall=free_wall)
    found = right_ventricle_by_shape(outline.regions, left_only=False)
    is_missed = is_left_only and found is RightVentricle.COUNTED
    return replace(outline, right_ventricle=found, warnings=(NO_VENTRICLES,) * is_missed)
