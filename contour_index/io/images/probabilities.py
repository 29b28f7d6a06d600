"""Probability maps with one channel for each class, as ilastik and Weka export them."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from contour_index.core.errors import InputError
from contour_index.core.text import listed
from contour_index.core.warnings import note
from contour_index.io.images.label_values import FEW_LABELS, border_counts, count_values, glance
from contour_index.io.images.picture import Picture, build_picture, page_index, split_alpha

MAX_CLASSES = 16
# Rounding to 8 bits changes each class's probability by up to one level.
_SUM_TOLERANCE = 0.02


def is_probability_map(channels: NDArray[Any]) -> bool:
    """Return whether (H, W, classes) values are probabilities, which add up to 100% at each pixel."""
    if channels.ndim != 3 or not 2 <= channels.shape[2] <= MAX_CLASSES:
        return False
    seen = glance(channels).astype(float)
    sums = seen.sum(axis=2)
    is_float = channels.dtype.kind == "f"
    wholes = (1, 100, 255) if is_float else (100, 255, 65535)
    if seen.min() < 0 or not any(np.allclose(sums, whole, _SUM_TOLERANCE, 0) for whole in wholes):
        return False
    # A drawing in pure red on pure green has a constant sum too, so in-between values are required.
    is_shaded = count_values(seen, FEW_LABELS) is None and seen.max(axis=(0, 1)).all()
    return bool(is_shaded or (is_float and channels.shape[2] == 2))


def class_picture(path: Path, channels: NDArray[Any], page: int | None, **known: Any) -> Picture:
    """Return the mask of where class `page` is the likeliest. `known` is passed to `build_picture`."""
    likeliest = channels.argmax(axis=2)
    if page is None:
        raise _several_classes(path, likeliest, channels.shape[2])
    inside = likeliest == page_index(path, page, channels.shape[2])
    message = f"{path.name} holds probabilities. The region is where class {page} is the likeliest."
    known["warnings"] = (*known.get("warnings", ()), note(message))
    known["saved_region_count"] = int(np.count_nonzero(inside))
    return build_picture(path, split_alpha(inside * np.uint8(255)), **known)


def _several_classes(path: Path, likeliest: NDArray[Any], count: int) -> InputError:
    shares = np.bincount(likeliest.ravel(), minlength=count) / likeliest.size
    background = border_counts(likeliest).most_common(1)[0][0]
    classes = [
        f"{index + 1} ({share:.0%} of the picture{', around the border' * (index == background)})"
        for index, share in enumerate(shares)
    ]
    others = sorted(set(range(count)) - {background}, key=lambda index: shares[index])
    remedy = "Give the infarct's number after --page."
    if len(others) <= 2:
        remedy = f"If class {others[0] + 1} is the infarct, add: --page {others[0] + 1}"
    return InputError(f"{path} holds the probabilities of {count} classes: {listed(classes)}. {remedy}")
