"""Giving pictures their rows in a manifest, and finding the pictures that have none."""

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
from contour_index.io.paths import is_hidden, place_key
from contour_index.io.tables.reading import Table
from contour_index.study.design.manifest import Manifest, manifest_from
from contour_index.study.design.patterns import Fields, FolderLayout
from contour_index.study.design.rows import columns_of, files_with_rows, named_rows, rows_by_place, table_at


@dataclass(frozen=True)
class Listing:
    """The changes that bring a manifest up to date. The caller writes them.

    Attributes
    ----------
    contents
        The new content of each file that changes.
    is_new
        Whether there was no manifest before.
    added
        The pictures whose rows were added, as the manifest spells them.
    notes
        What has changed in the folder, in sentences.
    """

    contents: dict[Path, bytes]
    is_new: bool
    added: list[str]
    notes: Sequence[str] = ()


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
        table = table_at(path)
    except InputError:
        if not overwrite:
            raise
        table = None
    rows, named = rows_by_place(table), named_rows(path, fields)
    # A new picture takes the names that were typed for the others of its heart.
    typed: dict[tuple[str | None, ...], Fields] = {}
    added = []
    for row in named:
        own = rows.get(place_key(path.parent / row["file"]))
        if own is None:
            added.append(row)
        elif "heart" in row:
            cells = next(iter(own.values()))
            typed.setdefault(_names(row), {name: cells[name] for name in ("group", "heart") if cells[name]})
    added = [row | typed.get(_names(row), {}) for row in added]
    contents = files_with_rows(path, table, added, semicolon) if added or table is None else {}
    return Listing(contents, table is None, [row["file"] for row in added])


def _names(row: Fields) -> tuple[str | None, ...]:
    return row.get("group"), row.get("heart")


def unsaved_manifest(path: Path, layout: FolderLayout) -> Manifest:
    """Return the manifest that `follow_folder` would first save at `path`, without reading or writing it."""
    rows = named_rows(path, layout.fields, layout.above_heart)
    cells = {name: [row.get(name, "") for row in rows] for name in columns_of(rows)}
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
        if count > 1:
            with suppress(OSError):
                folders += [each for each in parent.iterdir() if each.is_dir() and not is_hidden(each)]
    found = list(left_out)
    with suppress(InputError):
        found += find_images(filter(os.path.isdir, folders), False, aids).files
    known = {place_key(entry.path) for entry in manifest.entries}
    named = {place_key(path): str(path) for path in found}
    if others := [name for place, name in named.items() if place not in known]:
        yield Code.pictures_unlisted(
            f"{counted(len(others), 'picture is', 'pictures are')} in no row of {manifest.path.name}, and in "
            f"no result: {listed(others, 8)}. Give each a row, with a reason under exclude if it "
            "is not to count."
        )
