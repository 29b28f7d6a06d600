"""Which groups a study compares, and in what order it shows them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import combinations


@dataclass(frozen=True)
class Arms:
    """The roles of a study's groups.

    Attributes
    ----------
    control
        The group that every other is compared with. With None, all pairs are compared.
    shams
        The groups that are shown, but enter no test.
    factors, cells
        The names of the factors, and each group's level of every factor. A group is then a cell of the
        design.
    """

    control: str | None = None
    shams: tuple[str, ...] = ()
    factors: tuple[str, ...] = ()
    cells: Mapping[str, tuple[str, ...]] = field(default_factory=dict, hash=False)

    def ordered(self, groups: Iterable[str]) -> list[str]:
        """Return the shams, then the control, and then the other groups in the order given."""
        return sorted(dict.fromkeys(groups), key=lambda name: (name not in self.shams, name != self.control))

    def tested(self, groups: Iterable[str]) -> list[str]:
        """Return the groups that enter the tests, in order."""
        return [
            name
            for name in self.ordered(groups)
            if name not in self.shams and (name in self.cells or not self.factors)
        ]

    def pairs(self, groups: Iterable[str]) -> list[tuple[str, str]]:
        """Return each group with the control, or else with every earlier one. Cells differ in one factor."""
        return [
            (later, earlier)
            for earlier, later in combinations(self.tested(groups), 2)
            if self.control in (None, earlier) and (not self.factors or self._differing(earlier, later) == 1)
        ]

    def levels(self) -> list[list[str]]:
        """Return the levels of each factor, in the order of their first use."""
        return [list(dict.fromkeys(column)) for column in zip(*self.cells.values(), strict=True)]

    def _differing(self, one: str, other: str) -> int:
        return sum(a != b for a, b in zip(self.cells[one], self.cells[other], strict=True))


EVERY_PAIR = Arms()
