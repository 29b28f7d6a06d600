"""The one way that files are written: whole, or not at all."""

import errno
import os
import secrets
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from contour_index.core.errors import OutputError, SettingsError


def write_atomic(path: Path, data: bytes) -> None:
    """Replace `path` with `data`. After a failure or a crash, what was there before is intact."""
    write_together({path: data})


def write_together(contents: Mapping[Path, bytes]) -> None:
    """Write several files, replacing none until all are safely on disk."""
    staged: dict[Path, tuple[Path, Path]] = {}
    created: list[Path] = []
    try:
        for path, data in contents.items():
            target = _target(Path(path))
            draft = _draft_beside(target)
            staged[path] = (draft, target)
            with draft.open("xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            # A new file has no permissions to inherit, and some drives keep none.
            with suppress(OSError):
                draft.chmod(target.stat().st_mode & 0o777)
        for path in staged:
            draft, target = staged[path]
            is_new = not target.exists()
            draft.replace(target)
            if is_new:
                created.append(target)
        created.clear()
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        for leftover in [draft for draft, _ in staged.values()] + created:
            with suppress(OSError):
                leftover.unlink()


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None], overwrite: bool) -> None:
    """Refuse, before any work is done, outputs that cannot or must not be written.

    Raises
    ------
    SettingsError
        Two outputs are one file.
    OutputError
        An output is an input, exists without `overwrite`, or lies in a missing or unwritable folder.
    """
    protected = {_identity(Path(path)): path for path in inputs if path is not None}
    taken: set[Hashable] = set()
    tried_folders: set[Path] = set()
    for path in (Path(path) for path in outputs if path is not None):
        identity = _identity(path)
        if identity in protected:
            alias = "an input" if protected[identity] == path else f"the input {protected[identity]}"
            raise OutputError(f"{path} is {alias}, and an input is never replaced. Choose another name.")
        if identity in taken:
            raise SettingsError(f"{path} is given for two outputs. Give each its own name.")
        taken.add(identity)
        try:
            target = _target(path)
            if target.exists() and not overwrite:
                raise OutputError(f"{path} already exists. Add --overwrite, or choose another name.")
            if target.parent not in tried_folders:
                # Permission bits do not tell: network and read-only drives refuse only a real attempt.
                probe = _draft_beside(target)
                probe.touch(exist_ok=False)
                probe.unlink()
                tried_folders.add(target.parent)
        except OSError as error:
            raise _unwritable(path, error) from error


def _target(path: Path) -> Path:
    """Where the bytes go: through a link, as any other program would write them."""
    if path.is_dir():
        raise OutputError(f"{path} is a folder. Give the name of a file to write.")
    if path.exists() and not path.is_file():
        raise OutputError(f"{path} is a pipe or a device. Give the name of a file to write.")
    return Path(os.path.realpath(path))


def _draft_beside(target: Path) -> Path:
    # The name does not grow with the target's, which may already be as long as names can be.
    return target.with_name(f".ci-{secrets.token_hex(8)}.tmp")


def _identity(path: Path) -> Hashable:
    with suppress(OSError):
        status = path.stat()
        if status.st_ino:
            return (status.st_dev, status.st_ino)
    return os.path.normcase(os.path.realpath(path))


def _unwritable(path: Path, error: OSError) -> OutputError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return OutputError(f"{path} cannot be written: the disk is full. Free some space and run again.")
    if error.errno in (errno.ENOENT, errno.ENOTDIR):
        return OutputError(
            f"{path} cannot be written: the folder {Path(path).parent} does not exist. Create it first."
        )
    return OutputError(
        f"{path} cannot be written: {error.strerror or error}. "
        "Close any program that has it open, or choose another place."
    )
