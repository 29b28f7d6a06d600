"""A study in the terminal."""

from pathlib import Path

from contour_index.core.text import counted, printable
from contour_index.report.batch.terminal import print_image_warnings, print_kept
from contour_index.report.console import console, print_errors, print_warnings, table
from contour_index.report.study.wording import comparison_table, size_in_words
from contour_index.study.design import gathered
from contour_index.study.results import Study


def print_study(study: Study, report: Path) -> None:
    """Print the groups to stdout, and what needs attention to stderr."""
    out = console()
    out.print(printable(f"{study.manifest.path}: {size_in_words(study)}"), style="bold")
    if study.counts.details:
        out.print(f"Detail: {study.counts.details_in_words()}")
    for measure, comparison in study.comparisons.items():
        text = comparison_table(comparison, measure.decimals)
        out.print(f"\n{measure.title}", style="bold")
        out.print(table(text.headers, text.rows, words=text.words))
        for note in text.notes:
            out.print(printable(note), style="dim")
    if (verdicts := study.verdicts()) and study.common_eps:
        lengths = ", ".join(dict.fromkeys(f"{at.eps:.4g}" for at in study.at_eps))
        out.print(f"\nThe difference in the index at a common ε of {lengths} {study.common_eps.unit}")
        for pair, verdict in verdicts:
            out.print(printable(f"{pair.group} against {pair.versus}: {verdict}."))
    out.print()

    print_image_warnings(study.counts)
    of_hearts = ((heart.name, warning) for heart in study.hearts for warning in heart.warnings)
    for (name, warning), *more in gathered(of_hearts, lambda pair: pair[1].code).values():
        print_warnings([warning], f"heart {name} and {len(more):,} more" if more else f"heart {name}")
    print_warnings(study.warnings)
    problems = ((heart.name, problem) for heart in study.incomplete for problem in heart.problems)
    print_errors([f"heart {name} is incomplete. {problem.message}" for name, problem in problems])
    if study.incomplete:
        count = counted(len(study.incomplete), "heart is", "hearts are")
        out.print(f"{count} incomplete, and left out of every group.", style="bold red")
    print_kept(study.counts, out)
    out.print(printable(f"The tables are in {report.parent}. Check the outlines in {report}"), soft_wrap=True)
