"""The TIFF reader, for single pictures, scans, composites of three channels and stacks of masks."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL import Image

from contour_index.core.errors import InputError
from contour_index.core.warnings import Code, CodedWarning, note
from contour_index.io.decoding import damaged, truncated
from contour_index.io.images.anatomy import thin_axis_last
from contour_index.io.images.label_values import LIKELY_LABELS, MAX_LABELS, could_be_slices, label_counts
from contour_index.io.images.orientation import turned_pair, upright_view, valid_orientation
from contour_index.io.images.picture import Picture, Pixels, Volume, build_picture, page_index, several_pages
from contour_index.io.images.probabilities import MAX_CLASSES, class_picture, is_probability_map
from contour_index.io.images.scans import Scan, find_scan, reduced
from contour_index.io.images.srgb import Encoding, Space
from contour_index.io.images.tiff_metadata import (
    Layout,
    in_stated_order,
    named_thumbnails,
    page_dpi,
    read_layout,
    spacing_mm,
    stored_rois,
)
from contour_index.io.images.volumes import build_volume, one_slice
from contour_index.io.images.writing import stamped_count
from contour_index.io.limits import MAX_DECODED_BYTES, MAX_PAGES, check_grid, check_limit

_SPACES: dict[int, Space] = {0: "inverted", 1: "grey", 2: "rgb", 3: "palette", 5: "cmyk", 6: "rgb", 8: "lab"}
_CHANNELS = {"inverted": 1, "grey": 1, "palette": 1, "rgb": 3, "lab": 3, "cmyk": 4}
_YCBCR = 6
_JPEG = 7
_JPEG_END = b"\xff\xd9"
_JPEG_COMPRESSIONS = (6, _JPEG, 33007, 34892)
_ALPHA_SAMPLES = (1, 2)
_DNG_VERSION = 50706
_THUMBNAIL_PX = 256
# On a grid of this many cells a side, a reduced copy correlates with its picture at least this well. A
# different slice does not.
_COPY_CORRELATION, _COPY_CELLS = 0.98, 24
_MOST_COPIES = 12
# tifffile only logs these faults, and continues with the pages or tags that it could read.
# Tags of four or five digits are private. The pixels and their scale do not depend on them.
_SIGNS_OF_TRUNCATION = r"invalid page offset|invalid offset to first|TiffTag \d{3} @\d+> invalid value offset"
_SIGNS_OF_DAMAGE = r"corrupted|circular|truncated (strip|tile)|TiffTag \d{3} @\d+> invalid"


def read_tiff(
    path: Path,
    stream: BinaryIO,
    page: int | None,
    as_mask: bool,
    marked: tuple[int, int] | None,
    logged: list[str],
) -> Picture | Volume:
    """Read a TIFF. `marked` is the shape of its marks, and `logged` collects tifffile's log messages."""
    with tifffile.TiffFile(stream, _multifile=False) as tiff:
        pages = _every_page(path, tiff, logged)
        if not as_mask and (scan := find_scan(path, tiff, pages, page)):
            return replace(_scan(path, tiff, scan, marked, logged), page=page)
        pages, thumbnails = _full_pages(path, tiff, pages, page is not None)
        wanted = pages[min(page or 1, len(pages)) - 1]
        layout = read_layout(tiff, pages[0], wanted, thumbnails)
        stated_count = layout.channels * layout.slices * layout.times + layout.other_pages
        if stated_count > len(pages):
            raise InputError(
                f"{path} describes {stated_count:,} pages but holds {len(pages):,}. "
                "Copy it again, or export the whole image as one file."
            )
        image = _image(path, in_stated_order(pages, layout), layout, page, as_mask)
        _check_log(path, logged)
        return replace(image, rois=stored_rois(tiff), page=page) if isinstance(image, Picture) else image


def _check_log(path: Path, logged: list[str]) -> None:
    # Newer releases of tifffile pad a strip that ends too early, and only log it.
    if re.search(_SIGNS_OF_DAMAGE, "\n".join(logged)):
        raise damaged(path, "TIFF")


