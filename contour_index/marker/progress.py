"""How far the review of a run's pictures has come, and which of them most need a look."""

import math
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from PIL import Image

from contour_index.core.errors import InputError
from contour_index.core.settings import Settings
from contour_index.io.decoding import decoding
from contour_index.io.files import file_sha256
from contour_index.io.marks.folders import marks_in
from contour_index.io.marks.record import Acceptance, read_record
from contour_index.marker.preview import Preview
from contour_index.pipeline.checks import UNMARKED


@dataclass(frozen=True)
class Standing:
    """What is on disk for one picture: whether it has marks and a scale, and when it was accepted."""

    marked: bool = False
    accepted_at: str | None = None
    has_scale: bool = False

    @classmethod
    def of(
        cls, marked: bool, acceptance: Acceptance | None, settings: Settings, has_scale: bool
    ) -> "Standing":
        counts = acceptance and acceptance.serves(split=settings.split)
        return cls(marked, acceptance.time if acceptance and counts else None, has_scale)


def standing_on_disk(image: Path, settings: Settings) -> Standing:
    """As far as it can be told without decoding the photograph. In doubt, it is not accepted."""
    marks = record = None
    with suppress(InputError, OSError):
        marks = marks_in(settings.marks_dir, image)
        record = marks and read_record(marks)
        if marks and record and (acceptance := record.acceptance) and acceptance.page == (settings.page or 1):
            with decoding(marks, "marks"), Image.open(marks) as stored:
                stored.verify()
            # Hashing every photograph of a large study would take minutes.
            photograph = image.stat()
            is_older = max(photograph.st_mtime_ns, photograph.st_ctime_ns) < marks.stat().st_mtime_ns
            is_untouched = is_older and photograph.st_size == record.image_bytes
            if is_untouched or file_sha256(image) == acceptance.file_sha256:
                return Standing.of(True, acceptance, settings, bool(record.ruler))
    return Standing(marks is not None, None, bool(record and record.ruler))


def resume_at(standings: list[Standing]) -> int:
    """The first picture that is not accepted, counting on from the one that was accepted last."""
    times = [(_seconds(each.accepted_at), k) for k, each in enumerate(standings) if each.accepted_at]
    last = max(times)[1] if times else -1
    order = [*range(last + 1, len(standings)), *range(last + 1)]
    return next((k for k in order if not standings[k].accepted_at), 0)


def doubt_of(preview: Preview) -> float:
    """For the worst slice, its warnings plus its range as a share of its index. Infinite with no outline."""
    results = [each.result for each in preview.analyses]
    return max(
        (
            sum(warning != UNMARKED for warning in result.warnings)
            + ((result.index_high or 0) - (result.index_low or 0)) / (result.contour_index or 1)
            for result in results
        ),
        default=math.inf,
    )


def _seconds(time: str) -> float:
    try:
        return datetime.fromisoformat(time).timestamp()
    except ValueError:
        return 0
