"""Printing to the terminal. Results go to stdout and warnings to stderr. No text is read as markup."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from contour_index.core.text import counted, figures, printable
from contour_index.core.warnings import CodedWarning
from contour_index.minkowski.balls import ball_index
from contour_index.minkowski.estimator import FINER_THAN_A_PIXEL, OVERSMOOTHED, UNDERSMOOTHED, SensitivityRow

_MOST_ERRORS_SHOWN = 20
_IS_QUIET = ContextVar("is_quiet", default=False)

_FLAG_MEANINGS = {
    UNDERSMOOTHED: "too few points for this ε, so the raw values are too low.",
    OVERSMOOTHED: "this ε is wider than the region's detail, and blurs it.",
    FINER_THAN_A_PIXEL: "this ε measures the pixels' edges, not the region.",
}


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
    grid = Table(box=None, show_edge=False, pad_edge=False, header_style="bold")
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


@contextmanager
def no_progress(title: str, total: int) -> Iterator[Callable[[], None]]:
    """Show no bar, for callers in Python."""
    yield lambda: None


def print_lines(lines: Iterable[str]) -> None:
    """Print lines that hold users' text or paths, which must not be broken."""
    for line in lines:
        console().print(printable(line), soft_wrap=True)


def print_warnings(warnings: Iterable[CodedWarning], about: str = "") -> None:
    """Print to stderr the notes, quietly, and then each warning with its code. `about` is a prefix."""
    for warning in sorted(warnings, key=lambda each: not each.is_note):
        message = printable(f"{about}: {warning.message}" if about else warning.message)
        if warning.is_note:
            _print_to_stderr(Text(f"Note: {message}", "dim"))
        else:
            code = f" [{warning.code}]", "dim"
            _print_to_stderr(Text.assemble(("Warning: ", "bold yellow"), message, code))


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


def print_headline(
    title: str, lines: Sequence[tuple[str, str | Text]], warnings: Sequence[CodedWarning]
) -> None:
    """Print the title, and then the `lines` and `warnings` as `print_facts` does."""
    console().print(printable(title), style="bold", soft_wrap=True)
    print_facts(lines, warnings)


def print_facts(lines: Sequence[tuple[str, str | Text]], warnings: Sequence[CodedWarning]) -> None:
    """Print each (name, value) pair. Output that is redirected, and so loses stderr, names the warnings."""
    grid = Table.grid(padding=(0, 0, 0, 2), pad_edge=True)
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for name, value in lines:
        grid.add_row(name, Text(printable(value)) if isinstance(value, str) else value)
    if warnings and not sys.stdout.isatty():
        grid.add_row("Warnings", ", ".join(dict.fromkeys(warning.code for warning in warnings)))
    if grid.row_count:
        console().print(grid)


def beside_a_ball(index: str, dimensions: int) -> Text:
    """Return the index followed by that of a circle or ball, which is the lowest possible."""
    ideal = f"  ({'a circle' if dimensions == 2 else 'a ball'} scores {ball_index(dimensions):.3f})"
    return Text.assemble((index, "bold cyan"), ideal)


def print_sensitivity(
    rows: Sequence[SensitivityRow], *, eps_unit: str, unit: str, dimensions: int, replications: int
) -> None:
    """Print the paper's raw estimator for each n and ε. An empty `eps_unit` or `unit` is not shown."""
    out = console()
    boundary = "length" if dimensions == 2 else "surface"
    spread = replications > 1
    samples = f"mean ± SD of {counted(replications, 'sample')}" if spread else "one sample"
    out.print(f"Sensitivity to ε: the paper's raw estimator, {samples}", style="bold")
    power = {2: "", 3: "²"}.get(dimensions, f"^{dimensions - 1}")
    headers = [
        "n",
        f"ε ({eps_unit})" if eps_unit else "ε",
        f"{boundary} ({unit}{power})" if unit else boundary,
        "index",
        "corrected",
        "",
    ]
    cells = [
        [
            f"{row.n:,}",
            f"{row.eps:.4g}",
            plus_minus(row.length_mean, row.length_sd),
            plus_minus(row.ci_mean, row.ci_sd),
            figures(row.ci_corrected),
            row.flag or "",
        ]
        for row in rows
    ]
    out.print(table(headers, cells, words=(5,)))
    out.print("corrected: the index, allowing for gaps between the points.", style="dim")
    for flag, meaning in _FLAG_MEANINGS.items():
        if any(row.flag == flag for row in rows):
            out.print(f"{flag}: {meaning}", style="dim")


def plus_minus(mean: float | None, sd: float | None) -> str:
    """Format a mean and its SD to the same decimal place, as in ``19.73 ± 1.39``."""
    shown = figures(mean)
    if not mean or sd is None:
        return shown
    return f"{shown} ± {sd:,.{len(shown.partition('.')[2])}f}"