def _scan(path: Path, tiff: Any, scan: Scan, marked: tuple[int, int] | None, logged: list[str]) -> Picture:
    """Read a scan at a workable size, with the scanner's scale."""
    base, (level, factor) = scan.base, scan.working_level()
    if marked and sorted(marked) == sorted(scan.shape):
        level, factor = 1, 1
    layout, pages = read_layout(tiff, base, base, set()), scan.levels[level]
    for each in pages:
        _check_page(path, each)
    if len(pages) == 1:
        pixels = _pixels(path, base, reduced(path, pages[0], factor))
    else:
        channels = [reduced(path, pages[index], factor) for index in layout.rgb_pages or range(3)]
        pixels = Pixels(np.concatenate(channels, axis=2), Encoding("rgb"))
    _check_log(path, logged)
    known = _known(path, base, layout)
    if not (known["pixel_size_mm"] or known["warnings"]):
        known["pixel_size_mm"] = scan.pixel_size_mm(known["dpi"])
    if len(pages) > 1 and not layout.rgb_pages:
        known["warnings"] += (_channels_guessed(path),)
    return replace(build_picture(path, pixels, **known), step_px=level * factor)


def _image(path: Path, pages: list[Any], layout: Layout, page: int | None, as_mask: bool) -> Picture | Volume:
    first = pages[0]
    are_alike = len({(each.shape, each.dtype) for each in pages}) == 1
    if len(pages) == 1:
        return _single(path, first, layout, page, as_mask)
    could_be_classes = layout.channels == len(pages) or first.dtype.kind == "f"
    if are_alike and could_be_classes and len(pages) <= MAX_CLASSES and first.samplesperpixel == 1:
        check_grid(path, (len(pages), first.imagelength, first.imagewidth))
        channels = np.concatenate([_planes(path, each) for each in pages], axis=2)
        if is_probability_map(channels) and not could_be_slices(channels):
            return class_picture(path, channels, page, **_known(path, first, layout))
    if page is not None:
        chosen = pages[page_index(path, page, len(pages))]
        return _picture(path, chosen, layout, _decode(path, chosen))
    if not are_alike:
        raise several_pages(path, len(pages), "pages of different sizes or types")
    if layout.other_pages:
        raise several_pages(path, len(pages), "pages that are separate images, not slices")
    if layout.channels == len(pages) == 3 and (picture := _composite(path, pages, layout, as_mask)):
        return picture
    return _stack(path, pages, layout, as_mask)


def _single(path: Path, only: Any, layout: Layout, page: int | None, as_mask: bool) -> Picture | Volume:
    """Read a file of one page, whose samples may be classes or slices rather than colours."""
    planes = _planes(path, only)
    # ilastik tags the second of two classes as alpha.
    if is_probability_map(planes):
        return class_picture(path, planes, page, **_known(path, only, layout))
    # tifffile stores any array of 3 or 4 planes as one colour picture, but records the array's shape.
    if only.is_shaped and only.shaped[0] > 1 and could_be_slices(planes):
        count = planes.shape[2]
        if page is not None:
            plane = planes[..., page_index(path, page, count)]
            return _picture(path, only, layout, Pixels(plane, Encoding("grey")))
        if not as_mask:
            raise _colours_or_slices(path, count)
        return build_volume(path, np.moveaxis(planes, 2, 0), (count, *planes.shape[:2]))
    pixels = _pixels(path, only, planes)
    page_index(path, page, 1)
    return _picture(path, only, layout, pixels)


def _every_page(path: Path, tiff: Any, logged: list[str]) -> list[Any]:
    pages = [page.aspage() for page in islice(tiff.pages, MAX_PAGES + 1)]
    if len(pages) > MAX_PAGES:
        raise InputError(f"{path} has more pages than the limit of {MAX_PAGES:,}. Export those you need.")
    if re.search(_SIGNS_OF_TRUNCATION, "\n".join(logged)):
        raise truncated(path, "TIFF")
    if not pages or re.search(_SIGNS_OF_DAMAGE, "\n".join(logged)):
        raise damaged(path, "TIFF")
    # In a camera's raw file, the first page is only a thumbnail.
    if _DNG_VERSION in pages[0].tags or (pages[0].is_reduced and pages[0].subifds):
        raise InputError(f"{path} is a camera's raw file. Develop it, and export it as TIFF or JPEG.")
    return pages


def _full_pages(path: Path, tiff: Any, pages: list[Any], page_is_chosen: bool) -> tuple[list[Any], set[int]]:
    """Return the pages that are not thumbnails, and the indices of those that are."""
    largest = max(pages, key=lambda page: page.imagelength * page.imagewidth)
    thumbnails = named_thumbnails(tiff) | {
        page.index for page in pages if _is_thumbnail(path, page, largest, page_is_chosen)
    }
    full = [page for page in pages if page.index not in thumbnails]
    return (full, thumbnails) if full else (pages, set())


