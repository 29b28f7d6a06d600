"""The myocardial wall: the network says where it is, and colour places its edge."""

import cv2
import numpy as np

from contour_index.core.arrays import Bools, Floats
from contour_index.core.classes import BACKGROUND, INFARCT, REMOTE, VIABLE
from contour_index.core.filters import at, filled, grown, highest_near, joined, opened, shrunk
from contour_index.segment.close_up import CloseUp
from contour_index.segment.lda import best_class, fit_mixture, samples_of, score
from contour_index.segment.marks import GridMarks
from contour_index.segment.network import FAT, LINING, MUSCLE
from contour_index.segment.photo import squared_length
from contour_index.segment.seeds import DULL_RED
from contour_index.segment.slide import SHADOW
from contour_index.segment.strokes import repainted

# The network's log odds are multiplied by this weight, so they decide between colours up to about 5 SD apart.
_PRIOR_WEIGHT, _LEAST_PROBABILITY = 3.0, 0.01
# A class is possible only within `_REACH` network cells of where its probability exceeds `_POSSIBLE`.
_REACH, _POSSIBLE, _IMPOSSIBLE = 1.5, 0.1, np.float32(10_000)
# Lining lies within this fraction of the slice's size from a cavity.
_DEEPEST_LINING = 0.11
# Up to this many network cells of fat, lining or dye are strays, and would teach the colour of an edge.
_STRAY_CELLS = 10
# Lining or fat is infarct if its colour is the infarct's to within this fraction of the way to living muscle.
# Beside the infarct, it may differ by the second fraction.
_SAME, _ALIKE = 0.07, 0.125
# Dyed muscle reaches to within the first fraction of the slice's size from its outer edge, or else is over
# the second fraction of the wall, as a septum is.
_OUTER_WALL, _LARGEST_POOL = 0.06, 0.1


def find_wall(view: CloseUp) -> Floats:
    """Return the fraction of each cell that is wall, by LDA of muscle against background, fat and lining."""
    predicted, (lab, glare) = view.predicted, view.balanced
    assert view.anatomy
    cell = view.anatomy.cell_px() / max(view.grid.step_px)
    lining, fat = _lining_and_fat(view, cell)
    wall = predicted.wall + predicted.lining - lining + predicted.fat - fat
    pools = wall * _pools_of_dye(view, cell)
    wall = wall - pools
    others = {BACKGROUND: predicted.background + pools, FAT: fat, LINING: lining}
    kinds = {INFARCT: predicted.infarct, VIABLE: predicted.viable, REMOTE: predicted.remote}
    seeds = np.zeros(glare.shape, np.uint8)
    for label, probability in (others | {c: p * wall for c, p in kinds.items()}).items():
        likely = probability > 0.5
        if label in (INFARCT, VIABLE) or np.count_nonzero(likely) > _STRAY_CELLS * cell**2:
            seeds[_inner(likely, cell) & ~glare] = label
    # Cells that may be lining, and lack the infarct's colour, are not samples of infarct.
    seeds[(seeds == INFARCT) & (lining > _POSSIBLE)] = 0
    samples = {label: colours[::3] for label, colours in samples_of(lab, seeds).items()}
    if not (samples.keys() & set(MUSCLE) and samples.keys() & others.keys()):
        return wall

    # Lining that is too thin to show its own colour looks much like the epicardium, so it counts as fat.
    others[FAT] = fat + lining
    # Where blue meets cream they blend to grey, which is no gap.
    seam = grown(predicted.remote > 0.5, cell) & grown(predicted.dead > 0.5, cell) & shrunk(wall > 0.5, cell)
    may_be = {c: grown(p > _POSSIBLE, _REACH * cell) & ~seam for c, p in others.items() if c in samples}
    may_be_wall = grown(wall > _POSSIBLE, _REACH * cell)
    # Colour decides only where both are possible.
    unsure = may_be_wall & np.logical_or.reduce(list(may_be.values()))

    def penalty(probability: Floats, is_possible: Bools) -> Floats:
        # The network knows an edge only to within its own cell, so there it must favour neither side.
        log_prior = np.log(highest_near(probability, cell / 2)[unsure] + _LEAST_PROBABILITY)
        return _IMPOSSIBLE * ~is_possible[unsure] - 2 * _PRIOR_WEIGHT * log_prior

    penalties = {c: penalty(others[c], cells) for c, cells in may_be.items()}
    penalties |= dict.fromkeys(MUSCLE, penalty(wall, may_be_wall))
    # Where red blends with fat, lining or many kinds of table, the mix has the infarct's colour. So that
    # colour alone makes a cell wall only where it is broader than an edge, and away from fat and lining.
    model, near, coloured = fit_mixture(samples, 2), grown(unsure, 2 * cell), np.zeros_like(unsure)
    coloured[near] = best_class(score(model, at(lab, near)).misfit) == INFARCT
    plain = opened(coloured, cell / 2) & ~grown(others[FAT] > _POSSIBLE, cell)
    dead = wall * np.maximum(plain, predicted.infarct)
    penalties[INFARCT] = penalty(dead, grown(dead > _POSSIBLE, _REACH * cell))
    found = may_be_wall.astype(np.float32)
    found[unsure] = np.clip(score(model, at(lab, unsure), penalties, of=MUSCLE).share, 0, 1)
    return found


