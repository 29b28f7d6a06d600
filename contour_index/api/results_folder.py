"""A study's folder of results: whose results it holds, and the manifest that is saved there."""

import itertools
import os
from contextlib import suppress
from pathlib import Path

from contour_index.batch.running import RunOptions, make_folder
from contour_index.core.errors import InputError, OutputError
from contour_index.core.settings import Settings
from contour_index.io.atomic import write_together
from contour_index.io.notes import encode_note, read_note
from contour_index.io.paths import real_path, relative_to
from contour_index.report.study.terminal import print_changes, print_understood
from contour_index.study.design.folder import MANIFEST_NAME, StudyFolder, record_path
from contour_index.study.design.following import AnotherStudyError, follow_folder
from contour_index.study.design.manifest import Manifest, read_manifest

# This is a stored format, described in docs/formats.md.
_OWNER_NAME, _FORMAT, _FORMAT_VERSION = ".study.json", "contour-index-results", 1
_SOURCES = {
    "manifest": "another manifest or folder",
    "marks_dir": "other marks, as --marks-dir gives a second observer's",
    "outlines_dir": "other outlines, as --outlines-dir gives them",
}
_SPREADSHEETS = (".xlsx", ".xls", ".xlsm", ".ods", ".numbers")


def owner_note(output: Path, manifest: Path, settings: Settings) -> dict[Path, bytes]:
    """Return the hidden file that says what the results in `output` are made from."""
    return {output / _OWNER_NAME: encode_note(_FORMAT, _FORMAT_VERSION, _sources(output, manifest, settings))}


def check_owner(output: Path, manifest: Path, settings: Settings) -> None:
    """Refuse to update results that were made from another manifest, or from another observer's marks."""
    with suppress(ValueError):
        noted = read_note(output / _OWNER_NAME, _FORMAT, _FORMAT_VERSION) or {}
        for name, source in _sources(output, manifest, settings).items():
            if noted.get(name, source) != source and (output / "report.html").exists():
                raise OutputError(
                    f"The report in {output} was made from {_SOURCES[name]}. Choose another -o, or add "
                    "--overwrite to replace it."
                )


def saved_manifest(folder: StudyFolder, output: Path, run: RunOptions, *, blind: bool) -> Manifest:
    """Bring the manifest among the results up to date with the folder and, unless `blind`, print it."""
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
    if not blind:
        print_changes([*notes, *listing.notes])
    manifest = read_manifest(path)
    if not blind:
        print_understood(manifest, folder.layout)
    return folder.as_known(manifest)


def _sources(output: Path, manifest: Path, settings: Settings) -> dict[str, str | None]:
    paths = manifest, settings.marks_dir, settings.outlines_dir
    return {
        name: relative_to(real_path(path), output) if path else None
        for name, path in zip(_SOURCES, paths, strict=True)
    }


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
