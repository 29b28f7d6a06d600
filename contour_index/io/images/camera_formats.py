"""Readers of JPEG, PNG, BMP, WebP, GIF and HEIC files."""

import os
import struct
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image

from contour_index.core.errors import InputError
from contour_index.core.warnings import CodedWarning, note
from contour_index.io.decoding import decoding
from contour_index.io.files import open_input
from contour_index.io.images.orientation import stored_view, turned_pair, valid_orientation
from contour_index.io.images.picture import Picture, Pixels, build_picture, page_index, split_alpha
from contour_index.io.images.probabilities import class_picture, is_probability_map
from contour_index.io.images.resolution import is_screen_dpi, tagged_dpi
from contour_index.io.images.srgb import Encoding, approximate_colours, strips
from contour_index.io.images.writing import BMP_STAMP, stamped_count
from contour_index.io.limits import MAX_PAGES, check_grid, check_limit

# Unlike Image.open, these load one Pillow plugin instead of five and leave the size limit to this package.
_OPENERS = {
    "JPEG": ("JpegImagePlugin", "jpeg_factory"),
    "PNG": ("PngImagePlugin", "PngImageFile"),
    "BMP": ("BmpImagePlugin", "BmpImageFile"),
    "WebP": ("WebPImagePlugin", "WebPImageFile"),
    "GIF": ("GifImagePlugin", "GifImageFile"),
}
_EXIF_ORIENTATION = 0x0112
_MPO_ENTRIES = 0xB002
_PNG_BIT_DEPTH = 24
# Pillow's own limit is 1 MB, which a scanner's or printer's ICC profile can exceed.
_MAX_PNG_CHUNK_BYTES = 64_000_000
_SETTING = [ExifTags.Base[name] for name in ("Model", "LensModel", "FocalLength", "DigitalZoomRatio")]
_HEIC_LIBRARIES = ("pi_heif", "pillow_heif")
# The ITU-T H.273 codes for BT.709, "unspecified" and the two variants of BT.601.
_SRGB_LIKE_PRIMARIES = (1, 2, 5, 6)


def open_header(stream: BinaryIO, kind: str) -> Any:
    """Open an image with Pillow, reading only its header."""
    module, opener = _OPENERS[kind]
    plugin: Any = import_module(f"PIL.{module}")
    if kind == "PNG":
        plugin.MAX_TEXT_CHUNK = max(plugin.MAX_TEXT_CHUNK, _MAX_PNG_CHUNK_BYTES)
    stream.seek(0)
    return getattr(plugin, opener)(stream)


def read_photograph(path: Path, stream: BinaryIO, kind: str, page: int | None) -> Picture:
    """Read one of the formats that Pillow decodes."""
    head = stream.read(32)
    image = open_header(stream, kind)
    check_grid(path, image.size[::-1])
    if kind == "PNG":
        # Decoding alone does not verify the checksums.
        image.verify()
        image = open_header(stream, kind)
    # In a PNG, `page` may choose a class of a probability map. Only the pixels show whether it is one.
    may_be_classes = kind == "PNG" and not getattr(image, "is_animated", False)
    warnings = _choose_frame(path, image, None if may_be_classes else page)
    check_grid(path, image.size[::-1])
    image.load()
    orientation = valid_orientation(image.getexif().get(_EXIF_ORIENTATION))
    info = image.info
    if kind == "PNG" and head[_PNG_BIT_DEPTH] == 16 and not image.tell():
        import imagecodecs

        # Pillow keeps only the high byte of 16-bit colour, which leaves 12-bit data almost black.
        stream.seek(0)
        pixels = split_alpha(imagecodecs.png_decode(stream.read()), info.get("icc_profile"))
    else:
        pixels = _pixels(image, orientation)
    stamp = int.from_bytes(head[BMP_STAMP], "little") if kind == "BMP" else 0
    dpi = _stated_dpi(image, kind)
    del image
    if may_be_classes:
        if pixels.encoding.space == "grey" and pixels.alpha is not None:
            planes = np.dstack([pixels.samples, pixels.alpha])
            if is_probability_map(planes):
                return class_picture(path, planes, page, orientation=orientation, dpi=dpi)
        page_index(path, page, 1)
    return build_picture(
        path,
        pixels,
        orientation=orientation,
        dpi=dpi,
        lossy=kind == "JPEG" or (kind == "WebP" and _is_lossy_webp(stream)),
        saved_region_count=stamp - 1 if stamp else stamped_count(info.get("Comment")),
        warnings=warnings,
    )


def read_heic(path: Path, stream: BinaryIO, page: int | None) -> Picture:
    """Read a HEIC photograph. libheif applies the orientation itself."""
    library = _heic_library(path)
    images = library.open_heif(stream, convert_hdr_to_8bit=True)
    image = images[page_index(path, page, len(images))]
    check_grid(path, image.size[::-1])
    upright, profile = np.array(image), image.info.get("icc_profile")
    primaries = (image.info.get("nclx_profile") or {}).get("color_primaries", 1)
    is_known = bool(profile) or primaries in _SRGB_LIKE_PRIMARIES
    warnings = () if is_known else (approximate_colours(path.name, "is in a wide-gamut colour space"),)
    orientation = valid_orientation(library.set_orientation(image.info))
    pixels = split_alpha(stored_view(upright, orientation), profile)
    return build_picture(path, pixels, orientation=orientation, lossy=True, warnings=warnings)


