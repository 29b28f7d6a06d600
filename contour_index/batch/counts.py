"""A summary of a run: its rows counted by status, detail and warning."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from contour_index.core.settings import PHOTOGRAPH_DETAIL
from contour_index.core.text import counted
from contour_index.core.warnings import Code, CodedWarning
from contour_index.measure.result import Failure, Outcome, detail_of


@dataclass
class Counts:
    """Counts over the rows of a table.

    Attributes
    ----------
    images, kept
        How many images the run has, and how many of them an earlier run had measured.
    clean, warned, doubtful
        How many rows have no warning, any warning, and a warning other than ``unmarked``.
    details, codes
        How many rows have each detail, and each warning.
    examples
        For each warning's code, the first file that has it and its message.
    errors
        The message of each row that failed.
    """

    images: int
    kept: int
    clean: int = 0
    warned: int = 0
    doubtful: int = 0
    details: Counter[str] = field(default_factory=Counter)
    codes: Counter[str] = field(default_factory=Counter)
    examples: dict[str, tuple[str, str]] = field(default_factory=dict)
    errors: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, outcomes: Iterable[Outcome], images: int, kept: int) -> "Counts":
        """Count a table's rows, given the result or the failure behind each."""
        counts = cls(images, kept)
        for outcome in outcomes:
            if isinstance(outcome, Failure):
                counts.errors.append(outcome.message)
                continue
            counts.clean += not outcome.warnings
            counts.warned += bool(outcome.warnings)
            counts.doubtful += bool(outcome.doubts)
            counts.details[detail_of(outcome)] += 1
            counts.codes.update(dict.fromkeys((warning.code for warning in outcome.warnings), 1))
            for warning in outcome.warnings:
                counts.examples.setdefault(warning.code, (outcome.file, warning.message))
        return counts

    def mixed_details(self) -> tuple[CodedWarning, ...]:
        """Warn if the rows' indices cannot be compared with each other."""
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
        """Return a line such as ``12 images: 9 ok, 2 with warnings, 1 failed``."""
        kinds = {"ok": self.clean, "with warnings": self.warned, "failed": len(self.errors)}
        rows = sum(kinds.values())
        size = counted(self.images, "image") + (f" in {rows:,} rows" if rows != self.images else "")
        return f"{size}: {', '.join(f'{count:,} {word}' for word, count in kinds.items() if count)}"
