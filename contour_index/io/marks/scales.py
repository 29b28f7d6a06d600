"""The one file that holds a ruler which several pictures share. docs/formats.md has the format.

It lies in a hidden folder above all those pictures' marks, which refer to it by name. So renaming or moving a
picture cannot break the link, and one picture is enough to find it.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from contour_index.core.errors import InputError
from contour_index.core.warnings import CodedWarning, note
from contour_index.io.marks.places import NOTE_NAME
from contour_index.io.marks.record import MarksRecord, Ruler
from contour_index.io.notes import encode_note, read_note
from contour_index.io.paths import real_path

SCALES_FOLDER = ".scales"
# The start of the name of a ruler that was kept when another observer replaced it.
KEPT = "kept"
FORMAT, FORMAT_VERSION = "contour-index-scale", 1


def scale_path(folder: Path, name: str) -> Path:
    return folder / SCALES_FOLDER / f"{name}.json"


def find_scale(folder: Path, name: str | None) -> Path | None:
    """Return the file of the scale `name`, for marks in `folder`. None if it is not within their reach."""
    paths = (scale_path(above, name) for above in _in_reach(folder)) if name else ()
    return next(filter(os.path.lexists, paths), None)


def kept_scales(folder: Path) -> list[Path]:
    """Return the files of the replaced rulers that marks in `folder` could refer to again."""
    return [
        path for above in _in_reach(folder) for path in sorted((above / SCALES_FOLDER).glob(f"{KEPT}*.json"))
    ]


def _in_reach(folder: Path) -> Iterator[Path]:
    """Yield `folder` and those above it. A ``--marks-dir`` is one observer's own, so it is the last."""
    place = real_path(folder)
    for above in (place, *place.parents):
        yield above
        if os.path.lexists(above / NOTE_NAME):
            return


def encode_scale(ruler: Ruler) -> bytes:
    kept = {name: value for name, value in asdict(ruler).items() if name not in ("shared", "scale")}
    return encode_note(FORMAT, FORMAT_VERSION, {"ruler": kept})


def read_scale(path: Path) -> Ruler:
    try:
        return Ruler(**(read_note(path, FORMAT, FORMAT_VERSION) or {})["ruler"], scale=path.stem)
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(
            f"{path} is damaged, and holds the scale of several pictures. Delete it, and check their scale "
            "with `ci mark`."
        ) from None


def with_scale_in_force(marks: Path, record: MarksRecord) -> tuple[MarksRecord, tuple[CodedWarning, ...]]:
    """Return the `record` of the file `marks` with its scale as that is now, and a note if that is not known.

    The record's own ruler is only a spare, for marks that were taken away from the scale's file.
    """
    spare = record.ruler
    if not (spare and spare.scale):
        return record, ()
    if (path := find_scale(marks.parent, spare.scale)) is None:
        message = (
            f"{marks.name} was taken away from the pictures that share its ruler. It keeps the scale that it "
            "had then, which later corrections do not reach."
        )
        return record, (note(message),)
    if (ruler := read_scale(path)).agrees_with(spare):
        return record, ()
    return replace(record, ruler=ruler.on(record.image_sha256)), ()


def ruler_in_force(marks: Path, record: MarksRecord) -> Ruler | None:
    """Return the ruler of the file `marks`. A damaged scale is reported when the picture is read."""
    with suppress(InputError):
        return with_scale_in_force(marks, record)[0].ruler
    return None
