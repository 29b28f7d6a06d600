"""Turning a decoder's failure into one clear error."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from contour_index.core.errors import ContourIndexError, InputError

_LIBRARY_LOGGERS = ("tifffile", "tifffile.tifffile", "imagecodecs", "roifile", "nibabel.global")


def damaged(path: Path, kind: str) -> InputError:
    """Return the error for a file of the format `kind` that cannot be decoded."""
    return InputError(f"{path} is a damaged {kind} file. Copy or export it again.")


def truncated(path: Path, kind: str) -> InputError:
    """Return the error for a file of the format `kind` that ends too early."""
    return InputError(f"{path} is a truncated {kind} file: it ends too early. Copy or export it again.")


@contextmanager
def decoding(path: Path, kind: str) -> Iterator[list[str]]:
    """Run a library's decoder silently, and turn any failure into an `InputError` that names the file.

    Parameters
    ----------
    path
        The file that is being decoded.
    kind
        The name of its format, for the message.

    Yields
    ------
    list of str
        The lines that the library logs. Some libraries report lost data in no other way.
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
