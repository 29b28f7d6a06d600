"""Printing to the terminal. Results go to stdout and warnings to stderr. No text is read as markup."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from contour_index.core.text import counted, printable
from contour_index.core.warnings import CodedWarning

_MOST_ERRORS_SHOWN = 20
_IS_QUIET = ContextVar("is_quiet", default=False)


class _Console(Console):
    def print(self, *objects: Any, **options: Any) -> None:
        """Print as usual in a terminal. In a pipe, strip the trailing spaces that pad tables."""
        if self.is_terminal:
            super().print(*objects, **options)
            return
        with self.capture() as captured:
            super().print(*objects, **options)
        self.file.write("\n".join(line.rstrip() for line in captured.get().split("\n")))
        self.file.flush()


def console(*, stderr: bool = False) -> Console:
    """Return a console for stdout or stderr. Its text is plain when it is piped."""
    return _Console(
        stderr=stderr, quiet=stderr and _IS_QUIET.get(), markup=False, emoji=False, highlight=False
    )


@contextmanager
def quietly(is_quiet: bool = True) -> Iterator[None]:
    """If `is_quiet`, print only errors to stderr within this block."""
    token = _IS_QUIET.set(is_quiet)
    try:
        yield
    finally:
        _IS_QUIET.reset(token)


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], *, words: Sequence[int] = ()) -> Table:
    """Build a table for the terminal. Columns whose index is in `words` align left, and the others right."""
    rule = box.SIMPLE_HEAD if sys.stdout.isatty() else None
    grid = Table(box=rule, show_edge=False, pad_edge=False, header_style="bold")
    for position, header in enumerate(headers):
        grid.add_column(Text(header), justify="left" if position in words else "right", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    return grid


@contextmanager
def progress_bar(title: str, total: int) -> Iterator[Callable[[], None]]:
    """Yield a function that advances the bar by one. The bar shows on stderr, and only in a terminal."""
    errors = console(stderr=True)
    if errors.quiet or not errors.is_terminal:
        yield lambda: None
        return
    # Imported here because most commands show no bar.
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = (title, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(), "left")
    with Progress(*columns, console=errors, transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(title, total=total)
        yield lambda: bar.advance(task)


def print_warnings(warnings: Iterable[CodedWarning], about: str = "") -> None:
    """Print each warning and its code to stderr. `about` is a prefix, such as the file's name."""
    for warning in warnings:
        message = printable(f"{about}: {warning.message}" if about else warning.message)
        _print_to_stderr(Text.assemble(("Warning: ", "bold yellow"), message, (f" [{warning.code}]", "dim")))


def print_errors(messages: Sequence[str]) -> None:
    """Print the first few errors to stderr, even under ``--quiet``."""
    with quietly(False):
        for message in messages[:_MOST_ERRORS_SHOWN]:
            _print_to_stderr(Text.assemble(("Error: ", "bold red"), printable(message)))
        if hidden := len(messages[_MOST_ERRORS_SHOWN:]):
            _print_to_stderr(Text(f"{counted(hidden, 'more error is', 'more errors are')} not shown."))


def print_json(document: dict[str, Any]) -> None:
    """Print strict JSON to stdout."""
    sys.stdout.write(json.dumps(document, indent=2, allow_nan=False) + "\n")


def _print_to_stderr(line: Text) -> None:
    errors = console(stderr=True)
    errors.print(line, soft_wrap=not errors.is_terminal)
