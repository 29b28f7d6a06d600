"""Size limits for inputs. Each is checked before the data is decoded."""

import math
from collections.abc import Sequence
from pathlib import Path

from contour_index.core.errors import InputError

MAX_PIXELS = 250_000_000
# This many pixels show a whole slide of sections in more detail than is measured.
_AMPLE_PIXELS = 50_000_000
MAX_VOXELS = 1_000_000_000
MAX_PAGES = 10_000
MAX_DECODED_BYTES = 4_000_000_000
# A scan is reduced one row of tiles at a time, so these limit its time and its memory.
MAX_SCAN_PIXELS = 10_000_000_000
MAX_BAND_BYTES = 250_000_000

MAX_SHAPES = 20_000
MAX_VERTICES = 5_000_000
MAX_COORDINATE_PX = 10_000_000
MAX_DRAWN_PIXELS = 5_000_000_000
MAX_OUTLINE_PX = 50_000_000
MAX_ROI_BYTES = 100_000_000

MAX_JSON_BYTES = 200_000_000
MAX_JSON_VALUES = 5_000_000

MAX_TABLE_BYTES = 200_000_000
MAX_TABLE_ROWS = 10_000_000
MAX_TABLE_COLUMNS = 1_000
MAX_TABLE_CELLS = 40_000_000
# A cell, its value and each style count as one item each. A workbook is loaded whole.
MAX_WORKBOOK_ITEMS = 2_000_000


def check_limit(path: Path, count: int, limit: int, what: str, remedy: str) -> None:
    """Raise `InputError` if `count` is over `limit`.

    Parameters
    ----------
    path
        The file that the message names.
    what
        The things counted, in the plural, such as "pages".
    remedy
        The sentence that ends the message.
    """
    if count > limit:
        raise InputError(f"{path} has {count:,} {what}, over the limit of {limit:,}. {remedy}")


def check_grid(path: Path, shape: Sequence[int]) -> None:
    """Refuse a picture (rows, columns) or a volume (slices, rows, columns) that is empty or too large."""
    if min(shape) < 1:
        raise InputError(f"{path} has no pixels: its size is {size_text(shape)}. Export it again.")
    limit, what = (MAX_PIXELS, "pixels") if len(shape) == 2 else (MAX_VOXELS, "voxels")
    remedy = "Crop it or scale it down."
    if len(shape) == 2 and (factor := math.ceil(math.sqrt(math.prod(shape) / _AMPLE_PIXELS))) > 1:
        smaller = size_text([max(side // factor, 1) for side in shape])
        remedy = f"Crop it, or export it at 1/{factor} of its width, which is {smaller} pixels."
    check_limit(path, math.prod(shape), limit, f"{what} ({size_text(shape)})", remedy)


def size_text(shape: Sequence[int]) -> str:
    """Format an array's shape as people write a size: width×height."""
    return "×".join(str(side) for side in reversed(shape))
