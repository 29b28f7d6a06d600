"""Writing of masks as files of 0 and 255, with a stamp that identifies a saved mask when it is read again.

The stamp shows that 255 is the region, even when the region fills the border. It holds the region's pixel
count, so it no longer applies once the mask has been edited.
"""

import gzip
import io
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image, PngImagePlugin

from contour_index.core.arrays import Bools, Bytes
from contour_index.core.errors import SettingsError
from contour_index.io.images.anatomy import Position

# A BMP header reserves these four bytes for the writing program. They hold the pixel count plus one.
BMP_STAMP = slice(6, 10)
_STAMP_KEY = "contour_index_region"
_SUFFIXES = {2: (".png", ".tif", ".tiff", ".bmp", ".npy"), 3: (".tif", ".tiff", ".npy", ".nii", ".nii.gz")}
_NIFTI_UNITS = {1000.0: "meter", 1.0: "mm", 0.001: "micron"}
_LAST_NIFTI_SPACE = 5
_LOSSY_SUFFIXES = (".jpg", ".jpeg", ".webp", ".heic", ".heif", ".avif")


def stamped_count(text: object) -> int | None:
    """Return the pixel count from the stamp in a file's description, or None if there is no stamp."""
    match = re.search(rf"{_STAMP_KEY}=(\d{{1,12}})", str(text))
    return int(match[1]) if match else None


def check_mask_name(path: Path, dimensions: int | None = None) -> None:
    """Raise `SettingsError` if a file name's format cannot hold an exact mask.

    Parameters
    ----------
    path
        The file to write. Its extension gives the format.
    dimensions
        2 or 3, or None if the mask's number of dimensions is not yet known.
    """
    name = Path(path).name.lower()
    allowed = _SUFFIXES[dimensions] if dimensions else tuple(dict.fromkeys(_SUFFIXES[2] + _SUFFIXES[3]))
    if not name.endswith(allowed):
        mask = f"a {dimensions}-D mask" if dimensions else "a mask"
        cause = "lossy compression would blur it" if name.endswith(_LOSSY_SUFFIXES) else "no such format"
        raise SettingsError(f"{path} cannot hold {mask}: {cause}. End the name in {', '.join(allowed)}.")


def encode_mask(
    inside: Bools, path: Path, spacing_mm: Sequence[float] | None = None, position: Position | None = None
) -> bytes:
    """Encode a mask as the content of a file.

    Parameters
    ----------
    inside
        (H, W) or (slices, rows, columns), true in the region.
    path
        The file's name, whose extension gives the format. Nothing is written to it.
    spacing_mm
        The spacing along each of the array's axes, in their order. Only TIFF and NIfTI store it.
    position
        The volume's position in the scanner's space. Only NIfTI stores it.

    Returns
    -------
    bytes
        The file, with 255 in the region and 0 elsewhere, and with the stamp.
    """
    check_mask_name(path, inside.ndim)
    name = Path(path).name.lower()
    values = np.multiply(inside, np.uint8(255), dtype=np.uint8, order="C")
    count = int(np.count_nonzero(inside))
    stamp = f"{_STAMP_KEY}={count}"
    if name.endswith((".nii", ".nii.gz")):
        data = _nifti(values, stamp, spacing_mm, position)
        return gzip.compress(data, compresslevel=3, mtime=0) if name.endswith(".gz") else data
    buffer = io.BytesIO()
    if name.endswith(".png"):
        notes = PngImagePlugin.PngInfo()
        notes.add_text("Comment", stamp)
        Image.fromarray(values).save(buffer, "PNG", pnginfo=notes, compress_level=3)
    elif name.endswith(".bmp"):
        Image.fromarray(values).save(buffer, "BMP", dpi=(0, 0))
        buffer.seek(BMP_STAMP.start)
        buffer.write((count + 1).to_bytes(4, "little"))
    elif name.endswith(".npy"):
        # The header has no room for notes, and NumPy ignores what follows the array.
        np.save(buffer, values)
        buffer.write(stamp.encode())
    else:
        _write_tiff(buffer, values, count, spacing_mm)
    return buffer.getvalue()


def _write_tiff(buffer: io.BytesIO, values: Bytes, count: int, spacing_mm: Sequence[float] | None) -> None:
    import tifffile

    notes: dict[str, object] = {"axes": "ZYX"[-values.ndim :], _STAMP_KEY: count}
    resolution = None
    # TIFF stores a resolution as a ratio of 32-bit numbers.
    if spacing_mm and all(1e-9 < step < 1e9 for step in spacing_mm):
        resolution = (1 / spacing_mm[-1], 1 / spacing_mm[-2])
        notes["unit"] = "mm"
        if values.ndim == 3:
            notes["spacing"] = spacing_mm[0]
    tifffile.imwrite(buffer, values, imagej=True, metadata=notes, resolution=resolution, compression="zlib")


def _nifti(values: Bytes, stamp: str, spacing_mm: Sequence[float] | None, position: Position | None) -> bytes:
    import nibabel

    unit_mm = position.unit_mm if position and position.unit_mm in _NIFTI_UNITS else 1.0
    steps = np.array(spacing_mm[::-1]) / unit_mm if spacing_mm else np.ones(3)
    image = nibabel.Nifti1Image(values.T, np.diag([*steps, 1.0]))
    if position is not None:
        affine = np.diag([position.unit_mm / unit_mm] * 3 + [1]) @ position.affine
        code = position.space_code if position.space_code <= _LAST_NIFTI_SPACE else 1
        image.set_sform(affine, code)
        # The qform takes its steps from pixdim, so it can represent only an affine with the same steps.
        if np.allclose(affine[:3, :3].T @ affine[:3, :3] / np.outer(steps, steps), np.eye(3), atol=1e-3):
            image.set_qform(affine, code)
        image.header.set_zooms(steps)
    image.header.set_xyzt_units(_NIFTI_UNITS[unit_mm] if spacing_mm else "unknown")
    image.header["descrip"] = stamp
    return bytes(image.to_bytes())
