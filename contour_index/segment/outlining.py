"""Turning an infarct map into an outline at a given detail, with the tissue around it."""

import math
from dataclasses import replace

import numpy as np

from contour_index.core.arrays import Bools, Floats
from contour_index.core.classes import BACKGROUND, INFARCT, REMOTE, VIABLE, is_barred
from contour_index.region.cleanup import Rules
from contour_index.region.detail import DECISION, SoftMask, edge_blur
from contour_index.region.grid import Grid
from contour_index.region.likely_range import Doubt, find_doubt
from contour_index.region.outline import Outline, at_detail
from contour_index.segment.anatomy.slices import SMALLEST_SLICE
from contour_index.segment.checks import VAGUE_RISK
from contour_index.segment.close_up import CloseUp
from contour_index.segment.colour.classifier import Classifier
from contour_index.segment.colour.stain import is_blue
from contour_index.segment.infarct import Infarct
from contour_index.segment.marks import GridMarks, OutlineOptions
from contour_index.segment.patches import EDGE
from contour_index.segment.risk import find_dye
from contour_index.segment.tissue import Tissue, map_tissue

# `Rules.least_area`, which sets the size of a speck, as a fraction of the tissue or else of the grid.
_SPECKS_BESIDE_TISSUE, _SPECKS_BESIDE_GRID = 0.1, 0.001
# The area at risk gets a warning if this fraction of it lies where the dye is neither there nor absent.
_MOST_VAGUE = 0.15


def outline_of(
    view: CloseUp,
    wall: Floats | None,
    classifier: Classifier,
    infarct: Infarct,
    marks: GridMarks,
    options: OutlineOptions,
) -> Outline:
    edges, tissue = [infarct.share > DECISION], None
    soft = _soft_mask(view.grid, infarct.share, marks, options)
    rules = replace(soft.rules, least_area=_SPECKS_BESIDE_GRID * infarct.share.size)
    if wall is not None or BACKGROUND in classifier.model.classes:
        tissue = map_tissue(classifier.scores, wall, marks.labels, edges[0], EDGE * view.size / 2)
        edges.append(tissue.slices > 0)
        beside = _SPECKS_BESIDE_TISSUE * np.count_nonzero(marks.counted & edges[1])
        rules = replace(rules, stray=tissue.stray, least_area=beside)
    blur = edge_blur(view.photo.lab(view.grid), *edges) * math.sqrt(math.prod(soft.cell))
    # With other stains, soft edges come from the tissue and not the lens, and the noise needs the full blur.
    soft = replace(soft, blur=blur, rules=rules, takes_off_blur=wall is not None or tissue is None)
    outline = at_detail(soft.with_traced(marks.traced).sized(), options.detail, options.spacing)
    doubt = find_doubt(outline.soft, outline.sd, infarct.readings, is_ttc=wall is not None)
    outline = replace(outline, doubt=doubt)
    if tissue is None:
        return outline
    if wall is None:
        return _with_tissue(outline, tissue, marks, _blue_by_colour(tissue, marks, classifier.lab))
    dye = find_dye(view, classifier.lab, marks.counted & edges[1], edges[0], marks.labels)
    if dye and dye.vague > _MOST_VAGUE:
        outline = replace(outline, warnings=(VAGUE_RISK,))
    return _with_tissue(outline, tissue, marks, dye.cells if dye else None)


def _blue_by_colour(tissue: Tissue, marks: GridMarks, lab: Floats) -> Bools | None:
    """Return the remote cells of a picture with no wall. A model gives that class to any dark tissue."""
    remote = tissue.classes == REMOTE
    return remote if REMOTE in marks.labels or 2 * is_blue(lab[remote]).sum() > remote.sum() else None


def traced_outline(grid: Grid, marks: GridMarks, options: OutlineOptions) -> Outline:
    """Return the outline that the lassos give by themselves, for when no classifier can be trained."""
    soft = _soft_mask(grid, np.zeros(grid.shape, np.float32), marks, options)
    soft = replace(soft, blur=min(soft.cell) / 2).with_traced(marks.traced)
    return replace(at_detail(soft.sized(), options.detail, options.spacing), doubt=Doubt())


def _soft_mask(grid: Grid, share: Floats, marks: GridMarks, options: OutlineOptions) -> SoftMask:
    cell = tuple(step * side for step, side in zip(grid.step_px, options.spacing, strict=True))
    strokes, excluded = marks.strokes, marks.excluded
    rules = Rules(options.tidy, options.keep, strokes == INFARCT, is_barred(strokes), excluded > 0.5)
    return SoftMask(grid, share, cell, 0, 0, rules, excluded if excluded.any() else None)


def _with_tissue(outline: Outline, tissue: Tissue, marks: GridMarks, remote: Bools | None) -> Outline:
    counted = marks.counted & (tissue.slices > 0)
    other = counted & ~outline.region.inside
    classes = np.where(tissue.classes == REMOTE, np.uint8(VIABLE), tissue.classes)
    if remote is not None:
        classes[remote] = REMOTE
    areas = np.bincount(tissue.slices[counted], minlength=tissue.slices.max() + 2)
    # A slice or a label that is wholly excluded was not weighed, so it does not count as excluded tissue.
    is_kept = areas > SMALLEST_SLICE * areas.max()
    return replace(
        outline,
        other_tissue_cells=float(other.sum()),
        viable_cells=float((other & ~remote).sum()) if remote is not None else None,
        excluded_tissue_cells=float(np.count_nonzero(marks.own & ~counted & is_kept[tissue.slices])),
        classes=classes * (counted | (classes == BACKGROUND)),
        slices=int(is_kept.sum()),
    )
