"""How a batch went, in a few lines."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rich.text import Text

from contour_index.core.settings import PHOTOGRAPH_DETAIL
from contour_index.core.text import counted, printable
from contour_index.core.warnings import Code, CodedWarning
from contour_index.report.console import console, print_warnings
from contour_index.report.rows import row_detail

_MOST_ERRORS_SHOWN = 20


@dataclass
class Tally:
    """Counts over a table's rows. `kept` is how many of its `images` an earlier run had measured."""

    images: int
    kept: int
    statuses: Counter[str] = field(default_factory=Counter)
    sources: Counter[str] = field(default_factory=Counter)
    details: Counter[str] = field(default_factory=Counter)
    codes: Counter[str] = field(default_factory=Counter)
    examples: dict[str, tuple[str, str]] = field(default_factory=dict)
    errors: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls, rows: Iterable[tuple[Mapping[str, Any], Sequence[CodedWarning]]], images: int, kept: int
    ) -> "Tally":
        tally = cls(images, kept)
        for row, warnings in rows:
            tally.statuses[row["status"]] += 1
            if row["status"] == "error":
                tally.errors.append(row["message"])
                continue
            tally.sources[row["source"]] += 1
            tally.details[row_detail(row)] += 1
            tally.codes.update(dict.fromkeys((warning.code for warning in warnings), 1))
            for warning in warnings:
                tally.examples.setdefault(warning.code, (row["file"], warning.message))
        return tally

    def mixed_details(self) -> tuple[CodedWarning, ...]:
        """A warning if the rows' indices cannot be compared with each other."""
        if len(self.details) < 2:
            return ()
        message = (
            f"The images were measured at different details: {self.details_in_words()}. Their indices "
            f"cannot be compared. Give one for all, such as --detail {PHOTOGRAPH_DETAIL}."
        )
        return (Code.mixed_details(message),)

    def details_in_words(self) -> str:
        if len(self.details) == 1:
            return next(iter(self.details))
        return " and ".join(f"{words} in {count:,}" for words, count in self.details.most_common())

    def in_words(self) -> str:
        """``12 images: 9 ok, 2 with warnings, 1 failed``."""
        rows = self.statuses.total()
        size = counted(self.images, "image") + (f" in {rows:,} rows" if rows != self.images else "")
        words = {"ok": "ok", "warning": "with warnings", "error": "failed"}
        counts = (f"{self.statuses[key]:,} {word}" for key, word in words.items() if self.statuses[key])
        return f"{size}: {', '.join(counts)}"


def print_problems(tally: Tally) -> None:
    """Print to stderr each kind of warning once, with an example, and then the errors."""
    for code, count in tally.codes.most_common():
        file, message = tally.examples[code]
        print_warnings([CodedWarning(code, message)], f"{file} and {count - 1:,} more" if count > 1 else file)
    print_errors(tally.errors)


def print_errors(messages: Sequence[str]) -> None:
    errors = console(stderr=True)
    for message in messages[:_MOST_ERRORS_SHOWN]:
        line = Text.assemble(("Error: ", "bold red"), printable(message))
        errors.print(line, soft_wrap=not errors.is_terminal)
    if len(messages) > _MOST_ERRORS_SHOWN:
        errors.print(
            f"{counted(len(messages) - _MOST_ERRORS_SHOWN, 'more error is', 'more errors are')} not shown."
        )


def print_written(tally: Tally, written: Sequence[Path], *, stderr: bool = False) -> None:
    out = console(stderr=stderr)
    if tally.kept:
        out.print(f"Kept {counted(tally.kept, 'image')} from the earlier run.")
    if written:
        out.print(printable(f"Wrote {', '.join(map(str, written))}"), soft_wrap=True)


def print_batch(
    tally: Tally, written: Sequence[Path], warnings: Sequence[CodedWarning], *, stderr: bool
) -> None:
    """Print the summary: to `stderr` where stdout holds the table itself."""
    print_warnings(warnings)
    print_problems(tally)
    console(stderr=stderr).print(tally.in_words(), style="bold")
    if tally.details:
        console(stderr=stderr).print(f"Detail: {tally.details_in_words()}")
    print_written(tally, written, stderr=stderr)
