"""What every source of an outline has, and the one step from its `Regions` to a `Result`."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from contour_index.core.arrays import Bools, Bytes
from contour_index.core.classes import EXCLUDE, INFARCT
from contour_index.core.errors import InputError, SettingsError
from contour_index.core.settings import Detail, Settings
from contour_index.core.warnings import CodedWarning
from contour_index.io.images.picture import Picture, Volume
from contour_index.io.marks.stored import Marks
from contour_index.io.side_files import SideFiles
from contour_index.measure.cleanup import Cleanup
from contour_index.measure.detail import Region, SoftMask
from contour_index.measure.measures.catalogue import values_of
from contour_index.measure.measures.shape import boundary_of
from contour_index.measure.outline import Outline
from contour_index.measure.provenance import Provenance
from contour_index.measure.regions import Regions
from contour_index.measure.result import ProfileRow, Result, ThresholdRow
from contour_index.measure.wall.finding import profile_of, wall_of
from contour_index.measure.wall.profile import NoWall
from contour_index.minkowski.headline import Measurement, measure
from contour_index.sources.exclusions import read_exclusions
from contour_index.sources.scale import is_settled, scale_of, scale_source, scale_warnings

PROFILE_DETAILS = (0.005, 0.01, 0.02, 0.04)
# A blur under this fraction of √area erases only specks. If nothing is left, the detail is not to blame.
_HARMLESS_DETAIL = 0.05


@dataclass(frozen=True, eq=False)
class Source(ABC):
    """An image that has been read, with the one outline that it has.

    Attributes
    ----------
    image
        The picture or volume. It is None for a file of shapes that was given alone.
    marks
        The picture's marks. Whatever the source, they give the ruler, the cavity and the excluded slices.
    """

    files: SideFiles
    image: Picture | Volume | None
    marks: Marks | None
    settings: Settings

    @property
    @abstractmethod
    def provenance(self) -> Provenance:
        """Where the outline comes from, for the result."""

    @abstractmethod
    def analyses(self) -> list["Analysis"]:
        """Measure the image. There is one analysis for each slice if it is split, and otherwise one."""

    @abstractmethod
    def profile(self, analysis: "Analysis") -> Iterator[ProfileRow]:
        """Yield the index of one of `analyses` at each of `PROFILE_DETAILS`."""

    def thresholds(self, analysis: "Analysis") -> tuple[ThresholdRow, ...]:
        """Measure one of `analyses` with the classifier deciding at other thresholds, if one decided."""
        return ()

    @property
    def path(self) -> Path:
        return self.files.image

    @property
    def shape(self) -> tuple[int, int]:
        """The rows and columns of the picture."""
        assert self.image
        return self.image.shape[0], self.image.shape[1]

    @property
    def step_px(self) -> int:
        """The side of one pixel of `shape`, in the file's pixels."""
        return self.image.step_px if isinstance(self.image, Picture) else 1

    def spacing(self, dimensions: int = 2) -> tuple[float, ...]:
        """Return the side of one pixel of `shape` along each axis, in the result's unit."""
        return tuple(self.step_px * side for side in self.spacing_mm or (1.0,) * dimensions)

    def as_read(self, detail: Detail) -> Detail:
        """Return a detail that was typed in the file's pixels in those of `shape`."""
        return Detail(detail.value / self.step_px, "px") if detail.unit == "px" else detail

    @cached_property
    def spacing_mm(self) -> tuple[float, ...] | None:
        """The side of the file's pixel along each axis of the arrays, if the image has a scale."""
        return scale_of(self.path, self.image, self.marks, self.settings)

    @property
    def strokes(self) -> Bytes | None:
        """The class of each pixel under a stroke, or None if no stroke bears on the outline."""
        return self.marks.labels if self.marks else None

    @property
    def excluded(self) -> Bools | None:
        """The pixels that ``--exclude`` leaves out."""
        return self._exclusion[0]

    def all_excluded(self) -> Bools | None:
        """Return the pixels that are `excluded`, or that a stroke excludes."""
        if self.strokes is None:
            return self.excluded
        return (self.strokes == EXCLUDE) | (False if self.excluded is None else self.excluded)

    @cached_property
    def warnings(self) -> tuple[CodedWarning, ...]:
        """The warnings about the files, before anything is measured."""
        warnings = (
            *(self.image.warnings if self.image else ()),
            *(self.marks.warnings if self.marks else ()),
            *self._exclusion[1],
            *scale_warnings(self.image, self.marks, self.spacing_mm, self.settings),
            *self._own_warnings(),
        )
        return tuple(each for each in warnings if not is_settled(each, self.spacing_mm, self.settings))

    def _own_warnings(self) -> Iterable[CodedWarning]:
        return ()

    @cached_property
    def _exclusion(self) -> tuple[Bools | None, tuple[CodedWarning, ...]]:
        return read_exclusions(self.image, self.settings)

    def check_keep(self, painted: set[int]) -> None:
        """Refuse ``--keep marked`` unless infarct is among the `painted` classes."""
        if self.settings.keep == "marked" and INFARCT not in painted:
            raise InputError(
                f"{self.path} has no infarct marks for --keep marked. Mark it with ci mark, or use "
                "--keep all."
            )

    def check_detail(self, detail: Detail, sd: float, size: float, regions: Regions) -> None:
        """Refuse a detail that blurs the infarct away. `sd` and its `size` are in the result's unit."""
        if size and (sd >= size or (not regions.infarct.any() and sd > _HARMLESS_DETAIL * size)):
            unit = "" if detail.unit == "region" else f" {detail.unit}"
            raise SettingsError(
                f"--detail {detail.value:g}{unit} is wider than the region in {self.path}, and would blur it "
                "away. Use a smaller value, or leave it out."
            )

    def result(self, regions: Regions, provenance: Provenance, detail: Detail, cleanup: Cleanup) -> Result:
        """Compute every measure from `regions`. The result has only the `warnings` about the files so far."""
        wall, spacing_mm = wall_of(regions), self.spacing_mm
        return Result.of(
            values_of(regions),
            provenance,
            file=str(self.path),
            detail=detail.value,
            detail_unit=detail.unit,
            unit="mm" if spacing_mm else "px",
            pixel_size_mm=spacing_mm and spacing_mm[::-1],
            scale=scale_source(self.image, self.marks, self.settings) if spacing_mm else None,
            headline_eps=boundary_of(regions).eps,
            cleanup=cleanup,
            remarks=self.warnings,
            settings=self.settings,
            no_wall_reason=wall if isinstance(wall, NoWall) else None,
            wall=None if isinstance(wall, NoWall) else profile_of(wall),
        )


