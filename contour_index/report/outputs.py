"""The files that ``ci estimate``, ``ci points`` and ``ci simulate`` write."""

import io
import warnings
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from contour_index.batch.overlays import STAMP
from contour_index.core.errors import SettingsError
from contour_index.io.atomic import check_outputs, write_together
from contour_index.io.drawings.writing import check_outlines_name
from contour_index.io.images.writing import check_mask_name
from contour_index.io.tables.writing import encode_table
from contour_index.measure.result import ResultTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Dates are left out, so that two runs give the same file.
_SAVE_OPTIONS: dict[str, Any] = {
    ".png": {"metadata": {"Comment": STAMP}, "pil_kwargs": {"compress_level": 1}},
    **{suffix: {"pil_kwargs": {"comment": STAMP}} for suffix in (".jpg", ".jpeg")},
    **{suffix: {"pil_kwargs": {"description": STAMP}} for suffix in (".tif", ".tiff")},
    ".pdf": {"metadata": {"CreationDate": None}},
    ".svg": {"metadata": {"Date": None}},
}


@dataclass(frozen=True)
class Outputs:
    """The files to write. Each field is named after its option. If one cannot be written, none is."""

    figure: Path | None = None
    save_mask: Path | None = None
    csv: Path | None = None
    brief: bool = False
    semicolon: bool = False
    overwrite: bool = False
    save_outlines: Path | None = None

    def check_names(self) -> None:
        """Check the files' extensions. Call this before any work."""
        if self.figure and self.figure.suffix.lower() not in _SAVE_OPTIONS:
            suffixes = ", ".join(_SAVE_OPTIONS)
            raise SettingsError(f"{self.figure} cannot hold a figure. End the name in {suffixes}.")
        if self.save_mask:
            check_mask_name(self.save_mask)
        if self.save_outlines:
            check_outlines_name(self.save_outlines)

    def check_places(self, inputs: Sequence[Path]) -> None:
        """Check that each file can be written and is not one of `inputs`. Call this before any work."""
        check_outputs([self.figure, self.save_mask, self.save_outlines, self.csv], inputs, self.overwrite)

    def write(
        self, table: ResultTable, figure: "Figure | None", regions: Mapping[Path, bytes] | None = None
    ) -> None:
        """Write the requested files.

        Parameters
        ----------
        figure
            The figure, or None if none was requested. Callers skip it then, as matplotlib loads slowly.
        regions
            The content of the files of ``--save-mask`` and ``--save-outlines``.
        """
        contents = dict(regions or {})
        if self.csv:
            contents[self.csv] = table_content(table, self.csv, self.semicolon)
        if self.figure and figure:
            contents[self.figure] = _encode_figure(figure, self.figure)
        write_together(contents)


def table_content(table: ResultTable, path: Path | None, semicolon: bool) -> bytes:
    """Return a table as the content of the CSV file or workbook `path`, or as CSV for stdout."""
    return encode_table(table.columns, table.rows, path=path, semicolon=semicolon)


def _encode_figure(figure: "Figure", path: Path) -> bytes:
    """Return `figure` in the format that `path` names."""
    buffer, suffix = io.BytesIO(), path.suffix.lower()
    with warnings.catch_warnings():
        # Characters that the font lacks, as in some file names, show as boxes. No result is affected.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(buffer, format=suffix[1:], dpi=130, **deepcopy(_SAVE_OPTIONS[suffix]))
    return buffer.getvalue()
