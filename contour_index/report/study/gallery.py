"""The report's gallery, with a row of slices for each heart. Facts that most slices share appear once."""

from collections import Counter
from dataclasses import dataclass

from contour_index.core.grouping import gathered
from contour_index.core.text import figures, fixed
from contour_index.core.warnings import CodedWarning
from contour_index.results.provenance import Origin
from contour_index.results.words import review_in_words
from contour_index.study.faces import Face
from contour_index.study.hearts import Heart
from contour_index.study.results import Study

_ORIGINS = {
    Origin.AUTO: "automatic",
    Origin.MODEL: "by a model",
    Origin.STROKES: "from strokes",
    Origin.TRACED: "traced",
    Origin.MASK: "from a mask",
    Origin.OUTLINES: "from a tracing",
}
_CORRECTED = {Origin.AUTO: "corrected", Origin.MODEL: "by a model, corrected"}


@dataclass(frozen=True)
class Card:
    """One face in the gallery. `kind` is ``plain``, ``doubt``, ``failed`` or ``excluded``."""

    label: str
    file: str
    picture: str | None
    kind: str
    numbers: str
    remarks: list[str]


@dataclass(frozen=True)
class HeartRow:
    heart: Heart
    cards: list[Card]
    notes: list[str]


@dataclass(frozen=True)
class Gallery:
    common: list[str]
    rows: list[HeartRow]


def slice_label(face: Face) -> str:
    return face.slice + (" " * (len(face.entry.face) > 1 or face.entry.face.isdigit())) + face.entry.face


def to_check(face: Face) -> list[CodedWarning]:
    """Return a face's warnings except ``unmarked``. An excluded or failed face has none."""
    return [] if face.entry.exclude or face.problem else face.result.doubts


def gallery(study: Study) -> Gallery:
    measured = [face for face in study.faces if not face.problem]
    usual = [Counter(column).most_common(1)[0][0] for column in zip(*map(_facts, measured), strict=True)]
    warned = gathered((warning for face in measured for warning in to_check(face)), lambda each: each.code)
    # A warning that occurs more than twice is given in full once, and only by name under each slice.
    repeated = {code: each[0] for code, each in warned.items() if len(each) > 2}
    common = [f"Unless it says otherwise, an outline is {' and '.join(usual)}."] if usual else []
    common += [
        f"“{_name(code).capitalize()}” means, for example: {each.message}" for code, each in repeated.items()
    ]
    rows = []
    for heart in study.hearts:
        if not (faces := [face for face in heart.every_face if face.entry.file]):
            continue
        notes = [
            f"{slice_label(f)}: {w.message}" for f in faces for w in to_check(f) if w.code not in repeated
        ]
        notes += dict.fromkeys(face.problem.message for face in faces if face.problem)
        rows.append(HeartRow(heart, [_card(face, usual) for face in faces], notes))
    return Gallery(common, rows)


def _card(face: Face, usual: list[str]) -> Card:
    entry = face.entry
    remarks = [f"Excluded: {entry.exclude}"] if entry.exclude else []
    kind = (
        "excluded" if entry.exclude else "failed" if face.problem else "doubt" if to_check(face) else "plain"
    )
    if face.problem:
        return Card(slice_label(face), entry.file, None, kind, "not measured", remarks)
    percent = [f"{fixed(face.result.infarct_pct_of_tissue)}%"] if face.tissue_area else []
    numbers = ", ".join([*percent, fixed(face.result.contour_index, 2)]) if face.area else "no infarct"
    if face.area and face.unit == "mm":
        remarks.append(f"{figures(face.area, 3)} mm², {figures(face.result.boundary_length, 3)} mm")
    remarks += [fact for fact in _facts(face) if fact not in usual]
    remarks += dict.fromkeys(_name(warning.code) for warning in to_check(face))
    return Card(slice_label(face), entry.file, face.measured.thumbnail, kind, numbers, remarks)


def _facts(face: Face) -> tuple[str, str]:
    provenance = face.result.provenance
    origin = (_CORRECTED if provenance.corrected else _ORIGINS)[provenance.origin]
    return origin, f"accepted {review_in_words(face.review)}" if face.review else "not accepted"


def _name(code: str) -> str:
    return code.replace("_", " ")