def _is_thumbnail(path: Path, page: Any, largest: Any, page_is_chosen: bool) -> bool:
    """Return whether a page is a thumbnail.

    It is one if the file flags it so, or if it has the largest page's proportions and is either tiny or a
    reduced copy of that page. When ``--page`` is given, a reduced copy still counts as a page.
    """
    scale = page.imagewidth / largest.imagewidth
    if page.is_reduced or scale >= 0.5 or abs(page.imagelength - scale * largest.imagelength) > 1.5:
        return bool(page.is_reduced)
    if scale <= 0.25 and max(page.imagewidth, page.imagelength) <= _THUMBNAIL_PX:
        return True
    if page_is_chosen or page.index > _MOST_COPIES:
        return False
    greys = (
        Image.fromarray(_planes(path, each)[..., :3].mean(axis=2, dtype=np.float32))
        for each in (page, largest)
    )
    cells = [np.asarray(grey.resize((_COPY_CELLS,) * 2, Image.Resampling.BOX)).ravel() for grey in greys]
    return bool(np.corrcoef(cells)[0, 1] > _COPY_CORRELATION)


def _decode(path: Path, page: Any) -> Pixels:
    return _pixels(path, page, _planes(path, page))


def _planes(path: Path, page: Any) -> NDArray[Any]:
    """Decode a page to an array of (rows, columns, samples)."""
    check_grid(path, (page.imagelength, page.imagewidth))
    check_limit(path, page.nbytes, MAX_DECODED_BYTES, "bytes in a page", "Crop it or scale it down.")
    _check_page(path, page)
    if _has_cut_strip(page):
        raise damaged(path, "TIFF")
    pixels = page.asarray(squeeze=False, maxworkers=1)
    # tifffile returns (planes, depth, rows, columns, samples), where either planes or samples is 1.
    return np.moveaxis(pixels[:, 0], 0, 2).reshape(page.imagelength, page.imagewidth, -1)


def _check_page(path: Path, page: Any) -> None:
    check_limit(path, math.prod(page.chunks), MAX_DECODED_BYTES, "values in a tile", "Export it again.")
    ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
    if max(ends) > page.parent.filehandle.size:
        raise truncated(path, "TIFF")
    # tifffile would fill the strips that are not listed with zeros.
    if len(page.dataoffsets) < math.prod(page.chunked):
        raise damaged(path, "TIFF")
    space = _SPACES.get(page.photometric)
    is_raw_ycbcr = page.photometric == _YCBCR and page.compression not in _JPEG_COMPRESSIONS
    can_decompress = page.compression in tifffile.TIFF.DECOMPRESSORS
    if space is None or page.imagedepth > 1 or is_raw_ycbcr or not can_decompress:
        raise _unsupported(path)


def _has_cut_strip(page: Any) -> bool:
    """Detect the damage that no decoder reports: an empty strip, or JPEG data with no end marker."""
    if not page.is_tiled and not all(page.databytecounts):
        return True
    file = page.parent.filehandle
    for offset, count in zip(page.dataoffsets, page.databytecounts, strict=True):
        if count and page.compression == _JPEG:
            file.seek(offset)
            if _JPEG_END not in file.read(count):
                return True
    return False


def _has_alpha(page: Any) -> bool:
    return bool(page.extrasamples) and page.extrasamples[0] in _ALPHA_SAMPLES


def _pixels(path: Path, page: Any, pixels: NDArray[Any]) -> Pixels:
    space = _SPACES[page.photometric]
    channels, has_alpha = _CHANNELS[space], _has_alpha(page)
    if pixels.shape[2] < channels or (channels == 1 and pixels.shape[2] > 1 + has_alpha):
        raise _unsupported(path)
    alpha = pixels[..., channels] if has_alpha else None
    samples = pixels[..., 0] if channels == 1 else pixels[..., :channels]
    if space == "lab":
        samples = (samples >> 8 * (samples.itemsize - 1)).astype(np.uint8)
    bits = page.bitspersample
    is_packed = isinstance(bits, int) and bits % 8 != 0
    full_scale = 2**bits - 1 if is_packed else 65535 if space == "cmyk" and bits == 16 else None
    palette = _palette(page.colormap) if space == "palette" else None
    profile = page.tags.valueof("InterColorProfile")
    return Pixels(samples, Encoding(space, palette, full_scale, profile), alpha)


