"""Keeping a saved manifest in step with its folder of pictures, without losing what a person has typed.

A picture is its content. A row has three layers: the cells that the picture's path gives, over them what was
typed for its group's and its heart's folder, and on top what was typed for the picture itself. A picture that
moves takes the top layer along. Where that conflicts with its new place, the cell becomes a question.
"""

import posixpath
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher
from pathlib import Path

from contour_index.core.errors import InputError, OutputError
from contour_index.core.grouping import gathered
from contour_index.core.text import counted
from contour_index.io.files import file_sha256
from contour_index.io.paths import path_key, place_key, real_path, relative_to
from contour_index.study.design.cells import answers, is_respelt, question
from contour_index.study.design.folder import FolderRecord, Seen, read_folder_record, record_path
from contour_index.study.design.listing import (
    Listing,
    manifest_content,
    named_rows,
    rows_by_place,
    table_at,
    with_plain_amounts,
)
from contour_index.study.design.manifest import OPTIONAL, reason_in
from contour_index.study.design.patterns import Fields, FolderLayout

# Fewer pictures than this may all have been taken again.
_FEWEST_TO_TELL = 3
# The two levels of folders.
_GROUP, _HEART = 0, 1


class AnotherStudyError(OutputError):
    """The saved manifest lists other pictures than the folder holds."""


@dataclass(eq=False)
class _Picture:
    """A picture as it `was` at the last run and is `now`. One of the two may be missing.

    Attributes
    ----------
    listed
        Its rows as they stand in the manifest, by line number. A picture that is new or has come back has
        none.
    rows
        Its rows without their file, which `follow_folder` brings up to date.
    """

    was: Seen | None
    now: Seen | None
    listed: dict[int, Fields] = field(default_factory=dict)
    rows: list[Fields] = field(default_factory=list)

    @property
    def before(self) -> Fields:
        """The cells that its path gave when its rows were typed."""
        seen = self.was or self.now
        assert seen
        return seen.cells

    @property
    def is_retaken(self) -> bool:
        digests = {seen.sha256 for seen in (self.was, self.now) if seen and seen.sha256}
        return len(digests) == 2

    def last_row(self, number: int) -> Fields:
        """Return one of its rows as the last run left it."""
        rows = (self.was and self.was.rows) or []
        return rows[number] if number < len(rows) else self.before


def follow_folder(path: Path, layout: FolderLayout, semicolon: bool) -> Listing:
    """Bring a manifest up to date with its folder. Nothing is written.

    Parameters
    ----------
    path
        The manifest, which need not exist yet.
    layout
        The folder's pictures, with the cells that their paths give.
    semicolon
        Whether a new manifest uses semicolons and decimal commas.

    Raises
    ------
    AnotherStudyError
        The manifest was made from other pictures.
    """
    table = table_at(path)
    record = read_folder_record(path) if table else FolderRecord()
    pictures = _recognised(path, layout, record)
    _give_rows(pictures, rows_by_place(table), path.parent)
    notes = _notes(pictures) if table else []
    folders = _Folders([each for each in pictures if each.listed], layout.folders_above_heart, record.typed)
    other_readings = _if_typed_after_renaming(pictures, folders)
    for each in pictures:
        each.rows = folders.rows_now(each)
        for number, row in enumerate(each.rows):
            row |= {
                name: question(row.get(name, ""), cell) for name, cell in other_readings[each, number].items()
            }

    changes: dict[int, Fields | None] = {}
    added, kept, gone = [], [], []
    names = {each.now.file for each in pictures if each.now}
    for each in pictures:
        seen = each.now or each.was
        assert seen
        # An exclusion stays in the manifest without its picture, since the report counts it.
        is_excluded = each.listed and all(reason_in(row.get("exclude", "")) for row in each.rows)
        if each.now or (is_excluded and seen.file not in names):
            kept.append(replace(seen, rows=each.rows))
            rows = [row | {"file": seen.file} for row in each.rows]
            if not each.listed:
                added += rows
            for (line, listed), row in zip(each.listed.items(), rows, strict=False):
                if change := _differing(row, listed):
                    changes[line] = change
        elif each.rows:
            gone.append(replace(seen, rows=each.rows))
            changes |= dict.fromkeys(each.listed)
    folder = relative_to(real_path(layout.folder), path.parent)
    contents = {record_path(path): FolderRecord(kept, folder, layout.pattern, gone, folders.typed).encoded()}
    if added or changes:
        contents[path] = manifest_content(path, table, changes, added, semicolon)
    return Listing(contents, table is None, [row["file"] for row in added], notes)


