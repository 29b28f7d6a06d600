"""The reader of NRRD volumes, including 3D Slicer's segmentations."""

import bz2
import gzip
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import nrrd
import numpy as np
from numpy.typing import NDArray

from contour_index.core.errors import InputError
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.decoding import damaged, truncated
from contour_index.io.images.anatomy import Position, thin_axis_last, usable_position, without_shear
from contour_index.io.images.picture import Picture, Segment, Volume
from contour_index.io.images.resolution import unit_mm
from contour_index.io.images.volumes import build_volume, one_slice
from contour_index.io.limits import MAX_VOXELS, check_grid, check_limit
from contour_index.io.masks.label_values import MAX_LABELS
from contour_index.io.text import decode_text

_SPATIAL_KINDS = ("domain", "space", "???", "none")
_UNPACKERS: dict[str, Any] = {"gzip": gzip.open, "gz": gzip.open, "bzip2": bz2.open, "bz2": bz2.open}
# The sign of each axis that converts an anatomical space to NIfTI's right, anterior, superior.
_TO_RAS = {"ras": (1, 1, 1), "las": (-1, 1, 1), "lps": (-1, -1, 1)}
_WIDEST_VALUE_BYTES = 8


def read_nrrd(path: Path, stream: BinaryIO, page: int | None) -> Picture | Volume:
    """Read a .nrrd or .seg.nrrd file. A single or chosen slice is returned as a picture."""
    header = _header(path, stream)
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
    spacing_mm, warnings = _spacing(path, header, axes[: 2 if is_flat else 3])
    values, segments = _segments(header, keys, layers)
    volume = build_volume(path, values, shape, spacing_mm, None, warnings)
    volume = replace(volume, position=_position(header, axes), segments=segments)
    if segments:
        volume = _with_room(volume, is_flat)
    return one_slice(volume, page) if is_flat else volume


def _header(path: Path, stream: BinaryIO) -> dict[str, Any]:
    """Read the header and work around two faults of pynrrd.

    It drops non-ASCII letters from segment names, and it obeys a "line skip" past the end of the file.
    """
    header = nrrd.read_header(stream)
    end = stream.tell()
    stream.seek(0)
    for key, name in re.findall(rb"^(Segment\d+_Name):=(.*?)\r?$", stream.read(end), re.MULTILINE):
        header[key.decode()] = decode_text(path, name)[0]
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


def _spacing(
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
    if not ((steps > 1e-9) & (steps < 1e9)).all():
        message = f"{path.name} states no usable voxel size, so results are in voxels. Give --pixel-size."
        return None, (Code.scale_unusable(message),)
    warnings = []
    # Anatomical spaces are in mm by convention, but libraries write steps of 1 when they have no spacing.
    is_default = (steps == 1).all() and not np.any(header.get("space origin", 0))
    if not any(units or ()) and ("space" not in header or is_default):
        message = f"{path.name} names no unit for its voxel size. mm was assumed; --pixel-size overrides it."
        warnings.append(Code.spacing_unit_unknown(message))
    steps, sheared = without_shear(path.name, directions)
    return tuple(steps[::-1].tolist()), (*warnings, *sheared)


def _position(header: dict[str, Any], axes: list[int]) -> Position | None:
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
