"""The options that ``ci batch`` and ``ci study`` share."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """How a run goes and what else it writes. None of these changes a number."""

    jobs: int | None = None
    resume: bool = False
    overwrite: bool = False
    semicolon: bool = False
    overlays: Path | None = None
    long: Path | None = None

    @classmethod
    def pick(cls, given: Mapping[str, Any]) -> "RunOptions":
        """Take these from all of a command's parsed options."""
        return cls(**{field.name: given[field.name] for field in fields(cls)})
