"""Copying one picture's ruler to other pictures that were taken with the same camera setting."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image

from contour_index.core.errors import InputError
from contour_index.core.settings import Settings
from contour_index.io.decoding import decoding
from contour_index.io.images.reading import Picture, read_picture
from contour_index.io.marks.record import Corrected, Ruler
from contour_index.io.marks.stored import Marks
from contour_index.marker.marks_file import MarksFile

_SETTING = (ExifTags.Base.Model, ExifTags.Base.FocalLength, ExifTags.Base.DigitalZoomRatio)


def takes_ruler(picture: Picture, marks: Marks, source: Picture) -> bool:
    """Return whether `picture` can take the ruler of `source`.

    It must have the same size and camera setting, no scale of its own, and no warnings about its marks.
    """
    has_own = picture.pixel_size_mm or (marks.ruler and not marks.ruler.shared)
    is_alike = sorted(picture.shape) == sorted(source.shape) and _setting(picture.path) == _setting(
        source.path
    )
    return is_alike and not (has_own or marks.warnings)


def give_ruler(path: Path, settings: Settings, start: Corrected, source: Picture, ruler: Ruler) -> bool:
    """Save `ruler` in the marks of a closed picture if it `takes_ruler`, and return whether it was saved."""
    with suppress(InputError):
        picture = read_picture(path, page=settings.page)
        file = MarksFile(picture, settings)
        marks = file.read() or Marks(np.zeros(picture.shape, np.uint8))
        if takes_ruler(picture, marks, source):
            file.write(replace(marks, ruler=ruler, corrects=marks.corrects if file.is_decided else start))
            return True
    return False


def _setting(path: Path) -> tuple[str, ...]:
    with suppress(InputError), decoding(path, "picture"), Image.open(path) as image:
        tags = {**image.getexif(), **image.getexif().get_ifd(ExifTags.IFD.Exif)}
        return tuple(str(tags[tag]) for tag in _SETTING if tag in tags)
    return ()
