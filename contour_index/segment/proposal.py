"""Where the network takes the slices, and each class in them, to be."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, special

from contour_index.core.arrays import Bools, Bytes, Floats
from contour_index.core.classes import BACKGROUND, INFARCT, REMOTE, VIABLE
from contour_index.segment.network import CLASSES, FAT, SIDE, STRIDE, forward
from contour_index.segment.photo.grid import Box, Grid, Photo, shrunk
from contour_index.segment.photo.light import white_gains
from contour_index.segment.slices import depth_in_hull, number_slices

MUSCLE = (INFARCT, VIABLE, REMOTE)
# Room around a slice as a share of its width: wide while it is being found, then as in the training pictures.
_MARGINS = (0.2, 0.05)
# The SD in cells of a blur before the network, which takes most of a camera's sharpening off again.
_SOFTENING = 1.1
# Logits that the picture is TTC: below the first it gets a warning, and above the second the proposal is used
# without marks to bear it out.
_NOT_TTC, _SURELY_TTC = -0.5, 3.0
# A slice lies within its photograph. Past this share of the border, each further share costs this much logit.
_FREE_BORDER, _BORDER_COST = 0.08, 80
# Slices narrower than this many cells are looked for again on a grid twice as fine.
_SMALL_SLICE = SIDE // 5
# The network places an edge to within a cell or two, and within that reach colour decides. The edge of a
# broad region can be farther out: a Gaussian of this SD in cells, times as much, reaches there.
_SPREAD = 4
# The chance that a patch of infarct must reach. It fades out over this much chance, so that no patch
# comes or goes in one step.
_SURE, _SURE_WIDTH = 0.7, 0.5
# The drawings have thick linings and outer walls more often than life, which leaves the network
# undecided. These log odds for infarct are added at the hull of the stained muscle, and this far inside it.
_DEPTHS, _INFARCT_LOG_ODDS = (0, 10), (0.0, 1.1)
# A class is ruled out where its chance stays under the first value within reach, and free above the second.
_GATE = (0.3, 0.62)
# Seeds have at least this share of the highest chance that their class reaches.
_SEED_SHARE = 0.9
# Lining gets a hearing from this chance on, since its colour then settles the matter.
_LEAST_FAT = 0.35
# Lining and Evans blue are allowed wherever they have this chance within reach.
_SMALL_CHANCE = 0.2
# Log odds of colour that the network's own count for. It settles colours up to about 5 SD apart.
_PRIOR_WEIGHT = 3.0
_LEAST_CHANCE = 0.01
_LINING_ODDS = 0.3
# In squared SD, more than any two colours differ by.
_RULED_OUT = 1e5


def gate(near: Floats) -> Floats:
    """From 0 to 1, whether a class may be at a place at all, given its highest chance within reach."""
    return np.clip((near - _GATE[0]) / (_GATE[1] - _GATE[0]), 0, 1)


@dataclass(frozen=True)
class Places:
    """For each class and each cell of a grid: its chance there, and its highest chance within reach."""

    chance: dict[int, Floats]
    near: dict[int, Floats]

    @cached_property
    def muscle(self) -> Floats:
        return self.chance[INFARCT] + self.chance[VIABLE] + self.chance[REMOTE]

    def seeds(self, depth: float) -> Bytes:
        """Labels for the cells that are surest, `depth` cells from their edge where there is room."""
        labels = np.zeros(self.muscle.shape, np.uint8)
        # The infarct comes last, and keeps the cells that lining has a doubtful claim to.
        for label, chance in reversed(self.chance.items()):
            sure = chance > max(_SEED_SHARE * chance.max(), _LEAST_FAT if label == FAT else 0.5)
            if label == FAT:
                sure &= chance + self.chance[INFARCT] > _SEED_SHARE
            inner = shrunk(sure, depth)
            labels[inner if inner.sum() > 0.1 * sure.sum() else sure] = label
        return labels

    @cached_property
    def penalties(self) -> dict[int, Floats]:
        """What place adds to each class's misfit, in squared SD. The infarct is ruled out afterwards."""
        # The network tells lining from infarct less well than their colours do.
        chances = self.chance | {FAT: np.maximum(self.chance[FAT], _LINING_ODDS * self.chance[INFARCT])}
        return {
            label: -2 * _PRIOR_WEIGHT * np.log(chance + _LEAST_CHANCE)
            + (0 if label == INFARCT else _RULED_OUT * (1 - gate(self.near[label])) ** 4)
            for label, chance in chances.items()
        }

    def merged(self, *labels: int) -> "Places":
        """These places with no say between `labels`."""
        chance = np.sum([self.chance[label] for label in labels], axis=0) / len(labels)
        near = np.max([self.near[label] for label in labels], axis=0)
        return Places(self.chance | dict.fromkeys(labels, chance), self.near | dict.fromkeys(labels, near))


