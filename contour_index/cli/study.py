"""``ci study``"""

from pathlib import Path
from typing import Any

import click

from contour_index.cli.batch import (
    interruptible,
    jobs_option,
    long_option,
    overlays_option,
    resume_option,
    time_limit_option,
)
from contour_index.cli.command import FILE, Command, file_option, flag, option
from contour_index.cli.options import (
    OUTPUT,
    overwrite_option,
    pick,
    semicolon_option,
    settings_from,
    settings_options,
)
from contour_index.core.errors import SettingsError
from contour_index.core.settings import Settings
from contour_index.core.text import counted, printable

_STUDY = "The study"

_EXAMPLES = """\
ci study manifest.csv --from-folder photos --recursive
ci study manifest.csv -o results
ci study manifest.xlsx -o results --model model.json --resume
ci study manifest.csv -o results --control vehicle --second-marks marks-kim"""


@click.command("study", cls=Command, epilog=_EXAMPLES)
@click.argument("manifest", type=FILE)
@file_option(
    "--from-folder",
    _STUDY,
    "Measure nothing: write MANIFEST with a row for each image in DIR, for you to fill in.",
    "DIR",
)
@flag("-r --recursive", _STUDY, "With --from-folder, list subfolders too.")
@option(
    "--evans-blue/--no-evans-blue",
    _STUDY,
    "Whether blue dye marks the tissue not at risk. Default: yes if any slice shows it.",
    default=None,
)
@flag(
    "--weighed-trimmed",
    _STUDY,
    "The slices were weighed after trimming, so excluded tissue takes nothing off their weights.",
)
@option("--control", _STUDY, "Compare each group with this one alone. Default: every pair.", metavar="GROUP")
@file_option(
    "--second-marks", _STUDY, "A second observer's --marks-dir. Adds the agreement between the two.", "DIR"
)
@file_option("-o --output", OUTPUT, "The folder for report.html, the tables and the plots.", "DIR")
@overlays_option
@long_option
@semicolon_option
@overwrite_option
@jobs_option
@resume_option
@time_limit_option
@settings_options(without=("compare",))
def command(manifest: Path, output: Path | None, from_folder: Path | None, **given: Any) -> None:
    """Go from slices to hearts, groups and a report.

    MANIFEST is a CSV or .xlsx file with the columns file, heart and group, and optionally slice, face,
    weight, pixel_size and exclude. Its paths are relative to itself.
    """
    settings = settings_from(given, Settings)
    if from_folder is not None:
        if output is not None:
            raise SettingsError("--from-folder only writes the manifest. Leave out -o until it is filled in.")
        _start_manifest(manifest, from_folder, given)
        return
    if output is None or str(output) == "-":
        raise SettingsError("A study needs a folder for its results. Name one, as in -o results.")
    with interruptible(resumable=True):
        from contour_index.batch.running import RunOptions
        from contour_index.commands.study import study_files
        from contour_index.report.console import print_errors
        from contour_index.report.study.terminal import print_study
        from contour_index.study.design import DesignError
        from contour_index.study.results import StudyOptions

        run, options = pick(given, RunOptions), pick(given, StudyOptions)
        try:
            study, report = study_files(manifest, output, settings, run, options)
        except DesignError as error:
            print_errors(error.problems)
            raise click.exceptions.Exit(1) from error
    print_study(study, report)
    if study.incomplete:
        raise click.exceptions.Exit(1)


def _start_manifest(manifest: Path, folder: Path, given: dict[str, Any]) -> None:
    from contour_index.report.console import print_warnings
    from contour_index.study.manifest import write_blank_manifest

    found = write_blank_manifest(manifest, folder, given["recursive"], given["semicolon"], given["overwrite"])
    print_warnings(found.warnings)
    click.echo(printable(f"Listed {counted(len(found.files), 'image')} in {manifest}."))
    click.echo("Fill in heart and group, and slice, face and weight if you have them. Then run:")
    click.echo(printable(f"  ci study {manifest} -o results"))
