"""The anatomy of a histological section. The section's own two dyes take the network's place."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import cv2
import numpy as np
import scipy

from contour_index.core.arrays import Bools, Bytes, Floats, Ints
from contour_index.core.classes import INFARCT, VIABLE
from contour_index.core.filters import (
    at,
    blurred,
    depth_in,
    filled,
    grown,
    highest_by_piece,
    highest_near,
    joined,
    labelled,
    nearest_value,
    opened,
    shrunk,
)
from contour_index.measure.grid import Grid
from contour_index.measure.regions import Regions
from contour_index.measure.wall.finding import beyond_the_wall
from contour_index.segment.anatomy import Probabilities
from contour_index.segment.dyes import Dyes, SectionStain
from contour_index.segment.patches import EDGE
from contour_index.segment.photo import lab_to_linear
from contour_index.segment.slices import SMALLEST_SLICE, number_slices
from contour_index.segment.slide import GLASS, SHADOW, Slide, tints_of

# With the section's own muscle and scar as 1, a place is surely tissue above this amount. It is surely muscle
# or surely collagen above this fraction too.
_SURE = 0.7
# A loose piece is ink or a clot if most of it is over this amount.
_OPAQUE = 1.5
# Collagen is scar where it is the first fraction of the tissue within a Gaussian, whose SD is the second
# fraction of the section's size. A thin wall of scar passes that test, and the collagen on healthy wall does
# not. It is scar too if it fills as much of a Gaussian half as wide, as a patch within the wall does.
_MOSTLY, _NEIGHBOURHOOD = 0.6, 0.04
# A vessel's own coat of collagen has up to this many times the radius of its lumen.
_COAT = 7
# A picture fits a stain if this fraction of its tissue has the muscle's hue.
_LEAST_MUSCLE = 0.3
# The CIELAB colours in which the classifier sees glass, muscle and collagen. Glass is nearer to muscle.
_PLAIN_COLOURS = np.array([(95, 0, 10), (65, 0, 40), (65, 40, 0)], np.float32)


@dataclass(frozen=True, eq=False)
class _Unmixed:
    """A section on one grid: the two arrays of `Dyes.unmixed`, and what the network would predict."""

    grid: Grid
    amount: Floats
    collagen: Floats
    predicted: Probabilities


class SectionAnatomy:
    """What `Anatomy` gives for a TTC photograph, for the sections on a slide."""

    def __init__(self, slide: Slide, stain: SectionStain) -> None:
        self.slide, self.stain = slide, stain
        self.dyes = Dyes.of(slide.tints[slide.stained], slide.tints[~slide.foreign], stain)
        self._last: _Unmixed | None = None

    @cached_property
    def slices(self) -> Ints:
        slide = self.slide
        amount, collagen = _unmixed(slide.densities, self.dyes, slide.stained, 1)
        tissue = _without_blots((amount > SHADOW) & ~slide.foreign, amount, collagen)
        return number_slices(tissue, tissue & (collagen < 0.5)) * slide.shines_through(tissue)

    @cached_property
    def roi(self) -> Bools:
        return self.slices > 0

    @property
    def fits(self) -> bool:
        return bool(self.slide.is_light and self.dyes.muscle_fraction > _LEAST_MUSCLE and self.roi.any())

    @cached_property
    def _size_px(self) -> float:
        cells = np.count_nonzero(filled(self.roi)) / max(self.slices.max(), 1)
        return float(np.sqrt(max(cells, 1) * np.prod(self.slide.photo.overview.step_px)))

    def cell_px(self) -> float:
        return EDGE * self._size_px / 2

    def on(self, grid: Grid) -> Probabilities:
        """Return the probabilities on `grid`. The right ventricle is not among them."""
        return self._on(grid).predicted

    def colours(self, grid: Grid) -> Floats:
        """Return the section redrawn in two plain colours, so that a pale scar looks like a dense one."""
        view, (glass, muscle, scar) = self._on(grid), _PLAIN_COLOURS
        flesh = np.minimum(view.amount / GLASS, 1)
        mixing = np.column_stack([muscle - glass, scar - muscle, glass])
        return cv2.transform(cv2.merge([flesh, flesh * view.collagen]), mixing)

    def collagen_and_amount(self, grid: Grid) -> tuple[Floats, Floats]:
        """Return the fraction of each cell's tissue that is collagen, and how much tissue it holds."""
        view = self._on(grid)
        return view.collagen, view.amount

    def is_collagen(self, lab: Floats) -> Bools:
        """Return which CIELAB colours, of shape (..., 3), would be scar on white glass."""
        return self.dyes.turn(tints_of(-np.log10(np.maximum(lab_to_linear(lab), 1e-3)))) > 0.5

    def free_wall(
        self, grid: Grid, own: Bools, cavities: Sequence[tuple[float, float]], has_marks: bool
    ) -> Floats | None:
        """Return the muscle of the section in `own` that lies beyond the left ventricle's wall.

        It is None if that wall cannot be found. `cavities` are the clicks that chose a left cavity.
        """
        predicted = self.on(grid)
        tissue = own & (predicted.wall > 0.5)
        regions = Regions(spacing=grid.step_px, tissue=tissue, infarct=tissue & (predicted.infarct > 0.5))
        beyond = beyond_the_wall(regions.with_cavity([grid.to_cells(point) for point in cavities]))
        if beyond is None:
            return None
        # It extends a little beyond the muscle's edge, and farther where a stroke may move that edge.
        reach = (8 if has_marks else 2) * self.cell_px() / max(grid.step_px)
        return blurred(nearest_value(beyond, tissue, reach) > 0, 1)

    def seeds(self, grid: Grid, wall: Bools) -> Bytes:
        """Label the cells of the wall that are clearly scar or muscle. Other cells get 0."""
        view, seeds = self._on(grid), np.zeros(grid.shape, np.uint8)
        seeds[wall & (view.collagen < 1 - _SURE)] = VIABLE
        seeds[wall & (view.collagen > _SURE) & (view.predicted.infarct > 0.5)] = INFARCT
        return seeds if seeds.any() else wall * np.uint8(VIABLE)

    def _on(self, grid: Grid) -> _Unmixed:
        if self._last is None or self._last.grid != grid:
            size = self._size_px / max(grid.step_px)
            densities, roi = self.slide.on(grid), self.slide.photo.moved(self.roi, grid)
            # The overview of a whole slide blurs a thin scar, so the dyes are measured again here.
            tints = tints_of(at(densities, roi)[::4])
            own = Dyes.of(tints[np.abs(tints) > SHADOW * abs(self.dyes.muscle)], tints, self.stain)
            dyes = own if own.muscle_fraction > _LEAST_MUSCLE else self.dyes
            amount, collagen = _unmixed(densities, dyes, roi, EDGE * size / 2)
            tissue = _tissue(amount, abs(dyes.muscle), roi, size)
            # Without this blur, a camera's noise would fray the edge where scar fades into muscle.
            sd = EDGE * size / 3
            collagen = blurred(collagen * amount, sd) / np.maximum(blurred(amount, sd), 1e-3)
            scar = tissue & (collagen > 0.5)
            found = Probabilities(*np.zeros((len(fields(Probabilities)), *grid.shape), np.float32))
            found.wall[:] = blurred(tissue, 1)
            found.background[:] = 1 - found.wall
            found.infarct[:] = scar & (scar_evidence(scar, tissue, size) > 1)
            found.viable[:] = 1 - found.infarct
            self._last = _Unmixed(grid, amount, collagen, found)
        return self._last


