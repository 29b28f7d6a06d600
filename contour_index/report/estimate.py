"""The output of ``ci estimate``: one result in the terminal, and its files."""

from collections.abc import Sequence
from functools import partial, reduce
from typing import TYPE_CHECKING

import numpy as np
from rich.text import Text

from contour_index.core.text import figures, fixed
from contour_index.io.images.writing import encode_mask
from contour_index.measure.brief import brief_table
from contour_index.measure.measures import shape, size
from contour_index.measure.picture_regions import PictureRegions
from contour_index.measure.result import (
    Result,
    cleanup_in_words,
    detail_of,
    long_table,
    title_of,
    why_no_index,
)
from contour_index.report.console import beside_a_ball, console, print_headline, print_sensitivity, table
from contour_index.report.outline_files import outline_contents
from contour_index.report.outputs import Outputs
from contour_index.report.overlay import FigureParts, figure_parts
from contour_index.report.wording import checked_in_words, facts_of
from contour_index.sources.source import Analysis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# These measures have custom lines, which scripts may search for. Every other measure gets a standard line.
_OWN_LINES = (
    *(shape.INDEX, shape.BOUNDARY_LENGTH, shape.SURFACE_AREA, shape.PATCHES, shape.HOLES),
    *(size.AREA, size.VOLUME, size.TISSUE_AREA, size.RISK_AREA, size.INFARCT_OF_LV, size.INFARCT_OF_RISK),
)

# The longer side and the JPEG quality of the photograph: for a file, and for a result that is kept in memory.
_FOR_FILE, _FOR_MEMORY = (1500, 97), (1100, 85)


def print_result(result: Result) -> None:
    """Print the result and the index to report. The table of ε follows, and then the other checks."""
    out = console()
    print_headline(title_of(result), _headline(result), result.warnings)
    if result.contour_index is None:
        return
    out.print(
        Text.assemble(
            ("\nReport a contour index of ", "bold"),
            (f"{result.contour_index:.3f}", "bold cyan"),
            (f", at a detail of {detail_of(result)}.", "bold"),
            "\nThe values below are checks of that number, and do not replace it.",
        )
    )
    if result.sensitivity:
        out.print()
        print_sensitivity(
            result.sensitivity,
            eps_unit=result.settings.eps_unit,
            unit=result.unit,
            dimensions=result.dimensions,
            replications=result.settings.replications,
        )
    if result.profile:
        out.print("\nThe index at other details (as fractions of √area)", style="bold")
        rows = [
            [f"{row.detail:g}", fixed(row.contour_index, 3), "yes" if row.resolved else "no"]
            for row in result.profile
        ]
        out.print(table(["detail", "index", "the picture shows it"], rows, words=(2,)))
    if result.thresholds:
        out.print("\nSensitivity to the classifier's threshold (0.5 is the result)", style="bold")
        rows = [
            [f"{row.threshold:g}", fixed(row.contour_index, 3), figures(row.area), f"{row.patches:,}"]
            for row in result.thresholds
        ]
        out.print(table(["threshold", "index", f"area ({result.unit}²)", "patches"], rows))
    if result.comparisons:
        out.print("\nFor comparison only: the paper's exhaustive methods, which are biased", style="bold")
        size = f"length ({result.unit})" if result.dimensions == 2 else f"surface ({result.unit}²)"
        rows = [
            [row.method, f"{row.eps:.4g}" if row.eps else "", figures(row.length), figures(row.index)]
            for row in result.comparisons
        ]
        out.print(table(["method", f"ε ({result.settings.eps_unit})", size, "index"], rows, words=(0,)))


def _headline(result: Result) -> list[tuple[str, str | Text]]:
    unit, flat = result.unit, result.dimensions == 2
    lines: list[tuple[str, str | Text]] = []
    if result.contour_index is None:
        lines.append(("Contour index", f"none: {why_no_index(result)}"))
    else:
        lines.append(("Contour index", beside_a_ball(f"{result.contour_index:.3f}", result.dimensions)))
        if result.index_low is not None:
            lines.append(("Likely range", f"{result.index_low:.2f} to {result.index_high:.2f}"))
    lines.append(("Detail", detail_of(result)))
    if flat:
        lines.append(("Boundary length", f"{figures(result.boundary_length)} {unit}"))
        lines.append(("Area", f"{figures(result.area)} {unit}²"))
    else:
        lines.append(("Surface area", f"{figures(result.surface_area)} {unit}²"))
        lines.append(("Volume", f"{figures(result.volume)} {unit}³"))
    lines.append(("Patches, holes", f"{result.patches:,}, {result.holes:,}"))
    for name, area, percent in (
        ("Tissue", result.tissue_area, result.infarct_pct_of_tissue),
        ("Area at risk", result.risk_area, result.infarct_pct_of_risk),
    ):
        if percent is not None:
            lines.append((name, f"{figures(area)} {unit}², of which {percent:.1f}% is infarct"))
    lines += facts_of(result, without=_OWN_LINES)
    lines.append(("Region from", result.source_detail))
    if checked := checked_in_words(result):
        lines.append(("Checked", checked))
    if changes := cleanup_in_words(result.cleanup):
        lines.append(("Cleanup", changes))
    return lines


def write_estimate(analyses: Sequence[Analysis], outputs: Outputs) -> None:
    """Write the requested `outputs`, given one analysis for each slice of a file."""
    results = [analysis.result for analysis in analyses]
    regions, figure = {}, None
    if outputs.save_mask:
        inside = reduce(np.logical_or, (analysis.mask() for analysis in analyses))
        source = analyses[0].source
        position = source.image.position if source.image else None
        spacing_mm = analyses[0].spacing(inside.ndim) if source.spacing_mm else None
        regions[outputs.save_mask] = encode_mask(inside, outputs.save_mask, spacing_mm, position)
    if outputs.save_outlines:
        regions |= outline_contents(analyses, [outputs.save_outlines])
    if outputs.figure:
        # Of several slices, the one with the largest infarct gets the lower panels.
        main = max(analyses, key=lambda analysis: analysis.result.area or 0)
        figure = _figure(figure_parts(analyses, main, main.mask(), _FOR_FILE), main.result)
    outputs.write(
        brief_table(results) if outputs.brief else long_table(results, with_digests=False), figure, regions
    )


def with_pictures(analysis: Analysis, *others: Analysis) -> Result:
    """Return the result with its regions and its figure, as callers in Python get it.

    The regions and the figure also show the `others`, which are further slices of the same picture.
    """
    shown = analysis, *others
    inside = reduce(np.logical_or, (each.mask() for each in shown))
    regions = PictureRegions(inside, [(each.regions, each.outline.grid) for each in shown if each.outline])
    parts = figure_parts(shown, analysis, inside, _FOR_MEMORY)
    return analysis.result.with_pictures(regions, partial(_figure, parts))


def _figure(parts: FigureParts, result: Result) -> "Figure":
    from contour_index.report.figures import estimate_figure

    return estimate_figure(result, parts)
