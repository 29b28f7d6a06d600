"""Opening an input, and turning whatever goes wrong with it into one clear error."""

import codecs
import hashlib
import logging
import stat
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from contour_index.core.errors import ContourIndexError, InputError
from contour_index.io.limits import check_limit

_LIBRARY_LOGGERS = ("tifffile", "tifffile.tifffile", "imagecodecs", "roifile", "nibabel.global")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
LEGACY_ENCODING = "cp1252"


@contextmanager
def open_input(path: Path) -> Iterator[BinaryIO]:
    """Open a file that has content, telling missing, folder, empty and unreadable apart."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder, not a file. Name a file inside it.")
        # Opening a pipe would wait for ever, and every reader needs to seek.
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is a pipe or a device, not a file. Save its content to a file first.")
        if status.st_size == 0:
            raise InputError(f"{path} is empty (0 bytes). Copy or export it again.")
        with path.open("rb") as stream:
            yield stream
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror or error}. Check its permissions and the drive."
        ) from error


def read_head(path: Path, count: int = 1024) -> bytes:
    """The first bytes of a file, which tell its format."""
    with open_input(path) as stream:
        return stream.read(count)


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    """A whole file, unless it is larger than `limit_bytes`."""
    with open_input(path) as stream:
        check_limit(path, path.stat().st_size, limit_bytes, "bytes", "Check that it is the right file.")
        return stream.read()


def file_sha256(path: Path) -> str:
    """The SHA-256 of a file's content, in hexadecimal."""
    digest = hashlib.sha256()
    with open_input(Path(path)) as stream:
        while block := stream.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()


def text_encoding(data: bytes) -> str:
    """The Unicode encoding that the start of a text file shows."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows as a zero beside each Latin letter or digit.
    even_zeros, odd_zeros = data[0:200:2].count(0), data[1:200:2].count(0)
    if max(even_zeros, odd_zeros) > len(data[:200]) / 4 + min(even_zeros, odd_zeros):
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return "utf-8"


def decode_text(path: Path, data: bytes) -> tuple[str, str]:
    """The text of a file and its encoding, which is `LEGACY_ENCODING` when it had to be guessed."""
    encoding = text_encoding(data)
    try:
        return data.decode(encoding), encoding
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise damaged(path, "text") from None
        # Byte by byte, since one pasted character must not garble the rest of a UTF-8 file.
        letters = bytes(range(128, 256)).decode(LEGACY_ENCODING, errors="replace")
        text = data.decode("utf-8", errors="surrogateescape")
        return text.translate(dict(enumerate(letters, 0xDC80))), LEGACY_ENCODING


def damaged(path: Path, kind: str) -> InputError:
    return InputError(f"{path} is a damaged {kind} file. Copy or export it again.")


def truncated(path: Path, kind: str) -> InputError:
    return InputError(f"{path} is a truncated {kind} file: it ends too early. Copy or export it again.")


def quoted(text: object, most: int = 40) -> str:
    """Text from a file, short enough for a message and with control codes spelt out."""
    text = str(text)
    return repr(text if len(text) <= most else text[:most] + "…")


def listed(items: list[str], most: int = 12) -> str:
    """The first few of `items`, for a message."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


@contextmanager
def decoding(path: Path, kind: str) -> Iterator[list[str]]:
    """Run a library's decoder silently, and report any failure as the file's.

    Yields the list of lines that the library logs, since some report lost data in no other way.
    """
    logged: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        logged.append(record.getMessage())
        return False

    for name in _LIBRARY_LOGGERS:
        logging.getLogger(name).addFilter(keep)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield logged
    except (ContourIndexError, ImportError):
        raise
    except MemoryError:
        raise InputError(f"{path} does not fit in memory. Crop it or scale it down.") from None
    # Decoders raise nearly every built-in exception on bad bytes.
    except Exception as error:
        ended = isinstance(error, EOFError) or "truncated" in str(error).lower()
        raise (truncated if ended else damaged)(path, kind) from error
    finally:
        for name in _LIBRARY_LOGGERS:
            logging.getLogger(name).removeFilter(keep)
