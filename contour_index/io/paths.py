"""Comparing paths, and recognising the files that belong to the operating system."""

import os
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
    """Return a key that is equal for two paths to the same file. On Windows it ignores letter case."""
    return os.path.normcase(real_path(path))


def real_place(path: Path) -> Path:
    """Return the absolute path with links followed in its folders, but not in the file's own name."""
    return real_path(path.parent) / path.name
