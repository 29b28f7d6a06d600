"""An array that a Python caller holds, as a picture or a volume."""

from pathlib import Path

import numpy as np

from contour_index.core.errors import InputError
from contour_index.io.images.picture import Picture, Volume, build_picture, split_alpha

ARRAY_NAME = Path("<array>")


def image_from_array(array: np.ndarray, *, as_mask: bool) -> Picture | Volume:
    """Three or four values along the last axis are colours, unless they are booleans or `as_mask` is set."""
    if array.ndim not in (2, 3) or not array.size or array.dtype.kind not in "buif":
        raise InputError(
            f"An image is an array of numbers with 2 or 3 axes, not {array.dtype} {array.shape}."
        )
    if array.ndim == 3 and (array.shape[2] not in (3, 4) or array.dtype == bool or as_mask):
        return Volume(ARRAY_NAME, array.view(np.uint8) if array.dtype == bool else array)
    return build_picture(ARRAY_NAME, split_alpha(array))
