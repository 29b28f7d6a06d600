"""Reading of any image. Its format is recognised by the file's content, not by its name."""

import re
from contextlib import suppress
from pathlib import Path

from contour_index.core.errors import InputError
from contour_index.io.decoding import decoding, truncated
from contour_index.io.files import open_input, read_head
from contour_index.io.images.camera_formats import ends_early, read_heic, read_photograph
from contour_index.io.images.picture import Picture, Volume
from contour_index.io.images.volumes import read_nifti, read_npy, read_nrrd

_SIGNATURES = {
    "JPEG": rb"\xff\xd8\xff",
    "PNG": rb"\x89PNG",
    "TIFF": rb"(II[*+]\0|MM\0[*+])(?!....CR\x02)",
    "BMP": rb"BM.{13}\0\0\0",
    "WebP": rb"RIFF....WEBP",
    "GIF": rb"GIF8[79]a",
    "HEIC": rb"....ftyp(hei[cxms]|hev[cx]|m[is]f1(?!.{0,24}avif))",
    "NumPy": rb"\x93NUMPY",
    "NRRD": rb"NRRD000",
    "NIfTI": rb"\x1f\x8b|.{344}n\+1\0|....n\+2\0",
}
_OTHER_SIGNATURES = {
    "a PDF document": rb"%PDF",
    "a Photoshop document": rb"8BPS",
    "an AVIF image": rb"....ftyp.{0,28}avif",
    "a JPEG 2000 image": rb"....jP  |\xff\x4f\xff\x51",
    "a camera's raw file": rb"II\*\0....CR|....ftypcrx|FUJIFILM|IIR[OS]|IIU\0",
    "a DICOM file": rb".{128}DICM",
    "an HDF5 file, such as ilastik exports by default": rb"\x89HDF",
    "half of a two-file NIfTI volume": rb".{344}ni1\0",
    "an ImageJ ROI": rb"Iout",
    "a zip archive": rb"PK\x03\x04",
    "a web page or a drawing": rb"\s*<",
}


def image_format(head: bytes) -> str | None:
    """Recognise an image format.

    Parameters
    ----------
    head
        The first bytes of a file.

    Returns
    -------
    str or None
        The format's name, such as "JPEG". None if it is not a format that `read_image` reads.
    """
    return _matching(_SIGNATURES, head)


def read_image(
    path: Path, *, page: int | None = None, as_mask: bool = False, marks: Path | None = None
) -> Picture | Volume:
    """Read a photograph, a mask or a volume.

    Parameters
    ----------
    page
        The page or slice to read, from 1. Without it, a file of several pages must be a stack of masks.
    as_mask
        Whether the user declared the file a mask. This decides whether three planes are colours or slices.
    marks
        The picture's marks file. A scan that was marked at its full size is not reduced.

    Returns
    -------
    Picture or Volume
        An upright picture of (H, W) pixels, or a volume of (slices, rows, columns).

    Raises
    ------
    InputError
        The file is missing, damaged, too large, ambiguous or not an image.
    """
    head = read_head(path)
    kind = image_format(head)
    if kind is None:
        other = _matching(_OTHER_SIGNATURES, head)
        cause = f"is {other}, which cannot be read as an image" if other else "is not a recognised image"
        raise InputError(
            f"{path} {cause}. Use JPEG, PNG, TIFF, SVS, NDPI, BMP, WebP, HEIC, NIfTI, NRRD or .npy."
        )
    with open_input(path) as stream, decoding(path, kind) as logged:
        if ends_early(stream, kind):
            raise truncated(path, kind)
        stream.seek(0)
        if kind == "TIFF":
            from contour_index.io.images.tiffs import read_tiff

            return read_tiff(path, stream, page, as_mask, _png_shape(marks), logged)
        if kind == "NIfTI":
            return read_nifti(path, stream, page)
        if kind == "NRRD":
            return read_nrrd(path, stream, page)
        if kind == "NumPy":
            return read_npy(path, stream, page, as_mask)
        if kind == "HEIC":
            return read_heic(path, stream, page)
        return read_photograph(path, stream, kind, page)


def read_picture(path: Path, *, page: int | None = None, marks: Path | None = None) -> Picture:
    """Read an image as `read_image` does, but refuse a volume.

    Parameters
    ----------
    page
        The page or slice to read, from 1.

    Returns
    -------
    Picture
        The upright picture.
    """
    image = read_image(path, page=page, marks=marks)
    if isinstance(image, Volume):
        raise InputError(f"{path} is a volume of {image.shape[0]} slices. Give a single picture here.")
    return image


def _png_shape(path: Path | None) -> tuple[int, int] | None:
    with suppress(InputError):
        if path and image_format(head := read_head(path)) == "PNG":
            return int.from_bytes(head[20:24]), int.from_bytes(head[16:20])
    return None


def _matching(signatures: dict[str, bytes], head: bytes) -> str | None:
    return next((name for name, pattern in signatures.items() if re.match(pattern, head, re.DOTALL)), None)
