"""The marks files of ``ci mark``: writing them with a record of their picture, and aligning them again."""

import hashlib
import io
import zlib
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, PngImagePlugin

from contour_index.core.arrays import Bools, Bytes
from contour_index.core.classes import CLASS_NAMES, EXCLUDE, REMOTE, VIABLE
from contour_index.core.errors import InputError, SettingsError
from contour_index.core.text import quoted
from contour_index.core.warnings import Code, CodedWarning, note
from contour_index.io.atomic import write_atomic
from contour_index.io.decoding import decoding
from contour_index.io.drawings.label_images import PALETTE
from contour_index.io.drawings.placing import place_image, turned_note
from contour_index.io.files import file_sha256
from contour_index.io.images.orientation import (
    ORIENTATIONS,
    stored_view,
    turn_upright,
    turned_pair,
    upright_view,
)
from contour_index.io.images.picture import Picture
from contour_index.io.limits import size_text
from contour_index.io.marks.record import (
    FREE_WALL_KEY,
    RECORD_KEY,
    REGIONS_KEY,
    TRACED_KEY,
    TRACING_KEY,
    Acceptance,
    Corrected,
    Imported,
    LeftOut,
    MarksRecord,
    Point,
    Ruler,
    fingerprint,
    packed,
    read_attached,
    text_sha256,
    unpacked,
)
from contour_index.io.marks.scales import with_scale_in_force
from contour_index.measure.tracing import Tracing

# The largest change in any cell of the fingerprint, in grey levels. Saving again as JPEG changes less.
_SAME_PICTURE_TOLERANCE = 4
# The same for a retouched picture, after the best smooth change of tone.
_RETOUCHED_TOLERANCE = 6
# Added to the class of a traced pixel, so that one image holds all the marks.
TRACED = 8
_RECORDED = ("ruler", "corrects", "acceptance", "sighted", "uncovered", "cavities", "imported", "left_out")


@dataclass(frozen=True, eq=False)
class Marks:
    """A user's marks on the upright picture, with the ruler and the state of the review.

    Attributes
    ----------
    labels
        (H, W) painted classes from 1 to 5, and 0 where nothing is painted.
    corrects
        The outline that the marks correct: "auto" for the automatic one, or a model's document for that
        model's. None if the marks define the outline by themselves.
    traced
        (H, W) classes from 1 to 4 that were drawn by lasso or set by a click, or None if there are none.
        `labels` is 0 at those pixels.
    acceptance
        The acceptance of the outline. None if there is none, or if it is no longer valid.
    sighted
        False only if all the marks were drawn in a blind review.
    uncovered
        The time at which a blind review first showed the whole photograph, in ISO 8601 format.
    cavities
        The (x, y) of each click that chose a left ventricle's cavity. In one slice, the last counts.
    imported
        Set if the marks began as a tracing. Unless they correct another outline, they are then measured as
        they are, with unmarked pixels as background.
    left_out
        The slices, or the whole picture, that an observer has excluded from a study.
    free_wall
        The right ventricle of the `imported` tracing, if it has one.
    as_traced
        (H, W) classes of that tracing before any correction. Marks of format 4 do not have them.
    is_stale
        Whether these blank marks stand in for a file that was made for another picture.
    """

    labels: Bytes
    ruler: Ruler | None = None
    warnings: tuple[CodedWarning, ...] = ()
    corrects: Corrected = None
    traced: Bytes | None = None
    acceptance: Acceptance | None = None
    sighted: bool = True
    uncovered: str | None = None
    cavities: tuple[Point, ...] = ()
    imported: Imported | None = None
    left_out: tuple[LeftOut, ...] = ()
    free_wall: Bools | None = None
    as_traced: Bytes | None = None
    is_stale: bool = False

    def classes(self) -> Bytes:
        """Return the (H, W) class of every marked pixel, painted or traced."""
        return self.labels if self.traced is None else self.labels | self.traced

    def coded(self, window: tuple[slice, slice] = (slice(None), slice(None))) -> Bytes:
        """Return the classes within `window`, with `TRACED` added to those of traced pixels."""
        if self.traced is None:
            return self.labels[window]
        traced = self.traced[window]
        return self.labels[window] | traced | (traced > 0) * np.uint8(TRACED)

    def with_coded(self, coded: Bytes, window: tuple[slice, slice] = (slice(None), slice(None))) -> "Marks":
        """Return a copy whose pixels in `window` are replaced by `coded`, encoded as `Marks.coded` does."""
        is_traced, labels, traced = coded > TRACED, self.labels.copy(), self.traced
        labels[window] = coded * ~is_traced
        if is_traced.any() or (traced is not None and traced[window].any()):
            traced = np.zeros_like(labels) if traced is None else traced.copy()
            traced[window] = coded % TRACED * is_traced
            traced = traced if traced.any() else None
        return replace(self, labels=labels, traced=traced)

    @property
    def tracing(self) -> Tracing | None:
        """The regions, if the marks are a tracing."""
        if not self.imported or self.corrects is not None:
            return None
        classes = self.classes()
        excluded = classes == EXCLUDE
        muscle = np.where(excluded, np.uint8(VIABLE if self.imported.has_tissue else 0), classes)
        has_risk = self.imported.has_risk or (self.imported.has_tissue and REMOTE in classes)
        return Tracing(muscle, self.imported.has_tissue, has_risk, excluded, self.free_wall)

    def corrections(self) -> Bools | None:
        """Return the pixels of a tracing that got another class, or None if the marks are no tracing."""
        if not self.imported or self.corrects is not None:
            return None
        classes = self.classes()
        is_changed = self.labels > 0 if self.as_traced is None else classes != self.as_traced
        return np.asarray(is_changed & (classes != EXCLUDE))

    @property
    def pixel_size_mm(self) -> float | None:
        return self.ruler.pixel_size_mm if self.ruler else None


