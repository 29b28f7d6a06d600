"""The edges of the tissue and of Evans blue, so that the user can check what the shares rest on."""

import numpy as np
from scipy import ndimage
from skimage.measure import find_contours

from contour_index.arrays import Floats
from contour_index.classes import BACKGROUND, REMOTE, UNMARKED
from contour_index.segment.regions import DECISION, Outline


def tissue_contours(outline: Outline) -> list[Floats]:
    """Lines of (x, y) in the picture's pixels. There are none where the classes do not tell the tissue."""
    if outline.classes is None:
        return []
    infarct = outline.regions[DECISION].inside
    tissue = infarct | ((outline.classes != UNMARKED) & (outline.classes != BACKGROUND))
    blue = (outline.classes == REMOTE) & ~infarct
    return [
        outline.grid.to_pixels(line)
        for zone in (tissue, blue)
        if zone.any()
        for line in find_contours(ndimage.uniform_filter(zone.astype(np.float32), 3), 0.5)
    ]
