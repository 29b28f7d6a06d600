"""The infarct's border: the part of its boundary that faces living muscle, where it can spread."""

import math

import numpy as np
import scipy

from contour_index.core.arrays import Bools, window_around
from contour_index.core.filters import opened
from contour_index.measure.measures.measure import LENGTH, MeanByInfarct, Measure, Values
from contour_index.measure.measures.shape import boundary_of
from contour_index.measure.measures.size import AREA
from contour_index.measure.regions import Regions
from contour_index.measure.wall.sketch import sampled
from contour_index.minkowski.polygon import trace

# Smoothing leaves slivers of muscle along the infarct's free edges. So the muscle must be this deep, as a
# fraction of the tissue's √area, and at least the second number of cells.
_LEAST_DEPTH, _LEAST_CELLS = 0.012, 1.5
# A notch in the wall's surface has no room for a disc whose radius is this many times that depth.
_NOTCH = 3


def _border_length(regions: Regions) -> float | None:
    if regions.tissue is None or regions.infarct.ndim != 2:
        return None
    if not (boundary := boundary_of(regions).boundary):
        return 0.0
    window, field = window_around(regions.infarct, 3), regions.boundary_field
    starts, ends, _ = trace(regions.infarct[window], None if field is None else field[window])
    sides, corner = ends - starts, window[0].start + 1j * window[1].start
    outward = -1j * sides / np.maximum(np.abs(sides), 1e-9)
    depth = max(_LEAST_DEPTH * math.sqrt(np.count_nonzero(regions.tissue)), _LEAST_CELLS)
    places = corner + (starts + ends) / 2 + np.outer((0.5 * depth, depth), outward)
    # Muscle that was excluded is living all the same.
    muscle = regions.tissue if regions.excluded is None else regions.tissue | regions.excluded
    faces_muscle = (sampled(muscle, np.stack([places.real, places.imag], axis=-1)) > 0.5).all(axis=0)
    lengths = np.hypot(sides.real * regions.spacing[0], sides.imag * regions.spacing[1])
    length = boundary * float(np.average(faces_muscle, weights=lengths))
    if regions.border_stops_short:
        return length
    tips = np.append(
        np.intersect1d(starts[faces_muscle], ends[~faces_muscle]),
        np.intersect1d(ends[faces_muscle], starts[~faces_muscle]),
    )
    return length + sum(_to_surface(muscle, corner + tip, depth, regions.spacing) for tip in tips)


def _to_surface(muscle: Bools, tip: complex, depth: float, spacing: tuple[float, ...]) -> float:
    """Return the distance from the border's `tip` to the wall's surface, counting at most `depth` cells.

    Blur rounds the corners of dead and of living muscle, and leaves a notch that the surface spans.
    """
    place, reach = np.array([tip.real, tip.imag]), math.ceil((2 * _NOTCH + 1) * depth)
    top, left = first = np.maximum(place.astype(int) - reach, 0)
    near = muscle[top : top + 2 * reach, left : left + 2 * reach]
    spanned = ~opened(~near, _NOTCH * depth)
    inward = scipy.ndimage.distance_transform_edt(spanned, spacing) - min(spacing) / 2
    return float(np.clip(sampled(inward, (place - first)[None])[0], 0, depth * min(spacing)))


def _border_index(values: Values) -> float | None:
    length, area = values.get(BORDER_LENGTH.name), values[AREA.name]
    return length / math.sqrt(area) if area and length is not None else None


BORDER_LENGTH = Measure(name="border_length", title="Border length", unit=LENGTH, of_regions=_border_length)
BORDER_INDEX = Measure(
    name="border_index",
    title="Border index",
    decimals=2,
    of_values=_border_index,
    pooling=MeanByInfarct(),
    is_headline=False,
    methods=(
        "The border index is the length of the boundary against living muscle, without the edges on a cavity "
        "or the outside, divided by the square root of the infarct's area."
    ),
)
