"""Specks, pinholes and the choice of patches. Every size is a share of the region's own."""

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Bools, Ints, window_around

# A round speck of this share of the area would add 0.14 to the index, and no lab would call it a patch.
SPECK_SHARE = 0.0015


@dataclass(frozen=True)
class Cleanup:
    """What cleanup changed. Shares are of the area before it.

    Attributes
    ----------
    specks, pinholes
        Tiny patches removed and tiny holes filled.
    strays
        Patches removed because they lie on no slice, such as text or a ruler.
    not_kept
        Patches removed by ``--keep``.
    removed_share
        The area that those three took away.
    excluded_share
        The area that ``--exclude`` and exclude marks took away.
    """

    specks: int = 0
    pinholes: int = 0
    strays: int = 0
    not_kept: int = 0
    removed_share: float = 0.0
    excluded_share: float = 0.0


@dataclass(frozen=True)
class Rules:
    """How to clean. The masks have the region's shape.

    Attributes
    ----------
    tidy
        Remove specks and fill pinholes.
    marked, barred
        Cells that a user put inside or outside the region. Their patches and holes are never specks.
    stray
        Cells that lie on no slice.
    least_area
        Sizes are taken from at least this area. Where there is no infarct, the specks are all there is,
        and beside each other none would be small.
    blurred_area
        What a blur has taken from every patch and hole already. It counts towards their size, so at the
        usual detail no size rule is left: a fading patch shrinks to nothing, and is not dropped in one step.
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
        """The masks that are given, by name."""
        return {name: mask for name, mask in vars(self).items() if isinstance(mask, np.ndarray)}

    def within(self, window: tuple[slice, ...]) -> "Rules":
        """These rules for a part of the region."""
        return replace(self, **{name: mask[window] for name, mask in self.masks().items()})


def clean(found: Bools, rules: Rules) -> tuple[Bools, Cleanup]:
    """The region after cleanup, in any dimension, and what changed."""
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
    patches, count = ndimage.label(region, np.ones((3,) * region.ndim))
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
    region, pinholes = kept[patches], 0
    del patches
    if rules.tidy:
        pinholes = _fill_pinholes(region, smallest, rules)
    return region, Cleanup(
        specks=int(specks.sum()),
        pinholes=pinholes,
        strays=int(stray.sum()),
        not_kept=int((candidates & ~kept & ~specks).sum()),
        removed_share=float(areas[~kept].sum() / before),
    )


def _fill_pinholes(region: Bools, smallest: float, rules: Rules) -> int:
    gaps, count = ndimage.label(~region)
    small = np.bincount(gaps[~region], minlength=count + 1) < smallest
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
