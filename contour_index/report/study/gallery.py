"""The report's last part: a row of slices for each heart, with what is true of most said only once."""

from collections import Counter
from dataclasses import dataclass

from contour_index.core.grouping import gathered
from contour_index.core.text import fixed
from contour_index.core.warnings import CodedWarning
from contour_index.pipeline.checks import UNMARKED
from contour_index.report.html import acceptance
from contour_index.study.faces import Face
from contour_index.study.hearts import Heart
from contour_index.study.results import Study

_ORIGINS = {
    **{"auto": "automatic", "auto corrected": "corrected", "strokes": "from strokes", "traced": "traced"},
    **{"model": "by a model", "model corrected": "by a model, corrected", "mask": "from a mask"},
}


@dataclass(frozen=True)
class Card:
    """`kind` is ``plain``, ``doubt``, ``failed`` or ``excluded``."""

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
    """Its warnings, but for the one that every automatic outline has."""
    return [] if face.entry.exclude else [each for each in face.record.warnings if each.code != UNMARKED.code]


def gallery(study: Study) -> Gallery:
    measured = [face for face in study.faces if face.record.row.get("source")]
    usual = [Counter(column).most_common(1)[0][0] for column in zip(*map(_facts, measured), strict=True)]
    warned = gathered((warning for face in measured for warning in to_check(face)), lambda each: each.code)
    # A warning that several slices have is given in full once, and by its name under each.
    repeated = {code: each[0] for code, each in warned.items() if len(each) > 2}
    common = [f"Unless it says otherwise, an outline is {' and '.join(usual)}."] if usual else []
    common += [f"“{_name(code).capitalize()}” is as here: {each.message}" for code, each in repeated.items()]
    rows = []
    for heart in study.hearts:
        faces = heart.every_face
        notes = [
            f"{slice_label(f)}: {w.message}" for f in faces for w in to_check(f) if w.code not in repeated
        ]
        notes += dict.fromkeys(face.record.row["message"] for face in faces if face.record.failed)
        rows.append(HeartRow(heart, [_card(face, usual) for face in faces], notes))
    return Gallery(common, rows)


def _card(face: Face, usual: list[str]) -> Card:
    row, entry = face.record.row, face.entry
    remarks = [f"Excluded: {entry.exclude}"] if entry.exclude else []
    kind = (
        "excluded"
        if entry.exclude
        else "failed"
        if face.record.failed
        else "doubt"
        if to_check(face)
        else "plain"
    )
    numbers = "not measured"
    if row.get("source"):
        share = [f"{fixed(100 * face.share(face.area))}%"] if face.tissue_area else []
        numbers = ", ".join([*share, fixed(row["contour_index"], 2)]) if face.area else "no infarct"
        remarks += [fact for fact in _facts(face) if fact not in usual]
        remarks += dict.fromkeys(_name(warning.code) for warning in to_check(face))
    return Card(slice_label(face), entry.file, face.record.picture, kind, numbers, remarks)


def _facts(face: Face) -> tuple[str, str]:
    row = face.record.row
    return _ORIGINS[row["origin"]], f"accepted {acceptance(row)}" if face.is_accepted else "not accepted"


def _name(code: str) -> str:
    return code.replace("_", " ")
