"""Removes specks, fills pinholes and chooses patches. Size limits are fractions of the region's area."""

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from contour_index.core.arrays import Bools, Ints, window_around
from contour_index.core.filters import labelled

# A round speck with this fraction of the area would add 0.14 to the index, yet no lab would call it a patch.
SPECK_SHARE = 0.0015


@dataclass(frozen=True)
class Cleanup:
    """What cleanup changed. The fractions are of the region's area before cleanup.

    Attributes
    ----------
    specks, pinholes
        The numbers of tiny patches removed and of tiny holes filled.
    strays
        The number of patches removed because they lie on no slice, such as text or a ruler.
    not_kept
        The number of patches removed by ``--keep``.
    removed_share
        The fraction removed as specks, as strays or by ``--keep``.
    excluded_share
        The fraction removed by ``--exclude`` and by exclude marks.
    """

    specks: int = 0
    pinholes: int = 0
    strays: int = 0
    not_kept: int = 0
    removed_share: float = 0.0
    excluded_share: float = 0.0


@dataclass(frozen=True)
class Rules:
    """The settings of cleanup. The masks have the region's shape, and areas are in cells.

    Attributes
    ----------
    tidy
        Whether to remove specks and strays, and to fill pinholes.
    marked, barred
        The cells that a user marked as inside and as outside the region. A patch with a marked cell is never
        a speck, and a hole with a barred cell is never filled.
    stray
        The cells that lie on no slice.
    least_area
        The size limit is computed from at least this area. Without it, a slice with specks but no infarct
        would keep its specks, since none is small compared with their total.
    blurred_area
        The area that blurring has already removed from every patch and hole. It is subtracted from the size
        limit, so at the usual detail no limit is left. A fading patch then shrinks gradually to nothing, and
        is not dropped all at once.
    """

    tidy: bool = True
    keep: str = "all"
    marked: Bools | None = None
    barred: Bools | None = None
    excluded: Bools | None = None
    stray: Bools | None = None
    least_area: float = 0.0
    blurred_area: float = 0.0

    def masks(self) -> dict[str, Any]:
        """Return the masks that are given, by name."""
        return {name: mask for name, mask in vars(self).items() if isinstance(mask, np.ndarray)}

    def within(self, window: tuple[slice, ...]) -> "Rules":
        """Return these rules with their masks cropped to `window`."""
        return replace(self, **{name: mask[window] for name, mask in self.masks().items()})


def clean(found: Bools, rules: Rules) -> tuple[Bools, Cleanup]:
    """Remove excluded cells and unwanted patches from a region, and fill its pinholes.

    Parameters
    ----------
    found
        The region's mask, in any number of dimensions.

    Returns
    -------
    region
        The cleaned mask, of the same shape.
    cleanup
        What changed.
    """
    before = max(int(np.count_nonzero(found)), 1)
    region = found if rules.excluded is None else found & ~rules.excluded
    excluded_share = (np.count_nonzero(found) - np.count_nonzero(region)) / before
    if not region.any() or (not rules.tidy and rules.keep == "all"):
        return region, Cleanup(excluded_share=float(excluded_share))
    window = window_around(region)
    cleaned = np.zeros_like(region)
    cleaned[window], cleanup = _cleaned(region[window], rules.within(window), before)
    return cleaned, replace(cleanup, excluded_share=float(excluded_share))


def _cleaned(region: Bools, rules: Rules, before: int) -> tuple[Bools, Cleanup]:
    patches, count = labelled(region, diagonal=True)
    areas = np.bincount(patches[region], minlength=count + 1)
    marked = _touched(patches, count, rules.marked)
    stray = np.zeros(count + 1, bool)
    if rules.tidy and rules.stray is not None:
        stray = (np.bincount(patches[rules.stray & region], minlength=count + 1) > areas / 2) & ~marked
    kept = (areas > 0) & ~stray
    candidates = kept.copy()
    if rules.keep == "marked":
        kept &= marked
    elif rules.keep == "largest":
        kept &= np.arange(count + 1) == np.argmax(areas * kept)
    smallest = (
        SPECK_SHARE * max(areas[kept].sum(), rules.least_area) - rules.blurred_area if rules.tidy else 0
    )
    specks = candidates & (areas < smallest) & ~marked
    kept &= ~specks
    region, pinholes = kept.take(patches), 0
    del patches
    if rules.tidy and smallest > 1:
        pinholes = _fill_pinholes(region, smallest, rules)
    return region, Cleanup(
        specks=int(specks.sum()),
        pinholes=pinholes,
        strays=int(stray.sum()),
        not_kept=int((candidates & ~kept & ~specks).sum()),
        removed_share=float(areas[~kept].sum() / before),
    )


def _fill_pinholes(region: Bools, smallest: float, rules: Rules) -> int:
    gaps, count = labelled(~region)
    small = np.bincount(gaps.ravel(), minlength=count + 1) < smallest
    small &= ~_touched(gaps, count, rules.barred) & ~_touched(gaps, count, rules.excluded)
    for axis, side in itertools.product(range(region.ndim), (0, -1)):
        small[np.take(gaps, side, axis)] = False
    small[0] = False
    region |= small[gaps]
    return int(small.sum())


def _touched(pieces: Ints, count: int, cells: Bools | None) -> Bools:
    touched = np.zeros(count + 1, bool)
    if cells is not None:
        touched[pieces[cells]] = True
    touched[0] = False
    return touched
