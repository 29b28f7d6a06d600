"""One result in the terminal."""

from rich.text import Text

from contour_index.core.text import detail_in_words, figures, fixed
from contour_index.pipeline.result import Result
from contour_index.pipeline.rows import cleanup_in_words
from contour_index.report.console import console, table
from contour_index.report.headline import beside_a_ball, print_headline, print_sensitivity


def title(result: Result) -> str:
    """The file's name, with the slice's number where there is one."""
    return f"{result.file}, slice {result.slice}" if result.slice else result.file


def checked_in_words(result: Result) -> str:
    """Who accepted the outline and when, or an empty string."""
    if result.checked_at is None:
        return ""
    when = result.checked_at[:16].replace("T", " at ")
    return f"by {result.checked_by} on {when}{', blind' if result.checked_blind else ''}"


def print_result(result: Result) -> None:
    """Print the headline and, where there is a boundary, the tables behind it."""
    out = console()
    print_headline(title(result), _headline(result), result.warnings)
    if result.contour_index is None:
        return
    if result.profile:
        out.print("\nThe index at other details (as shares of √area)", style="bold")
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
    if result.sensitivity:
        out.print()
        print_sensitivity(
            result.sensitivity,
            eps_unit=result.settings.eps_unit,
            unit=result.unit,
            dimensions=result.dimensions,
            replications=result.settings.replications,
        )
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
        why = "the region fills the image" if result.area or result.volume else "no infarct was found"
        lines.append(("Contour index", f"none: {why}"))
    else:
        lines.append(("Contour index", beside_a_ball(f"{result.contour_index:.3f}", result.dimensions)))
        if result.index_low is not None:
            lines.append(("Likely range", f"{result.index_low:.2f} to {result.index_high:.2f}"))
    lines.append(("Detail", detail_in_words(result.detail, result.detail_unit, result.dimensions)))
    if flat:
        lines.append(("Boundary length", f"{figures(result.boundary_length)} {unit}"))
        lines.append(("Area", f"{figures(result.area)} {unit}²"))
    else:
        lines.append(("Surface area", f"{figures(result.surface_area)} {unit}²"))
        lines.append(("Volume", f"{figures(result.volume)} {unit}³"))
    lines.append(("Patches, holes", f"{result.patches:,}, {result.holes:,}"))
    for name, area, share in (
        ("Tissue", result.tissue_area, result.infarct_pct_of_tissue),
        ("Area at risk", result.risk_area, result.infarct_pct_of_risk),
    ):
        if share is not None:
            lines.append((name, f"{figures(area)} {unit}², of which {share:.1f}% is infarct"))
    lines.append(("Region from", result.source_detail))
    if checked := checked_in_words(result):
        lines.append(("Checked", checked))
    if changes := cleanup_in_words(result.cleanup):
        lines.append(("Cleanup", changes))
    return lines
