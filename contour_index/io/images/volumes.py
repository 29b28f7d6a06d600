"""Readers of NIfTI, NumPy and NRRD volumes, including 3D Slicer's segmentations."""

import bz2
import gzip
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from contour_index.core.errors import InputError
from contour_index.core.warnings import Code, CodedWarning, note
from contour_index.io.decoding import damaged, truncated
from contour_index.io.images.anatomy import Position, thin_axis_last, usable_position, without_shear
from contour_index.io.images.label_values import MAX_LABELS, could_be_slices
from contour_index.io.images.picture import Picture, Segment, Volume, build_picture, page_index, split_alpha
from contour_index.io.images.probabilities import MAX_CLASSES, class_picture, is_probability_map
from contour_index.io.images.resolution import unit_mm
from contour_index.io.images.writing import stamped_count
from contour_index.io.limits import MAX_VOXELS, check_grid, check_limit
from contour_index.io.text import decoded

_GZIP_MAGIC = b"\x1f\x8b"
_NIFTI_UNITS_MM = {1: 1000.0, 2: 1.0, 3: 0.001}
_TRAILER_BYTES = 1 << 16
_WIDER = {"uint8": "int16", "int16": "int32", "int32": "float32"}
_SPATIAL_KINDS = ("domain", "space", "???", "none")
_UNPACKERS: dict[str, Any] = {"gzip": gzip.open, "gz": gzip.open, "bzip2": bz2.open, "bz2": bz2.open}
# The sign of each axis that converts an anatomical space to NIfTI's right, anterior, superior.
_TO_RAS = {"ras": (1, 1, 1), "las": (-1, 1, 1), "lps": (-1, -1, 1)}
_WIDEST_VALUE_BYTES = 8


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
        warnings += (note(message),)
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
    if unusable := _unusable_steps(path, pixdim):
        return None, unusable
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
    scale_mm = _NIFTI_UNITS_MM.get(int(header["xyzt_units"]) & 7)
    if scale_mm is None and (pixdim == 1).all() and not warnings:
        # Libraries write steps of 1 with no unit when they are given no scale.
        return None, ()
    if scale_mm is None:
        warnings.append(_mm_assumed(path))
    return tuple((pixdim[::-1] * (scale_mm or 1.0)).tolist()), tuple(warnings)


def _nifti_position(header: Any) -> Position | None:
    scale_mm = _NIFTI_UNITS_MM.get(int(header["xyzt_units"]) & 7, 1.0)
    if header["sform_code"] > 0:
        return usable_position(header.get_sform(), scale_mm, int(header["sform_code"]))
    if header["qform_code"] <= 0:
        return None
    # The standard reads a handedness of 0 as 1, and nibabel refuses it.
    header = header.copy()
    header["pixdim"] = [-1 if header["pixdim"][0] < 0 else 1, *np.abs(header["pixdim"][1:])]
    try:
        return usable_position(header.get_qform(), scale_mm, int(header["qform_code"]))
    except ValueError:
        return None


def _unusable_steps(path: Path, steps: NDArray[Any]) -> tuple[CodedWarning, ...]:
    """Return a warning if a voxel's sides are no real lengths."""
    if ((steps > 1e-9) & (steps < 1e9)).all():
        return ()
    message = f"{path.name} states no usable voxel size, so results are in voxels. Give --pixel-size."
    return (Code.scale_unusable(message),)


def _mm_assumed(path: Path) -> CodedWarning:
    message = f"{path.name} names no unit for its voxel size. mm was assumed; --pixel-size overrides it."
    return note(message)


def _steps_text(steps: NDArray[Any]) -> str:
    return "×".join(f"{step:.6g}" for step in steps)


