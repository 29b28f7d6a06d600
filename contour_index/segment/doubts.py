"""Reasons not to trust an outline."""

import numpy as np
from scipy import ndimage

from contour_index.arrays import Bools, Bytes
from contour_index.classes import BACKGROUND, INFARCT
from contour_index.notices import Notice
from contour_index.segment.grid import grown, shrunk
from contour_index.segment.lda import DISTINCT_SD, Scores
from contour_index.segment.seeds import Seeds

# A colour this many SD from every subclass was in none of the training pixels.
_UNSEEN_SD = 6.0
# The endocardium is no thicker than this share of the slice's size.
_LINING = 0.04


def seed_doubts(seeds: Seeds | None) -> tuple[Notice, ...]:
    """What stood out while seeds were picked from an unmarked picture."""
    notices = []
    if seeds and seeds.doubts:
        message = (
            f"This does not look like a TTC-stained slice: {', and '.join(seeds.doubts)}. "
            "The automatic outline may be quite wrong, so mark the picture with `ci mark`."
        )
        notices.append(Notice("not_ttc", message))
    if seeds and seeds.faint_share > 0.05:
        message = (
            f"{seeds.faint_share:.0%} of the slice is only faintly stained, between muscle and infarct in "
            "colour. Decide which it is with `ci mark`."
        )
        notices.append(Notice("faint_stain", message))
    if seeds and seeds.lining_share > 0.1 and not (seeds.labels == INFARCT).any():
        message = (
            f"No infarct was found, but a white area of {seeds.lining_share:.0%} of the slice was taken for "
            "endocardium. If some of it is infarct, mark it with `ci mark`."
        )
        notices.append(Notice("possible_lining", message))
    return tuple(notices)


def lining_doubts(region: Bools, classes: Bytes, marked: Bools, size: float) -> tuple[Notice, ...]:
    """Whether the region has the shape of the white endocardium, which can have the infarct's colour too.

    Nothing is removed, since a thin infarct under the endocardium has that shape as well.
    """
    edge = region & ~shrunk(region, 1)
    thin = region & ~grown(shrunk(region, _LINING * size / 2), 0.75 * _LINING * size)
    strips, _ = ndimage.label(thin & grown(classes == BACKGROUND, _LINING * size))
    lengths = np.bincount(strips[edge], minlength=strips.max() + 1) / 2
    lengths[0] = lengths[strips[marked]] = 0
    if 2 * lengths[lengths > 2.5 * _LINING * size].sum() > 0.08 * edge.sum():
        finding = "Part of the outline is a thin strip along the edge of the tissue"
    elif _fills_middle(region & ~marked, (classes != BACKGROUND) & (classes != 0), size):
        finding = "The outline covers the middle of the slice"
    else:
        return ()
    message = f"{finding}, and may be white endocardium rather than infarct. Check it with `ci mark`."
    return (Notice("possible_lining", message),)


def _fills_middle(region: Bools, tissue: Bools, size: float) -> bool:
    if not tissue.any():
        return False
    row, column = (round(np.average(np.arange(len(v)), weights=v)) for v in (tissue.sum(1), tissue.sum(0)))
    reach = max(1, round(0.05 * size))
    return bool(region[max(0, row - reach) : row + reach, max(0, column - reach) : column + reach].all())


def overlap_doubts(scores: Scores, region: Bools) -> tuple[Notice, ...]:
    """Whether colour tells the `region` from the rest."""
    # Half the squared distance between two subclasses is the log odds at the mean of either.
    unsure = (scores.share[region] - 0.5) * scores.contrast[region] < DISTINCT_SD**2 / 2
    if not unsure.size or unsure.mean() <= 0.3:
        return ()
    message = (
        f"In {unsure.mean():.0%} of the outlined area, colour barely tells the infarct from the rest. "
        "Check the outline, and the marks for strokes of the wrong class."
    )
    return (Notice("classes_overlap", message),)


def colour_doubts(scores: Scores, region: Bools, seen: Bools, basis: str) -> tuple[Notice, ...]:
    """Whether the colours of the `region`, and of all the tissue `seen`, bear out the classifier."""
    notices = list(overlap_doubts(scores, region))
    unseen = np.minimum.reduce([v for label, v in scores.misfit.items() if label]) > _UNSEEN_SD**2
    shares = [unseen[core].mean() for cells in (region, seen) if (core := shrunk(cells, 3)).any()]
    # Tissue of a quite new colour may have been taken for background, and so not be among that seen.
    strange = shrunk(unseen & ~seen, 3).sum()
    if strange > 2 * seen.sum():
        shares.append(strange / (strange + seen.sum()))
    if basis != "auto" and max(shares, default=0) > 0.2:
        known, remedy = ("the marked pixels", "Mark those colours too")
        if basis == "model":
            known, remedy = (
                "the model's training pixels",
                "Check the light and the stain, or mark this picture",
            )
        message = f"Up to {max(shares):.0%} of the tissue has colours unlike {known}. {remedy}."
        notices.append(Notice("unfamiliar_colours", message))
    return tuple(notices)
