"""A mask or a volume, whose region is given."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from contour_index.core.arrays import Bools, window_around
from contour_index.core.classes import INFARCT
from contour_index.core.errors import InputError
from contour_index.core.filters import labelled
from contour_index.core.settings import OutlineChoices
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.images.picture import Picture, Volume
from contour_index.io.marks.stored import marked_classes
from contour_index.io.masks.region_choice import MaskChoice, select_region
from contour_index.measure.cleanup import Rules, clean
from contour_index.measure.detail import blurred_volume, soft_mask_of
from contour_index.measure.measures.shape import boundary_of
from contour_index.measure.provenance import Origin, Provenance
from contour_index.measure.regions import Regions
from contour_index.measure.result import ProfileRow
from contour_index.minkowski.headline import measure
from contour_index.sources.checks import cleanup_warnings, detail_warnings
from contour_index.sources.source import PROFILE_DETAILS, Analysis, Source, measure_region

# A mask places its edge to the nearest pixel, so it shows no detail under this fraction of a pixel.
_FINEST_DETAIL_PX = 0.5
# A pen line is at least this many times as long as it is wide, and covers less than this fraction of the area
# that it encloses.
_LEAST_LINE_RATIO = 25
_MOST_INK_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Mask(Source):
    """A ready mask. It is cleaned, and blurred to a detail, only if that is asked for."""

    image: Picture | Volume

    @cached_property
    def choice(self) -> MaskChoice:
        """The region among the mask's values."""
        return select_region(self.image, labels=self.settings.label, invert=self.settings.invert)

    @property
    def provenance(self) -> Provenance:
        choices = OutlineChoices(cleaned=bool(self.settings.clean), keep=self.settings.keep)
        return Provenance(
            origin=Origin.MASK, description=f"mask ({self.choice.description})", choices=choices
        )

    def analyses(self) -> list[Analysis]:
        mask, settings, strokes = self.choice.inside, self.settings, self.strokes
        if settings.split:
            raise InputError(
                f"{self.path} is a mask, which does not show where one slice ends. Leave out --split."
            )
        self.check_keep(set() if strokes is None else marked_classes(strokes))
        marked = None if strokes is None else strokes == INFARCT
        rules = Rules(bool(settings.clean), settings.keep, marked, excluded=self.all_excluded())
        inside, cleanup = clean(mask, rules)
        spacing, detail = self.spacing(mask.ndim), settings.detail_or(0)
        size = (np.count_nonzero(inside) * math.prod(spacing)) ** (1 / mask.ndim)
        sd = min(self.as_read(detail).sd(size, min(spacing)), size)
        regions, measured, warnings = _blurred(inside, spacing, sd)
        self.check_detail(detail, sd, size, regions)
        warnings += cleanup_warnings(cleanup, 1)
        if mask.ndim == 2:
            warnings += _unfilled_warnings(self.path, mask)
        if sd:
            warnings += detail_warnings(detail, sd, _FINEST_DETAIL_PX * min(spacing))
        result = self.result(regions, self.provenance, detail, cleanup)
        result = replace(result, remarks=result.remarks + warnings)
        return [Analysis(result, self, regions, cleaned=inside, measured=measured)]

    def profile(self, analysis: Analysis) -> Iterator[ProfileRow]:
        assert analysis.cleaned is not None
        return mask_profile(analysis.cleaned, analysis.spacing(2))

    def _own_warnings(self) -> tuple[CodedWarning, ...]:
        return self.choice.warnings


def _blurred(
    inside: Bools, spacing: tuple[float, ...], sd: float
) -> tuple[Regions, Bools, tuple[CodedWarning, ...]]:
    """Return the regions after a blur of `sd`, the same infarct at the mask's size, and its warnings."""
    if inside.ndim == 2 and sd >= _FINEST_DETAIL_PX * min(spacing):
        soft = soft_mask_of(inside, spacing, sd)
        region = soft.cut(soft.smoothed(sd))[0]
        assert region.field is not None
        measured = soft.grid.paint(region.field, (inside.shape[0], inside.shape[1]))
        regions = Regions(spacing=soft.cell, infarct=region.inside, boundary_field=region.field)
        # Warnings about resolution concern the mask's own pixels, and not the working grid.
        return regions, measured, measure(measured, spacing).warnings
    measured = blurred_volume(inside, spacing, sd) if sd and inside.ndim == 3 else inside
    regions = Regions(spacing=spacing, infarct=measured)
    return regions, measured, boundary_of(regions).warnings


def _unfilled_warnings(path: Path, mask: Bools) -> tuple[CodedWarning, ...]:
    """Warn of an unfilled tracing. It is not filled in, because a thin rim of infarct looks the same."""
    if not mask.any():
        return ()
    ink = np.pad(mask[window_around(mask, 0)], 1)
    area = np.count_nonzero(ink)
    # A line's two sides are each as long as it is.
    length = (
        (np.count_nonzero(ink[1:] != ink[:-1]) + np.count_nonzero(ink[:, 1:] != ink[:, :-1])) * math.pi / 8
    )
    if length**2 < _LEAST_LINE_RATIO * area:
        return ()
    pieces, _ = labelled(ink, diagonal=True)
    # Specks and lettering do not count as pieces of the line.
    sizes = np.bincount(pieces[ink])
    if length**2 < _LEAST_LINE_RATIO * area * np.count_nonzero(sizes >= sizes.max() / 10):
        return ()
    # A pixel is enclosed if it has ink on all four sides. Unlike filling holes, this allows gaps in the line.
    within = np.ones(ink.shape, bool)
    for axis in (0, 1):
        within &= np.logical_or.accumulate(ink, axis)
        within &= np.flip(np.logical_or.accumulate(np.flip(ink, axis), axis), axis)
    if area > _MOST_INK_SHARE * np.count_nonzero(within):
        return ()
    message = (
        f"The region in {path.name} is a thin line around an empty area, as an unfilled tracing is, "
        "and the line itself was measured. If it outlines the infarct, fill it in an image editor first."
    )
    return (Code.outline_unfilled(message),)


def mask_profile(inside: Bools, spacing: tuple[float, ...]) -> Iterator[ProfileRow]:
    """Yield the index of a two-dimensional mask at each of `PROFILE_DETAILS`."""
    for detail in PROFILE_DETAILS:
        sd = detail * math.sqrt(np.count_nonzero(inside) * math.prod(spacing))
        soft, resolved = soft_mask_of(inside, spacing, sd), sd >= _FINEST_DETAIL_PX * min(spacing)
        region = soft.cut(soft.smoothed(sd if resolved else 0))[0]
        yield ProfileRow(detail, measure_region(soft, region).index, resolved)