def write_marks(
    path: Path, labels: Bytes, picture: Picture, ruler: Ruler | None = None, corrects: Corrected = None
) -> None:
    """Save marks atomically as an indexed PNG that records its picture, the ruler and what they correct."""
    write_atomic(path, encode_marks(Marks(labels, ruler, corrects=corrects), picture))


def encode_marks(marks: Marks, picture: Picture) -> bytes:
    """Encode marks as the content of a marks file.

    Parameters
    ----------
    marks
        Marks with the same (H, W) shape as `picture`.
    picture
        The picture that was marked. Its name, file size, hash and fingerprint are recorded.

    Returns
    -------
    bytes
        An indexed PNG, with the record in its text chunks.
    """
    labels = marks.classes()
    if labels.shape != picture.shape:
        raise SettingsError(
            f"Marks of {size_text(labels.shape)} do not fit {picture.path} ({size_text(picture.shape)})."
        )
    if labels.dtype.kind not in "ui" or labels.min() < 0 or labels.max() > EXCLUDE:
        raise SettingsError(f"Marks for {picture.path} must be whole numbers from 0 to {EXCLUDE}.")
    image_bytes = image_sha256 = None
    with suppress(OSError, InputError):
        status = picture.path.stat()
        image_bytes, image_sha256 = (
            status.st_size,
            file_sha256(picture.path),
        )
    labels = np.ascontiguousarray(labels, np.uint8)
    attached = {} if marks.traced is None else {TRACED_KEY: packed(marks.traced > 0)}
    if marks.imported and marks.free_wall is not None:
        attached[FREE_WALL_KEY] = packed(marks.free_wall)
    if marks.imported and marks.as_traced is not None:
        attached[TRACING_KEY] = packed(marks.as_traced)
    digests = {}
    if marks.acceptance:
        attached[REGIONS_KEY], digests["labels"] = marks.acceptance.regions, pixels_sha256(labels)
    digests |= {key: text_sha256(text) for key, text in attached.items()}
    record = MarksRecord(
        image_name=picture.path.name,
        image_bytes=image_bytes,
        image_sha256=image_sha256,
        orientation=picture.orientation,
        fingerprint=fingerprint(picture),
        sha256=digests,
        **{name: getattr(marks, name) for name in _RECORDED},
    )
    image = Image.fromarray(labels)
    image.putpalette(PALETTE.tobytes())
    return _png(image, record, attached)


