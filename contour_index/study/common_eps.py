"""One ε for all of a study's images.

By default ε is a fraction of each picture's longer side. That is a different length in each picture that is
cropped or magnified differently, and indices can be compared only at one length.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median_low

from contour_index.batch.records import SliceRecord
from contour_index.core.settings import Settings


@dataclass(frozen=True)
class CommonEps:
    """The ε at which every image of a study is measured.

    Attributes
    ----------
    scale, unit
        An ε as the user typed it, multiplied by `scale`, is the common length in `unit`.
    is_uniform
        Whether the typed ε already had that length in every image.
    """

    scale: float
    unit: str
    is_uniform: bool

    def fits(self, record: SliceRecord) -> bool:
        """Return whether the slice's sensitivity table is at the common ε already."""
        return record.eps_scale is not None and math.isclose(record.eps_scale, self.scale, rel_tol=1e-9)

    def applied_to(self, settings: Settings) -> Settings:
        """Return `settings` with each ε given as its common length."""
        lengths = tuple(eps * self.scale for eps in settings.eps)
        return replace(settings, eps=lengths, eps_unit="mm" if self.unit == "mm" else "px")

    def with_table(self, typed: SliceRecord, common: SliceRecord) -> SliceRecord:
        """Return the slice `typed` with the sensitivity table of `common`, and with its ε in `unit`."""
        rows = zip(common.result.sensitivity, typed.result.sensitivity, strict=True)
        table = tuple(replace(row, eps=as_typed.eps * self.scale) for row, as_typed in rows)
        return replace(typed, result=replace(typed.result, sensitivity=table))


def choose_common_eps(slices: Sequence[SliceRecord]) -> CommonEps | None:
    """Use the median length of the typed ε over the slices. Return None if only some have a scale."""
    units = {record.result.unit for record in slices}
    if len(units) != 1:
        return None
    common = CommonEps(
        median_low(record.eps_scale for record in slices if record.eps_scale), units.pop(), False
    )
    return replace(common, is_uniform=all(map(common.fits, slices)))