@dataclass(frozen=True, eq=False)
class Analysis:
    """A result, with what is needed to draw it.

    Attributes
    ----------
    regions
        The regions that were measured.
    outline
        For a photograph, what segmentation found.
    cleaned, measured
        For a mask, its region at the image's size: after cleanup, and after the detail too.
    """

    result: Result
    source: Source
    regions: Regions
    outline: Outline | None = None
    cleaned: Bools | None = None
    measured: Bools | None = None

    def left_out(self) -> Bools | None:
        """Return the excluded cells of the outline's grid, under ``--ventricle left`` or in a tracing."""
        provenance = self.result.provenance
        is_shown = provenance.choices.ventricle == "left" or provenance.is_exact
        return self.outline.soft.rules.excluded if self.outline and is_shown else None

    def mask(self) -> Bools:
        """Return the measured infarct at the image's own size."""
        if self.outline is None:
            assert self.measured is not None
            return self.measured
        region, marks = self.outline.region, self.source.strokes
        if region.field is None:
            return self.outline.grid.paint(region.inside - np.float32(0.5), self.source.shape)
        inside = self.outline.grid.paint(region.field, self.source.shape)
        if marks is not None:
            # A stroke may be finer than the working grid, and marked pixels keep their class.
            part, strokes = inside[self.outline.grid.window], marks[self.outline.grid.window]
            part &= strokes <= INFARCT
            if self.outline.soft.rules.keep != "largest" and self.result.slice is None:
                part |= strokes == INFARCT
            if (left_out := self.left_out()) is not None:
                inside &= ~self.outline.grid.paint(left_out - np.float32(0.5), inside.shape)
        if self.source.excluded is not None:
            inside &= ~self.source.excluded
        return inside

    def frame(self) -> tuple[slice, ...]:
        """Return the part of the image that the paper's estimator samples: all, or one slice's box."""
        return self.outline.grid.window if self.outline and self.result.slice else ()

    def frame_shape(self) -> tuple[int, ...]:
        """Return the shape of `framed_mask`, without painting it."""
        if self.outline is None:
            return self.mask().shape
        return tuple(axis.stop - axis.start for axis in self.frame()) or self.source.shape

    def framed_mask(self) -> Bools:
        """Return the measured infarct within `frame`."""
        return self.mask()[self.frame()]

    def spacing(self, dimensions: int) -> tuple[float, ...]:
        """Return the side of a pixel of `mask` along each axis, in the result's unit."""
        return self.source.spacing(dimensions)

    def eps_scale(self, shape: tuple[int, ...]) -> float:
        """Return the factor that brings a typed ε to the result's unit, in a frame of `shape` pixels."""
        spacing = self.spacing(len(shape))
        frame = max(count * side for count, side in zip(shape, spacing, strict=True))
        pixel = min(self.source.spacing_mm or (1.0,))
        return {"frame": frame, "px": pixel, "mm": 1.0}[self.result.settings.eps_unit]


def measure_region(soft: SoftMask, region: Region) -> Measurement:
    """Measure another cut of `soft` than the result's own, such as that at another detail."""
    return measure(region.inside, soft.cell, region.field)