def _unmixed(densities: Floats, dyes: Dyes, tissue: Bools, blur: float) -> tuple[Floats, Floats]:
    """Return the two arrays of `Dyes.unmixed`, given the rough `tissue` and the width of an edge in cells."""
    amount, collagen = dyes.unmixed(tints_of(densities))
    if not tissue.any():
        return amount, collagen
    # Where opposite hues meet they blend to grey. Unlike a cleft, such a seam is as dark as the tissue.
    darkness = cv2.transform(densities, np.ones((1, 3)))
    darkness /= max(float(np.median(darkness[tissue][::5])), 0.01)
    return np.maximum(
        amount, np.minimum(-highest_near(-highest_near(amount, blur), blur), darkness)
    ), collagen


def _without_blots(tissue: Bools, amount: Floats, collagen: Floats) -> Bools:
    """Return `tissue` without the loose pieces that hold too much dye, or are round with no muscle."""
    pieces, count = labelled(tissue)
    areas, opaque, muscle = (
        np.bincount(pieces[cells], minlength=count + 1)
        for cells in (tissue, amount > _OPAQUE, collagen < 1 - _SURE)
    )
    radii = highest_by_piece(depth_in(tissue), pieces)
    is_dot = (muscle < SMALLEST_SLICE * areas) & (areas < 2 * np.pi * radii**2)
    return tissue & ~(is_dot | (2 * opaque > areas))[pieces]


