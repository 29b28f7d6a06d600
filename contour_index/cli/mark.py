"""``ci mark``"""

from pathlib import Path
from typing import Any

import click

from contour_index.cli.command import FILE, Command, file_option, flag, option
from contour_index.cli.options import REGION, pick, settings_from, settings_options
from contour_index.core.settings import Settings

PAGE = "The page"
_EXAMPLES = """\
ci mark heart.jpg
ci mark photos/ --model model.json
ci mark study/ --recursive --blind
ci mark manifest.csv --observer AB --marks-dir marks-AB"""


def page_options(function: Any) -> Any:
    port = click.IntRange(0, 65535)
    for decorate in (
        flag("--no-browser", PAGE, "Print the page's address without opening it."),
        option(
            "--port",
            PAGE,
            "Listen on this port of 127.0.0.1. Default: any free one.",
            type=port,
            default=0,
            metavar="PORT",
        ),
        option("--observer", PAGE, "Who accepts the outlines. Default: your login name.", metavar="NAME"),
        flag("--blind", PAGE, "Show only the slices, with no names or numbers, in a shuffled order."),
    ):
        function = decorate(function)
    return function


@click.command("mark", cls=Command, epilog=_EXAMPLES)
@click.argument("paths", nargs=-1, required=True, type=FILE, metavar="PATH...")
@flag("--recursive", REGION, "Look in subfolders too.")
@page_options
@file_option(
    "--model", REGION, "Start from the outline of this model from `ci train`, not the automatic one."
)
@file_option(
    "--marks",
    REGION,
    "Start one picture from a copy of these marks: a label image, ImageJ ROIs, LabelMe, GeoJSON or a CSV.",
)
@settings_options(
    "outlines", "outlines_dir", "marks_dir", "class_map", "page", "classifier", "stain", "ventricle"
)
@settings_options("split", "clean", "keep", "exclude", "detail", "detail_unit", "pixel_size", "use_dpi")
def command(paths: tuple[Path, ...], recursive: bool, **given: Any) -> None:
    """Check, correct and accept outlines in the browser.

    PATH is a photograph, a folder, a pattern or a study's manifest. Press Enter to accept the outline shown.
    Every command then gives the number that the page showed. Marks are saved as you work. Stop with Ctrl-C.
    """
    settings = settings_from(given, Settings)

    from contour_index.review.run import PageOptions, mark_pictures

    mark_pictures(paths, settings, pick(given, PageOptions), recursive=recursive)
