"""ImageJ and OME metadata in a TIFF: what its pages are, and their scale."""

import math
import re
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from contour_index.core.text import quoted
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.images.resolution import (
    MM_PER_INCH,
    RESOLUTION_TAGS,
    is_print_size,
    is_screen_dpi,
    per_unit,
    tagged_dpi,
    unit_mm,
    unit_name,
)
from contour_index.io.images.writing import stamped_count
from contour_index.io.limits import MAX_PAGES

_CENTIMETRE = 3
_NO_UNIT = ("", "pixel", "px")
_THUMBNAIL_NAME = re.compile(r"thumbnail|preview|overview|(macro|label) image|^macro$", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """What a TIFF's metadata says about its pages.

    Attributes
    ----------
    channels, slices, times
        The number of pages along each axis, or 1 if the file does not say.
    rgb_pages
        The pages that hold red, green and blue, if the file says so.
    colours_are_default
        Whether `rgb_pages` rests only on a display mode, which libraries set by default.
    steps
        The size and unit of a pixel along z, y and x. A size is None if the file gives none.
    other_pages
        The number of pages that belong to the file's other images.
    scale_writer
        "ImageJ" or "OME", either of which may have derived the steps from a DPI. It is empty for a mask that
        ``--save-mask`` wrote.
    page_order
        The page indices sorted by time, slice and channel, if OME says which page is which.
    other_unit
        The unit of the TIFF resolution tags, if ImageJ's unit contradicts it.
    """

    channels: int = 1
    slices: int = 1
    times: int = 1
    rgb_pages: tuple[int, ...] | None = None
    steps: tuple[tuple[Any, Any], ...] = ()
    spacing_is_default: bool = False
    colours_are_default: bool = False
    other_pages: int = 0
    scale_writer: str = ""
    page_order: tuple[int, ...] = ()
    other_unit: str = ""


def named_thumbnails(tiff: Any) -> set[int]:
    """Return the pages that OME names as thumbnails or previews, unless it names every image so."""
    images = _ome_images(tiff) if tiff.is_ome else []
    named = [pages for name, _, pages in images if _THUMBNAIL_NAME.search(name)]
    return set().union(*named) if len(named) < len(images) else set()


def stored_rois(tiff: Any) -> tuple[bytes, ...]:
    """Return the ROIs of ImageJ's overlay and selection, each encoded as in a .roi file."""
    notes = (tiff.imagej_metadata if tiff.is_imagej else None) or {}
    found = [notes.get(key, []) for key in ("Overlays", "ROI")]
    return tuple(
        roi
        for each in found
        for roi in (each if isinstance(each, list) else [each])
        if isinstance(roi, bytes)
    )


def read_layout(tiff: Any, first: Any, wanted: Any, thumbnails: set[int]) -> Layout:
    """Return the layout of the image that holds the page `wanted`. `first` is the file's first page."""
    if tiff.is_ome:
        return _ome_layout(tiff, wanted, thumbnails)
    if tiff.is_imagej:
        return _imagej_layout(tiff.imagej_metadata, first)
    shape = re.search(r'"shape": \[([\d, ]+)\]', first.description)
    if shape:
        # tifffile records the shape of the array that it saved.
        sides = [int(side) for side in shape[1].split(",") if int(side) != 1]
        outer = sides[: -sum(side != 1 for side in first.shape)] or [1]
        return Layout(times=math.prod(outer[:-1]), slices=outer[-1])
    return Layout()


def in_stated_order(pages: list[Any], layout: Layout) -> list[Any]:
    """Sort the pages into the order that OME or their page numbers give, if either gives one."""
    by_index = {page.index: page for page in pages}
    if sorted(layout.page_order) == sorted(by_index):
        return [by_index[index] for index in layout.page_order]
    numbers = [page.tags.valueof("PageNumber") for page in pages]
    if all(isinstance(number, tuple) for number in numbers) and len({n[0] for n in numbers}) == len(pages):
        return sorted(pages, key=lambda page: page.tags.valueof("PageNumber")[0])
    return pages


def spacing_mm(
    path: Path, layout: Layout, dimensions: int
) -> tuple[tuple[float, ...] | None, tuple[CodedWarning, ...]]:
    """Return the spacing in mm along the last `dimensions` axes of z, y, x, or None, and any warnings."""
    steps = [(size, unit_name(unit)) for size, unit in layout.steps[-dimensions:]]
    if all(size is None or unit in _NO_UNIT for size, unit in steps):
        return None, ()
    if dpi := _print_dpi(layout):
        message = (
            f"{path.name} is calibrated at {dpi[0]:.0f} pixels to the inch, which is a print resolution, so "
            "results are in pixels. Give --pixel-size, or --use-dpi if it is a scan or was really measured."
        )
        return None, () if is_screen_dpi(dpi) else (Code.scale_unusable(message),)
    spacing = tuple(filter(None, (_step_mm(*step) for step in steps)))
    if len(spacing) < dimensions:
        unknown = [unit for _, unit in steps if unit_mm(unit) is None]
        cause = f"the unknown unit {quoted(unknown[0])}" if unknown else "no size for one of its axes"
        message = f"{path.name} has a scale with {cause}, so results are in pixels. Give --pixel-size."
        return None, (Code.scale_unusable(message),)
    if layout.other_unit:
        message = (
            f"{path.name} gives its scale both in {layout.other_unit} and in {steps[-1][1]}. The second was "
            "used, as ImageJ does; --pixel-size overrides it."
        )
        return spacing, (Code.spacing_conflict(message),)
    if dimensions == 3 and layout.spacing_is_default:
        message = (
            f"{path.name} states no slice spacing, so ImageJ's default of 1 {steps[0][1]} was used. "
            "Give --pixel-size X Y Z if that is wrong."
        )
        return spacing, (Code.stack_as_volume(message),)
    return spacing, ()


def page_dpi(page: Any, layout: Layout) -> tuple[float, ...] | None:
    """Return the print resolution along x and y, in DPI."""
    return _print_dpi(layout) or tagged_dpi({code: page.tags.valueof(code) for code in RESOLUTION_TAGS})


def _print_dpi(layout: Layout) -> tuple[float, ...] | None:
    """Return the calibration as DPI along x and y if it is only a print resolution, or else None."""
    dpi = []
    for size, unit in layout.steps[:0:-1] if layout.scale_writer else ():
        step_mm = _step_mm(size, unit)
        if not step_mm or not is_print_size(step_mm, unit, is_converted=layout.scale_writer == "OME"):
            return None
        dpi.append(MM_PER_INCH / step_mm)
    return tuple(dpi) or None


def _imagej_layout(notes: dict[str, Any], first: Any) -> Layout:
    channels, times = int(notes.get("channels", 1)), int(notes.get("frames", 1))
    if first.samplesperpixel > 1:
        channels = 1
    unit = notes.get("unit", "")
    # Some writers give the TIFF resolution per centimetre with unit=um. ImageJ converts only that pair.
    is_per_cm = first.tags.valueof("ResolutionUnit") == _CENTIMETRE
    factor = 10_000 if is_per_cm and unit == "um" else 1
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
            (str(notes.get("spacing", 1)).lstrip("-"), notes.get("zunit", unit)),
            (_resolution_step(first, "Y", factor), notes.get("yunit", unit)),
            (_resolution_step(first, "X", factor), unit),
        ),
        spacing_is_default="spacing" not in notes,
        other_unit="cm" if is_per_cm and factor == 1 and unit_mm(unit) != unit_mm("cm") else "",
        colours_are_default=not isinstance(tables, list),
        scale_writer="ImageJ" if stamped_count(first.description) is None else "",
    )


