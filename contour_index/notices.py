"""Warnings that travel with a result."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """A reason to look twice at a result.

    Attributes
    ----------
    code
        A stable snake_case name for scripts. docs/results.md leads to them all.
    message
        What was found and what to do about it, in words for a clinician.
    """

    code: str
    message: str
