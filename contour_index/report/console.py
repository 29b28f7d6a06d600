"""The terminal: results on stdout, warnings on stderr, and neither ever reads users' text as markup."""

import json
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from contour_index.core.text import printable
from contour_index.core.warnings import CodedWarning


class _Console(Console):
    def print(self, *objects: Any, **options: Any) -> None:
        """Piped text loses the spaces that tables are padded with."""
        if self.is_terminal:
            super().print(*objects, **options)
            return
        with self.capture() as captured:
            super().print(*objects, **options)
        self.file.write("\n".join(line.rstrip() for line in captured.get().split("\n")))
        self.file.flush()


def console(*, stderr: bool = False) -> Console:
    """A console that is plain when piped."""
    return _Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], *, words: Sequence[int] = ()) -> Table:
    """A table in the house style. Columns are right-aligned but for those numbered in `words`."""
    rule = box.SIMPLE_HEAD if sys.stdout.isatty() else None
    grid = Table(box=rule, show_edge=False, pad_edge=False, header_style="bold")
    for position, header in enumerate(headers):
        grid.add_column(Text(header), justify="left" if position in words else "right", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    return grid


def print_warnings(warnings: Iterable[CodedWarning], subject: str = "") -> None:
    """Print warnings to stderr, each with its code, and with `subject` in front where there is one."""
    errors = console(stderr=True)
    for warning in warnings:
        message = printable(f"{subject}: {warning.message}" if subject else warning.message)
        line = Text.assemble(("Warning: ", "bold yellow"), message, (f" [{warning.code}]", "dim"))
        errors.print(line, soft_wrap=not errors.is_terminal)


def print_json(document: dict[str, Any]) -> None:
    """Print strict JSON to stdout."""
    sys.stdout.write(json.dumps(document, indent=2, allow_nan=False) + "\n")
