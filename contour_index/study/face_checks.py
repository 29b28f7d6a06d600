"""Checks that a heart's faces are consistent: the two sides of a slice, trays' order, and Evans blue."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from contour_index.core.grouping import gathered
from contour_index.core.text import listed
from contour_index.core.warnings import Code, CodedWarning
from contour_index.study.design.manifest import lines_of, slice_number
from contour_index.study.faces import Face, Slices

# A slice's two faces are a few millimetres apart. These limits are judged wide enough for a tapering heart.
_MOST_AREA_RATIO = 2.0
_MOST_DIFFERENCE = {"infarct": 0.3, "at risk": 0.4, "excluded": 0.15}
# Another pairing is suggested if its misfit is under this fraction of the listed pairing's, and the listed
# one is at least _LEAST_MISFIT. A mean square of 0.01 means 10% in area, or ten percentage points.
_BETTER_FIT, _LEAST_MISFIT = 0.25, 0.01


def face_warnings(slices: Slices) -> Iterator[CodedWarning]:
    """Yield warnings about a heart's faces. Only faces with a known tissue area are checked."""
    pairs = [each for each in slices if len(each) == 2 and all(face.tissue_area for face in each)]
    pairs = [sorted(pair, key=lambda face: face.entry.face) for pair in pairs]
    for on_trays in gathered(pairs, lambda pair: tuple(face.entry.path for face in pair)).values():
        if turned := _turned_tray(on_trays):
            yield turned
        else:
            yield from filter(None, (_unlike(*pair) for pair in on_trays))
    yield from _blue_missing(slices)


def _fractions(face: Face) -> dict[str, float]:
    return {
        "infarct": face.fraction(face.area),
        "at risk": face.fraction(face.risk_area),
        "excluded": 1 - 1 / face.fraction(face.whole_area),
    }


def _unlike(one: Face, other: Face) -> CodedWarning | None:
    first, second = _fractions(one), _fractions(other)
    facts = [
        f"{first[name]:.0%} and {second[name]:.0%} {name}"
        for name, most in _MOST_DIFFERENCE.items()
        if abs(first[name] - second[name]) > most
    ]
    small, large = sorted(face.whole_area or 0 for face in (one, other))
    if one.unit == other.unit and large > _MOST_AREA_RATIO * small:
        facts.append(f"one has {large / small:.1f} times the other's area")
    if not facts:
        return None
    message = (
        f"The faces of slice {one.slice} ({lines_of([one.entry, other.entry])}) differ too much to be one "
        f"slice: {'; '.join(facts)}. Check that the rows belong together"
    ) + ("." if one.is_accepted and other.is_accepted else ", and correct the outlines with `ci mark`.")
    return Code.faces_differ(message)


def _turned_tray(pairs: Sequence[Sequence[Face]]) -> CodedWarning | None:
    """Warn if the slices in two pictures of a tray pair better when the second tray is turned over."""
    if len(pairs) < 2:
        return None
    pairs = sorted(pairs, key=lambda pair: pair[1].result.slice or 0)
    fronts, backs = (_features([pair[side] for pair in pairs]) for side in (0, 1))

    def misfit(order: Sequence[int]) -> float:
        return float(np.mean(np.sum((fronts - backs[list(order)]) ** 2, axis=1)))

    as_listed, best = misfit(range(len(pairs))), min(_turnings(len(pairs)), key=misfit)
    if as_listed < _LEAST_MISFIT or misfit(best) > _BETTER_FIT * as_listed:
        return None
    front, back = (face.entry.file for face in pairs[0])
    places = [
        f"{pairs[k][1].result.slice} for slice {pair[0].slice}" for pair, k in zip(pairs, best, strict=True)
    ]
    message = (
        f"The slices in {back} ({lines_of(pair[1].entry for pair in pairs)}) pair better with those in "
        f"{front} in another order, as when a tray is turned over. Check with --overlays. If {back} is the "
        f"one turned, give its rows a position: {listed(places)}."
    )
    return Code.faces_mispaired(message)


def _features(faces: Sequence[Face]) -> np.ndarray:
    """Return a row of features for each face. Log areas are centred, so magnification has no effect."""
    sizes = np.array([math.log(face.whole_area or 1) for face in faces])
    fractions = [(face.fraction(face.area), face.fraction(face.risk_area)) for face in faces]
    return np.column_stack([sizes - sizes.mean(), fractions])


def _turnings(count: int) -> Iterator[list[int]]:
    """Yield the reading orders of a tray flipped left to right or top to bottom, for every row length."""
    for width in range(1, count + 1):
        rows = [range(start, min(start + width, count)) for start in range(0, count, width)]
        yield list(chain(*map(reversed, rows)))
        yield list(chain(*reversed(rows)))


def _blue_missing(slices: Slices) -> Iterator[CodedWarning]:
    """Warn of faces with no blue between faces that have it. At an end, such as the apex, that is normal."""
    if all(slice_number(each[0].slice) is not None for each in slices):
        slices = sorted(slices, key=lambda each: slice_number(each[0].slice) or 0)
    faces = [face for each in slices for face in sorted(each, key=lambda face: face.entry.face)]
    blue = [k for k, face in enumerate(faces) if face.risk_area is not None and face.shows_blue]
    between = faces[blue[0] : blue[-1]] if blue else []
    if bare := [face for face in between if face.tissue_area and not face.shows_blue]:
        message = (
            f"There is no Evans blue in {listed(list(dict.fromkeys(face.entry.file for face in bare)), 3)} "
            f"({lines_of(face.entry for face in bare)}), between faces that have it, so all the tissue there "
            "was taken to be at risk. "
        ) + (
            "Check the dye." if all(f.is_accepted for f in bare) else "Mark its remote muscle with `ci mark`."
        )
        yield Code.blue_missing(message)
