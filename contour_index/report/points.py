"""The result of ``ci points`` in the terminal and as a table."""

from collections.abc import Sequence
from dataclasses import asdict

from rich.text import Text

from contour_index.measure.result import SENSITIVITY_COLUMNS, Cells, warning_cells
from contour_index.report.console import beside_a_ball, console, plus_minus, print_headline, print_sensitivity
from contour_index.sources.points import PointsResult


def print_points(result: PointsResult, axes: Sequence[str]) -> None:
    """Print the headline and, if there is a boundary, the sensitivity table. `axes` names the coordinates."""
    print_headline(result.file or "", _headline(result, axes), result.warnings)
    if result.contour_index is not None:
        console().print("  ± is one standard error.\n", style="dim")
        print_sensitivity(
            result.sensitivity, eps_unit="", unit="", dimensions=result.dimensions, replications=1
        )


def _headline(result: PointsResult, axes: Sequence[str]) -> list[tuple[str, str | Text]]:
    index: str | Text = f"none: {'every' if result.n_inside else 'no'} point is inside"
    if result.area is None and result.volume is None:
        index = "none: the points are not uniform"
    if result.contour_index is not None:
        index = beside_a_ball(plus_minus(result.contour_index, result.contour_index_se), result.dimensions)
    lines: list[tuple[str, str | Text]] = [("Contour index", index)]
    if result.dimensions == 2:
        lines.append(("Boundary length", plus_minus(result.boundary_length, result.boundary_length_se)))
        lines.append(("Area", plus_minus(result.area, result.area_se)))
    else:
        lines.append(("Surface area", plus_minus(result.surface_area, result.surface_area_se)))
        lines.append(("Volume", plus_minus(result.volume, result.volume_se)))
    lines.append(("Points", f"{result.n:,}, of which {result.n_inside:,} inside"))
    sides = ", ".join(f"{axis} {_side(*ends)}" for axis, ends in zip(axes, result.frame, strict=True))
    origin = " (estimated from the points; --frame sets it)" if result.frame_estimated else ""
    lines.append(("Frame", sides + origin))
    if result.headline_eps:
        lines.append(("Headline ε", f"{result.headline_eps:.3g}, chosen from the points"))
    return lines


def _side(low: float, high: float) -> str:
    """Format a range, with enough digits to tell its ends apart even far from the origin."""
    digits = 3 + len(f"{max(abs(low), abs(high)) / (high - low):.0f}")
    return " to ".join(f"{float(f'{end:.{digits}g}'):.15g}" for end in (low, high))


def points_table(result: PointsResult) -> tuple[list[str], list[Cells]]:
    """Lay out a result as a table.

    Returns
    -------
    columns
        The column names, in order.
    rows
        One row for each ε, each of which repeats the headline. With no sensitivity table, one row holds the
        headline alone.
    """
    frame = ", ".join(f"{low:.12g} to {high:.12g}" for low, high in result.frame)
    headline: Cells = result.to_dict() | {"frame": frame} | warning_cells(result.warnings)
    settings = headline.pop("settings")
    headline |= {name: settings[name] for name in ("g1", "r1", "b_points", "seed")}
    del headline["sensitivity"]
    columns = list(dict.fromkeys(["file", *SENSITIVITY_COLUMNS, *headline]))
    return columns, [headline | asdict(row) for row in result.sensitivity] or [headline]