def _recognised(path: Path, layout: FolderLayout, record: FolderRecord) -> list[_Picture]:
    """Return every picture that is or was in the folder. They are paired by content, and retakes by name."""
    found = [_seen(path, row) for row in named_rows(path, layout.fields, layout.above_heart)]
    known = [_Picture(replace(was, cells=with_plain_amounts(was.cells)), None) for was in record.pictures]
    gone = [_Picture(was, None, rows=was.rows or []) for was in record.gone if was.sha256]
    is_same_folder = _is_same_folder(path, layout.folder, record)
    old, new = ({each.sha256 for each in pictures} for pictures in (record.pictures, found))
    if is_same_folder:
        is_another_study = len(old) >= _FEWEST_TO_TELL and not old & new
    else:
        is_another_study = 2 * len(old & new) < min(len(old), len(new))
    if is_another_study:
        raise AnotherStudyError(
            f"{path.parent} holds the results of other pictures than those in {layout.folder}. "
            "Choose another -o, or add --overwrite to replace them."
        )
    unpaired = {each.file: each for each in found}

    def place_now(was: Seen) -> str:
        """Return where a picture would be if it had not moved, even if it was in a copy of this folder."""
        if record.folder and not is_same_folder:
            return place_key(layout.folder / posixpath.relpath(was.file, record.folder))
        return place_key(path.parent / was.file)

    def pair(pictures: Sequence[_Picture], key: Callable[[str, str], Hashable]) -> None:
        free = gathered(unpaired.values(), lambda now: key(now.sha256, place_key(path.parent / now.file)))
        for each in pictures:
            if each.was and not each.now and (alike := free.get(key(each.was.sha256, place_now(each.was)))):
                each.now = unpaired.pop(_nearest(each.was, alike).file)
                alike.remove(each.now)

    pair(known, lambda content, place: (content, place))
    # A file that could not be read has no digest, and is known only by its place.
    pair(known + gone, lambda content, place: content or place)
    pair(known, lambda content, place: place)
    return [*known, *gone, *(_Picture(None, now) for now in unpaired.values())]


def _seen(path: Path, row: Fields) -> Seen:
    file, digest = row.pop("file"), ""
    with suppress(InputError):
        digest = file_sha256(path.parent / file)
    return Seen(file, digest, with_plain_amounts(row))


def _is_same_folder(path: Path, folder: Path, record: FolderRecord) -> bool:
    if record.folder is not None:
        return path_key(path.parent / record.folder) == path_key(folder)
    # Version 1 of the record does not name its folder.
    return all(
        real_path(path.parent / each.file).is_relative_to(real_path(folder)) for each in record.pictures[:1]
    )


def _nearest(was: Seen, copies: Sequence[Seen]) -> Seen:
    """Among copies of one file, return the one whose path has changed least."""
    if len(copies) == 1:
        return copies[0]
    return max(copies, key=lambda now: SequenceMatcher(None, was.file, now.file).ratio())


def _give_rows(pictures: Sequence[_Picture], free: dict[str, dict[int, Fields]], results: Path) -> None:
    """Give each picture the manifest's rows under its old name or, if that was corrected, its new one."""
    # A picture that had left the folder has its rows already, and its old name may now be another's.
    old_names = [(each, each.was.file) for each in pictures if each.was and not each.rows]
    new_names = [(each, each.now.file) for each in pictures if each.now]
    for each, file in old_names + new_names:
        if not each.listed and (own := free.pop(place_key(results / file), None)):
            each.listed = {line: with_plain_amounts(row) for line, row in own.items()}
            each.rows = [_as_typed(row, each.last_row(k)) for k, row in enumerate(each.listed.values())]


def _as_typed(row: Fields, last: Fields) -> Fields:
    """Return a row without its file, and with the names that a spreadsheet has rewritten as they were."""
    return {
        name: last[name] if is_respelt(cell, last.get(name, "")) else cell
        for name, cell in row.items()
        if name != "file"
    }


