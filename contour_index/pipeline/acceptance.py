"""Accepting a photograph's outlines, and measuring accepted outlines at another detail."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from contour_index.core.errors import InputError
from contour_index.core.settings import Detail, Settings
from contour_index.core.version import VERSION
from contour_index.core.warnings import CodedWarning
from contour_index.io.files import file_sha256
from contour_index.io.images.reading import Picture
from contour_index.io.marks.accepted import AcceptedRegions, AcceptedSlice, encode_regions
from contour_index.io.marks.record import Acceptance
from contour_index.io.marks.stored import pixels_sha256
from contour_index.pipeline.analysis import Analysis
from contour_index.pipeline.inputs import Inputs, outline_choices
from contour_index.region.outline import at_detail


def accept(analyses: Sequence[Analysis], observer: str, *, blind: bool) -> Acceptance:
    """Return the record that `observer` has just accepted all the outlines of one photograph."""
    inputs, first = analyses[0].inputs, analyses[0].result
    assert isinstance(inputs.image, Picture)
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
        split=first.settings.split,
        slices=len(slices) if first.settings.split else max(1, slices[0].outline.slices),
        page=first.settings.page or 1,
        choices=inputs.provenance.choices
        if inputs.tracing
        else outline_choices(first.settings, inputs.model),
        file_sha256=file_sha256(inputs.path),
        pixels_sha256=pixels_sha256(inputs.image.rgb),
        answered=tuple(
            dict.fromkeys(w.code for each in analyses for w in each.result.warnings if is_answered(w))
        ),
        regions=encode_regions(AcceptedRegions(slices, inputs.excluded)),
    )


def is_answered(warning: CodedWarning) -> bool:
    """Return whether accepting answers `warning`, which the acceptance then records."""
    return warning.is_about_outline and warning.is_doubt


def accepted_slices(inputs: Inputs, settings: Settings) -> tuple[list[AcceptedSlice], Detail]:
    """Return the accepted slices and their detail. At another detail, they have no likely range."""
    acceptance, spacing = inputs.acceptance, inputs.spacing_mm or (1.0, 1.0)
    assert acceptance
    if acceptance.slices > 1 and acceptance.split != settings.split:
        how, remedy = (
            ("one by one", "Add --split or, in a study, leave out --no-split.")
            if acceptance.split
            else ("as one region", f"Leave out --split, or accept each: ci mark --split {inputs.path}")
        )
        raise InputError(f"The {acceptance.slices} slices in {inputs.path} were accepted {how}. {remedy}")
    own, sd = acceptance.detail, inputs.accepted[0].outline.sd
    if own.unit == "mm" and not (inputs.spacing_mm and math.isclose(own.value, sd)):
        # The scale has changed since the acceptance, so the same blur is now another number of mm.
        own = Detail(sd, "mm" if inputs.spacing_mm else "px")
    detail = own if settings.detail is None else settings.detail_or(0)
    if detail == own:
        return list(inputs.accepted), own
    return [_at_other_detail(each, detail, spacing) for each in inputs.accepted], detail


def _at_other_detail(accepted: AcceptedSlice, detail: Detail, spacing: tuple[float, ...]) -> AcceptedSlice:
    before = accepted.outline
    after = at_detail(before.soft, detail, spacing)
    # The tissue's area stays the same, so the living muscle loses what the infarct gains.
    gained = float(after.region.inside.sum()) - float(before.region.inside.sum())
    other, viable = (
        None if cells is None else max(cells - gained, 0)
        for cells in (before.other_tissue_cells, before.viable_cells)
    )
    outline = replace(before, soft=after.soft, sd=after.sd, region=after.region, cleanup=after.cleanup)
    return AcceptedSlice(replace(outline, other_tissue_cells=other, viable_cells=viable), None, None, None)
