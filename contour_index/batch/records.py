"""What is kept of one measured file. Reports are written from these alone, whether new or resumed."""

from dataclasses import asdict, dataclass
from typing import Any

from contour_index.core.warnings import CodedWarning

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
    warnings: tuple[CodedWarning, ...] = ()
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

    def to_dict(self) -> Cells:
        """As the journal stores it, whose name for the warnings is ``notices``."""
        stored = asdict(self)
        for part in stored["parts"]:
            part["notices"] = part.pop("warnings")
        return stored

    @classmethod
    def from_dict(cls, stored: Cells) -> "Record":
        """The inverse of `to_dict`."""
        parts = (
            Part(
                p["row"],
                tuple(CodedWarning(**w) for w in p["notices"]),
                p["eps_scale"],
                p["table"],
                p["picture"],
            )
            for p in stored["parts"]
        )
        return cls(stored["key"], tuple(parts), stored["overlay_sha256"])
