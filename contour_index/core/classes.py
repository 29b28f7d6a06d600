"""The classes that a user can mark. The numbers are the pixel values of a marks image."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from contour_index.core.arrays import Bools, Bytes

UNMARKED = 0
INFARCT = 1
VIABLE = 2
BACKGROUND = 3
REMOTE = 4
EXCLUDE = 5

CLASS_NAMES = {
    INFARCT: "infarct",
    VIABLE: "viable",
    BACKGROUND: "background",
    REMOTE: "remote",
    EXCLUDE: "exclude",
}

# From Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
CLASS_COLOURS = {
    INFARCT: (240, 228, 66),
    VIABLE: (0, 158, 115),
    BACKGROUND: (86, 180, 233),
    REMOTE: (204, 121, 167),
    EXCLUDE: (213, 94, 0),
}


def is_barred(labels: "Bytes") -> "Bools":
    """Return a mask of the pixels that are marked as not infarct: viable, background or remote."""
    return (labels > INFARCT) & (labels != EXCLUDE)
