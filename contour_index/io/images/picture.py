"""The result of reading an image: a picture or a volume, with its scale."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from contour_index.core.arrays import Bools, Bytes
from contour_index.core.errors import InputError
from contour_index.core.warnings import CodedWarning
from contour_index.io.images.anatomy import Position
from contour_index.io.images.orientation import turn_upright, turned_pair
from contour_index.io.images.resolution import MM_PER_INCH
from contour_index.io.images.srgb import Encoding, colour_warnings, opaque_pixels, to_srgb

ARRAY_NAME = Path("<array>")


class Pixels(NamedTuple):
    """A decoder's output, in the order in which the file stores the pixels."""

    samples: NDArray[Any]
    encoding: Encoding
    alpha: NDArray[Any] | None = None


class Segment(NamedTuple):
    """A named part of a segmentation. ``--label`` chooses it by `label`, and its voxels hold `values`."""

    label: int
    name: str
    values: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Picture:
    """A 2-D image, upright.

    Attributes
    ----------
    samples
        (H, W) grey values or palette indices, or (H, W, channels) colours. Masks and marks are read from
        these, since profiles, palettes and inverted look-up tables only change how a file is shown.
    opaque
        (H, W), true where a pixel is opaque. None when nothing is transparent.
    pixel_size_mm
        The distance between rows and between columns, from ImageJ, OME, NIfTI or NRRD calibration.
    dpi_pixel_size_mm
        The same distances from the print resolution (DPI), which is a true scale only for a scan.
    orientation
        The EXIF orientation that has been applied.
    lossy
        Whether the compression may have changed values.
    saved_region_count
        The region's pixel count, which ``--save-mask`` records in its files.
    position, segments
        For a slice of a volume, its position in space and the volume's segments.
    rois, page
        The ROIs that ImageJ stored in the file, still encoded, and the page that was asked for.
    step_px
        The side of one pixel of `samples`, in the file's pixels. It is over 1 for a scan that was reduced.
        Pixel sizes are always those of the file's own pixels.
    """

    path: Path
    samples: NDArray[Any]
    encoding: Encoding
    opaque: Bools | None = None
    pixel_size_mm: tuple[float, float] | None = None
    dpi_pixel_size_mm: tuple[float, float] | None = None
    orientation: int = 1
    lossy: bool = False
    saved_region_count: int | None = None
    warnings: tuple[CodedWarning, ...] = ()
    position: Position | None = None
    segments: tuple[Segment, ...] = ()
    rois: tuple[bytes, ...] = ()
    page: int | None = None
    step_px: int = 1

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return (self.samples.shape[0], self.samples.shape[1])

    @cached_property
    def rgb(self) -> Bytes:
        """(H, W, 3) sRGB, white where transparent. It may share memory with `samples`: do not write to it."""
        return to_srgb(self.samples, self.encoding, self.opaque)


