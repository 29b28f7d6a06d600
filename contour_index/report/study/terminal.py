"""A study in the terminal."""

from dataclasses import replace
from pathlib import Path

from rich.console import Console

from contour_index.core.grouping import gathered
from contour_index.core.text import counted, printable
from contour_index.report.batch.terminal import print_image_warnings, print_kept
from contour_index.report.console import console, print_errors, print_warnings, table
from contour_index.report.study.effects import effects_table, effects_title
from contour_index.report.study.findings import findings
from contour_index.report.study.wall.section import wall_section
from contour_index.report.study.wording import (
    TextTable,
    acceptance_in_words,
    adjusted_table,
    adjusted_title,
    agreement_tables,
    comparison_table,
    exclusion_table,
    exclusions_in_words,
    size_in_words,
    tissue_in_words,
)
from contour_index.study.results import Study

_MOST_OF_A_KIND = 3


def print_study(study: Study, report: Path) -> None:
    """Print the groups to stdout, and what needs attention to stderr."""
    out = console()
    out.print(printable(f"{study.manifest.name}: {size_in_words(study)}"), style="bold")
    if study.counts.details:
        out.print(f"Detail: {study.counts.details_in_words()}")
    for measure, comparison in study.comparisons.items():
        _print_table(out, measure.heading(study.whole), comparison_table(comparison, measure.places))
    if effects := effects_table(study):
        _print_table(out, effects_title(study), effects)
    if wall := wall_section(study):
        _print_table(out, "The infarct's place in the wall", wall.table(study.whole))
    for measure in study.adjusted if study.pair_count else ():
        _print_table(out, adjusted_title(study, measure), adjusted_table(study, measure))
    if (verdicts := study.verdicts()) and study.common_eps:
        lengths = ", ".join(dict.fromkeys(f"{at.eps:.4g}" for at in study.at_eps))
        out.print(f"\nThe plain difference in the index at a common ε of {lengths} {study.common_eps.unit}")
        for pair, verdict in verdicts:
            out.print(printable(f"{pair.group} against {pair.versus}: {verdict}."))
    for title, text in agreement_tables(study):
        _print_table(out, title, text)
    if exclusions := list(exclusions_in_words(study)):
        _print_table(out, "Excluded", replace(exclusion_table(study), notes=exclusions))
    for title, found in findings(study):
        out.print(f"\n{printable(title)}", style="bold")
        for outcome, details in found:
            out.print(printable(f"{outcome} {details}".strip()))
    out.print()
    for words in filter(None, (tissue_in_words(study), acceptance_in_words(study))):
        out.print(printable(words))

    print_image_warnings(study.counts)
    of_hearts = ((heart.name, warning) for heart in study.hearts for warning in heart.warnings)
    for alike in gathered(of_hearts, lambda pair: pair[1].code).values():
        for k, (name, warning) in enumerate(shown := alike[:_MOST_OF_A_KIND], 1):
            more = len(alike) - k if k == len(shown) else 0
            print_warnings([warning], f"heart {name}" + (f" and {more:,} more in hearts.csv" if more else ""))
    print_warnings(study.warnings)
    problems = ((heart.name, problem) for heart in study.incomplete for problem in heart.problems)
    print_errors([f"heart {name} is incomplete. {problem.message}" for name, problem in problems])
    if study.incomplete:
        count = counted(len(study.incomplete), "heart is", "hearts are")
        out.print(f"{count} incomplete, and left out of every group.", style="bold red")
    print_kept(study.counts, out)
    out.print(printable(f"The report is {report}, with its tables and figures beside it."), soft_wrap=True)


def _print_table(out: Console, title: str, text: TextTable) -> None:
    out.print(f"\n{title}", style="bold")
    out.print(table(text.headers, text.rows, words=text.words))
    for note in text.notes:
        out.print(printable(note), style="dim")
