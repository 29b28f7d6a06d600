"""``ci simulate``"""

from typing import Any

import click

from contour_index.cli.command import Command, file_option, number_option, option
from contour_index.cli.options import OUTPUT, TABLE, pick, result_options, settings_from, settings_options
from contour_index.core.errors import SettingsError
from contour_index.core.settings import Sampling

_BODY = "Body"
_EXAMPLES = """\
ci simulate --figure distribution.png
ci simulate --frame wide --n 30000 --eps 0.92 --b-points 2000 --no-noise
ci simulate --shape torus --n 10000 100000 --eps 0.1 0.2 --replications 50"""


@click.command("simulate", cls=Command, epilog=_EXAMPLES)
@option(
    "--shape",
    _BODY,
    "Default: cubic, the paper's Tschirnhausen loop.",
    type=click.Choice(["cubic", "tschirnhausen", "disc", "square", "ball", "torus"], case_sensitive=False),
    default="cubic",
)
@option(
    "--frame",
    _BODY,
    "The cubic's frame: 11 × 11 as the paper states, or 16 × 16, which fits its tables. Default: both.",
    type=click.Choice(["stated", "wide", "both"]),
)
@option("--noise/--no-noise", _BODY, "The cubic's noise-patch experiment. Default: on.", default=None)
@number_option(
    "--eps E...",
    TABLE,
    "Smoothing radii ε, in the body's unit. Default: the paper's 14, or 0.05 0.1 0.2 0.3.",
)
@number_option("--n N...", TABLE, "Numbers of random points. Default: 30000, and 10000 too for the cubic.")
@number_option("--replications R", TABLE, "Samples at each n. Default: 500.")
@number_option(
    "--b-points B", TABLE, "Random points that measure T_n (the paper's section 5.1). Default: 1500."
)
@settings_options("eps_rule", "g1", "r1", "seed")
@file_option("--figure", OUTPUT, "Draw the sampling distribution: PNG, PDF or SVG.")
@file_option("--csv", OUTPUT, "Save the tables: CSV or .xlsx.")
@result_options
def command(shape: str, frame: str | None, noise: bool | None, as_json: bool, **given: Any) -> None:
    """Repeat the paper's simulation study on a known shape."""
    from contour_index.measure.result import ResultTable
    from contour_index.minkowski.simulation import default_sampling, simulate
    from contour_index.report.console import print_json, progress_bar
    from contour_index.report.outputs import Outputs
    from contour_index.report.simulation import print_simulation, simulation_document, simulation_table

    shape = "cubic" if shape == "tschirnhausen" else shape
    if shape != "cubic" and (frame or noise):
        raise SettingsError(f"--frame and --noise belong to the cubic. Leave them out for the {shape}.")
    sampling = settings_from(given, Sampling, default_sampling(shape).to_dict())
    frame = frame or ("both" if shape == "cubic" else "stated")
    frames = ("stated", "wide") if frame == "both" else (frame,)
    noise = shape == "cubic" and noise is not False
    outputs = pick(given, Outputs)
    outputs.check_names()
    outputs.check_places([])
    with progress_bar("Sampling", sampling.replications * (len(sampling.n) * len(frames) + noise)) as advance:
        simulation = simulate(shape, sampling, frames, noise, advance)
    figure = None
    if outputs.figure:
        from contour_index.report.figures import simulation_figure

        figure = simulation_figure(simulation)
    outputs.write(ResultTable(*simulation_table(simulation)), figure)
    if as_json:
        print_json(simulation_document(simulation))
    else:
        print_simulation(simulation)
