"""``ci train``"""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from contour_index.cli.batch import jobs_option
from contour_index.cli.command import FILE, Command, file_option, flag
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
ci train photos --outlines-dir tracings -o lab.json
ci train results/manifest.csv -o lab.json
ci train heart1.jpg heart2.jpg heart3.jpg -o model.json"""


@click.command("train", cls=Command, epilog=_EXAMPLES)
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=FILE)
@file_option(
    "--outlines-dir",
    REGION,
    "Learn from the tracings in DIR, which have the pictures' relative paths and stems.",
    "DIR",
)
@file_option(
    "--marks marks_files",
    REGION,
    "Marks for the images, one --marks for each, in order. Default: each image's own NAME.marks.png.",
    multiple=True,
)
@settings_options("marks_dir", "class_map", "page", "stain", "classifier")
@file_option("-o --output", OUTPUT, "The model to write.", required=True)
@flag("--save-anyway", OUTPUT, "Save the model even if its test finds it no better, or not good enough.")
@json_option
@overwrite_option
@jobs_option
def command(
    paths: tuple[Path, ...], marks_files: tuple[Path, ...], output: Path, as_json: bool, **given: Any
) -> None:
    """Learn a model from your own outlines, and test it, for use with --model.

    Each PATH is a photograph, a folder or a manifest. A picture teaches by its accepted outline, its marks or
    its tracing, in that order. The exit code is 1 if no model was saved.
    """
    settings = settings_from(given, Settings)

    from contour_index.api.train import train_files
    from contour_index.batch.running import Runner, RunOptions
    from contour_index.report.console import print_json, print_warnings, progress_bar
    from contour_index.report.training import print_training

    runner = Runner(RunOptions(jobs=given["jobs"], overwrite=given["overwrite"]), progress_bar)
    training = train_files(paths, output, settings, marks_files, runner, given["save_anyway"])
    if as_json:
        print_json(asdict(training))
    else:
        print_training(training)
    print_warnings(training.warnings)
    if training.model is None:
        raise click.exceptions.Exit(1)
