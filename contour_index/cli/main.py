"""The ``ci`` group."""

import gc
import importlib
import io
import os
import sys
from pathlib import Path

import click

from contour_index.batch.patterns import matches
from contour_index.batch.workers import ONE_THREAD, collect_seldom
from contour_index.core.version import VERSION

COMMANDS = ("estimate", "mark", "train", "batch", "study", "points", "simulate")
# These expand patterns themselves, on every system.
_SEARCHING = ("batch", "mark")


class _Commands(click.Group):
    """A group that imports a command's module only when it is needed, to keep start-up fast."""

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
    epilog="Start with: ci estimate heart.jpg --eps 0.01 0.02 0.05\n\n"
    "After a command, -h shows its everyday options, and --help shows them all.",
)
@click.version_option(VERSION, prog_name="contour-index")
def cli() -> None:
    """Measure an infarct's contour index (boundary length / √area) in a photograph of a heart slice."""


def main() -> None:
    """Run the command line."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows gives a file or a pipe a legacy code page, which cannot encode ε or many file names.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    words = sys.argv[1:]
    # The arrays are too small to gain from threads, and the libraries' idle ones would keep a core busy.
    os.environ.update({name: value for name, value in ONE_THREAD.items() if name not in os.environ})
    collect_seldom()
    if words[:1] == ["estimate"]:
        # One picture leaves too little garbage to be worth looking for.
        gc.disable()
    try:
        cli(_expanded(words) if sys.platform == "win32" else words)
    finally:
        # Python would otherwise search all the libraries' objects for garbage as it exits.
        gc.freeze()


def _expanded(words: list[str]) -> list[str]:
    """Expand ``~``, ``*`` and ``?``, which Windows leaves to each program.

    Click can do this itself, but it would also expand the ``[1]`` or ``$x`` in a file's name.
    """
    expanded = []
    for word in words:
        if word.startswith("~") and word[1:2] in ("", "/", "\\"):
            word = os.path.expanduser(word)  # noqa: PTH111
        is_pattern = words[0] not in _SEARCHING and ("*" in word or "?" in word)
        expanded += sorted(map(str, matches(Path(word)) if is_pattern else ())) or [word]
    return expanded
