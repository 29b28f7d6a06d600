"""Opening an input file and reading its bytes."""

import hashlib
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from io import BufferedReader
from pathlib import Path

from contour_index.core.errors import InputError
from contour_index.io.limits import check_limit

# A run asks for a file's digest many times. A file that has rested for this long cannot change again without
# a new time, even on a drive that counts in steps of two seconds.
_RESTED_NS = 3_000_000_000


@contextmanager
def open_input(path: Path) -> Iterator[BufferedReader]:
    """Open a file for reading. The error says whether it is missing, a folder, empty or unreadable."""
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
    """Return the first `count` bytes of a file, from which its format is recognised."""
    with open_input(path) as stream:
        return stream.read(count)


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    """Return a file's whole content. A file larger than `limit_bytes` is refused."""
    with open_input(path) as stream:
        check_limit(path, path.stat().st_size, limit_bytes, "bytes", "Check that it is the right file.")
        return stream.read()


def file_version(path: Path) -> tuple[int, ...]:
    """Return numbers that change when a file is written or replaced. The last two are times."""
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def file_sha256(path: Path) -> str:
    """Return the SHA-256 of a file's content, in hexadecimal."""
    version = file_version(path)
    has_rested = version and time.time_ns() - max(version[-2:]) > _RESTED_NS
    return (_sha256 if has_rested else _sha256.__wrapped__)(path, version)


@lru_cache(maxsize=100_000)
def _sha256(path: Path, version: tuple[int, ...]) -> str:
    with open_input(path) as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
