"""A heart's numbers, from those of its slices."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean

from contour_index.core.grouping import gathered
from contour_index.core.warnings import Code, CodedWarning, notes_in, warnings_in
from contour_index.measure.measures.catalogue import heart_measures
from contour_index.measure.measures.measure import MeanByInfarct, Measure, Values, WeightedFace
from contour_index.measure.measures.shape import INDEX
from contour_index.measure.measures.size import RISK_OF_LV, is_speck
from contour_index.measure.measures.wall import MIDLINE_SHARE
from contour_index.measure.regions import RightVentricle
from contour_index.measure.result import Result
from contour_index.study.faces import Face, Slices
from contour_index.study.heart_checks import heart_problems, heart_remarks, is_weighed

LEFT_VENTRICLE = "the left ventricle"


@dataclass(frozen=True, kw_only=True)
class Heart:
    """One animal. It has no numbers if it has `problems` (it is incomplete) or no `slices` (it is excluded).

    Attributes
    ----------
    slices
        The faces of each slice, without the `excluded` ones.
    remarks
        Its own `warnings` and `notes`.
    values
        The value of each measure that is pooled over a heart, by the measure's name.
    weighted_by
        ``weight``, ``tissue volume`` or ``tissue area``, if the heart has percentages.
    index_weighted_by
        ``infarct mass``, ``infarct volume`` or ``infarct area``, if the heart has an index.
    index_low, index_high
        The index with every outline at the low end, or at the high end, of its likely range.
    """

    name: str
    group: str
    slices: Slices
    excluded: Sequence[Face] = ()
    problems: tuple[CodedWarning, ...] = ()
    remarks: tuple[CodedWarning, ...] = ()
    values: Values = field(default_factory=dict)
    weighted_by: str | None = None
    index_weighted_by: str | None = None
    index_low: float | None = None
    index_high: float | None = None

    def value(self, measure: Measure) -> float | None:
        """Return the heart's value of `measure`, or None if it has none."""
        return self.values.get(measure.name)

    def slice_values(self, measure: Measure) -> dict[str, float | None]:
        """Return each slice's value of `measure`, by its name. Its faces are pooled as the heart's are."""
        assert measure.pooling
        slices = gathered(zip(self.faces, _weighted_faces(self), strict=True), lambda pair: pair[0].slice)
        return {name: measure.pooling.pool(measure.name, [w for _, w in own]) for name, own in slices.items()}

    @property
    def has_thickness(self) -> bool:
        return all(face.entry.thickness_mm for face in self.faces)

    @property
    def warnings(self) -> tuple[CodedWarning, ...]:
        return warnings_in(self.remarks)

    @property
    def notes(self) -> tuple[str, ...]:
        return notes_in(self.remarks)

    @property
    def faces(self) -> list[Face]:
        """The faces that are not excluded."""
        return [face for faces in self.slices for face in faces]

    @property
    def every_face(self) -> list[Face]:
        """All the faces, in the manifest's order."""
        return sorted((*self.faces, *self.excluded), key=lambda face: face.entry.line)

    @property
    def has_infarct(self) -> bool:
        """Whether any face of a complete heart has more than a speck of infarct."""
        return not all(is_speck(face.result.values) for face in self.faces)

    @property
    def further(self) -> dict[str, str]:
        """The manifest's further cells that are the same in all its rows that have them."""
        rows = [face.entry.further for face in self.every_face]
        cells = {name: {row[name] for row in rows} - {""} for name in rows[0]}
        return {name: own.pop() for name, own in cells.items() if len(own) == 1}

    @property
    def wall_slices(self) -> int:
        """How many slices the wall's numbers rest on."""
        if self.value(MIDLINE_SHARE) is None:
            return 0
        return sum(any(face.result.wall for face in faces) for faces in self.slices)

    @property
    def is_excluded(self) -> bool:
        return not self.slices

    @property
    def is_complete(self) -> bool:
        return not (self.is_excluded or self.problems)

    @property
    def reasons(self) -> str:
        """The reasons why any of its rows were excluded."""
        return "; ".join(dict.fromkeys(face.entry.exclude for face in self.excluded))

    @property
    def image_codes(self) -> list[str]:
        """The codes of its images' own warnings."""
        return list(dict.fromkeys(warning.code for face in self.faces for warning in face.image_warnings))

    @property
    def status(self) -> str:
        """``ok``, ``warning``, ``incomplete`` or ``excluded``."""
        if not self.is_complete:
            return "excluded" if self.is_excluded else "incomplete"
        return "warning" if self.warnings or self.image_codes else "ok"


def whole_in_words(faces: Iterable[Face]) -> str:
    """Return what the tissue is. It is the left ventricle only if the right one was left out or is absent."""
    faces = [face for face in faces if face.tissue_area]
    states = {face.result.right_ventricle for face in faces} - {RightVentricle.ABSENT}
    if faces and states <= {RightVentricle.LEFT_OUT}:
        return LEFT_VENTRICLE
    return "both ventricles" if states == {RightVentricle.COUNTED} else "the tissue measured"


