"""Rendering HTML pages. Each is one self-contained file, in which users' text is escaped."""

import io
from functools import cache
from typing import TYPE_CHECKING, Any

from contour_index.core.text import counted, figures, fixed, printable
from contour_index.core.version import VERSION
from contour_index.report.wording import CITATION

if TYPE_CHECKING:
    from jinja2 import Environment


def render_page(template: str, **values: Any) -> bytes:
    """Fill in a template from report/templates, and return it as the content of a file."""
    page = io.BytesIO()
    for piece in _environment().get_template(template).generate(version=VERSION, citation=CITATION, **values):
        page.write(piece.encode(errors="backslashreplace"))
    return page.getvalue()


@cache
def _environment() -> "Environment":
    # Imported here because most batches write no page.
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("contour_index.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # Text that is already markup is a subclass of str, and must not be converted.
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters.update(figures=figures, fixed=fixed, counted=counted)
    return environment
