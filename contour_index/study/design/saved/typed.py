"""Carrying what a person typed in a manifest over to the folder as it is now.

What was typed about a picture follows the picture, and what was typed about a group's or a heart's folder
stays with that folder. Every cell is merged by one rule: if only the folder or only the person has changed
it, that change counts. If both have, the cell becomes a question.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from contour_index.core.grouping import gathered
from contour_index.study.design.manifest import OPTIONAL, reason_in
from contour_index.study.design.patterns import Fields
from contour_index.study.design.questions import answers, question

# These cells describe one photograph, and may be untrue of another that shows the same slice.
_OF_THE_PHOTOGRAPH = ("exclude", "pixel_size", "position")
_NEVER_OF_A_HEART = {*OPTIONAL, "position"}


@dataclass(frozen=True)
class Known:
    """A picture that had rows: the cells that its path gave `before` and gives `now`, and the `rows`.

    `now` is None if the picture has left the folder.
    """

    before: Fields
    now: Fields | None
    rows: Sequence[Fields]


class Folders:
    """What was typed about the folders of groups and hearts.

    Parameters
    ----------
    above
        The columns that, with its name, tell a heart's folder from others. They include the group only if the
        paths name one.
    remembered
        `typed` from the last run. It serves folders that have had no picture since.

    Attributes
    ----------
    typed
        The cells that were typed for each folder, by the folder's present names.
    """

    def __init__(
        self, known: Sequence[Known], above: Sequence[str], remembered: Mapping[str, Fields]
    ) -> None:
        self._above, self._before = above, dict(remembered)
        groups, hearts = (_by_folder(known, key) for key in self._keys)
        in_use = {each.before["group"] for each in known if _cells(each, "group") == {each.before["group"]}}
        for key, own in groups.items():
            self._before[key] = self._typed_for_group(own, in_use)
        columns, self._excluded = _of_hearts(hearts.values()), {}
        for key, own in hearts.items():
            given = self._given(own[0].before, self._before, self._keys[:1])
            agreed = {name: cells.pop() for name in columns if len(cells := _all_cells(own, name)) == 1}
            self._before[key] = {name: cell for name, cell in agreed.items() if cell != given.get(name, "")}
            if len(own) > 1 and len(reasons := _all_cells(own, "exclude")) == 1:
                self._excluded[key] = reason_in(reasons.pop())
        self.typed = dict(self._before)
        for key_of, folders in zip(self._keys, (groups, hearts), strict=True):
            self._follow_whole_folders(key_of, folders)
        self.typed = {key: cells for key, cells in self.typed.items() if cells}

    def moved_row(self, row: Fields, before: Fields, now: Fields) -> Fields:
        """Return a picture's row for the place that the picture has now."""
        old, new = self._given(before, self._before, self._keys), self._given(now, self.typed, self._keys)
        row = {name: old.get(name, "") for name in new} | row
        return {name: _merged(old.get(name, ""), cell, new.get(name, "")) for name, cell in row.items()}

    def new_row(self, now: Fields) -> Fields:
        """Return the row of a new picture. In a heart that is wholly excluded, it asks whether it counts."""
        reason = self._excluded.get(self._heart(now))
        return self._given(now, self.typed, self._keys) | (
            {"exclude": question(reason, "")} if reason else {}
        )

    @property
    def _keys(self) -> tuple[Callable[[Fields], str], ...]:
        return self._group, self._heart

    def _group(self, cells: Fields) -> str:
        return f"group {cells['group'] if 'group' in self._above else ''}"

    def _heart(self, cells: Fields) -> str:
        # A heart that shares its name with another has a prefix.
        names = *(cells.get(name, "") for name in self._above), cells["heart"].rpartition("/")[2]
        return f"heart {'/'.join(names)}"

    def _given(
        self, cells: Fields, typed: Mapping[str, Fields], keys: Iterable[Callable[[Fields], str]]
    ) -> Fields:
        """Return a path's cells with what was typed for its folders."""
        return cells | {name: cell for key in keys for name, cell in typed.get(key(cells), {}).items()}

    def _typed_for_group(self, own: Sequence[Known], in_use: set[str]) -> Fields:
        """Return the name that was typed over a group's folder. Several names leave a new heart's open."""
        name, typed = own[0].before["group"], sorted(_all_cells(own, "group"))
        # A single heart that was given another folder's group had been filed wrongly.
        if name in typed or (len({each.before["heart"] for each in own}) == 1 and typed[0] in in_use):
            return {}
        return {"group": question(*typed, *([] if "group" in self._above else [name]))}

    def _follow_whole_folders(
        self, key_of: Callable[[Fields], str], folders: Mapping[str, list[Known]]
    ) -> None:
        """Treat a folder whose pictures all went to one other place as renamed."""
        stayed = {
            key for key, own in folders.items() if any(each.now and key_of(each.now) == key for each in own)
        }
        renamed: dict[str, Fields] = {}
        for key, own in folders.items():
            places = {key_of(each.now): (each.before, each.now) for each in own if each.now}
            if len(places) == 1 and (target := next(iter(places))) not in stayed:
                cells = self._renamed(key_of, *places[target])
                rival = renamed.get(target, cells)
                given = self._given(places[target][1], self.typed, self._keys[:1])
                renamed[target] = {
                    name: question(*(each.get(name, given.get(name, "")) for each in (rival, cells)))
                    for name in rival | cells
                }
                if key_of == self._heart and not self._before.get(target):
                    self.typed[key] = {}
        self.typed |= renamed

    def _renamed(self, key_of: Callable[[Fields], str], before: Fields, now: Fields) -> Fields:
        """Return what holds for a renamed folder. It is asked if the new name has a meaning of its own."""
        own, there = (self._before.get(key_of(cells), {}) for cells in (before, now))
        if key_of == self._group:
            names = (self._given(cells, self._before, [key_of])["group"] for cells in (before, now))
            return {"group": question(*names)} if own or there else {}
        old, new = (
            self._given(before, self._before, self._keys[:1]),
            self._given(now, self.typed, self._keys[:1]),
        )
        carried = {
            name: cell if name == "heart" else _merged(old.get(name, ""), cell, new.get(name, ""))
            for name, cell in own.items()
        }
        return {name: question((new | carried).get(name, ""), there[name]) for name in there} | {
            name: question(cell, new.get(name, "")) if there else cell
            for name, cell in carried.items()
            if name not in there
        }