def read_nrrd(path: Path, stream: BinaryIO, page: int | None) -> Picture | Volume:
    """Read a .nrrd or .seg.nrrd file. A single or chosen slice is returned as a picture."""
    import nrrd

    header = _nrrd_header(path, stream)
    if "data file" in header or "datafile" in header:
        raise InputError(f"{path} is an NRRD header with a separate data file. Save it as one .nrrd file.")
    sizes = [int(size) for size in header["sizes"]]
    axes = _spatial_axes(header, len(sizes))
    if len(axes) == 3:
        axes = [axes[k] for k in thin_axis_last([sizes[axis] for axis in axes])]
    shape = tuple(([sizes[axis] for axis in axes] + [1])[2::-1])
    layer_count = math.prod(size for axis, size in enumerate(sizes) if axis not in axes)
    keys = [match[1] for key in header if (match := re.fullmatch(r"(Segment\d+)_ID", key))]
    if len(axes) not in (2, 3) or (layer_count > 1 and not keys):
        raise InputError(
            f"{path} has the sizes {'×'.join(map(str, sizes[:6]))}, which are not one picture or volume of "
            "labels. Save the time point or channel that you need."
        )
    check_grid(path, shape)
    check_limit(path, math.prod(sizes), MAX_VOXELS, "voxels in its layers", "Save fewer segments.")
    check_limit(path, len(keys), MAX_LABELS, "segments", "Save fewer segments.")
    _check_packed_size(path, stream, header["encoding"], math.prod(sizes))
    try:
        stored = nrrd.read_data(header, stream)
    except nrrd.NRRDError as error:
        raise (truncated if re.search(r"=\d+$", str(error)) else damaged)(path, "NRRD") from error
    layers = np.moveaxis(stored, axes[::-1], range(-len(axes), 0)).reshape(layer_count, *shape)
    is_flat = page is not None or shape[0] == 1
    spacing_mm, warnings = _nrrd_spacing(path, header, axes[: 2 if is_flat else 3])
    values, segments = _segments(header, keys, layers)
    volume = build_volume(path, values, shape, spacing_mm, None, warnings)
    volume = replace(volume, position=_nrrd_position(header, axes), segments=segments)
    if segments:
        volume = _with_room(volume, is_flat)
    return one_slice(volume, page) if is_flat else volume


def _nrrd_header(path: Path, stream: BinaryIO) -> dict[str, Any]:
    """Read the header and work around two faults of pynrrd.

    It drops non-ASCII letters from segment names, and it obeys a "line skip" past the end of the file.
    """
    import nrrd

    header = nrrd.read_header(stream)
    end = stream.tell()
    stream.seek(0)
    for key, name in re.findall(rb"^(Segment\d+_Name):=(.*?)\r?$", stream.read(end), re.MULTILINE):
        header[key.decode()] = decoded(name)
    if str(header.get("encoding")).lower() == "hex":
        raise InputError(f"{path} is NRRD in hex encoding, which is not read. Save it as raw or gzip.")
    if max(int(header.get(key, 0)) for key in ("line skip", "lineskip")) > path.stat().st_size - end:
        raise damaged(path, "NRRD")
    return header


def _spatial_axes(header: dict[str, Any], count: int) -> list[int]:
    if "space directions" in header:
        directions = enumerate(header["space directions"])
        return [axis for axis, step in directions if step is not None and not np.isnan(step).all()]
    return [axis for axis, kind in enumerate(header.get("kinds", ["none"] * count)) if kind in _SPATIAL_KINDS]


def _check_packed_size(path: Path, stream: BinaryIO, encoding: str, count: int) -> None:
    """Check the unpacked size and the checksum of compressed data, since pynrrd checks neither."""
    if encoding in _UNPACKERS:
        start, left = stream.tell(), count * _WIDEST_VALUE_BYTES
        with _UNPACKERS[encoding](stream) as unpacked:
            while chunk := unpacked.read(1 << 20):
                left -= len(chunk)
                if left < 0:
                    raise damaged(path, "NRRD")
        stream.seek(start)


