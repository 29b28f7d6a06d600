"""The result of ``ci points`` in the terminal and as a table."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from rich.table import Table
from rich.text import Text

from contour_index.core.text import printable
from contour_index.io.tables.writing import encode_table
from contour_index.minkowski.balls import ball_index
from contour_index.minkowski.estimator import SensitivityRow
from contour_index.pipeline.points import PointsResult
from contour_index.report.console import console
from contour_index.report.sensitivity import plus_minus, print_sensitivity


def print_points(result: PointsResult, axes: Sequence[str]) -> None:
    """Print the headline and, where there is a boundary, the sensitivity table."""
    out = console()
    out.print(printable(result.file or ""), style="bold", soft_wrap=True)
    grid = Table.grid(padding=(0, 0, 0, 2), pad_edge=True)
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for name, value in _headline(result, axes):
        grid.add_row(name, value)
    out.print(grid)
    if result.contour_index is not None:
        out.print("  ± is one standard error.\n", style="dim")
        print_sensitivity(
            result.sensitivity, eps_unit="", unit="", dimensions=result.dimensions, replications=1
        )


def _headline(result: PointsResult, axes: Sequence[str]) -> list[tuple[str, str | Text]]:
    flat = result.dimensions == 2
    index: str | Text = f"none: {'every' if result.n_inside else 'no'} point is inside"
    if result.contour_index is not None:
        ideal = f"  ({'a circle' if flat else 'a ball'} scores {ball_index(result.dimensions):.3f})"
        index = Text.assemble((plus_minus(result.contour_index, result.contour_index_se), "bold cyan"), ideal)
    lines: list[tuple[str, str | Text]] = [("Contour index", index)]
    if flat:
        lines.append(("Boundary length", plus_minus(result.boundary_length, result.boundary_length_se)))
        lines.append(("Area", plus_minus(result.area, result.area_se)))
    else:
        lines.append(("Surface area", plus_minus(result.surface_area, result.surface_area_se)))
        lines.append(("Volume", plus_minus(result.volume, result.volume_se)))
    lines.append(("Points", f"{result.n:,}, of which {result.n_inside:,} inside"))
    sides = ", ".join(f"{axis} {_side(*ends)}" for axis, ends in zip(axes, result.frame, strict=True))
    origin = " (estimated from the points; --frame sets it)" if result.frame_estimated else ""
    lines.append(("Frame", printable(sides) + origin))
    if result.headline_eps:
        lines.append(("Headline ε", f"{result.headline_eps:.3g}, chosen from the points"))
    if result.warnings:
        lines.append(("Warnings", Text(", ".join(warning.code for warning in result.warnings), "yellow")))
    return lines


def _side(low: float, high: float) -> str:
    """Both ends, with enough digits to tell them apart far from the origin."""
    digits = 3 + len(f"{max(abs(low), abs(high)) / (high - low):.0f}")
    return " to ".join(f"{float(f'{end:.{digits}g}'):.15g}" for end in (low, high))


def encode_points_table(result: PointsResult, path: Path, semicolon: bool) -> bytes:
    """A row for each ε with the headline beside it, or just the headline where there is no table."""
    headline: dict[str, Any] = result.to_dict() | {
        "frame": ", ".join(f"{low:.12g} to {high:.12g}" for low, high in result.frame),
        "warnings": " ".join(warning.code for warning in result.warnings),
        "message": " ".join(warning.message for warning in result.warnings),
    }
    settings = headline.pop("settings")
    headline |= {name: settings[name] for name in ("g1", "r1", "b_points", "seed")}
    del headline["sensitivity"]
    columns = list(dict.fromkeys(["file", *(field.name for field in fields(SensitivityRow)), *headline]))
    rows = [headline | asdict(row) for row in result.sensitivity] or [headline]
    return encode_table(columns, rows, path=path, semicolon=semicolon)
