"""What ImageJ and OME write into a TIFF: the meaning of its pages, and their scale."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.files import quoted
from contour_index.io.images.picture import MM_PER_INCH

_UNITS_MM = {
    **dict.fromkeys(("nm", "nanometer", "nanometre"), 1e-6),
    **dict.fromkeys(("μm", "um", "micron", "micrometer", "micrometre"), 1e-3),
    **dict.fromkeys(("mm", "millimeter", "millimetre"), 1.0),
    **dict.fromkeys(("cm", "centimeter", "centimetre"), 10.0),
    **dict.fromkeys(("m", "meter", "metre"), 1000.0),
    **dict.fromkeys(("in", "inch", "inche"), MM_PER_INCH),
}
_NO_UNIT = ("", "pixel", "px")
_SCREEN_DPI = (72, 96)
_DPI_PER_RESOLUTION_UNIT = {2: 1.0, 3: 2.54}


@dataclass(frozen=True)
class Layout:
    """A TIFF's description of itself.

    Attributes
    ----------
    channels, slices, times
        Pages along each axis; 1 where the file does not say.
    rgb_pages
        The pages that hold red, green and blue, where the file says so.
    steps
        Size and unit of a pixel along z, y and x. A size is None where the file gives none.
    """

    channels: int = 1
    slices: int = 1
    times: int = 1
    rgb_pages: tuple[int, ...] | None = None
    steps: tuple[tuple[Any, Any], ...] = ()
    spacing_is_default: bool = False


def read_layout(tiff: Any, first: Any) -> Layout:
    """The layout of an open `tifffile.TiffFile` whose first page is `first`."""
    if tiff.is_ome:
        return _ome_layout(tiff.ome_metadata, first.samplesperpixel)
    if tiff.is_imagej:
        return _imagej_layout(tiff.imagej_metadata, first)
    shape = re.search(r'"shape": \[([\d, ]+)\]', first.description)
    if shape:
        # tifffile's own note of the array that it was given.
        sides = [int(side) for side in shape[1].split(",") if int(side) != 1]
        outer = sides[: -sum(side != 1 for side in first.shape)] or [1]
        return Layout(times=math.prod(outer[:-1]), slices=outer[-1])
    return Layout()


def spacing_mm(
    path: Path, layout: Layout, dimensions: int
) -> tuple[tuple[float, ...] | None, tuple[CodedWarning, ...]]:
    """The calibrated steps along the last `dimensions` of z, y, x, and any warning about them."""
    steps = [(size, _unit_name(unit)) for size, unit in layout.steps[-dimensions:]]
    if all(size is None or unit in _NO_UNIT for size, unit in steps):
        return None, ()
    unknown = [unit for _, unit in steps if unit not in _UNITS_MM]
    sizes = [_positive(size) for size, _ in steps]
    if unknown or None in sizes:
        cause = f"the unknown unit {quoted(unknown[0])}" if unknown else "no size for one of its axes"
        message = f"{path.name} has a scale with {cause}, so results are in pixels. Give --pixel-size."
        return None, (Code.scale_unusable(message),)
    spacing = tuple(float(size) * _UNITS_MM[unit] for size, unit in steps)
    # ImageJ turns a camera's nominal DPI into a calibration in inches when it saves.
    if steps[-1][1].startswith("in") and round(MM_PER_INCH / spacing[-1], 2) in _SCREEN_DPI:
        return None, ()
    if dimensions == 3 and layout.spacing_is_default:
        message = (
            f"{path.name} states no slice spacing, so ImageJ's default of 1 {steps[0][1]} was used. "
            "Give --pixel-size X Y Z if that is wrong."
        )
        return spacing, (Code.slice_spacing_assumed(message),)
    return spacing, ()


def page_dpi(page: Any) -> tuple[float, ...] | None:
    """The print resolution along x and y."""
    factor = _DPI_PER_RESOLUTION_UNIT.get(page.tags.valueof("ResolutionUnit", 2))
    steps = [_resolution_step(page, axis) for axis in "XY"]
    return tuple(factor / step for step in steps if step) if factor and all(steps) else None


def _imagej_layout(notes: dict[str, Any], first: Any) -> Layout:
    channels, times = int(notes.get("channels", 1)), int(notes.get("frames", 1))
    if first.samplesperpixel > 1:
        channels = 1
    unit = notes.get("unit", "")
    tables = notes.get("LUTs")
    rgb_pages: tuple[int, ...] | None = None
    if channels == 3 and isinstance(tables, list):
        rgb_pages = _primary_order([tuple(np.asarray(table)[:, -1].tolist()) for table in tables])
    elif channels == 3 and notes.get("mode") in ("composite", "color"):
        rgb_pages = (0, 1, 2)
    return Layout(
        channels=channels,
        slices=int(notes.get("slices", int(notes.get("images", 1)) // (channels * times) or 1)),
        times=times,
        rgb_pages=rgb_pages,
        steps=(
            (notes.get("spacing", 1), notes.get("zunit", unit)),
            (_resolution_step(first, "Y"), notes.get("yunit", unit)),
            (_resolution_step(first, "X"), unit),
        ),
        spacing_is_default="spacing" not in notes,
    )


def _ome_layout(xml: str, samples_per_pixel: int) -> Layout:
    images = ElementTree.fromstring(xml).findall(".//{*}Pixels")
    if not images:
        return Layout()
    pixels = images[0]
    colours = [int(channel.get("Color", -1)) for channel in pixels.findall("{*}Channel")]
    return Layout(
        channels=max(1, int(pixels.get("SizeC", 1)) // samples_per_pixel),
        slices=int(pixels.get("SizeZ", 1)),
        # Separate images in one file are no more a volume than time points are.
        times=int(pixels.get("SizeT", 1)) * len(images),
        rgb_pages=_primary_order([tuple((rgba % 2**32).to_bytes(4, "big")[:3]) for rgba in colours]),
        steps=tuple(
            (pixels.get(f"PhysicalSize{axis}"), pixels.get(f"PhysicalSize{axis}Unit", "µm")) for axis in "ZYX"
        ),
    )


def _primary_order(colours: list[tuple[int, ...]]) -> tuple[int, ...] | None:
    primaries = [(255, 0, 0), (0, 255, 0), (0, 0, 255)]
    return tuple(map(colours.index, primaries)) if sorted(colours) == sorted(primaries) else None


def _resolution_step(page: Any, axis: str) -> float | None:
    ratio = page.tags.valueof(f"{axis}Resolution")
    return ratio[1] / ratio[0] if isinstance(ratio, tuple) and len(ratio) == 2 and all(ratio) else None


def _unit_name(unit: object) -> str:
    # ImageJ writes µ as the six characters \u00B5.
    text = re.sub(r"\\u([0-9A-Fa-f]{4})", lambda match: chr(int(match[1], 16)), str(unit))
    return text.strip().casefold().removesuffix("s")


def _positive(size: Any) -> float | None:
    try:
        return float(size) if 1e-12 < float(size) < 1e12 else None
    except (TypeError, ValueError):
        return None