@dataclass(frozen=True)
class _View:
    """The network's chances over one slice, of shape (classes, rows, columns)."""

    grid: Grid
    chances: Floats
    ttc_logit: float

    def cells(self, *labels: int) -> Bools:
        return self.chances[[CLASSES.index(label) for label in labels]].sum(axis=0) > 0.5


class Proposal:
    """The network's reading of one photograph: first of the whole, then of each slice from close by."""

    def __init__(self, photo: Photo) -> None:
        boxes = _slice_boxes(photo, SIDE)
        widths = (max(right - left, bottom - top) for left, top, right, bottom in boxes)
        if max(widths, default=0) < _SMALL_SLICE * np.sqrt(np.prod(photo.shape)) / SIDE:
            boxes = _slice_boxes(photo, 2 * SIDE) or boxes
        self._views = [view for box in boxes if (view := _close_view(photo, box))]
        self._recent: dict[Grid, Places] = {}
        places = self.on(photo.overview)
        self.roi = places.chance[BACKGROUND] < 0.5
        self.pale = places.chance[INFARCT] > 0.5
        self.slices = number_slices(self.roi, places.chance[VIABLE] + places.chance[REMOTE] > 0.5)
        self.roi &= self.slices > 0
        # A thumbnail has fewer pixels than the network has cells, and is too small to judge.
        logit = self._ttc_logit() if self._views and max(photo.shape) > SIDE else -np.inf
        self.is_ttc, self.is_surely_ttc = logit > _NOT_TTC, logit > _SURELY_TTC

    def _ttc_logit(self) -> float:
        areas = [np.prod(view.grid.step_px) for view in self._views]
        on_border = np.concatenate([*self.roi[[0, -1]], *self.roi[:, [0, -1]].T]).mean()
        logit = np.average([view.ttc_logit for view in self._views], weights=areas)
        return float(logit - _BORDER_COST * max(on_border - _FREE_BORDER, 0))

    def on(self, grid: Grid) -> Places:
        """The proposal on `grid`. Where two slices' views overlap, the nearer one counts."""
        if grid not in self._recent:
            planes = np.zeros((2, len(CLASSES), *grid.shape), np.float32)
            planes[:, CLASSES.index(BACKGROUND)] = 1
            nearest = np.full(grid.shape, np.inf, np.float32)
            for view in self._views:
                _paste(view, grid, planes, nearest)
            self._recent = {grid: Places(*(dict(zip(CLASSES, part, strict=True)) for part in planes))}
        return self._recent[grid]

    def cell_px(self) -> float:
        """The side of the network's cell, in the picture's pixels."""
        return float(np.median([max(view.grid.step_px) for view in self._views]))


def _look(photo: Photo, grid: Grid, turned: bool = False) -> _View:
    """`turned` averages the eight turns and mirrorings, so that none of them changes the answer."""
    picture = ndimage.gaussian_filter(photo.evenly_lit(grid), (_SOFTENING, _SOFTENING, 0))
    picture, logits, stained = picture * white_gains(picture), [], []
    for turns, step in itertools.product(range(4), (1, -1)) if turned else [(0, 1)]:
        classes, ttc = forward(np.rot90(picture, turns)[::step])
        logits.append(np.rot90(classes[::step], -turns))
        stained.append(ttc)
    chances = special.softmax(np.array(logits), axis=-1).mean(axis=0)
    # Rounded so that the last bits of a sum, which vary with the number of threads, change no result.
    return _View(grid, np.ascontiguousarray(chances.round(3).transpose(2, 0, 1)), float(np.mean(stained)))


def _slice_boxes(photo: Photo, side: int) -> list[Box]:
    stretch = (photo.shape[0] / photo.shape[1]) ** 0.5
    rows, columns = (
        STRIDE * int(np.clip(round(n / STRIDE), 1, 24)) for n in (side * stretch, side / stretch)
    )
    view = _look(photo, Grid(photo.box, (rows, columns)))
    slices = number_slices(view.cells(*MUSCLE, FAT), view.cells(VIABLE, REMOTE))
    return [view.grid.box_around(slices == number, 0, 0) for number in range(1, slices.max() + 1)]


