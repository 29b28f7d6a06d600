"""The size of the infarct, the area at risk and the tissue.

The infarct's area is that within its estimated boundary. The tissue and the area at risk add their other
cells to it, so a slice that is all infarct reads exactly 100%.
"""

import math

from contour_index.measure.measures.measure import (
    CUBE,
    PERCENT,
    SQUARE,
    MassOf,
    Measure,
    RatioOfMasses,
    Values,
)
from contour_index.measure.measures.shape import boundary_of
from contour_index.measure.regions import Regions

# An infarct under this percentage of the tissue is a speck. It counts as area, but its shape means nothing.
SPECK_PCT = 0.2


def is_speck(values: Values) -> bool:
    """Return whether a slice has at most a speck of infarct. With no known tissue, it must have none."""
    share = values[INFARCT_OF_LV.name]
    return not values[AREA.name] if share is None else share < SPECK_PCT


def _area_of(regions: Regions, cells: float | None) -> float | None:
    return None if cells is None else cells * math.prod(regions.spacing)


def _with_infarct(regions: Regions, cells: float | None) -> float | None:
    area = _area_of(regions, cells)
    return None if area is None else boundary_of(regions).content + area


def _percentage(name: str, title: str, part: Measure, whole: Measure, heart_name: str = "") -> Measure:
    ratio = RatioOfMasses(part.name, whole.name)
    return Measure(
        name=name,
        heart_name=heart_name,
        title=title,
        unit=PERCENT,
        decimals=1,
        of_values=ratio.of_slice,
        pooling=ratio,
    )


AREA = Measure(
    name="area",
    title="Infarct area",
    unit=SQUARE,
    of_regions=lambda regions: boundary_of(regions).content if regions.infarct.ndim == 2 else None,
)
VOLUME = Measure(
    name="volume",
    title="Infarct volume",
    unit=CUBE,
    of_regions=lambda regions: boundary_of(regions).content if regions.infarct.ndim == 3 else None,
)
TISSUE_AREA = Measure(
    name="tissue_area",
    title="Tissue area",
    unit=SQUARE,
    of_regions=lambda regions: _with_infarct(regions, regions.living_cells),
)
RISK_AREA = Measure(
    name="risk_area",
    title="Area at risk",
    unit=SQUARE,
    of_regions=lambda regions: _with_infarct(regions, regions.salvaged_cells),
    methods="The area at risk was the tissue not stained by Evans blue.",
)
EXCLUDED_AREA = Measure(
    name="excluded_tissue_area",
    title="Excluded tissue",
    unit=SQUARE,
    of_regions=lambda regions: _area_of(regions, regions.excluded_cells),
)
INFARCT_OF_RISK = _percentage("infarct_pct_of_risk", "Infarct, % of the area at risk", AREA, RISK_AREA)
RISK_OF_LV = _percentage(
    "risk_pct_of_tissue", "Area at risk, % of {tissue}", RISK_AREA, TISSUE_AREA, "risk_pct_of_lv"
)
INFARCT_OF_LV = _percentage(
    "infarct_pct_of_tissue", "Infarct, % of {tissue}", AREA, TISSUE_AREA, "infarct_pct_of_lv"
)
INFARCT_MASS, RISK_MASS, LV_MASS = MASSES = tuple(
    Measure(name=name, title=title, pooling=MassOf(area.name), is_headline=False)
    for name, title, area in (
        ("infarct_mass", "Infarct mass", AREA),
        ("risk_mass", "Mass at risk", RISK_AREA),
        ("lv_mass", "Mass of {tissue}", TISSUE_AREA),
    )
)
