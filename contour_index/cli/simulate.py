"""``ci simulate``"""

from pathlib import Path
from typing import Any

import click

from contour_index.cli.command import FILE, Command, Number, option
from contour_index.cli.options import (
    OUTPUT,
    TABLE,
    json_option,
    overwrite_option,
    semicolon_option,
    settings_from,
    settings_options,
)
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
    type=click.Choice(["cubic", "tschirnhausen", "disc", "square", "ball", "torus"], case_sensitive=False),
    default="cubic",
    section=_BODY,
    help="Default: cubic, the paper's Tschirnhausen loop.",
)
@option(
    "--frame",
    type=click.Choice(["stated", "wide", "both"]),
    section=_BODY,
    help="The cubic's frame: 11 × 11 as the paper states, or 16 × 16, which fits its tables. Default: both.",
)
@option(
    "--noise/--no-noise", default=None, section=_BODY, help="The cubic's noise-patch experiment. Default: on."
)
@option(
    "--eps",
    several=True,
    metavar="E...",
    section=TABLE,
    help="Smoothing radii ε, in the body's unit. Default: the paper's 14, or 0.05 0.1 0.2 0.3.",
)
@option(
    "--n",
    several=True,
    metavar="N...",
    section=TABLE,
    help="Numbers of random points. Default: 30000, and 10000 too for the cubic.",
)
@option("--replications", type=Number(), metavar="R", section=TABLE, help="Samples at each n. Default: 500.")
@option(
    "--b-points",
    type=Number(),
    metavar="B",
    section=TABLE,
    help="Random points that measure T_n (the paper's section 5.1). Default: 1500.",
)
@settings_options("eps_rule", "g1", "r1", "seed")
@option(
    "--figure",
    type=FILE,
    metavar="FILE",
    section=OUTPUT,
    help="Draw the sampling distribution: PNG, PDF or SVG.",
)
@option("--csv", "csv", type=FILE, metavar="FILE", section=OUTPUT, help="Save the tables: CSV or .xlsx.")
@semicolon_option
@json_option
@overwrite_option
def command(
    shape: str, frame: str | None, noise: bool | None, figure: Path | None, csv: Path | None, **given: Any
) -> None:
    """Repeat the paper's simulation study on a known shape."""
    from contour_index.io.atomic import check_outputs, write_together
    from contour_index.minkowski.simulation.experiments import default_sampling, simulate
    from contour_index.report.console import print_json
    from contour_index.report.figure_files import check_figure_name, encode_figure
    from contour_index.report.progress import progress_bar
    from contour_index.report.simulation import encode_simulation_table, print_simulation, simulation_document

    shape = "cubic" if shape == "tschirnhausen" else shape
    if shape != "cubic" and (frame or noise):
        raise SettingsError(f"--frame and --noise belong to the cubic. Leave them out for the {shape}.")
    sampling = settings_from(given, Sampling, default_sampling(shape).to_dict())
    frame = frame or ("both" if shape == "cubic" else "stated")
    frames = ("stated", "wide") if frame == "both" else (frame,)
    noise = shape == "cubic" and noise is not False
    if figure:
        check_figure_name(figure)
    check_outputs([figure, csv], [], given["overwrite"])
    with progress_bar("Sampling", sampling.replications * (len(sampling.n) * len(frames) + noise)) as advance:
        simulation = simulate(shape, sampling, frames, noise, advance)
    contents = {csv: encode_simulation_table(simulation, csv, given["semicolon"])} if csv else {}
    if figure:
        from contour_index.report.simulation_figure import simulation_figure

        contents[figure] = encode_figure(simulation_figure(simulation), figure)
    write_together(contents)
    if given["as_json"]:
        print_json(simulation_document(simulation))
    else:
        print_simulation(simulation)