def build_hearts(faces: Sequence[Face], evans_blue: bool = False) -> list[Heart]:
    """Gather the faces into hearts, in the order in which the hearts first appear.

    With `evans_blue`, a heart that has no area at risk is told why.
    """
    return [_heart(own, evans_blue) for own in gathered(faces, lambda face: face.entry.heart).values()]


def as_sham(heart: Heart) -> Heart:
    """Return a sham's heart without the warnings that only say that it is one."""
    expected = (Code.no_infarct.name, Code.blue_missing.name)
    return replace(heart, remarks=tuple(each for each in heart.remarks if each.code not in expected))


def with_least_risk(faces: Sequence[Face], least_pct: float, shams: Collection[str]) -> list[Face]:
    """Exclude each heart whose area at risk is under `least_pct` of its tissue. Shams are kept."""
    risks = ((heart, heart.value(RISK_OF_LV)) for heart in build_hearts(faces) if heart.group not in shams)
    small = {heart.name for heart, risk in risks if risk is not None and risk < least_pct}
    reason = f"area at risk under {least_pct:g}%"
    return [
        face.excluded(reason) if face.entry.heart in small and not face.entry.exclude else face
        for face in faces
    ]


def pooled_index(heart: Heart, index_of: Callable[[Result], float | None]) -> float | None:
    """Pool another estimate of each face's index, such as the low end of its range, as the index is."""
    faces = zip(heart.faces, _weighted_faces(heart), strict=True)
    others = [replace(weighted, values={INDEX.name: index_of(face.result)}) for face, weighted in faces]
    return MeanByInfarct().pool(INDEX.name, others)


def _heart(faces: Sequence[Face], evans_blue: bool) -> Heart:
    excluded, entry = [face for face in faces if face.entry.exclude], faces[0].entry
    slices = list(gathered((f for f in faces if not f.entry.exclude), lambda face: face.slice).values())
    heart = Heart(name=entry.heart, group=entry.group, slices=slices, excluded=excluded)
    if heart.is_excluded:
        return heart
    if problems := heart_problems(slices):
        return replace(heart, problems=problems)
    return _with_index_range(
        _with_values(replace(heart, remarks=heart_remarks(slices, excluded, evans_blue)))
    )


def _weighted_faces(heart: Heart) -> list[WeightedFace]:
    """Return each face with its part in the heart. The faces of one slice divide its weight equally."""
    by_mass, has_infarct, weighted = is_weighed(heart.slices), heart.has_infarct, []
    has_shapes = not any(face.has_warning(Code.several_slices) for face in heart.faces)
    has_one_unit = len({face.unit for face in heart.faces}) == 1
    for faces in heart.slices:
        mean_area = fmean(face.tissue_area or 0 for face in faces)
        for face in faces:
            thickness = face.entry.thickness_mm
            # With a thickness and no weight, the shares are those of the volumes.
            size = thickness * (face.tissue_area or 0) if thickness else mean_area
            mass = (face.ventricle_weight or size) / len(faces)
            infarct = (
                mass * face.fraction(face.area) if by_mass else face.area * (thickness or 1) / len(faces)
            )
            per_area = mass / face.tissue_area if face.tissue_area else None
            wall = face.result.wall if has_one_unit else None
            by_infarct = (infarct if has_infarct else 0.0) if has_shapes else None
            weighted.append(
                WeightedFace(
                    face.result.values, per_area, by_infarct, 1 / len(faces), wall, by_mass, thickness
                )
            )
    return weighted


def _with_values(heart: Heart) -> Heart:
    faces, is_scaled = _weighted_faces(heart), all(face.unit == "mm" for face in heart.faces)
    values = {
        measure.name: measure.pooling.pool(measure.name, faces)
        for measure in heart_measures()
        if measure.pooling and (is_scaled or not measure.unit.power)
    }
    has_tissue = all(face.tissue_area for face in heart.faces)
    weighted_by = "weight" if is_weighed(heart.slices) else f"tissue {_extent(heart)}"
    return replace(heart, values=values, weighted_by=weighted_by if has_tissue else None)


def _extent(heart: Heart) -> str:
    return "volume" if heart.has_thickness else "area"


def _with_index_range(heart: Heart) -> Heart:
    if heart.value(INDEX) is None:
        return heart
    extent = "mass" if is_weighed(heart.slices) else _extent(heart)
    heart = replace(heart, index_weighted_by=f"infarct {extent}")

    def is_mask(result: Result) -> bool:
        return result.provenance.is_exact

    if all(is_mask(face.result) for face in heart.faces):
        return heart
    # One light and one observer err in the same way on every slice, so the doubt does not average out.
    return replace(
        heart,
        index_low=pooled_index(heart, lambda each: each.contour_index if is_mask(each) else each.index_low),
        index_high=pooled_index(heart, lambda each: each.contour_index if is_mask(each) else each.index_high),
    )
