"""Write commands.md and warnings.md again: ``python -m docs.write_reference`` from the project's folder."""

from itertools import groupby
from pathlib import Path

from click.testing import CliRunner

from contour_index.cli.main import COMMANDS, cli
from contour_index.core.warnings import Code

FOLDER = Path(__file__).parent


def commands():
    """Each command's help, in which a section that an earlier command has word for word is only named."""
    parts, first_in = (
        ["# Commands\n\nEach command's `--help`, written by `python -m docs.write_reference`.\n"],
        {},
    )
    for name in COMMANDS:
        shown = CliRunner().invoke(cli, [name, "--help"], prog_name="ci", terminal_width=116).stdout
        sections = []
        for section in shown.strip().split("\n\n"):
            title, _, options = section.partition(":\n")
            if first_in.setdefault(section, name) == name and title != "Help":
                sections.append(section)
            elif options and title != "Help":
                sections.append(f"{title}: as in ci {first_in[section]}")
        text = "\n".join(sections)
        parts.append(f"## ci {name}\n\n```text\n{text}\n```\n")
    return "\n".join(parts)


def warnings():
    parts = [
        "# Warnings\n\nThe codes are stable, so scripts may test for them. "
        "This page is written by `python -m docs.write_reference`.\n"
    ]
    for topic, codes in groupby(Code, lambda code: code.value[0]):
        rows = "".join(f"| `{code.name}` | {code.value[1]} | {code.value[2]} |\n" for code in codes)
        parts.append(f"## {topic}\n\n| Code | Meaning | What to do |\n|---|---|---|\n{rows}")
    return "\n".join(parts)


PAGES = {FOLDER / "commands.md": commands, FOLDER / "warnings.md": warnings}

if __name__ == "__main__":
    for page, text in PAGES.items():
        page.write_text(text(), "utf-8")
