"""The record that a marks file keeps of its picture, its ruler and its acceptance, in PNG text chunks."""

import base64
import hashlib
import json
import math
import re
import struct
import zlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from contour_index.core.arrays import Bytes
from contour_index.core.errors import InputError, SettingsError
from contour_index.core.settings import (
    DETAIL_UNITS,
    KEEP_RULES,
    STAIN_NAMES,
    Detail,
    OutlineChoices,
    Settings,
)
from contour_index.io.decoding import decoding
from contour_index.io.files import open_input
from contour_index.io.images.orientation import ORIENTATIONS
from contour_index.io.images.picture import Picture

FORMAT_VERSION = 5
RECORD_KEY = "contour-index-marks"
TRACED_KEY, REGIONS_KEY = "contour-index-traced", "contour-index-regions"
FREE_WALL_KEY, TRACING_KEY = "contour-index-free-wall", "contour-index-tracing"
FINGERPRINT_CELLS = 12

_SAMPLES_PER_CELL = 16
_MAX_RECORD_BYTES = 1 << 16
_MAX_ATTACHED_BYTES = 1 << 26
_ONLY_RULER = re.compile(r"(only|just) (the |a )?(ruler|scale)|ruler|(ruler|scale) (only|alone)")
_SOURCES = ("marks", "model", "auto", "outlines")
_FLAGS = {
    "--model": "model_sha256",
    "--classifier": "classifier",
    "--ventricle": "ventricle",
    "--stain": "stain",
    "--keep": "keep",
    "--exclude": "exclude_sha256",
}

Corrected = Literal["auto"] | dict[str, Any] | None
Point = tuple[float, float]


@dataclass(frozen=True)
class Ruler:
    """A line of known length. Its ends are (x, y) in pixels from the top left of the upright picture.

    Attributes
    ----------
    shared, source
        Whether it was drawn on another picture, and the SHA-256 of the file that it was drawn on.
    observer
        Who drew it, or last corrected it.
    scale
        The name of the file that holds it, if several pictures share it. `scales.py` finds that file.
    """

    start: tuple[float, float]
    end: tuple[float, float]
    length_mm: float
    shared: bool = False
    source: str | None = None
    observer: str | None = None
    scale: str | None = None

    def __post_init__(self) -> None:
        try:
            (x0, y0), (x1, y1) = (map(float, end) for end in (self.start, self.end))
            length_mm = float(self.length_mm)
        except (TypeError, ValueError, OverflowError):
            raise SettingsError("A ruler needs two ends of x and y, and a length in mm.") from None
        if not (1 <= math.hypot(x1 - x0, y1 - y0) < 1e9 and 1e-9 < length_mm < 1e9):
            raise SettingsError("A ruler must span at least a pixel, and its length must be above 0 mm.")
        if not all(isinstance(text or "", str) for text in (self.source, self.observer, self.scale)):
            raise SettingsError("A ruler's names must be text.")
        if self.scale and not self.scale.isalnum():
            raise SettingsError("A scale's name has only letters and digits.")
        for name, value in (("start", (x0, y0)), ("end", (x1, y1)), ("length_mm", length_mm)):
            object.__setattr__(self, name, value)

    @property
    def pixel_size_mm(self) -> float:
        return self.length_mm / math.dist(self.start, self.end)

    @property
    def is_older(self) -> bool:
        """Whether it is from before format 5, when each picture held a copy of a shared ruler."""
        return not (self.observer or self.scale)

    def agrees_with(self, other: "Ruler") -> bool:
        return math.isclose(self.pixel_size_mm, other.pixel_size_mm)

    def on(self, image_sha256: str | None) -> "Ruler":
        """Return the ruler as the picture with this digest has it."""
        return replace(self, shared=not (self.source and self.source == image_sha256))


@dataclass(frozen=True)
class LeftOut:
    """An observer's `reason` for excluding the slice at `point` or, with no point, the whole picture."""

    reason: str
    point: Point | None = None


@dataclass(frozen=True)
class Imported:
    """The tracing that marks were copied from, with its file's digest and the regions that it has."""

    sha256: str
    has_tissue: bool
    has_risk: bool


@dataclass(frozen=True, kw_only=True)
class Acceptance:
    """Who accepted the outlines of a photograph, when, and how the outlines were made.

    Attributes
    ----------
    split, slices
        Whether each slice was accepted on its own, and how many slices the picture holds.
    choices
        The options that shaped the outlines.
    file_sha256, pixels_sha256
        The photograph counts as unchanged if either digest matches. A new decoder can change the pixels, and
        editing the tags changes the file.
    answered
        The codes of the warnings about the outlines that the observer was shown.
    regions
        The text from `encode_regions`. It is empty if only the record was read.
    """

    observer: str
    time: str
    blind: bool
    release: str
    source: str
    detail: Detail
    split: bool
    slices: int
    page: int
    choices: OutlineChoices
    file_sha256: str
    pixels_sha256: str
    answered: tuple[str, ...] = ()
    regions: str = field(default="", repr=False)

    def serves(self, *, split: bool | None) -> bool:
        """Return whether a run can use this acceptance. Slices accepted as one region cannot be split."""
        return self.split or not split or self.slices == 1

    def ends_review(self, settings: Settings) -> bool:
        """Return whether the picture needs no new review. It does to be split, or to lose a ventricle."""
        is_reopened = settings.reopens_both and self.choices.ventricle == "both"
        return self.serves(split=settings.split) and not is_reopened


