"""The roles of a study's groups: the control, the shams, and the cells of a design with factors."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

from contour_index.core.errors import SettingsError
from contour_index.core.grouping import gathered
from contour_index.core.text import listed, quoted
from contour_index.core.warnings import CodedWarning
from contour_index.io.tables.reading import column_name
from contour_index.study.design.cells import one_spelling
from contour_index.study.design.manifest import DesignError, Entry, Manifest, group_named, lines_of

# A cell of a design has one level of each factor.
Cell = tuple[str, ...]

MOST_FACTORS = 3
_NO_LEVEL = ("", "na", "n/a", "#n/a")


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
    cells: Mapping[str, Cell] = field(default_factory=dict, hash=False)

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


def with_arms(
    manifest: Manifest, control: str | None, shams: Iterable[str], factors: Sequence[str]
) -> tuple[Manifest, Arms]:
    """Return the manifest with each row's cell as its group, and the groups' roles."""
    arms = Arms(shams=tuple(dict.fromkeys(group_named(manifest, name, "--sham") for name in shams)))
    if factors:
        manifest, arms = _with_cells(manifest, replace(arms, factors=_checked(manifest, factors)))
    if control is not None and (control := group_named(manifest, control, "--control")) in arms.shams:
        raise SettingsError(f"{quoted(control)} is a sham, and enters no test. Give another --control.")
    return manifest, replace(arms, control=control)


def _checked(manifest: Manifest, typed: Sequence[str]) -> tuple[str, ...]:
    factors, known = tuple(map(column_name, typed)), ("group", *manifest.columns)
    if len(factors) > MOST_FACTORS or len(set(factors)) < len(factors):
        raise SettingsError(f"--factors takes one to {MOST_FACTORS} different columns.")
    for name, factor in zip(typed, factors, strict=True):
        if factor not in known:
            raise SettingsError(
                f"--factors {quoted(name)} is no further column of {manifest.path}. Give one of "
                f"{listed(list(known))}."
            )
    return factors


def _with_cells(manifest: Manifest, arms: Arms) -> tuple[Manifest, Arms]:
    warnings: list[CodedWarning] = []
    tested = (each for each in manifest.entries if each.group not in arms.shams)
    hearts = gathered(tested, lambda each: each.heart)
    columns = [_levels(manifest, hearts, factor, warnings) for factor in arms.factors]
    cell_of = {
        heart: cell for heart, *levels in zip(hearts, *columns, strict=True) if all(cell := tuple(levels))
    }
    for factor, levels in zip(arms.factors, zip(*cell_of.values(), strict=True), strict=False):
        if len(set(levels)) < 2:
            raise SettingsError(
                f"Every heart has the {factor} {quoted(levels[0])}. Leave it out of --factors."
            )
    names = _cell_names([(cell, hearts[heart][0].group) for heart, cell in cell_of.items()])
    if len({*names.values(), *arms.shams}) < len(names) + len(arms.shams):
        raise SettingsError("Two cells of --factors would have one name. Rename a level or a group.")
    entries = tuple(
        replace(each, group=names[cell_of[each.heart]], listed_group=each.group)
        if each.heart in cell_of
        else each
        for each in manifest.entries
    )
    cells = {name: cell for cell, name in names.items()}
    manifest = replace(manifest, entries=entries, warnings=(*manifest.warnings, *warnings))
    return manifest, replace(arms, cells=cells)


def _cell_names(hearts: Sequence[tuple[Cell, str]]) -> dict[Cell, str]:
    """Name each cell, given every heart's cell and group. A cell that is exactly one group keeps its name."""
    pairs = list(dict.fromkeys(hearts))
    cells, groups = Counter(cell for cell, _ in pairs), Counter(group for _, group in pairs)
    return {cell: group if cells[cell] == groups[group] == 1 else " / ".join(cell) for cell, group in pairs}


def _levels(
    manifest: Manifest, hearts: dict[str, list[Entry]], factor: str, warnings: list[CodedWarning]
) -> list[str]:
    """Return each heart's level of one factor. Only a heart that is wholly excluded may have none."""
    levels, problems = [], []
    for heart, rows in hearts.items():
        cells = (row.group if factor == "group" else row.further[factor] for row in rows)
        filled = [cell for cell in cells if cell.casefold() not in _NO_LEVEL]
        own = list(dict.fromkeys(one_spelling(filled, "group", [])))
        where = f"{manifest.path}, {lines_of(rows)}: heart {quoted(heart)}"
        if own[1:]:
            problems.append(f"{where} has the {factor} {quoted(own[0])} and {quoted(own[1])}. Give it one.")
        elif not own and not all(row.exclude for row in rows):
            problems.append(f"{where} has no {factor}. Fill it in, or name its group with --sham.")
        levels.append(own[0] if own else "")
    if problems:
        raise DesignError(problems)
    return one_spelling(levels, "group", warnings)