def _ome_images(tiff: Any) -> list[tuple[str, Any, set[int]]]:
    """Return the name, the Pixels element and the page indices of each OME image."""
    images, following = [], 0
    for image in ElementTree.fromstring(tiff.ome_metadata).iterfind(".//{*}Image"):
        if (pixels := image.find("{*}Pixels")) is None:
            continue
        runs = [
            (int(data.get("IFD", 0)), int(data.get("PlaneCount", 1)))
            for data in pixels.findall("{*}TiffData")
            if "IFD" in data.attrib or "PlaneCount" in data.attrib
        ] or [(following, math.prod(_ome_sizes(pixels)))]
        pages = {page for start, count in runs for page in range(start, min(start + count, MAX_PAGES))}
        following = max(pages, default=following) + 1
        images.append((image.get("Name", ""), pixels, pages))
    return images


def _ome_sizes(pixels: Any, samples: int = 1) -> tuple[int, int, int]:
    """Return the page counts along channels, slices and time. One page can hold several channels."""
    stated = [int(channel.get("SamplesPerPixel", samples)) for channel in pixels.findall("{*}Channel")]
    channels = max(1, int(pixels.get("SizeC", 1)) // max(samples, *stated, 1))
    return channels, int(pixels.get("SizeZ", 1)), int(pixels.get("SizeT", 1))


def _ome_layout(tiff: Any, wanted: Any, thumbnails: set[int]) -> Layout:
    images = [(pixels, pages) for _, pixels, pages in _ome_images(tiff) if not pages <= thumbnails]
    if not images:
        return Layout()
    pixels = next((pixels for pixels, pages in images if wanted.index in pages), None)
    if pixels is None:
        return Layout(other_pages=sum(len(pages) for _, pages in images))
    channels, slices, times = _ome_sizes(pixels, wanted.samplesperpixel)
    places = (
        ([int(data.get(f"First{axis}", 0)) for axis in "TZC"] + [k], int(data.get("IFD", 0)) + k)
        for data in pixels.findall("{*}TiffData")
        for k in range(int(data.get("PlaneCount", 1)))
    )
    colours = [int(channel.get("Color", -1)) for channel in pixels.findall("{*}Channel")]
    return Layout(
        channels=channels,
        slices=slices,
        times=times,
        other_pages=sum(len(pages) for other, pages in images if other is not pixels),
        scale_writer="OME",
        page_order=tuple(page for _, page in sorted(islice(places, MAX_PAGES))),
        rgb_pages=_primary_order([tuple((rgba % 2**32).to_bytes(4, "big")[:3]) for rgba in colours]),
        steps=tuple(
            (pixels.get(f"PhysicalSize{axis}"), pixels.get(f"PhysicalSize{axis}Unit", "µm")) for axis in "ZYX"
        ),
    )


def _primary_order(colours: list[tuple[int, ...]]) -> tuple[int, ...] | None:
    primaries = [(255, 0, 0), (0, 255, 0), (0, 0, 255)]
    return tuple(map(colours.index, primaries)) if sorted(colours) == sorted(primaries) else None


def _resolution_step(page: Any, axis: str, factor: int) -> float | None:
    count = per_unit(page.tags.valueof(f"{axis}Resolution"))
    return factor / count if count else None


def _step_mm(size: Any, unit: object) -> float | None:
    try:
        count = float(size)
    except (TypeError, ValueError):
        return None
    length_mm = unit_mm(unit)
    return count * length_mm if length_mm and 1e-12 < count < 1e12 else None
