"""Reading of text in any encoding, and of JSON with limits on its size."""

import codecs
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from contour_index.core.errors import InputError
from contour_index.io.decoding import damaged
from contour_index.io.files import read_bytes
from contour_index.io.limits import MAX_JSON_BYTES, MAX_JSON_VALUES, check_limit

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
LEGACY_ENCODING = "cp1252"
_NOT_PUNCTUATION = bytes(set(range(256)) - set(b'[]{},:"'))


def text_encoding(data: bytes) -> str:
    """Detect a text file's Unicode encoding.

    Parameters
    ----------
    data
        The file's content, or its first bytes.

    Returns
    -------
    str
        The name of a Python codec. It is "utf-8" unless the bytes show another encoding.
    """
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a byte-order mark, UTF-16 is recognised by the zero byte beside each Latin letter or digit.
    even_zeros, odd_zeros = data[0:200:2].count(0), data[1:200:2].count(0)
    if max(even_zeros, odd_zeros) > len(data[:200]) / 4 + min(even_zeros, odd_zeros):
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return "utf-8"


def decode_text(path: Path, data: bytes) -> tuple[str, str]:
    """Return a file's text and its encoding, which is `LEGACY_ENCODING` if it had to be guessed."""
    encoding = text_encoding(data)
    try:
        return data.decode(encoding), encoding
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise damaged(path, "text") from None
        # Only invalid bytes are decoded this way, so one pasted character cannot garble a whole UTF-8 file.
        letters = bytes(range(128, 256)).decode(LEGACY_ENCODING, errors="replace")
        text = data.decode("utf-8", errors="surrogateescape")
        return text.translate(dict(enumerate(letters, 0xDC80))), LEGACY_ENCODING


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


def read_json(
    path: Path, *, limit_bytes: int = MAX_JSON_BYTES, check: Callable[[bytes], None] | None = None
) -> Any:
    """Parse a JSON file. NaN and infinity are accepted: the caller must check them."""
    text = decoded(read_bytes(path, limit_bytes))
    if check:
        check(_punctuation(text))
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


def _punctuation(text: str) -> bytes:
    """Return the brackets, commas and colons that lie outside the JSON's strings."""
    unescaped = re.sub(r"\\.", "", text) if "\\" in text else text
    return b"".join(unescaped.encode().translate(None, _NOT_PUNCTUATION).split(b'"')[::2])
