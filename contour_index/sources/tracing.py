"""A lab's own tracing, which is measured exactly as it was drawn."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from contour_index.core.arrays import Bools, Bytes, Ints, window_around
from contour_index.core.classes import BACKGROUND, EXCLUDE, INFARCT, REMOTE, VIABLE
from contour_index.core.errors import InputError
from contour_index.core.filters import nearest_value
from contour_index.core.settings import Detail, OutlineChoices
from contour_index.core.warnings import CodedWarning
from contour_index.io.files import file_sha256
from contour_index.io.marks.record import Imported, Point
from contour_index.io.marks.stored import Marks, marked_classes
from contour_index.measure.cleanup import Rules
from contour_index.measure.detail import SoftMask
from contour_index.measure.grid import Grid
from contour_index.measure.outline import Outline, at_detail
from contour_index.measure.provenance import Origin, Provenance
from contour_index.measure.regions import RightVentricle, right_ventricle_by_shape
from contour_index.measure.tracing import Tracing
from contour_index.measure.wall.finding import beyond_the_wall
from contour_index.segment.checks import NO_VENTRICLES, ORDER_UNCLEAR
from contour_index.segment.slices import number_slices, reading_order
from contour_index.sources.outlined import Outlined
from contour_index.sources.photograph import outline_choices

# Slices are told apart on this many cells. The margin around a slice is this fraction of its width.
_OVERVIEW_CELLS, _MARGIN = 250_000, 0.06


@dataclass(frozen=True, eq=False)
class Traced(Outlined):
    """A `tracing`, with the warnings from reading it. `file` is None if it is kept in the picture's marks."""

    tracing: Tracing
    file: Path | None = None
    reading_warnings: tuple[CodedWarning, ...] = ()

    @cached_property
    def provenance(self) -> Provenance:
        # Like a mask, a tracing is cleaned only if that is asked for.
        stain = "ttc" if self.settings.stain == "auto" else self.settings.stain
        choices = replace(outline_choices(self.settings, None, stain), cleaned=bool(self.settings.clean))
        if self.image is None:
            return Provenance(origin=Origin.MASK, description="the tracing as drawn", choices=choices)
        name = self.file.name if self.file else f"kept in {self.files.marks and self.files.marks.name}"
        return Provenance(
            origin=Origin.OUTLINES,
            corrected=self.is_corrected_tracing,
            description=f"the tracing {name}",
            choices=choices,
        )

    @property
    def is_corrected_tracing(self) -> bool:
        return self.file is None and super().is_corrected_tracing

    @property
    def detail(self) -> Detail:
        return self.settings.detail_or(0)

    @property
    def shape(self) -> tuple[int, int]:
        return self.tracing.classes.shape[0], self.tracing.classes.shape[1]

    @property
    def step_px(self) -> int:
        return super().step_px * self.tracing.step_px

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
        return _traced_outlines(
            replace(self.tracing, step_px=self.step_px),
            self.path,
            excluded=self.excluded,
            choices=self.provenance.choices,
            spacing_mm=self.spacing_mm,
            detail=self.detail,
            split=self.settings.split,
            cavities=self.marks.cavities if self.marks else (),
        )

    def as_drawn(self) -> Bytes:
        """Return the class that marks give each pixel of the tracing. Its background is unmarked."""
        classes, excluded = self.tracing.classes, self.tracing.excluded
        drawn = np.asarray(classes * (classes != BACKGROUND), np.uint8)
        return drawn if excluded is None else np.where(excluded & (drawn > 0), np.uint8(EXCLUDE), drawn)

    def as_marks(self, marks: Marks) -> Marks:
        """Return `marks` with the tracing's regions as their pixels, so that the page can correct them."""
        tracing, drawn = self.tracing, self.as_drawn()
        excluded = (marks.labels == EXCLUDE) | (drawn == EXCLUDE)
        return replace(
            marks,
            labels=excluded * np.uint8(EXCLUDE),
            traced=drawn * ~excluded,
            corrects=None,
            free_wall=tracing.free_wall,
            as_traced=drawn,
            warnings=marks.warnings + self.reading_warnings,
            imported=Imported(
                file_sha256(self.files.required_tracing()), tracing.has_tissue, tracing.has_risk
            ),
        )

    def _own_warnings(self) -> tuple[CodedWarning, ...]:
        return self.reading_warnings


