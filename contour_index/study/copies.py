"""Finds pictures that would count one slice twice."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations

from contour_index.core.grouping import gathered
from contour_index.core.text import listed
from contour_index.core.warnings import Code, CodedWarning
from contour_index.study.faces import Face
from contour_index.study.hearts import Heart
from contour_index.study.results import about_hearts

# What phones and file managers add to the name of a copy: IMG_E0410, 0410-edited, 0410 - Copy and 0410~2.
_ADDED = re.compile(r"(?<=^img_)e(?=\d)|[-_ ]+(edit(ed)?|copy|bearbeitet|kopie)( ?\(?\d\)?)?$|~\d$")
# Two outlines are those of one picture if their infarct's share differs by under the first value, in points,
# and each measure of their shape by under the second fraction.
_SAME_SHARE, _SAME_SHAPE = 0.15, 0.003
_SHAPES = ("contour_index", "border_index", "thinning_ratio")


def copy_warnings(hearts: Sequence[Heart]) -> Iterator[CodedWarning]:
    """Warn of files with the same content, and of one heart's pictures that seem to be one photograph."""
    faces, told = [face for heart in hearts for face in heart.faces if not face.problem], set()
    for same in gathered(faces, lambda face: face.result.digests.input_sha256).values():
        files = list({face.result.file: face.entry.file for face in same}.values())
        # Empty masks can be identical without being copies.
        if len(files) > 1 and (same[0].area or same[0].tissue_area):
            told |= set(combinations(files, 2))
            warning = Code.same_picture(f"{listed(files, 5)} are copies of one file. Check the manifest.")
            yield about_hearts(warning, (face.entry.heart for face in same))
    for heart, own in gathered(faces, lambda face: face.entry.heart).items():
        for one, other in combinations(own, 2):
            if (pair := (one.entry.file, other.entry.file)) not in told and _is_copy(one, other):
                told.add(pair)
                message = (
                    f"{pair[0]} and {pair[1]} seem to be one photograph, saved twice, and both count. If so, "
                    "exclude one of them in the manifest."
                )
                yield about_hearts(Code.same_picture(message), [heart])


def _is_copy(one: Face, other: Face) -> bool:
    if one.entry.path == other.entry.path or one.slice == other.slice:
        return False
    names = {
        (face.entry.path.parent, _ADDED.sub("", face.entry.path.stem.casefold())) for face in (one, other)
    }
    if len(names) == 1:
        return True
    pairs = [(one.result.values[name], other.result.values[name]) for name in _SHAPES]
    is_alike = all(a and b and abs(a / b - 1) < _SAME_SHAPE for a, b in pairs)
    return is_alike and 100 * abs(one.fraction(one.area) - other.fraction(other.area)) < _SAME_SHARE
