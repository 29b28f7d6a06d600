"""Options that several commands share, defined once. Their names are the fields of `Settings`."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

import click

from contour_index.cli.command import FILE, Number, option
from contour_index.core.errors import SettingsError
from contour_index.core.settings import (
    CLASSIFIERS,
    DETAIL_UNITS,
    EPS_UNITS,
    KEEP_RULES,
    PHOTOGRAPH_DETAIL,
    Sampling,
)

Decorator = Callable[[Any], Any]
AnySettings = TypeVar("AnySettings", bound=Sampling)

REGION = "Where the region comes from"
CLEANUP = "Cleanup"
DETAIL = "Detail"
SCALE = "Scale"
TABLE = "Sensitivity table"
OUTPUT = "Output"


def _class_pairs(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> Any:
    pairs = tuple(value.rpartition("=")[::2] for value in values)
    if not all(name for name, _ in pairs):
        raise click.BadParameter("write NAME=CLASS, such as Necrosis=infarct.")
    return pairs


# fmt: off
_OPTIONS: dict[str, Decorator] = {
    "marks": option("--marks", type=FILE, metavar="FILE", section=REGION,
        help="Train on these marks: a label image, ImageJ ROIs, LabelMe, GeoJSON or a CSV. "
             "Default: the image's own NAME.marks.png."),
    "model": option("--model", type=FILE, metavar="FILE", section=REGION,
        help="Apply a model from `ci train` to images that have no marks of their own."),
    "mask": option("--mask", is_flag=True, section=REGION,
        help="The image is a ready mask. Implied for two-valued images and volumes."),
    "label": option("--label", several=True, metavar="V...", section=REGION,
        help="The mask's values that make up the region."),
    "invert": option("--invert", is_flag=True, section=REGION,
        help="Measure the mask's other value."),
    "class_map": option("--class-map", multiple=True, metavar="NAME=CLASS", callback=_class_pairs,
        section=REGION, help="Read NAME in an annotation file as infarct, viable, background, remote, "
                             "exclude or ignore. Repeatable."),
    "page": option("--page", type=Number(), metavar="K", section=REGION,
        help="Which page of a file with several, from 1."),
    "classifier": option("--classifier", type=click.Choice(CLASSIFIERS), section=REGION,
        help="LDA over colour subclasses (default), or the paper's two-class RGB LDA."),
    "split": option("--split", is_flag=True, section=REGION,
        help="Measure each slice in the picture on its own."),
    "clean": option("--clean/--no-clean", default=None, section=CLEANUP,
        help="Remove specks and fill pinholes. Default: on for photographs, off for masks."),
    "keep": option("--keep", type=click.Choice(KEEP_RULES), section=CLEANUP,
        help="Which patches to measure. Default: all."),
    "exclude": option("--exclude", type=FILE, metavar="FILE", section=CLEANUP,
        help="A mask or outlines of places to leave out."),
    "detail": option("--detail", type=Number(), metavar="D", section=DETAIL,
        help="Blur the region by a Gaussian of SD D and cut it at one half before measuring. "
             f"Default: {PHOTOGRAPH_DETAIL} for photographs, 0 for masks and volumes."),
    "detail_unit": option("--detail-unit", type=click.Choice(DETAIL_UNITS), section=DETAIL,
        help="Unit of D. Default: region, the square root of its area."),
    "pixel_size": option("--pixel-size", several=True, metavar="MM...", section=SCALE,
        help="Pixel size in mm: one value, or x y [z]. Default: the marks' ruler, then the file's own."),
    "use_dpi": option("--use-dpi", is_flag=True, section=SCALE,
        help="Take the scale from the file's DPI. Right for a scanner, wrong for a camera."),
    "eps": option("--eps", several=True, metavar="E...", section=TABLE,
        help="Smoothing radii ε. Default: 0.01 0.02 0.05."),
    "eps_unit": option("--eps-unit", type=click.Choice(EPS_UNITS), section=TABLE,
        help="Unit of ε. Default: frame, the image's longer side."),
    "eps_rule": option("--eps-rule", is_flag=True, section=TABLE,
        help="Read each --eps as C in the paper's rule ε = C·n^(-1/2d)."),
    "n": option("--n", several=True, metavar="N...", section=TABLE,
        help="Numbers of random points. Default: 100000."),
    "replications": option("--replications", type=Number(), metavar="R", section=TABLE,
        help="Samples behind each mean and SD. Default: 100."),
    "seed": option("--seed", type=Number(), metavar="S", section=TABLE,
        help="Seed of the random points. Default: 0."),
    "g1": option("--g1", type=Number(), metavar="K", section=TABLE,
        help="Inside points needed within ε (the paper's robust T_n). Default: 1."),
    "r1": option("--r1", type=Number(), metavar="K", section=TABLE,
        help="Outside points needed within ε. Default: 1."),
    "b_points": option("--b-points", type=Number(), metavar="B", section=TABLE,
        help="Measure T_n with B random points (the paper's section 5.1)."),
    "compare": option("--compare", is_flag=True, section=TABLE,
        help="Add the paper's three exhaustive methods, for comparison only."),
}
# fmt: on

json_option = option("--json", "as_json", is_flag=True, section=OUTPUT, help="Print one JSON object.")
semicolon_option = option(
    "--semicolon", is_flag=True, section=OUTPUT, help="Write CSV with semicolons and decimal commas."
)
overwrite_option = option("--overwrite", is_flag=True, section=OUTPUT, help="Replace existing outputs.")


def settings_options(*names: str, without: tuple[str, ...] = ()) -> Decorator:
    """Add the options for the named settings, or for all of them but `without`."""

    def decorate(function: Any) -> Any:
        for name in reversed(names or tuple(_OPTIONS)):
            if name not in without:
                function = _OPTIONS[name](function)
        return function

    return decorate


def settings_from(
    given: dict[str, Any], kind: type[AnySettings], defaults: dict[str, Any] | None = None
) -> AnySettings:
    """Build settings from parsed options. One not given is from `defaults`, or else the dataclass."""
    names = {field.name for field in fields(kind)}
    if given.get("eps_rule") and not given.get("eps"):
        raise SettingsError(
            "--eps-rule needs its constants C. Give them with --eps, such as --eps 0.18 0.36."
        )
    return kind(
        **(defaults or {}) | {k: v for k, v in given.items() if k in names and v is not None and v != ()}
    )