def _palette(colour_map: NDArray[Any]) -> NDArray[np.uint8]:
    # The standard says 16 bits, and some writers store 8.
    return (colour_map.T >> 8 if colour_map.max() > 255 else colour_map.T).astype(np.uint8).reshape(-1, 3)


def _picture(path: Path, page: Any, layout: Layout, pixels: Pixels) -> Picture:
    return build_picture(path, pixels, **_known(path, page, layout))


def _known(path: Path, page: Any, layout: Layout) -> dict[str, Any]:
    """Return the arguments of `build_picture` that come from a page's tags."""
    pixel_size_mm, warnings = spacing_mm(path, layout, 2)
    return {
        "orientation": _orientation(page),
        "pixel_size_mm": pixel_size_mm,
        "dpi": page_dpi(page, layout),
        "lossy": page.compression in _JPEG_COMPRESSIONS,
        "saved_region_count": stamped_count(page.description),
        "warnings": warnings,
    }


def _composite(path: Path, pages: list[Any], layout: Layout, as_mask: bool) -> Picture | None:
    """Combine three channel pages into one picture, or return None if they are the slices of a mask."""
    decoded = [_decode(path, pages[index]) for index in layout.rgb_pages or range(3)]
    samples = np.stack([channel.samples for channel in decoded], axis=-1)
    # All slices of a mask have the same background value.
    if as_mask and (not layout.rgb_pages or could_be_slices(samples) or len(np.unique(samples[0, 0])) == 1):
        return None
    if could_be_slices(samples) and (layout.colours_are_default or not layout.rgb_pages):
        raise _colours_or_slices(path, 3)
    encoding = Encoding("rgb", full_scale=decoded[0].encoding.full_scale)
    picture = _picture(path, pages[0], layout, Pixels(samples, encoding))
    if layout.rgb_pages:
        return picture
    return replace(picture, warnings=(*picture.warnings, _channels_guessed(path)))


def _channels_guessed(path: Path) -> CodedWarning:
    return Code.channels_as_rgb(
        f"{path.name} has three channels that are not marked as red, green and blue. They were read as "
        "red, green and blue, in that order. Use --page K to read one alone."
    )


def _stack(path: Path, pages: list[Any], layout: Layout, as_mask: bool) -> Picture | Volume:
    count = len(pages)
    # By default, libraries label the pages of a 3-D array as channels. No picture has more than four.
    is_mislabelled = layout.channels == count and (count > 4 or as_mask)
    if layout.times > 1 or (layout.channels > 1 and not is_mislabelled):
        raise several_pages(path, count, "pages that are channels or time points, not slices")
    orientation = _orientation(pages[0])

    def slices() -> Iterator[NDArray[Any]]:
        for page in pages:
            samples, _, alpha = _decode(path, page)
            is_grey = samples.ndim == 2 or (samples == samples[..., :1]).all()
            if not is_grey or (alpha is not None and alpha.min() != alpha.max()):
                raise several_pages(path, count, "pages that are not a stack of masks")
            yield upright_view(np.atleast_3d(samples)[..., 0], orientation)

    spacing, warnings = spacing_mm(path, layout, 3)
    if spacing:
        spacing = (spacing[0], *turned_pair(spacing[1:], orientation))
    if is_mislabelled:
        message = f"{path.name} calls its {count} pages channels. They were read as the slices of a volume."
        warnings += (note(message),)
    shape = (count, *turned_pair((pages[0].imagelength, pages[0].imagewidth), orientation))
    volume = build_volume(path, slices(), shape, spacing, stamped_count(pages[0].description), warnings)
    if label_counts(volume.values, MAX_LABELS if as_mask else LIKELY_LABELS) is None:
        raise several_pages(path, count, "pages that are not a stack of masks")
    axes = [2 - axis for axis in thin_axis_last(shape[::-1])[::-1]]
    if shape[axes[0]] > 1:
        return volume
    in_plane = spacing and tuple(spacing[axis] for axis in axes[1:])
    return one_slice(replace(volume, values=volume.values.transpose(axes), spacing_mm=in_plane), None)


def _orientation(page: Any) -> int:
    return valid_orientation(page.tags.valueof("Orientation"))


def _colours_or_slices(path: Path, count: int) -> InputError:
    return InputError(
        f"{path} has {count} planes that may be colours or the slices of a mask. Add --mask if it is a "
        "volume, or choose one with --page K."
    )


def _unsupported(path: Path) -> InputError:
    return InputError(
        f"{path} is a TIFF whose channels or compression cannot be read. Export it as RGB or grey."
    )
