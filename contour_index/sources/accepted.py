"""An outline that an observer has accepted. It is measured from what was stored, and nothing else."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path

from PIL import Image

from contour_index.core.arrays import Bools
from contour_index.core.errors import InputError
from contour_index.core.settings import Detail, Settings
from contour_index.core.version import VERSION
from contour_index.core.warnings import CodedWarning, note
from contour_index.io.decoding import decoding
from contour_index.io.files import file_sha256
from contour_index.io.images.picture import Picture
from contour_index.io.marks.accepted import AcceptedRegions, AcceptedSlice, decode_regions, encode_regions
from contour_index.io.marks.record import REGIONS_KEY, Acceptance, MarksRecord, flags_of, read_attached
from contour_index.io.marks.stored import Marks, pixels_sha256
from contour_index.io.models import model_from, read_model
from contour_index.io.side_files import SideFiles
from contour_index.measure.outline import Outline, at_detail
from contour_index.measure.provenance import Origin, Provenance, Review
from contour_index.measure.regions import RightVentricle
from contour_index.segment.photo import Photo
from contour_index.sources.outlined import Outlined, is_answered
from contour_index.sources.photograph import Photograph, origin_of, outline_choices, with_model
from contour_index.sources.source import Analysis

# An accepted range holds while the index is within this fraction of the accepted one.
_SAME_INDEX = 0.002


@dataclass(frozen=True, eq=False)
class Accepted(Outlined):
    """The outlines in the marks' `acceptance`. Neither the network nor the classifier runs on them."""

    image: Picture
    marks: Marks
    acceptance: Acceptance

    @cached_property
    def provenance(self) -> Provenance:
        acceptance, is_marked = self.acceptance, self.acceptance.source == "marks"
        classifier = "mixture" if self._stored.slices[0].outline.doubt else "fisher"
        provenance = Provenance(
            origin=origin_of(self.marks) if is_marked else Origin(acceptance.source),
            corrected=(is_marked and self.marks.corrects is not None) or self.is_corrected_tracing,
            description=f"the outline accepted in {self._file.name}",
            choices=replace(acceptance.choices, classifier=classifier),
            review=Review(acceptance.observer, acceptance.time, acceptance.blind),
        )
        if not isinstance(self.marks.corrects, dict):
            return provenance
        return with_model(provenance, model_from(self.marks.corrects, self._file), Photo(self.image.rgb))

    @property
    def detail(self) -> Detail:
        return self._own_detail if self.settings.detail is None else self.settings.detail_or(0)

    def outlines(self) -> list[Outline]:
        acceptance = self.acceptance
        if acceptance.slices > 1 and acceptance.split != self.is_split(len(self._stored.slices)):
            how, remedy = "as one region", f"Leave out --split, or accept each: ci mark --split {self.path}"
            if acceptance.split:
                how, remedy = "one by one", "Leave out --no-split."
            raise InputError(f"The {acceptance.slices} slices in {self.path} were accepted {how}. {remedy}")
        outlines = [each.outline for each in self._stored.slices]
        if self.detail == self._own_detail:
            return outlines
        return [_at_other_detail(each, self.as_read(self.detail), self.spacing()) for each in outlines]

    def is_split(self, slices: int) -> bool:
        return slices > 1 if self.settings.split is None else self.settings.split

    def likely_range(self, outline: Outline, number: int, index: float) -> tuple[float | None, float | None]:
        """Return the range that was accepted. At another detail there is none."""
        accepted = self._stored.slices[number - 1]
        is_same = math.isclose(index, accepted.index or 0, rel_tol=_SAME_INDEX)
        if is_same and self.detail == self._own_detail:
            return accepted.index_low, accepted.index_high
        return None, None

    @property
    def _file(self) -> Path:
        assert self.files.marks
        return self.files.marks

    @cached_property
    def _stored(self) -> AcceptedRegions:
        return decode_regions(self.acceptance, self._file, self.shape, self.spacing())

    @cached_property
    def _exclusion(self) -> tuple[Bools | None, tuple[CodedWarning, ...]]:
        return self._stored.excluded, ()

    @property
    def _own_detail(self) -> Detail:
        own, sd = self.acceptance.detail, self._stored.slices[0].outline.sd
        if own.unit == "mm" and not (self.spacing_mm and math.isclose(own.value, sd)):
            # The scale has changed since the acceptance, so the same blur is now another number of mm.
            return Detail(sd, "mm" if self.spacing_mm else "px")
        return own

    def _own_warnings(self) -> Iterator[CodedWarning]:
        """Name the options in force that differ from those that the outline was accepted with."""
        settings, accepted = self.settings, self.acceptance.choices
        model = read_model(settings.model) if settings.model else None
        stain = accepted.stain if settings.stain == "auto" else settings.stain
        given, stored = flags_of(outline_choices(settings, model, stain)), flags_of(accepted)
        ignored = [
            flag for flag, value in given.items() if stored.get(flag) != value and flag != "--ventricle"
        ]
        if settings.clean and not accepted.cleaned:
            ignored.append("--clean")
        if ignored:
            yield note(
                f"The outline was measured as it was accepted, so {' and '.join(ignored)} changed nothing. "
                "To apply that, withdraw the acceptance with `ci mark`."
            )
        fates = {each.outline.right_ventricle for each in self._stored.slices}
        if settings.ventricle == "left" and RightVentricle.COUNTED in fates:
            yield note(
                "The outline was accepted with the right ventricle, which therefore counts. To leave it out, "
                "accept it again with: ci mark --ventricle left"
            )
        elif (
            settings.ventricle == "both" and accepted.ventricle == "left" and RightVentricle.LEFT_OUT in fates
        ):
            yield note(
                "The outline was accepted without the right ventricle, so --ventricle both changed nothing."
            )


