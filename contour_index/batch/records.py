"""What is kept of one measured file. Reports are written from these alone, whether new or resumed."""

from dataclasses import dataclass
from typing import Any

from contour_index.notices import Notice

Cells = dict[str, Any]


@dataclass(frozen=True)
class Part:
    """One image, or one slice of a split picture.

    Attributes
    ----------
    row
        Its row in the batch table.
    eps_scale
        What a typed ε is multiplied by to be in the row's unit.
    table
        The paper's sensitivity table, if that was asked for.
    picture
        A small JPEG with the outline, in base 64, if that was asked for.
    """

    row: Cells
    notices: tuple[Notice, ...] = ()
    eps_scale: float | None = None
    table: list[Cells] | None = None
    picture: str | None = None

    @property
    def failed(self) -> bool:
        return bool(self.row["status"] == "error")

    def long_rows(self) -> list[Cells]:
        """A row for each n and ε or, after a failure, the one that says so."""
        return [self.row | row for row in self.table or [{}]]


@dataclass(frozen=True)
class Record:
    """One file's results under `key`, a digest of everything that they depend on."""

    key: str
    parts: tuple[Part, ...]
    overlay_sha256: str | None = None

    @property
    def failed(self) -> bool:
        return self.parts[0].failed

    @classmethod
    def from_dict(cls, stored: Cells) -> "Record":
        """The inverse of `dataclasses.asdict`."""
        parts = tuple(
            Part(**part | {"notices": tuple(Notice(**notice) for notice in part["notices"])})
            for part in stored["parts"]
        )
        return cls(stored["key"], parts, stored["overlay_sha256"])
