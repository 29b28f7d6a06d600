"""The network's prediction for a photograph: the slices, and their wall, fat, lining and ventricles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import cv2
import numpy as np
import scipy

from contour_index.core.arrays import Bools, Floats, Ints
from contour_index.core.filters import at, blurred, grown, labelled, nearest_value, shrunk
from contour_index.measure.grid import Box, Grid
from contour_index.segment.network import (
    ANATOMY,
    COVERED,
    FOREIGN,
    KINDS,
    RIGHT_VENTRICLE,
    SIDE,
    STRIDE,
    features,
    forward,
)
from contour_index.segment.photo import Photo, squared_length
from contour_index.segment.slices import number_slices

# The margin around a slice, as a fraction of its width: wide while the slice is being located, and then the
# same as in the training pictures.
_MARGINS = (0.2, 0.05)
# A close look averages over these quarter turns, each mirrored (−1) or not (1).
_TURNS = (0, 1), (2, 1), (1, -1), (3, -1)
# Above this logit that the picture is TTC, the anatomy is used even when there are marks or a model.
_SURELY_TTC = 2
# A slice should lie within its photograph. The fraction of the border that tissue covers, beyond the first
# value, is multiplied by the second and subtracted from the TTC logit.
_FREE_BORDER, _BORDER_COST = 0.08, 45
# The network is unsure of the anatomy in pictures unlike its drawings. Its doubt, from 0 to 1, is multiplied
# by this and subtracted from the TTC logit.
_DOUBT_COST = 25
# A slide is lit from behind, so its glass has over the first L*, and the clefts in its muscle vary L* by over
# the second value. The network does not see so fine a grain, so the third is subtracted from the TTC logit.
_GLASS, _CLEFTS, _SLIDE_COST = 98, 0.9, 4.5
# A piece is plain red if this fraction of it is, and two reds are the same within this ΔE.
_ALL_RED, _SAME_RED = 0.95, 3


@dataclass(frozen=True)
class Probabilities:
    """The network's output for each cell of a grid.

    The first four arrays add up to 1. So do the next three, which give a cell's class if it is wall.
    `free_wall` is the probability of the right ventricle's free wall, and extends a little beyond the wall's
    edge. `covered` is the probability that a thread, a pin or a letter lies on the cell.
    """

    wall: Floats
    background: Floats
    fat: Floats
    lining: Floats
    infarct: Floats
    viable: Floats
    remote: Floats
    free_wall: Floats
    covered: Floats

    @cached_property
    def dead(self) -> Floats:
        """The probability that a cell is infarcted wall."""
        return self.wall * self.infarct

    @property
    def red(self) -> Floats:
        """The probability that a cell is living wall with no dye."""
        return self.wall * self.viable

    @property
    def living(self) -> Bools:
        return (self.wall > 0.5) & (self.infarct < 0.5)

    def borders_a_cavity(self, lining: Bools, reach: float) -> bool:
        """Return whether any cell of `lining` is within `reach` cells of the background."""
        return bool((self.background[grown(lining, reach)] > 0.5).any())


@dataclass(frozen=True)
class _View:
    """One pass of the network. `planes` are the fields of `Probabilities`.

    `foreign` is the probability that what looks like wall is a cap, a coin, a label or handwriting.
    """

    grid: Grid
    planes: Floats
    ttc_logit: float
    foreign: Floats

    def things(self) -> tuple[Bools, Bools]:
        """Return the cells of the pieces that are things, and of those that are slices."""
        found = Probabilities(*self.planes)
        pieces, count = labelled(found.background < 0.5)
        # A thing may touch a slice, or lie so near that it would count as a fragment of it.
        pieces += (count + 1) * self.slices() * (pieces > 0)
        wall = np.bincount(pieces.ravel(), found.wall.ravel())
        is_thing = np.bincount(pieces.ravel(), (found.wall * self.foreign * found.viable).ravel()) > wall / 2
        return is_thing[pieces] & (pieces > 0), ~is_thing[pieces] & (pieces > 0)

    def without(self, things: Bools) -> "_View":
        """Return this view with `things` and their blurred edges as background."""
        planes, cells = self.planes.copy(), things | (grown(things, 2) & (self.planes[1] >= 0.5))
        planes[:4, cells] = np.array([[0], [1], [0], [0]])
        return replace(self, planes=planes)

    def slices(self, least_red: float = 0.5) -> Ints:
        """Number the slices. Red muscle counts from the probability `least_red` on."""
        found = Probabilities(*self.planes)
        red = found.red > least_red
        return number_slices((found.background < 0.5) | red, found.living | red) * (found.wall > 0.5).any()


class Glance:
    """The network's first look at a photograph, which takes a fraction of the time of its `Anatomy`."""

    def __init__(self, photo: Photo) -> None:
        self.photo = photo
        self._whole, self._slices = _whole_view(photo, SIDE)
        if not self._slices.any():
            self._whole, self._slices = _whole_view(photo, 2 * SIDE)

    @property
    def ttc_logit(self) -> float:
        """The highest log odds that a slice is TTC-stained. One large slice needs no second look for that."""
        if self._slices.max() == 1 and np.count_nonzero(self._slices) > (SIDE / 3) ** 2:
            return self._whole.ttc_logit
        return max((view.ttc_logit for view, _ in self._nearer), default=-np.inf)

    @property
    def boxes(self) -> list[Box]:
        """The box around each slice, with the margin that the training pictures have."""
        boxes = [
            _widened(view.grid.box_around(own, 0, 0), _MARGINS[1], self.photo.box)
            for view, own in self._nearer
        ]
        # A look at one end of a torn slice may find only a scrap of it.
        return [box for box in boxes if not any(_holds(other, box) for other in boxes)]

    @cached_property
    def _nearer(self) -> list[tuple[_View, Bools]]:
        """A second look at each slice, and the cells of it that the slice covers."""
        looks = []
        for number in range(1, self._slices.max() + 1):
            box = _widened(
                self._whole.grid.box_around(self._slices == number, 0, 0), _MARGINS[0], self.photo.box
            )
            view = _predict(self.photo, Grid(box, (SIDE, SIDE)))
            if (found := view.slices()).any():
                looks.append((view, found == np.argmax(np.bincount(found[found > 0]))))
        return looks


