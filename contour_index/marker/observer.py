"""The person who reviews the outlines."""

import getpass
from dataclasses import dataclass

from contour_index.core.errors import SettingsError
from contour_index.core.text import printable

_LONGEST_NAME = 100


@dataclass(frozen=True)
class Observer:
    """The reviewer. `blind` says that file names, measurements and labels are hidden from them."""

    name: str
    blind: bool


def observer_name(given: str | None) -> str:
    """Return the given name, or else the login name, as one line of plain text."""
    try:
        name = printable((getpass.getuser() if given is None else given).strip())
    except (KeyError, OSError, ImportError):
        raise SettingsError("Your login name cannot be found. Give your name with --observer.") from None
    if not 0 < len(name) <= _LONGEST_NAME:
        raise SettingsError(
            f"--observer needs a name of 1 to {_LONGEST_NAME} characters, such as your initials."
        )
    return name
