"""Keeping a manifest in step with a folder of pictures, without losing what a person has typed."""

import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from contour_index.batch.inputs import find_images
from contour_index.core.errors import InputError
from contour_index.core.text import counted, listed
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.files import file_sha256
from contour_index.io.paths import is_hidden, real_place
from contour_index.io.tables.editing import edited
from contour_index.io.tables.reading import Table, read_table
from contour_index.io.tables.writing import encode_table
from contour_index.study.design.layout import Fields, FolderLayout
from contour_index.study.design.manifest import (
    MAX_ROWS,
    OPTIONAL,
    REQUIRED,
    Manifest,
    manifest_from,
    paths_in,
)
from contour_index.study.design.names import folded
from contour_index.study.design.units import weight_column

# The cells of each picture's rows, by its resolved path and then by line number.
Rows = dict[Path, dict[int, Fields]]
_NAMES = ("group", "heart")


@dataclass(frozen=True)
class Listing:
    """The changes that bring a manifest up to date. The caller writes them.

    Attributes
    ----------
    contents
        The new content of each file that changes.
    is_new
        Whether there was no manifest before.
    added, dropped
        The pictures whose rows were added and removed, as the manifest spells them.
    """

    contents: dict[Path, bytes]
    is_new: bool
    added: list[str]
    dropped: Sequence[str] = ()


def list_new(path: Path, fields: dict[Path, Fields], semicolon: bool, overwrite: bool) -> Listing:
    """Add a row to the manifest for each picture that has none.

    Parameters
    ----------
    path
        The manifest, which need not exist yet.
    fields
        For each picture, the cells that its path gives, by column name.
    semicolon
        Whether a new manifest uses semicolons and decimal commas.
    overwrite
        Whether to replace a file at `path` that cannot be read as a manifest.
    """
    try:
        table = _table(path)
    except InputError:
        if not overwrite:
            raise
        table = None
    named = _named(path, fields)
    added = _new_rows(path, named, _rows_by_place(table), named)
    contents = {path: _content(path, table, {}, added, semicolon)} if added or table is None else {}
    return Listing(contents, table is None, [row["file"] for row in added])


def follow_folder(path: Path, layout: FolderLayout, semicolon: bool) -> Listing:
    """Update the manifest to match the folder, keeping the cells and rows that a person has edited.

    A hidden JSON file beside the manifest stores the cells that the paths gave last time, so that edits can
    be recognised. It also stores each picture's SHA-256, so that an edited row follows a renamed picture.

    Parameters
    ----------
    path
        The manifest, which need not exist yet.
    layout
        The folder's pictures, with the cells that their paths give.
    semicolon
        Whether a new manifest uses semicolons and decimal commas.
    """
    table, note = _table(path), path.with_name(f".{path.name}.json")
    before: dict[str, Fields] = {}
    with suppress(OSError, ValueError, TypeError, AttributeError):
        before = {file: dict(row) for file, row in json.loads(note.read_bytes()).items()} if table else {}
    rows = _rows_by_place(table)
    now = _named(path, layout.fields, layout.above_heart)
    for file, row in now.items():
        with suppress(InputError):
            row["sha256"] = file_sha256(path.parent / file)
    fresh = {row.get("sha256"): file for file, row in now.items() if file not in before}
    changes: dict[int, Fields | None] = {}
    dropped, listed_now = [], set()
    for file, was in before.items():
        successor = file if file in now else fresh.pop(was.get("sha256", ""), None)
        listed_now.add(successor)
        for line, cells in rows.get(real_place(path.parent / file), {}).items():
            typed = {name for name, cell in cells.items() if not _is_same(cell, was.get(name, ""))} - {"file"}
            if successor:
                new = now[successor].keys() - was.keys() - {"sha256"}
                wanted = {name: now[successor].get(name, "") for name in (cells.keys() | new) - typed}
                changes[line] = {
                    name: cell for name, cell in wanted.items() if not _is_same(cell, cells.get(name, ""))
                }
            elif not typed:
                changes[line] = None
                dropped.append(file)
    added = [row for row in _new_rows(path, now, rows, before) if row["file"] not in listed_now]
    changes = {line: change for line, change in changes.items() if change != {}}
    contents = {note: json.dumps(now, indent=1).encode()}
    if added or changes:
        contents[path] = _content(path, table, changes, added, semicolon)
    return Listing(contents, table is None, [row["file"] for row in added], dropped)


def unsaved_manifest(path: Path, layout: FolderLayout) -> Manifest:
    """Return the manifest that `follow_folder` would first save at `path`, without reading or writing it."""
    rows = list(_named(path, layout.fields, layout.above_heart).values())
    cells = {name: [row.get(name, "") for row in rows] for name in _columns(rows)}
    cells["weight"] = [weight.replace(",", ".") for weight in cells["weight"]]
    return manifest_from(Table(path, cells, range(2, len(rows) + 2), ","))


