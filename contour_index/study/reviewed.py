"""What the review has recorded about a study's pictures, besides their outlines."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from contour_index.core.errors import InputError
from contour_index.core.settings import Settings
from contour_index.core.text import counted, listed
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.files import file_sha256
from contour_index.io.marks.moved import Whereabouts
from contour_index.io.marks.record import MarksRecord, picture_reason, read_record
from contour_index.pipeline.inputs import marks_file_of
from contour_index.study.design.manifest import Entry

Records = Mapping[Path, MarksRecord]


def marks_records(pictures: Sequence[Path], settings: Settings, marks: Whereabouts) -> Records:
    """Return the record of each picture that has one. A damaged one is reported when it is measured."""
    records = {}
    for path in pictures:
        with suppress(InputError, OSError):
            if (file := marks_file_of(path, marks.applied_to(settings, path))) and (
                record := read_record(file)
            ):
                records[path] = record
    return records


def with_exclusions(entries: Sequence[Entry], records: Records) -> tuple[Entry, ...]:
    """Exclude the rows of the pictures that were excluded on the page, and have not been retaken since."""
    reasons = {}
    for path, record in records.items():
        with suppress(InputError):
            if (reason := picture_reason(record.left_out)) and file_sha256(path) == record.image_sha256:
                reasons[path] = reason
    return tuple(replace(entry, exclude=entry.exclude or reasons.get(entry.path, "")) for entry in entries)


def ruler_warnings(records: Records) -> Iterator[CodedWarning]:
    """Warn of copies of a ruler that differ from the ruler that their source has now."""
    sizes = {each.image_sha256: each.ruler.pixel_size_mm if each.ruler else 0 for each in records.values()}
    copies = ((path, each.ruler) for path, each in records.items() if each.ruler and each.ruler.source)
    if stale := [
        str(path)
        for path, ruler in copies
        if ruler.source in sizes and not math.isclose(ruler.pixel_size_mm, sizes[ruler.source])
    ]:
        yield Code.ruler_outdated(
            f"{counted(len(stale), 'picture has', 'pictures have')} a copy of a ruler that was changed or "
            f"removed afterwards: {listed(stale, 4)}. Open the whole folder in `ci mark`, and share it again."
        )
