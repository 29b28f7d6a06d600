"""Reading of text in any encoding, and of JSON with limits on its size."""

import json
from pathlib import Path
from typing import Any

from contour_index.core.errors import InputError
from contour_index.io.files import read_bytes
from contour_index.io.limits import MAX_JSON_BYTES, MAX_JSON_VALUES, check_limit

LEGACY_ENCODING = "cp1252"


def encoding_of(data: bytes) -> str:
    """Return the codec of a text: the Unicode that its first bytes show, or else `LEGACY_ENCODING`.

    Detectors that weigh the letters are not used: they take short UTF-8 tables with a β or a ♂ for others.
    """
    encoding = json.detect_encoding(data)
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return LEGACY_ENCODING if encoding == "utf-8" else encoding
    return encoding


def decoded(data: bytes) -> str:
    """Return the text of a file, or of its first bytes, without a byte-order mark. It never raises."""
    return data.decode(encoding_of(data), errors="replace")


def read_json(path: Path, *, limit_bytes: int = MAX_JSON_BYTES) -> Any:
    """Parse a JSON file. NaN and infinity are accepted: the caller must check them."""
    text = decoded(read_bytes(path, limit_bytes))
    # A value of two bytes can take a hundred in memory, so the file's size alone is no bound.
    values = sum(map(text.count, ",[{"))
    check_limit(path, values, MAX_JSON_VALUES, "values", "Export only the shapes that you need.")
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if not text.lstrip().startswith(("{", "[")):
            raise InputError(f"{path} is not a JSON file. Check that it is the right file.") from None
        ended = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "truncated: its JSON ends too early" if ended else f"not valid JSON at line {error.lineno}"
        raise InputError(f"{path} is {cause}. Copy or export it again.") from None
    except (ValueError, RecursionError):
        raise InputError(
            f"{path} holds JSON that is nested too deeply, or a number that is too long. Export it again."
        ) from None