def ends_early(stream: BinaryIO, kind: str) -> bool:
    """Return whether a GIF, WebP or HEIC file is truncated.

    Their decoders do not report truncation, and might return fewer frames instead.
    """
    size = stream.seek(0, os.SEEK_END)
    if kind == "GIF":
        stream.seek(max(0, size - 16))
        return b"\0;" not in stream.read()
    if kind == "WebP":
        stream.seek(4)
        return size < 8 + int.from_bytes(stream.read(4), "little")
    position = 0
    while kind == "HEIC" and position + 16 <= size:
        stream.seek(position)
        length, box, long_length = struct.unpack(">I4sQ", stream.read(16))
        position += max(8, long_length if length == 1 else length or size - position)
        # Phones append data of their own that is not a valid box, so only these two boxes are checked.
        if box in (b"meta", b"mdat") and position > size:
            return True
    return False


def _heic_library(path: Path) -> Any:
    for name in _HEIC_LIBRARIES:
        with suppress(ImportError):
            return import_module(name)
    raise InputError(
        f"{path} is a HEIC photograph, and no HEIC reader is installed. Export it as JPEG, or run this in "
        'the folder of contour-index: pip install ".[heic]"'
    )


def _stated_dpi(image: Any, kind: str) -> Sequence[float] | None:
    """Return the format's own DPI, or EXIF's if that is missing or if only EXIF's is not a default."""
    # Without JFIF's unit, Pillow gives EXIF's x resolution for both axes, or makes up 72.
    is_own = kind != "JPEG" or image.info.get("jfif_unit") in (1, 2)
    found = (image.info.get("dpi") if is_own else None, tagged_dpi(image.getexif()))
    return min((dpi for dpi in found if dpi and min(dpi) > 1), key=is_screen_dpi, default=None)


def _choose_frame(path: Path, image: Any, page: int | None) -> tuple[CodedWarning, ...]:
    count = getattr(image, "n_frames", 1)
    check_limit(path, count, MAX_PAGES, "pages", "Export the one that you need.")
    if image.format != "MPO" or page is not None:
        index = page_index(path, page, count)
        if index:
            image.seek(index)
        return ()
    # Cameras append previews and depth maps to an ordinary JPEG. Those are not pages.
    kinds = [entry["Attribute"]["MPType"] for entry in image.mpinfo[_MPO_ENTRIES][1:]]
    if all("Thumbnail" in kind for kind in kinds):
        return ()
    if all(kind == "Undefined" for kind in kinds) and _later_frames_are_smaller(image):
        return ()
    message = f"{path.name} holds {count} views, and the first was used. Choose another with --page K."
    return (note(message),)


def _later_frames_are_smaller(image: Any) -> bool:
    first = (image.size, image.mode)
    later = []
    for index in range(1, image.n_frames):
        try:
            image.seek(index)
        except (OSError, SyntaxError, ValueError):
            # Editors drop the appended images and leave their index behind.
            continue
        later.append((image.size, image.mode))
    image.seek(0)
    return first not in later


def _is_lossy_webp(stream: BinaryIO) -> bool:
    stream.seek(12)
    while len(header := stream.read(8)) == 8 and header[:4] not in (b"VP8 ", b"VP8L"):
        size = int.from_bytes(header[4:], "little")
        # In an animation, each frame has a 16-byte header before its image.
        stream.seek(16 if header[:4] == b"ANMF" else size + size % 2, 1)
    return header[:4] != b"VP8L"


def _pixels(image: Image.Image, orientation: int) -> Pixels:
    array, profile = _copy_pixels(image, orientation), image.info.get("icc_profile")
    if image.mode == "CMYK":
        return Pixels(array, Encoding("cmyk", profile=profile))
    samples, encoding, alpha = split_alpha(array, profile)
    if image.mode == "P":
        palette = np.array(image.getpalette() or [0, 0, 0], np.uint8).reshape(-1, 3)
        encoding = Encoding("palette", palette, profile=profile)
    if "transparency" in image.info and alpha is None:
        if image.mode == "P":
            # Converting one row of all 256 indices gives their alphas, without converting the whole image.
            indices = image.crop((0, 0, 256, 1))
            indices.frombytes(bytes(range(256)))
            alpha = np.asarray(indices.convert("RGBA"))[0, :, 3][samples]
        else:
            alpha = np.asarray(image.convert("RGBA").getchannel("A"))
    return Pixels(samples, encoding, alpha)


def _copy_pixels(image: Image.Image, orientation: int) -> NDArray[Any]:
    """Return the pixels in the file's order, laid out so that turning them upright needs no second copy.

    They are copied in strips, because `np.asarray` of a whole image holds three copies of it in memory.
    """
    corner = np.asarray(image.crop((0, 0, 1, 1)))
    shape = (image.height, image.width)
    upright = np.empty(turned_pair(shape, orientation) + corner.shape[2:], corner.dtype)
    # Copying each pixel as one item is several times faster than copying channel by channel.
    pixel = np.dtype(f"V{corner.nbytes}")
    target = stored_view(np.atleast_3d(upright).view(pixel), orientation)
    for rows in strips(shape):
        strip = np.asarray(image.crop((0, rows.start, image.width, rows.stop)))
        target[rows] = np.atleast_3d(strip).view(pixel)
    return stored_view(upright, orientation)


def camera_setting(path: Path) -> tuple[str, ...]:
    """Return the camera, lens and zoom that a photograph's EXIF names. They decide its scale."""
    with suppress(InputError), decoding(path, "picture"), open_input(path) as stream:
        is_heic, exif = stream.read(8)[4:] == b"ftyp", Image.Exif()
        stream.seek(0)
        if is_heic:
            exif.load(_heic_library(path).open_heif(stream).info.get("exif") or b"")
        else:
            exif = Image.open(stream).getexif()
        tags = {**exif, **exif.get_ifd(ExifTags.IFD.Exif)}
        return tuple(str(tags[tag]) for tag in _SETTING if tag in tags)
    return ()
