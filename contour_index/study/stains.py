"""What a study's pictures are stained with: one stain for the infarct, and perhaps Evans blue."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from contour_index.core.text import counted
from contour_index.core.warnings import Code, CodedWarning
from contour_index.measure.measures.catalogue import with_derived
from contour_index.measure.measures.size import RISK_AREA
from contour_index.measure.provenance import Origin
from contour_index.segment.stain import title_of_stain
from contour_index.study.faces import Face, about_hearts

# Among this many faces, a single one shows that the study used dye only if this fraction of it is blue.
_FEWEST_FACES, _SURELY_DYED = 3, 0.25


def stains_in(faces: Iterable[Face]) -> Counter[str]:
    """Count the pictures of each stain, among the faces that count."""
    pictures = {face.entry.path: _stain_of(face) for face in faces if face.counts}
    return Counter(filter(None, pictures.values()))


def with_one_stain(faces: Sequence[Face]) -> list[Face]:
    """Refuse each face that lacks the stain of most pictures. In a tie, no stain is the study's.

    The heart is then incomplete, since the picture may be one of its slices, whose stain was mistaken.
    """
    counts = stains_in(faces).most_common()
    if len(counts) < 2:
        return list(faces)
    usual = counts[0][0] if counts[0][1] > counts[1][1] else None
    found = " and ".join(f"{counted(count, 'picture')} in {title_of_stain(name)}" for name, count in counts)

    def checked(face: Face) -> Face:
        if not face.counts or not (stain := _stain_of(face)) or stain == usual:
            return face
        message = (
            f"{face.entry.file} seems to be stained with {title_of_stain(stain)}. A study has one stain, and "
            f"this one has {found}. Exclude the pictures of the other stain, or make a study of each. If all "
            "have one stain, name it with --stain."
        )
        return face.refused(Code.wrong_stain(message))

    return list(map(checked, faces))


def _stain_of(face: Face) -> str | None:
    """Return the stain that a face was outlined for. An observer's own strokes may be for any stain."""
    result = face.result
    return result.stain if result.has_anatomy or result.provenance.origin is Origin.AUTO else None


def uses_evans_blue(faces: Sequence[Face]) -> tuple[bool, list[CodedWarning]]:
    """Say whether the faces show Evans blue. One small patch that nobody has checked only gets a warning."""
    faces = [face for face in faces if not face.entry.exclude]
    blue = [face for face in faces if face.shows_blue]
    is_alone = len(blue) == 1 and len(faces) >= _FEWEST_FACES and blue[0].result.provenance.is_unseen
    if not is_alone or blue[0].fraction(blue[0].risk_area) <= 1 - _SURELY_DYED:
        return bool(blue), []
    message = (
        f"Only {blue[0].entry.file} shows a patch of blue, so the study was taken to have no Evans blue. "
        "If the hearts were dyed, give --evans-blue."
    )
    return False, [about_hearts(Code.blue_missing(message), [blue[0].entry.heart])]


def with_risk(faces: Sequence[Face], evans_blue: bool) -> list[Face]:
    """Return the faces with the area at risk that the study gives each. Without Evans blue, none has any."""
    dyed = {face.entry.heart for face in faces if face.counts and _shows_risk(face)}

    def studied(face: Face) -> Face:
        risk = _risk_of(face, face.entry.heart in dyed) if evans_blue else None
        values = with_derived({**face.result.values, RISK_AREA.name: risk})
        return replace(face, record=replace(face.measured, result=face.result.with_values(values)))

    return [face if face.problem else studied(face) for face in faces]


def _shows_risk(face: Face) -> bool:
    return face.shows_blue or (face.result.provenance.is_exact and face.risk_area is not None)


def _risk_of(face: Face, heart_is_dyed: bool) -> float | None:
    if face.result.provenance.is_exact:
        # People trace no area at risk where there is none. But an infarct must lie in one.
        return 0.0 if face.risk_area is None and face.tissue_area and not face.area else face.risk_area
    if not heart_is_dyed:
        return None
    # The dye did not reach this slice, as is usual at the apex.
    return face.tissue_area if face.risk_area is None else face.risk_area