class Anatomy:
    """The anatomy of a photograph, from a close look at each slice that a `Glance` found.

    Attributes
    ----------
    overview
        The probabilities on the photograph's overview grid.
    slices
        The slice number of each cell of that grid, counted from 1. Cells on no slice have 0.
    ttc_logit, fits
        The log odds that the picture is TTC-stained, and whether it surely is.
    """

    def __init__(self, glance: Glance) -> None:
        photo = glance.photo
        views = [_predict(photo, Grid(box, (SIDE, SIDE)), _TURNS) for box in glance.boxes]
        self._views = _without_things(photo, views)
        self._last: tuple[Grid, Probabilities] | None = None
        self.overview = self.on(photo.overview)
        self.slices = number_slices(self.overview.background < 0.5, self.overview.living)
        self.roi = self.slices > 0
        # A thumbnail has fewer pixels than the network has cells.
        self.ttc_logit = self._ttc_logit(photo) if self.roi.any() and max(photo.shape) > SIDE else -np.inf
        self.fits = self.ttc_logit > _SURELY_TTC

    def _ttc_logit(self, photo: Photo) -> float:
        areas = [np.prod(view.grid.step_px) for view in self._views]
        on_border = np.concatenate([*self.roi[[0, -1]], *self.roi[:, [0, -1]].T]).mean()
        logit = np.average([view.ttc_logit for view in self._views], weights=areas)
        seen = self.overview
        doubt = 1 - np.median(
            np.max([each[self.roi] for each in (seen.wall, seen.background, seen.fat, seen.lining)], axis=0)
        )
        logit -= _SLIDE_COST * self._looks_like_a_slide(photo)
        return float(logit - _BORDER_COST * max(on_border - _FREE_BORDER, 0) - _DOUBT_COST * doubt)

    def _looks_like_a_slide(self, photo: Photo) -> bool:
        lightness, muscle = photo.lab(photo.overview)[..., 0], shrunk(self.overview.living & self.roi, 2)
        if self.roi.all() or not muscle.any() or np.median(lightness[~self.roi]) < _GLASS:
            return False
        return bool(np.median(np.abs(lightness - blurred(lightness, 2))[muscle]) > _CLEFTS)

    def on(self, grid: Grid) -> Probabilities:
        """Return the probabilities on `grid`."""
        if not (self._last and self._last[0] == grid):
            self._last = grid, _pasted(self._views, grid)
        return self._last[1]

    def cell_px(self) -> float:
        """Return the side of the network's cell, in the picture's pixels."""
        return float(np.median([max(view.grid.step_px) for view in self._views]))


def _without_things(photo: Photo, views: list[_View]) -> list[_View]:
    """Leave out what is no slice. A picture that shows nothing else is measured as it is."""
    found = [(view, *view.things()) for view in views]
    kept = [view.without(things) for view, things, slices in found if slices.sum() > things.sum()]
    return _without_ink_or_blood(photo, kept) if len(kept) > 1 else kept or views


