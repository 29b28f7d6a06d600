"""What the figure of ``ci estimate`` shows of a picture, kept small so that a result can carry it."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from contour_index.core.arrays import Bools
from contour_index.pipeline.analysis import Analysis
from contour_index.report.overlay import doubtful_contours, draw_overlay
from contour_index.results.picture_regions import PackedMask, PictureRegions
from contour_index.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The longer side and the JPEG quality of the photograph: for a file, and for a result that is kept in memory.
FOR_FILE, _FOR_MEMORY = (1500, 97), (1100, 85)


@dataclass(frozen=True)
class FigureParts:
    """Everything that the figure needs besides a result.

    Attributes
    ----------
    photograph
        The picture with its outlines, as a JPEG.
    before, after
        The infarct before and after the detail and the cleanup, in the frame that the estimator samples.
    spacing, eps_scale
        The pixel's sides in the result's unit, and the factor that brings a typed ε to that unit.
    """

    photograph: bytes
    has_doubts: bool
    before: PackedMask
    after: PackedMask
    spacing: tuple[float, ...]
    eps_scale: float

    def draw(self, result: Result) -> "Figure":
        # Imported here because matplotlib takes longer to load than a mask takes to measure.
        from contour_index.report.estimate.figure import estimate_figure

        return estimate_figure(result, self)


def figure_parts(
    analyses: Sequence[Analysis], main: Analysis, inside: Bools, size: tuple[int, int]
) -> FigureParts:
    """Show all of `analyses` on the photograph, and the masks of `main`, whose infarct is `inside`."""
    boxes = np.array([each.outline.grid.box for each in analyses if each.outline])
    box = (*boxes[:, :2].min(axis=0).tolist(), *boxes[:, 2:].max(axis=0).tolist()) if len(boxes) else None
    photograph = io.BytesIO()
    draw_overlay(analyses, size[0], box, doubtful=True).save(
        photograph, "JPEG", quality=size[1], subsampling=0
    )
    framed = inside[main.frame()]
    return FigureParts(
        photograph=photograph.getvalue(),
        has_doubts=any(doubtful_contours(each.outline) for each in analyses),
        before=PackedMask.of(_uncleaned(main, inside.shape)[main.frame()]),
        after=PackedMask.of(framed),
        spacing=main.spacing(framed.ndim),
        eps_scale=main.eps_scale(framed.shape),
    )


def with_pictures(analysis: Analysis) -> Result:
    """Return the result with its regions and its figure, as callers in Python get it."""
    inside, grid = analysis.mask(), analysis.outline.grid if analysis.outline else None
    parts = figure_parts([analysis], analysis, inside, _FOR_MEMORY)
    return analysis.result.with_pictures(PictureRegions(inside, analysis.regions, grid), parts.draw)


def _uncleaned(analysis: Analysis, shape: tuple[int, ...]) -> Bools:
    if (outline := analysis.outline) is None:
        assert analysis.inputs.mask is not None
        return analysis.inputs.mask
    return outline.grid.paint(outline.soft.share - np.float32(0.5), (shape[0], shape[1]))
