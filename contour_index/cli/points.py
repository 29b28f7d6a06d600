"""``ci points``"""

from pathlib import Path
from typing import Any

import click

from contour_index.cli.command import FILE, Command, file_option, number_option
from contour_index.cli.options import OUTPUT, TABLE, pick, result_options, settings_from, settings_options
from contour_index.core.settings import Sampling

_EXAMPLES = """\
ci points points.csv --frame -9 2 -5.5 5.5
ci points points.csv --eps 0.2 0.5 1 --figure tube.png --json"""


@click.command("points", cls=Command, epilog=_EXAMPLES)
@click.argument("file", type=FILE)
@number_option(
    "--frame XMIN XMAX ...",
    "Sampling",
    "The box that the points were drawn in: least and greatest x, then y, and so on. "
    "Default: estimated from the points.",
)
@number_option("--eps E...", TABLE, "Smoothing radii ε, in the data's unit. Default: near the headline's ε.")
@settings_options("eps_rule", "g1", "r1", "b_points", "seed")
@file_option("--figure", OUTPUT, "Draw T_n for each ε: PNG, PDF or SVG.")
@file_option("--csv", OUTPUT, "Save a row for each ε: CSV or .xlsx.")
@result_options
def command(file: Path, as_json: bool, **given: Any) -> None:
    """Measure a body from labelled random points.

    FILE is a CSV or .xlsx table with columns x, y (and z, or else x1, x2, x3, ...) and inside (1 or 0). The
    points must be independent and uniform on a box around the body.
    """
    sampling = settings_from(given, Sampling)

    from contour_index.io.tables.points import read_points
    from contour_index.measure.result import ResultTable
    from contour_index.report.console import print_json, print_warnings
    from contour_index.report.outputs import Outputs
    from contour_index.report.points import points_table, print_points
    from contour_index.sources.points import checked_frame, measure_points

    frame = checked_frame(given["frame"]) if given["frame"] else None
    outputs = pick(given, Outputs)
    outputs.check_names()
    outputs.check_places([file])
    data = read_points(file, None if frame is None else len(frame))
    result = measure_points(data, frame, sampling, choose_eps=not given["eps"])
    figure = None
    if outputs.figure:
        from contour_index.report.figures import points_figure

        figure = points_figure(data, result)
    outputs.write(ResultTable(*points_table(result)), figure)
    if as_json:
        print_json(result.to_dict())
    else:
        print_points(result, data.axes)
    print_warnings(result.warnings)
