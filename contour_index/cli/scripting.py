"""``--quiet`` and ``--strict``, for scripts."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from contour_index.cli.command import flag
from contour_index.core.text import counted

DOUBTFUL = 3
_SCRIPTS = "For scripts"


def script_options(command: Callable[..., int]) -> Any:
    """Add both options to `command`, which returns how many images or slices would fail ``--strict``."""

    @wraps(command)
    def run(*args: Any, quiet: bool, strict: bool, **given: Any) -> None:
        from contour_index.report.console import console, quietly

        with quietly(quiet):
            if (doubtful := command(*args, **given)) and strict:
                how_many = counted(doubtful, "image or slice has", "images or slices have")
                console(stderr=True).print(f"{how_many} a warning, so --strict gives exit code {DOUBTFUL}.")
                raise click.exceptions.Exit(DOUBTFUL)

    strict_help = (
        f"Exit with code {DOUBTFUL} if a picture has a warning other than unmarked. Files are still saved."
    )
    return flag("--quiet", _SCRIPTS, "Print only errors on stderr.")(
        flag("--strict", _SCRIPTS, strict_help)(run)
    )
