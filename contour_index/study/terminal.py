"""A study in the terminal."""

from dataclasses import replace
from pathlib import Path

from contour_index.core.text import counted, printable
from contour_index.report.batch import print_errors, print_problems, print_written
from contour_index.report.console import console, print_warnings, table
from contour_index.study.design import gathered
from contour_index.study.results import Study
from contour_index.study.wording import comparison_table, size_in_words


def print_study(study: Study, report: Path) -> None:
    """Print the groups to stdout, and what needs attention to stderr."""
    out = console()
    out.print(printable(f"{study.manifest.path}: {size_in_words(study)}"), style="bold")
    if study.tally.details:
        out.print(f"Detail: {study.tally.details_in_words()}")
    for measure, comparison in study.comparisons.items():
        sheet = comparison_table(comparison, measure.decimals)
        out.print(f"\n{measure.title}", style="bold")
        out.print(table(sheet.headers, sheet.rows, words=sheet.words))
        for note in sheet.notes:
            out.print(printable(note), style="dim")
    if (verdicts := study.verdicts()) and study.common_eps:
        lengths = ", ".join(dict.fromkeys(f"{at.eps:.4g}" for at in study.at_eps))
        out.print(f"\nThe difference in the index at a common ε of {lengths} {study.common_eps.unit}")
        for pair, verdict in verdicts:
            out.print(printable(f"{pair.group} against {pair.versus}: {verdict}."))
    out.print()

    print_problems(replace(study.tally, errors=[]))
    doubts = ((heart.name, warning) for heart in study.hearts for warning in heart.warnings)
    for (name, warning), *more in gathered(doubts, lambda doubt: doubt[1].code).values():
        print_warnings([warning], f"heart {name} and {len(more):,} more" if more else f"heart {name}")
    print_warnings(study.warnings)
    print_errors(
        [
            f"heart {h.name} is incomplete. {problem.message}"
            for h in study.incomplete
            for problem in h.problems
        ]
    )
    if study.incomplete:
        count = counted(len(study.incomplete), "heart is", "hearts are")
        out.print(f"{count} incomplete, and left out of every group.", style="bold red")
    print_written(study.tally, [])
    out.print(printable(f"The tables are in {report.parent}. Check the outlines in {report}"), soft_wrap=True)
