"""Counting of the values in an image, without sorting all its pixels."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_LABELS = 4096
FEW_LABELS = 8
# An image with more values than this is a mask only if the user says so, or each is a separate patch.
LIKELY_LABELS = 64
_GLANCE_PX = 128
_CHUNK_VALUES = 1 << 20
# Labels form patches. In a photograph, even one of 16 greys, a run of one value is two or three pixels long.
_LEAST_MEAN_RUN_PX = 4


def count_values(values: NDArray[Any], most: int = MAX_LABELS) -> dict[float, int] | None:
    """Count the pixels of each value.

    Parameters
    ----------
    values
        An array of any shape.
    most
        The largest number of different values to count.

    Returns
    -------
    dict or None
        The pixel count of each value, in ascending order of value. None as soon as more than `most` values
        are found.
    """
    counts: Counter[float] = Counter()
    for heads, lengths in _runs(values):
        distinct, which = np.unique(heads, return_inverse=True)
        if len(distinct) > most:
            return None
        totals = np.bincount(which, lengths).astype(int)
        counts.update(dict(zip(distinct.tolist(), totals.tolist(), strict=True)))
        if len(counts) > most:
            return None
    return dict(sorted(counts.items()))


def label_counts(values: NDArray[Any], most: int = MAX_LABELS) -> dict[float, int] | None:
    """Return `count_values` for a label image, or None for an image of continuous tones."""
    counts = count_values(values, most)
    if counts is None or len(counts) <= FEW_LABELS:
        return counts
    # The commonest value is left out, or a small photograph on a flat background would pass.
    commonest = max(counts, key=counts.__getitem__)
    runs = sum(np.count_nonzero(heads != commonest) for heads, _ in _runs(values))
    return counts if values.size - counts[commonest] >= _LEAST_MEAN_RUN_PX * runs else None


def could_be_slices(channels: NDArray[Any]) -> bool:
    """Return whether a picture's channels look more like a few slices of labels than like colours."""
    counts = count_values(channels, FEW_LABELS)
    return counts is not None and (len(counts) <= 2 or max(counts) <= FEW_LABELS)


def glance(values: NDArray[Any]) -> NDArray[Any]:
    """Return a sparse grid of the pixels, which is enough to recognise most photographs."""
    return values[:: max(1, values.shape[0] // _GLANCE_PX), :: max(1, values.shape[1] // _GLANCE_PX)]


def border_counts(values: NDArray[Any]) -> Counter[float]:
    """Count the pixels of each value on the edges of a picture, or on the faces of a volume."""
    faces = [values.take(end, axis).ravel() for axis in range(values.ndim) for end in (0, -1)]
    distinct, counts = np.unique(np.concatenate(faces), return_counts=True)
    return Counter(dict(zip(distinct.tolist(), counts.tolist(), strict=True)))


def contact_shares(values: NDArray[Any], background: float) -> NDArray[Any]:
    """Return, for each label, the fraction of its boundary that touches another label, not the background."""
    own, met = [], []
    for axis in range(values.ndim):
        along = np.moveaxis(values, axis, 0)
        changes = along[1:] != along[:-1]
        sides = [along[1:][changes], along[:-1][changes]]
        own += sides
        met += sides[::-1]
    labels, neighbours = np.concatenate(own), np.concatenate(met)
    which = np.unique(labels[labels != background], return_inverse=True)[1]
    return np.asarray(np.bincount(which, neighbours[labels != background] != background) / np.bincount(which))


def _runs(values: NDArray[Any]) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
    """Yield the values and lengths of the runs of equal pixels, for one chunk of the image at a time."""
    flat = values.reshape(-1)
    for first in range(0, flat.size, _CHUNK_VALUES):
        chunk = flat[first : first + _CHUNK_VALUES]
        starts = np.concatenate(([0], np.flatnonzero(chunk[1:] != chunk[:-1]) + 1))
        yield chunk[starts], np.diff(starts, append=chunk.size)
