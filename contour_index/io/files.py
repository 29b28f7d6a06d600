"""Opening an input, and turning whatever goes wrong with it into one clear error."""

import hashlib
import logging
import os
import stat
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path

from contour_index.core.errors import ContourIndexError, InputError
from contour_index.io.limits import check_limit

_LIBRARY_LOGGERS = ("tifffile", "tifffile.tifffile", "imagecodecs", "roifile", "nibabel.global")
_SYSTEM_NAMES = {
    *("thumbs.db", "ehthumbs.db", "desktop.ini", "icon\r", "__macosx", "system volume information"),
    # Recycle bins and snapshots of Windows, macOS and network drives, where no dot hides them.
    *("$recycle.bin", "recycler", "recycled", "network trash folder", "temporary items", "lost+found"),
    *("#recycle", "#snapshot", "@eadir", "@recycle", "@recently-snapshot", "@sharesnap", "@tmp"),
    *("~snapshot", "~snapshots", "~snapshtable", "dfsrprivate", "backups.backupdb"),
}


def is_hidden(path: Path) -> bool:
    """Whether a file or folder is a system's own, and no search should take it."""
    name = path.name.lower()
    return name.startswith((".", "~$", "@gmt-")) or name in _SYSTEM_NAMES


def real_path(path: Path | str) -> Path:
    """The absolute path with links followed. Unlike `Path.resolve`, it does not raise on a loop of links."""
    return Path(os.path.realpath(path))


def path_key(path: Path) -> str:
    """What two paths share if they lead to one place, also where the system ignores case."""
    return os.path.normcase(real_path(path))


def real_place(path: Path) -> Path:
    """One name for every way to reach a folder's entry. A link is an entry of its own."""
    return real_path(path.parent) / path.name


@contextmanager
def open_input(path: Path) -> Iterator[BufferedReader]:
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
    with open_input(path) as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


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
        if "MAX_TEXT" in str(error):
            raise InputError(
                f"{path} has a colour profile or notes of over 64 MB. Export it without them."
            ) from error
        ended = isinstance(error, EOFError) or "truncated" in str(error).lower()
        raise (truncated if ended else damaged)(path, kind) from error
    finally:
        for name in _LIBRARY_LOGGERS:
            logging.getLogger(name).removeFilter(keep)
