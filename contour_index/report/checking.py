"""The overlay with the tissue's and the risk zone's edges too, since the fractions rest on them."""

from collections.abc import Sequence

from PIL import Image, ImageDraw

from contour_index.pipeline.image import Analysis
from contour_index.report.overlay import OUTLINE_COLOUR, contours, draw_overlay, tissue_contours
from contour_index.segment.photo.grid import Box

TISSUE_COLOUR = (255, 170, 0)


def close_up(analysis: Analysis) -> Box | None:
    """The box around the slice in a photograph."""
    return analysis.outline.grid.box if analysis.outline else None


def checking_picture(analyses: Sequence[Analysis], longest_px: int, box: Box | None = None) -> Image.Image:
    """`draw_overlay`, with a thin line around the tissue that was counted and between red and blue."""
    picture = draw_overlay(analyses, longest_px, box)
    image = analyses[0].inputs.image
    outlines = [each.outline for each in analyses if each.outline and each.outline.classes is not None]
    if image is None or not outlines:
        return picture
    left, top, right, bottom = box or (0, 0, image.shape[1], image.shape[0])
    scale = longest_px / max(right - left, bottom - top)
    tissue = [line for outline in outlines for line in tissue_contours(outline)]
    infarct = [line for analysis in analyses for line in contours(analysis)]
    pen = ImageDraw.Draw(picture)
    # The infarct's line goes on top again, wide enough to show when a page halves the picture.
    for lines, colour, width in (
        (tissue, TISSUE_COLOUR, 2),
        (infarct, "black", 4),
        (infarct, OUTLINE_COLOUR, 2),
    ):
        for line in lines:
            pen.line(((line - (left, top)) * scale).ravel().tolist(), fill=colour, width=width, joint="curve")
    return picture
