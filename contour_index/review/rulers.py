"""Copying one picture's ruler to other pictures that were taken with the same camera setting."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from contour_index.core.errors import InputError
from contour_index.core.settings import Settings
from contour_index.io.files import file_sha256
from contour_index.io.images.camera_formats import camera_setting
from contour_index.io.images.picture import Picture
from contour_index.io.images.reading import read_picture
from contour_index.io.marks.places import marks_in
from contour_index.io.marks.record import Corrected, Ruler, read_record
from contour_index.io.marks.stored import Marks
from contour_index.review.marks_file import MarksFile

# Whether a picture with these marks is to get another ruler.
Wants = Callable[[Picture, Marks], bool]


def copy_of(ruler: Ruler, source: Path) -> Ruler:
    """Return the ruler of the picture `source` as other pictures keep it."""
    return ruler if ruler.shared else replace(ruler, shared=True, source=file_sha256(source))


def is_copy(ruler: Ruler | None, copy: Ruler) -> bool:
    """Return whether `ruler` comes from the same picture as `copy`. Older copies go by their length."""
    if ruler is None or not ruler.shared:
        return False
    if ruler.source:
        return ruler.source == copy.source
    return ruler.length_mm == copy.length_mm and math.isclose(ruler.pixel_size_mm, copy.pixel_size_mm)


def is_alike(picture: Picture, other: Picture) -> bool:
    """Return whether two pictures have the same size and camera setting."""
    return sorted(picture.shape) == sorted(other.shape) and camera_setting(picture.path) == camera_setting(
        other.path
    )


def takes_ruler(picture: Picture, marks: Marks, source: Picture) -> bool:
    """Return whether `picture` is like `source`, with no scale of its own and no doubt about its marks."""
    has_own = picture.pixel_size_mm or (marks.ruler and not marks.ruler.shared)
    return is_alike(picture, source) and not (has_own or marks.warnings)


def ruler_on_disk(path: Path, settings: Settings) -> Ruler | None:
    with suppress(InputError, OSError):
        if (marks := marks_in(settings.marks_dir, path)) and (record := read_record(marks)):
            return record.ruler
    return None


def give_ruler(path: Path, settings: Settings, start: Corrected, ruler: Ruler | None, wants: Wants) -> bool:
    """Save `ruler` in the marks of a closed picture that `wants` it, and return whether it was saved."""
    with suppress(InputError):
        picture = read_picture(path, page=settings.page)
        file = MarksFile(picture, settings)
        marks = file.read() or Marks(np.zeros(picture.shape, np.uint8))
        if wants(picture, marks):
            file.write(replace(marks, ruler=ruler, corrects=marks.corrects if file.is_decided else start))
            return True
    return False


def rulers_like(picture: Picture, paths: Iterable[Path], settings: Settings) -> list[Ruler]:
    """Return the different rulers of the pictures like `picture`. One picture is read for each ruler."""
    holders: dict[str, tuple[Path, Ruler]] = {}
    for path in paths:
        if ruler := ruler_on_disk(path, settings):
            key = f"{ruler.pixel_size_mm:.9g}"
            holders[key] = holders.get(key, (path, ruler)) if ruler.shared else (path, ruler)
    rulers = []
    for path, ruler in holders.values():
        with suppress(InputError):
            if is_alike(picture, read_picture(path, page=settings.page)):
                rulers.append(copy_of(ruler, path))
    return rulers
