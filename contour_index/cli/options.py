"""Options that several commands share, defined once. Those of the settings have the names of `Settings`."""

from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from inspect import signature
from typing import Any, TypeVar

import click

from contour_index.cli.command import Decorator, file_option, flag, number_option, option
from contour_index.core.errors import SettingsError
from contour_index.core.settings import (
    CLASSIFIERS,
    DETAIL_UNITS,
    EPS_UNITS,
    KEEP_RULES,
    PHOTOGRAPH_DETAIL,
    STAIN_NAMES,
    VENTRICLES,
    Sampling,
)
from contour_index.core.text import counted

Picked = TypeVar("Picked")
AnySettings = TypeVar("AnySettings", bound=Sampling)

REGION = "Where the region comes from"
CLEANUP = "Cleanup"
DETAIL = "Detail"
SCALE = "Scale"
TABLE = "Sensitivity table"
OUTPUT = "Output"

DOUBTFUL = 3
_SCRIPTS = "For scripts"


def _class_pairs(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> Any:
    pairs = tuple(value.rpartition("=")[::2] for value in values)
    if not all(name for name, _ in pairs):
        raise click.BadParameter("write NAME=CLASS, such as Necrosis=infarct.")
    return pairs


# fmt: off
_OPTIONS: dict[str, Decorator] = {
    "marks": file_option("--marks", REGION,
        "Train on these marks: a label image, a painted copy, ImageJ ROIs or overlays, LabelMe, GeoJSON, "
        "COCO, CVAT or a CSV. Default: the image's own NAME.marks.png."),
    "outlines": file_option("--outlines", REGION,
        "Measure this tracing exactly as drawn: ImageJ ROIs, GeoJSON, LabelMe, COCO, CVAT or a label image."),
    "outlines_dir": file_option("--outlines-dir", REGION,
        "Measure the tracings in DIR, which have the pictures' relative paths and stems.", "DIR"),
    "marks_dir": file_option("--marks-dir", REGION,
        "Marks are kept in DIR, under the pictures' relative paths, and not beside the pictures.", "DIR"),
    "model": file_option("--model", REGION,
        "Apply a model from `ci train` to images that have no marks of their own."),
    "mask": flag("--mask", REGION, "The image is a ready mask. Implied for two-valued images and volumes."),
    "label": number_option("--label V...", REGION, "The mask's values that make up the region."),
    "invert": flag("--invert", REGION, "Measure the mask's other value."),
    "class_map": option("--class-map", REGION,
        "Read NAME in an annotation file as infarct, viable, background, remote, "
        "exclude or ignore, or in a tracing as tissue, cavity, risk or rv. Repeatable.",
 multiple=True, metavar="NAME=CLASS", callback=_class_pairs),
    "page": number_option("--page K", REGION, "Which page, class or picture of a file with several, from 1."),
    "classifier": option("--classifier", REGION,
        "LDA over colour subclasses (default), or the paper's two-class RGB LDA.",
        type=click.Choice(CLASSIFIERS)),
    "stain": option("--stain", REGION,
        "TTC on fresh slices, or a stain of sections. Default: recognised in each picture.",
        type=click.Choice(("auto", *STAIN_NAMES))),
    "split": option("--split/--no-split", REGION,
        "Measure each slice in a picture on its own. Default: where a picture shows several.", default=None),
    "ventricle": option("--ventricle", REGION,
        "Leave out the right ventricle's free wall (default), or measure both ventricles.",
        type=click.Choice(VENTRICLES)),
    "clean": option("--clean/--no-clean", CLEANUP,
        "Remove specks and fill pinholes. Default: on for photographs, off for masks.", default=None),
    "keep": option("--keep", CLEANUP,
        "Which patches to measure. Default: all.", type=click.Choice(KEEP_RULES)),
    "exclude": file_option("--exclude", CLEANUP, "A mask or outlines of places to leave out."),
    "detail": number_option("--detail D", DETAIL,
        "Blur the region by a Gaussian of SD D and cut it at one half before measuring. "
        f"Default: {PHOTOGRAPH_DETAIL} for photographs, 0 for masks and volumes."),
    "detail_unit": option("--detail-unit", DETAIL,
        "Unit of D. Default: region, the square root of its area.", type=click.Choice(DETAIL_UNITS)),
    "pixel_size": number_option("--pixel-size MM...", SCALE,
        "Pixel size in mm: one value, or x y [z]. Default: the marks' ruler, then the file's own."),
    "use_dpi": flag("--use-dpi", SCALE,
        "Take the scale from the file's DPI. Right for a scanner, wrong for a camera."),
    "eps": number_option("--eps E...", TABLE, "Smoothing radii ε. Default: 0.01 0.02 0.05."),
    "eps_unit": option("--eps-unit", TABLE,
        "Unit of ε. Default: frame, the image's longer side.", type=click.Choice(EPS_UNITS)),
    "eps_rule": flag("--eps-rule", TABLE, "Read each --eps as C in the paper's rule ε = C·n^(-1/2d)."),
    "n": number_option("--n N...", TABLE, "Numbers of random points. Default: 100000."),
    "replications": number_option("--replications R", TABLE,
        "Number of samples for each mean and SD. Default: 100."),
    "seed": number_option("--seed S", TABLE, "Seed of the random points. Default: 0."),
    "g1": number_option("--g1 K", TABLE,
        "Inside points needed within ε (the paper's robust T_n). Default: 1."),
    "r1": number_option("--r1 K", TABLE, "Outside points needed within ε. Default: 1."),
    "b_points": number_option("--b-points B", TABLE,
        "Measure T_n with B random points (the paper's section 5.1)."),
    "compare": flag("--compare", TABLE, "Add the paper's three exhaustive methods, for comparison only."),
}

# fmt: on


json_option = flag("--json as_json", OUTPUT, "Print one JSON object.")

overwrite_option = flag("--overwrite", OUTPUT, "Replace existing outputs.")

brief_option = flag("--brief", OUTPUT, "A few rounded values in plain words, for clinicians.")

semicolon_option = flag("--semicolon", OUTPUT, "Write CSV with semicolons and decimal commas.")


def result_options(function: Any) -> Any:
    """Add ``--semicolon``, ``--json`` and ``--overwrite``, for the commands that give a single result."""
    return semicolon_option(json_option(overwrite_option(function)))


def pick(given: dict[str, Any], kind: type[Picked]) -> Picked:
    """Build the dataclass `kind` from the parsed options that have the same names as its fields."""
    return kind(**{name: given[name] for name in signature(kind).parameters if name in given})


def settings_options(*names: str, without: tuple[str, ...] = ()) -> Decorator:
    """Add the options for the settings in `names`, or else for all settings except those in `without`."""

    def decorate(function: Any) -> Any:
        for name in reversed(names or tuple(_OPTIONS)):
            if name not in without:
                function = _OPTIONS[name](function)
        return function

    return decorate


def settings_from(
    given: dict[str, Any], kind: type[AnySettings], defaults: dict[str, Any] | None = None
) -> AnySettings:
    """Build settings from parsed options. Missing ones come from `defaults`, or else from `kind`'s own."""
    names = {field.name for field in fields(kind)}
    if given.get("eps_rule") and not given.get("eps"):
        raise SettingsError(
            "--eps-rule needs its constants C. Give them with --eps, such as --eps 0.18 0.36."
        )
    given = given | {"reopens_both": given.get("ventricle") == "left"}
    return kind(
        **(defaults or {}) | {k: v for k, v in given.items() if k in names and v is not None and v != ()}
    )


def script_options(command: Callable[..., int]) -> Any:
    """Add both options to `command`, which returns how many images or slices would fail ``--strict``."""

    @wraps(command)
    def run(*args: Any, quiet: bool, strict: bool, **given: Any) -> None:
        from contour_index.report.console import console, quietly

        with quietly(quiet):
            if (doubtful := command(*args, **given)) and strict:
                how_many = counted(doubtful, "image or slice has", "images or slices have")
                console(stderr=True).print(f"{how_many} a warning, so --strict gives exit code {DOUBTFUL}.")
                raise click.exceptions.Exit(DOUBTFUL)

    strict_help = (
        f"Exit with code {DOUBTFUL} if a picture has a warning other than unmarked. Files are still saved."
    )
    return flag("--quiet", _SCRIPTS, "Print only errors on stderr.")(
        flag("--strict", _SCRIPTS, strict_help)(run)
    )
