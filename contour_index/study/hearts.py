"""A heart's numbers from those of its slices."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import fsum
from statistics import fmean

from contour_index.core.warnings import CodedWarning
from contour_index.study.design import gathered
from contour_index.study.faces import Face
from contour_index.study.heart_checks import Slices, heart_problems, heart_warnings, slice_weight


@dataclass(frozen=True, kw_only=True)
class Heart:
    """One animal. With `problems` it is incomplete, and has no numbers at all.

    Attributes
    ----------
    slices
        The faces of each slice.
    weighted_by
        ``weight`` or ``tissue area``, where there are fractions.
    """

    name: str
    group: str
    slices: Slices
    problems: tuple[CodedWarning, ...] = ()
    warnings: tuple[CodedWarning, ...] = ()
    weighted_by: str | None = None
    infarct_pct_of_risk: float | None = None
    risk_pct_of_lv: float | None = None
    infarct_pct_of_lv: float | None = None
    contour_index: float | None = None

    @property
    def faces(self) -> list[Face]:
        return [face for faces in self.slices for face in faces]

    @property
    def image_codes(self) -> list[str]:
        """The codes of its images' own warnings."""
        return list(dict.fromkeys(warning.code for face in self.faces for warning in face.record.warnings))

    @property
    def status(self) -> str:
        return "incomplete" if self.problems else "warning" if self.warnings or self.image_codes else "ok"


def build_hearts(faces: Sequence[Face]) -> list[Heart]:
    """The hearts, in the order in which they first appear."""
    return [_heart(own) for own in gathered(faces, lambda face: face.entry.heart).values()]


def weighted_index(slices: Slices, index_of: Callable[[Face], float | None]) -> float | None:
    """The mean of the slices' indices, weighted by infarct area. A slice's faces share its weight.

    Pooling lengths and areas instead would make k equal slices score √k times one of them.
    """
    pairs = [(index_of(face), face.area / len(faces)) for faces in slices for face in faces if face.area]
    known = [(index, weight) for index, weight in pairs if index is not None]
    if not known or len(known) < len(pairs):
        return None
    return fsum(index * weight for index, weight in known) / fsum(weight for _, weight in known)


def _heart(faces: Sequence[Face]) -> Heart:
    slices = list(gathered(faces, lambda face: face.slice).values())
    heart = partial(Heart, name=faces[0].entry.heart, group=faces[0].entry.group, slices=slices)
    if problems := heart_problems(slices):
        return heart(problems=problems)
    warnings = heart_warnings(slices)
    is_pooled = any(warning.code == "slices_pooled" for warning in warnings)
    index = None if is_pooled else weighted_index(slices, lambda face: face.record.row["contour_index"])
    if not all(face.tissue_area for face in faces):
        return heart(warnings=warnings, contour_index=index)

    weights = [slice_weight(each) or fmean(face.tissue_area or 0 for face in each) for each in slices]

    def total(area_of: Callable[[Face], float | None]) -> float:
        shares = (fmean((area_of(face) or 0) / (face.tissue_area or 1) for face in each) for each in slices)
        return fsum(weight * share for weight, share in zip(weights, shares, strict=True))

    infarct, ventricle = total(lambda face: face.area), fsum(weights)
    risk = None if faces[0].risk_area is None else total(lambda face: face.risk_area)
    return heart(
        warnings=warnings,
        weighted_by="weight" if slice_weight(slices[0]) else "tissue area",
        infarct_pct_of_risk=100 * (infarct / risk) if risk else None,
        risk_pct_of_lv=None if risk is None else 100 * (risk / ventricle),
        infarct_pct_of_lv=100 * (infarct / ventricle),
        contour_index=index,
    )
