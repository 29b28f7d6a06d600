"""The note by which a saved mask is known again, even when its region fills the border.

It holds the region's pixel count, so it stops applying once an editor has changed the mask.
"""

import re

STAMP_KEY = "contour_index_region"
# The four bytes of a BMP header that belong to the writing program. They hold the count plus one.
BMP_STAMP = slice(6, 10)


def stamp_text(region_count: int) -> str:
    return f"{STAMP_KEY}={region_count}"


def stamped_count(text: object) -> int | None:
    """The count in a file's description, if it has one."""
    match = re.search(rf"{STAMP_KEY}=(\d{{1,12}})", str(text))
    return int(match[1]) if match else None