def retaken(row: Fields) -> Fields:
    """Return a row for another photograph under its picture's name."""
    told = {name: row.get(name, "") for name in _OF_THE_PHOTOGRAPH} | {
        "exclude": reason_in(row.get("exclude", ""))
    }
    return row | {name: question(cell, "") for name, cell in told.items() if cell}


def _by_folder(known: Sequence[Known], key_of: Callable[[Fields], str]) -> dict[str, list[Known]]:
    return gathered(known, lambda each: key_of(each.before))


def _merged(before: str, typed: str, now: str) -> str:
    if typed == before:
        return now
    return typed if now == before or typed in answers(now) else question(typed, now)


def _cells(picture: Known, name: str) -> set[str]:
    return {row.get(name, picture.before.get(name, "")) for row in picture.rows}


def _all_cells(pictures: Iterable[Known], name: str) -> set[str]:
    return {cell for each in pictures for cell in _cells(each, name)}


def _of_hearts(hearts: Iterable[Sequence[Known]]) -> list[str]:
    """Return the columns that describe a heart, such as its sex, and not one picture, such as a note."""
    hearts, columns = list(hearts), ["heart", "group"]
    names = dict.fromkeys(name for own in hearts for each in own for row in each.rows for name in row)
    for name in (name for name in names if name not in {*columns, *_NEVER_OF_A_HEART}):
        cells = [_all_cells(own, name) for own in hearts]
        filled = [own for own, typed in zip(hearts, cells, strict=True) if typed != {""}]
        is_shared = len(filled) == len(hearts) > 1 or any(len(own) > 1 for own in filled)
        columns += [name] * (is_shared and all(len(typed) == 1 for typed in cells))
    return columns
