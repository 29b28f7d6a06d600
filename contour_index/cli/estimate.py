"""``ci estimate``"""

from pathlib import Path
from typing import Any

import click

from contour_index.cli.command import FILE, Command, file_option, flag
from contour_index.cli.options import (
    OUTPUT,
    brief_option,
    pick,
    result_options,
    script_options,
    settings_from,
    settings_options,
)
from contour_index.core.settings import Settings

_EXAMPLES = """\
ci estimate heart.jpg --eps 0.01 0.02 0.05
ci estimate heart.jpg --pixel-size 0.05 --figure heart-check.png
ci estimate labels.nii.gz --label 3 4 --json"""


@click.command("estimate", cls=Command, epilog=_EXAMPLES)
@click.argument("image", type=FILE)
@settings_options(without=("outlines_dir",))
@file_option("--figure", OUTPUT, "Draw a figure to check: PNG, PDF or SVG.")
@file_option("--save-mask", OUTPUT, "Save the region as 0 and 255.")
@file_option(
    "--save-outlines", OUTPUT, "Save every region's outline: .geojson for QuPath, or .zip for ImageJ."
)
@file_option("--csv", OUTPUT, "Save a table, as CSV or .xlsx. Without --brief it has a row for each n and ε.")
@brief_option
@flag("--verbose", OUTPUT, "Also print the wall, the other details and the thresholds.")
@result_options
@script_options
def command(image: Path, as_json: bool, verbose: bool, **given: Any) -> int:
    """Measure the infarct in one photograph, mask or volume."""
    settings = settings_from(given, Settings)

    from contour_index.api.estimate import estimate_file
    from contour_index.report.console import print_json
    from contour_index.report.outputs import Outputs
    from contour_index.report.terminal import print_remarks, print_results

    details = bool(verbose or as_json or given["figure"])
    results = [each.result for each in estimate_file(image, settings, pick(given, Outputs), details=details)]
    if as_json:
        documents = [result.to_dict() for result in results]
        print_json({"file": str(image), "slices": documents} if results[0].slice else documents[0])
    else:
        print_results(results, brief=given["brief"], verbose=verbose, by_eps=bool(given["eps"] or given["n"]))
    print_remarks(results, verbose=verbose)
    return sum(bool(result.doubts) for result in results)
