"""Atomic writing, which every output goes through: a file is written completely or not at all."""

import errno
import os
import platform
import re
import secrets
import shutil
import time
import zlib
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from contour_index.core.errors import OutputError, SettingsError
from contour_index.io.paths import path_key, real_path

_DRAFT = re.compile(r"\.ci-((?P<computer>[0-9a-f]{8})-(?P<process>\d{1,9})-)?[0-9a-f]{16}\.tmp")
_DRAFT_LIFE_S = 3600


def write_atomic(path: Path, data: bytes) -> None:
    """Write a file. After a failure or a crash, any earlier file of that name is intact.

    Parameters
    ----------
    path
        The file to create or replace. A symbolic link is followed.
    data
        Its whole content.
    """
    write_together({path: data})


def write_together(contents: Mapping[Path, bytes]) -> None:
    """Write several files, or none. If one cannot be replaced, those already replaced are restored.

    Parameters
    ----------
    contents
        The whole content of each file, by its path.

    Raises
    ------
    OutputError
        A file cannot be written.
    """
    targets: dict[Path, Path] = {}
    drafts: dict[Path, Path] = {}
    backups: dict[Path, Path] = {}
    replaced: list[Path] = []
    try:
        for path, data in contents.items():
            targets[path] = _target(Path(path))
            drafts[path] = _draft_beside(targets[path])
            with drafts[path].open("xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            # A new file has no permissions to inherit, and some drives keep none.
            with suppress(OSError):
                drafts[path].chmod(targets[path].stat().st_mode & 0o777)
        # Nothing can fail after the last file, so it needs no backup.
        for path in list(targets)[:-1]:
            if targets[path].exists():
                backups[path] = _draft_beside(targets[path])
                shutil.copyfile(targets[path], backups[path])
                with suppress(OSError):
                    shutil.copystat(targets[path], backups[path])
        for path in targets:
            drafts[path].replace(targets[path])
            replaced.append(path)
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        for undone in replaced if len(replaced) < len(contents) else ():
            if undone in backups:
                # If a backup cannot be restored, it is the only copy, so it is not deleted.
                with suppress(OSError):
                    backups.pop(undone).replace(targets[undone])
            else:
                _remove(targets[undone])
        for leftover in (*drafts.values(), *backups.values()):
            _remove(leftover)


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None], overwrite: bool) -> None:
    """Refuse, before any work is done, outputs that cannot or must not be written.

    Temporary files that a killed run left in the outputs' folders are removed.

    Parameters
    ----------
    outputs, inputs
        The files that the run will write and read. Any None among them is skipped.
    overwrite
        Allow an output to replace an existing file, unless that file is an input.

    Raises
    ------
    SettingsError
        Two outputs are one file.
    OutputError
        An output is an input, exists without `overwrite`, is read-only or held open, or lies in a missing or
        unwritable folder.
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
            if target.exists():
                if not overwrite:
                    raise OutputError(f"{path} already exists. Add --overwrite, or choose another name.")
                # This changes nothing, and fails on Windows while Excel has the file open.
                target.open("r+b").close()
            if target.parent not in tried_folders:
                # Permission bits are not reliable on network and read-only drives, so try a real write.
                probe = _draft_beside(target)
                probe.touch(exist_ok=False)
                probe.unlink()
                _remove_abandoned(target.parent)
                tried_folders.add(target.parent)
        except OSError as error:
            raise _unwritable(path, error) from error


def _target(path: Path) -> Path:
    """Return the file to write to. A symbolic link is followed, as other programs do."""
    if path.is_dir():
        raise OutputError(f"{path} is a folder. Give the name of a file to write.")
    if path.exists() and not path.is_file():
        raise OutputError(f"{path} is a pipe or a device. Give the name of a file to write.")
    return real_path(path)


def _draft_beside(target: Path) -> Path:
    # The name does not include the target's name, which may already have the maximum length.
    return target.with_name(f".ci-{_computer()}-{os.getpid()}-{secrets.token_hex(8)}.tmp")


def _computer() -> str:
    return f"{zlib.crc32(os.fsencode(platform.node())):08x}"


def _remove_abandoned(folder: Path) -> None:
    """Remove the drafts that a killed run left. Those that may be another computer's are kept for an hour."""
    with suppress(OSError):
        for draft in folder.glob(".ci-*.tmp"):
            if match := _DRAFT.fullmatch(draft.name):
                is_ours = match["computer"] == _computer() and os.name == "posix"
                is_old = not match["process"] or time.time() - draft.lstat().st_mtime > _DRAFT_LIFE_S
                if is_old or (is_ours and not _is_running(int(match["process"]))):
                    _remove(draft)


def _is_running(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    return True


def _remove(path: Path) -> None:
    # Windows does not delete a read-only file.
    with suppress(OSError):
        path.chmod(0o600)
    with suppress(OSError):
        path.unlink()


def _identity(path: Path) -> Hashable:
    with suppress(OSError):
        status = path.stat()
        if status.st_ino:
            return (status.st_dev, status.st_ino)
    return path_key(path)


def _unwritable(path: Path, error: OSError) -> OutputError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return OutputError(f"{path} cannot be written: the disk is full. Free some space and run again.")
    if error.errno in (errno.ENOENT, errno.ENOTDIR):
        return OutputError(
            f"{path} cannot be written: the folder {Path(path).parent} does not exist. Create it first."
        )
    return OutputError(
        f"{path} cannot be written: {error.strerror or error}. "
        "Close any program that has it open, check that it is not read-only, or choose another place."
    )
