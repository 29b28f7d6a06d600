"""Where colour may add to the network's infarct, which lacks small patches and a ragged fringe."""

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Floats
from contour_index.core.classes import INFARCT, VIABLE
from contour_index.segment.lda import Model
from contour_index.segment.photo.grid import resized
from contour_index.segment.proposal import Places, gate

# As shares of the slice's size: the radius of a small patch, and how far a fringe reaches.
_SMALL_PATCH = 0.01
_FRINGE = 0.1
# A patch has just the infarct's colour when it is within this many SD of it.
_SAME_COLOUR_SD = 2.5
# Healthy muscle is mottled where it is this far on the way to the infarct's colour. With under the first
# share of it mottled, colour alone is trusted at the fringe, and with over the second not at all.
_MOTTLED = 0.25
_MOTTLED_SHARES = (0.015, 0.04)


def vouched_by_colour(model: Model, lab: Floats, size: float, places: Places) -> Floats:
    """The infarct's chance within reach of each cell, raised wherever colour can be trusted."""
    step, near = max(1, round(_SMALL_PATCH * size / 2)), places.near[INFARCT]
    muscle, colours, patch = (
        places.muscle[::step, ::step],
        lab[::step, ::step].reshape(-1, 3),
        _SMALL_PATCH * size / step,
    )
    to_infarct, to_viable = (
        model.sd_from(colours, model.colours_of(label)).reshape(muscle.shape) for label in (INFARCT, VIABLE)
    )
    alike = ndimage.gaussian_filter(np.exp(-((to_infarct / _SAME_COLOUR_SD) ** 4)) * muscle**4, patch)
    patches = ndimage.maximum_filter(alike, 2 * round(2 * patch) + 1) * gate(near.max())

    fringe = ndimage.maximum_filter(near[::step, ::step], 2 * round(_FRINGE * size / step) + 1)
    healthy = (places.chance[VIABLE][::step, ::step] > 0.9) & (fringe < 0.5)
    mottled = (to_viable > _MOTTLED * (to_viable + to_infarct))[healthy].mean() if healthy.any() else 1
    fringe *= muscle * np.interp(mottled, _MOTTLED_SHARES, (1, 0))
    return np.maximum(near, resized(np.maximum(patches, fringe), near.shape))
