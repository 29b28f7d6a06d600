"""The Minkowski estimate of the infarct's boundary, on which several measures rest."""

from weakref import WeakKeyDictionary

from contour_index.minkowski.headline.measure import Measurement, measure
from contour_index.region.regions import Regions

_ESTIMATES: WeakKeyDictionary[Regions, Measurement] = WeakKeyDictionary()


def boundary_of(regions: Regions) -> Measurement:
    """Return the estimate for the infarct in `regions`. It is computed once, however many measures use it."""
    if regions not in _ESTIMATES:
        _ESTIMATES[regions] = measure(regions.infarct, regions.spacing, regions.boundary_field)
    return _ESTIMATES[regions]
