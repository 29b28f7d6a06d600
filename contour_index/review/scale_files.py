"""The scales of a review on disk: which pictures have each, and saving a change to them."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from PIL import Image

from contour_index.core.errors import InputError
from contour_index.core.settings import Settings
from contour_index.io.atomic import write_together
from contour_index.io.decoding import decoding
from contour_index.io.files import file_sha256, read_head
from contour_index.io.images.camera_formats import camera_setting
from contour_index.io.images.reading import image_format, read_picture
from contour_index.io.marks.places import make_folder, marks_folder, marks_in
from contour_index.io.marks.record import Corrected, MarksRecord, Ruler, read_record
from contour_index.io.marks.scales import encode_scale, find_scale, kept_scales, read_scale, ruler_in_force
from contour_index.io.marks.spares import SPARE_FOLDER
from contour_index.io.marks.stored import Marks, with_record
from contour_index.io.paths import real_path, real_place
from contour_index.io.side_files import marks_under
from contour_index.review.history import ScaleChange
from contour_index.review.marks_file import MarksFile
from contour_index.review.progress import Standing
from contour_index.review.scales import Holder, Holders


def holders_of(standings: Mapping[Path, Standing], marks_dir: Path | None) -> dict[Path, Holder]:
    """Return the pictures on the page, in their order, and any others that share a scale with them."""
    holders, own_marks = {}, set()
    for position, (path, standing) in enumerate(standings.items()):
        folder = real_path(marks_folder(marks_dir, path) or path.parent)
        holders[path] = Holder(position, folder, standing.ruler, standing.accepted_by)
        with suppress(InputError):
            own_marks.add((own := marks_in(marks_dir, path)) and real_place(own))
    names = {(each.folder, each.ruler.scale) for each in holders.values() if each.ruler}
    files = {file for folder, name in names if (file := find_scale(folder, name))}
    for marks in marks_under({file.parent.parent for file in files}):
        with suppress(InputError):
            record = None if marks in own_marks else read_record(marks)
            if record and record.ruler and find_scale(marks.parent, record.ruler.scale) in files:
                accepted_by = record.acceptance.observer if record.acceptance else None
                holders[marks] = Holder(None, marks.parent, ruler_in_force(marks, record), accepted_by)
    return holders


def replaced_scales(picture: Path, marks_dir: Path | None, used: Sequence[Ruler]) -> Iterator[Ruler]:
    """Yield the rulers that were kept when another observer replaced them, unless they are `used` again."""
    known, names = list(used), {ruler.scale for ruler in used}
    for path in kept_scales(marks_folder(marks_dir, picture) or picture.parent):
        with suppress(InputError):
            if path.stem not in names and not any(map((ruler := read_scale(path)).agrees_with, known)):
                known.append(ruler)
                yield ruler


def camera_of(picture: Path, page: int | None) -> tuple[object, ...] | None:
    """Return a picture's size and camera setting. None if it has a scale of its own, or cannot be read."""
    with suppress(InputError, OSError):
        return _camera_of(picture, page, picture.stat().st_mtime_ns)
    return None


@lru_cache(maxsize=10_000)
def _camera_of(path: Path, page: int | None, changed_ns: int) -> tuple[object, ...] | None:
    # These formats hold no scale, and their size is known without decoding them.
    if image_format(read_head(path)) in ("JPEG", "PNG"):
        with decoding(path, "picture"), Image.open(path) as image:
            return *sorted(image.size), *camera_setting(path)
    picture = read_picture(path, page=page)
    return None if picture.pixel_size_mm else (*sorted(picture.shape), *camera_setting(path))


def save_change(change: ScaleChange, closed: Holders, settings: Settings, start: Corrected) -> None:
    """Write the scales' files and the marks of the `closed` pictures, all or none.

    The scales come first. So a correction holds for all its pictures from the first write on, and no marks
    ever refer to a file that is not there yet.
    """
    contents: dict[Path, bytes | None] = {
        path: encode_scale(ruler) if ruler else None for path, (_, ruler) in change.files.items()
    }
    for path, holder in closed.items():
        if (ruler := change.after.get(path, holder.ruler)) != change.before.get(path, holder.ruler):
            contents |= _marks_with(ruler, path, holder, settings, start)
    written = {path: content for path, content in contents.items() if content}
    for path in written:
        make_folder(path.parent)
    write_together(written)
    for path in contents.keys() - written.keys():
        with suppress(OSError):
            path.unlink()


def _marks_with(
    ruler: Ruler | None, path: Path, holder: Holder, settings: Settings, start: Corrected
) -> Mapping[Path, bytes | None]:
    """Return the files that give a closed picture `ruler`. None removes marks that would hold nothing."""
    marks = path if holder.position is None else marks_in(settings.marks_dir, path)
    record = read_record(marks) if marks else None
    if holder.position is not None and not (record and record.image_sha256 == file_sha256(path)):
        picture = read_picture(path, page=settings.page, marks=marks)
        file = MarksFile(picture, settings)
        now = file.read() or Marks(np.zeros(picture.shape, np.uint8))
        # A retake did not share the ruler of the picture that it replaced, so no correction reaches it.
        if record is None or (now.is_stale and not record.ruler):
            return file.contents(
                replace(now, ruler=ruler, corrects=now.corrects if file.is_decided else start)
            )
    assert marks and record
    if ruler is None and _holds_only_a_scale(marks, record):
        return {marks: None}
    content, spare = (
        with_record(marks, replace(record, ruler=ruler)),
        marks.parent / SPARE_FOLDER / marks.name,
    )
    return {marks: content} | ({spare: content} if record.acceptance else {})


def _holds_only_a_scale(marks: Path, record: MarksRecord) -> bool:
    if record.acceptance or record.left_out or record.cavities or record.uncovered:
        return False
    with decoding(marks, "marks"), Image.open(marks) as labels:
        return labels.getbbox() is None
