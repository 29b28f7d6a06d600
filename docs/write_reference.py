"""Write commands.md and warnings.md again: ``python -m docs.write_reference`` from the project's folder."""

import re
import textwrap
from itertools import groupby
from pathlib import Path

from click.testing import CliRunner

from contour_index.cli.main import COMMANDS, cli
from contour_index.core.warnings import Code

FOLDER = Path(__file__).parent


def commands():
    """Each command's help, in which an option that an earlier command has word for word is only named."""
    parts, first_in = (
        [
            "# Commands\n\nEach command's `--help` without its examples, written by `python -m "
            "docs.write_reference`. `-h` shows only the everyday options.\n"
        ],
        {},
    )
    for name in COMMANDS:
        shown = CliRunner().invoke(cli, [name, "--help"], prog_name="ci", terminal_width=124).stdout
        sections, repeated = [], {}
        for section in shown.partition("Examples:")[0].strip().split("\n\n"):
            title, *options = re.split(r"\n(?=  -)", section)
            if title == "Help:":
                continue
            own = []
            for option in options:
                if (first := first_in.setdefault(" ".join(option.split()), name)) == name:
                    own.append(option)
                else:
                    repeated.setdefault(first, []).append(re.search(r"--[\w-]+", option)[0])
            if own or not options:
                sections.append("\n".join([title, *own]))
        sections += [
            textwrap.fill(
                f"As in ci {first}: {' '.join(flags)}", 124, subsequent_indent="  ", break_on_hyphens=False
            )
            for first, flags in repeated.items()
        ]
        text = "\n".join(sections)
        parts.append(f"## ci {name}\n\n```text\n{text}\n```\n")
    return "\n".join(parts)


def warnings():
    parts = [
        "# Warnings\n\nThe codes are stable, so scripts may test for them. "
        "This page is written by `python -m docs.write_reference`.\n"
    ]
    for topic, codes in groupby(Code, lambda code: code.topic):
        rows = "".join(f"| `{code.name}` | {code.meaning} | {code.remedy} |\n" for code in codes)
        parts.append(f"## {topic}\n\n| Code | Meaning | What to do |\n|---|---|---|\n{rows}")
    return "\n".join(parts)


PAGES = {FOLDER / "commands.md": commands, FOLDER / "warnings.md": warnings}

if __name__ == "__main__":
    for page, text in PAGES.items():
        page.write_text(text(), "utf-8")
