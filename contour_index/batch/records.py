"""What a run keeps of one measured file, and its JSON in the journal. Reports are written from these."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from enum import Enum
from functools import cache
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from contour_index.core.arrays import Bools
from contour_index.core.settings import Settings
from contour_index.measure.measures.shape import boundary_of
from contour_index.measure.picture_regions import PackedMask
from contour_index.measure.result import Failure, Result
from contour_index.minkowski.estimator import SensitivityRow
from contour_index.sources.source import Analysis

_field_types = cache(get_type_hints)


@dataclass(frozen=True)
class SliceView:
    """All that a page or a figure needs to show a slice, so that no picture is read or outlined again.

    Attributes
    ----------
    jpeg
        The bare picture in Base64. It is stretched to fill the frame.
    box
        The part of the picture that it shows: left, top, right and bottom, in pixels.
    width, height, step
        The frame's sides in square steps, and the length of a step in the result's unit.
    paths
        Each kind of line that the slice has, such as ``infarct``, as the data of an SVG path in steps.
    """

    jpeg: str
    box: tuple[int, ...]
    width: int
    height: int
    step: float
    paths: Mapping[str, str]


@dataclass(frozen=True)
class StoredInfarct:
    """The measured infarct at the picture's size, so that no table or overlap needs it to be outlined again.

    Attributes
    ----------
    shape, corner, bits
        The frame that the paper's estimator samples, its first pixel, and its packed mask in Base64.
    spacing, boundary
        The pixel's sides and the headline's boundary, in the result's unit.
    """

    shape: tuple[int, ...]
    corner: tuple[int, ...]
    bits: str
    spacing: tuple[float, ...]
    boundary: float

    @classmethod
    def of(cls, analysis: Analysis) -> "StoredInfarct":
        inside = analysis.framed_mask()
        corner = tuple(int(axis.start) for axis in analysis.frame()) or (0,) * inside.ndim
        bits = base64.b64encode(PackedMask.of(inside).data).decode()
        return cls(
            inside.shape, corner, bits, analysis.spacing(inside.ndim), boundary_of(analysis.regions).boundary
        )

    def mask(self) -> Bools:
        return PackedMask(self.shape, base64.b64decode(self.bits)).unpacked()

    def dice(self, other: Bools) -> float | None:
        """Return the overlap with a mask of the whole picture, or None if both are empty."""
        own, frame = (
            self.mask(),
            tuple(slice(at, at + n) for at, n in zip(self.corner, self.shape, strict=True)),
        )
        both = int(np.count_nonzero(own) + np.count_nonzero(other))
        return 2 * int(np.count_nonzero(own & other[frame])) / both if both else None


@dataclass(frozen=True)
class SliceRecord:
    """The result of one image, or of one slice of a split picture.

    Attributes
    ----------
    picture_px
        The longer side of the whole image, in pixels. A file of outlines has none.
    eps_scale
        The factor that brings a typed ε to the result's unit. It is None if no table is wanted.
    view, infarct
        Its picture and outlines, and its infarct's mask, if they were asked for.
    """

    result: Result
    picture_px: int | None = None
    eps_scale: float | None = None
    view: SliceView | None = None
    infarct: StoredInfarct | None = None


@dataclass(frozen=True)
class Record:
    """One file's `slices` or its `failure`, or else one slice's `table` at a study's common ε.

    The `key` is a digest of everything that they depend on.
    """

    key: str
    slices: tuple[SliceRecord, ...] = ()
    failure: Failure | None = None
    overlay_sha256: str | None = None
    saved_sha256: tuple[str, ...] = ()
    table: tuple[SensitivityRow, ...] = ()

    @property
    def outcomes(self) -> list[Result | Failure]:
        """What each of the file's rows in a table is made from."""
        return [self.failure] if self.failure else [each.result for each in self.slices]


def to_json(value: Any) -> Any:
    """Return a record, or any part of one, in types that JSON can hold. Each field keeps its name."""
    if isinstance(value, Settings):
        return value.to_dict()
    if is_dataclass(value):
        return {each.name: to_json(getattr(value, each.name)) for each in fields(value)}
    if isinstance(value, Mapping):
        return dict(value)
    return list(map(to_json, value)) if isinstance(value, tuple) else value


def record_from(stored: dict[str, Any]) -> Record:
    """Return the record that `to_json` was given."""
    return _typed(stored, Record)


def _typed(value: Any, kind: Any) -> Any:
    if value is None:
        return None
    if get_origin(kind) is UnionType:
        # The first alternative is the type, and the other is None.
        kind = get_args(kind)[0]
    if kind is Settings:
        return Settings(**value)
    if get_origin(kind) is tuple:
        return tuple(_typed(item, get_args(kind)[0]) for item in value)
    if isinstance(kind, type) and is_dataclass(kind):
        types = _field_types(kind)
        return kind(**{name: _typed(item, types[name]) for name, item in value.items()})
    return kind(value) if isinstance(kind, type) and issubclass(kind, Enum) else value
