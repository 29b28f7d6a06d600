"""Names the files of ``--overlays``, and recognises them so that they are not measured."""

import hashlib
import os
from collections.abc import Sequence
from contextlib import suppress
from itertools import takewhile
from pathlib import Path

from contour_index.core.errors import InputError
from contour_index.io.files import read_head

# A picture with this text near the start of its file is never treated as an input.
STAMP = "contour-index picture"
SUFFIX = ".overlay.jpg"
_LONGEST_NAME_BYTES = 200


def overlay_paths(images: Sequence[Path], folder: Path, roots: Sequence[Path]) -> list[Path]:
    """Return a unique overlay path in `folder` for each image.

    The path has the image's full file name, under the subfolders in which the images' paths differ.
    Subfolders are kept from the `roots` down, so that adding one does not rename the older overlays.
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
    """Return whether this tool wrote the picture.

    The stamp identifies a file that was renamed, and the name identifies one whose stamp an editor dropped.
    """
    return STAMP.encode() in head or path.name.lower().endswith(SUFFIX)


def is_stamped(path: Path) -> bool:
    with suppress(InputError):
        return STAMP.encode() in read_head(path)
    return False
