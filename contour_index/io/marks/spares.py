"""Spare copies of accepted marks, in a hidden folder beside them, so that no accepted outline is ever lost.

The latest has the marks file's own name. Earlier ones are named by the photograph's digest and the
acceptance's, so they are found whatever the photograph is called.
"""

from contextlib import suppress
from pathlib import Path

from contour_index.core.errors import InputError
from contour_index.io.files import read_bytes
from contour_index.io.marks.places import MARKS_SUFFIX
from contour_index.io.marks.record import REGIONS_KEY, Acceptance, MarksRecord, read_record, text_sha256

SPARE_FOLDER = ".accepted"
MOST_MARKS_BYTES = 1 << 30


def acceptance_key(acceptance: Acceptance, regions_sha256: str) -> str:
    """Return a short name that differs between any two acceptances of one photograph."""
    return text_sha256(f"{acceptance.observer}\n{acceptance.time}\n{regions_sha256}")[:12]


def spare_contents(path: Path, content: bytes, acceptance: Acceptance | None) -> dict[Path, bytes]:
    """Return the copies to write before `content`, with its `acceptance`, replaces the marks at `path`."""
    folder, copies = path.parent / SPARE_FOLDER, {}
    own = acceptance and acceptance_key(acceptance, text_sha256(acceptance.regions))
    for old in (folder / path.name, path):
        if (record := _accepted_record(old)) and record.acceptance and _key(record) != own:
            copy = folder / f"{record.acceptance.file_sha256[:16]}-{_key(record)}{MARKS_SUFFIX}"
            if old == path or not copy.exists():
                copies[copy] = read_bytes(old, MOST_MARKS_BYTES)
    return copies | ({folder / path.name: content} if acceptance else {})


def earlier_acceptances(folder: Path, image_sha256: str) -> dict[str, tuple[Path, Acceptance]]:
    """Return a photograph's earlier acceptances in a folder of marks, by their keys and oldest first."""
    records = ((path, _accepted_record(path)) for path in earlier_files(folder, image_sha256))
    found = [(_key(each), (path, each.acceptance)) for path, each in records if each and each.acceptance]
    return dict(sorted(found, key=lambda item: item[1][1].time))


def earlier_files(folder: Path, image_sha256: str) -> list[Path]:
    return sorted((folder / SPARE_FOLDER).glob(f"{image_sha256[:16]}-*{MARKS_SUFFIX}"))


def _accepted_record(path: Path) -> MarksRecord | None:
    with suppress(InputError):
        if path.exists() and (record := read_record(path)) and record.acceptance:
            return record
    return None


def _key(record: MarksRecord) -> str:
    assert record.acceptance
    return acceptance_key(record.acceptance, record.sha256.get(REGIONS_KEY, ""))
