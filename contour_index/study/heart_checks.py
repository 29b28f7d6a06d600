"""Checks of one heart. A problem makes it incomplete, a warning asks for a look, and a note explains."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from statistics import fmean, median_low

from contour_index.core.text import listed
from contour_index.core.warnings import Code, CodedWarning, note
from contour_index.measure.measures.size import is_speck
from contour_index.measure.provenance import Origin
from contour_index.sources.checks import size_warnings
from contour_index.study.design.manifest import slice_number
from contour_index.study.faces import Face, Slices, files_of, lines_of_faces

# A larger ratio suggests mixed units. Apex and base differ about tenfold, but g and mg a thousandfold.
_MOST_RATIO = 100

# One slice is seldom over three times as thick as another, but a misplaced decimal point gives ten times.
_MOST_THICKNESS_RATIO = 4

# A slice's two faces are a few millimetres apart. These limits are judged wide enough for a tapering heart.
_MOST_AREA_RATIO = 2.0
_MOST_DIFFERENCE = {"infarct": 0.3, "at risk": 0.4, "excluded": 0.15}


def is_weighed(slices: Slices) -> bool:
    """Return whether every face has a weight and a tissue area, so that pooling them needs no scale."""
    return all(face.ventricle_weight for faces in slices for face in faces)


def suspect_span(values: Iterable[float | None]) -> str | None:
    """Return a range such as ``from 12 to 16000`` if the values differ too much to share a unit."""
    known = [value for value in values if value]
    if not known or max(known) <= _MOST_RATIO * min(known):
        return None
    return f"from {min(known):g} to {max(known):g}"


def heart_problems(slices: Slices) -> tuple[CodedWarning, ...]:
    """Return the problems that make the heart incomplete, so that it gets no numbers."""
    faces = [face for each in slices for face in each]
    problems = list(dict.fromkeys(face.problem for face in faces if face.problem))
    sides = Counter(face.entry.face for face in faces)
    if not problems and not faces[0].entry.slice and len(set(sides.values())) > 1:
        counts = " and ".join(map(str, sides.values()))
        message = f"The two faces' pictures show {counts} slices, which cannot be paired. Check --overlays."
        problems.append(Code.slices_unmatched(message))
    unweighed = [each[0].slice for each in slices if not each[0].weight]
    if 0 < len(unweighed) < len(slices):
        message = (
            f"There is no weight for slice {listed(unweighed, 5)}. Give every slice of this heart a weight, "
            "or give none, to weight by tissue area."
        )
        problems.append(Code.weights_missing(message))
    if span := suspect_span(each[0].weight for each in slices):
        problems.append(Code.mixed_units(f"The weights run {span}. Give them all in one unit."))
    measured = [face for face in faces if not face.problem]
    if not is_weighed([measured]) or any(face.result.detail_unit == "mm" for face in measured):
        problems += _scale_problems(measured)
    return tuple(problems)


def heart_remarks(slices: Slices, excluded: Sequence[Face], evans_blue: bool) -> tuple[CodedWarning, ...]:
    """Return the warnings and notes about a heart with no problems. `excluded` faces are not missing."""
    faces = [face for each in slices for face in each]
    return (
        *dict.fromkeys(warning for face in faces for warning in face.warnings),
        *_design_warnings(slices, {face.slice for face in excluded}),
        *_weight_warnings(slices),
        *_face_warnings(slices),
        *_value_warnings(faces),
        *(_risk_warnings(slices) if evans_blue and all(face.tissue_area for face in faces) else ()),
    )


def _scale_problems(faces: Sequence[Face]) -> Iterator[CodedWarning]:
    if len({face.unit for face in faces}) > 1:
        yield Code.mixed_units(
            f"The units are mixed: there is no scale for {files_of(f for f in faces if f.unit == 'px')}, "
            "and the other images are in mm. Give each image a pixel_size."
        )
    if span := suspect_span(face.entry.pixel_size_mm for face in faces):
        yield Code.mixed_units(f"The pixel sizes run {span}. Give them all in one unit.")


def _design_warnings(slices: Slices, with_exclusions: set[str]) -> Iterator[CodedWarning]:
    labels = {each[0].slice for each in slices} | with_exclusions
    numbers = [number for label in labels if (number := slice_number(label)) is not None]
    if len(numbers) == len(labels):
        for low, high in pairwise(sorted(numbers)):
            if high > low + 1:
                message = f"The slices jump from {low} to {high}. Check that none is missing in the manifest."
                yield Code.slice_gap(message)
                break
    most = max(map(len, slices))
    if most > 2:
        crowded = listed([each[0].slice for each in slices if len(each) > 2], 5)
        yield Code.slice_gap(
            f"Slice {crowded} has more than two faces, and all were averaged. Check its rows."
        )
    elif single := [
        each[0].slice for each in slices if len(each) < most and each[0].slice not in with_exclusions
    ]:
        yield Code.slice_gap(
            f"Slice {listed(single, 5)} has one face where others have two, and that face was used alone. "
            "Check that none is missing in the manifest."
        )


def _weight_warnings(slices: Slices) -> Iterator[CodedWarning]:
    weights = [each[0].weight for each in slices if each[0].weight]
    if len(weights) > 2 and len(set(weights)) == 1:
        yield Code.weight_outlier(
            f"Every slice weighs {weights[0]:g}. Check that this is each slice's weight, not the heart's."
        )
    if not is_weighed(slices):
        return
    # A slice's weight over its area is its thickness, which varies far less from apex to base than either.
    in_one_unit = len({face.unit for each in slices for face in each}) == 1
    areas = [fmean(face.weighed_area or 0 for face in each) if in_one_unit else 1 for each in slices]
    thicknesses = [weight / area for weight, area in zip(weights, areas, strict=True)]
    usual = median_low(thicknesses)
    for each, thickness in zip(slices, thicknesses, strict=True):
        if (ratio := max(thickness / usual, usual / thickness)) > _MOST_THICKNESS_RATIO:
            other = slices[thicknesses.index(usual)]
            yield Code.weight_outlier(
                f"Slice {each[0].slice} ({lines_of_faces(each)}) weighs {each[0].weight:g}, "
                f"which {'for its area ' if in_one_unit else ''}is {ratio:.0f} times "
                f"{'more' if thickness > usual else 'less'} than the {other[0].weight:g} of slice "
                f"{other[0].slice} ({lines_of_faces(other)}). Look for a slip in typing it."
            )


def _value_warnings(faces: Sequence[Face]) -> Iterator[CodedWarning]:
    if overridden := [face for face in faces if face.has_warning(Code.scale_conflict)]:
        yield Code.scale_conflict(
            f"The ruler in {files_of(overridden)} ({lines_of_faces(overridden)}) disagrees "
            "with the pixel size given, which was used. Correct pixel_size, or the ruler with `ci mark`."
        )
    # The pictures have the warnings for these two, with the remedy.
    if pooled := [face for face in faces if face.has_warning(Code.several_slices)]:
        yield note(f"Several slices were measured as one in {files_of(pooled)}, so the heart has no index.")
    elif filled := [face for face in faces if face.area and face.result.contour_index is None]:
        yield note(f"The infarct in {files_of(filled)} has no index, so the heart has none.")
    for face in faces:
        if face.unit == "mm" and face.result.provenance.origin is Origin.MASK:
            yield from size_warnings(face.area, None, face.entry.file)
    if all(is_speck(face.result.values) for face in faces) and not all(face.is_accepted for face in faces):
        what = "more than a speck of" if any(face.area for face in faces) else "an"
        yield Code.no_infarct(f"No slice shows {what} infarct, so the heart has no index.")
    bare = [face for face in faces if not face.tissue_area]
    lacks = "the heart has no percentages" + (", and its weights are not used" if faces[0].weight else "")
    if bare == list(faces) and all(face.result.provenance.is_exact for face in faces):
        yield note(f"Only the infarct was given, and not the tissue, so {lacks}.")
    elif bare:
        yield Code.no_tissue(
            f"The tissue's area is not known in {files_of(bare)}, so {lacks}. "
            "They need photographs in which the background is told from the muscle."
        )


def _risk_warnings(slices: Slices) -> Iterator[CodedWarning]:
    """Yield warnings about the area at risk of a heart in a study that uses Evans blue."""
    faces = [face for each in slices for face in each]
    unknown = [face for face in faces if face.risk_area is None]
    if untraced := [face for face in unknown if face.result.provenance.is_exact]:
        yield Code.no_blue(
            f"{files_of(untraced)} has an infarct but no area at risk, so the heart's area at risk is left "
            "blank. Trace it, even where it is the whole wall."
        )
    elif unknown:
        yield Code.no_blue(
            "No slice shows Evans blue, so the heart's area at risk is left blank. If there is dye, mark the "
            "remote muscle with `ci mark`."
        )
    elif not any(face.risk_area for face in faces):
        yield Code.blue_missing("No slice has any area at risk. Check the dye and the outlines.")
    else:
        yield from _blue_missing(slices)


def _face_warnings(slices: Slices) -> Iterator[CodedWarning]:
    """Yield warnings about a heart's faces. Only faces with a known tissue area are checked."""
    pairs = (each for each in slices if len(each) == 2 and all(face.tissue_area for face in each))
    return filter(None, (_unlike(*sorted(pair, key=lambda face: face.entry.face)) for pair in pairs))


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
        if name != "at risk" or None not in (one.risk_area, other.risk_area)
    ]
    small, large = sorted(face.whole_area or 0 for face in (one, other))
    if one.unit == other.unit and large > _MOST_AREA_RATIO * small:
        facts.append(f"one has {large / small:.1f} times the other's area")
    if not facts:
        return None
    message = (
        f"The faces of slice {one.slice} ({lines_of_faces([one, other])}) differ too much to be one "
        f"slice: {'; '.join(facts)}. Check that the rows belong together"
    ) + ("." if one.is_accepted and other.is_accepted else ", and correct the outlines with `ci mark`.")
    return Code.faces_differ(message)


def _blue_missing(slices: Slices) -> Iterator[CodedWarning]:
    """Warn of faces with no blue between faces that have it. At an end, such as the apex, that is normal."""
    if all(slice_number(each[0].slice) is not None for each in slices):
        slices = sorted(slices, key=lambda each: slice_number(each[0].slice) or 0)
    faces = [face for each in slices for face in sorted(each, key=lambda face: face.entry.face)]
    blue = [k for k, face in enumerate(faces) if face.shows_blue]
    between = faces[blue[0] : blue[-1]] if blue else []
    if bare := [face for face in between if not (face.shows_blue or face.result.provenance.is_exact)]:
        message = (
            f"There is no Evans blue in {files_of(bare)} "
            f"({lines_of_faces(bare)}), between faces that have it, so all the tissue there "
            "was taken to be at risk. "
        ) + (
            "Check the dye." if all(f.is_accepted for f in bare) else "Mark its remote muscle with `ci mark`."
        )
        yield Code.blue_missing(message)
