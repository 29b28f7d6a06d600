"""What the declaration of a measurement states, including how a heart gets one value from its slices."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import fsum
from typing import Protocol

from contour_index.core.text import figures, fixed
from contour_index.measure.regions import Regions
from contour_index.measure.wall.profile import WallProfile

# The value of each measure, by its name. A value that does not exist is None.
Values = Mapping[str, float | None]


@dataclass(frozen=True)
class WeightedFace:
    """The values of one face of a slice, with that face's part in its heart.

    Attributes
    ----------
    mass_per_area
        The mass of muscle that one unit of area stands for. It is None where the tissue is not known. In a
        heart with no weights, the slice's volume, or else its tissue area, stands in for its mass.
    infarct_mass
        The mass of the face's infarct or, in a heart with no weights, its volume or area. It is None where
        several slices were measured as one, since their shape then means nothing.
    part
        The face's part in its slice, such as one half.
    wall
        Its wall. It is None if there is none, or if the heart's faces have lengths in different units.
    is_weighed
        Whether the masses come from weights.
    thickness_mm
        The thickness of its slice, if that was given.
    """

    values: Values
    mass_per_area: float | None
    infarct_mass: float | None
    part: float = 1.0
    wall: WallProfile | None = None
    is_weighed: bool = False
    thickness_mm: float | None = None


class Pooling(Protocol):
    """A rule that gives a heart's value, and the words that say so in Methods."""

    def pool(self, name: str, faces: Sequence[WeightedFace]) -> float | None:
        """Return the heart's value of the measure `name`, or None if it has none."""

    def methods(self, title: str, by_tissue: str, by_infarct: str) -> str:
        """Return the sentence for Methods, given the words for what the slices were weighted by."""


@dataclass(frozen=True)
class MeanByInfarct:
    """The mean over the faces that have an infarct, weighted by that infarct.

    This suits a shape. Adding up lengths and areas would make k equal slices score √k times one of them.
    """

    def pool(self, name: str, faces: Sequence[WeightedFace]) -> float | None:
        pairs = [(face.values[name], face.infarct_mass) for face in faces if face.infarct_mass != 0]
        known = [(value, mass) for value, mass in pairs if value is not None and mass is not None]
        if not known or len(known) < len(pairs):
            return None
        return fsum(value * mass for value, mass in known) / fsum(mass for _, mass in known)

    def methods(self, title: str, by_tissue: str, by_infarct: str) -> str:
        name = title[0].lower() + title[1:]
        return f"A heart's {name} is the mean over its slices, weighted by {by_infarct}."


@dataclass(frozen=True)
class MeanOfInfarcted:
    """The plain mean over the slices that have an infarct."""

    def pool(self, name: str, faces: Sequence[WeightedFace]) -> float | None:
        equal = [replace(face, infarct_mass=face.infarct_mass and face.part) for face in faces]
        return MeanByInfarct().pool(name, equal)

    def methods(self, title: str, by_tissue: str, by_infarct: str) -> str:
        return f"A heart's number of {title.lower()} is the mean over its slices with an infarct."


@dataclass(frozen=True)
class RatioOfMasses:
    """The mass of one region as a percentage of another's, each summed over the whole heart.

    `part` and `whole` are the names of the measures that give the two regions' areas.
    """

    part: str
    whole: str

    def of_slice(self, values: Values) -> float | None:
        """Return the percentage in one slice."""
        return _percentage(values[self.part], values[self.whole])

    def pool(self, name: str, faces: Sequence[WeightedFace]) -> float | None:
        return _percentage(_mass(self.part, faces), _mass(self.whole, faces))

    def methods(self, title: str, by_tissue: str, by_infarct: str) -> str:
        return (
            f"Each region's fraction of a slice was multiplied by the slice's {by_tissue}, and summed over "
            "the heart. A heart's percentages are ratios of these sums."
        )


@dataclass(frozen=True)
class MassOf:
    """The mass of the region whose area is the measure `area`, if the slices were weighed."""

    area: str

    def pool(self, name: str, faces: Sequence[WeightedFace]) -> float | None:
        return _mass(self.area, faces) if all(face.is_weighed for face in faces) else None

    def methods(self, title: str, by_tissue: str, by_infarct: str) -> str:
        return "With weights, these sums are the regions' masses."


def _mass(name: str, faces: Sequence[WeightedFace]) -> float | None:
    masses = []
    for face in faces:
        if (area := face.values[name]) is None or face.mass_per_area is None:
            return None
        masses.append(area * face.mass_per_area)
    return fsum(masses)


def _percentage(part: float | None, whole: float | None) -> float | None:
    return 100 * (part / whole) if part is not None and whole else None


@dataclass(frozen=True)
class Unit:
    """A unit, as a `power` of the image's unit of length, or as a fixed `symbol`."""

    power: int = 0
    symbol: str = ""

    def written(self, length_unit: str) -> str:
        """Return the unit's symbol for an image whose lengths are in `length_unit`, ``mm`` or ``px``."""
        return length_unit + {1: "", 2: "²", 3: "³"}[self.power] if self.power else self.symbol


NO_UNIT, PERCENT = Unit(), Unit(symbol="%")
LENGTH, SQUARE, CUBE = Unit(1), Unit(2), Unit(3)


@dataclass(frozen=True, kw_only=True, eq=False)
class Measure:
    """One measurement of a slice, and how a heart gets its value from its slices.

    Attributes
    ----------
    name
        Its name in JSON, in the tables and on `Result`.
    title
        Its name in words. ``{tissue}`` stands for what the tissue is, such as "the left ventricle".
    decimals
        How many decimals people are shown. With None they are shown four significant figures.
    of_regions, of_values
        How a slice's value is computed: from its regions, or else from the values of other measures. Either
        returns None where the value does not exist. Lengths are in the unit of the regions' spacing.
        With neither, only a heart has the measure.
    pooling
        How a heart's value follows from its slices. With None, hearts and groups do not have the measure.
        Lengths and areas are pooled only where every slice has a scale, and so are in mm.
    heart_name
        Its name in the tables of hearts and groups, where that differs from `name`.
    methods
        The sentence that defines it in a report's Methods.
    floor
        The value at which a plot's axis starts, so that a small difference never looks large.
    is_headline
        Whether a study plots it by itself, and looks for outliers in it. The others share a figure.
    """

    name: str
    title: str
    unit: Unit = NO_UNIT
    decimals: int | None = None
    of_regions: Callable[[Regions], float | None] | None = None
    of_values: Callable[[Values], float | None] | None = None
    pooling: Pooling | None = None
    heart_name: str = ""
    methods: str = ""
    floor: float = 0.0
    is_headline: bool = True

    @property
    def column(self) -> str:
        """Its name in the tables of hearts and groups."""
        return self.heart_name or self.name

    @property
    def places(self) -> int:
        """The decimals of a heart's value, and of a difference between groups."""
        return 2 if self.decimals is None else self.decimals or 1

    def titled(self, tissue: str = "the tissue") -> str:
        """Return the title, given what the tissue is."""
        return self.title.format(tissue=tissue)

    def heading(self, tissue: str = "the tissue", length_unit: str = "mm") -> str:
        """Return the title with its unit, for a column or an axis. A percentage's title names its own."""
        return self.titled(tissue) + (f" ({self.unit.written(length_unit)})" if self.unit.power else "")

    def in_words(self, value: float, length_unit: str) -> str:
        """Return a value as people are shown it, such as ``42,792 px²``."""
        number = figures(value) if self.decimals is None else fixed(value, self.decimals)
        return f"{number}{' ' if self.unit.power else ''}{self.unit.written(length_unit)}"
