"""Measuring one image. Every command and the Python API come through here."""

from dataclasses import replace

from contour_index.core.settings import Settings
from contour_index.io.side_files import SideFiles
from contour_index.measure.measures.shape import boundary_of
from contour_index.minkowski.estimator import row_eps, sensitivity
from contour_index.minkowski.exhaustive import comparisons
from contour_index.sources.choosing import read_source
from contour_index.sources.source import Analysis


def analyse_file(files: SideFiles, settings: Settings, *, table: bool = True) -> list[Analysis]:
    """Read and measure one image.

    Parameters
    ----------
    table
        Whether to add the profile, the thresholds and the paper's sensitivity table, which take longer.

    Returns
    -------
    list of Analysis
        One for the image, or one for each slice if it is split.
    """
    analyses = read_source(files, settings).analyses()
    return list(map(with_table, analyses)) if table else analyses


def with_table(analysis: Analysis, *, details: bool = True) -> Analysis:
    """Add the paper's sensitivity table and, with `details`, the index at other details and thresholds."""
    if analysis.result.contour_index is None and boundary_of(analysis.regions).index is not None:
        # The index was withheld, and the table's would be just as wrong.
        return analysis
    has_profile = details and analysis.result.contour_index is not None and analysis.result.dimensions == 2
    settings, inside = analysis.result.settings, analysis.framed_mask()
    spacing, scale = analysis.spacing(inside.ndim), analysis.eps_scale(inside.shape)
    result = replace(
        analysis.result,
        profile=tuple(analysis.source.profile(analysis)) if has_profile else (),
        thresholds=analysis.source.thresholds(analysis) if details else (),
        sensitivity=sensitivity(inside, spacing, settings, scale, boundary_of(analysis.regions).boundary),
    )
    if settings.compare:
        typed = row_eps(settings, max(settings.n), inside.ndim)
        as_typed = {eps * scale: eps for eps in typed}
        rows = comparisons(inside, spacing, list(as_typed))
        result = replace(
            result, comparisons=tuple(replace(row, eps=row.eps and as_typed[row.eps]) for row in rows)
        )
    return replace(analysis, result=result)
