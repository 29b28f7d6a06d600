"""The base of every command: options that take several values, short and full help, and one-line errors."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from contour_index.core.errors import ContourIndexError, SettingsError
from contour_index.core.text import printable

# This matches commas too, so that `NumberType` can reject them with a helpful message.
_NUMBER_LIKE = re.compile(r"[-+]?(\.?\d[\d_,.]*(e[-+]?\d+)?|inf|nan)", re.IGNORECASE)
_WORD = re.compile(r"[^-].*")

# What ``-h`` shows of each command. It must fit a screen of 24 lines.
EVERYDAY = {
    "estimate": "--eps --pixel-size --outlines --figure --csv --brief --verbose --json",
    "mark": "--recursive --blind --observer --marks-dir --outlines-dir --pixel-size",
    "train": "--output --outlines-dir --marks-dir --save-anyway --overwrite",
    "batch": "--output --brief --overlays --html --recursive --resume --pixel-size --overwrite",
    "study": "--output --review --blind --primary --control --overlays --pixel-size",
    "points": "--frame --eps --figure --csv --json",
    "simulate": "--shape --eps --n --replications --figure --csv",
}

Decorator = Callable[[Any], Any]
FILE = click.Path(path_type=Path, readable=False)


class NumberType(click.ParamType):
    """A number as people type it: ``100000``, ``1e5`` or ``0.02``."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            return int(value) if re.fullmatch(r"[-+]?\d{1,30}", str(value)) else float(value)
        except ValueError:
            self.fail(f"{value!r} is not a number. Use a point for decimals and spaces between values.")


class Option(click.Option):
    """An option listed under `section` in the help. With `several`, it takes many values after one flag."""

    def __init__(self, *args: Any, section: str, several: bool = False, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.section = section
        self.several = several


def option(flags: str, section: str, help: str, **more: Any) -> Decorator:
    """Declare an `Option`. `flags` holds its names, separated by spaces."""
    return click.option(*flags.split(), cls=Option, section=section, help=help, **more)


def flag(flags: str, section: str, help: str) -> Decorator:
    return option(flags, section, help, is_flag=True)


def file_option(flags: str, section: str, help: str, metavar: str = "FILE", **more: Any) -> Decorator:
    return option(flags, section, help, type=FILE, metavar=metavar, **more)


def number_option(usage: str, section: str, help: str) -> Decorator:
    """Declare a numeric option from its usage: ``--seed S`` takes one number, and ``--eps E...`` several."""
    name, _, metavar = usage.partition(" ")
    several = metavar.endswith("...")
    return option(name, section, help, type=NumberType(), metavar=metavar, multiple=several, several=several)


def word_option(usage: str, section: str, help: str) -> Decorator:
    """Declare an option that takes several words, from its usage, such as ``--factors COLUMN...``."""
    name, _, metavar = usage.partition(" ")
    return option(name, section, help, metavar=metavar, multiple=True, several=True)


class Command(click.Command):
    """A ``ci`` command. Its `epilog` is a list of example lines, shown unwrapped."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.params.append(
            click.Option(
                ["-h"],
                is_flag=True,
                is_eager=True,
                expose_value=False,
                callback=self._show_everyday_help,
                help="Show only the everyday options.",
            )
        )

    def _show_everyday_help(self, ctx: click.Context, param: click.Parameter, is_given: bool) -> None:
        if not is_given or ctx.resilient_parsing:
            return
        formatter = ctx.make_formatter()
        self.format_usage(ctx, formatter)
        formatter.write_paragraph()
        with formatter.indentation():
            # The summary, and the sentence that says what the argument is.
            formatter.write_text(" ".join(re.split(r"(?<=\.)\s+", (self.help or "").strip())[:2]))
        records = {name: each.get_help_record(ctx) for each in self.params for name in each.opts}
        everyday = [record for name in EVERYDAY[str(self.name)].split() if (record := records.get(name))]
        with formatter.section("Everyday options"):
            formatter.write_dl([*everyday, ("--help", "Show all the options.")], col_max=20)
        with formatter.section("Example"):
            formatter.write(f"  {(self.epilog or '').splitlines()[0]}")
        click.echo(formatter.getvalue())
        ctx.exit()

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        several = (p for p in self.params if isinstance(p, Option) and p.several)
        flags = {
            name: _NUMBER_LIKE if isinstance(p.type, NumberType) else _WORD
            for p in several
            for name in p.opts
        }
        try:
            return super().parse_args(ctx, _repeat_flags(args, flags, lambda word: False))
        except click.MissingParameter:
            # In `ci batch --eps 0.01 2024` the last number is a folder.
            return super().parse_args(ctx, _repeat_flags(args, flags, lambda word: Path(word).exists()))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except ContourIndexError as error:
            failure = click.ClickException(printable(str(error)))
            failure.exit_code = 2 if isinstance(error, SettingsError) else 1  # type: ignore[misc]
            raise failure from error
        except MemoryError as error:
            raise click.ClickException(
                "There is not enough memory for this input. Close other programs, or use a smaller one."
            ) from error

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for param in self.get_params(ctx):
            if isinstance(param, click.Option) and (record := param.get_help_record(ctx)):
                sections.setdefault(getattr(param, "section", "Help"), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records, col_max=24)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples"):
            for line in (self.epilog or "").splitlines():
                formatter.write(f"  {line}\n")


def _repeat_flags(
    args: list[str], flags: dict[str, re.Pattern[str]], is_path: Callable[[str], bool]
) -> list[str]:
    """Rewrite ``--eps 1 2`` as ``--eps 1 --eps 2``, the form that click understands."""
    words: list[str] = []
    current = None
    for position, word in enumerate(args):
        if word == "--":
            return words + args[position:]
        if words and words[-1] in flags:
            words.append(word)
        elif current and flags[current].fullmatch(word) and not is_path(word):
            words += [current, word]
        else:
            name = word.partition("=")[0]
            current = name if name in flags else None
            words.append(word)
    return words
