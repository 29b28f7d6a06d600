"""Figures as the content of files."""

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from contour_index.errors import SettingsError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Without their dates, two runs give the same file.
_METADATA: dict[str, Any] = {
    **dict.fromkeys((".png", ".jpg", ".jpeg", ".tif", ".tiff")),
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None},
}


def check_figure_name(path: Path) -> None:
    """Refuse, before any work is done, a name that no figure can be saved under."""
    if path.suffix.lower() not in _METADATA:
        raise SettingsError(f"{path} cannot hold a figure. End the name in {', '.join(_METADATA)}.")


def encode_figure(figure: "Figure", path: Path) -> bytes:
    """`figure` in the format that `path` names."""
    buffer, suffix = io.BytesIO(), path.suffix.lower()
    with warnings.catch_warnings():
        # A file name in a script that the font lacks shows as boxes, which spoils no result.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(buffer, format=suffix[1:], dpi=130, metadata=_METADATA[suffix])
    return buffer.getvalue()
