"""``ci study``"""

from pathlib import Path
from typing import Any

import click

from contour_index.cli.batch import (
    INTERRUPTED,
    interruptible,
    jobs_option,
    long_option,
    overlays_option,
    resume_option,
    save_outlines_option,
    time_limit_option,
)
from contour_index.cli.command import FILE, Command, file_option, flag, number_option, option, word_option
from contour_index.cli.mark import page_options
from contour_index.cli.options import (
    OUTPUT,
    overwrite_option,
    pick,
    script_options,
    semicolon_option,
    settings_from,
    settings_options,
)
from contour_index.core.errors import SettingsError
from contour_index.core.settings import Settings

_STUDY = "The study"
_GO_ON = "To go on with the review, run the same command again."

_EXAMPLES = """\
ci study photos -o results --review
ci study photos -o results --pattern "{group}/{heart}-IS{weight}mg"
ci study manifest.csv --from-folder photos --recursive
ci study manifest.xlsx -o results --control vehicle --second-marks marks-kim"""


@click.command("study", cls=Command, epilog=_EXAMPLES)
@click.argument("source", type=FILE, metavar="FOLDER|MANIFEST")
@flag("--review", _STUDY, "Open the page to review the pictures, then go on to the report.")
@option(
    "--pattern",
    _STUDY,
    "Where a picture's path (without extension) has {group}, {heart}, {slice}, {face} and {weight}. "
    "Any other {name} makes a column, and * is any other text. Default: {group}/{heart}/*.",
    metavar="TEXT",
)
@file_option(
    "--from-folder",
    _STUDY,
    "Measure nothing: give MANIFEST a row for each image in DIR that has none. "
    "A workbook is not changed: its new rows go to a CSV file beside it.",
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
@option(
    "--primary",
    _STUDY,
    "The column of hearts.csv that leads the report. Default: infarct size, as suits the stain and the dye.",
    metavar="MEASURE",
)
@number_option(
    "--thickness MM", _STUDY, "Each slice's thickness, or the distance between sections. Adds volumes."
)
@option(
    "--control",
    _STUDY,
    "Compare each group with this one. Default: one named like control or vehicle.",
    metavar="GROUP",
)
@word_option(
    "--factors COLUMN...", _STUDY, "One to three columns of the manifest, for an analysis of variance."
)
@option(
    "--sham",
    _STUDY,
    "Keep this group out of every test, like one named sham. Repeatable.",
    metavar="GROUP",
    multiple=True,
)
@number_option(
    "--min-risk PCT", _STUDY, "Exclude hearts whose area at risk is a smaller percentage of the ventricle."
)
@file_option(
    "--second-marks", _STUDY, "A second observer's --marks-dir. Adds the agreement between the two.", "DIR"
)
@file_option(
    "--reference",
    _STUDY,
    "Your own tracings, as for --outlines-dir. Adds the tool's agreement with them.",
    "DIR",
)
@file_option("-o --output", OUTPUT, "The folder for report.html, the tables and the plots.", "DIR")
@overlays_option
@save_outlines_option
@long_option
@semicolon_option
@overwrite_option
@jobs_option
@resume_option
@time_limit_option
@page_options
@settings_options(without=("compare", "outlines"))
@script_options
def command(
    source: Path,
    output: Path | None,
    from_folder: Path | None,
    pattern: str | None,
    review: bool,
    **given: Any,
) -> int:
    """Go from photographs to hearts, groups and a report.

    FOLDER holds group/heart/picture. The names in these paths are saved as manifest.csv among the results,
    where you can edit them. MANIFEST is a CSV or .xlsx file with the columns file, heart and group, and
    optionally slice, face, weight, thickness, pixel_size and exclude. Its paths start from its own folder.

    The folder of results remembers its options. One that you type wins, and --overwrite starts afresh.
    """
    _check_usage(source, output, from_folder, pattern, review, given)
    with interruptible(resumable=from_folder is None):
        from contour_index.api import study as steps
        from contour_index.api.remembered import recall
        from contour_index.batch.running import RunOptions
        from contour_index.report.console import print_errors, print_warnings
        from contour_index.report.study.terminal import print_study
        from contour_index.study.design.manifest import DesignError
        from contour_index.study.results import StudyOptions

        reused, notes = recall(output, given) if output else ({}, [])
        print_warnings(notes)
        # Only a --ventricle left that is typed now reopens outlines, and that value is never remembered.
        given |= reused
        settings = settings_from(given, Settings)
        run, options = pick(given, RunOptions), pick(given, StudyOptions)
        if from_folder is not None:
            steps.list_folder(source, from_folder, pattern, run)
            return 0
        assert output
        reviewer, page = None, None
        if review:
            from contour_index.review.run import PageOptions
            from contour_index.review.study import StudyReview

            page = StudyReview(pick(given, PageOptions))
            reviewer = steps.Reviewer(page.run, given["blind"])
        try:
            study, report = steps.study_files(source, output, settings, run, options, pattern, reviewer)
        except DesignError as error:
            print_errors(error.problems)
            raise click.exceptions.Exit(1) from error
    if page and not page.is_complete:
        if study and not given["blind"]:
            print_study(study, report)
            results = f"{report} has the results so far"
        else:
            results = "a blind review has no results until it is complete"
        click.echo(f"Stopped. All marks are saved, and {results}. {_GO_ON}", err=True)
        raise click.exceptions.Exit(INTERRUPTED)
    assert study
    print_study(study, report)
    if study.incomplete:
        raise click.exceptions.Exit(1)
    return study.counts.doubtful


def _check_usage(
    source: Path,
    output: Path | None,
    from_folder: Path | None,
    pattern: str | None,
    review: bool,
    given: dict[str, Any],
) -> None:
    if from_folder is not None and (output is not None or review):
        raise SettingsError("--from-folder only writes the manifest. Leave out -o and --review for now.")
    if from_folder is None and (output is None or str(output) == "-"):
        raise SettingsError("A study needs a folder for its results. Name one, as in -o results.")
    if pattern is not None and from_folder is None and not source.is_dir():
        raise SettingsError(
            f"--pattern reads a folder, and {source} is not a folder. Name one, or add --from-folder."
        )
    if not review and any(given[name] for name in ("blind", "observer", "port", "no_browser")):
        raise SettingsError("--blind, --observer, --port and --no-browser are for the page. Add --review.")
