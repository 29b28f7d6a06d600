"""Pairing the two faces of each slice on a tray, which may have been turned over between its pictures."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from contour_index.core.grouping import gathered
from contour_index.core.text import listed
from contour_index.core.warnings import CodedWarning, note
from contour_index.study.faces import Face, about_hearts, with_weights

# Another pairing is used if its misfit is under this fraction of the listed pairing's, and the listed one is
# at least _LEAST_MISFIT. A mean square of 0.01 means 10% in area, or ten percentage points.
_BETTER_FIT, _LEAST_MISFIT = 0.25, 0.01


def with_trays_paired(faces: Sequence[Face]) -> tuple[list[Face], list[CodedWarning]]:
    """Return the faces in the same order, with those of a turned tray given to their own slices.

    Rows that state a `position` stay as they are. An excluded face helps to find the pairing.
    """
    paired, notes = list(faces), list[CodedWarning]()
    for fronts, backs in _trays(faces):
        if (order := _best_order([faces[k] for k in fronts], [faces[k] for k in backs])) is None:
            continue
        for row, place in zip(backs, order, strict=True):
            paired[backs[place]] = _in_row(faces[backs[place]], faces[row])
        front, back = faces[fronts[0]].entry, faces[backs[0]].entry
        message = (
            f"The tray was turned over between {front.file} and {back.file}, so its faces were paired by "
            f"their best fit. In reading order, {back.file} shows slices "
            f"{listed([paired[k].slice for k in backs])}. To pair them otherwise, give each row a position."
        )
        notes.append(about_hearts(note(message), [front.heart]))
    return with_weights(paired), notes


def _trays(faces: Sequence[Face]) -> Iterator[tuple[list[int], list[int]]]:
    """Yield the places in `faces` of each tray's first and second picture, as listed and in reading order."""
    on_trays = (k for k, f in enumerate(faces) if f.tissue_area and f.result.slice and not f.entry.position)
    slices = gathered(on_trays, lambda k: (faces[k].entry.heart, faces[k].slice)).values()
    pairs = (sorted(pair, key=lambda k: _side(faces[k])) for pair in slices if len(pair) == 2)
    for tray in gathered(pairs, lambda pair: tuple(faces[k].entry.path for k in pair)).values():
        tray.sort(key=lambda pair: faces[pair[1]].result.slice or 0)
        sides = ([pair[side] for pair in tray] for side in (0, 1))
        # The weights were noted in the order of the picture that was not turned.
        fronts, backs = sorted(sides, key=lambda side: _weight_misfit([faces[k] for k in side]))
        yield fronts, backs


def _side(face: Face) -> tuple[bool, str]:
    return face.entry.face.casefold() == "back", face.entry.face


def _in_row(face: Face, other: Face) -> Face:
    """Return `face` in the row of `other`. A shared weight and an observer's exclusion go with it."""
    weight = (face if face.shares_weight else other).entry.weight
    typed = "" if other.entry.exclude == other.result.left_out else other.entry.exclude
    entry = replace(other.entry, weight=weight, exclude=typed or face.result.left_out)
    return replace(face, entry=entry, slice=other.slice, is_turned=True)


def _weight_misfit(faces: Sequence[Face]) -> float:
    """Return how unevenly thick the slices would be, if the weights were in the order of these faces."""
    if any(face.shares_weight or not face.weight for face in faces):
        return 0
    return float(np.var([math.log((face.weight or 1) / (face.whole_area or 1)) for face in faces]))


def _best_order(fronts: Sequence[Face], backs: Sequence[Face]) -> list[int] | None:
    """Return the number in `backs` of each front's other face, or None if they fit best as they are."""
    first, second = _features(fronts), _features(backs)

    def misfit(order: Sequence[int]) -> float:
        return float(np.mean(np.sum((first - second[list(order)]) ** 2, axis=1)))

    as_listed, best = misfit(range(len(backs))), min(_turnings(len(backs)), key=misfit)
    return best if as_listed >= _LEAST_MISFIT and misfit(best) <= _BETTER_FIT * as_listed else None


def _features(faces: Sequence[Face]) -> np.ndarray:
    """Return a row of features for each face. Log areas are centred, so magnification has no effect."""
    sizes = np.array([math.log(face.whole_area or 1) for face in faces])
    risks = [1 if face.risk_area is None else face.fraction(face.risk_area) for face in faces]
    return np.column_stack([sizes - sizes.mean(), [face.fraction(face.area) for face in faces], risks])


def _turnings(count: int) -> Iterator[list[int]]:
    """Yield the reading orders of a tray flipped left to right or top to bottom, for every row length."""
    for width in range(1, count + 1):
        rows = [range(start, min(start + width, count)) for start in range(0, count, width)]
        yield list(chain(*map(reversed, rows)))
        yield list(chain(*reversed(rows)))
