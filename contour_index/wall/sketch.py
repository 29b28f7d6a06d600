"""A coarse copy of a slice with square cells, on which the wall's shape is worked out.

It has the same number of cells for every picture, so the wall takes no longer in a large one.
"""

import math
from dataclasses import dataclass

import numpy as np
from PIL import Image
from scipy import ndimage

from contour_index.core.arrays import Bools, Floats, window_around

# The √area of the box around the tissue, and the empty margin around that box, in cells.
_SIDE, _MARGIN = 170, 4
# A cell is muscle from this coverage on. It is under one half, so that a thin scar stays whole.
_COVERED = 0.35


@dataclass(frozen=True, eq=False)
class Sketch:
    """The muscle of one slice on a coarse grid.

    Attributes
    ----------
    muscle, infarct
        Masks of the same shape.
    cell
        The side of a cell, in the unit of the regions' spacing.
    origin, step
        The regions' (row, column) at the centre of the first cell, and their cells in one cell of the sketch.
    """

    muscle: Bools
    infarct: Bools
    cell: float
    origin: Floats
    step: Floats

    @classmethod
    def of(cls, muscle: Bools, infarct: Bools, spacing: tuple[float, ...]) -> "Sketch":
        """Sketch a `muscle` mask that is not empty."""
        window = window_around(muscle, 0)
        extent = np.array(muscle[window].shape)
        sides = extent * spacing
        cell = max(math.sqrt(sides.prod()), sides.max() / 3) / _SIDE
        rows, columns = shape = np.maximum(np.rint(sides / cell).astype(int), 1)

        def coarse(cells: Bools) -> Bools:
            image = Image.fromarray(cells[window].view(np.uint8) * np.uint8(255))
            smaller = image.resize((columns, rows), Image.Resampling.BILINEAR, reducing_gap=2.0)
            return np.pad(np.asarray(smaller) > 255 * _COVERED, _MARGIN)

        step = extent / shape
        origin = np.array([axis.start for axis in window]) - 0.5 + (0.5 - _MARGIN) * step
        return cls(coarse(muscle), coarse(infarct), cell, origin, step)

    def mask_of(self, cells: Bools) -> Bools:
        """Return a mask on the grid of the regions as one on the sketch."""
        return sampled(cells, self.to_regions(np.moveaxis(np.indices(self.muscle.shape, float), 0, -1))) > 0.5

    def to_regions(self, places: Floats) -> Floats:
        """Convert (row, column) positions of shape (..., 2) to the grid of the regions."""
        return self.origin + places * self.step

    def from_regions(self, places: Floats) -> Floats:
        """Convert (row, column) positions of shape (..., 2) from the grid of the regions."""
        return (places - self.origin) / self.step


def distance_to(cells: Bools) -> Floats:
    """Return each cell's distance to the nearest of `cells`. It is infinite if there are none."""
    return ndimage.distance_transform_edt(~cells) if cells.any() else np.full(cells.shape, np.inf)


def sampled(values: Floats | Bools, places: Floats) -> Floats:
    """Interpolate `values` at (row, column) positions of shape (..., 2). Beyond the array they are 0."""
    numbers = values.view(np.uint8) if values.dtype == bool else values
    return ndimage.map_coordinates(numbers, np.moveaxis(places, -1, 0), np.float32, 1, "grid-constant")