def with_record(path: Path, record: MarksRecord) -> bytes:
    """Return the content of the marks file at `path` with another `record`. The picture is not needed."""
    attached = {key: read_attached(path, record, key) for key in record.sha256 if key != "labels"}
    with decoding(path, "marks"), Image.open(path) as image:
        return _png(image, record, attached)


def _png(image: Image.Image, record: MarksRecord, attached: dict[str, str]) -> bytes:
    notes = PngImagePlugin.PngInfo()
    for key, text in ({RECORD_KEY: record.to_json()} | attached).items():
        notes.add_text(key, text)
    buffer = io.BytesIO()
    # Strokes are long runs of one value, which run-length matching packs both fastest and well.
    image.save(buffer, "PNG", pnginfo=notes, bits=8, compress_level=1, compress_type=zlib.Z_RLE)
    return buffer.getvalue()


def pixels_sha256(pixels: Bytes) -> str:
    """Return the hexadecimal SHA-256 of an array's bytes, row by row."""
    return hashlib.sha256(np.ascontiguousarray(pixels).data).hexdigest()


def outdated_warning(what: str, picture: Picture, acceptance: Acceptance) -> CodedWarning:
    """Return the warning that an acceptance is no longer valid.

    Parameters
    ----------
    what
        The change, worded as the start of a sentence, such as "The photograph has changed".
    """
    return Code.acceptance_outdated(
        f"{what} since {acceptance.observer} accepted the outline on {acceptance.time[:10]}, so that "
        f"acceptance does not count. Check it again: ci mark {picture.path.name}"
    )


def is_of_another_picture(shape: tuple[int, ...], record: MarksRecord, picture: Picture) -> bool:
    """Return whether marks of this `shape` were made for another picture than this, however it is turned.

    A picture whose brightness or contrast was changed is still the same one.
    """
    now = fingerprint(picture).ravel().astype(float)
    for turn in ORIENTATIONS:
        if turned_pair(shape, turn) == picture.shape:
            then = upright_view(record.fingerprint, turn).ravel().astype(float)
            curve = np.column_stack([np.ones_like(then), then, then**2])
            if np.abs(curve @ np.linalg.lstsq(curve, now)[0] - now).max() <= _RETOUCHED_TOLERANCE:
                return False
    return True


def stale_marks(path: Path, record: MarksRecord, picture: Picture) -> Marks:
    """Return the blank marks that stand in for those at `path`, which were made for another picture."""
    made_for = f"another picture ({record.image_name} as it was then)"
    remarks = [note(f"{path.name} was made for {made_for}, and was not used.")]
    if record.acceptance:
        remarks.append(outdated_warning("The photograph has changed", picture, record.acceptance))
    blank = Marks(np.zeros(picture.shape, np.uint8), warnings=tuple(remarks), is_stale=True)
    return _with_left_out(blank, record, picture)


def recorded_marks(path: Path, labels: Bytes, record: MarksRecord, picture: Picture) -> Marks:
    """Align marks saved by ``ci mark`` with their picture, which may since have been rotated or replaced."""
    turn, coded = _turn_since_marking(path, labels.shape, record, picture), labels
    if TRACED_KEY in record.sha256:
        with decoding(path, "marks"):
            is_traced = unpacked(read_attached(path, record, TRACED_KEY), labels.shape, "bool")
        coded = labels | (is_traced & (labels > 0) & (labels < EXCLUDE)) * np.uint8(TRACED)
    record, notes = with_scale_in_force(path, record)
    marks = _laid_on(path, coded, record, picture, turn)
    marks = replace(marks, warnings=marks.warnings + notes)
    marks = replace(marks, sighted=record.sighted, uncovered=record.uncovered, imported=record.imported)
    marks = _with_left_out(marks, record, picture)

    def attached(key: str, dtype: str) -> Any:
        if key not in record.sha256 or labels.shape != turned_pair(picture.shape, turn or 1):
            return None
        with decoding(path, "marks"):
            return turn_upright(unpacked(read_attached(path, record, key), labels.shape, dtype), turn or 1)

    marks = replace(
        marks, free_wall=attached(FREE_WALL_KEY, "bool"), as_traced=attached(TRACING_KEY, "uint8")
    )
    if coded is not labels:
        marks = marks.with_coded(marks.labels)
    if (acceptance := record.acceptance) is None:
        return marks
    if turn != 1 or not _is_same_photograph(picture, acceptance):
        changed = "The photograph has changed"
    elif pixels_sha256(labels) != record.sha256.get("labels"):
        changed, marks = "Another program has changed the marks", replace(marks, sighted=True)
    else:
        return replace(
            marks, acceptance=replace(acceptance, regions=read_attached(path, record, REGIONS_KEY))
        )
    return replace(marks, warnings=(outdated_warning(changed, picture, acceptance), *marks.warnings))