@dataclass(frozen=True, eq=False)
class MarksRecord:
    """What a marks file stores besides its pixels.

    Attributes
    ----------
    image_name, image_bytes, orientation, fingerprint
        The picture's file name, size on disk, EXIF orientation and `fingerprint` when it was marked.
    sha256
        The digest of each other text chunk, by its key. Accepted marks also have one for ``labels``.
    corrects, sighted, uncovered, cavities, imported, left_out
        As in `Marks`.
    """

    image_name: str
    image_bytes: int | None
    orientation: int
    fingerprint: Bytes
    ruler: Ruler | None
    corrects: Corrected
    acceptance: Acceptance | None = None
    sha256: dict[str, str] = field(default_factory=dict)
    image_sha256: str | None = None
    sighted: bool = True
    uncovered: str | None = None
    cavities: tuple[Point, ...] = ()
    imported: Imported | None = None
    left_out: tuple[LeftOut, ...] = ()

    def to_json(self) -> str:
        return json.dumps(
            {
                "version": FORMAT_VERSION,
                "image": self.image_name,
                "image_bytes": self.image_bytes,
                "image_sha256": self.image_sha256,
                "orientation": self.orientation,
                "fingerprint": self.fingerprint.tobytes().hex(),
                "ruler": self.ruler and asdict(self.ruler),
                "sighted": self.sighted,
                "uncovered": self.uncovered,
                "cavities": self.cavities,
                "imported": self.imported and asdict(self.imported),
                "left_out": list(map(asdict, self.left_out)),
                "corrects": self.corrects,
                "accepted": self.acceptance and _stored_acceptance(self.acceptance),
                "sha256": self.sha256,
            }
        )


def fingerprint(picture: Picture) -> Bytes:
    """Return the picture's mean brightness on a 12 × 12 grid.

    Unlike a hash, it hardly changes when the picture is saved again, and it shows a rotation.
    """
    half = FINGERPRINT_CELLS * _SAMPLES_PER_CELL // 2
    # Mirrored about the middle, so that a turned picture is sampled at the very same pixels.
    halves = [((np.arange(half) + 0.5) * side / (2 * half)).astype(int) for side in picture.shape]
    rows, columns = (
        np.append(near, side - 1 - near[::-1]) for near, side in zip(halves, picture.shape, strict=True)
    )
    cells = picture.rgb[np.ix_(rows, columns)].reshape(
        FINGERPRINT_CELLS, _SAMPLES_PER_CELL, FINGERPRINT_CELLS, -1
    )
    return np.asarray(cells.mean(axis=(1, 3)).round(), np.uint8)


def read_record(path: Path) -> MarksRecord | None:
    """Read the record of a marks file, without decoding its pixels. Return None for a plain label image."""
    with decoding(path, "marks"):
        text = _chunk_text(path, RECORD_KEY, _MAX_RECORD_BYTES)
        if text is None:
            return None
        content = json.loads(text)
        if content["version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} has marks of format {content['version']}, and this contour-index reads up to "
                f"{FORMAT_VERSION}. Upgrade it to open them."
            )
        cells = np.frombuffer(bytes.fromhex(content["fingerprint"]), np.uint8)
        try:
            ruler = content["ruler"] and Ruler(**content["ruler"])
        except SettingsError as error:
            raise ValueError("impossible ruler") from error
        corrects = content.get("corrects")
        if corrects not in (None, "auto") and not isinstance(corrects, dict):
            raise ValueError("unknown outline to correct")
        acceptance = None if content.get("accepted") is None else _acceptance(content["accepted"])
        return MarksRecord(
            image_name=str(content["image"]),
            image_bytes=content["image_bytes"] and int(content["image_bytes"]),
            orientation=ORIENTATIONS[ORIENTATIONS.index(content["orientation"])],
            fingerprint=cells.reshape(FINGERPRINT_CELLS, FINGERPRINT_CELLS),
            ruler=ruler or None,
            corrects=corrects,
            acceptance=acceptance,
            sha256=dict(content.get("sha256", {})),
            # Before format 3, the next two values were stored only in an acceptance.
            image_sha256=content.get("image_sha256", acceptance and acceptance.file_sha256),
            sighted=bool(content.get("sighted", not (acceptance and acceptance.blind))),
            uncovered=content.get("uncovered") and str(content["uncovered"]),
            imported=Imported(**content["imported"]) if content.get("imported") else None,
            cavities=tuple(_point(*each) for each in content.get("cavities", ())),
            left_out=tuple(
                LeftOut(str(each["reason"]), each["point"] and _point(*each["point"]))
                for each in content.get("left_out", ())
            ),
        )


