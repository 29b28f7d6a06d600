"""A heart's volumes, from the thickness of its slices, and the size of its cavity."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import fsum

from contour_index.measure.measures import size, wall
from contour_index.measure.measures.measure import CUBE, Measure, WeightedFace


@dataclass(frozen=True)
class _VolumeOf:
    """The volume of the region whose area is the measure `area`, if every slice has a thickness."""

    area: str

    def pool(self, name: str, faces: Sequence[WeightedFace]) -> float | None:
        volumes = []
        for face in faces:
            if (area := face.values[self.area]) is None or face.thickness_mm is None:
                return None
            volumes.append(area * face.part * face.thickness_mm)
        return fsum(volumes)

    def methods(self, title: str, by_tissue: str, by_infarct: str) -> str:
        return "A region's volume was the sum over the slices of their thickness times its mean area."


@dataclass(frozen=True)
class _MeanOfSlices:
    """The mean over the faces that have a value, each with its part in its slice."""

    def pool(self, name: str, faces: Sequence[WeightedFace]) -> float | None:
        known = [(value, face.part) for face in faces if (value := face.values[name]) is not None]
        if not known:
            return None
        return fsum(value * part for value, part in known) / fsum(part for _, part in known)

    def methods(self, title: str, by_tissue: str, by_infarct: str) -> str:
        return f"A heart's {title.lower()} is the mean over its slices that had a midline."


INFARCT_VOLUME, RISK_VOLUME, LV_VOLUME = VOLUMES = tuple(
    Measure(name=name, title=title, unit=CUBE, decimals=1, pooling=_VolumeOf(area.name), is_headline=False)
    for name, title, area in (
        ("infarct_volume", "Infarct volume", size.AREA),
        ("risk_volume", "Volume at risk", size.RISK_AREA),
        ("lv_volume", "Volume of {tissue}", size.TISSUE_AREA),
    )
)
# It is pooled here, and not in its own family, so that the hearts' earlier columns keep their places.
MEAN_CAVITY_AREA = replace(wall.CAVITY_AREA, of_regions=None, pooling=_MeanOfSlices(), is_headline=False)
