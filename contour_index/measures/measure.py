"""What the declaration of a measurement states."""

from collections.abc import Callable
from dataclasses import dataclass

from contour_index.core.text import figures, fixed
from contour_index.measures.pooling import Pooling, Values
from contour_index.region.regions import Regions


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
        Whether a study shows it on the report's first page. The others have later sections.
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
