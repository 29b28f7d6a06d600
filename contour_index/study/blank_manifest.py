"""A manifest to fill in, from a folder of images."""

import os
from pathlib import Path

from contour_index.batch.inputs import Found, find_images
from contour_index.io.atomic import check_outputs, write_atomic
from contour_index.io.tables.writing import encode_table
from contour_index.study.manifest import OPTIONAL, REQUIRED


def write_blank_manifest(
    path: Path, folder: Path, recursive: bool, semicolon: bool, overwrite: bool
) -> Found:
    """Write a row for each image that is found. Nothing is guessed from the files' names."""
    found = find_images([folder], recursive)
    check_outputs([path], found.files, overwrite)
    rows = [{"file": _relative(image, path.parent)} for image in found.files]
    write_atomic(path, encode_table((*REQUIRED, *OPTIONAL), rows, path=path, semicolon=semicolon))
    return found


def _relative(image: Path, folder: Path) -> str:
    place = Path(os.path.realpath(image.parent), image.name)
    try:
        return Path(os.path.relpath(place, os.path.realpath(folder))).as_posix()
    except ValueError:
        # On Windows there is no relative path to another drive.
        return str(place)
