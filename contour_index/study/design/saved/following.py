"""Keeping a saved manifest in step with its folder of pictures, without losing what a person has typed."""

import os
import posixpath
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from contour_index.core.errors import InputError, OutputError
from contour_index.core.text import counted
from contour_index.io.files import file_sha256
from contour_index.io.paths import path_key, place_key, real_path, relative_to
from contour_index.study.design.layout import FolderLayout
from contour_index.study.design.listing import Listing
from contour_index.study.design.manifest import reason_in
from contour_index.study.design.names import is_respelt
from contour_index.study.design.patterns import Fields
from contour_index.study.design.questions import question
from contour_index.study.design.rows import (
    Rows,
    manifest_content,
    named_rows,
    rows_by_place,
    table_at,
    with_plain_amounts,
)
from contour_index.study.design.saved.identity import is_another_study, paired
from contour_index.study.design.saved.record import FolderRecord, Seen, read_folder_record, record_path
from contour_index.study.design.saved.typed import Folders, Known, retaken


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