def unlisted_warnings(
    manifest: Manifest, aids: Iterable[Path], left_out: Iterable[Path]
) -> Iterator[CodedWarning]:
    """Warn of pictures that have no row in the manifest.

    These are the pictures in `left_out`, and others in the listed pictures' folders. Where several of those
    folders have one parent, its other subfolders are searched too. `aids` are files such as the ``--exclude``
    mask, which are not pictures to measure.
    """
    folders = list(dict.fromkeys(entry.path.parent for entry in manifest.entries if entry.file))
    for parent, count in Counter(folder.parent for folder in folders if folder.name).items():
        with suppress(OSError):
            folders += [
                each for each in parent.iterdir() if count > 1 and each.is_dir() and not is_hidden(each)
            ]
    found = list(left_out)
    with suppress(InputError):
        found += find_images(filter(os.path.isdir, folders), False, aids).files
    known = {real_place(entry.path) for entry in manifest.entries}
    named = {real_place(path): str(path) for path in found}
    if others := [name for place, name in named.items() if place not in known]:
        yield Code.pictures_unlisted(
            f"{counted(len(others), 'picture is', 'pictures are')} in no row of {manifest.path.name}, and in "
            f"no result: {listed(others, 8)}. Give each a row, with a reason under exclude if it "
            "is not to count."
        )


def _table(path: Path) -> Table | None:
    return read_table(path, required=REQUIRED, max_rows=MAX_ROWS) if os.path.lexists(path) else None


def _rows_by_place(table: Table | None) -> Rows:
    rows: Rows = {}
    if table:
        for k, place in enumerate(map(real_place, paths_in(table))):
            cells = {name: column[k].strip() for name, column in table.cells.items()}
            rows.setdefault(place, {})[table.lines[k]] = cells
    return rows


def _named(path: Path, fields: dict[Path, Fields], above: Sequence[str] = ("group",)) -> dict[str, Fields]:
    """Return each picture's row by its file. Hearts that share a name get the fields `above` as a prefix."""
    named = [own for own in fields.values() if own]
    above = [name for name in above if len({own[name] for own in named}) > 1]
    uses = Counter(
        folded(key[-1]) for key in {(*(own[name] for name in above), own["heart"]) for own in named}
    )
    rows = [own | {"file": _relative(picture, path.parent)} for picture, own in fields.items()]
    for row in rows:
        if "heart" in row and uses[folded(row["heart"])] > 1:
            row["heart"] = "/".join(row[name] for name in (*above, "heart"))
    return {row["file"]: row for row in rows}


def _new_rows(path: Path, named: dict[str, Fields], rows: Rows, before: dict[str, Fields]) -> list[Fields]:
    """Return the rows of `named` that the manifest lacks, with any names typed for the same heart."""
    typed: dict[tuple[str | None, ...], Fields] = {}
    for file, was in before.items():
        for cells in rows.get(real_place(path.parent / file), {}).values() if "heart" in was else ():
            names = {
                name: cells[name] for name in _NAMES if cells[name] and not _is_same(cells[name], was[name])
            }
            typed.setdefault(tuple(map(was.get, _NAMES)), names)
    new = (row for file, row in named.items() if real_place(path.parent / file) not in rows)
    return [row | typed.get(tuple(map(row.get, _NAMES)), {}) for row in new]


def _content(
    path: Path, table: Table | None, changes: dict[int, Fields | None], added: list[Fields], semicolon: bool
) -> bytes:
    mark = "," if (table.delimiter == ";" if table else semicolon) else "."
    column = (table and weight_column(table)) or "weight"
    for row in (*added, *filter(None, changes.values())):
        if "weight" in row:
            row[column] = row.pop("weight").replace(",", ".").replace(".", mark)
    if table:
        given = {
            name for row in (*added, *filter(None, changes.values())) for name, cell in row.items() if cell
        }
        rows = (*added, *filter(None, changes.values()))
        return edited(
            table, changes, added, [name for name in _columns(rows) if name in given - {*table.header}]
        )
    return encode_table(_columns(added), added, path=path, semicolon=semicolon)


def _columns(rows: Iterable[Fields]) -> list[str]:
    """Return the columns of a new manifest with these rows."""
    return list(
        dict.fromkeys([*REQUIRED, *OPTIONAL, *(name for row in rows for name in row if name != "sha256")])
    )


def _is_same(cell: str, other: str) -> bool:
    """Compare two cells, ignoring a leading apostrophe and the choice of decimal mark."""
    return cell.lstrip("'").replace(",", ".") == other.lstrip("'").replace(",", ".")


def _relative(image: Path, folder: Path) -> str:
    place = real_place(image)
    try:
        return Path(os.path.relpath(place, os.path.realpath(folder))).as_posix()
    except ValueError:
        # On Windows there is no relative path to another drive.
        return str(place)
