"""The infarct's place in the left ventricle's wall, which includes the septum.

The midline runs halfway between the cavity and the outside, and a chord crosses the wall at right angles to
it. Means are weighted by the midline's length. A tear has no length and no chords.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import fsum

from contour_index.core.arrays import Bools, Floats
from contour_index.measure.measures.measure import LENGTH, PERCENT, SQUARE, Measure, Values, WeightedFace
from contour_index.measure.regions import Regions
from contour_index.measure.wall.chords import Chords
from contour_index.measure.wall.finding import wall_of
from contour_index.measure.wall.profile import WallProfile

_POOLED = "For a heart, the chords of all its slices that had a midline were taken together."


@dataclass(frozen=True)
class _OverChords:
    """A mean over one kind of chord in the whole heart. `among` gives their fraction of a face's midline."""

    among: Callable[[Values, WallProfile], float]

    def pool(self, name: str, faces: Sequence[WeightedFace]) -> float | None:
        sums = []
        for face in faces:
            if face.wall and (value := face.values[name]) is not None:
                length = (face.values[MIDLINE_LENGTH.name] or 0) * self.among(face.values, face.wall)
                sums.append((value * length * face.part, length * face.part))
        return fsum(total for total, _ in sums) / fsum(length for _, length in sums) if sums else None

    def methods(self, title: str, by_tissue: str, by_infarct: str) -> str:
        return _POOLED


@dataclass(frozen=True)
class _Thinning:
    """The ratio of the two thicknesses, which needs no scale."""

    def of_slice(self, values: Values) -> float | None:
        infarcted, healthy = values.get(INFARCT_THICKNESS.name), values.get(HEALTHY_THICKNESS.name)
        return infarcted / healthy if infarcted and healthy else None

    def pool(self, name: str, faces: Sequence[WeightedFace]) -> float | None:
        both = (INFARCT_THICKNESS, HEALTHY_THICKNESS)
        return self.of_slice({m.name: m.pooling.pool(m.name, faces) for m in both if m.pooling})

    def methods(self, title: str, by_tissue: str, by_infarct: str) -> str:
        return _POOLED


def _of_chords(value: Callable[[Chords], float | None]) -> Callable[[Regions], float | None]:
    return lambda regions: value(wall) if isinstance(wall := wall_of(regions), Chords) else None


def _mean(values: Floats, among: Bools) -> float | None:
    return float(values[among].mean()) if among.any() else None


MIDLINE_SHARE = Measure(
    name="infarct_pct_of_midline",
    title="Infarct, % of the midline",
    unit=PERCENT,
    decimals=1,
    of_regions=_of_chords(lambda wall: _mean(100.0 * wall.infarcted, wall.in_wall)),
    pooling=_OverChords(lambda values, wall: 1),
    is_headline=False,
    methods=(
        "The left ventricle's midline was drawn halfway between its cavity and its outside, without the "
        "right ventricle's free wall and loose papillary muscles, and 720 chords crossed the wall at right "
        "angles to it. Tears were bridged, and added no length. The infarct's share of the midline was that "
        "whose chords were over half infarct (after Takagawa et al., 2007)."
    ),
)
TRANSMURALITY = Measure(
    name="transmurality_pct",
    title="Transmurality, % of the wall",
    unit=PERCENT,
    decimals=1,
    of_regions=_of_chords(lambda wall: _mean(100 * wall.depths, wall.reached)),
    pooling=_OverChords(lambda values, wall: wall.reached),
    is_headline=False,
    methods="Transmurality was the infarct's mean share of the chords that were over 5% infarct.",
)
INFARCT_THICKNESS = Measure(
    name="infarct_wall_thickness",
    title="Wall thickness at the infarct",
    unit=LENGTH,
    of_regions=_of_chords(lambda wall: _mean(wall.lengths, wall.infarcted)),
    pooling=_OverChords(lambda values, wall: (values[MIDLINE_SHARE.name] or 0) / 100),
    is_headline=False,
)
HEALTHY_THICKNESS = Measure(
    name="healthy_wall_thickness",
    title="Healthy wall thickness",
    unit=LENGTH,
    of_regions=_of_chords(lambda wall: _mean(wall.lengths, wall.healthy)),
    pooling=_OverChords(lambda values, wall: 1 - wall.reached),
    is_headline=False,
)
THINNING = Measure(
    name="thinning_ratio",
    title="Thinning ratio",
    decimals=2,
    of_values=_Thinning().of_slice,
    pooling=_Thinning(),
    is_headline=False,
    methods=(
        "The thinning ratio was the mean length of the chords that were over half infarct, divided by that "
        "of the chords with at most 5%."
    ),
)
MIDLINE_LENGTH = Measure(
    name="midline_length",
    title="Midline length",
    unit=LENGTH,
    of_regions=_of_chords(lambda wall: float(wall.step * wall.in_wall.sum())),
)
CAVITY_AREA = Measure(
    name="cavity_area", title="Cavity area", unit=SQUARE, of_regions=_of_chords(lambda wall: wall.cavity_area)
)
