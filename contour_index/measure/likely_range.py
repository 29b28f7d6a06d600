"""The likely range of the index that a careful tracing would give, and the patches that are in doubt.

The outline is drawn again with each of its choices made more strictly, and then more leniently. These are the
alternative outlines. They leave alone what a lasso or a click has settled.
"""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from contour_index.core.arrays import Bools, Floats, window_around
from contour_index.core.filters import grown, labelled, resized, shrunk
from contour_index.measure.cleanup import clean
from contour_index.measure.detail import DECISION, SoftMask, within_lassos
from contour_index.measure.grid import Grid

# The alternative outlines need only resolve the detail, so they are computed on at most this many cells.
_MOST_CELLS = 40_000
# How far another observer would move the threshold, on the scale from muscle (0) to infarct (1).
_EDGE_SHIFT = 0.12
# The error of the log index has two parts: the first value, and the second value times the square root of the
# alternatives' spread. `benchmarks/detail_and_range.py` calibrates both.
CALIBRATION = (0.02, 0.56)
# Where no stain marks the edge, as in wounds, tracings differ this many times as much as the alternatives do.
_UNSTAINED = 4
# A scar frays into the muscle and along the surface, and tracings differ in how much of that they take. So a
# section has this much more spread. `benchmarks/sections.py` calibrates it.
FRAYED_SCAR = 0.1
# A patch is shown if it changes the index by at least this fraction.
_WORTH_SHOWING, _MOST_SHOWN = 0.015, 5


@dataclass(frozen=True, eq=False)
class DoubtfulPatch:
    """A patch that may have been classified wrongly.

    Attributes
    ----------
    cells
        The patch, as a mask on `grid`.
    is_infarct
        Whether the outline counts the patch as infarct.
    change
        The relative change in the index if the patch changed class. It is None for a band that may be lining,
        which is in doubt whatever its effect on the index.
    """

    grid: Grid
    cells: Bools
    is_infarct: bool
    change: float | None


@dataclass(frozen=True)
class Doubt:
    """The uncertainty of an outline.

    Attributes
    ----------
    spread
        The root mean square difference in log index between the alternative outlines and the outline.
    likely_area
        The area of the largest alternative, in the result's unit. It matters when the outline is empty.
    patches
        The patches that are in doubt.
    """

    spread: float = 0.0
    likely_area: float = 0.0
    patches: tuple[DoubtfulPatch, ...] = ()

    def range_around(
        self, index: float, calibration: tuple[float, float] = CALIBRATION
    ) -> tuple[float, float]:
        """Return the lower and the upper end of the likely range around `index`."""
        error = math.hypot(calibration[0], calibration[1] * math.sqrt(self.spread))
        return index * math.exp(-error), index * math.exp(error)


def find_doubt(soft: SoftMask, sd: float, readings: list[Floats], *, is_ttc: bool) -> Doubt:
    """Estimate an outline's uncertainty by comparing it with alternative outlines.

    Parameters
    ----------
    soft, sd
        The outline's soft mask, and its detail in the result's unit.
    readings
        Alternative infarct maps of the grid's shape, in pairs of a strict and a lenient one.
    is_ttc
        Whether the picture is TTC-stained. If not, the spread is multiplied by `_UNSTAINED`.

    Returns
    -------
    Doubt
        The spread of the index, and the patches that change it most.
    """
    readings = [within_lassos(reading, soft.traced) for reading in readings]
    possible = np.maximum.reduce([soft.share, *readings]) > DECISION - _EDGE_SHIFT
    if not possible.any():
        return Doubt()
    sketch = _Sketch(soft, min(sd, soft.size), possible)
    base = sketch.field(soft.share)
    fields = [base - _EDGE_SHIFT, base + _EDGE_SHIFT, *map(sketch.field, readings)]
    region, others = sketch.kept(base), list(map(sketch.kept, fields))
    likely_area = float(max(map(np.count_nonzero, others)) * math.prod(sketch.cell))
    if not (index := sketch.index(base, region)):
        return Doubt(likely_area=likely_area)
    # An alternative with no infarct at all counts as having half the index.
    moves = np.log(np.maximum(list(map(sketch.index, fields, others)), index / 2) / index)
    patches = _doubtful_patches(sketch, base, region, np.any(others != region, axis=0))
    return Doubt(math.sqrt(np.mean(moves**2)) * (1 if is_ttc else _UNSTAINED), likely_area, patches)


class _Sketch:
    """A coarse grid around the `possible` infarct, on which an index takes a millisecond or two."""

    def __init__(self, soft: SoftMask, sd: float, possible: Bools) -> None:
        sd_cells = soft.blur_cells(sd)
        self._window = window_around(possible, math.ceil(3 * sd_cells.max()) + 4)
        fine = np.array(possible[self._window].shape)
        step = max(math.sqrt(fine.prod() / _MOST_CELLS), 1)
        self.grid = soft.grid.part(self._window, np.maximum(np.rint(fine / step), 2).astype(int).tolist())
        self.cell = fine / self.grid.shape * soft.cell
        self._sd_cells = np.sqrt(np.maximum((sd_cells / step) ** 2 - 1 / 6, 1 / 3))
        self._traced = None if soft.traced is None else self._reduced(soft.traced)
        masks = {name: self._reduced(mask) > 1 / 4 for name, mask in soft.rules.masks().items()}
        areas = {name: getattr(soft.rules, name) / step**2 for name in ("least_area", "blurred_area")}
        self._rules = replace(soft.rules, **areas, **masks)  # type: ignore[arg-type]

    def _reduced(self, values: Floats | Bools) -> Floats:
        return resized(values[self._window], self.grid.shape)

    def field(self, share: Floats) -> Floats:
        smooth = cv2.GaussianBlur(self._reduced(share), (0, 0), self._sd_cells[1], sigmaY=self._sd_cells[0])
        return within_lassos(smooth, self._traced) - DECISION

    def kept(self, field: Floats) -> Bools:
        return clean(field > 0, self._rules)[0]

    def index(self, field: Floats, inside: Bools) -> float:
        # Imported here so that a mask starts without it.
        from contourpy import contour_generator

        lines = contour_generator(z=np.where(inside, 1, -1) * (np.abs(field) + 1e-6)).lines(0)
        steps = (np.diff(np.asarray(line), axis=0) * self.cell[::-1] for line in lines)
        length = sum(np.hypot(*each.T).sum() for each in steps)
        return float(length / math.sqrt(max(inside.sum(), 1) * math.prod(self.cell)))


def _doubtful_patches(
    sketch: _Sketch, base: Floats, region: Bools, flips: Bools
) -> tuple[DoubtfulPatch, ...]:
    patches, index = [], sketch.index(base, region)
    for is_infarct in (True, False):
        own = flips & (region == is_infarct)
        # Every edge shifts a little between alternatives. Only a wider change counts as a patch.
        pieces, _ = labelled(grown(shrunk(own, 1), 2) & own)
        areas = np.bincount(pieces[pieces > 0], minlength=1)
        for number in np.argsort(-areas, kind="stable")[: min(_MOST_SHOWN, len(areas) - 1)]:
            cells = pieces == number
            change = sketch.index(np.where(cells, DECISION, base), region ^ cells) / index - 1
            patches.append(DoubtfulPatch(sketch.grid, cells, is_infarct, change))
    patches.sort(key=lambda patch: -abs(patch.change or 0))
    return tuple(patch for patch in patches[:_MOST_SHOWN] if abs(patch.change or 0) >= _WORTH_SHOWING)
