"""The roles of a study's groups: the control, the shams, and the cells of a design with factors."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

from contour_index.core.errors import SettingsError
from contour_index.core.grouping import gathered
from contour_index.core.text import listed, quoted
from contour_index.core.warnings import CodedWarning, note
from contour_index.io.tables.reading import column_name
from contour_index.study.design.cells import folded, group_key, one_spelling
from contour_index.study.design.manifest import DesignError, Entry, Manifest, group_named, lines_of

# A cell of a design has one level of each factor.
Cell = tuple[str, ...]

MOST_FACTORS = 3
_NO_LEVEL = ("", "na", "n/a", "#n/a")

_CONTROL = {
    *("control", "controls", "ctl", "ctr", "ctrl", "con", "cont", "kontrolle", "untreated"),
    *("vehicle", "veh", "saline", "nacl", "pbs", "dmso", "placebo"),
}
# With one of these words, a name is not that of the control: "positive control", "drug in saline".
_NOT_CONTROL = {"positive", "pos", "no", "non", "not", "in", "without"}
_WILD_TYPE = {"wt", "wildtype", "wild"}
# A sham's name has no other words than these. Hearts under "sham stimulation" do have an infarct.
_SHAM = {"sham", "shams"}
_BESIDE_SHAM = {"operated", "operation", "op", "surgery", "group", "ko", *_WILD_TYPE, *_CONTROL}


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
        """Return the shams, the control, any that are named like a control, and the rest as given."""
        return sorted(
            dict.fromkeys(groups),
            key=lambda name: (name not in self.shams, name != self.control, -_likeness_to_control(name)),
        )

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
    """Return the manifest with each row's cell as its group, and the groups' roles.

    A group's name gives it a role that no option does, and the manifest gets a note of that.
    """
    typed = tuple(dict.fromkeys(group_named(manifest, name, "--sham") for name in shams))
    factors = _checked(manifest, factors)
    groups = list(dict.fromkeys(entry.group for entry in manifest.entries if not entry.exclude))
    named = [name for name in groups if _is_sham(name) and name not in typed]
    named = [name for name in named if control is None or group_key(name) != group_key(control)]
    if _is_level(manifest, named, factors):
        named = []
    arms = Arms(shams=(*typed, *named), factors=factors)
    notes = [
        note(f"The group {name} was taken for a sham by its name, and enters no test.") for name in named
    ]
    if factors:
        manifest, arms = _with_cells(manifest, arms)
    if control is not None:
        if (control := group_named(manifest, control, "--control")) in arms.shams:
            raise SettingsError(f"{quoted(control)} is a sham, and enters no test. Give another --control.")
    elif not factors and (control := _named_control(tested := arms.tested(groups))) and len(tested) > 2:
        notes.append(note(f"The group {control} was taken for the control by its name."))
    return replace(manifest, warnings=(*manifest.warnings, *notes)), replace(arms, control=control)


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", folded(name)))


def _is_sham(name: str) -> bool:
    return bool(_words(name) & _SHAM) and _words(name) <= _SHAM | _BESIDE_SHAM


def _is_control(name: str) -> bool:
    return bool(_words(name) & _CONTROL) and not _words(name) & _NOT_CONTROL


def _likeness_to_control(name: str) -> int:
    return _is_control(name) + bool(_words(name) & _WILD_TYPE or "+/+" in name)


def _named_control(groups: Sequence[str]) -> str | None:
    """Return the only group that is named as a control. ``saline`` comes before ``drug + saline``."""
    named = [name for name in groups if _is_control(name)]
    named = [name for name in named if _words(name) <= _CONTROL] or named
    return named[0] if len(named) == 1 else None


def _is_level(manifest: Manifest, shams: Sequence[str], factors: Sequence[str]) -> bool:
    """Return whether a factor needs the `shams` for its second level, as in a design of sham and ligation."""
    others = [row for row in manifest.entries if row.group not in shams]
    levels = ({folded(_level_in(row, factor)) for row in others} - {*_NO_LEVEL} for factor in factors)
    return any(len(each) < 2 for each in levels)


def _level_in(row: Entry, factor: str) -> str:
    return row.group if factor == "group" else row.further[factor]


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
        cells = (_level_in(row, factor) for row in rows)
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