def _pools_of_dye(view: CloseUp, cell: float) -> Bools:
    """Return the blue that lies only along a cavity. Arteries enter from outside, so it is no dyed muscle."""
    wall = view.predicted.wall > 0.5
    if not (blue := wall & (view.predicted.remote > 0.5)).any():
        return blue
    inner = blue & ~joined(~shrunk(filled(wall), _OUTER_WALL * view.size), blue)
    pools = joined(grown(view.predicted.background > 0.5, cell), inner)
    return grown(pools, cell) if pools.sum() < _LARGEST_POOL * wall.sum() else np.zeros_like(blue)


def _lining_and_fat(view: CloseUp, cell: float) -> tuple[Floats, Floats]:
    """Return the probabilities of lining and of fat, with all that has the infarct's colour judged as one.

    The network judges each place by itself, and so may split one band of one colour.
    """
    predicted, lab = view.predicted, view.balanced[0]
    dead = _inner(predicted.dead > 0.5, cell)
    if not dead.any() or max(predicted.lining.max(), predicted.fat.max()) < _POSSIBLE:
        return predicted.lining, predicted.fat
    pale = np.median(at(lab, dead)[::5], axis=0)
    red = np.median(at(lab, living)[::5], axis=0) if (living := predicted.living).any() else DULL_RED
    gap = squared_length(cv2.subtract(lab, (*pale.tolist(), 0))) / max(float(squared_length(red - pale)), 1)
    alike = opened((gap < _SAME**2) | ((gap < _ALIKE**2) & grown(dead, 6 * cell)), cell / 4)
    # The network has less to go on in a white patch that reaches deep into the wall, where no lining lies.
    is_deep = (
        opened(alike, 2 * cell) & ~grown(predicted.background > 0.5, _DEEPEST_LINING * view.size)
    ).any()
    near = grown(alike, _REACH * cell)
    if (predicted.dead - predicted.fat - predicted.lining / (4 if is_deep else 1))[alike].sum() > 0:
        return predicted.lining * ~near, predicted.fat * ~near
    return predicted.lining + predicted.dead * (near & (predicted.lining > _POSSIBLE)), predicted.fat


def with_marks(wall: Floats | None, view: CloseUp, marks: GridMarks) -> Floats | None:
    """Return `wall`, corrected by the strokes and lassos."""
    if wall is None or not marks.labels.any():
        return wall
    muscle, background = np.isin(marks.strokes, MUSCLE), marks.strokes == BACKGROUND
    if view.section:
        # Muscle has a dye of its own, so a stroke of it that slips on to glass or a shadow spreads no tissue.
        lab, (collagen, amount) = view.photo.lab(view.grid), view.section.collagen_and_amount(view.grid)
        with_scar = repainted(wall, lab, marks.strokes == INFARCT, background, view.size)
        with_muscle = repainted(wall, lab, muscle & (marks.strokes != INFARCT), background, view.size)
        painted = np.maximum(with_scar, with_muscle * ((amount > SHADOW) & (collagen < 0.5)))
    else:
        painted = repainted(wall, view.balanced[0], muscle, background, view.size)
    return np.where(marks.labels > 0, marks.labels != BACKGROUND, painted)


def _inner(cells: Bools, depth: float) -> Bools:
    """Return `cells` without their edge, whose colours are blends, unless almost nothing would be left."""
    core = shrunk(cells, depth)
    return core if 10 * core.sum() > cells.sum() else cells
