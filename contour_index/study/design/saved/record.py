"""The hidden record beside a saved manifest: what the folder held and said at the last run.

It is a stored format, described in docs/formats.md: every later release must open each version.
"""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from contour_index.core.errors import InputError
from contour_index.io.notes import encode_note, read_note
from contour_index.study.design.patterns import Fields

FORMAT, FORMAT_VERSION = "contour-index-listing", 2


@dataclass(frozen=True)
class Seen:
    """One picture, as it was last seen.

    Attributes
    ----------
    file
        Its path from the manifest's folder.
    sha256
        The digest of its content, which is its identity. It is empty if the file could not be read.
    cells
        The cells that its path gave.
    rows
        The cells of its rows in the manifest, or None if they were not recorded.
    """

    file: str
    sha256: str
    cells: Fields
    rows: list[Fields] | None = None


@dataclass(frozen=True)
class FolderRecord:
    """What the last run found.

    Attributes
    ----------
    folder, pattern
        The path from the manifest's folder to the pictures, and how their paths were read. Version 1 of the
        format has neither.
    gone
        Pictures that have left the folder, with the rows that they had.
    typed
        What was typed about each group's and each heart's folder, by the folder's names.
    """

    pictures: list[Seen] = field(default_factory=list)
    folder: str | None = None
    pattern: str | None = None
    gone: list[Seen] = field(default_factory=list)
    typed: dict[str, Fields] = field(default_factory=dict)

    def encoded(self) -> bytes:
        return encode_note(FORMAT, FORMAT_VERSION, asdict(self))


def record_path(manifest: Path) -> Path:
    return manifest.with_name(f".{manifest.name}.json")


def read_folder_record(manifest: Path) -> FolderRecord:
    """Read the record beside a manifest. It is empty if there is none."""
    path = record_path(manifest)
    try:
        content = read_note(path, FORMAT, FORMAT_VERSION) or {}
        if content.get("format") != FORMAT:
            rows = {file: _cells(row) for file, row in content.items()}
            return FolderRecord([Seen(row.pop("file"), row.pop("sha256", ""), row) for row in rows.values()])
        return FolderRecord(
            list(map(_listed, content["pictures"])),
            str(content["folder"]),
            content["pattern"] and str(content["pattern"]),
            list(map(_listed, content["gone"])),
            {key: _cells(cells) for key, cells in content["typed"].items()},
        )
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError(
            f"{path} is damaged, so renamed pictures cannot be recognised. Check that each row of {manifest} "
            "still names the right picture, and then delete the damaged file."
        ) from None


def _listed(content: dict[str, Any]) -> Seen:
    rows = content["rows"] and list(map(_cells, content["rows"]))
    return Seen(str(content["file"]), str(content["sha256"]), _cells(content["cells"]), rows)


def _cells(content: dict[str, Any]) -> Fields:
    return {name: str(cell) for name, cell in content.items()}
