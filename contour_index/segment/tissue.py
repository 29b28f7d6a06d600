"""The tissue around the infarct: viable muscle, Evans blue and the slices that they make up."""

from dataclasses import dataclass

import numpy as np

from contour_index.core.arrays import Bools, Bytes, Floats, Ints
from contour_index.core.classes import BACKGROUND, INFARCT, REMOTE, UNMARKED, VIABLE
from contour_index.region.grid import grown, shrunk
from contour_index.segment.anatomy.network import MUSCLE
from contour_index.segment.anatomy.slices import number_slices
from contour_index.segment.colour.lda import Scores, best_class


@dataclass(frozen=True)
class Tissue:
    """Each cell's class and slice number. Cells on no slice have the number 0."""

    classes: Bytes
    slices: Ints

    @property
    def stray(self) -> Bools:
        """Cells that have a tissue's colour but lie on no slice."""
        return (self.classes != BACKGROUND) & (self.slices == 0)


def map_tissue(scores: Scores, wall: Floats | None, labels: Bytes, infarct: Bools, depth: float) -> Tissue:
    """Classify every cell, given the infarct and the marked `labels`.

    Edges are blurred over about `depth` cells, and a blurred edge often has the colour of a third class. So a
    cell can take only a class that has a solid area nearby.
    """
    misfit = {c: values for c, values in scores.misfit.items() if wall is None or c in MUSCLE}
    likeliest = best_class(misfit) if wall is None else best_class(misfit) * (wall > 0.5)
    classes = best_class(
        {
            c: v + np.float32(1e4) * ~grown(shrunk(likeliest == c, depth), 2.5 * depth)
            for c, v in misfit.items()
        }
    )
    classes[classes == UNMARKED if wall is None else wall <= 0.5] = BACKGROUND
    classes[infarct] = INFARCT
    np.copyto(classes, labels, where=labels > 0)
    return Tissue(classes, number_slices(classes != BACKGROUND, (classes == VIABLE) | (classes == REMOTE)))