def _notes(pictures: Sequence[_Picture]) -> list[str]:
    """Say what has become of each picture that is not as it was."""
    notes, restored = [], 0
    for each in pictures:
        was, now = each.was, each.now
        if not now:
            if was and each.listed:
                notes.append(f"No longer there: {was.file}")
        elif not was:
            notes.append(f"New: {now.file}")
        elif each.rows and not each.listed:
            notes.append(f"Back, with what was typed about it: {now.file}")
        elif each.is_retaken:
            notes.append(f"Replaced by another photograph, which keeps its slice's row: {now.file}")
        elif was.file != now.file:
            notes.append(f"Renamed or moved, with what was typed about it: {was.file} is now {now.file}")
        for row, listed in zip(each.rows, each.listed.values(), strict=False):
            restored += len(_differing(row, listed))
    if restored:
        names = counted(restored, "name")
        notes.insert(0, f"A spreadsheet had rewritten {names} as numbers or dates. That was undone.")
    return notes


class _Folders:
    """What was typed for the folders of groups and hearts.

    Parameters
    ----------
    pictures
        The pictures that have rows in the manifest.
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

    def __init__(self, pictures: Sequence[_Picture], above: Sequence[str], remembered: Mapping[str, Fields]):
        self._above, self._before = above, dict(remembered)
        groups = gathered(pictures, lambda each: self._keys(each.before)[_GROUP])
        hearts = gathered(pictures, lambda each: self._keys(each.before)[_HEART])
        in_use = {
            each.before["group"] for each in pictures if _cells([each], "group") == {each.before["group"]}
        }
        for key, own in groups.items():
            self._before[key] = self._typed_for_group(own, in_use)
        columns = _columns_of_hearts(list(hearts.values()))
        self._excluded = {}
        for key, own in hearts.items():
            agreed = {name: cells.pop() for name in columns if len(cells := _cells(own, name)) == 1}
            self._before[key] = _differing(agreed, self._given(own[0].before, self._before, _GROUP))
            if len(own) > 1 and len(reasons := _cells(own, "exclude")) == 1:
                self._excluded[key] = reason_in(reasons.pop())
        self.typed = dict(self._before)
        self._follow_renamed(groups, _GROUP)
        self._follow_renamed(hearts, _HEART)
        self.typed = {key: cells for key, cells in self.typed.items() if cells}

    def typed_at(self, place: Seen) -> Fields:
        """Return what holds for the folders that a picture is in now."""
        group, heart = (self.typed.get(key, {}) for key in self._keys(place.cells))
        return group | heart

    def rows_now(self, picture: _Picture) -> list[Fields]:
        """Return a picture's rows for the place that it has now."""
        if not picture.now:
            return picture.rows
        new = self._given(picture.now.cells, self.typed)
        if not (picture.was or picture.rows):
            # In a heart that is wholly excluded, the user is asked whether a new picture counts.
            reason = self._excluded.get(self._keys(picture.now.cells)[_HEART])
            return [new | {"exclude": question(reason, "")} if reason else new]
        old = self._given(picture.before, self._before)
        unchanged = {name: old.get(name, "") for name in new}
        rows = [_merged(old, unchanged | row, new) for row in picture.rows]
        return list(map(_for_a_retake, rows)) if picture.is_retaken else rows

    def _keys(self, cells: Fields) -> tuple[str, str]:
        """Return the names under which a picture's group and heart are recorded."""
        group = cells["group"] if "group" in self._above else ""
        # A heart that shares its name with another has a prefix.
        names = *(cells.get(name, "") for name in self._above), cells["heart"].rpartition("/")[2]
        return f"group {group}", f"heart {'/'.join(names)}"

    def _given(self, cells: Fields, typed: Mapping[str, Fields], level: int = _HEART) -> Fields:
        """Return a path's cells with what was typed for its folders, down to `level`."""
        keys = self._keys(cells)[: level + 1]
        return cells | {name: cell for key in keys for name, cell in typed.get(key, {}).items()}

    def _typed_for_group(self, own: Sequence[_Picture], in_use: set[str]) -> Fields:
        """Return the name that was typed over a group's folder. Several names make a question."""
        name, typed = own[0].before["group"], sorted(_cells(own, "group"))
        was_misfiled = len({each.before["heart"] for each in own}) == 1 and typed[0] in in_use
        if name in typed or was_misfiled:
            return {}
        return {"group": question(*typed) if "group" in self._above else question(*typed, name)}

    def _follow_renamed(self, folders: Mapping[str, list[_Picture]], level: int) -> None:
        """Move the cells of each folder whose pictures all went to one place in which none has stayed.

        The user is asked if the new name has typed cells too, or if two folders became one.
        """
        places = {
            key: {
                self._keys(each.now.cells)[level]: (each.before, each.now.cells) for each in own if each.now
            }
            for key, own in folders.items()
        }
        renamed: dict[str, Fields] = {}
        for key, targets in places.items():
            if len(targets) != 1:
                continue
            [(target, (before, now))] = targets.items()
            if target in places.get(target, ()):
                continue
            own, there = self._before[key], renamed.get(target, self._before.get(target, {}))
            old, new = self._given(before, self._before, level - 1), self._given(now, self.typed, level - 1)
            # A heart's new name is no conflict with one that was typed for it.
            old["heart"] = new["heart"]
            if there or target in renamed:
                # A heart takes the group of its new place, but a group may be meant to keep its old name.
                ours, theirs = (new if level == _HEART else old) | own, new | there
                renamed[target] = {
                    name: question(ours.get(name, ""), theirs.get(name, "")) for name in own | there
                }
            else:
                renamed[target] = _merged(old, own, new)
            if level == _HEART:
                # Another animal may be given the old name.
                del self.typed[key]
        self.typed |= renamed