def _close_view(photo: Photo, box: Box) -> _View | None:
    wide = _look(photo, Grid(_widened(box, _MARGINS[0], photo.box), (SIDE, SIDE)))
    if not wide.cells(*MUSCLE).any():
        return None
    slices = number_slices(wide.cells(*MUSCLE, FAT), wide.cells(VIABLE, REMOTE))
    own = slices == np.argmax(np.bincount(slices[slices > 0]))
    box = _widened(wide.grid.box_around(own, 0, 0), _MARGINS[1], photo.box)
    return _look(photo, Grid(box, (SIDE, SIDE)), turned=True)


def _widened(box: Box, margin: float, frame: Box) -> Box:
    left, top, right, bottom = box
    across, down = round(margin * (right - left)), round(margin * (bottom - top))
    return (
        max(left - across, 0),
        max(top - down, 0),
        min(right + across, frame[2]),
        min(bottom + down, frame[3]),
    )


def _within_reach(chances: Floats) -> Floats:
    """Each class's highest chance within reach of each cell."""
    beside = ndimage.uniform_filter(ndimage.maximum_filter(chances, (1, 3, 3)), (1, 3, 3))
    around = _SPREAD * ndimage.gaussian_filter(chances**3, (0, _SPREAD, _SPREAD), truncate=2.5)
    near = dict(zip(CLASSES, np.maximum(beside, around), strict=True))
    near[INFARCT] = _borne_out(chances[CLASSES.index(INFARCT)], beside[CLASSES.index(INFARCT)])
    # Red may show anywhere in muscle, in islands too small to see, and fat or lining along any edge of it.
    for label, hosts in ((VIABLE, MUSCLE), (FAT, (FAT, BACKGROUND))):
        near[label] = np.max([near[host] for host in hosts], axis=0)
    near[REMOTE] = near[REMOTE] * _GATE[1] / _SMALL_CHANCE
    near[FAT] = ndimage.maximum_filter(near[FAT], 2 * _SPREAD + 1) * _GATE[1] / _SMALL_CHANCE
    return np.stack(list(near.values()))


def _borne_out(chance: Floats, near: Floats) -> Floats:
    """The infarct's `near`, only where it leads to a core that the network is sure of."""
    reached = np.minimum((ndimage.gaussian_filter(chance, 0.6) - _SURE) / _SURE_WIDTH + 0.5, near)
    for _ in range(SIDE // 4):
        reached = np.minimum(ndimage.maximum_filter(reached, 3), near)
    return reached.astype(np.float32)


def _by_depth(view: _View) -> Floats:
    """The view's chances, with pale tissue leaning to infarct the deeper it lies within stained muscle."""
    chances, stained = view.chances.copy(), view.cells(VIABLE, REMOTE)
    if stained.any():
        infarct, fat = chances[CLASSES.index(INFARCT)], chances[CLASSES.index(FAT)]
        raised = infarct * np.exp(np.interp(depth_in_hull(stained), _DEPTHS, _INFARCT_LOG_ODDS))
        # Fat keeps its chance, so that colour can still give it what is unlike the infarct.
        infarct[:] = (infarct + fat) * raised / np.maximum(raised + fat, 1e-6)
    return chances


def _paste(view: _View, grid: Grid, planes: Floats, nearest: Floats) -> None:
    rows, columns = (
        (centres - start) / (stop - start)
        for centres, start, stop in zip(
            grid.centres_px(), view.grid.box[1::-1], view.grid.box[:1:-1], strict=True
        )
    )
    down, across = (np.flatnonzero((share > 0) & (share < 1)) for share in (rows, columns))
    if not (down.size and across.size):
        return
    window = slice(down[0], down[-1] + 1), slice(across[0], across[-1] + 1)
    rows, columns = rows[down], columns[across]
    distance = (rows[:, None] - 0.5) ** 2 + (columns - 0.5) ** 2
    nearer = distance < nearest[window]
    np.minimum(nearest[window], distance, out=nearest[window])
    chances = _by_depth(view)
    values = _interpolation(rows) @ np.stack([chances, _within_reach(chances)]) @ _interpolation(columns).T
    np.copyto(planes[:, :, *window], values, where=nearer)


def _interpolation(shares: Floats) -> Floats:
    """The matrix that takes a view's cells linearly to places from 0 to 1 across it."""
    places = np.clip(shares * SIDE - 0.5, 0, SIDE - 1)
    return np.maximum(1 - np.abs(places[:, None] - np.arange(SIDE)), 0).astype(np.float32)
