"""Pages that are one self-contained file, and that never read users' text as markup."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from contour_index.core.text import counted, figures, fixed, printable
from contour_index.core.version import VERSION
from contour_index.core.warnings import CodedWarning
from contour_index.pipeline.checks import UNMARKED
from contour_index.pipeline.rows import row_detail
from contour_index.report.methods import CITATION


@dataclass(frozen=True)
class Thumbnail:
    """One image or slice on a page. `picture` is a JPEG in base 64."""

    title: str
    subtitle: str
    row: Mapping[str, Any]
    warnings: Sequence[CodedWarning]
    picture: str | None

    @property
    def to_check(self) -> list[CodedWarning]:
        """Its warnings, but for the one that every automatic outline has."""
        return [warning for warning in self.warnings if warning.code != UNMARKED.code]


def review_order(thumbnail: Thumbnail) -> int:
    """A sort key: failures, then warnings, then outlines that no one marked, the rest, and the excluded."""
    by_warnings = 1 if thumbnail.to_check else 2 if thumbnail.warnings else 3
    return {"error": 0, "excluded": 4}.get(thumbnail.row["status"], by_warnings)


def acceptance(row: Mapping[str, Any]) -> str:
    """``by Kim, blind``, or an empty string for an outline that no one accepted."""
    if not (row.get("checked_by") or row.get("checked_at")):
        return ""
    blind = "blind" if row.get("checked_blind") else "not blind"
    return f"by {row.get('checked_by') or 'an unnamed observer'}, {blind}"


def render_page(template: str, **values: Any) -> bytes:
    """A template from report/templates, as the content of a file."""
    # Imported here because most batches write no page.
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("contour_index.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # What is already markup is a subclass of str, and must stay one.
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters.update(
        figures=figures, fixed=fixed, counted=counted, detail=row_detail, review_order=review_order
    )
    environment.filters.update(acceptance=acceptance)
    page = io.BytesIO()
    for piece in environment.get_template(template).generate(version=VERSION, citation=CITATION, **values):
        page.write(piece.encode(errors="backslashreplace"))
    return page.getvalue()