def _nrrd_spacing(
    path: Path, header: dict[str, Any], axes: list[int]
) -> tuple[tuple[float, ...] | None, tuple[CodedWarning, ...]]:
    if "space directions" in header:
        directions = np.array([header["space directions"][axis] for axis in axes], float)
        units = header.get("space units")
        directions = directions * [unit_mm(unit or "mm") or np.nan for unit in units or ["mm"]]
    elif "spacings" in header:
        units = header.get("units") and [header["units"][axis] for axis in axes]
        directions = np.diag(
            header["spacings"][axes] * [unit_mm(u or "mm") or np.nan for u in units or ["mm"]]
        )
    else:
        return None, ()
    steps = np.linalg.norm(directions, axis=1)
    if unusable := _unusable_steps(path, steps):
        return None, unusable
    warnings = []
    # Anatomical spaces are in mm by convention, but libraries write steps of 1 when they have no spacing.
    is_default = (steps == 1).all() and not np.any(header.get("space origin", 0))
    if not any(units or ()) and ("space" not in header or is_default):
        warnings.append(_mm_assumed(path))
    steps, sheared = without_shear(path.name, directions)
    return tuple(steps[::-1].tolist()), (*warnings, *sheared)


def _nrrd_position(header: dict[str, Any], axes: list[int]) -> Position | None:
    space = str(header.get("space", "")).lower()
    signs = _TO_RAS.get("".join(word[:1] for word in space.split("-")) if "-" in space else space)
    if signs is None or len(axes) != 3 or "space directions" not in header:
        return None
    affine = np.eye(4)
    affine[:3, :3] = np.transpose([header["space directions"][axis] for axis in axes])
    affine[:3, 3] = header.get("space origin", 0)
    return usable_position(np.diag([*signs, 1]) @ affine, unit_mm(header.get("space units", [""])[0]) or 1.0)


def _segments(
    header: dict[str, Any], keys: list[str], layers: NDArray[Any]
) -> tuple[NDArray[Any], tuple[Segment, ...]]:
    """Merge the layers into one value per voxel, and return it with the values that make up each segment.

    Slicer stores overlapping segments in separate layers, which may reuse label values. Such segments are
    relabelled in order from 1, and each combination of overlapping segments gets a value of its own.
    """
    keys = sorted(keys, key=lambda key: int(key.removeprefix("Segment")))
    names = [str(header.get(f"{key}_Name", header[f"{key}_ID"])) for key in keys]
    # Before Slicer 4.11, each segment had a layer to itself and no stated value.
    stated = [header.get(f"{key}_LabelValue") for key in keys]
    if len(layers) == 1:
        labels = [int(value or layers.max() or 1) for value in stated]
        return layers[0], tuple(Segment(k, name, (k,)) for k, name in zip(labels, names, strict=True))
    values = np.zeros(layers.shape[1:], np.uint16)
    members: list[set[int]] = [set()]
    for index, (key, value) in enumerate(zip(keys, stated, strict=True)):
        layer = layers[int(header.get(f"{key}_Layer", index))]
        inside = layer != 0 if value is None else layer == int(value)
        earlier, which = np.unique(values[inside], return_inverse=True)
        if len(members) + len(earlier) > MAX_LABELS:
            raise ValueError("more overlaps than any segmentation has")
        values[inside] = len(members) + which
        members += [members[each] | {index} for each in earlier]
    return values, tuple(
        Segment(index + 1, name, tuple(value for value, held in enumerate(members) if index in held))
        for index, name in enumerate(names)
    )


def _with_room(volume: Volume, is_flat: bool) -> Volume:
    """Add a margin of one voxel if the segments touch every side of the volume.

    Slicer can crop a file to its segments. Without a margin, their boundary would be lost at the frame.
    """
    values = volume.values
    axes = [axis for axis in range(3) if values.shape[axis] > 1]
    if not all(values.take(end, axis).any() for axis in axes for end in (0, -1)):
        return volume
    room = [int(axis in axes and axis >= is_flat) for axis in range(3)]
    position = volume.position and volume.position.moved(*(-width for width in room[::-1]))
    return replace(volume, values=np.pad(values, [(width, width) for width in room]), position=position)
