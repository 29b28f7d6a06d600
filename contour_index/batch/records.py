"""What is kept of one measured file. Reports are written from these alone, whether new or resumed."""

from dataclasses import asdict, dataclass

from contour_index.core.warnings import CodedWarning
from contour_index.pipeline.rows import Cells


@dataclass(frozen=True)
class SliceRecord:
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
    slices: tuple[SliceRecord, ...]
    overlay_sha256: str | None = None

    @property
    def failed(self) -> bool:
        return self.slices[0].failed

    def to_dict(self) -> Cells:
        """As the journal stores it, whose names for slices and warnings are ``parts`` and ``notices``."""
        slices = [asdict(each) for each in self.slices]
        for each in slices:
            each["notices"] = each.pop("warnings")
        return {"key": self.key, "parts": slices, "overlay_sha256": self.overlay_sha256}

    @classmethod
    def from_dict(cls, stored: Cells) -> "Record":
        """The inverse of `to_dict`."""
        slices = []
        for each in stored["parts"]:
            warnings = tuple(CodedWarning(**warning) for warning in each["notices"])
            slices.append(
                SliceRecord(each["row"], warnings, each["eps_scale"], each["table"], each["picture"])
            )
        return cls(stored["key"], tuple(slices), stored["overlay_sha256"])
