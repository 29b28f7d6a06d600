"""The infarct's boundary and shape.

The rims of holes are boundary, and the edge of the image is not. Cells that touch at a corner are one patch.
"""

from weakref import WeakKeyDictionary

from contour_index.measure.measures.measure import LENGTH, SQUARE, MeanByInfarct, MeanOfInfarcted, Measure
from contour_index.measure.regions import Regions
from contour_index.minkowski.balls import ball_index
from contour_index.minkowski.headline import Measurement, measure

_ESTIMATES: WeakKeyDictionary[Regions, Measurement] = WeakKeyDictionary()


def boundary_of(regions: Regions) -> Measurement:
    """Return the estimate for the infarct in `regions`. It is computed once, however many measures use it."""
    if regions not in _ESTIMATES:
        _ESTIMATES[regions] = measure(regions.infarct, regions.spacing, regions.boundary_field)
    return _ESTIMATES[regions]


BOUNDARY_LENGTH = Measure(
    name="boundary_length",
    title="Boundary length",
    unit=LENGTH,
    of_regions=lambda regions: boundary_of(regions).boundary if regions.infarct.ndim == 2 else None,
    methods=(
        "The boundary's length was estimated as its Minkowski content (Cuevas, Fraiman and Rodríguez-Casal, "
        "2007), corrected for the known biases of that estimate. The contour index is that length divided by "
        "the square root of the infarct's area."
    ),
)
SURFACE_AREA = Measure(
    name="surface_area",
    title="Surface area",
    unit=SQUARE,
    of_regions=lambda regions: boundary_of(regions).boundary if regions.infarct.ndim == 3 else None,
    methods=(
        "In a volume, the infarct's surface area was estimated as its Minkowski content (Cuevas, Fraiman and "
        "Rodríguez-Casal, 2007). The contour index is that area divided by the volume to the power 2/3."
    ),
)
INDEX = Measure(
    name="contour_index",
    title="Contour index",
    decimals=2,
    of_regions=lambda regions: boundary_of(regions).index,
    pooling=MeanByInfarct(),
    floor=ball_index(2),
)
PATCHES = Measure(
    name="patches",
    title="Patches",
    decimals=0,
    of_regions=lambda regions: boundary_of(regions).patches,
    pooling=MeanOfInfarcted(),
    is_headline=False,
)
HOLES = Measure(
    name="holes", title="Holes", decimals=0, of_regions=lambda regions: boundary_of(regions).holes
)
