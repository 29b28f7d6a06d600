"""Pairing the manifest's rows with what was measured in their pictures."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

from contour_index.batch.records import SliceRecord
from contour_index.core.text import counted
from contour_index.core.warnings import Code, CodedWarning
from contour_index.study.design.manifest import Entry, slice_number

# Less of a slice than this may be a shadow or a clot that has the dye's colour.
_LEAST_BLUE_SHARE = 0.02


@dataclass(frozen=True)
class Face:
    """One side of one slice. With a `problem`, it cannot be used and its heart is incomplete.

    Attributes
    ----------
    slice
        The manifest's label or, where it gives none, a count.
    weight
        The whole slice's, which may be written beside its other face.
    risk_area
        None unless the study uses Evans blue.
    is_trimmed
        The slice was weighed without the tissue that is excluded in its picture.
    """

    entry: Entry
    slice: str
    record: SliceRecord
    problem: CodedWarning | None = None
    warnings: tuple[CodedWarning, ...] = ()
    weight: float | None = None
    risk_area: float | None = None
    is_trimmed: bool = False

    @property
    def area(self) -> float:
        return float(self.record.row["area"])

    @property
    def tissue_area(self) -> float | None:
        return self.record.row.get("tissue_area") or None

    @property
    def whole_area(self) -> float | None:
        """All the muscle of the slice, with what was excluded."""
        return self.tissue_area and self.tissue_area + (self.record.row.get("excluded_tissue_area") or 0)

    @property
    def weighed_area(self) -> float | None:
        """The muscle that was on the balance."""
        return self.tissue_area if self.is_trimmed else self.whole_area

    @property
    def ventricle_weight(self) -> float | None:
        """The slice's weight less that of the excluded tissue, by this face's areas."""
        if not (self.weight and self.tissue_area and self.weighed_area):
            return None
        return self.weight * (self.tissue_area / self.weighed_area)

    @property
    def unit(self) -> str | None:
        return self.record.row.get("unit")

    @property
    def is_accepted(self) -> bool:
        return bool(self.record.row.get("checked_at") or self.record.row.get("checked_by"))

    def share(self, area: float | None) -> float:
        """`area` as a share of the tissue, and 0 where either is not known."""
        return area / self.tissue_area if area and self.tissue_area else 0.0

    @property
    def shows_blue(self) -> bool:
        risk, tissue = self.record.row.get("risk_area"), self.tissue_area
        return risk is not None and tissue is not None and risk <= (1 - _LEAST_BLUE_SHARE) * tissue


# A heart's slices, each as its faces.
Slices = Sequence[Sequence[Face]]


def match_faces(
    pictures: Sequence[Sequence[Entry]], measured: Sequence[Sequence[SliceRecord]], is_strict: bool = False
) -> list[Face]:
    """The faces in the manifest's order, given each picture's rows and its measured slices.

    Unless `is_strict`, a tray's only row is shared among its slices, though it has a number or a weight.
    """
    found = (_faces_in(rows, slices, is_strict) for rows, slices in zip(pictures, measured, strict=True))
    faces = sorted(chain(*found), key=lambda face: face.entry.line)
    counts: Counter[tuple[str, str]] = Counter()
    for position, face in enumerate(faces):
        if not face.slice:
            counts[side := (face.entry.heart, face.entry.face)] += 1
            faces[position] = replace(face, slice=str(counts[side]))
    # An excluded photograph leaves its slice's weight standing, unless a row that counts gives one.
    weights = {
        (face.entry.heart, face.slice): face.entry.weight
        for face in sorted(faces, key=lambda face: not face.entry.exclude)
        if face.entry.weight
    }
    return [replace(face, weight=weights.get((face.entry.heart, face.slice))) for face in faces]


def with_risk(faces: Sequence[Face], evans_blue: bool) -> list[Face]:
    """In a study that uses Evans blue, a slice with no blue is wholly at risk."""
    if not evans_blue:
        return list(faces)
    measured = (face.record.row.get("risk_area") for face in faces)
    return [
        replace(face, risk_area=face.tissue_area if risk is None else risk)
        for face, risk in zip(faces, measured, strict=True)
    ]


def _faces_in(rows: Sequence[Entry], slices: Sequence[SliceRecord], is_strict: bool) -> list[Face]:
    first, found = rows[0], counted(len(slices), "slice")
    if slices[0].failed:
        return _unusable(rows, slices[0], Code.image_failed, slices[0].row["message"])
    if slices[0].row["area"] is None:
        message = f"{first.file} is a volume, and a study is made of slices. Measure it with ci estimate."
        return _unusable(rows, slices[0], Code.image_failed, message)
    if slices[0].row["slice"] is None:
        return _as_one(rows, slices[0])
    if first.position:
        return _by_position(rows, slices)
    if not first.slice and not (first.weight and len(slices) > 1):
        return [Face(first, "", record) for record in slices]
    if len(rows) == 1 < len(slices) and not is_strict:
        return _sharing(first, slices)
    if len(rows) != len(slices):
        message = (
            f"{first.file} shows {found}, but the manifest has {counted(len(rows), 'row')} for it. "
            "Check it with --overlays, and give each slice a row."
        )
        return _unusable(rows, slices[0], Code.slices_unmatched, message)
    in_order = sorted(rows, key=lambda row: slice_number(row.slice) or 0)
    return [Face(row, row.slice, record) for row, record in zip(in_order, slices, strict=True)]


def _as_one(rows: Sequence[Entry], record: SliceRecord) -> list[Face]:
    """A picture that was not split. Several rows mean a tray that was accepted as one region."""
    first = rows[0]
    if len({(row.heart, row.face, row.exclude, row.weight is None) for row in rows}) > 1:
        message = (
            f"{first.file} was measured as one region, which its {len(rows)} rows cannot share. To split it, "
            "withdraw its acceptance in `ci mark`, and accept again."
        )
        return _unusable(rows, record, Code.slices_unmatched, message)
    entry = replace(first, weight=first.weight and sum(row.weight or 0 for row in rows))
    return [Face(entry, "+".join(row.slice for row in rows), record)]


def _sharing(row: Entry, slices: Sequence[SliceRecord]) -> list[Face]:
    areas = [(each.row["tissue_area"] or 0) + (each.row["excluded_tissue_area"] or 0) or 1 for each in slices]
    shared = "its weight, by area" if row.weight else "its row"
    warning = Code.slices_unlisted(
        f"{row.file} shows {len(slices)} slices, which share {shared}. To weigh or name each, "
        "give each a row."
    )
    return [
        Face(
            replace(row, weight=row.weight and row.weight * area / sum(areas)),
            row.slice and f"{row.slice}.{number}",
            record,
            warnings=(warning,),
        )
        for number, (record, area) in enumerate(zip(slices, areas, strict=True), 1)
    ]


def _by_position(rows: Sequence[Entry], slices: Sequence[SliceRecord]) -> list[Face]:
    shows, last = f"{rows[0].file} shows {counted(len(slices), 'slice')}", max(r.position or 0 for r in rows)
    if last > len(slices):
        # One slice that was missed shifts the numbers of all after it, so no row can be trusted.
        message = f"{shows}, so there is none at position {last}. Check it with --overlays."
        return _unusable(rows, slices[0], Code.slices_unmatched, message)
    message = (
        f"{shows}, and the manifest uses {len(rows)}. Check with --overlays that they are the right ones."
    )
    warnings = (Code.slices_unlisted(message),) if len(rows) < len(slices) else ()
    return [Face(row, row.slice, slices[(row.position or 0) - 1], warnings=warnings) for row in rows]


def _unusable(rows: Sequence[Entry], record: SliceRecord, code: Code, message: str) -> list[Face]:
    kept = {
        name: value for name, value in record.row.items() if name.endswith("_sha256") or "checked" in name
    }
    kept |= {name: record.row[name] for name in ("file", "settings", "seed", "version")}
    failure = SliceRecord(kept | {"status": "error", "message": message})
    return [Face(row, row.slice, failure, code(message)) for row in rows]
