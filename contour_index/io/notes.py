"""Small hidden JSON files that the program keeps for itself, each with its format's name and version."""

import json
import os
from pathlib import Path
from typing import Any

from contour_index.core.errors import InputError
from contour_index.io.files import read_bytes
from contour_index.io.limits import MAX_TABLE_BYTES


def encode_note(kind: str, version: int, content: dict[str, Any]) -> bytes:
    return json.dumps({"format": kind, "format_version": version} | content, indent=1).encode()


def read_note(path: Path, kind: str, version: int) -> dict[str, Any] | None:
    """Return a note's content, or None if there is no such file. A higher `version` is refused.

    Raises
    ------
    ValueError
        The file is damaged.
    """
    if not os.path.lexists(path):
        return None
    content = json.loads(read_bytes(path, MAX_TABLE_BYTES))
    if not isinstance(content, dict):
        raise ValueError("not an object")
    if content.get("format") == kind and content.get("format_version") not in range(1, version + 1):
        raise InputError(f"{path} was written by a newer release of contour-index. Upgrade to open it.")
    return content
