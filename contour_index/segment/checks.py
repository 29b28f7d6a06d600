"""Reasons not to trust an outline."""

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Bools, Bytes
from contour_index.core.classes import BACKGROUND, INFARCT, VIABLE
from contour_index.core.warnings import Code, CodedWarning
from contour_index.segment.lda import DISTINCT_SD, UNSEEN_SD, Scores
from contour_index.segment.learning import Classifier
from contour_index.segment.network import FAT
from contour_index.segment.photo.grid import grown, resized, shrunk
from contour_index.segment.photo.lab import squared_length
from contour_index.segment.photo.light import relit
from contour_index.segment.proposal import Places

# The endocardium is no thicker than this share of the slice's size.
_LINING = 0.04
# A place counts when it is wider than twice this share of the slice's size: every edge is in doubt a little.
_SOLID = 0.012
# Shares of the muscle that are worth a warning: disputed, faintly stained, and pale but left out.
_MOST_DISPUTED = 0.04
_MOST_FAINT = 0.05
_MOST_LEFT_OUT = 0.15
_NEGLIGIBLE = 0.005
# Muscle is faintly stained when it is this far on the way from its usual colour to white.
_FAINT = (0.22, 0.42)
_WHITE = np.array([100, 0, 0], np.float32)

NOT_TTC = Code.not_ttc(
    "This does not look like a TTC-stained slice. The automatic outline may be quite wrong, so mark the "
    "picture with `ci mark`.",
)


def proposal_warnings(
    places: Places, classifier: Classifier, region: Bools, counted: Bools, strokes: Bytes
) -> tuple[CodedWarning, ...]:
    """Where place and colour disagree, or leave a pale part of the slice unexplained."""
    scores, size, muscle = classifier.scores, classifier.size, counted & (places.muscle > 0.5)
    total, warnings = max(muscle.sum(), 1), []
    # A user has looked at whatever lies near a stroke.
    unseen = counted & ~grown(strokes > 0, 0.2 * size) if strokes.any() else counted

    def solid_share(cells: Bools) -> float:
        return float(grown(shrunk(cells & unseen, _SOLID * size), _SOLID * size).sum() / total)

    by_place = places.chance[INFARCT]
    by_colour = region
    if {INFARCT, VIABLE} <= scores.misfit.keys():
        by_colour = muscle & (
            scores.misfit[INFARCT] < np.minimum(scores.misfit[VIABLE] - DISTINCT_SD**2, UNSEEN_SD**2)
        )
    disputed = solid_share(np.where(region, by_place < 0.5, (by_place > 0.25) | by_colour))
    if disputed > _MOST_DISPUTED:
        message = (
            f"Place and colour disagree on whether {disputed:.0%} of the slice is infarct. "
            "Decide it with `ci mark`."
        )
        warnings.append(Code.disputed_outline(message))
    if (red := muscle & ~region & (places.chance[VIABLE] > 0.5))[::3, ::3].any():
        # A pale pink that is the lightest thing in the picture has been balanced to white, so that is undone.
        gains = np.ones(3, np.float32) if classifier.gains is None else classifier.gains
        lab = relit(classifier.lab[::3, ::3], gains.min() / gains)
        usual = np.median(lab[red[::3, ::3]], axis=0)
        faded = resized((lab - usual) @ (_WHITE - usual) / squared_length(_WHITE - usual), red.shape)
        if (faint := solid_share((red | region) & (faded > _FAINT[0]) & (faded < _FAINT[1]))) > _MOST_FAINT:
            message = (
                f"{faint:.0%} of the slice is only faintly stained, between muscle and infarct in colour. "
                "Decide which it is with `ci mark`."
            )
            warnings.append(Code.faint_stain(message))
    if (
        region.sum() < _NEGLIGIBLE * total
        and (pale := solid_share(places.chance[FAT] > 0.5)) > _MOST_LEFT_OUT
    ):
        message = (
            f"Next to no infarct was found, but an area {pale:.0%} as large as the muscle was taken for fat, "
            "endocardium or outer wall. If some of it is infarct, mark it with `ci mark`."
        )
        warnings.append(Code.possible_lining(message))
    return tuple(warnings)


def healthy_warnings(pale: float, *, kept: bool) -> tuple[CodedWarning, ...]:
    """For a slice whose marks name no infarct, though the share `pale` of its muscle looks like one."""
    if pale < _NEGLIGIBLE:
        return ()
    outcome = "is outlined" if kept else "was left out"
    message = (
        f"The marks name no infarct, yet {pale:.1%} of the slice looks like one. It {outcome}. "
        "Put a stroke of the right class on it with `ci mark`."
    )
    return (Code.disputed_outline(message),)


def lining_warnings(region: Bools, classes: Bytes, marked: Bools, size: float) -> tuple[CodedWarning, ...]:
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
    return (Code.possible_lining(message),)


def _fills_middle(region: Bools, tissue: Bools, size: float) -> bool:
    if not tissue.any():
        return False
    row, column = (round(np.average(np.arange(len(v)), weights=v)) for v in (tissue.sum(1), tissue.sum(0)))
    reach = max(1, round(0.05 * size))
    return bool(region[max(0, row - reach) : row + reach, max(0, column - reach) : column + reach].all())


def overlap_warnings(scores: Scores, region: Bools) -> tuple[CodedWarning, ...]:
    """Whether colour tells the `region` from the rest."""
    # Half the squared distance between two subclasses is the log odds at the mean of either.
    unsure = (scores.share[region] - 0.5) * scores.contrast[region] < DISTINCT_SD**2 / 2
    if not unsure.size or unsure.mean() <= 0.3:
        return ()
    message = (
        f"In {unsure.mean():.0%} of the outlined area, colour barely tells the infarct from the rest. "
        "Check the outline, and the marks for strokes of the wrong class."
    )
    return (Code.classes_overlap(message),)


def colour_warnings(scores: Scores, region: Bools, seen: Bools, basis: str) -> tuple[CodedWarning, ...]:
    """Whether the colours of the `region`, and of all the tissue `seen`, bear out the classifier."""
    warnings = list(overlap_warnings(scores, region))
    unseen = np.minimum.reduce([v for label, v in scores.misfit.items() if label]) > UNSEEN_SD**2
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
        warnings.append(Code.unfamiliar_colours(message))
    return tuple(warnings)
