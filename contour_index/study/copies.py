"""Pictures that are in a study twice. A copy counts once, where the tool can tell which row it is."""

import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from contour_index.core.grouping import gathered
from contour_index.core.text import listed
from contour_index.core.warnings import Code, CodedWarning, note
from contour_index.measure.provenance import Origin
from contour_index.study.faces import Face, about_hearts, files_of

# What phones and file managers add to the name of a copy: IMG_E0410, 0410-edited, 0410 - Copy and 0410~2.
_ADDED = re.compile(r"(?<=^img_)e(?=\d)|[-_ ]+(edit(ed)?|copy|bearbeitet|kopie)( ?\(?\d\)?)?$|~\d$")
# Two outlines are those of one picture if their infarct's share differs by under the first value, in points,
# and each measure of their shape by under the second fraction.
_SAME_SHARE, _SAME_SHAPE = 0.15, 0.003
_SHAPES = ("contour_index", "border_index", "thinning_ratio")
# Editing changes the colours, so a picture that is named as a copy may differ by this many points, and by
# this fraction of its index.
_EDITED_SHARE, _EDITED_SHAPE = 3, 0.1


def without_copies(faces: Sequence[Face]) -> tuple[list[Face], list[CodedWarning]]:
    """Return the faces, in the same order, with each copy excluded. Also say what was done or is in doubt."""
    settled, remarks = list(faces), list[CodedWarning]()
    for places in _hearts(settled):
        remarks += _settle_slices(settled, places)
    whole = gathered(_hearts(settled), lambda places: frozenset(_content(settled[k]) for k in places))
    for same in whole.values():
        remarks += _settle_hearts(settled, same)
    return settled, [*dict.fromkeys(remarks), *dict.fromkeys(_shared_by_hearts(settled))]


def _hearts(faces: Sequence[Face]) -> list[list[int]]:
    """Return the places in `faces` of those that count, for each heart. Empty masks are alike by nature."""
    places = (k for k, face in enumerate(faces) if face.counts and (face.area or face.tissue_area))
    return list(gathered(places, lambda k: faces[k].entry.heart).values())


def _picture(face: Face) -> Hashable:
    return face.result.digests.input_sha256, face.result.slice


def _content(face: Face) -> Hashable:
    return _picture(face), face.area, face.tissue_area


def _settle_slices(faces: list[Face], places: Sequence[int]) -> Iterator[CodedWarning]:
    """Exclude the copies among one heart's faces. The one that an observer has worked on is kept."""
    for first, second in combinations(sorted(places, key=lambda k: _rank(faces[k])), 2):
        kept, copy = faces[first], faces[second]
        if not (kept.counts and copy.counts) or kept.entry.path == copy.entry.path:
            continue
        is_sure = _is_exact_copy(kept, copy) or _has_same_outline(kept, copy)
        is_named = _is_named_as_copy(kept, copy)
        if not (is_sure or is_named or _picture(kept) == _picture(copy)):
            continue
        both, heart = f"{kept.entry.file} and {copy.entry.file}", [kept.entry.heart]
        has_own_weight = copy.weight not in (None, kept.weight) and not copy.shares_weight
        if not has_own_weight and (is_sure or (is_named and _is_close(kept, copy))):
            faces[second] = replace(copy, is_copy=True).excluded(f"a copy of {kept.entry.file}")
            message = f"A slice counts once, since {copy.entry.file} is a copy of {kept.entry.file}."
            yield about_hearts(note(message), heart)
        elif is_sure and _is_photograph(copy):
            message = f"{both} are one picture, but have two weights. Give each slice its own picture."
            faces[second] = copy.refused(Code.same_picture(message))
        else:
            message = f"{both} may be one picture, and both count. If so, exclude one in the manifest."
            yield about_hearts(Code.same_picture(message), heart)


def _settle_hearts(faces: list[Face], same: Sequence[Sequence[int]]) -> Iterator[CodedWarning]:
    """Settle hearts that have the very same photographs: one animal, whose folder was copied."""
    firsts = [faces[places[0]] for places in same]
    if len(same) < 2 or not _is_photograph(firsts[0]):
        return
    names = [face.entry.heart for face in firsts]
    designs = {frozenset((faces[k].entry.group, faces[k].weight) for k in places) for places in same}
    if len(designs) > 1:
        problem = Code.same_picture(
            f"Hearts {listed(names, 5)} have the same pictures, but not the same group or weights. Exclude "
            "the wrong one, or give it its own pictures."
        )
        for k in (k for places in same for k in places):
            faces[k] = faces[k].refused(problem)
        return
    kept, *copies = sorted(same, key=lambda places: min(_rank(faces[k]) for k in places))
    name = faces[kept[0]].entry.heart
    for k in (k for places in copies for k in places):
        faces[k] = faces[k].excluded(f"a copy of heart {name}")
    message = f"Hearts {listed(names, 5)} have the same pictures, so only {name} counts."
    yield about_hearts(note(message), names)


def _shared_by_hearts(faces: Sequence[Face]) -> Iterator[CodedWarning]:
    """Warn of a picture in several hearts. Nothing shows to which of them it belongs."""
    for same in gathered((faces[k] for places in _hearts(faces) for k in places), _picture).values():
        hearts = list(dict.fromkeys(face.entry.heart for face in same))
        if len(hearts) > 1:
            message = (
                f"{files_of(same, 5)} are copies of one file, and count in hearts {listed(hearts, 5)}. "
                "Exclude it where it does not belong."
            )
            yield about_hearts(Code.same_picture(message), hearts)


def _rank(face: Face) -> tuple[bool, ...]:
    """Return a key that sorts the original before its copies."""
    is_renamed = bool(_ADDED.search(face.entry.path.stem.casefold()))
    return face.weight is None, not face.is_accepted, not face.result.provenance.is_marked, is_renamed


def _is_photograph(face: Face) -> bool:
    """Return whether the file is a photograph. Two masks can be equal by design, but two photographs not."""
    return face.result.provenance.origin is not Origin.MASK


def _is_exact_copy(one: Face, other: Face) -> bool:
    """Return whether the files are equal. Copies of a tray may each be marked for another slice."""
    are_marked = one.result.provenance.is_marked and other.result.provenance.is_marked
    return _content(one) == _content(other) if are_marked else _picture(one) == _picture(other)


def _is_named_as_copy(one: Face, other: Face) -> bool:
    names = {(f.entry.path.parent, _ADDED.sub("", f.entry.path.stem.casefold())) for f in (one, other)}
    return len(names) == 1 and one.result.slice == other.result.slice and one.slice != other.slice


def _has_same_outline(one: Face, other: Face) -> bool:
    """Return whether two photographs of different slices gave one outline, as a resized copy does."""
    if one.slice == other.slice or one.result.provenance.is_exact or other.result.provenance.is_exact:
        return False
    pairs = [(one.result.values[name], other.result.values[name]) for name in _SHAPES]
    return all(a and b and abs(a / b - 1) < _SAME_SHAPE for a, b in pairs) and _gap(one, other) < _SAME_SHARE


def _is_close(one: Face, other: Face) -> bool:
    low, high = sorted(face.result.contour_index or 0 for face in (one, other))
    return _gap(one, other) < _EDITED_SHARE and high <= (1 + _EDITED_SHAPE) * low


def _gap(one: Face, other: Face) -> float:
    """Return by how many points the two infarcts' shares differ."""
    return 100 * abs(one.fraction(one.area) - other.fraction(other.area))
