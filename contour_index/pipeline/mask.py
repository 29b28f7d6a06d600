"""Measuring a mask or a volume."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Bools, window_around
from contour_index.core.classes import INFARCT
from contour_index.core.settings import Settings
from contour_index.core.warnings import Code, CodedWarning
from contour_index.measures.shape import boundary_of
from contour_index.minkowski.headline import measure
from contour_index.pipeline.analysis import Analysis, check_detail, measure_region, result_of
from contour_index.pipeline.checks import (
    cleanup_warnings,
    detail_warnings,
)
from contour_index.pipeline.inputs import Inputs
from contour_index.region.cleanup import Rules, clean
from contour_index.region.detail import blurred_volume, soft_mask_of
from contour_index.region.regions import Regions
from contour_index.results.result import ProfileRow

PROFILE_DETAILS = (0.005, 0.01, 0.02, 0.04)
# A mask places its edge to the nearest pixel, so it shows no detail under this fraction of a pixel.
_FINEST_DETAIL_PX = 0.5
# A pen line is at least this many times as long as it is wide, and covers less than this fraction of the area
# that it encloses.
_LEAST_LINE_RATIO = 25
_MOST_INK_SHARE = 0.3


def analyse_mask(inputs: Inputs, mask: Bools, settings: Settings) -> Analysis:
    """Clean the mask, blur it if a detail was asked for, and measure it."""
    marked = None if inputs.marks is None else inputs.marks == INFARCT
    inside, cleanup = clean(
        mask, Rules(bool(settings.clean), settings.keep, marked, excluded=inputs.all_excluded())
    )
    spacing, detail, measured = inputs.spacing_mm or (1.0,) * mask.ndim, settings.detail_or(0), inside
    size = (np.count_nonzero(inside) * math.prod(spacing)) ** (1 / mask.ndim)
    sd = min(detail.sd(size, min(spacing)), size)
    if sd and mask.ndim == 3:
        measured = blurred_volume(inside, spacing, sd)
    if mask.ndim == 2 and sd >= _FINEST_DETAIL_PX * min(spacing):
        soft = soft_mask_of(inside, spacing, sd)
        region = soft.cut(soft.smoothed(sd))[0]
        assert region.field is not None
        measured = soft.grid.paint(region.field, (mask.shape[0], mask.shape[1]))
        regions = Regions(spacing=soft.cell, infarct=region.inside, boundary_field=region.field)
        # Warnings about resolution concern the mask's own pixels, and not the working grid.
        warnings = measure(measured, spacing).warnings
    else:
        regions = Regions(spacing=spacing, infarct=measured)
        warnings = boundary_of(regions).warnings
    check_detail(inputs, detail, sd, size, regions)
    warnings += cleanup_warnings(cleanup, 1)
    if mask.ndim == 2 and inputs.image is not None:
        warnings += _tracing_warnings(inputs, mask)
    if sd:
        warnings += detail_warnings(detail, sd, _FINEST_DETAIL_PX * min(spacing))
    result = result_of(regions, inputs, settings, detail, cleanup)
    result = replace(result, warnings=result.warnings + warnings)
    return Analysis(result, inputs, regions, cleaned=inside, measured=measured)


def _tracing_warnings(inputs: Inputs, mask: Bools) -> tuple[CodedWarning, ...]:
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
    pieces, _ = ndimage.label(ink, np.ones((3, 3)))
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
        f"The region in {inputs.path.name} is a thin line around an empty area, as an unfilled tracing is, "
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
