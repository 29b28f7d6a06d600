"""``ci simulate``"""

import click

from contour_index.cli.command import Command


@click.command("simulate", cls=Command, epilog="ci simulate")
def command() -> None:
    """Repeat the paper's simulation study."""
