"""``ci train``"""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from contour_index.cli.command import FILE, Command, file_option
from contour_index.cli.options import (
    OUTPUT,
    REGION,
    json_option,
    overwrite_option,
    settings_from,
    settings_options,
)
from contour_index.core.settings import Settings

_EXAMPLES = """\
ci train heart1.jpg heart2.jpg heart3.jpg -o model.json
ci train heart.jpg --marks RoiSet.zip -o model.json"""


@click.command("train", cls=Command, epilog=_EXAMPLES)
@click.argument("images", metavar="IMAGE...", nargs=-1, required=True, type=FILE)
@file_option(
    "--marks marks_files",
    REGION,
    "Marks for the images, one --marks for each, in order. Default: each image's own NAME.marks.png.",
    multiple=True,
)
@settings_options("marks_dir", "class_map", "page", "classifier")
@file_option("-o --output", OUTPUT, "The model to write.", required=True)
@json_option
@overwrite_option
def command(
    images: tuple[Path, ...], marks_files: tuple[Path, ...], output: Path, as_json: bool, **given: Any
) -> None:
    """Train a model on marked photographs, for use with --model."""
    settings = settings_from(given, Settings)

    from contour_index.report.console import print_json, print_warnings
    from contour_index.report.training import print_training
    from contour_index.sources.training import train_files

    training = train_files(images, output, settings, marks_files, given["overwrite"])
    if as_json:
        print_json(asdict(training))
    else:
        print_training(training)
    print_warnings(training.warnings)
