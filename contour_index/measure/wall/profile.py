"""What a result keeps of the wall, or the reason why a slice has none."""

from dataclasses import dataclass
from enum import StrEnum


class NoWall(StrEnum):
    """Why a slice has no numbers for its wall. The values are those of ``no_wall_reason``."""

    NO_TISSUE = "the tissue around the infarct is not known"
    NO_CAVITY = "the slice has no cavity"
    OPEN = "the ring lies wide open"
    TWO_CAVITIES = "the left cavity cannot be told from the right"
    SEVERAL_PIECES = "the tissue is in several pieces, or is several slices"


@dataclass(frozen=True)
class WallProfile:
    """The infarct's depth around the wall.

    Attributes
    ----------
    depths
        The infarct's fraction of the wall's thickness, in equal steps along the midline. They run clockwise
        in the picture. A tear has None.
    starts_at_septum
        Whether the first step is the middle of the septum. Otherwise it is at the picture's left.
    reached
        The fraction of the midline whose chords are over 5% infarct. It weights a heart's means.
    """

    depths: tuple[float | None, ...]
    starts_at_septum: bool
    reached: float
