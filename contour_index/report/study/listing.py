"""Printing how a folder of pictures was interpreted, before anything is measured."""

from collections.abc import Sequence
from pathlib import Path

from contour_index.core.grouping import gathered
from contour_index.core.text import counted, listed, printable
from contour_index.report.console import console, table
from contour_index.study.design.layout import FolderLayout
from contour_index.study.design.listing import Listing
from contour_index.study.design.manifest import Manifest

_MOST_NOTES = 20


def print_changes(notes: Sequence[str]) -> None:
    """Print what has changed in the folder since the last run."""
    more = [f"And {counted(len(notes) - _MOST_NOTES, 'more change')}."] if notes[_MOST_NOTES:] else []
    for line in (*notes[:_MOST_NOTES], *more):
        console().print(printable(line), soft_wrap=True)


def print_understood(manifest: Manifest, layout: FolderLayout) -> None:
    out, hearts = console(), gathered(manifest.entries, lambda entry: (entry.group, entry.heart))
    sizes = (
        (len({group for group, _ in hearts}), "group"),
        (len(hearts), "heart"),
        (len(manifest.entries), "picture"),
    )
    out.print(
        printable(
            f"{layout.folder}, read as {layout.pattern or 'before'}: {', '.join(counted(*n) for n in sizes)}"
        ),
        style="bold",
    )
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
    for line in (*lines, f"This is saved in {manifest.path}. What you type there is kept.", ""):
        out.print(printable(line), soft_wrap=True)


def print_listed(manifest: Path, listing: Listing, layout: FolderLayout | None) -> None:
    images = counted(len(listing.added), "image" if listing.is_new else "new image")
    lines = [
        f"Listed {images} in {manifest}." + ("" if listing.is_new else " Its other rows are as they were.")
    ]
    if listing.added:
        fill = (
            "Check the new rows"
            if layout
            else "Fill in heart and group, and slice, face and weight if you have them"
        )
        lines += [f"{fill}. Then run:", f"  ci study {manifest} -o results"]
    for line in (*(_left_out(layout) if layout else ()), *lines):
        console().print(printable(line), soft_wrap=True)


def _left_out(layout: FolderLayout) -> list[str]:
    return [f"Left out, since it does not fit: {path}" for path in layout.left_out]
