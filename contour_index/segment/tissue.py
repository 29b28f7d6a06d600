"""The tissue around the infarct: viable muscle, Evans blue and the slices that they make up."""

from dataclasses import dataclass

import numpy as np

from contour_index.core.arrays import Bools, Bytes, Ints
from contour_index.core.classes import BACKGROUND, EXCLUDE, INFARCT, REMOTE, UNMARKED, VIABLE
from contour_index.segment.lda import Scores, best_class
from contour_index.segment.network import FAT
from contour_index.segment.photo.grid import grown, shrunk
from contour_index.segment.slices import number_slices


@dataclass(frozen=True)
class Tissue:
    """Each cell's class, and the number of the slice that it belongs to, or 0."""

    classes: Bytes
    slices: Ints

    @property
    def stray(self) -> Bools:
        """Cells that have a tissue's colour but lie on no slice."""
        return _is_tissue(self.classes) & (self.slices == 0)


def map_tissue(scores: Scores, marks: Bytes, infarct: Bools, depth: float) -> Tissue:
    """Classify every cell, given where the infarct is. Edges are blurred over about `depth` cells.

    A blurred edge often has a third class's colour, so a cell takes only a class that is solid nearby.
    """
    likeliest = best_class(scores.cost)
    misfit = {
        label: values + np.float32(1e4) * ~grown(shrunk(likeliest == label, depth), 2.5 * depth)
        for label, values in scores.cost.items()
    }
    classes = best_class(misfit)
    classes[(classes == UNMARKED) | (classes == FAT)] = BACKGROUND
    classes[infarct] = INFARCT
    painted = (marks > 0) & (marks != EXCLUDE)
    classes[painted] = marks[painted]
    return Tissue(classes, number_slices(_is_tissue(classes), (classes == VIABLE) | (classes == REMOTE)))


def _is_tissue(classes: Bytes) -> Bools:
    return classes != BACKGROUND
