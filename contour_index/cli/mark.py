"""``ci mark``"""

from pathlib import Path
from typing import Any

import click

from contour_index.cli.command import FILE, Command, file_option, flag, option
from contour_index.cli.options import REGION, settings_from, settings_options
from contour_index.core.settings import Settings

_PAGE = "The page"
_EXAMPLES = """\
ci mark heart.jpg
ci mark photos/ --model model.json
ci mark study/ --recursive --blind
ci mark manifest.csv --observer AB --marks-dir marks-AB"""


@click.command("mark", cls=Command, epilog=_EXAMPLES)
@click.argument("paths", nargs=-1, required=True, type=FILE, metavar="PATH...")
@flag("--recursive", _PAGE, "Look in subfolders too.")
@flag("--blind", _PAGE, "Hide the files' names and the numbers, and shuffle the order.")
@option("--observer", _PAGE, "Who accepts the outlines. Default: your login name.", metavar="NAME")
@option(
    "--port",
    _PAGE,
    "Listen on this port of 127.0.0.1. Default: any free one.",
    type=click.IntRange(0, 65535),
    default=0,
    metavar="PORT",
)
@flag("--no-browser", _PAGE, "Print the page's address without opening it.")
@file_option(
    "--model", REGION, "Start from the outline of this model from `ci train`, not the automatic one."
)
@file_option(
    "--marks",
    REGION,
    "Start one picture from a copy of these marks: a label image, ImageJ ROIs, LabelMe, GeoJSON or a CSV.",
)
@settings_options("marks_dir", "class_map", "page", "classifier", "split", "ventricle")
@settings_options("clean", "keep", "exclude", "detail", "detail_unit", "pixel_size", "use_dpi")
def command(
    paths: tuple[Path, ...],
    recursive: bool,
    blind: bool,
    port: int,
    no_browser: bool,
    observer: str | None,
    **given: Any,
) -> None:
    """Check, correct and accept outlines in the browser.

    PATH is a photograph, a folder, a pattern or a study's manifest. Enter accepts the outline on show, and
    every command then gives the number that the page showed. Marks are saved as you work. Stop with Ctrl-C.
    """
    settings = settings_from(given, Settings)

    from contour_index.marker.run import mark_pictures

    mark_pictures(
        paths,
        settings,
        recursive=recursive,
        blind=blind,
        port=port,
        browser=not no_browser,
        observer=observer,
    )
