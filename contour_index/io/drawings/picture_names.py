"""Whether a file of shapes names a picture. Annotation tools add to the names that they were given."""

import re
from pathlib import Path, PureWindowsPath

from contour_index.core.errors import InputError
from contour_index.core.text import quoted
from contour_index.io.drawings.shapes import Annotation
from contour_index.io.images.arrays import ARRAY_NAME


def is_name_of(stated: str, picture: Path) -> bool:
    """Return whether `stated` is the picture's, as Label Studio's ``3fa91c02-heart.jpg`` or Roboflow's is."""
    pattern = rf"([0-9a-f]{{8}}-)?{re.escape(picture.stem.casefold())}(_\w+\.rf\.\w+)?"
    return bool(re.fullmatch(pattern, PureWindowsPath(stated).stem.casefold()))


def check_drawn_on(annotation: Annotation, picture: Path) -> None:
    """Refuse shapes that name another picture, unless their file has been named after this one."""
    stated, is_namesake = annotation.picture_name, annotation.path.stem.casefold() == picture.stem.casefold()
    if stated and not (is_name_of(stated, picture) or picture == ARRAY_NAME or is_namesake):
        raise InputError(
            f"{annotation.path} was drawn on {quoted(stated)}, not on {picture.name}. "
            f"If that is this picture renamed, name the marks {picture.stem}{annotation.path.suffix}."
        )
