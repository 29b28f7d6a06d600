"""Where colour may add to the network's infarct, which lacks small patches and a ragged fringe."""

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Floats
from contour_index.core.classes import INFARCT, REMOTE, VIABLE
from contour_index.segment.lda import Model
from contour_index.segment.photo.grid import resized
from contour_index.segment.proposal import Places, gate

# As shares of the slice's size: the radius of a small patch, and how far a fringe reaches.
_SMALL_PATCH = 0.008
_FRINGE = 0.1
# Healthy muscle is mottled where it is a quarter of the way to the infarct's colour, and has glints where it
# is half way. Colour is trusted fully under the first share of each, and least over the second.
_BLEMISHES = {0.25: (0.015, 0.04), 0.5: (0.0001, 0.0003)}
# A patch has the infarct's colour when it is within this many SD of it: in mottled and in even muscle.
_SAME_COLOUR_SD = (1.5, 3.6)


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
    fringe = ndimage.maximum_filter(near[::step, ::step], 2 * round(_FRINGE * size / step) + 1)
    healthy = (places.chance[VIABLE][::step, ::step] > 0.9) & (fringe < 0.5)
    # Red fades into Evans blue gradually, and that is no mottling.
    healthy &= places.near[REMOTE][::step, ::step] < 1
    paleness = (to_viable / (to_viable + to_infarct))[healthy] if healthy.any() else np.ones(1)
    even, matt = (np.interp(np.mean(paleness > way), shares, (1, 0)) for way, shares in _BLEMISHES.items())

    alike = np.exp(-((to_infarct / np.interp(even, (0, 1), _SAME_COLOUR_SD)) ** 4)) * (
        even * gate(muscle) + (1 - even) * np.minimum(muscle, 1) ** 4
    )
    patches = ndimage.maximum_filter(ndimage.gaussian_filter(alike, patch), 2 * round(2 * patch) + 1)
    vouched = np.maximum(patches * gate(near.max()), fringe * muscle * min(even, matt))
    return np.maximum(near, resized(vouched, near.shape))