def picture_reason(left_out: Sequence[LeftOut]) -> str:
    """Return why the whole picture is excluded, or an empty string."""
    return next((each.reason for each in left_out if each.point is None), "")


def means_only_ruler(reason: str) -> bool:
    """Return whether a reason for exclusion says that the picture shows nothing but the ruler."""
    return bool(_ONLY_RULER.fullmatch(reason.lower().rstrip(".")))


def _point(x: float, y: float) -> Point:
    if not math.isfinite(x + y):
        raise ValueError("not a point")
    return float(x), float(y)


def read_attached(path: Path, record: MarksRecord, key: str) -> str:
    """Read the text chunk `key`. The file counts as damaged if the chunk is missing or fails its digest."""
    with decoding(path, "marks"):
        text = _chunk_text(path, key, _MAX_ATTACHED_BYTES)
        if text is None or text_sha256(text) != record.sha256[key]:
            raise ValueError("not the text that was saved")
        return text


def text_sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _acceptance(content: dict[str, Any]) -> Acceptance:
    kinds = {"blind": bool, "split": bool, "slices": int, "page": int, "options": dict}
    kinds |= dict.fromkeys(("observer", "time", "release", "source", "file_sha256", "pixels_sha256"), str)
    detail = Detail(float(content["detail"]["value"]), content["detail"]["unit"])
    is_typed = all(isinstance(content[name], kind) for name, kind in kinds.items())
    if not (is_typed and content["source"] in _SOURCES and detail.unit in DETAIL_UNITS):
        raise ValueError("not an acceptance")
    answered = tuple(map(str, content.get("answered", ())))
    plain = {name: content[name] for name in kinds if name != "options"}
    return Acceptance(detail=detail, answered=answered, choices=_choices(content["options"]), **plain)


def _stored_acceptance(acceptance: Acceptance) -> dict[str, Any]:
    stored = {name: value for name, value in asdict(acceptance).items() if name not in ("regions", "choices")}
    return stored | {"options": flags_of(acceptance.choices)}


def flags_of(choices: OutlineChoices) -> dict[str, str]:
    """Return the choices that are not the default, by their flags, which is how a marks file stores them."""
    default, flags = OutlineChoices(), {} if choices.cleaned else {"--no-clean": "yes"}
    for flag, name in _FLAGS.items():
        if getattr(choices, name) != getattr(default, name):
            flags[flag] = getattr(choices, name)
    return flags


def _choices(flags: dict[str, Any]) -> OutlineChoices:
    given: dict[str, Any] = {name: str(flags[flag]) for flag, name in _FLAGS.items() if flag in flags}
    choices = OutlineChoices(cleaned="--no-clean" not in flags, **given)
    if choices.keep not in KEEP_RULES or choices.stain not in STAIN_NAMES:
        raise ValueError("not an acceptance")
    return choices


def _chunk_text(path: Path, name: str, most_bytes: int) -> str | None:
    """Find a PNG text chunk by its key, even if an editor has compressed it or put it after the pixels."""
    key = name.encode() + b"\0"
    with open_input(path) as stream:
        if stream.read(8)[:4] != b"\x89PNG":
            return None
        while len(header := stream.read(8)) == 8:
            length, kind = struct.unpack(">I4s", header)
            end = stream.tell() + length + 4
            if kind in (b"tEXt", b"zTXt", b"iTXt") and stream.read(len(key)) == key:
                body = stream.read(min(length - len(key), most_bytes))
                is_compressed = kind == b"zTXt" or (kind == b"iTXt" and body[0] == 1)
                body = body[2:].split(b"\0", 2)[2] if kind == b"iTXt" else body[kind == b"zTXt" :]
                if is_compressed:
                    body = zlib.decompressobj().decompress(body, most_bytes)
                return body.decode()
            stream.seek(end)
    return None


def packed(values: NDArray[Any]) -> str:
    """Encode an array as text. Booleans take one bit each, and numbers are little-endian."""
    plain = np.packbits(values) if values.dtype == bool else values.astype(values.dtype.newbyteorder("<"))
    return base64.b64encode(zlib.compress(plain.tobytes(), 3)).decode()


def unpacked(text: str, shape: tuple[int, ...], dtype: str) -> NDArray[Any]:
    """Decode the text from `packed`.

    Data of the wrong size raises ValueError. Decompression stops just past the expected size.
    """
    count, kind = math.prod(shape), np.dtype(dtype)
    size = -(-count // 8) if kind.kind == "b" else count * kind.itemsize
    data = zlib.decompressobj().decompress(base64.b64decode(text, validate=True), size + 1)
    if len(data) != size:
        raise ValueError("an array of another size")
    if kind.kind == "b":
        return np.unpackbits(np.frombuffer(data, np.uint8), count=count).view(bool).reshape(shape)
    return np.frombuffer(data, kind.newbyteorder("<")).astype(kind).reshape(shape)
