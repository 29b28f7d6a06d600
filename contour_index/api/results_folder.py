"""The manifest that is saved in a study's folder of results."""

import itertools
import os
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path

from contour_index.batch.running import RunOptions, make_folder
from contour_index.core.errors import InputError, OutputError
from contour_index.io.atomic import write_together
from contour_index.io.paths import path_key
from contour_index.report.study.terminal import print_changes, print_understood
from contour_index.study.design.folder import MANIFEST_NAME, StudyFolder, record_path
from contour_index.study.design.following import AnotherStudyError, follow_folder
from contour_index.study.design.manifest import Manifest, read_manifest
from contour_index.study.design.ruler_pictures import without_rulers

_SPREADSHEETS = (".xlsx", ".xls", ".xlsm", ".ods", ".numbers")


def saved_manifest(
    folder: StudyFolder, output: Path, run: RunOptions, marks_dir: Path | None, *, quiet: bool
) -> Manifest:
    """Bring the manifest among the results up to date with the folder and, unless `quiet`, print it."""
    path = output / MANIFEST_NAME
    make_folder(output)
    notes = _unread_copies(path)
    try:
        listing = follow_folder(path, folder.layout, run.semicolon)
    except AnotherStudyError:
        if not run.overwrite:
            raise
        notes = [f"The manifest of the earlier pictures is kept as {_set_aside(path)}."]
        listing = follow_folder(path, folder.layout, run.semicolon)
    write_together(listing.contents)
    if not quiet:
        print_changes([*notes, *listing.notes])
    manifest = read_manifest(path)
    if not quiet:
        print_understood(without_rulers(manifest, marks_dir)[0], folder.layout)
    return folder.as_known(manifest)


def agreeing_manifest(
    measured: Manifest, folder: StudyFolder | None, output: Path, semicolon: bool
) -> dict[Path, bytes]:
    """Return the manifest to save beside results from Python. Refuse if the one in `output` says otherwise.

    The saved manifest follows the `folder`, as it does for the command, so nothing that was typed is lost.
    """
    path = output / MANIFEST_NAME
    refusal = OutputError(
        f"{path} does not give the same hearts as this study, so the results would contradict it. To use "
        "what it says, give that file to estimate_study(). Otherwise write to another folder."
    )
    try:
        contents = follow_folder(path, folder.layout, semicolon).contents if folder else {}
        if not os.path.lexists(path):
            return dict(contents)
        saved = _read_draft(path, contents[path]) if path in contents else read_manifest(path)
    except (InputError, AnotherStudyError) as error:
        raise refusal from error
    if _design(saved, measured.columns) != _design(measured, measured.columns):
        raise refusal
    return dict(contents)


def _read_draft(path: Path, content: bytes) -> Manifest:
    """Read a manifest that is not saved yet. Its paths start from the folder of `path`."""
    draft = path.with_name(f".draft-{os.getpid()}-{path.name}")
    try:
        write_together({draft: content})
        return read_manifest(draft)
    finally:
        draft.unlink(missing_ok=True)


def _design(manifest: Manifest, columns: Sequence[str]) -> Counter[Hashable]:
    """Return what the rows say, whatever their order and the spelling of their paths."""
    return Counter(
        (
            replace(entry, line=0, file=entry.file and path_key(entry.path), path=Path(), further={}),
            *(entry.further.get(name, "") for name in columns),
        )
        for entry in manifest.entries
    )


def _unread_copies(path: Path) -> list[str]:
    """Name the manifest's copies in a spreadsheet's own format, and refuse one that was saved after it."""
    copies = [copy for suffix in _SPREADSHEETS if (copy := path.with_suffix(suffix)).exists()]
    for copy in copies:
        if path.exists() and copy.stat().st_mtime_ns >= path.stat().st_mtime_ns:
            direct = f", or measure it with: ci study {copy} -o DIR" if copy.suffix == ".xlsx" else "."
            raise InputError(
                f"{copy} is newer than {path.name}, which is the file that a folder's run reads. Save it as "
                f"CSV over {path.name}, or remove it{direct}"
            )
    return [f"{copy} is older than {path.name}, and is not read." for copy in copies]


def _set_aside(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}-earlier-{number}") for number in itertools.count(1))
    free = next(name for name in names if not os.path.lexists(name))
    try:
        path.rename(free)
        record_path(path).replace(record_path(free))
    except OSError as error:
        raise OutputError(f"{path} cannot be renamed: {error.strerror}. Close it, and run again.") from error
    return free
