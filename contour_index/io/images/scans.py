"""A slide scanner's TIFF: which of its pictures is the scan, its scale, and its pixels at a workable size."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from contour_index.io.decoding import damaged
from contour_index.io.images.picture import page_index, several_pages
from contour_index.io.images.resolution import MM_PER_INCH, is_print_size
from contour_index.io.limits import MAX_BAND_BYTES, MAX_SCAN_PIXELS, check_grid, check_limit

# A scan with more pixels than the first number is reduced, to no fewer than the second. Stored marks have the
# size that these give, so they must not change.
_MOST_PIXELS, _LEAST_PIXELS = 20_000_000, 5_000_000
_LARGEST_PHOTOGRAPH = 100_000_000
_SIDE_PICTURE = re.compile(r"thumbnail|preview|overview|\b(macro|label)\b|^map$", re.IGNORECASE)
# Programs that know no scale write a resolution of at most this. No slide scanner is so coarse.
_FINEST_DEFAULT_DPI = 600
_RGB, _YCBCR = 2, 6
_JPEG, _APERIO_YCBCR = 7, 33003


@dataclass(frozen=True)
class Scan:
    """One scan. `levels` has its pages by their factor of reduction: one page, or one for each colour."""

    levels: dict[int, list[Any]]

    @property
    def base(self) -> Any:
        """The first page at full size, whose tags describe the scan."""
        return self.levels[1][0]

    @property
    def shape(self) -> tuple[int, int]:
        return _shape(self.base)

    def working_level(self) -> tuple[int, int]:
        """Return the level to read, and the factor by which to reduce that further."""
        pixels = math.prod(self.shape)
        if pixels <= _MOST_PIXELS:
            return 1, 1
        level = max(factor for factor in self.levels if pixels / factor**2 >= _LEAST_PIXELS)
        return level, math.ceil(math.sqrt(pixels / level**2 / _MOST_PIXELS))

    def pixel_size_mm(self, dpi: tuple[float, ...] | None) -> tuple[float, float] | None:
        """Return the scanner's own scale, from Aperio's description or from a resolution in `dpi` (x, y)."""
        text = self.base.description
        if self.base.is_svs and (stated := re.search(r"\|\s*MPP = (\d+([.,]\d+)?)", text)):
            # A program that resizes a scan may copy its description.
            widths = re.findall(r"(\d+)x\d+", text.partition("|")[0])
            step_mm = float(stated[1].replace(",", ".")) / 1000
            is_own = not widths or str(self.shape[1]) in widths
            return (step_mm, step_mm) if step_mm and is_own else None
        if not dpi:
            return None
        across, down = (MM_PER_INCH / each for each in dpi)
        is_default = min(dpi) <= _FINEST_DEFAULT_DPI or is_print_size(across, "mm", is_converted=True)
        return (down, across) if self.base.is_ndpi or not is_default else None


def find_scan(path: Path, tiff: Any, pages: list[Any], page: int | None) -> Scan | None:
    """Return the scan among a file's `pages`, or None if it is an ordinary TIFF. `page` chooses among scans.

    A scan is in colour, and is a scanner's own file, a pyramid, or tiled and too large for a photograph.
    """
    largest = max(pages, key=_pixels)
    is_scanners = tiff.is_svs or tiff.is_ndpi
    # The tiles of Ventana's files overlap, so their pixels are not yet a picture.
    if not (is_scanners or largest.is_tiled or largest.subifds) or tiff.is_bif:
        return None
    pyramids = _pyramids(tiff, is_scanners)
    if not (is_scanners or _pixels(largest) > _LARGEST_PHOTOGRAPH or any(len(each) > 1 for each in pyramids)):
        return None
    scans = [{factor: _colour_pages(each, is_scanners) for factor, each in own.items()} for own in pyramids]
    names_a_channel = page is not None and len(scans) == 1 and len(scans[0][1]) > 1
    if names_a_channel or not all(levels[1] for levels in scans):
        return None
    if page is None and len(scans) > 1:
        raise several_pages(path, len(scans), "scans")
    return Scan({factor: own for factor, own in scans[page_index(path, page, len(scans))].items() if own})


def _pyramids(tiff: Any, has_one: bool) -> list[dict[int, Any]]:
    """Return the series of each pyramid by their factors. tifffile links only levels 2 to 4 times apart."""
    pyramids: list[dict[int, Any]] = []
    every = (level for series in tiff.series for level in series.levels)
    for series in sorted(every, key=lambda each: -_pixels(each.keyframe)):
        first = series.keyframe
        if pyramids and _SIDE_PICTURE.search(series.name):
            continue
        for levels in pyramids:
            if not first.subifds and (factor := _factor(levels[1].keyframe, first)):
                levels.setdefault(factor, series)
                break
        else:
            stands_alone = (first.is_tiled or first.subifds) and not (first.is_reduced or first.is_subifd)
            if not pyramids or (stands_alone and not has_one):
                pyramids.append({1: series})
    return sorted(pyramids, key=lambda levels: levels[1].keyframe.offset)


def _shape(page: Any) -> tuple[int, int]:
    return page.imagelength, page.imagewidth


def _pixels(page: Any) -> int:
    return math.prod(_shape(page))


def _factor(base: Any, page: Any) -> int | None:
    """Return the whole factor by which `page` is a reduced `base`, or None if it is not."""
    factor = round(base.imagewidth / page.imagewidth)
    if factor < 2 or (page.dtype, page.samplesperpixel) != (base.dtype, base.samplesperpixel):
        return None
    fits = np.abs(np.divide(_shape(base), factor) - _shape(page)).max() <= 1
    return factor if fits else None


def _colour_pages(series: Any, is_scanners: bool) -> list[Any]:
    """Return the page of a picture in colour, or its three channels. Of focal planes, it is the middle."""
    pages, first = list(series.pages), series.keyframe
    if first.dtype not in (np.uint8, np.uint16) or any(each is None for each in pages):
        return []
    if first.photometric in (_RGB, _YCBCR) and (is_scanners or len(pages) == 1):
        return [pages[len(pages) // 2].aspage()]
    are_channels = series.axes == "CYX" and len(pages) == 3 and first.samplesperpixel == 1
    return [each.aspage() for each in pages] if are_channels else []


def reduced(path: Path, page: Any, factor: int) -> NDArray[Any]:
    """Return a page as (rows, columns, samples), with the mean of each square of `factor` pixels a side.

    Only one row of tiles is in memory at a time. Rows and columns that fill no square are dropped.
    """
    remedy = "Export it as a pyramid, or at a smaller size."
    check_limit(path, _pixels(page), MAX_SCAN_PIXELS, "pixels in the smallest level that will do", remedy)
    rows, columns = (side // factor for side in _shape(page))
    check_grid(path, (rows, columns))
    planes, _, _, _, samples = page.shaped
    band_bytes = (_tile_shape(page)[0] + factor) * page.imagewidth * samples * page.dtype.itemsize
    check_limit(path, band_bytes, MAX_BAND_BYTES, "bytes in a row of tiles", remedy)
    picture = np.empty((rows, columns, planes, samples), page.dtype)
    for plane in range(planes):
        done, waiting = 0, np.empty((0, page.imagewidth, samples), page.dtype)
        for band in _bands(path, page, plane):
            waiting = np.concatenate([waiting, band]) if len(waiting) else band
            count = len(waiting) // factor
            picture[done : done + count, :, plane] = _means(
                waiting[: count * factor, : columns * factor], factor
            )
            done, waiting = done + count, waiting[count * factor :].copy()
    return picture.reshape(rows, columns, -1)


def _means(band: NDArray[Any], factor: int) -> NDArray[Any]:
    if factor == 1:
        return band
    down = band.reshape(-1, factor, *band.shape[1:]).sum(axis=1, dtype=np.uint32)
    sums = sum(down[:, first::factor] for first in range(factor))
    return np.asarray((sums + factor**2 // 2) // factor**2)


def _tile_shape(page: Any) -> tuple[int, int]:
    """A strip is a tile as wide as the page."""
    if page.is_tiled:
        return page.tilelength, page.tilewidth
    return min(page.rowsperstrip, page.imagelength), page.imagewidth


def _bands(path: Path, page: Any, plane: int) -> Iterator[NDArray[Any]]:
    """Yield each row of tiles. Scanners leave out the tiles of bare glass, so those are white."""
    (height, width), (rows, columns) = _tile_shape(page), _shape(page)
    tops, lefts = range(0, rows, height), range(0, columns, width)
    index = plane * len(tops) * len(lefts)
    for top in tops:
        band = np.full(
            (min(height, rows - top), columns, page.shaped[-1]), np.iinfo(page.dtype).max, page.dtype
        )
        for left in lefts:
            if (tile := _tile(path, page, index)) is not None:
                band[:, left : left + width] = tile[: len(band), : columns - left]
            index += 1
        yield band


def _tile(path: Path, page: Any, index: int) -> NDArray[Any] | None:
    file, offset, count = page.parent.filehandle, page.dataoffsets[index], page.databytecounts[index]
    if not (offset and count):
        if page.is_tiled:
            return None
        raise damaged(path, "TIFF")
    file.seek(offset)
    data = file.read(count)
    # No decoder reports JPEG data that was cut. Hamamatsu's tiles are parts of one JPEG, and have no end.
    if page.compression == _JPEG and not page.jpegheader and b"\xff\xd9" not in data:
        raise damaged(path, "TIFF")
    tile = page.decode(data, index, jpegtables=page.jpegtables, jpegheader=page.jpegheader)[0][0]
    if page.compression == _APERIO_YCBCR and _stays_ycbcr(data):
        return np.asarray(Image.frombytes("YCbCr", tile.shape[1::-1], tile.tobytes()).convert("RGB"))
    return np.asarray(tile)


def _stays_ycbcr(data: bytes) -> bool:
    """Return whether the decoder leaves a JPEG 2000 tile of Aperio's as YCbCr, although its tags say RGB.

    It converts a tile whose second channel is subsampled, or whose coding style names a colour transform.
    """
    if not data.startswith(b"\xff\x4f\xff\x51"):
        return False
    style = data.index(b"\xff\x52", 4 + int.from_bytes(data[4:6]))
    return data[46] == 1 and data[style + 8] == 0