def _without_ink_or_blood(photo: Photo, views: list[_View]) -> list[_View]:
    """Leave out the plain red pieces whose red is not the main slice's, but lies elsewhere on the table.

    By itself, a written 0 is like a healthy slice, and a drop of blood like a healthy apex.
    """
    pieces = (_pasted([view], photo.overview) for view in views)
    walls, reds = zip(*((each.wall > 0.5, each.red > 0.5) for each in pieces), strict=True)
    is_plain = [red.sum() > _ALL_RED * wall.sum() for red, wall in zip(reds, walls, strict=True)]
    if not any(is_plain):
        return views
    lab = photo.evenly_lit_overview
    colours = {k: np.median(at(lab, red), axis=0) for k, red in enumerate(reds) if red.any()}
    main = colours[max(colours, key=lambda k: (not is_plain[k], walls[k].sum()))]
    table = at(lab, ~grown(np.any(walls, axis=0), 2))

    def is_spilt(k: int) -> bool:
        alike = np.count_nonzero(squared_length(table - colours[k]) < _SAME_RED**2)
        return math.dist(colours[k], main) > 2 * _SAME_RED and 3 * alike > walls[k].sum()

    return [view for k, view in enumerate(views) if not (is_plain[k] and is_spilt(k))]


def _predict(photo: Photo, grid: Grid, turns: Sequence[tuple[int, int]] = ((0, 1),)) -> _View:
    """Run the network, and average over `turns`, as in `_TURNS`."""
    planes = features(photo.evenly_lit(grid))
    outputs, stained = [], []
    for quarters, step in turns:
        cells, ttc = forward(np.rot90(planes, quarters)[::step])
        outputs.append(np.rot90(cells[::step], -quarters).transpose(2, 0, 1))
        stained.append(ttc)
    logits = np.array(outputs)
    anatomy, kinds = (
        scipy.special.softmax(logits[:, part], axis=1).mean(axis=0) for part in (ANATOMY, KINDS)
    )
    right = scipy.special.expit(logits[:, RIGHT_VENTRICLE]).mean(axis=0)
    covered, foreign = (scipy.special.expit(logits[:, output]).mean(axis=0) for output in (COVERED, FOREIGN))
    # The network predicts the right ventricle only on the wall. Extend it, since LDA may move the edge.
    free_wall = nearest_value(right, anatomy[0] > 0.5, reach=4)
    # Rounded so that the last bits of a sum, which vary with the number of threads, change no result.
    planes = np.array([*anatomy, *kinds, free_wall, covered]).round(3)
    return _View(grid, planes, float(np.mean(stained)), foreign.round(3))


def _whole_view(photo: Photo, side: int) -> tuple[_View, Ints]:
    """Look at the whole picture on about `side` × `side` cells. Return the view and its numbered slices."""
    stretch = (photo.shape[0] / photo.shape[1]) ** 0.5
    rows, columns = (
        STRIDE * int(np.clip(round(n / STRIDE), 1, 24)) for n in (side * stretch, side / stretch)
    )
    view = _predict(photo, Grid(photo.box, (rows, columns)))
    # From afar, a small apex is like a drop of blood. So the benefit of the doubt earns it a closer look.
    return view, view.slices(least_red=0.25)


def _holds(box: Box, other: Box) -> bool:
    return box != other and min(*np.subtract(other, box)[:2], *np.subtract(box, other)[2:]) >= 0


def _widened(box: Box, margin: float, frame: Box) -> Box:
    left, top, right, bottom = box
    across, down = round(margin * (right - left)), round(margin * (bottom - top))
    return (
        max(left - across, 0),
        max(top - down, 0),
        min(right + across, frame[2]),
        min(bottom + down, frame[3]),
    )


def _pasted(views: Sequence[_View], grid: Grid) -> Probabilities:
    """Return the probabilities on `grid`. Where two views overlap, the nearer one is used."""
    planes = np.zeros((len(fields(Probabilities)), *grid.shape), np.float32)
    found, nearest = Probabilities(*planes), np.full(grid.shape, np.inf, np.float32)
    found.background[:] = 1
    for view in views:
        _paste(view, grid, planes, nearest)
    return found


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
    distance = np.add.outer(*(np.float32(each - 0.5) ** 2 for each in (rows, columns)))
    nearer = distance < nearest[window]
    np.minimum(nearest[window], distance, out=nearest[window])
    # The view's cell at the window's first cell, and the step from cell to cell.
    (top, dy), (left, dx) = (
        (shares[0] * SIDE - 0.5, step / own)
        for shares, step, own in zip((rows, columns), grid.step_px, view.grid.step_px, strict=True)
    )
    places, flags = np.array([[dx, 0, left], [0, dy, top]]), cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    for plane, values in zip(planes, view.planes, strict=True):
        moved = cv2.warpAffine(
            values, places, nearer.shape[::-1], flags=flags, borderMode=cv2.BORDER_REPLICATE
        )
        np.copyto(plane[window], moved, where=nearer)
