"""The files of ``--overlays``: their names, and how they are known again."""

import hashlib
import os
from collections.abc import Sequence
from contextlib import suppress
from itertools import takewhile
from pathlib import Path

from contour_index.core.errors import InputError
from contour_index.io.files import read_head

# A picture with this near its start is never taken for an input.
STAMP = "contour-index picture"
SUFFIX = ".overlay.jpg"
_LONGEST_NAME_BYTES = 200


def overlay_paths(images: Sequence[Path], folder: Path, roots: Sequence[Path]) -> list[Path]:
    """A path of its own for each image: its whole name, under the folders in which the images differ.

    Folders are kept from the `roots` down, so that a new subfolder does not rename the older overlays.
    """
    places = [Path(os.path.abspath(image)).parts for image in images]  # noqa: PTH100
    tops = [Path(os.path.abspath(root)).parts for root in roots]  # noqa: PTH100
    levels = zip(*tops, *(place[:-1] for place in places), strict=False)
    shared = max(1, len(list(takewhile(lambda names: len(set(names)) == 1, levels))))
    paths, taken = [], set()
    for place in places:
        *folders, name = place[shared:] or ("image",)
        # Names that differ only in letter case are one file on most lab computers.
        is_taken = (*map(str.casefold, folders), name.casefold()) in taken
        if is_taken or len(os.fsencode(name)) > _LONGEST_NAME_BYTES:
            name = f"{name[:40]}~{hashlib.sha256(os.fsencode(Path(*place))).hexdigest()[:8]}"
        taken.add((*map(str.casefold, folders), name.casefold()))
        paths.append(folder.joinpath(*folders, name + SUFFIX))
    return paths


def is_own_picture(path: Path, head: bytes) -> bool:
    """By its stamp after a renaming, and by its name after an editor has dropped the stamp."""
    return STAMP.encode() in head or path.name.lower().endswith(SUFFIX)


def is_stamped(path: Path) -> bool:
    with suppress(InputError):
        return STAMP.encode() in read_head(path)
    return False
