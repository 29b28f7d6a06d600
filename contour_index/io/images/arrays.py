"""Conversion of a Python caller's array to a picture or a volume."""

from pathlib import Path

import numpy as np

from contour_index.core.errors import InputError
from contour_index.io.images.picture import Picture, Volume, build_picture, split_alpha

ARRAY_NAME = Path("<array>")


def image_from_array(array: np.ndarray, *, as_mask: bool) -> Picture | Volume:
    """Return an array as a picture or a volume.

    Parameters
    ----------
    array
        Numbers or booleans. (H, W) is a grey picture, and (H, W, 3) or (H, W, 4) is an RGB or RGBA picture.
        Any other 3-D array, and any boolean one, is a volume of (slices, rows, columns).
    as_mask
        Read every 3-D array as a volume.

    Returns
    -------
    Picture or Volume
        The image, with no scale and with `ARRAY_NAME` as its path.
    """
    if array.ndim not in (2, 3) or not array.size or array.dtype.kind not in "buif":
        raise InputError(
            f"An image is an array of numbers with 2 or 3 axes, not {array.dtype} {array.shape}."
        )
    if array.ndim == 3 and (array.shape[2] not in (3, 4) or array.dtype == bool or as_mask):
        return Volume(ARRAY_NAME, array.view(np.uint8) if array.dtype == bool else array)
    return build_picture(ARRAY_NAME, split_alpha(array))
