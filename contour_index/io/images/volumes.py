"""Readers of NIfTI and NumPy files, which read one slice at a time."""

import gzip
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from contour_index.core.errors import InputError
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.decoding import truncated
from contour_index.io.images.anatomy import Position, thin_axis_last, usable_position, without_shear
from contour_index.io.images.picture import Picture, Volume, build_picture, page_index, split_alpha
from contour_index.io.images.probabilities import MAX_CLASSES, class_picture, is_probability_map
from contour_index.io.limits import check_grid
from contour_index.io.masks.label_values import could_be_slices
from contour_index.io.masks.writing import stamped_count

_GZIP_MAGIC = b"\x1f\x8b"
_NIFTI_UNITS_MM = {1: 1000.0, 2: 1.0, 3: 0.001}
_TRAILER_BYTES = 1 << 16
_WIDER = {"uint8": "int16", "int16": "int32", "int32": "float32"}


def build_volume(
    path: Path,
    slices: Iterable[NDArray[Any]],
    shape: tuple[int, ...],
    spacing_mm: tuple[float, ...] | None = None,
    saved_region_count: int | None = None,
    warnings: tuple[CodedWarning, ...] = (),
) -> Volume:
    """Build a volume from slices, which are decoded only after its size has been checked.

    The volume gets the narrowest type that holds its values, since labels are often stored as float64.
    """
    check_grid(path, shape)
    check_grid(path, shape[1:])
    values: NDArray[Any] = np.zeros(shape, np.uint8)
    had_gaps = False
    for index, plane in enumerate(slices):
        if plane.dtype.kind == "f" and not np.isfinite(plane).all():
            plane, had_gaps = np.where(np.isfinite(plane), plane, 0), True
        with np.errstate(invalid="ignore"):
            while values.dtype.name in _WIDER and not np.array_equal(plane.astype(values.dtype), plane):
                values = values.astype(_WIDER[values.dtype.name])
        values[index] = plane
    if had_gaps:
        message = f"{path.name} has voxels that are not a number. They were read as 0."
        warnings += (Code.values_missing(message),)
    return Volume(path, values, spacing_mm, saved_region_count, warnings)


def read_nifti(path: Path, stream: BinaryIO, page: int | None) -> Picture | Volume:
    """Read a .nii or .nii.gz file. A single or chosen slice is returned as a picture."""
    import nibabel

    compressed = stream.read(2) == _GZIP_MAGIC
    stream.seek(0)
    source: Any = gzip.GzipFile(fileobj=stream) if compressed else stream
    head = source.read(540)
    is_version_1 = head[344:348] == b"n+1\0"
    if not is_version_1 and head[4:8] != b"n+2\0":
        raise InputError(f"{path} is a gzip archive that holds no NIfTI volume. Unpack it first.")
    header_class = nibabel.Nifti1Header if is_version_1 else nibabel.Nifti2Header
    # nibabel's check would quietly turn a spacing of 0 into 1.
    header = header_class(head[: header_class.sizeof_hdr], check=False)
    sides = (*(int(side) for side in header.get_data_shape()), 1, 1)
    if math.prod(sides[3:]) != 1:
        raise InputError(
            f"{path} holds {math.prod(sides[3:])} volumes (time points or channels). Save the one you need."
        )
    # Moving an axis of length 1 does not change the order of the voxels in the file.
    axes = thin_axis_last(sides[:3])
    shape = tuple(sides[axis] for axis in axes[::-1])
    check_grid(path, shape)
    check_grid(path, shape[1:])
    dtype = _number_type(path, header.get_data_dtype())
    slope, intercept = header.get_slope_inter()
    source.seek(max(header.get_data_offset(), header_class.single_vox_offset))
    slices = _slices(path, source, "NIfTI", shape, dtype)
    if slope is not None and (slope, intercept) != (1, 0):
        slices = (_rescaled(plane, slope, intercept) for plane in slices)
    is_flat = page is not None or shape[0] == 1
    spacing_mm, warnings = _nifti_spacing(path, header, axes[: 2 if is_flat else 3])
    volume = build_volume(path, slices, shape, spacing_mm, stamped_count(header["descrip"]), warnings)
    # gzip verifies its checksum only when the end of the file is read.
    source.read(_TRAILER_BYTES)
    if position := _nifti_position(header):
        volume = replace(volume, position=replace(position, affine=position.affine[:, [*axes, 3]]))
    return one_slice(volume, page) if is_flat else volume


def read_npy(path: Path, stream: BinaryIO, page: int | None, as_mask: bool) -> Picture | Volume:
    """Read a NumPy array of numbers. Nothing is ever unpickled."""
    formats = np.lib.format
    read_header = (
        formats.read_array_header_1_0 if formats.read_magic(stream)[0] == 1 else formats.read_array_header_2_0
    )
    stored_shape, is_fortran, dtype = read_header(stream)
    dtype = _number_type(path, dtype)
    # Drop axes of length 1, such as the batch and channel axes that neural networks save.
    shape = stored_shape if len(stored_shape) == 2 else tuple(side for side in stored_shape if side != 1)
    if len(shape) not in (2, 3):
        raise InputError(f"{path} holds an array of shape {stored_shape}. Save one of 2 or 3 dimensions.")
    check_grid(path, shape)
    data_start = stream.tell()
    data_end = data_start + math.prod(shape) * dtype.itemsize
    if path.stat().st_size < data_end:
        raise truncated(path, "NumPy")
    stream.seek(data_end)
    saved_count = stamped_count(stream.read(64))
    stream.seek(data_start)
    is_picture = len(shape) == 2 or (shape[2] in (3, 4) and saved_count is None and not as_mask)
    if is_picture or shape[2] <= MAX_CLASSES:
        check_grid(path, shape[:2])
        pixels = np.fromfile(stream, dtype, math.prod(shape)).reshape(shape, order="F" if is_fortran else "C")
        if saved_count is None and is_probability_map(pixels):
            return class_picture(path, pixels, page)
        stream.seek(data_start)
    if is_picture:
        if pixels.ndim == 3 and could_be_slices(pixels):
            raise InputError(
                f"{path} has shape {shape}, which may be a colour picture or a thin volume. "
                "Add --mask if it is a volume, or save the picture as PNG."
            )
        page_index(path, page, 1)
        return build_picture(path, split_alpha(pixels), saved_region_count=saved_count)
    order = shape[::-1] if is_fortran else shape
    volume = build_volume(path, _slices(path, stream, "NumPy", order, dtype), order, None, saved_count)
    if is_fortran:
        volume = replace(volume, values=np.ascontiguousarray(volume.values.T))
    if saved_count is None and is_probability_map(classes := np.moveaxis(volume.values, 0, 2)):
        return class_picture(path, classes, page)
    return volume if page is None else one_slice(volume, page)


