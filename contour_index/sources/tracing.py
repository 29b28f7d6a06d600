"""A lab's own tracing, which is measured exactly as it was drawn."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from contour_index.core.arrays import Bools
from contour_index.core.classes import BACKGROUND, EXCLUDE
from contour_index.core.settings import Detail
from contour_index.core.warnings import CodedWarning
from contour_index.io.files import file_sha256
from contour_index.io.marks.record import Imported
from contour_index.io.marks.stored import Marks, marked_classes
from contour_index.pipeline.traced import traced_outlines
from contour_index.region.outline import Outline
from contour_index.region.tracing import Tracing
from contour_index.results.provenance import Origin, Provenance
from contour_index.sources.outlined import Outlined
from contour_index.sources.photograph import outline_choices


@dataclass(frozen=True, eq=False)
class Traced(Outlined):
    """A `tracing`, with the warnings from reading it. `file` is None if it is kept in the picture's marks."""

    tracing: Tracing
    file: Path | None = None
    reading_warnings: tuple[CodedWarning, ...] = ()

    @cached_property
    def provenance(self) -> Provenance:
        # Like a mask, a tracing is cleaned only if that is asked for.
        choices = replace(outline_choices(self.settings, None), cleaned=bool(self.settings.clean))
        if self.image is None:
            return Provenance(origin=Origin.MASK, description="the tracing as drawn", choices=choices)
        name = self.file.name if self.file else f"kept in {self.files.marks and self.files.marks.name}"
        return Provenance(origin=Origin.OUTLINES, description=f"the tracing {name}", choices=choices)

    @property
    def detail(self) -> Detail:
        return self.settings.detail_or(0)

    @property
    def shape(self) -> tuple[int, int]:
        return self.tracing.classes.shape[0], self.tracing.classes.shape[1]

    @property
    def step_px(self) -> int:
        return self.tracing.step_px

    @property
    def strokes(self) -> None:
        return None

    @cached_property
    def excluded(self) -> Bools | None:
        """The pixels that ``--exclude`` leaves out, and those that marks with no outline of their own do."""
        given = self._exclusion[0]
        if not (self.file and self.marks and marked_classes(self.marks.classes()) == {EXCLUDE}):
            return given
        return (self.marks.labels == EXCLUDE) | (False if given is None else given)

    def outlines(self) -> list[Outline]:
        self.check_keep(set())
        return traced_outlines(
            self.tracing,
            self.path,
            excluded=self.excluded,
            choices=self.provenance.choices,
            spacing_mm=self.spacing_mm,
            detail=self.detail,
            split=self.settings.split or (None if self.settings.auto_split else False),
        )

    def as_marks(self, marks: Marks) -> Marks:
        """Return `marks` with the tracing's regions as their pixels, so that the page can correct them."""
        tracing, excluded = self.tracing, marks.labels == EXCLUDE
        traced = tracing.classes * (tracing.classes != BACKGROUND)
        for cells in (tracing.excluded, tracing.free_wall if self.settings.ventricle == "left" else None):
            if cells is not None:
                excluded |= cells & (traced > 0)
        return replace(
            marks,
            labels=excluded * np.uint8(EXCLUDE),
            traced=traced * ~excluded,
            corrects=None,
            warnings=marks.warnings + self.reading_warnings,
            imported=Imported(
                file_sha256(self.files.required_tracing()), tracing.has_tissue, tracing.has_risk
            ),
        )

    def _own_warnings(self) -> tuple[CodedWarning, ...]:
        return self.reading_warnings
