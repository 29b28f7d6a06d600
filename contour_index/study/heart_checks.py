"""What makes a heart incomplete, and what only deserves a second look."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.files import listed
from contour_index.study.faces import Face
from contour_index.study.manifest import slice_number

Slices = Sequence[Sequence[Face]]

# Apex and base differ by about tenfold, and grams and milligrams by a thousand.
_MOST_RATIO = 100


def slice_weight(faces: Sequence[Face]) -> float | None:
    """A slice's weight, which may be written beside only one of its faces."""
    return next((face.entry.weight for face in faces if face.entry.weight), None)


def suspect_span(values: Iterable[float | None]) -> str | None:
    """``from 12 to 16000``, where values differ too much to share a unit."""
    known = [value for value in values if value]
    if not known or max(known) <= _MOST_RATIO * min(known):
        return None
    return f"from {min(known):g} to {max(known):g}"


def heart_problems(slices: Slices) -> tuple[CodedWarning, ...]:
    """Why no number can be given for the heart."""
    faces = [face for each in slices for face in each]
    problems = list(dict.fromkeys(face.problem for face in faces if face.problem))
    sides = Counter(face.entry.face for face in faces)
    if not problems and not faces[0].entry.slice and len(set(sides.values())) > 1:
        counts = " and ".join(map(str, sides.values()))
        message = f"The two faces' pictures show {counts} slices, which cannot be paired. Check --overlays."
        problems.append(Code.slices_unmatched(message))
    unweighed = [each[0].slice for each in slices if not slice_weight(each)]
    if 0 < len(unweighed) < len(slices):
        message = (
            f"There is no weight for slice {listed(unweighed, 5)}. Give every slice of this heart a weight, "
            "or give none, to weight by tissue area."
        )
        problems.append(Code.weights_missing(message))
    units = [(face, face.record.row["unit"]) for face in faces if not face.problem]
    if len({unit for _, unit in units}) > 1:
        message = (
            f"The units are mixed: there is no scale for {_files(f for f, unit in units if unit == 'px')}, "
            "and the other images are in mm. Give each image a pixel_size."
        )
        problems.append(Code.mixed_units(message))
    if span := suspect_span(map(slice_weight, slices)):
        problems.append(Code.mixed_units(f"The weights run {span}. Give them all in one unit."))
    if span := suspect_span(face.entry.pixel_size_mm for face in faces):
        problems.append(Code.mixed_units(f"The pixel sizes run {span}. Give them all in one unit."))
    return tuple(problems)


def heart_warnings(slices: Slices) -> tuple[CodedWarning, ...]:
    """Warnings about a heart that has no problems."""
    faces = [face for each in slices for face in each]
    own = dict.fromkeys(warning for face in faces for warning in face.warnings)
    return (*own, *_design_warnings(slices), *_value_warnings(faces))


def _design_warnings(slices: Slices) -> Iterator[CodedWarning]:
    numbers = [number for each in slices if (number := slice_number(each[0].slice)) is not None]
    if len(numbers) == len(slices):
        for low, high in pairwise(sorted(numbers)):
            if high > low + 1:
                message = f"The slices jump from {low} to {high}. Check that none is missing in the manifest."
                yield Code.slice_gap(message)
                break
    most = max(map(len, slices))
    if most > 2:
        crowded = listed([each[0].slice for each in slices if len(each) > 2], 5)
        yield Code.faces_uneven(f"Slice {crowded} has more than two faces. All were averaged.")
    elif single := [each[0].slice for each in slices if len(each) < most]:
        message = f"Slice {listed(single, 5)} has one face where others have two. That face was used alone."
        yield Code.faces_uneven(message)
    if len(slices) > 2 and len(set(map(slice_weight, slices))) == 1 and (weight := slice_weight(slices[0])):
        message = f"Every slice weighs {weight:g}. Check that this is each slice's weight, not the heart's."
        yield Code.weights_equal(message)


def _value_warnings(faces: Sequence[Face]) -> Iterator[CodedWarning]:
    if pooled := [f for f in faces if any(warning.code == "several_slices" for warning in f.record.warnings)]:
        message = (
            f"Several slices seem to be in {_files(pooled)}, so the heart has no index. "
            "Add --split, or exclude what is not the slice with `ci mark`."
        )
        yield Code.slices_pooled(message)
    if filled := [face for face in faces if face.area and face.record.row["contour_index"] is None]:
        message = f"The region fills the whole of {_files(filled)}, so the heart has no index. Check it."
        yield Code.no_index(message)
    if not any(face.area for face in faces):
        yield Code.no_infarct("No slice shows an infarct, so the heart has no index.")
    if bare := [face for face in faces if not face.tissue_area]:
        where = "any image" if len(bare) == len(faces) else _files(bare)
        message = (
            f"The tissue's area is not known in {where}, so the heart has no percentages. "
            "They need photographs in which the background is told from the muscle."
        )
        yield Code.no_tissue(message)
    elif faces[0].risk_area is not None and not any(face.shows_blue for face in faces):
        message = "No slice shows Evans blue, so the whole heart was taken to be at risk. Check the dye."
        yield Code.no_blue(message)
    elif faces[0].risk_area is not None and not any(face.risk_area for face in faces):
        yield Code.no_risk("Every slice is wholly blue, so there is no area at risk. Check the dye.")


def _files(faces: Iterable[Face]) -> str:
    return listed(list(dict.fromkeys(face.entry.file for face in faces)), 3)
