"""Keeping a saved manifest in step with its folder of pictures, without losing what a person has typed."""

import os
import posixpath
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
from contour_index.study.design.listing import Listing
from contour_index.study.design.manifest import OPTIONAL, reason_in
from contour_index.study.design.patterns import Fields, FolderLayout
from contour_index.study.design.rows import (
    Rows,
    manifest_content,
    named_rows,
    rows_by_place,
    table_at,
    with_plain_amounts,
)

Key = Callable[[Seen], Hashable]

# Fewer pictures than this may all have been taken again.
_FEWEST_TO_TELL = 3

# These cells describe one photograph, and may be untrue of another that shows the same slice.
_OF_THE_PHOTOGRAPH = ("exclude", "pixel_size", "position")
_NEVER_OF_A_HEART = {*OPTIONAL, "position"}


class AnotherStudyError(OutputError):
    """The saved manifest lists other pictures than the folder holds."""


@dataclass(eq=False)
class _Picture:
    """A picture as it `was` at the last run and is `now`, with its rows. Each of the three may be missing.

    `lines` are the rows' line numbers. A picture that has come back has rows and no lines.
    """

    was: Seen | None
    now: Seen | None
    lines: list[int] = field(default_factory=list)
    rows: list[Fields] = field(default_factory=list)

    @property
    def before(self) -> Fields:
        listed = self.was or self.now
        assert listed
        return listed.cells

    @property
    def is_retaken(self) -> bool:
        return bool(self.was and self.now and "" != self.was.sha256 != self.now.sha256 != "")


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
    record, rows = read_folder_record(path) if table else FolderRecord(), rows_by_place(table)
    pictures = _pictures(path, layout, record, rows)
    typed = {line: with_plain_amounts(row) for own in rows.values() for line, row in own.items()}
    known = [
        Known(each.before, each.now.cells if each.now else None, each.rows) for each in pictures if each.lines
    ]
    folders = Folders(known, layout.folders_above_heart, record.typed)
    notes = _notes(pictures, typed) if table else []
    unclear = _typed_after_renaming(path, pictures)
    for each in pictures:
        if each.now and each.rows:
            moved = [folders.moved_row(row, each.before, each.now.cells) for row in each.rows]
            each.rows = list(map(retaken, moved)) if each.is_retaken else moved
        elif each.now and not each.was:
            each.rows = [folders.new_row(each.now.cells)]
    for each, name, cell in unclear:
        each.rows = [row | {name: question(row.get(name, ""), cell)} for row in each.rows]

    changes: dict[int, Fields | None] = {}
    added: list[Fields] = []
    listed, gone = [], []
    names = {each.now.file for each in pictures if each.now}
    for each in pictures:
        if not (entry := each.now or each.was):
            continue
        # An exclusion stays in the manifest without its picture, since the report counts it.
        is_excluded = each.lines and all(reason_in(row.get("exclude", "")) for row in each.rows)
        if each.now or (is_excluded and entry.file not in names):
            listed.append(replace(entry, rows=each.rows))
            own = [row | {"file": entry.file} for row in each.rows]
            added += [] if each.lines else own
            for line, row in zip(each.lines, own, strict=False):
                changes[line] = {
                    name: cell for name, cell in row.items() if cell != typed[line].get(name, "")
                }
        else:
            changes |= dict.fromkeys(each.lines)
            gone += [replace(entry, rows=each.rows)] if each.rows else []
    folder = relative_to(real_path(layout.folder), path.parent)
    contents = {
        record_path(path): FolderRecord(listed, folder, layout.pattern, gone, folders.typed).encoded()
    }
    changes = {line: change for line, change in changes.items() if change != {}}
    if added or changes:
        contents[path] = manifest_content(path, table, changes, added, semicolon)
    return Listing(contents, table is None, [row["file"] for row in added], notes)


def _pictures(path: Path, layout: FolderLayout, record: FolderRecord, rows: Rows) -> list[_Picture]:
    """Return every picture that is or was in the folder. Rows about other files are left out."""
    now = [_listed(path, row) for row in named_rows(path, layout.fields, layout.above_heart)]
    before = [replace(each, cells=with_plain_amounts(each.cells)) for each in record.pictures]
    is_same_folder = record.folder is None or path_key(path.parent / record.folder) == path_key(layout.folder)
    if record.folder is None and before:
        is_same_folder = real_path(path.parent / before[0].file).is_relative_to(real_path(layout.folder))
    if is_another_study(before, now, is_same_folder=is_same_folder):
        raise AnotherStudyError(
            f"{path.parent} holds the results of other pictures than those in {layout.folder}. "
            "Choose another -o, or add --overwrite to replace them."
        )
    olds = set(map(id, before))

    def place(each: Seen) -> str:
        if id(each) in olds and record.folder and not is_same_folder:
            return place_key(layout.folder / posixpath.relpath(each.file, record.folder))
        return place_key(path.parent / each.file)

    pairs = paired(before, now, place)
    # A picture that comes back is no retake of the one whose name it takes.
    returned = {each.sha256: each for each in record.gone if each.sha256}
    pairs = {
        k: n for k, n in pairs.items() if before[k].sha256 == now[n].sha256 or now[n].sha256 not in returned
    }
    pictures = [_Picture(was, now[pairs[k]] if k in pairs else None) for k, was in enumerate(before)]
    for n in sorted(set(range(len(now))) - set(pairs.values())):
        was = returned.pop(now[n].sha256, None)
        pictures.append(_Picture(was, now[n], rows=list(was.rows or ()) if was else []))
    free = dict(rows)
    # A row that has its picture's new name was corrected by hand.
    for each, entry in (*zip(pictures, before, strict=False), *((each, each.now) for each in pictures)):
        if entry and not each.lines and (own := free.pop(place_key(path.parent / entry.file), None)):
            each.lines, each.rows = list(own), [_as_typed(row, each, k) for k, row in enumerate(own.values())]
    return pictures + [_Picture(each, None, rows=list(each.rows or ())) for each in returned.values()]


