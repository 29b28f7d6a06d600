"""Pictures of the ruler alone. They give other pictures their scale, and are no slice, heart or group."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from contour_index.core.errors import InputError
from contour_index.io.marks.places import marks_in
from contour_index.io.marks.record import means_only_ruler, picture_reason, read_record
from contour_index.study.design.manifest import Entry, Manifest

_RULERS_NAME = re.compile(r"(rulers?|scale([-_ ]?bar)?|calibration)([-_ ]|day|\d+(mm|cm|x)?)*", re.IGNORECASE)


def is_rulers_name(*names: str) -> bool:
    """Return whether any of these is a name such as ``ruler``, ``Scale 2`` or ``calibration_day1``."""
    return any(map(_RULERS_NAME.fullmatch, names))


def shows_only_ruler(picture: Path, folder_name: str, marks_dir: Path | None) -> bool:
    """Return whether an observer said so on the page or, unless its outline was accepted, a name does."""
    with suppress(InputError, OSError):
        if (marks := marks_in(marks_dir, picture)) and (record := read_record(marks)):
            if reason := picture_reason(record.left_out):
                return means_only_ruler(reason) and record.image_bytes == picture.stat().st_size
            if record.acceptance:
                return False
    return is_rulers_name(picture.stem, folder_name)


def without_rulers(manifest: Manifest, marks_dir: Path | None) -> tuple[Manifest, list[Path]]:
    """Return the manifest without its pictures of the ruler, and those pictures. It never becomes empty."""

    def is_ruler(entry: Entry) -> bool:
        if entry.exclude or not entry.file:
            return bool(entry.file) and means_only_ruler(entry.exclude)
        return shows_only_ruler(entry.path, entry.heart.rpartition("/")[2], marks_dir)

    rulers = dict.fromkeys(entry.path for entry in manifest.entries if is_ruler(entry))
    others = tuple(entry for entry in manifest.entries if entry.path not in rulers)
    return (replace(manifest, entries=others), list(rulers)) if others else (manifest, [])