@dataclass(frozen=True, eq=False)
class Volume:
    """A 3-D label image. `values` and `spacing_mm` are in the order z, y, x."""

    path: Path
    values: NDArray[Any]
    spacing_mm: tuple[float, ...] | None = None
    saved_region_count: int | None = None
    warnings: tuple[CodedWarning, ...] = ()
    position: Position | None = None
    segments: tuple[Segment, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        """Slices, rows and columns."""
        return self.values.shape


def build_picture(
    path: Path,
    pixels: Pixels,
    *,
    orientation: int = 1,
    pixel_size_mm: tuple[float, ...] | None = None,
    dpi: Any = None,
    lossy: bool = False,
    saved_region_count: int | None = None,
    warnings: tuple[CodedWarning, ...] = (),
) -> Picture:
    """Build an upright picture. The pixels, the pixel size and `dpi` (x, y) are in the file's orientation."""
    samples, encoding, alpha = pixels
    if samples.dtype.kind not in "buif":
        raise InputError(f"{path} holds {samples.dtype} values, not pixels. Save it as integers or floats.")
    if samples.dtype == bool:
        samples = samples.astype(np.uint8)
        encoding = Encoding(encoding.space, encoding.palette, full_scale=1)
    samples = turn_upright(samples.astype(samples.dtype.newbyteorder("="), copy=False), orientation)
    opaque = None if alpha is None else opaque_pixels(turn_upright(alpha, orientation))
    if samples.dtype.kind == "f":
        # ImageJ marks transparent pixels with NaN, which it calls "NaN background".
        known = np.isfinite(samples).reshape(*samples.shape[:2], -1).all(axis=2)
        if not known.all():
            opaque = known if opaque is None else opaque & known
    warnings += colour_warnings(path.name, encoding)
    if lossy and encoding.space == "rgb" and samples.dtype == np.uint8 and samples.flags.writeable:
        # The exact values of a lossy file are never needed, so its colours are converted in place.
        samples, encoding = to_srgb(samples, encoding, out=samples), Encoding("rgb")
    size_mm = turned_pair(pixel_size_mm, orientation) if pixel_size_mm else None
    dpi_size_mm = _dpi_steps_mm(dpi, orientation)
    return Picture(
        path,
        samples,
        encoding,
        opaque,
        size_mm,
        dpi_size_mm,
        orientation,
        lossy,
        saved_region_count,
        warnings,
    )


def split_alpha(array: NDArray[Any], profile: bytes | None = None) -> Pixels:
    """Split a grey, grey-and-alpha, RGB or RGBA array into its samples and its alpha."""
    array = np.atleast_3d(array)
    channels = array.shape[2]
    alpha = array[..., -1] if channels in (2, 4) else None
    if channels < 3:
        return Pixels(array[..., 0], Encoding("grey", profile=profile), alpha)
    return Pixels(array[..., :3], Encoding("rgb", profile=profile), alpha)


def page_index(path: Path, page: int | None, count: int) -> int:
    """Return the 0-based index of `page`. If there are several pages, the user must choose one."""
    if page is None and count > 1:
        raise several_pages(path, count)
    if page is not None and not 1 <= page <= count:
        pages = "only one page" if count == 1 else f"pages 1 to {count}"
        raise InputError(f"{path} has {pages}, so there is no page {page}. Change or leave out --page.")
    return (page or 1) - 1


def several_pages(path: Path, count: int, what: str = "pages") -> InputError:
    return InputError(f"{path} holds {count} {what}. Choose one with --page K, from 1 to {count}.")


def _dpi_steps_mm(dpi: Any, orientation: int) -> tuple[float, float] | None:
    if not dpi or not all(1 < float(value) < 1e9 for value in dpi):
        return None
    return turned_pair((MM_PER_INCH / float(dpi[1]), MM_PER_INCH / float(dpi[0])), orientation)


def image_from_array(array: np.ndarray, *, as_mask: bool) -> Picture | Volume:
    """Return an array as a picture or a volume.

    Parameters
    ----------
    array
        Numbers or booleans. (H, W) is a grey picture, and (H, W, 3) or (H, W, 4) is an RGB or RGBA picture.
        Any other 3-D array, and any boolean one, is a volume of (slices, rows, columns).
    as_mask
        Read every 3-D array as a volume.

    Returns
    -------
    Picture or Volume
        The image, with no scale and with `ARRAY_NAME` as its path.
    """
    if array.ndim not in (2, 3) or not array.size or array.dtype.kind not in "buif":
        raise InputError(
            f"An image is an array of numbers with 2 or 3 axes, not {array.dtype} {array.shape}."
        )
    if array.ndim == 3 and (array.shape[2] not in (3, 4) or array.dtype == bool or as_mask):
        return Volume(ARRAY_NAME, array.view(np.uint8) if array.dtype == bool else array)
    return build_picture(ARRAY_NAME, split_alpha(array))
