"""The myocardial wall: the network says where it is, and colour places its edge."""

import cv2
import numpy as np

from contour_index.core.arrays import Bools, Floats
from contour_index.core.classes import BACKGROUND, INFARCT, REMOTE, VIABLE
from contour_index.core.filters import at, filled, grown, joined, labelled, opened, shrunk
from contour_index.segment.close_up import CloseUp
from contour_index.segment.lda import best_class, fit_mixture, samples_of, score
from contour_index.segment.marks import GridMarks
from contour_index.segment.network import FAT, LINING, MUSCLE
from contour_index.segment.photo import squared_length
from contour_index.segment.slide import SHADOW
from contour_index.segment.strokes import repainted

# The network's log odds are multiplied by this weight, so they decide between colours up to about 5 SD apart.
_PRIOR_WEIGHT, _LEAST_PROBABILITY = 3.0, 0.01
# A class is possible only within `_REACH` network cells of where its probability exceeds `_POSSIBLE`.
_REACH, _POSSIBLE, _IMPOSSIBLE = 1.5, 0.1, np.float32(10_000)
# From this probability of lining on, the network's infarct is in doubt, and its colour decides.
_DOUBTED = 0.25
# Lining lies within this fraction of the slice's size from a cavity.
_DEEPEST_LINING = 0.11
# Up to this many network cells of fat or lining are strays on an edge, and would teach that edge's colour.
_STRAY_CELLS = 10
# Lining or fat within the first of these ΔE of the infarct's usual colour is infarct, and so is a broad piece
# of fat within the second. The third is a close match.
_ALIKE, _ALIKE_FAT, _SAME = 7, 9, 4
# Dyed muscle reaches to within the first fraction of the slice's size from its outer edge, or else is over
# the second fraction of the wall, as a septum is.
_OUTER_WALL, _LARGEST_POOL = 0.06, 0.1


def find_wall(view: CloseUp) -> Floats:
    """Return the fraction of each cell that is wall, by LDA of muscle against background, fat and lining."""
    predicted, (lab, glare) = view.predicted, view.balanced
    assert view.anatomy
    cell = view.anatomy.cell_px() / max(view.grid.step_px)
    dead_lining, dead_fat = _like_the_infarct(view, cell)
    lining, fat = predicted.lining * ~dead_lining, predicted.fat * ~dead_fat
    wall = predicted.wall + predicted.lining - lining + predicted.fat - fat
    pools = wall * _pools_of_dye(view, cell)
    wall = wall - pools
    others = {BACKGROUND: predicted.background + pools, FAT: fat, LINING: lining}
    kinds = {INFARCT: predicted.infarct, VIABLE: predicted.viable, REMOTE: predicted.remote}
    seeds = np.zeros(glare.shape, np.uint8)
    for label, probability in (others | {c: p * wall for c, p in kinds.items()}).items():
        likely = probability > 0.5
        if label in MUSCLE or np.count_nonzero(likely) > _STRAY_CELLS * cell**2:
            seeds[_inner(likely, cell) & ~glare] = label
    # Cells that may be lining, and lack the infarct's colour, are not samples of infarct.
    seeds[(seeds == INFARCT) & (lining > _DOUBTED)] = LINING
    seeds[(seeds == INFARCT) & (lining > _POSSIBLE)] = 0
    samples = {label: colours[::3] for label, colours in samples_of(lab, seeds).items()}
    if not (samples.keys() & set(MUSCLE) and samples.keys() & others.keys()):
        return wall

    # Lining that is too thin to show its own colour looks much like the epicardium, so it counts as fat.
    others[FAT] = fat + lining
    # Where blue meets cream they blend to grey, which is no gap.
    seam = (
        grown(predicted.remote > 0.5, cell) & grown(predicted.infarct > 0.5, cell) & shrunk(wall > 0.5, cell)
    )
    may_be = {c: grown(p > _POSSIBLE, _REACH * cell) & ~seam for c, p in others.items() if c in samples}
    may_be_wall = grown(wall > _POSSIBLE, _REACH * cell)
    # Colour decides only where both are possible.
    unsure = may_be_wall & np.logical_or.reduce(list(may_be.values()))

    def penalty(probability: Floats, is_possible: Bools) -> Floats:
        log_prior = np.log(probability[unsure] + _LEAST_PROBABILITY)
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


def _like_the_infarct(view: CloseUp, cell: float) -> tuple[Bools, Bools]:
    """Return the patches that are too like the infarct's median colour to be lining, and to be fat.

    There are none if that colour may itself be the lining's. The network must be surer of a layer along the
    cavity than of a patch that reaches deep into the wall.
    """
    predicted, lab = view.predicted, view.balanced[0]
    infarct = predicted.dead
    dead, lining = (_inner(p > 0.5, cell) for p in (infarct, predicted.lining))
    if not dead.any() or max(predicted.lining.max(), predicted.fat.max()) < _POSSIBLE:
        return np.zeros_like(dead), np.zeros_like(dead)
    gap = squared_length(cv2.subtract(lab, (*np.median(at(lab, dead)[::5], axis=0).tolist(), 0)))
    of_lining = opened(gap < _ALIKE**2, cell / 2)
    if not (broad := opened(of_lining, 2 * cell)).any():
        is_dead = 2 * dead.sum() > lining.sum()
    elif (broad & ~grown(predicted.background > 0.5, _DEEPEST_LINING * view.size)).any():
        is_dead = 2 * infarct[broad].sum() > predicted.lining[broad].sum()
    else:
        is_dead = predicted.lining[broad].mean() < _DOUBTED
    if not is_dead:
        return np.zeros_like(dead), np.zeros_like(dead)
    # A pale rim comes near that colour too. So a strip that is far from the infarct must match it closely.
    of_fat = opened((gap < _SAME**2) | ((gap < _ALIKE**2) & grown(dead, 6 * cell)), cell / 4)
    pieces, count = labelled(shrunk(predicted.fat > 0.5, 2 * cell))
    for piece in (pieces == number for number in range(1, count + 1)):
        if np.median(gap[piece]) < _ALIKE_FAT**2:
            of_fat |= grown(piece, 2 * cell) & (gap < (2 * _ALIKE_FAT) ** 2)
    return grown(of_lining, _REACH * cell), grown(of_fat, _REACH * cell)


def with_marks(wall: Floats | None, view: CloseUp, marks: GridMarks) -> Floats | None:
    """Return `wall`, corrected by the strokes and lassos."""
    if wall is None or not marks.labels.any():
        return wall
    muscle, background = np.isin(marks.strokes, MUSCLE), marks.strokes == BACKGROUND
    painted = repainted(wall, view.balanced[0], muscle, background, view.size)
    if view.section:
        # A stroke that slips on to glass or a shadow spreads no tissue there. Scar spreads as infarct does.
        collagen, amount = view.section.collagen_and_amount(view.grid)
        painted = np.minimum(painted, np.maximum(wall, (amount > SHADOW) & (collagen < 0.5)))
    return np.where(marks.labels > 0, marks.labels != BACKGROUND, painted)


def _inner(cells: Bools, depth: float) -> Bools:
    """Return `cells` without their edge, whose colours are blends, unless almost nothing would be left."""
    core = shrunk(cells, depth)
    return core if 10 * core.sum() > cells.sum() else cells