def _tissue(amount: Floats, strength: float, roi: Bools, size: float) -> Bools:
    """Return the tissue around `roi`. It ends at the steepest edge between sure tissue and sure glass.

    A shadow has the tissue's hue, but no sharp edge. `strength` is that of the muscle's dye.
    """
    # Imported here because only sections need it.
    from skimage.segmentation import watershed

    # A lens blurs the light and not the density, so the edge is steepest in the light.
    light = blurred(np.exp(-math.log(10) * strength * amount), EDGE * size / 6)
    slope = cv2.magnitude(*(cv2.Sobel(light, -1, x, 1 - x, ksize=1) for x in (0, 1)))
    amount = amount * grown(roi, 1.5 * EDGE * size)
    beside = highest_near(np.minimum(amount, 1), _NEIGHBOURHOOD / 2 * size)
    glass, sure = amount < np.maximum(GLASS, SHADOW * beside), roi & (amount > _SURE)
    seeds = np.where(shrunk(sure, 1), 2, shrunk(glass, 1))
    return (seeds == 2) | (watershed(slope, seeds, mask=grown(seeds == 0, 1)) == 2)


def scar_evidence(collagen: Bools, wall: Bools, size: float) -> Floats:
    """Return how sure it is that the `collagen` at or beside each cell is scar. 1 is enough to count.

    `size` is the section's size in cells.
    """
    sd = _NEIGHBOURHOOD * size
    tissue = np.maximum(blurred(wall, sd), 1e-3)

    def fullness(cells: Bools) -> Floats:
        return np.maximum(blurred(cells, sd) / tissue, blurred(cells, sd / 2)) * cells / _MOSTLY

    patches, _ = labelled(collagen)
    best = highest_by_piece(fullness(collagen & ~_around_vessels(wall, size)), patches)
    # Evidence reaches a patch's ragged edge, but does not run along the collagen on healthy wall.
    found = np.minimum(best.take(patches), highest_near(fullness(collagen), sd))
    is_hairline = ~opened(collagen, EDGE * size / 6)
    return highest_near(found * ~is_hairline, EDGE * size / 4)


def _around_vessels(wall: Bools, size: float) -> Bools:
    """Return the cells that may be the coat of a vessel, which is a small gap in the `wall`."""
    # Imported here because only sections need it.
    from skimage.draw import disk

    gaps, coats = filled(wall) & ~wall, np.zeros_like(wall)
    lumens, _ = labelled(gaps & ~joined(shrunk(gaps, _NEIGHBOURHOOD / 2 * size), gaps))
    for number, box in enumerate(scipy.ndimage.find_objects(lumens), 1):
        depth = scipy.ndimage.distance_transform_edt(np.pad(lumens[box] == number, 1))
        centre = np.unravel_index(depth.argmax(), depth.shape) + np.array([box[0].start, box[1].start]) - 1
        coats[disk(centre, _COAT * depth.max(), shape=wall.shape)] = True
    return coats
