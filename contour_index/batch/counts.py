"""How a run went: its rows counted by status, source, detail and warning."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from contour_index.core.settings import PHOTOGRAPH_DETAIL
from contour_index.core.text import counted
from contour_index.core.warnings import Code, CodedWarning
from contour_index.pipeline.rows import row_detail


@dataclass
class Counts:
    """Over a table's rows. `kept` is how many of its `images` an earlier run had measured."""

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
    ) -> "Counts":
        counts = cls(images, kept)
        for row, warnings in rows:
            counts.statuses[row["status"]] += 1
            if row["status"] == "error":
                counts.errors.append(row["message"])
                continue
            counts.sources[row["source"]] += 1
            counts.details[row_detail(row)] += 1
            counts.codes.update(dict.fromkeys((warning.code for warning in warnings), 1))
            for warning in warnings:
                counts.examples.setdefault(warning.code, (row["file"], warning.message))
        return counts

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
        shown = (f"{self.statuses[key]:,} {word}" for key, word in words.items() if self.statuses[key])
        return f"{size}: {', '.join(shown)}"