def _with_left_out(marks: Marks, record: MarksRecord, picture: Picture) -> Marks:
    """Add the record's exclusions. Those of another photograph, as before a retake, get a warning instead."""
    if not record.left_out or (picture.path.is_file() and file_sha256(picture.path) == record.image_sha256):
        return replace(marks, left_out=record.left_out)
    message = (
        f"{picture.path.name} has changed since it was excluded as {quoted(record.left_out[0].reason)}, and "
        f"now counts. Check it again: ci mark {picture.path.name}"
    )
    return replace(marks, warnings=(Code.marks_other_picture(message), *marks.warnings))


def _is_same_photograph(picture: Picture, acceptance: Acceptance) -> bool:
    # A picture that was given as an array has no file to hash.
    with suppress(InputError):
        if file_sha256(picture.path) == acceptance.file_sha256:
            return True
    return pixels_sha256(picture.rgb) == acceptance.pixels_sha256


def _laid_on(path: Path, labels: Bytes, record: MarksRecord, picture: Picture, turn: int | None) -> Marks:
    def turned(placed: Bytes, by: int, *warnings: CodedWarning) -> Marks:
        ruler = record.ruler and replace(
            record.ruler,
            start=_turned_point(record.ruler.start, labels, by),
            end=_turned_point(record.ruler.end, labels, by),
        )
        cavities = tuple(_turned_point(point, labels, by) for point in record.cavities)
        return Marks(placed, ruler, warnings, cavities=cavities)

    if turn == 1:
        return turned(labels, 1)
    if turn is not None:
        return turned(turn_upright(labels, turn), turn, turned_note(path, picture))
    placed, warnings = place_image(
        path, labels, picture, is_upright=record.orientation == picture.orientation
    )
    message = (
        f"{path.name} was made on a picture that looks different ({record.image_name} as it was then). "
        f"Check that the marks fit: ci mark {picture.path.name}"
    )
    by = 1 if placed is labels else picture.orientation
    return turned(placed, by, Code.marks_other_picture(message), *warnings)


def _turn_since_marking(
    path: Path, shape: tuple[int, ...], record: MarksRecord, picture: Picture
) -> int | None:
    """Return the EXIF orientation that turns the marked picture into this one, or None if none does."""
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


def _turned_point(point: Point, labels: Bytes, turn: int) -> Point:
    height, width = labels.shape
    corners = np.array([[(0, 0), (width, 0)], [(0, height), (width, height)]], float)
    (origin, right), (below, _) = upright_view(corners, turn)
    axes = np.sign([right - origin, below - origin])
    x, y = (axes @ (np.array(point) - origin)).tolist()
    return x, y


def marked_classes(labels: Bytes) -> set[int]:
    """Return the classes that have at least one marked pixel."""
    # Searching bytes, in bands that fit the cache, is several times as fast as comparing arrays.
    bands = (labels[top : top + 32].astype(np.uint8).tobytes() for top in range(0, len(labels), 32))
    return {label for band in bands for label in CLASS_NAMES if label in band}


def on_page(marks: Marks, picture: Picture, page: int | None) -> Marks:
    """Return `marks`, without any acceptance that belongs to another page of the same file."""
    if marks.acceptance is None or marks.acceptance.page == (page or 1):
        return marks
    warning = outdated_warning("Another page has been chosen", picture, marks.acceptance)
    return replace(marks, acceptance=None, warnings=(warning, *marks.warnings))
