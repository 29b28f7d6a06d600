"""Comparing paths, and recognising the files that belong to the operating system."""

import os
import unicodedata
from pathlib import Path

_SYSTEM_NAMES = {
    *("thumbs.db", "ehthumbs.db", "desktop.ini", "icon\r", "__macosx", "system volume information"),
    # These are the recycle bins and snapshots of Windows, macOS and network drives. No dot hides them.
    *("$recycle.bin", "recycler", "recycled", "network trash folder", "temporary items", "lost+found"),
    *("#recycle", "#snapshot", "@eadir", "@recycle", "@recently-snapshot", "@sharesnap", "@tmp"),
    *("~snapshot", "~snapshots", "~snapshtable", "dfsrprivate", "backups.backupdb"),
}


def is_hidden(path: Path) -> bool:
    """Return whether a file or folder is hidden or belongs to the system, so that searches skip it."""
    name = path.name.lower()
    return name.startswith((".", "~$", "@gmt-")) or name in _SYSTEM_NAMES


def real_path(path: Path | str) -> Path:
    """Return the absolute path with links followed. Unlike `Path.resolve`, a loop of links is no error."""
    return Path(os.path.realpath(path))


def path_key(path: Path) -> str:
    """Return a key that is equal for two paths to the same file."""
    return _one_spelling(real_path(path))


def place_key(path: Path) -> str:
    """Return a key as `path_key` does, for which a link to a file is not that file."""
    return _one_spelling(real_place(path))


def _one_spelling(path: Path) -> str:
    """Spell each name in lower case and composed form, wherever the drive takes that for the same name.

    The drives of macOS do, as do many network drives, and `os.path.normcase` knows only of Windows.
    """
    spelt = Path(path.anchor)
    for name in path.parts[1:]:
        plain = unicodedata.normalize("NFC", name).lower()
        spelt /= plain if plain == name or _is_one_entry(spelt / name, spelt / plain) else name
    return os.path.normcase(spelt)


def _is_one_entry(one: Path, other: Path) -> bool:
    try:
        return os.path.samestat(os.lstat(one), os.lstat(other))
    except (OSError, ValueError):
        return False


def real_place(path: Path) -> Path:
    """Return the absolute path with links followed in its folders, but not in the file's own name."""
    return real_path(path.parent) / path.name


def relative_to(path: Path, folder: Path) -> str:
    """Return the way from `folder` to `path` with forward slashes, for files that may move together."""
    place = real_place(path)
    try:
        return Path(os.path.relpath(place, real_path(folder))).as_posix()
    except ValueError:
        # On Windows there is no relative path to another drive.
        return str(place)