def _if_typed_after_renaming(
    pictures: Sequence[_Picture], folders: _Folders
) -> dict[tuple[_Picture, int], Fields]:
    """Return other readings of the cells typed since the last run, by picture and by the number of its row.

    If a row's name has passed to another picture, nothing shows which of the two was meant. A cell that was
    typed for a whole folder is meant for whichever picture is there.
    """
    holders = {each.now.file: each for each in pictures if each.now}
    readings: dict[tuple[_Picture, int], Fields] = defaultdict(dict)
    for each in pictures:
        holder = holders.get(each.was.file) if each.was and each.listed else None
        if holder is None or holder is each:
            continue
        assert holder.now
        for number, row in enumerate(each.rows):
            last = each.last_row(number)
            for name, cell in _differing(row, last).items():
                if cell != folders.typed_at(holder.now).get(name):
                    readings[holder, number][name] = cell
                    readings[each, number].setdefault(name, last.get(name, ""))
    return readings


def _merged(old: Fields, typed: Fields, new: Fields) -> Fields:
    """Return cells that were `typed` over `old` ones, for a place that gives `new` ones."""
    merged = {}
    for name, cell in typed.items():
        before, now = old.get(name, ""), new.get(name, "")
        if cell == before:
            merged[name] = now
        elif now == before or cell in answers(now):
            merged[name] = cell
        else:
            merged[name] = question(cell, now)
    return merged


def _for_a_retake(row: Fields) -> Fields:
    """Ask about the cells that describe one photograph, and may be untrue of another of the same slice."""
    told = {name: row.get(name, "") for name in ("pixel_size", "position")}
    told["exclude"] = reason_in(row.get("exclude", ""))
    return row | {name: question(cell, "") for name, cell in told.items() if cell}


def _differing(row: Fields, other: Fields) -> Fields:
    return {name: cell for name, cell in row.items() if cell != other.get(name, "")}


def _cells(pictures: Iterable[_Picture], name: str) -> set[str]:
    """Return the values that one column has in the pictures' rows."""
    return {row.get(name, each.before.get(name, "")) for each in pictures for row in each.rows}


def _columns_of_hearts(hearts: Sequence[Sequence[_Picture]]) -> list[str]:
    """Return the columns that describe a heart, such as its sex, and not one picture, such as a note."""

    def describes_hearts(name: str) -> bool:
        if name in (*OPTIONAL, "position") or any(len(_cells(own, name)) > 1 for own in hearts):
            return False
        filled = [own for own in hearts if _cells(own, name) != {""}]
        return len(filled) == len(hearts) > 1 or any(len(own) > 1 for own in filled)

    names = dict.fromkeys(name for own in hearts for each in own for row in each.rows for name in row)
    return list(dict.fromkeys(["heart", "group", *filter(describes_hearts, names)]))
