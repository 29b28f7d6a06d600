"""Marks as ``ci mark`` keeps them: written with a record of their picture, and laid on it again."""

import io
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image, PngImagePlugin

from contour_index.core.arrays import Bytes
from contour_index.core.classes import EXCLUDE
from contour_index.core.errors import InputError, SettingsError
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.atomic import write_atomic
from contour_index.io.images.orientation import (
    ORIENTATIONS,
    stored_view,
    turn_upright,
    turned_pair,
    upright_view,
)
from contour_index.io.images.picture import Picture
from contour_index.io.limits import size_text
from contour_index.io.marks.label_images import PALETTE
from contour_index.io.marks.placement import place_image, turned_warning
from contour_index.io.marks.record import RECORD_KEY, Corrected, MarksRecord, Ruler, fingerprint

# In grey levels, for any cell of the fingerprint. Saving again as JPEG stays below it.
_SAME_PICTURE_TOLERANCE = 4


@dataclass(frozen=True, eq=False)
class Marks:
    """(H, W) `labels` from 0 to 5 on the upright picture, and the ruler that was drawn with them.

    `corrects` is None for marks that stand alone. Otherwise they only correct another outline: "auto", or
    that of the model whose document it holds.
    """

    labels: Bytes
    ruler: Ruler | None = None
    warnings: tuple[CodedWarning, ...] = ()
    corrects: Corrected = None

    @property
    def pixel_size_mm(self) -> float | None:
        return self.ruler.pixel_size_mm if self.ruler else None


def write_marks(
    path: Path, labels: Bytes, picture: Picture, ruler: Ruler | None = None, corrects: Corrected = None
) -> None:
    """Save marks atomically as an indexed PNG that records its picture, the ruler and what they correct."""
    if labels.shape != picture.shape:
        raise SettingsError(
            f"Marks of {size_text(labels.shape)} do not fit {picture.path} ({size_text(picture.shape)})."
        )
    if labels.dtype.kind not in "ui" or labels.min() < 0 or labels.max() > EXCLUDE:
        raise SettingsError(f"Marks for {picture.path} must be whole numbers from 0 to {EXCLUDE}.")
    image_bytes = None
    with suppress(OSError):
        image_bytes = picture.path.stat().st_size
    record = MarksRecord(
        picture.path.name, image_bytes, picture.orientation, fingerprint(picture), ruler, corrects
    )
    notes = PngImagePlugin.PngInfo()
    notes.add_text(RECORD_KEY, record.to_json())
    image = Image.fromarray(np.ascontiguousarray(labels, np.uint8))
    image.putpalette(PALETTE.tobytes())
    buffer = io.BytesIO()
    # Strokes are long runs of one value, which run-length matching packs both fastest and well.
    image.save(buffer, "PNG", pnginfo=notes, bits=8, compress_level=1, compress_type=zlib.Z_RLE)
    write_atomic(path, buffer.getvalue())


def recorded_marks(path: Path, labels: Bytes, record: MarksRecord, picture: Picture) -> Marks:
    """Lay marks that were saved here on their picture, which may since have been turned or replaced."""
    turn = _turn_since_marking(path, labels.shape, record, picture)
    if turn == 1:
        return Marks(labels, record.ruler)
    if turn is not None:
        ruler = _turned_ruler(record.ruler, labels, turn)
        return Marks(turn_upright(labels, turn), ruler, (turned_warning(path, picture),))
    placed, warnings = place_image(
        path, labels, picture, is_upright=record.orientation == picture.orientation
    )
    ruler = record.ruler if placed is labels else _turned_ruler(record.ruler, labels, picture.orientation)
    message = (
        f"{path.name} was made on a picture that looks different ({record.image_name} as it was then). "
        f"Check that the marks fit: ci mark {picture.path.name}"
    )
    return Marks(placed, ruler, (Code.marks_other_picture(message), *warnings))


def _turn_since_marking(
    path: Path, shape: tuple[int, ...], record: MarksRecord, picture: Picture
) -> int | None:
    """The orientation that takes the picture as it was marked to what it is now. None if it is another."""
    now = fingerprint(picture).astype(int)
    differences = {
        turn: np.abs(upright_view(record.fingerprint, turn) - now).max()
        for turn in ORIENTATIONS
        if turned_pair(shape, turn) == picture.shape
    }
    tolerance = min(min(differences.values()) + 1, _SAME_PICTURE_TOLERANCE)
    matches = [turn for turn, difference in differences.items() if difference <= tolerance]
    if len(matches) < 2:
        return matches[0] if matches else None
    # The picture is symmetric, so only its rotation tag can tell.
    corners = np.arange(4).reshape(2, 2)
    retagged = upright_view(stored_view(corners, record.orientation), picture.orientation)
    for turn in matches:
        if np.array_equal(upright_view(corners, turn), retagged):
            return turn
    raise InputError(
        f"{picture.path} has been turned since {path} was made, and it is too symmetric to tell which way. "
        "Turn it back, or remove the marks and mark it again."
    )


def _turned_ruler(ruler: Ruler | None, labels: Bytes, turn: int) -> Ruler | None:
    if ruler is None:
        return None
    height, width = labels.shape
    corners = np.array([[(0, 0), (width, 0)], [(0, height), (width, height)]], float)
    (origin, right), (below, _) = upright_view(corners, turn)
    axes = np.sign([right - origin, below - origin])
    start, end = ((axes @ (point - origin)).tolist() for point in np.array([ruler.start, ruler.end]))
    return Ruler(tuple(start), tuple(end), ruler.length_mm)
