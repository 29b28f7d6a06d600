"""Write commands.md from each command's help: ``python -m docs.write_commands`` from the project's folder."""

from pathlib import Path

from click.testing import CliRunner

from contour_index.cli.main import COMMANDS, cli

PAGE = Path(__file__).with_name("commands.md")


def reference():
    parts = [
        "# Commands\n\nThis page is each command's `--help`, written by `python -m docs.write_commands`.\n"
    ]
    for name in COMMANDS:
        shown = CliRunner().invoke(cli, [name, "--help"], prog_name="ci", terminal_width=100)
        parts.append(f"## ci {name}\n\n```text\n{shown.stdout}```\n")
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