def one_slice(volume: Volume, page: int | None) -> Picture:
    """Return slice `page`, from 1, as a picture. The volume's spacing must be the in-plane (y, x) one."""
    index = page_index(volume.path, page, volume.shape[0])
    plane = volume.values[index].copy()
    picture = build_picture(
        volume.path,
        split_alpha(plane),
        pixel_size_mm=volume.spacing_mm,
        saved_region_count=volume.saved_region_count,
        warnings=volume.warnings,
    )
    position = volume.position and volume.position.moved(0, 0, index)
    return replace(picture, position=position, segments=volume.segments)


def _number_type(path: Path, dtype: np.dtype[Any]) -> np.dtype[Any]:
    if dtype.kind not in "buif":
        raise InputError(f"{path} does not hold plain numbers. Save it as integers, floats or booleans.")
    return dtype


def _slices(
    path: Path, stream: BinaryIO, kind: str, shape: tuple[int, ...], dtype: np.dtype[Any]
) -> Iterator[NDArray[Any]]:
    slice_bytes = shape[1] * shape[2] * dtype.itemsize
    for _ in range(shape[0]):
        data = stream.read(slice_bytes)
        if len(data) < slice_bytes:
            raise truncated(path, kind)
        yield np.frombuffer(data, dtype).reshape(shape[1:])


def _rescaled(plane: NDArray[Any], slope: float, intercept: float) -> NDArray[Any]:
    """Apply the header's scaling. Labels that a writer scaled to 16 bits are rounded back to integers."""
    values = plane * np.float64(slope) + intercept
    whole = np.rint(values)
    step = abs(slope) if plane.dtype.kind != "f" else 0
    return np.where(np.abs(values - whole) <= min(step, 0.02), whole, values)


def _nifti_spacing(
    path: Path, header: Any, axes: list[int]
) -> tuple[tuple[float, ...] | None, tuple[CodedWarning, ...]]:
    # Convert through text, so that a float32 0.8 stays 0.8.
    pixdim = np.array([abs(float(str(step))) for step in header["pixdim"][1:][axes]])
    if not ((pixdim > 1e-9) & (pixdim < 1e9)).all():
        message = f"{path.name} states no usable voxel size, so results are in voxels. Give --pixel-size."
        return None, (Code.scale_unusable(message),)
    warnings: list[CodedWarning] = []
    if header["sform_code"] > 0:
        directions = header.get_sform()[:3, axes].T
        affine_steps = np.linalg.norm(directions, axis=1)
        is_usable = np.isfinite(directions).all() and np.linalg.matrix_rank(directions) == len(axes)
        heights, sheared = without_shear(path.name, directions) if is_usable else (affine_steps, ())
        if sheared:
            # pixdim cannot describe a shear, so the affine's spacing is used.
            pixdim, warnings = heights, [*sheared]
        elif not np.allclose(affine_steps, pixdim, rtol=0.01, atol=0):
            message = (
                f"{path.name} gives its voxels as {_steps_text(pixdim)} in pixdim but "
                f"{_steps_text(affine_steps)} in the affine. pixdim was used; --pixel-size overrides it."
            )
            warnings.append(Code.spacing_conflict(message))
    unit_mm = _NIFTI_UNITS_MM.get(int(header["xyzt_units"]) & 7)
    if unit_mm is None and (pixdim == 1).all() and not warnings:
        # Libraries write steps of 1 with no unit when they are given no scale.
        return None, ()
    if unit_mm is None:
        message = f"{path.name} names no unit for its voxel size. mm was assumed; --pixel-size overrides it."
        warnings.append(Code.spacing_unit_unknown(message))
    return tuple((pixdim[::-1] * (unit_mm or 1.0)).tolist()), tuple(warnings)


def _nifti_position(header: Any) -> Position | None:
    unit_mm = _NIFTI_UNITS_MM.get(int(header["xyzt_units"]) & 7, 1.0)
    if header["sform_code"] > 0:
        return usable_position(header.get_sform(), unit_mm, int(header["sform_code"]))
    if header["qform_code"] <= 0:
        return None
    # The standard reads a handedness of 0 as 1, and nibabel refuses it.
    header = header.copy()
    header["pixdim"] = [-1 if header["pixdim"][0] < 0 else 1, *np.abs(header["pixdim"][1:])]
    try:
        return usable_position(header.get_qform(), unit_mm, int(header["qform_code"]))
    except ValueError:
        return None


def _steps_text(steps: NDArray[Any]) -> str:
    return "×".join(f"{step:.6g}" for step in steps)
