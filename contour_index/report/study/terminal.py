"""A study in the terminal: how its folder was read, and then its results."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rich.console import Console
from rich.text import Text

from contour_index.core.grouping import gathered
from contour_index.core.text import counted, listed, printable
from contour_index.core.warnings import note, warnings_in
from contour_index.measure.measures.shape import INDEX
from contour_index.measure.measures.size import AREA, INFARCT_OF_LV
from contour_index.report.batch import print_image_warnings, print_kept
from contour_index.report.console import console, print_errors, print_lines, print_warnings, table
from contour_index.report.study.findings import INDEX_MEANING, findings, next_study
from contour_index.report.study.wording import (
    TextTable,
    acceptance_in_words,
    agreement_tables,
    exclusion_table,
    exclusions_in_words,
    means_table,
    primary_in_words,
    size_in_words,
    stain_in_words,
    what_was_done,
)
from contour_index.study.design.listing import Listing
from contour_index.study.design.manifest import Manifest
from contour_index.study.design.patterns import FolderLayout
from contour_index.study.results import Study

_MOST_OF_A_KIND = 3
_MOST_DONE = 8

_MOST_NOTES = 20


def print_study(study: Study, report: Path) -> None:
    """Print the findings to stdout, and what needs attention to stderr."""
    out = console()
    out.print(printable(f"{study.manifest.name}: {size_in_words(study)}"), style="bold")
    out.print(printable(primary_in_words(study)))
    for title, found in findings(study):
        out.print(f"\n{printable(title)}", style="bold")
        for outcome, details in found:
            out.print(Text.assemble((printable(outcome), "bold"), " " * bool(outcome), printable(details)))
    if INDEX in study.leading:
        out.print(INDEX_MEANING, style="dim")
    if study.leading:
        _print_table(out, "Mean ± SD", means_table(study))
    for title, text in agreement_tables(study, (*study.leading, INFARCT_OF_LV, AREA)):
        _print_table(out, title, text)
    if exclusions := list(exclusions_in_words(study)):
        _print_table(out, "Excluded", replace(exclusion_table(study), notes=exclusions))
    out.print()
    plan = next_study(study)
    for words in filter(
        None, (plan.in_brief if plan else "", stain_in_words(study), acceptance_in_words(study))
    ):
        out.print(printable(words))

    done = what_was_done(study)
    rest = [f"The report has {counted(len(done) - _MOST_DONE, 'more note')}."] if done[_MOST_DONE:] else []
    print_warnings(map(note, [*done[:_MOST_DONE], *rest]))
    print_image_warnings(study.counts)
    of_hearts = ((heart.name, warning) for heart in study.hearts for warning in heart.warnings)
    for alike in gathered(of_hearts, lambda pair: pair[1].code).values():
        for k, (name, warning) in enumerate(shown := alike[:_MOST_OF_A_KIND], 1):
            more = len(alike) - k if k == len(shown) else 0
            print_warnings([warning], f"heart {name}" + (f" and {more:,} more in hearts.csv" if more else ""))
    print_warnings(warnings_in(study.warnings))
    problems = ((heart.name, problem) for heart in study.incomplete for problem in heart.problems)
    print_errors([f"heart {name} is incomplete. {problem.message}" for name, problem in problems])
    if study.incomplete:
        count = counted(len(study.incomplete), "heart is", "hearts are")
        out.print(f"{count} incomplete, and left out of every group.", style="bold red")
    print_kept(study.counts, out)
    print_lines(
        [f"The report is {report}, with the other measures, and with its tables and figures beside it."]
    )


def _print_table(out: Console, title: str, text: TextTable) -> None:
    out.print(f"\n{title}", style="bold")
    out.print(table(text.headers, text.rows, words=text.words))
    for words in text.notes:
        out.print(printable(words), style="dim")


def print_changes(notes: Sequence[str]) -> None:
    """Print what has changed in the folder since the last run."""
    more = [f"And {counted(len(notes) - _MOST_NOTES, 'more change')}."] if notes[_MOST_NOTES:] else []
    print_lines([*notes[:_MOST_NOTES], *more])


def print_understood(manifest: Manifest, layout: FolderLayout) -> None:
    """Print how a folder of pictures was read, before anything is measured."""
    out, hearts = console(), gathered(manifest.entries, lambda entry: (entry.group, entry.heart))
    groups = counted(len({group for group, _ in hearts}), "group")
    sizes = f"{groups}, {counted(len(hearts), 'heart')}, {counted(len(manifest.entries), 'picture')}"
    out.print(printable(f"{layout.folder}, read as {layout.pattern or 'before'}: {sizes}"), style="bold")
    rows = [
        [
            group,
            heart,
            str(len(own)),
            listed(list(dict.fromkeys(entry.slice for entry in own if entry.slice))) or "as found",
            listed([f"{entry.weight:g}" for entry in own if entry.weight]),
        ]
        for (group, heart), own in hearts.items()
    ]
    out.print(table(["group", "heart", "pictures", "slices", "weights"], rows, words=(0, 1, 3, 4)))
    lines = _left_out(layout)
    if (pattern := layout.weight_pattern()) and not any(entry.weight for entry in manifest.entries):
        lines.append(
            f'Some names seem to hold weights, which were not used. To use them: --pattern "{pattern}"'
        )
    print_lines([*lines, f"This is saved in {manifest.path}. What you type there is kept.", ""])


def print_listed(manifest: Path, listing: Listing, layout: FolderLayout | None) -> None:
    images = counted(len(listing.added), "image" if listing.is_new else "new image")
    written = next(iter(listing.contents), manifest)
    lines = [f"Listed {images} in {written}."]
    if written != manifest:
        lines += [f"A workbook is never changed. Copy these rows to the end of the table in {manifest}."]
    elif not listing.is_new:
        lines[0] += " Its other rows are as they were."
    if listing.added:
        fill = (
            "Check the new rows"
            if layout
            else "Fill in heart and group, and slice, face and weight if you have them"
        )
        lines += [f"{fill}. Then run:", f"  ci study {manifest} -o results"]
    print_lines([*(_left_out(layout) if layout else ()), *lines])


def _left_out(layout: FolderLayout) -> list[str]:
    return [f"Left out, since it does not fit: {path}" for path in layout.left_out]
