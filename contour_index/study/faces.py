"""Pairing the manifest's rows with what was measured in their pictures."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from contour_index.batch.records import Record, SliceRecord
from contour_index.core.settings import Settings
from contour_index.core.text import counted, listed
from contour_index.core.warnings import Code, CodedWarning, note
from contour_index.measure.measures.measure import Measure
from contour_index.measure.provenance import Digests, Review
from contour_index.measure.result import Failure, Outcome, Result
from contour_index.study.design.manifest import Entry, lines_of, slice_number

# A blue patch under this fraction of a slice may be a shadow or a clot, and does not count as dye.
_LEAST_BLUE_FRACTION = 0.02


@dataclass(frozen=True)
class Face:
    """One side of one slice.

    Attributes
    ----------
    slice
        The slice's label in the manifest or, where that gives none, its number in order.
    record, problem
        What was measured. If the face cannot be used, these are the failure and its warning, and the heart
        is incomplete.
    warnings
        Warnings and notes about how the picture matches its rows.
    weight
        The weight of the whole slice, which may be written beside its other face.
    is_trimmed
        Whether the slice was weighed without the tissue that is excluded in its picture.
    shares_weight
        Whether its weight is a part, by area, of one that was given for a whole tray.
    is_turned
        Whether its tray was turned over, so that it was given to its slice by the best fit.
    is_copy
        Whether it is excluded because another face of its heart shows the same.
    """

    entry: Entry
    slice: str
    record: SliceRecord | Failure
    problem: CodedWarning | None = None
    warnings: tuple[CodedWarning, ...] = ()
    weight: float | None = None
    is_trimmed: bool = False
    shares_weight: bool = False
    is_turned: bool = False
    is_copy: bool = False

    @property
    def outcome(self) -> Outcome:
        """The face's result, or its failure."""
        return self.record if isinstance(self.record, Failure) else self.record.result

    @property
    def measured(self) -> SliceRecord:
        """The record of a face that has no `problem`."""
        assert isinstance(self.record, SliceRecord)
        return self.record

    @property
    def result(self) -> Result:
        """The result of a face that has no `problem`."""
        return self.measured.result

    @property
    def counts(self) -> bool:
        """Whether it was measured, and is not excluded."""
        return not (self.problem or self.entry.exclude)

    def excluded(self, reason: str) -> "Face":
        """Return the face as one that is left out of its heart."""
        return replace(self, entry=replace(self.entry, exclude=reason))

    def refused(self, problem: CodedWarning) -> "Face":
        """Return the face as one that cannot be used, so that its heart is incomplete."""
        return replace(self, record=Failure.of(self.outcome, problem.message), problem=problem)

    @property
    def image_warnings(self) -> tuple[CodedWarning, ...]:
        return () if self.problem else self.result.warnings

    def has_warning(self, code: Code) -> bool:
        return any(warning.code == code.name for warning in self.image_warnings)

    def value(self, measure: Measure) -> float | None:
        """Return the face's value of `measure`. A length or an area is None if the face has no scale."""
        return None if measure.unit.power and self.unit != "mm" else self.result.values.get(measure.name)

    @property
    def area(self) -> float:
        """The infarct's area."""
        return self.result.area or 0.0

    @property
    def tissue_area(self) -> float | None:
        return None if self.problem else self.result.tissue_area or None

    @property
    def risk_area(self) -> float | None:
        return None if self.problem else self.result.risk_area

    @property
    def whole_area(self) -> float | None:
        """The area of all the slice's muscle, including excluded tissue."""
        return self.tissue_area and self.tissue_area + (self.result.excluded_tissue_area or 0)

    @property
    def weighed_area(self) -> float | None:
        """The area of the muscle that was on the balance."""
        return self.tissue_area if self.is_trimmed else self.whole_area

    @property
    def ventricle_weight(self) -> float | None:
        """The slice's weight without the excluded tissue, in proportion to this face's areas."""
        if not (self.weight and self.tissue_area and self.weighed_area):
            return None
        return self.weight * (self.tissue_area / self.weighed_area)

    @property
    def unit(self) -> str | None:
        return None if self.problem else self.result.unit

    @property
    def review(self) -> Review | None:
        """The record of who accepted the outline, or None if nobody did."""
        return self.outcome.provenance.review if self.outcome.provenance else None

    @property
    def label(self) -> str:
        """Its slice and face, as in ``2a`` or ``2 front``."""
        side = self.entry.face
        return f"{self.slice} {side}" if len(side) > 1 or side.isdigit() else self.slice + side

    @property
    def is_accepted(self) -> bool:
        return self.review is not None

    def fraction(self, area: float | None) -> float:
        """Return `area` as a fraction of the tissue, or 0 if either is not known."""
        return area / self.tissue_area if area and self.tissue_area else 0.0

    @property
    def shows_blue(self) -> bool:
        """Whether enough of the face is Evans blue to count as dye."""
        risk, tissue = self.risk_area, self.tissue_area
        return risk is not None and tissue is not None and risk <= (1 - _LEAST_BLUE_FRACTION) * tissue


