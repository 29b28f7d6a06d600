"""Replacing the outputs of an earlier run, without losing what a person has changed in them."""

import hashlib
import itertools
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from contour_index.batch.journal import Journal
from contour_index.core.errors import InputError, OutputError
from contour_index.core.text import listed
from contour_index.core.warnings import CodedWarning, note
from contour_index.io.atomic import write_together
from contour_index.io.files import file_sha256

# This shows notes at once, so that a run that stops later has still said them.
Say = Callable[[Iterable[CodedWarning]], None]


def say_nothing(notes: Iterable[CodedWarning]) -> None:
    """Drop the notes, for callers in Python."""


def replace_outputs(
    journal: Journal, contents: Mapping[Path, bytes], stale: Iterable[Path], overwrite: bool, say: Say
) -> None:
    """Write `contents`, and remove the `stale` files, so that they are not mistaken for this run's.

    A file whose digest is not in the journal may hold a person's work. Unless `overwrite` is given, it is
    kept under another name. The new digests are noted first, so that a run can stop at any moment.
    """
    stale = list(stale)
    if contents:
        journal.expect(hashlib.sha256(content).hexdigest() for content in contents.values())
    if not overwrite:
        changed = [path for path in (*contents, *stale) if path.is_file() and not _is_ours(path, journal)]
        if kept := [f"{path} as {_keep(path).name}" for path in changed]:
            say([note(f"Files that may hold your own changes were kept: {listed(kept, 4)}.")])
    write_together(contents)
    for path in stale:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise OutputError(
                f"{path} is from an earlier run and cannot be removed: {error.strerror}. Delete it."
            ) from error


def _is_ours(path: Path, journal: Journal) -> bool:
    with suppress(InputError):
        return file_sha256(path) in journal.written
    return False


def _keep(path: Path) -> Path:
    # The end of the name stays, since that is how an overlay is told from a photograph.
    names = (path.with_name(f"kept-{number}-{path.name}") for number in itertools.count(1))
    free = next(name for name in names if not os.path.lexists(name))
    try:
        return path.rename(free)
    except OSError as error:
        raise OutputError(f"{path} cannot be renamed: {error.strerror}. Close it, and run again.") from error