def _traced_outlines(
    tracing: Tracing,
    path: Path,
    *,
    excluded: Bools | None,
    choices: OutlineChoices,
    spacing_mm: tuple[float, ...] | None,
    detail: Detail,
    split: bool | None,
    cavities: tuple[Point, ...],
) -> list[Outline]:
    """Return one outline for the whole tracing or, if it is split, one for each slice in reading order.

    Parameters
    ----------
    path
        The picture, or the file of shapes if it has none. Errors name it.
    excluded
        The pixels that ``--exclude`` leaves out.
    spacing_mm
        The height and width of the picture's pixel, if it has a scale.
    split
        Whether to give each slice an outline of its own. None splits a tracing that shows several slices.
    cavities
        The clicks that chose a left cavity.
    """
    left_out = np.zeros(tracing.classes.shape, bool)
    for cells in (excluded, tracing.excluded, tracing.free_wall if choices.ventricle == "left" else None):
        if cells is not None:
            left_out |= cells

    def outline_of(own: Bools, slices: int) -> Outline:
        spacing = spacing_mm or (1.0, 1.0)
        outline = replace(
            _outline(tracing, own, left_out, choices, spacing, detail, slices), cavities=cavities
        )
        if choices.ventricle == "both" or outline.right_ventricle is not RightVentricle.COUNTED:
            return outline
        # The right ventricle was traced as part of the wall, so only its shape can tell it.
        if slices > 1 or (beyond := beyond_the_wall(outline.regions)) is None:
            return replace(outline, warnings=(NO_VENTRICLES,))
        if not beyond.any():
            return replace(outline, right_ventricle=RightVentricle.ABSENT)
        without = left_out.copy()
        without[outline.grid.window] |= beyond
        outline = _outline(tracing, own, without, choices, spacing, detail, slices)
        return replace(outline, right_ventricle=RightVentricle.LEFT_OUT)

    muscle = np.isin(tracing.classes, (INFARCT, VIABLE, REMOTE))
    if not (tracing.has_tissue and muscle.any()):
        if split:
            raise InputError(
                f"The tracing of {path} has no outline of the tissue, so it does not show where one "
                "slice ends. Trace each slice's outer edge, or leave out --split."
            )
        return [outline_of(muscle, 1)]
    slices, is_clear = _slices(muscle, left_out)
    numbers = [number for number in range(1, slices.max() + 1) if number in slices]
    if split is False or not numbers:
        return [outline_of(muscle, max(len(numbers), 1))]
    outlines = [outline_of(slices == number, 1) for number in numbers]
    return [
        replace(each, warnings=each.warnings + (() if is_clear else (ORDER_UNCLEAR,))) for each in outlines
    ]


def _slices(muscle: Bools, excluded: Bools) -> tuple[Ints, bool]:
    """Number each pixel of muscle by its slice, and say if their order is clear. An excluded slice gets 0."""
    step = max(1, round(math.sqrt(muscle.size / _OVERVIEW_CELLS)))
    coarse = number_slices(muscle[::step, ::step], muscle[::step, ::step])
    if coarse.max() < 2:
        return muscle.astype(np.int16), True
    nearest = nearest_value(coarse, coarse > 0).astype(np.int16)
    slices = nearest.repeat(step, 0).repeat(step, 1)[: len(muscle), : muscle.shape[1]] * muscle
    counted = np.bincount(slices[~excluded], minlength=coarse.max() + 1)
    return slices * (counted > 0)[slices], reading_order(coarse).is_clear


def _outline(
    tracing: Tracing,
    own: Bools,
    excluded: Bools,
    choices: OutlineChoices,
    spacing: tuple[float, ...],
    detail: Detail,
    slices: int,
) -> Outline:
    rows, columns = (
        window_around(own, 4 + round(_MARGIN * 2 * math.sqrt(own.sum()))) if own.any() else np.s_[0:2, 0:2]
    )
    box = (
        int(columns.start),
        int(rows.start),
        min(int(columns.stop), own.shape[1]),
        min(int(rows.stop), len(own)),
    )
    grid = Grid(box, (box[3] - box[1], box[2] - box[0]))
    own, excluded = own[grid.window], excluded[grid.window]
    classes = np.where(own, tracing.classes[grid.window], np.uint8(BACKGROUND))
    rules = Rules(choices.cleaned, choices.keep, excluded=excluded)
    cell = tuple(tracing.step_px * side for side in spacing)
    soft = SoftMask(grid, np.float32(1) * (classes == INFARCT), cell, 0, 0, rules)
    outline = at_detail(soft.sized(), detail, spacing)
    if not (tracing.has_tissue or tracing.has_risk):
        return outline
    other = own & ~excluded & ~outline.region.inside
    outline = replace(
        outline,
        classes=classes * ~(own & excluded),
        other_tissue_cells=float(other.sum()) if tracing.has_tissue else None,
        viable_cells=float((other & (classes != REMOTE)).sum()) if tracing.has_risk else None,
        excluded_tissue_cells=float((own & excluded).sum()),
        slices=slices,
    )
    is_left_only = choices.ventricle == "left"
    if tracing.free_wall is not None and (free_wall := tracing.free_wall[grid.window] & own).any():
        fate = RightVentricle.LEFT_OUT if is_left_only else RightVentricle.COUNTED
        return replace(outline, right_ventricle=fate, free_wall=free_wall)
    return replace(outline, right_ventricle=right_ventricle_by_shape(outline.regions, left_only=False))