def accept(analyses: Sequence[Analysis], observer: str, *, blind: bool) -> Acceptance:
    """Return the record that `observer` has just accepted all the outlines of one photograph."""
    source, first = analyses[0].source, analyses[0].result
    assert isinstance(source.image, Picture)
    slices = [
        AcceptedSlice(each.outline, each.result.contour_index, each.result.index_low, each.result.index_high)
        for each in analyses
        if each.outline
    ]
    return Acceptance(
        observer=observer,
        time=datetime.now().astimezone().isoformat(timespec="seconds"),
        blind=blind,
        release=VERSION,
        source="marks" if any(each.result.source == "marks" for each in analyses) else first.source,
        detail=Detail(first.detail, first.detail_unit),
        split=bool(first.slice),
        slices=len(slices) if first.slice else max(1, slices[0].outline.slices),
        page=first.settings.page or 1,
        choices=replace(source.provenance.choices, classifier=first.settings.classifier)
        if isinstance(source, Photograph)
        else source.provenance.choices,
        file_sha256=file_sha256(source.path),
        pixels_sha256=pixels_sha256(source.image.rgb),
        answered=tuple(
            dict.fromkeys(w.code for each in analyses for w in each.result.warnings if is_answered(w))
        ),
        regions=encode_regions(AcceptedRegions(slices, source.excluded)),
    )


def as_accepted(settings: Settings, pictures: Iterable[SideFiles]) -> Settings:
    """Return a study's settings. If all its accepted outlines count the right ventricle, new ones do too."""
    if settings.ventricle == "both" or settings.reopens_both:
        return settings
    recorded = ((files, files.record()) for files in pictures)
    accepted = [(files, record) for files, record in recorded if record and record.acceptance]
    choices = {record.acceptance.choices.ventricle for _, record in accepted if record.acceptance}
    if choices == {"both"} and any(_counts_right_ventricle(*each) for each in accepted):
        return replace(settings, ventricle="both")
    return settings


def _counts_right_ventricle(files: SideFiles, record: MarksRecord) -> bool:
    assert files.marks and record.acceptance
    with suppress(InputError), decoding(files.marks, "marks"), Image.open(files.marks) as labels:
        acceptance = replace(record.acceptance, regions=read_attached(files.marks, record, REGIONS_KEY))
        regions = decode_regions(acceptance, files.marks, (labels.height, labels.width), (1.0, 1.0))
        return any(each.outline.right_ventricle is RightVentricle.COUNTED for each in regions.slices)
    return False


def _at_other_detail(before: Outline, detail: Detail, spacing: tuple[float, ...]) -> Outline:
    after = at_detail(before.soft, detail, spacing)
    # The tissue's area stays the same, so the living muscle loses what the infarct gains.
    gained = float(after.region.inside.sum()) - float(before.region.inside.sum())
    other, viable = (
        None if cells is None else max(cells - gained, 0)
        for cells in (before.other_tissue_cells, before.viable_cells)
    )
    outline = replace(before, soft=after.soft, sd=after.sd, region=after.region, cleanup=after.cleanup)
    return replace(outline, other_tissue_cells=other, viable_cells=viable)
