"""Giving a picture that was added later the ruler of the earlier ones."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from contour_index.core.errors import InputError
from contour_index.io.images.reading import read_picture
from contour_index.io.marks.record import Ruler
from contour_index.marker.editing.edits import RefusedError
from contour_index.marker.open_picture import OpenPicture
from contour_index.marker.picture_set import PictureSet
from contour_index.marker.rulers import copy_of, is_alike, ruler_on_disk


def take_ruler(pictures: PictureSet, position: int) -> None:
    """Give a picture the one ruler that the pictures like it have."""
    pictures.sync()
    opened = pictures.open(position)
    others = (path for path in (*pictures.paths, *pictures.others) if path != opened.picture.path)
    rulers = _rulers_like(opened, others, pictures)
    if len(rulers) != 1:
        raise RefusedError(
            "Pictures like this one have different rulers. Open the right one, and share it from there."
            if rulers
            else "No picture of this size and lens has a ruler."
        )
    opened.edit(lambda history: history.set_ruler(rulers[0]), "")
    opened.sync()
    pictures.changes += 1


def _rulers_like(opened: OpenPicture, paths: Iterable[Path], pictures: PictureSet) -> list[Ruler]:
    """Return the different rulers of the pictures like `opened`. One picture is read for each ruler."""
    holders: dict[str, tuple[Path, Ruler]] = {}
    for path in paths:
        if ruler := ruler_on_disk(path, pictures.settings):
            key = f"{ruler.pixel_size_mm:.9g}"
            holders[key] = holders.get(key, (path, ruler)) if ruler.shared else (path, ruler)
    rulers = []
    for path, ruler in holders.values():
        with suppress(InputError):
            if is_alike(opened.picture, read_picture(path, page=pictures.settings.page)):
                rulers.append(copy_of(ruler, path))
    return rulers