# A heart's slices, each as its faces.
Slices = Sequence[Sequence[Face]]


@dataclass(frozen=True)
class HeartsWarning(CodedWarning):
    """A warning or a note of the whole study about particular `hearts`, so that their rows can show it."""

    hearts: frozenset[str]


def about_hearts(warning: CodedWarning, names: Iterable[str]) -> HeartsWarning:
    """Return `warning` with the names of the hearts that it concerns."""
    return HeartsWarning(warning.code, warning.message, frozenset(names))


def files_of(faces: Iterable[Face], most: int = 3) -> str:
    """Return the faces' files for a message."""
    return listed(list(dict.fromkeys(face.entry.file or "no picture" for face in faces)), most)


def lines_of_faces(faces: Iterable[Face]) -> str:
    """Return the faces' lines in the manifest for a message."""
    return lines_of(face.entry for face in faces)


def face_noun(faces: Iterable[Face]) -> str:
    """Return the word for these faces. They are called slices if the manifest names no face of them."""
    return "face" if any(face.entry.face for face in faces) else "slice"


def match_faces(
    pictures: Sequence[Sequence[Entry]], records: Sequence[Record], is_strict: bool = False
) -> list[Face]:
    """Return the faces in the manifest's order, given each picture's rows and its record.

    If a tray has one row, its slices share that row. With `is_strict`, a row that has a slice number or a
    weight is not shared, and the tray's heart is incomplete.
    """
    found = (_faces_in(rows, record, is_strict) for rows, record in zip(pictures, records, strict=True))
    faces = sorted(map(_as_reviewed, chain(*found)), key=lambda face: face.entry.line)
    counts: Counter[tuple[str, str]] = Counter()
    for position, face in enumerate(faces):
        if not face.slice:
            counts[side := (face.entry.heart, face.entry.face)] += 1
            faces[position] = replace(face, slice=str(counts[side]))
    return with_weights(faces)


def with_weights(faces: Sequence[Face]) -> list[Face]:
    """Give each face its slice's weight. That of an excluded row serves only if no other row gives one."""
    weights = {
        (face.entry.heart, face.slice): face.entry.weight
        for face in sorted(faces, key=lambda face: not face.entry.exclude)
        if face.entry.weight
    }
    return [replace(face, weight=weights.get((face.entry.heart, face.slice))) for face in faces]


def absent_faces(entries: Sequence[Entry], settings: Settings) -> list[Face]:
    """Return a face for each row that has no picture, such as that of an animal that died."""
    failure = Failure(file="", message="There is no picture.", settings=settings, digests=Digests())
    return [
        Face(entry, entry.slice, failure, Code.image_failed(failure.message))
        for entry in entries
        if not entry.file
    ]


