"""The regions of a picture as somebody drew them. No classifier has a say in them."""

from dataclasses import dataclass

from contour_index.core.arrays import Bools, Bytes


@dataclass(frozen=True, eq=False)
class Tracing:
    """What was drawn on one picture. The arrays have the upright picture's shape.

    Attributes
    ----------
    classes
        Infarct, viable or remote for each pixel of muscle. All other pixels are background or 0.
    has_tissue, has_risk
        Whether the tissue and the area at risk were traced. With only the second, viable muscle is the rest
        of the area at risk.
    excluded
        The pixels that are not to count.
    free_wall
        The right ventricle, if it was traced.
    origin_px
        The x and y in the file of the first pixel. It is not 0 only for a file that has no picture.
    step_px
        The side of one of the arrays' pixels, in the file's pixels. It is over 1 only for a file that has no
        picture and spans too many pixels to paint, such as one from a whole slide.
    """

    classes: Bytes
    has_tissue: bool
    has_risk: bool
    excluded: Bools | None = None
    free_wall: Bools | None = None
    origin_px: tuple[int, int] = (0, 0)
    step_px: int = 1
