"""The ``ci`` group."""

import importlib
import io
import sys

import click

from contour_index.core.version import VERSION

COMMANDS = ("estimate", "mark", "train", "batch", "study", "points", "simulate")


class _Commands(click.Group):
    """Finds each command in the module of its name, so that one command's start-up pays for no other."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return importlib.import_module(f"contour_index.cli.{cmd_name}").command


@click.group(
    "ci",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Start with: ci estimate heart.jpg --eps 0.01 0.02 0.05",
)
@click.version_option(VERSION, prog_name="contour-index")
def cli() -> None:
    """Measure an infarct's contour index (boundary length / √area) in a photograph of a heart slice."""


def main() -> None:
    """Run the command line."""
    for stream in (sys.stdout, sys.stderr):
        # A console in a legacy code page has no ε, and a result must not be lost over that.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    cli()