def _as_reviewed(face: Face) -> Face:
    """Exclude a face that an observer excluded on the page."""
    reason = "" if face.problem or face.entry.exclude else face.result.left_out
    return face.excluded(reason) if reason else face


def _faces_in(rows: Sequence[Entry], record: Record, is_strict: bool) -> list[Face]:
    first, slices, found = rows[0], record.slices, counted(len(record.slices), "slice")
    if record.failure:
        return _unusable(rows, record.failure, Code.image_failed, record.failure.message)
    if slices[0].result.dimensions == 3:
        message = f"{first.file} is a volume, and a study is made of slices. Measure it with ci estimate."
        return _unusable(rows, slices[0].result, Code.image_failed, message)
    if slices[0].result.slice is None:
        return _as_one(rows, slices[0])
    if first.position:
        return _by_position(rows, slices)
    if not first.slice and not (first.weight and len(slices) > 1):
        return [Face(first, "", record) for record in slices]
    if len(rows) == 1 and len(slices) > 1 and not is_strict:
        return _sharing(first, slices)
    if len(rows) != len(slices):
        message = (
            f"{first.file} shows {found}, but the manifest has {counted(len(rows), 'row')} for it. "
            "Check it with --overlays, and give each slice a row."
        )
        return _unusable(rows, slices[0].result, Code.slices_unmatched, message)
    in_order = sorted(rows, key=lambda row: slice_number(row.slice) or 0)
    return [Face(row, row.slice, record) for row, record in zip(in_order, slices, strict=True)]


def _as_one(rows: Sequence[Entry], record: SliceRecord) -> list[Face]:
    """Match a picture that was not split. Several rows mean that a tray was accepted as one region."""
    first = rows[0]
    if len({(row.heart, row.face, row.exclude, row.weight is None, row.thickness_mm) for row in rows}) > 1:
        message = (
            f"{first.file} was measured as one region, which its {len(rows)} rows cannot share. To split it, "
            "withdraw its acceptance in `ci mark`, and accept again."
        )
        return _unusable(rows, record.result, Code.slices_unmatched, message)
    entry = replace(first, weight=first.weight and sum(row.weight or 0 for row in rows))
    return [Face(entry, "+".join(row.slice for row in rows), record)]


def _sharing(row: Entry, slices: Sequence[SliceRecord]) -> list[Face]:
    areas = [(each.result.tissue_area or 0) + (each.result.excluded_tissue_area or 0) or 1 for each in slices]
    shared = "its weight, by area" if row.weight else "its row"
    shares = note(f"{row.file} shows {len(slices)} slices, which share {shared}.")
    return [
        Face(
            replace(row, weight=row.weight and row.weight * area / sum(areas)),
            row.slice and f"{row.slice}.{number}",
            record,
            warnings=(shares,),
            shares_weight=bool(row.weight),
        )
        for number, (record, area) in enumerate(zip(slices, areas, strict=True), 1)
    ]


def _by_position(rows: Sequence[Entry], slices: Sequence[SliceRecord]) -> list[Face]:
    shows, last = f"{rows[0].file} shows {counted(len(slices), 'slice')}", max(r.position or 0 for r in rows)
    if last > len(slices):
        # One slice that was missed shifts the numbers of all after it, so no row can be trusted.
        message = f"{shows}, so there is none at position {last}. Check it with --overlays."
        return _unusable(rows, slices[0].result, Code.slices_unmatched, message)
    message = (
        f"{shows}, and the manifest uses {len(rows)}. Check with --overlays that they are the right ones."
    )
    warnings = (Code.slices_unmatched(message),) if len(rows) < len(slices) else ()
    return [Face(row, row.slice, slices[(row.position or 0) - 1], warnings=warnings) for row in rows]


def _unusable(rows: Sequence[Entry], outcome: Outcome, code: Code, message: str) -> list[Face]:
    return [Face(row, row.slice, Failure.of(outcome, message), code(message)) for row in rows]
