"""Turns a tracing into an outline for each of its slices."""

import math
from dataclasses import replace

import numpy as np

from contour_index.core.arrays import Bools, Ints, window_around
from contour_index.core.classes import BACKGROUND, INFARCT, REMOTE, VIABLE
from contour_index.core.errors import InputError
from contour_index.core.settings import Detail, Settings
from contour_index.pipeline.inputs import Inputs
from contour_index.region.cleanup import Rules
from contour_index.region.detail import SoftMask
from contour_index.region.grid import Grid, nearest_value
from contour_index.region.outline import Outline, at_detail
from contour_index.region.ventricles import RightVentricle, right_ventricle_by_shape
from contour_index.segment.anatomy.order import reading_order
from contour_index.segment.anatomy.slices import number_slices
from contour_index.segment.checks import NO_VENTRICLES, ORDER_UNCLEAR

# Slices are told apart on this many cells. The margin around a slice is this fraction of its width.
_OVERVIEW_CELLS, _MARGIN = 250_000, 0.06


def traced_outlines(inputs: Inputs, settings: Settings, detail: Detail) -> list[Outline]:
    """Return one outline for the whole tracing or, if it is split, one for each slice in reading order."""
    tracing = inputs.tracing
    assert tracing
    muscle = np.isin(tracing.classes, (INFARCT, VIABLE, REMOTE))
    if not (tracing.has_tissue and muscle.any()):
        if settings.split:
            raise InputError(
                f"The tracing of {inputs.path} has no outline of the tissue, so it does not show where one "
                "slice ends. Trace each slice's outer edge, or leave out --split."
            )
        return [_outline(inputs, muscle, detail, 1)]
    slices, is_clear = _slices(muscle, _excluded(inputs))
    numbers = [number for number in range(1, slices.max() + 1) if number in slices]
    if not (settings.split or settings.auto_split) or not numbers:
        return [_outline(inputs, muscle, detail, max(len(numbers), 1))]
    outlines = [_outline(inputs, slices == number, detail, 1) for number in numbers]
    return [
        replace(each, warnings=each.warnings + (() if is_clear else (ORDER_UNCLEAR,))) for each in outlines
    ]


def _excluded(inputs: Inputs) -> Bools:
    assert inputs.tracing
    excluded = np.zeros(inputs.tracing.classes.shape, bool)
    is_left_only = inputs.provenance.choices.ventricle == "left"
    for cells in (
        inputs.excluded,
        inputs.tracing.excluded,
        inputs.tracing.free_wall if is_left_only else None,
    ):
        excluded |= False if cells is None else cells
    return excluded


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


def _outline(inputs: Inputs, own: Bools, detail: Detail, slices: int) -> Outline:
    tracing, choices, spacing = inputs.tracing, inputs.provenance.choices, inputs.spacing_mm or (1.0, 1.0)
    assert tracing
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
    own, excluded = own[grid.window], _excluded(inputs)[grid.window]
    classes = np.where(own, tracing.classes[grid.window], np.uint8(BACKGROUND))
    marked = None if inputs.marks is None else inputs.marks[grid.window] == INFARCT
    rules = Rules(choices.cleaned, choices.keep, marked, excluded=excluded)
    soft = SoftMask(grid, np.float32(1) * (classes == INFARCT), spacing, 0, 0, rules)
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
    if tracing.free_wall is not None and (tracing.free_wall[grid.window] & own).any():
        return replace(
            outline, right_ventricle=RightVentricle.LEFT_OUT if is_left_only else RightVentricle.COUNTED
        )
    found = right_ventricle_by_shape(outline.regions, left_only=False)
    is_missed = is_left_only and found is RightVentricle.COUNTED
    return replace(outline, right_ventricle=found, warnings=(NO_VENTRICLES,) * is_missed)
