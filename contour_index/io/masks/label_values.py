"""Which values an image holds, found without sorting its pixels."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_LABELS = 4096
FEW_LABELS = 8
# Beyond this, only the user's word makes an image a mask.
LIKELY_LABELS = 64
_CHUNK_VALUES = 1 << 20
# Labels come in patches. In a photograph, even one of 16 greys, a value lasts two or three pixels.
_LEAST_MEAN_RUN_PX = 4
_WIDER = {"uint8": "int16", "int16": "int32", "int32": "float32"}


def count_values(values: NDArray[Any], most: int = MAX_LABELS) -> dict[float, int] | None:
    """The pixel count of each value in ascending order, or None as soon as there are more than `most`."""
    counts: Counter[float] = Counter()
    flat = values.reshape(-1)
    for start in range(0, flat.size, _CHUNK_VALUES):
        heads, lengths = _runs(flat[start : start + _CHUNK_VALUES])
        distinct, which = np.unique(heads, return_inverse=True)
        if len(distinct) > most:
            return None
        totals = np.bincount(which, lengths).astype(int)
        counts.update(dict(zip(distinct.tolist(), totals.tolist(), strict=True)))
        if len(counts) > most:
            return None
    return dict(sorted(counts.items()))


def label_counts(values: NDArray[Any], most: int = MAX_LABELS) -> dict[float, int] | None:
    """`count_values` for a label image, and None for one of continuous tones."""
    counts = count_values(values, most)
    if counts is None or len(counts) <= FEW_LABELS:
        return counts
    # The commonest value is left out, or a small photograph on a flat background would pass.
    commonest = max(counts, key=counts.__getitem__)
    flat = values.reshape(-1)
    runs = sum(
        np.count_nonzero(_runs(flat[start : start + _CHUNK_VALUES])[0] != commonest)
        for start in range(0, flat.size, _CHUNK_VALUES)
    )
    return counts if flat.size - counts[commonest] >= _LEAST_MEAN_RUN_PX * runs else None


def could_be_slices(channels: NDArray[Any]) -> bool:
    """Whether what is stored as a picture's channels looks more like a few slices of labels."""
    counts = count_values(channels, FEW_LABELS)
    return counts is not None and (len(counts) <= 2 or max(counts) <= FEW_LABELS)


def stack_slices(slices: Iterable[NDArray[Any]], shape: tuple[int, ...]) -> tuple[NDArray[Any], bool]:
    """Gather slices in the narrowest type that holds them, since labels often come as float64.

    Returns the volume, and whether any value that is not a number was replaced by 0.
    """
    values: NDArray[Any] = np.zeros(shape, np.uint8)
    had_gaps = False
    for index, plane in enumerate(slices):
        if plane.dtype.kind == "f" and not np.isfinite(plane).all():
            plane, had_gaps = np.where(np.isfinite(plane), plane, 0), True
        while values.dtype.name in _WIDER and not _fits(plane, values.dtype):
            values = values.astype(_WIDER[values.dtype.name])
        values[index] = plane
    return values, had_gaps


def _runs(flat: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    starts = np.concatenate(([0], np.flatnonzero(flat[1:] != flat[:-1]) + 1))
    return flat[starts], np.diff(starts, append=flat.size)


def _fits(plane: NDArray[Any], dtype: np.dtype[Any]) -> bool:
    with np.errstate(invalid="ignore"):
        return np.array_equal(plane.astype(dtype), plane)
