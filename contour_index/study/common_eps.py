"""One ε for all of a study's images.

By default ε is a share of each picture's longer side, which is another length wherever a picture is cropped
or magnified differently. The paper's argument holds only at one length.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median_low

from contour_index.batch.records import SliceRecord
from contour_index.core.settings import Settings
from contour_index.pipeline.rows import Cells


@dataclass(frozen=True)
class CommonEps:
    """A typed ε times `scale` is the length, in `unit`, that every image is measured at.

    `is_uniform` says that the typed ε was that length in every image already.
    """

    scale: float
    unit: str
    is_uniform: bool

    def fits(self, record: SliceRecord) -> bool:
        return record.eps_scale is not None and math.isclose(record.eps_scale, self.scale, rel_tol=1e-9)

    def applied_to(self, settings: Settings) -> Settings:
        lengths = tuple(eps * self.scale for eps in settings.eps)
        return replace(settings, eps=lengths, eps_unit="mm" if self.unit == "mm" else "px")

    def table(self, typed: SliceRecord, remeasured: SliceRecord | None) -> list[Cells] | None:
        """A slice's sensitivity table at the common ε, which it gives in `unit`."""
        source = typed if remeasured is None else remeasured
        if typed.table is None or source.table is None:
            return None
        return [
            row | {"eps": as_typed["eps"] * self.scale, "eps_unit": self.unit}
            for row, as_typed in zip(source.table, typed.table, strict=True)
        ]


def choose_common_eps(slices: Sequence[SliceRecord]) -> CommonEps | None:
    """What the typed ε means in the median image. None when some images have a scale and others none."""
    units = {record.row["unit"] for record in slices}
    if len(units) != 1:
        return None
    common = CommonEps(
        median_low(record.eps_scale for record in slices if record.eps_scale), units.pop(), False
    )
    return replace(common, is_uniform=all(map(common.fits, slices)))