def _listed(path: Path, row: Fields) -> Seen:
    file, digest = row.pop("file"), ""
    with suppress(InputError):
        digest = file_sha256(path.parent / file)
    return Seen(file, digest, with_plain_amounts(row))


def _last_row(picture: _Picture, number: int) -> Fields:
    rows = (picture.was and picture.was.rows) or []
    return rows[number] if number < len(rows) else picture.before


def _as_typed(row: Fields, picture: _Picture, number: int) -> Fields:
    """Return a row without its file, and with the names that a spreadsheet has rewritten as they were."""
    last, row = _last_row(picture, number), with_plain_amounts(row)
    return {
        name: last[name] if is_respelt(cell, last.get(name, "")) else cell
        for name, cell in row.items()
        if name != "file"
    }


def _typed_after_renaming(path: Path, pictures: Sequence[_Picture]) -> list[tuple[_Picture, str, str]]:
    """Return the other reading of cells that were typed after their row's name passed to another picture.

    Such a cell may be about either picture. Each item is a picture, a column, and the value it would have.
    """
    holders, readings = {each.now.file: each for each in pictures if each.now}, []
    for each in pictures:
        holder = holders.get(each.was.file, each) if each.was and each.lines else each
        if holder is each or not holder.now or _is_renamed_since(path.parent / holder.now.file, path):
            continue
        for number, row in enumerate(each.rows):
            last = _last_row(each, number)
            for name in (name for name, cell in row.items() if cell != last.get(name, "")):
                readings += [(holder, name, row[name]), (each, name, last.get(name, ""))]
    typed_for = {(picture, name) for picture, name, _ in readings[::2]}
    return readings[::2] + [reading for reading in readings[1::2] if reading[:2] not in typed_for]


def _is_renamed_since(picture: Path, manifest: Path) -> bool:
    """Return whether a picture surely got its name after the manifest was saved. Windows does not tell."""
    with suppress(OSError):
        return os.name != "nt" and picture.stat().st_ctime_ns > manifest.stat().st_mtime_ns
    return False


def _notes(pictures: Sequence[_Picture], typed: dict[int, Fields]) -> list[str]:
    """Say what has become of each picture that is not as it was."""
    notes, restored = [], 0
    for each in pictures:
        was, now = each.was, each.now
        if now and not (was and (each.lines or not each.rows)):
            notes.append(f"{'Back, with what was typed about it' if was else 'New'}: {now.file}")
        elif was and not now and each.lines:
            notes.append(f"No longer there: {was.file}")
        elif was and now and each.is_retaken:
            notes.append(f"Replaced by another photograph, which keeps its slice's row: {now.file}")
        elif was and now and was.file != now.file:
            notes.append(f"Renamed or moved, with what was typed about it: {was.file} is now {now.file}")
        for line, row in zip(each.lines, each.rows, strict=False):
            restored += sum(cell != typed[line][name] for name, cell in row.items())
    if restored:
        names = counted(restored, "name")
        notes.insert(0, f"A spreadsheet had rewritten {names} as numbers or dates. That was undone.")
    return notes


def paired(before: Sequence[Seen], now: Sequence[Seen], place: Key) -> dict[int, int]:
    """Return the index in `now` of each picture in `before` that is still there.

    Pictures are paired by content. Those that are left are paired by their `place`, as a retake is.
    """
    pairs: dict[int, int] = {}

    def pair(key: Key) -> None:
        free = gathered(sorted(set(range(len(now))) - set(pairs.values())), lambda n: key(now[n]))
        for k, was in enumerate(before):
            if k not in pairs and (alike := free.get(key(was))):
                pairs[k] = _nearest(was, alike, now)
                alike.remove(pairs[k])

    pair(lambda each: (each.sha256, place(each)))
    pair(lambda each: each.sha256 or id(each))
    pair(place)
    return pairs


def is_another_study(before: Sequence[Seen], now: Sequence[Seen], *, is_same_folder: bool) -> bool:
    """Return whether two sets of pictures share too little to be one study at two times."""
    old, new = ({each.sha256 for each in pictures} for pictures in (before, now))
    if is_same_folder:
        return len(old) >= _FEWEST_TO_TELL and not old & new
    return 2 * len(old & new) < min(len(old), len(new))


def _nearest(was: Seen, copies: Sequence[int], now: Sequence[Seen]) -> int:
    """Among copies of one file, return the one whose path has changed least."""
    if len(copies) == 1:
        return copies[0]
    return max(copies, key=lambda n: SequenceMatcher(None, was.file, now[n].file).ratio())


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
