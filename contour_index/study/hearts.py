"""A heart's numbers from those of its slices."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import fsum
from statistics import fmean

from contour_index.core.grouping import gathered
from contour_index.core.warnings import CodedWarning
from contour_index.study.faces import Face, Slices
from contour_index.study.heart_checks import heart_problems, heart_warnings, is_weighed


@dataclass(frozen=True, kw_only=True)
class Heart:
    """One animal. With `problems` it is incomplete, and with no `slices` excluded: it then has no numbers.

    Attributes
    ----------
    slices
        The faces of each slice, but for the `excluded` ones.
    weighted_by
        ``weight`` or ``tissue area``, where there are fractions.
    index_weighted_by
        ``infarct mass`` or ``infarct area``, where there is an index.
    index_low, index_high
        The index with every outline at the low, or the high, end of its likely range.
    """

    name: str
    group: str
    slices: Slices
    excluded: Sequence[Face] = ()
    problems: tuple[CodedWarning, ...] = ()
    warnings: tuple[CodedWarning, ...] = ()
    weighted_by: str | None = None
    index_weighted_by: str | None = None
    infarct_pct_of_risk: float | None = None
    risk_pct_of_lv: float | None = None
    infarct_pct_of_lv: float | None = None
    contour_index: float | None = None
    index_low: float | None = None
    index_high: float | None = None

    @property
    def faces(self) -> list[Face]:
        return [face for faces in self.slices for face in faces]

    @property
    def every_face(self) -> list[Face]:
        return sorted((*self.faces, *self.excluded), key=lambda face: face.entry.line)

    @property
    def is_excluded(self) -> bool:
        return not self.slices

    @property
    def is_complete(self) -> bool:
        return not (self.is_excluded or self.problems)

    @property
    def reasons(self) -> str:
        """Why rows of it were excluded."""
        return "; ".join(dict.fromkeys(face.entry.exclude for face in self.excluded))

    @property
    def image_codes(self) -> list[str]:
        """The codes of its images' own warnings."""
        return list(dict.fromkeys(warning.code for face in self.faces for warning in face.record.warnings))

    @property
    def status(self) -> str:
        if not self.is_complete:
            return "excluded" if self.is_excluded else "incomplete"
        return "warning" if self.warnings or self.image_codes else "ok"


@dataclass(frozen=True)
class Measure:
    """A heart's number: its column, its name in words, and the decimals that it is shown with."""

    column: str
    words: str
    decimals: int

    def title(self, whole: str) -> str:
        """`whole` is what the tissue is: see `whole_in_words`."""
        return self.words.format(whole)

    def of(self, heart: Heart) -> float | None:
        return getattr(heart, self.column)


INFARCT_OF_RISK = Measure("infarct_pct_of_risk", "Infarct, % of the area at risk", 1)
RISK_OF_LV = Measure("risk_pct_of_lv", "Area at risk, % of {}", 1)
INFARCT_OF_LV = Measure("infarct_pct_of_lv", "Infarct, % of {}", 1)
INDEX = Measure("contour_index", "Contour index", 2)
MEASURES = (INFARCT_OF_RISK, RISK_OF_LV, INFARCT_OF_LV, INDEX)


LEFT_VENTRICLE = "the left ventricle"


def whole_in_words(hearts: Sequence[Heart]) -> str:
    """What the shares are of. It is the left ventricle only where the right one was left out or is absent."""
    faces = [face for heart in hearts if heart.is_complete for face in heart.faces if face.tissue_area]
    states = {face.record.row.get("right_ventricle") for face in faces} - {"absent"}
    if faces and states <= {"left out"}:
        return LEFT_VENTRICLE
    return "both ventricles" if states == {"counted"} else "the tissue measured"


def build_hearts(faces: Sequence[Face]) -> list[Heart]:
    """The hearts, in the order in which they first appear."""
    return [_heart(own) for own in gathered(faces, lambda face: face.entry.heart).values()]


def weighted_index(slices: Slices, index_of: Callable[[Face], float | None]) -> float | None:
    """The mean of the slices' indices, weighted by infarct mass or, with no weights, by infarct area.

    A slice's faces share its weight. Pooling lengths and areas instead would make k equal slices score √k
    times one of them.
    """
    by_mass = is_weighed(slices)

    def infarct(face: Face) -> float:
        return (face.ventricle_weight or 0) * face.share(face.area) if by_mass else face.area

    pairs = [(index_of(face), infarct(face) / len(faces)) for faces in slices for face in faces if face.area]
    known = [(index, weight) for index, weight in pairs if index is not None]
    if not known or len(known) < len(pairs):
        return None
    return fsum(index * weight for index, weight in known) / fsum(weight for _, weight in known)


def _heart(faces: Sequence[Face]) -> Heart:
    excluded, entry = [face for face in faces if face.entry.exclude], faces[0].entry
    slices = list(gathered((f for f in faces if not f.entry.exclude), lambda face: face.slice).values())
    heart = Heart(name=entry.heart, group=entry.group, slices=slices, excluded=excluded)
    if heart.is_excluded:
        return heart
    if problems := heart_problems(slices):
        return replace(heart, problems=problems)
    return _with_fractions(_with_index(replace(heart, warnings=heart_warnings(slices, excluded))))


def _with_index(heart: Heart) -> Heart:
    index = weighted_index(heart.slices, lambda face: face.record.row["contour_index"])
    if index is None or any(warning.code == "slices_pooled" for warning in heart.warnings):
        return heart

    def at_end(end: str) -> float | None:
        # One light and one observer err the same way on every slice, so the doubt does not average out.
        if all(face.record.row["source"] == "mask" for face in heart.faces):
            return None
        return weighted_index(
            heart.slices, lambda f: f.record.row["contour_index" if f.record.row["source"] == "mask" else end]
        )

    return replace(
        heart,
        contour_index=index,
        index_low=at_end("index_low"),
        index_high=at_end("index_high"),
        index_weighted_by="infarct mass" if is_weighed(heart.slices) else "infarct area",
    )


def _with_fractions(heart: Heart) -> Heart:
    if not all(face.tissue_area for face in heart.faces):
        return heart
    weighted = [
        (face, (face.ventricle_weight or fmean(each.tissue_area or 0 for each in faces)) / len(faces))
        for faces in heart.slices
        for face in faces
    ]

    def total(area_of: Callable[[Face], float | None]) -> float:
        return fsum(weight * face.share(area_of(face)) for face, weight in weighted)

    infarct, ventricle = total(lambda face: face.area), total(lambda face: face.tissue_area)
    risk = None if heart.faces[0].risk_area is None else total(lambda face: face.risk_area)
    return replace(
        heart,
        weighted_by="weight" if is_weighed(heart.slices) else "tissue area",
        infarct_pct_of_risk=100 * (infarct / risk) if risk else None,
        risk_pct_of_lv=None if risk is None else 100 * (risk / ventricle),
        infarct_pct_of_lv=100 * (infarct / ventricle),
    )
