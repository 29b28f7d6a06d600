"""Measuring one image. Every command, the marking page and the Python API come through here."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from contour_index.core.settings import Settings
from contour_index.measures.shape import boundary_of
from contour_index.minkowski.estimator import row_eps, sensitivity
from contour_index.minkowski.exhaustive import comparisons
from contour_index.pipeline.analysis import Analysis
from contour_index.pipeline.inputs import Inputs
from contour_index.pipeline.mask import analyse_mask, mask_profile
from contour_index.pipeline.photograph import analyse_photograph, outline_profile, thresholds
from contour_index.pipeline.reading import read_inputs
from contour_index.results.result import ProfileRow
from contour_index.segment.segmenter import Segmenter


def analyse_file(
    path: Path | np.ndarray, settings: Settings, *, table: bool = True, labels: np.ndarray | None = None
) -> list[Analysis]:
    """Read and measure one image.

    Parameters
    ----------
    path
        The image's file, or its pixels.
    table
        Whether to add the profile, the thresholds and the paper's sensitivity table, which take longer.
    labels
        Marks as class numbers, of the upright picture's (rows, columns). They take the place of a marks file.

    Returns
    -------
    list of Analysis
        One for the image, or one for each slice if it is split.
    """
    analyses = analyse(read_inputs(path, settings, labels), settings)
    return [_with_table(analysis) for analysis in analyses] if table else analyses


def analyse(inputs: Inputs, settings: Settings, segmenter: Segmenter | None = None) -> list[Analysis]:
    """Measure inputs that are already read. A `segmenter` kept from an earlier call saves work."""
    if inputs.mask is not None:
        return [analyse_mask(inputs, inputs.mask, settings)]
    return analyse_photograph(inputs, settings, segmenter)


def _profile(analysis: Analysis) -> tuple[ProfileRow, ...]:
    if analysis.result.contour_index is None or analysis.result.dimensions == 3:
        return ()
    if analysis.outline:
        return tuple(outline_profile(analysis.outline))
    assert analysis.cleaned is not None
    return tuple(mask_profile(analysis.cleaned, analysis.spacing(2)))


def _with_table(analysis: Analysis) -> Analysis:
    settings, inside = analysis.result.settings, analysis.framed_mask()
    spacing, scale = analysis.spacing(inside.ndim), analysis.eps_scale(inside.shape)
    result = replace(
        analysis.result,
        profile=_profile(analysis),
        thresholds=thresholds(analysis.outline)
        if analysis.outline and not (analysis.inputs.acceptance or analysis.inputs.tracing)
        else (),
        sensitivity=sensitivity(inside, spacing, settings, scale, boundary_of(analysis.regions)),
    )
    if settings.compare:
        typed = row_eps(settings, max(settings.n), inside.ndim)
        as_typed = {eps * scale: eps for eps in typed}
        rows = comparisons(inside, spacing, list(as_typed))
        result = replace(
            result, comparisons=tuple(replace(row, eps=row.eps and as_typed[row.eps]) for row in rows)
        )
    return replace(analysis, result=result)
