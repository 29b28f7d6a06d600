"""JSON files, of bounded size and depth."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from contour_index.core.errors import InputError
from contour_index.io.files import decode_text, read_bytes
from contour_index.io.limits import MAX_JSON_BYTES, MAX_JSON_DEPTH, check_limit

_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def read_json(path: Path, *, limit_bytes: int = MAX_JSON_BYTES) -> Any:
    """Parse a JSON file in any Unicode encoding. NaN and infinity are let through for the caller to judge."""
    path = Path(path)
    text, _ = decode_text(path, read_bytes(path, limit_bytes))
    check_limit(path, _depth(text), MAX_JSON_DEPTH, "levels of nesting", "Check that it is the right file.")
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if not text.lstrip().startswith(("{", "[")):
            raise InputError(f"{path} is not a JSON file. Check that it is the right file.") from None
        ended = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "truncated: its JSON ends too early" if ended else f"not valid JSON at line {error.lineno}"
        raise InputError(f"{path} is {cause}. Copy or export it again.") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path} holds JSON that is too large to read. Export it again.") from None


def _depth(text: str) -> int:
    outside_strings = "".join(re.sub(r"\\.", "", text).split('"')[::2])
    brackets = np.frombuffer(outside_strings.encode().translate(None, _NOT_BRACKETS), np.uint8)
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    return int(np.cumsum(steps, dtype=np.int32).max(initial=0))
