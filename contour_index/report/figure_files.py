"""Figures as the content of files."""

import io
import warnings
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING, Any

from contour_index.core.errors import SettingsError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A picture with this near its start is never taken for an input.
STAMP = "contour-index picture"
# Without their dates, two runs give the same file.
_SAVE_OPTIONS: dict[str, Any] = {
    ".png": {"metadata": {"Comment": STAMP}},
    **{suffix: {"pil_kwargs": {"comment": STAMP}} for suffix in (".jpg", ".jpeg")},
    **{suffix: {"pil_kwargs": {"description": STAMP}} for suffix in (".tif", ".tiff")},
    ".pdf": {"metadata": {"CreationDate": None}},
    ".svg": {"metadata": {"Date": None}},
}


def check_figure_name(path: Path) -> None:
    """Refuse, before any work is done, a name that no figure can be saved under."""
    if path.suffix.lower() not in _SAVE_OPTIONS:
        raise SettingsError(f"{path} cannot hold a figure. End the name in {', '.join(_SAVE_OPTIONS)}.")


def encode_figure(figure: "Figure", path: Path) -> bytes:
    """`figure` in the format that `path` names."""
    buffer, suffix = io.BytesIO(), path.suffix.lower()
    with warnings.catch_warnings():
        # A file name in a script that the font lacks shows as boxes, which spoils no result.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(buffer, format=suffix[1:], dpi=130, **deepcopy(_SAVE_OPTIONS[suffix]))
    return buffer.getvalue()
