"""What photographs, tracings and accepted outlines share: an `Outline` for each slice, and its analysis."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from contour_index.core.classes import BACKGROUND, EXCLUDE, INFARCT
from contour_index.core.filters import grown
from contour_index.core.settings import Detail
from contour_index.core.warnings import CodedWarning
from contour_index.io.images.picture import Picture
from contour_index.io.marks.stored import Marks
from contour_index.measure.outline import Outline
from contour_index.measure.provenance import Provenance
from contour_index.measure.result import ProfileRow
from contour_index.sources.checks import slice_warnings, without_wrong_numbers
from contour_index.sources.mask import mask_profile
from contour_index.sources.source import PROFILE_DETAILS, Analysis, Source, measure_region


@dataclass(frozen=True, eq=False)
class Outlined(Source):
    """A source that gives an outline for each slice, on a working grid."""

    image: Picture | None

    @property
    @abstractmethod
    def detail(self) -> Detail:
        """The detail of `outlines`."""

    @abstractmethod
    def outlines(self) -> list[Outline]:
        """Return one outline for each slice if the picture is split, and otherwise one for all of it."""

    def likely_range(self, outline: Outline, number: int, index: float) -> tuple[float | None, float | None]:
        """Return the range of the index of slice `number`, counted from 1. A given region has none."""
        return None, None

    def analyses(self) -> list[Analysis]:
        outlines = self.outlines()
        is_split = self.is_split(len(outlines))
        cavities = self.marks.cavities if self.marks else ()
        return [
            self._analysis(replace(outline, cavities=cavities), number, is_split)
            for number, outline in enumerate(outlines, 1)
        ]

    def profile(self, analysis: Analysis) -> Iterator[ProfileRow]:
        assert analysis.outline
        soft = analysis.outline.soft
        if analysis.outline.doubt is None:
            # A tracing, like the paper's classifier, gives a mask of the picture's size.
            yield from mask_profile(soft.cut(soft.share)[0].inside, soft.cell)
            return
        for detail in PROFILE_DETAILS:
            region = soft.cut(soft.smoothed(detail * soft.size))[0]
            is_resolved = bool(detail * soft.size >= soft.finest)
            yield ProfileRow(detail, measure_region(soft, region).index, is_resolved)

    def is_split(self, slices: int) -> bool:
        """Return whether each of so many outlines is a numbered slice."""
        return bool(self.settings.split) or slices > 1

    @property
    def is_corrected_tracing(self) -> bool:
        changed = self.marks.corrections() if self.marks else None
        return changed is not None and bool(changed.any())

    def _provenance_of(self, outline: Outline, is_split: bool) -> Provenance:
        """Return the provenance of one slice. On a tray, only the slices that have marks were corrected."""
        is_untouched = self.provenance.corrected and is_split and not _has_marks(outline, self.marks)
        return replace(self.provenance, corrected=False) if is_untouched else self.provenance

    def _analysis(self, outline: Outline, number: int, is_split: bool) -> Analysis:
        regions, provenance = outline.regions, self._provenance_of(outline, is_split)
        self.check_detail(self.detail, outline.sd, outline.soft.size, regions)
        result = self.result(regions, provenance, self.detail, outline.cleanup)
        index, exclusions = result.contour_index, self.marks.left_out if self.marks else ()
        low, high = self.likely_range(outline, number, index) if index else (None, None)
        result = replace(
            result,
            slice=number if is_split else None,
            index_low=low,
            index_high=high,
            right_ventricle=outline.right_ventricle,
            has_anatomy=outline.has_anatomy,
            left_out=next(
                (each.reason for each in exclusions if not each.point or outline.holds(each.point)), ""
            ),
        )
        warnings = list(slice_warnings(result, outline, self.shape))
        answered = [each for each in warnings if provenance.review and is_answered(each)]
        acceptance = self.marks.acceptance if provenance.review and self.marks else None
        # The record of a tray does not say which slice had which warning.
        recorded = acceptance.answered if acceptance and acceptance.slices == 1 else ()
        result = replace(
            result,
            remarks=result.remarks + tuple(each for each in warnings if each not in answered),
            answered=tuple(dict.fromkeys([*(each.code for each in answered), *recorded])),
        )
        return Analysis(without_wrong_numbers(result, outline, self.shape), self, regions, outline=outline)


def is_answered(warning: CodedWarning) -> bool:
    """Return whether accepting answers `warning`, which the acceptance then records."""
    return warning.is_about_outline and warning.is_doubt


def _has_marks(outline: Outline, marks: Marks | None) -> bool:
    """Return whether any mark bears on one slice of a tray. A stroke beside it teaches it a colour too."""
    assert marks
    grid, tissue = outline.grid, outline.regions.tissue
    if (changed := marks.corrections()) is not None:
        return bool(changed[grid.window].any())
    if tissue is None or np.isin(marks.labels[grid.window], range(INFARCT, EXCLUDE)).any():
        return True
    if marks.traced is None:
        return False
    traced = grid.labels(marks.traced)
    return bool((traced[tissue] > 0).any() or (traced[grown(tissue, 2)] == BACKGROUND).any())
