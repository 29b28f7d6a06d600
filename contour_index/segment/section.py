"""The anatomy of a histological section. A small table of its stain's colours takes the network's place.

A slide is lit from behind, so optical density measures how much of each channel a place absorbs.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Bools, Bytes, Floats
from contour_index.core.classes import INFARCT, VIABLE
from contour_index.measure.grid import Grid, blurred, filled, grown, nearest_value, shrunk
from contour_index.measure.regions import Regions
from contour_index.measure.wall.finding import beyond_the_wall
from contour_index.segment.anatomy import Probabilities
from contour_index.segment.photo import Photo, lab_to_linear
from contour_index.segment.slices import number_slices

# A place is tissue from this fraction of the tissue's median density on, in its densest channel. In a dark
# stain, the second value is enough, so that pale scar is kept.
_TISSUE, _DENSE_ENOUGH = 0.42, 0.13
# The median is taken over places that are denser than this.
_SURELY_STAINED = 0.08
# A stain absorbs one channel less than another by this fraction. Dust, hair and print absorb all alike.
_COLOURED = 0.25
# The glass of a scanned slide is at least this light in every channel, from 0 to 1.
_DARKEST_GLASS = 0.68
# Its channels differ by less than the first value, and it is the second fraction of what is around a section.
_GLASS_TINT, _BARE = 0.06, 0.85
# At most this fraction of a section's √area lies along the edge of the scan.
_MOST_CUT = 0.4

# Collagen is scar where it is most of the tissue within a Gaussian of this SD, as a fraction of the section's
# size. A thin wall of scar passes that test, and the collagen on healthy wall or around a vessel does not.
_NEIGHBOURHOOD = 0.04
# It is scar too if it fills this much of a Gaussian half as wide, as a band within the wall does.
_BROAD = 0.7
# A scanner shows a faint halo around dense scar. A place is no tissue if it has under the first fraction of
# the highest density within the second fraction of the section's size.
_HALO, _HALO_REACH = 0.33, 0.025
# A seed's collagen score is at least this far from 0.
_CLEAR = 0.08
# As a fraction of the section's size: the blur of an edge, which stands for a cell of the network.
_CELL = 0.006
# A section has at least this fraction of the picture's cells.
_LEAST_SECTION = 0.001
# A picture fits its stain if the first fraction of its tissue has a likeness to muscle of the second.
_LEAST_MUSCLE, _LIKE_MUSCLE = 0.3, 0.96


@dataclass(frozen=True)
class SectionStain:
    """One stain.

    Attributes
    ----------
    name, title
        Its name in ``--stain``, and in words.
    scar
        The weights of the red, green and blue density. Their sum is positive in collagen, and negative in
        muscle.
    muscle
        The usual red, green and blue density of muscle, in any unit.
    """

    name: str
    title: str
    scar: tuple[float, float, float]
    muscle: tuple[float, float, float]

    def collagen(self, density: Floats) -> Floats:
        """Return a score from about -1 for muscle to 1 for collagen, given densities of shape (..., 3)."""
        weights = np.array(self.scar, np.float32)
        return (density @ weights) / np.maximum(np.abs(density) @ np.abs(weights), 1e-3)

    def is_collagen(self, lab: Floats) -> Bools:
        """Return which CIELAB colours, of shape (..., 3), would be scar on white glass."""
        return self.collagen(-np.log10(np.maximum(lab_to_linear(lab), 1e-3))) > 0

    def likeness(self, density: Floats) -> Floats:
        """Return the cosine of the angle between each density and that of muscle."""
        lengths = np.linalg.norm(density, axis=-1) * np.linalg.norm(self.muscle)
        return (density @ np.array(self.muscle)) / np.maximum(lengths, 1e-6)


STAINS = {
    stain.name: stain
    for stain in (
        SectionStain("picrosirius", "picrosirius red", scar=(0, 1, -1), muscle=(0.1, 0.3, 1)),
        SectionStain("trichrome", "Masson's trichrome", scar=(1, -0.7, 0), muscle=(0.2, 1, 0.75)),
    )
}


def _glass_of(colours: Floats) -> Floats:
    """Return the colour of the empty slide, given sRGB from 0 to 1 of shape (rows, columns, 3)."""
    sample = colours[::2, ::2].reshape(-1, 3)
    darkest = sample.min(axis=1)
    light = sample[darkest >= min(_DARKEST_GLASS, 0.9 * darkest.max())]
    tint = np.ptp(light, axis=1)
    # Pale muscle is light too, but has more colour than glass.
    return np.maximum(np.median(light[tint <= np.median(tint)], axis=0), 0.01)


def _is_on_glass(glass: Floats) -> bool:
    """Return whether `glass` is light enough for a slide."""
    return bool(glass.min() > _DARKEST_GLASS)


def _lies_on_bare_glass(sections: Bools, colours: Floats, glass: Floats) -> bool:
    """Return whether `glass` has no colour, and is nearly all that the picture shows around the `sections`.

    A scanner fills the places that it skipped with black or white, so those do not count.
    """
    is_black, is_white = colours.max(axis=2) < 0.02, colours.min(axis=2) > 0.995
    around = ~grown(filled(sections), 3)
    is_glass = np.abs(_density_of(colours, glass)).max(axis=2) < _SURELY_STAINED
    is_bare = (around & ~(is_glass | is_black | is_white)).sum() < (1 - _BARE) * around.sum()
    at_the_edge = sections & grown(np.pad(is_black & around, 1, constant_values=True), 2)[1:-1, 1:-1]
    is_whole = at_the_edge.sum() / 2 < _MOST_CUT * np.sqrt(sections.sum())
    return bool(np.ptp(glass) < _GLASS_TINT and is_bare and is_whole)


def _density_of(colours: Floats, glass: Floats) -> Floats:
    """Return the optical density of each channel."""
    return -np.log10(np.maximum(colours, 0.01) / glass).astype(np.float32)


def _least_density(density: Floats) -> float:
    """Return the density from which a place in this picture is tissue."""
    stained = density.max(axis=-1)[is_stained(density, _SURELY_STAINED)]
    return min(_TISSUE * float(np.median(stained)), _DENSE_ENOUGH) if stained.size else _DENSE_ENOUGH


def is_stained(density: Floats, least: float) -> Bools:
    """Return the places that are denser than `least`, and are not grey."""
    densest = np.maximum(np.maximum(density[..., 0], density[..., 1]), density[..., 2])
    lightest = np.minimum(np.minimum(density[..., 0], density[..., 1]), density[..., 2])
    return (densest > least) & (lightest < (1 - _COLOURED) * densest)


class SectionAnatomy:
    """What `Anatomy` gives for a TTC photograph, for a section on a white slide.

    Attributes
    ----------
    densities
        The optical density of each cell of tissue, of shape (cells, 3).
    muscle_fraction
        The fraction of the tissue that has the colour of the stain's muscle.
    is_slide
        Whether the picture fits the stain, and shows little but glass around its sections.
    """

    def __init__(self, photo: Photo, stain: SectionStain) -> None:
        self.photo, self.stain = photo, stain
        colours = photo.on(photo.overview) / np.float32(255)
        self._glass = _glass_of(colours)
        self._least = _least_density(density := _density_of(colours, self._glass))
        tissue = is_stained(density, self._least)
        self.slices = number_slices(tissue, tissue) * (tissue.mean() > _LEAST_SECTION)
        self.roi = self.slices > 0
        cells = np.count_nonzero(filled(self.roi)) / max(self.slices.max(), 1)
        self._size_px = float(np.sqrt(max(cells, 1) * np.prod(photo.overview.step_px)))
        self.densities = density[self.roi]
        is_muscle = stain.likeness(self.densities) > _LIKE_MUSCLE
        self.muscle_fraction = float(is_muscle.mean()) if is_muscle.size else 0.0
        self.fits = self.surely_fits = _is_on_glass(self._glass) and self.muscle_fraction > _LEAST_MUSCLE
        self.is_slide = self.fits and _lies_on_bare_glass(self.roi, colours, self._glass)
        self._last: tuple[Grid, Floats, Probabilities] | None = None

    def cell_px(self) -> float:
        return _CELL * self._size_px

    def on(self, grid: Grid) -> Probabilities:
        """Return the probabilities on `grid`. The right ventricle is not among them."""
        return self._on(grid)[1]

    def free_wall(self, grid: Grid, own: Bools, cavities: Sequence[tuple[float, float]]) -> Floats | None:
        """Return the muscle of the section in `own` that lies beyond the left ventricle's wall.

        It is None if that wall cannot be found. `cavities` are the (x, y) of clicks that chose a left cavity.
        """
        predicted = self.on(grid)
        tissue = own & (predicted.wall > 0.5)
        regions = Regions(spacing=grid.step_px, tissue=tissue, infarct=tissue & (predicted.infarct > 0.5))
        beyond = beyond_the_wall(regions.with_cavity([grid.to_cells(point) for point in cavities]))
        if beyond is None:
            return None
        # It extends a little beyond the muscle's edge, since LDA may move that edge.
        reach = 2 * self.cell_px() / max(grid.step_px)
        return blurred(nearest_value(beyond, tissue, reach) > 0, 1)

    def seeds(self, grid: Grid, wall: Bools) -> Bytes:
        """Label the cells of the wall that are clearly scar or muscle. Other cells get 0."""
        collagen, predicted = self._on(grid)
        depth = self.cell_px() / max(grid.step_px) / 2
        seeds = np.zeros(grid.shape, np.uint8)
        seeds[shrunk(wall & (collagen < -_CLEAR), depth)] = VIABLE
        seeds[shrunk(wall & (collagen > _CLEAR), depth) & (predicted.infarct > 0.5)] = INFARCT
        return seeds if seeds.any() else wall * np.uint8(VIABLE)

    def _on(self, grid: Grid) -> tuple[Floats, Probabilities]:
        if self._last is None or self._last[0] != grid:
            size = self._size_px / max(grid.step_px)
            colours = ndimage.gaussian_filter(self.photo.on(grid) / np.float32(255), (1, 1, 0), truncate=2)
            density = _density_of(colours, self._glass)
            tissue = is_stained(density, self._least) & grown(
                self.photo.moved(self.roi, grid), 3 * _CELL * size
            )
            densest = density.max(axis=2)
            tissue &= densest > _HALO * ndimage.maximum_filter(densest, 2 * round(_HALO_REACH * size) + 1)
            collagen = self.stain.collagen(density)
            scar = tissue & (collagen > 0)
            among = blurred(scar, _NEIGHBOURHOOD * size) / np.maximum(
                blurred(tissue, _NEIGHBOURHOOD * size), 1e-3
            )
            broad = blurred(scar, _NEIGHBOURHOOD * size / 2) - (_BROAD - 0.5)
            found = Probabilities(*np.zeros((len(fields(Probabilities)), *grid.shape), np.float32))
            found.wall[:] = blurred(tissue, _CELL * size / 2)
            found.background[:] = 1 - found.wall
            found.infarct[:] = np.clip(0.5 + 4 * (np.maximum(among, broad) - 0.5), 0, 1)
            found.viable[:] = 1 - found.infarct
            self._last = grid, collagen, found
        return self._last[1:]
