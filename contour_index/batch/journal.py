"""The file beside a report in which finished results survive Ctrl-C, kill -9 and a full disk.

It is a stored format, described in docs/formats.md: every later release must open each version.


Each line has its own checksum, so damage costs one record. SQLite would return a changed digit as if it were
right, and would lose every record of a file that was cut short.
"""

import errno
import json
import os
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from io import FileIO
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from contour_index.batch.records import Record, record_from, to_json
from contour_index.core.errors import OutputError

FORMAT = "contour-index-journal"
FORMAT_VERSION = 3
_VERSIONS = range(1, FORMAT_VERSION + 1)


def _header(version: int) -> bytes:
    return json.dumps({"format": FORMAT, "format_version": version}).encode() + b"\n"


_HEADER = _header(FORMAT_VERSION)


def journal_path(report: Path) -> Path:
    """Return the path of the hidden journal beside a table."""
    return report.with_name(f".{report.name}.journal")


class Journal:
    """Records on disk, by key. Only their positions in the file are held in memory.

    Attributes
    ----------
    unfinished
        Whether the last run measured something and stopped before it wrote its report.
    written
        The SHA-256 of every file that a run has written, or was about to write.
    """

    def __init__(self, path: Path, file: FileIO) -> None:
        self.path = path
        self.unfinished = False
        self.written: set[str] = set()
        self._file = file
        self._places: dict[str, tuple[int, int]] = {}
        self._outputs: set[str] = set()
        self._end = 0

    def load(self) -> None:
        """Read what an earlier run left. A torn or damaged line costs only its own record."""
        self._file.seek(0)
        with open(self._file.fileno(), "rb", closefd=False) as lines:
            header = lines.readline(1000)
            if not header.endswith(b"\n") and any(
                _header(v).startswith(header.rstrip(b"\0")) for v in _VERSIONS
            ):
                return
            version = self._version_in(header)
            self._end = len(header)
            for line in lines:
                if line.endswith(b"\n"):
                    self._note(_decoded(line), len(line))
        if version < FORMAT_VERSION:
            # Its records are those of an earlier release, and a table never mixes two releases. The run goes
            # on with the same outputs, and the file is written anew in the present format.
            self._places, self._end = {}, 0

    def clear(self) -> None:
        """Forget everything. The file itself is cut at the next write."""
        self._places, self._outputs, self._end, self.unfinished = {}, set(), 0, False
        self.written = set()

    def get(self, key: str) -> Record | None:
        if key not in self._places:
            return None
        start, length = self._places[key]
        self._file.seek(start)
        entry = _decoded(self._file.read(length))
        return record_from(entry["record"]) if entry else None

    def __getitem__(self, key: str) -> Record:
        if (record := self.get(key)) is None:
            raise OutputError(f"{self.path} was changed during the run. Run again with --resume.")
        return record

    def __setitem__(self, key: str, record: Record) -> None:
        self._append({"record": to_json(record)})

    def claim(self, outputs: Iterable[Path]) -> None:
        """Note the files that this run writes, which a resumed run may then replace."""
        names = sorted(self._outputs.union(map(self._name, outputs)))
        # A journal that is written anew must not forget the digests of the old one.
        self._append({"outputs": names, "written": [] if self._end else sorted(self.written)})

    def expect(self, digests: Iterable[str]) -> None:
        """Note the SHA-256s of files that are about to be written."""
        if new := set(digests) - self.written:
            self._append({"written": sorted(new)})

    def owns(self, output: Path) -> bool:
        return self._name(output) in self._outputs

    def finish(self) -> None:
        # The report is already written, so the run has not failed if the disk has no room for this line.
        with suppress(OutputError):
            self._append({"finished": True})

    def _name(self, output: Path) -> str:
        """Return the path relative to the journal, so that the folder can be moved."""
        try:
            return Path(os.path.relpath(output, self.path.parent)).as_posix()
        except ValueError:
            return str(output.absolute())

    def _version_in(self, line: bytes) -> int:
        try:
            header = json.loads(line)
            version = header["format_version"] if header["format"] == FORMAT else None
        except (ValueError, TypeError, KeyError):
            version = None
        if version is None or version not in _VERSIONS:
            cause = "is damaged" if version is None else "was written by a newer release"
            raise OutputError(f"{self.path} {cause}. Start again with --overwrite, and without --resume.")
        return version

    def _note(self, entry: dict[str, Any], length: int) -> None:
        if record := entry.get("record"):
            self._places[record["key"]] = self._end, length
            self.written.update(filter(None, [record.get("overlay_sha256"), *record.get("saved_sha256", ())]))
            self.unfinished = True
        self._outputs.update(entry.get("outputs", ()))
        self.written.update(entry.get("written", ()))
        if "finished" in entry:
            self.unfinished = False
        self._end += length

    def _append(self, entry: dict[str, Any]) -> None:
        text = json.dumps(entry, separators=(",", ":"), default=lambda scalar: scalar.item()).encode()
        line = b"%08x %s\n" % (zlib.crc32(text), text)
        waiting = line if self._end else _HEADER + line
        try:
            # This drops a torn last line.
            self._file.truncate(self._end)
            self._file.seek(self._end)
            while waiting:
                waiting = waiting[self._file.write(waiting) :]
            os.fsync(self._file.fileno())
        except OSError as error:
            raise _unwritable(self.path, error) from error
        self._end = self._end or len(_HEADER)
        self._note(entry, len(line))


@contextmanager
def open_journal(path: Path | None) -> Iterator[Journal]:
    """Lock and open the journal at `path`, or a temporary one if that is None. It is not yet loaded."""
    place = path or Path(tempfile.gettempdir())
    with ExitStack() as stack:
        if path:
            stack.enter_context(_locked(path))
            stack.callback(_remove_if_empty, path)
        try:
            file = path.open("a+b", buffering=0) if path else tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        except OSError as error:
            raise _unwritable(place, error) from error
        with file:
            yield Journal(place, file)


@contextmanager
def _locked(journal: Path) -> Iterator[None]:
    """Keep other runs away from a journal. The system frees the lock however this run ends."""
    path = journal.with_suffix(".lock")
    lock = FileLock(path)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise OutputError(f"{journal} is in use by another run. Wait for it, or choose another -o.") from None
    except (OSError, NotImplementedError):
        # Some network drives have no locks, and a run on one goes on without.
        pass
    try:
        yield
    finally:
        # Windows deletes no open file, but there the release deletes it.
        _remove_if_empty(path)
        lock.release()


def _remove_if_empty(path: Path) -> None:
    with suppress(OSError):
        if not path.stat().st_size:
            path.unlink()


def _decoded(line: bytes) -> dict[str, Any]:
    checksum, _, text = line.rstrip(b"\r\n").partition(b" ")
    return json.loads(text) if text and checksum == b"%08x" % zlib.crc32(text) else {}


def _unwritable(path: Path, error: OSError) -> OutputError:
    is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
    cause = "the disk is full" if is_full else error.strerror
    remedy = "Free some space" if is_full else "Check the drive and its permissions"
    return OutputError(f"{path} cannot be written: {cause}. {remedy}, then run again with --resume.")
