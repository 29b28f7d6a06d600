"""One rule for the right ventricle: outlines that count its free wall never meet outlines that do not."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

from contour_index.batch.records import Record
from contour_index.batch.tasks import Task, changed_meanwhile, hash_task, slice_record
from contour_index.core.arrays import Bools
from contour_index.core.errors import ContourIndexError
from contour_index.core.settings import Settings
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.side_files import SideFiles
from contour_index.measure.outline import Outline, at_detail
from contour_index.measure.provenance import Provenance
from contour_index.measure.regions import LEAST_FREE_WALL, RightVentricle
from contour_index.measure.result import Failure, Result
from contour_index.measure.wall.finding import beyond_the_wall
from contour_index.segment.segmenter import Segmenter
from contour_index.sources.accepted import Accepted
from contour_index.sources.choosing import read_source
from contour_index.sources.source import Analysis
from contour_index.study.faces import Face

COUNTED, LEFT_OUT = RightVentricle.COUNTED, RightVentricle.LEFT_OUT


def analyse_in_study(files: SideFiles, settings: Settings) -> list[Analysis]:
    """Measure a picture as a study does, where ``--ventricle left`` holds for an accepted outline too."""
    source = read_source(files, settings)
    if isinstance(source, Accepted) and settings.ventricle == "left":
        source = _LeftVentricle(**{each.name: getattr(source, each.name) for each in fields(source)})
    return source.analyses()


def is_accepted_with_both(record: Record) -> bool:
    """Return whether a picture's accepted outline counts a right ventricle."""
    return any(
        each.result.right_ventricle is COUNTED and each.result.provenance.review for each in record.slices
    )


def measure_left(work: tuple[int, Task, Record]) -> Record:
    """Return an accepted picture's record without the right ventricle. This runs in a worker."""
    _, task, record = work
    try:
        analyses = analyse_in_study(task.side_files, task.settings)
        if hash_task(task).key != record.key:
            return failed(record, changed_meanwhile(task.path))
    except ContourIndexError as error:
        return failed(record, str(error))
    digests = record.slices[0].result.digests
    return replace(record, slices=tuple(slice_record(task, digests, each) for each in analyses))


def failed(record: Record, message: str) -> Record:
    """Return the record of a picture that was measured once, but could not be measured again."""
    return Record(record.key, failure=Failure.of(record.slices[0].result, message))


def is_mixed(faces: Iterable[Face]) -> bool:
    """Return whether some of the faces count the right ventricle, and others leave it out."""
    return {COUNTED, LEFT_OUT} <= {face.result.right_ventricle for face in faces if face.counts}


def differ_in_ventricle(one: Result, other: Result) -> bool:
    """Return whether only one of two outlines of a slice counts the right ventricle."""
    fates = one.right_ventricle, other.right_ventricle
    return None not in fates and fates.count(COUNTED) == 1


def with_left_only(faces: Sequence[Face]) -> list[Face]:
    """Refuse the faces that still count the right ventricle, unless every heart does so throughout."""
    known = [face for face in faces if face.counts and face.result.right_ventricle]
    with_both = {face.entry.heart for face in known if face.result.right_ventricle is COUNTED}
    if with_both == {face.entry.heart for face in known} and not is_mixed(known):
        return list(faces)

    def checked(face: Face) -> Face:
        if not (face.counts and face.result.right_ventricle is COUNTED):
            return face
        message = (
            f"The right ventricle could not be left out of {face.entry.file}, as it is in the others. "
            "Exclude it with `ci mark`, or name it RV in the tracing."
        )
        return face.refused(Code.ventricle_unknown(message))

    return list(map(checked, faces))


@dataclass(frozen=True, eq=False)
class _LeftVentricle(Accepted):
    """Accepted outlines without the right ventricle's free wall, wherever it can be found."""

    @cached_property
    def provenance(self) -> Provenance:
        accepted = super().provenance
        return replace(accepted, choices=replace(accepted.choices, ventricle="left"))

    def outlines(self) -> list[Outline]:
        outlines = (replace(each, cavities=self.marks.cavities) for each in super().outlines())
        return [self._trimmed(each) if each.right_ventricle is COUNTED else each for each in outlines]

    def _own_warnings(self) -> Iterator[CodedWarning]:
        return (each for each in super()._own_warnings() if "right ventricle" not in each.message)

    @cached_property
    def _segmenter(self) -> Segmenter:
        return Segmenter(self.image.rgb, "ttc")

    def _free_wall(self, outline: Outline) -> Bools | None:
        """Return the stored free wall. An older file has none, so it is found as for a new outline."""
        if outline.free_wall is not None:
            return outline.free_wall
        is_ttc = self.provenance.choices.stain == "ttc" and not self.provenance.is_exact
        if is_ttc and self._segmenter.anatomy.fits and (tissue := outline.regions.tissue) is not None:
            found = tissue & (self._segmenter.anatomy.on(outline.grid).free_wall > 0.5)
            if found.sum() > LEAST_FREE_WALL * tissue.sum():
                return found
        return beyond_the_wall(outline.regions) if outline.slices == 1 else None

    def _trimmed(self, before: Outline) -> Outline:
        regions, free_wall = before.regions, self._free_wall(before)
        if free_wall is None or regions.tissue is None or before.classes is None:
            return before
        if not (lost := free_wall & regions.tissue).any():
            return replace(before, right_ventricle=RightVentricle.ABSENT)
        rules = before.soft.rules
        rules = replace(rules, excluded=lost if rules.excluded is None else rules.excluded | lost)
        after = replace(before, soft=replace(before.soft, rules=rules))
        if (lost & regions.infarct).any():
            # Only an infarct that reaches into the free wall changes. Any other stays exactly as accepted.
            soft = replace(after.soft, share=after.soft.share * ~lost).sized()
            cut = at_detail(soft, self.as_read(self.detail), self.spacing())
            after = replace(after, soft=cut.soft, sd=cut.sd, region=cut.region)
        freed = float(regions.infarct.sum()) - float(after.region.inside.sum())

        def remaining(living: float | None, region: Bools | None) -> float | None:
            if living is None or region is None:
                return None
            return max(living + freed - float((lost & region).sum()), 0)

        return replace(
            after,
            classes=before.classes * ~lost,
            other_tissue_cells=remaining(before.other_tissue_cells, regions.tissue),
            viable_cells=remaining(before.viable_cells, regions.risk),
            excluded_tissue_cells=before.excluded_tissue_cells + float(lost.sum()),
            right_ventricle=LEFT_OUT,
            free_wall=free_wall,
        )
