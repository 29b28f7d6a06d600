"""Warnings that an outline may be wrong."""

import numpy as np

from contour_index.core.arrays import Bools
from contour_index.core.classes import INFARCT
from contour_index.core.filters import grown, labelled, nearest_value, opened, shrunk
from contour_index.core.warnings import Code, CodedWarning, note
from contour_index.segment.classifier import Classifier
from contour_index.segment.close_up import CloseUp
from contour_index.segment.infarct import HEALTHY_PALE
from contour_index.segment.lda import DISTINCT_SD, UNSEEN_SD, Scores
from contour_index.segment.marks import GridMarks
from contour_index.segment.patches import EDGE
from contour_index.segment.seeds import NEGLIGIBLE, Staining, is_faint

# The fractions of the wall above which to warn: of disputed or faintly stained tissue, and of possible
# lining.
_MOST_DOUBTFUL, _MOST_LINING = 0.05, 0.02
# From this probability on, a band may be lining.
_MAYBE_LINING = 0.25
# The largest fraction of a region that may have ambiguous or unfamiliar colours without a warning.
_MOST_UNCLEAR = 0.25
# A reflection is visible on a table whose L* is below the first value. A colour is unlike the table's
# from the second difference on.
_DARK_TABLE, _UNLIKE_TABLE = 40, 25

POSSIBLE_LINING = Code.disputed_outline(
    "A white band along the cavity could be endocardium or infarct. Check it with `ci mark`, where one click "
    "changes it."
)
VAGUE_RISK = Code.vague_risk(
    "The edge of the Evans blue is too vague to place, so the area at risk is uncertain. Mark the remote and "
    "the viable muscle along it with `ci mark`."
)
ORDER_UNCLEAR = Code.order_unclear(
    "The slices lie in no clear rows, so they may not be numbered in the order that you meant. Check the "
    "numbers with --overlays, since weights and faces follow them."
)
NO_VENTRICLES = Code.ventricle_unknown(
    "The slice seems to have two ventricles, which could not be told apart, so both count. Exclude the right "
    "one with `ci mark`."
)


def unstained_warnings(staining: Staining, marks: GridMarks) -> tuple[CodedWarning, ...]:
    """Warn if a slice shows no TTC at all."""
    if not staining.may_be_unstained or INFARCT in marks.labels:
        return ()
    message = (
        "No muscle in the picture is red or blue, so the slice may be unstained rather than dead. "
        f"It was read as {'unstained' if staining.is_unstained else 'dead'}. Check the staining."
    )
    return (Code.unstained(message),)


def doubt_warnings(
    view: CloseUp, staining: Staining | None, wall: Bools, region: Bools, marks: GridMarks
) -> tuple[CodedWarning, ...]:
    """Warn of glare. With a `staining`, also warn of faint muscle, and where the network disagrees."""
    wall, disputed = wall & marks.counted, _under_reflection(view, region)
    # Cells near a mark are skipped, because the user has already looked at them.
    unseen = wall & ~grown(marks.labels > 0, view.size / 5) if marks.labels.any() else wall
    if staining:
        disputed |= (np.abs(region - view.predicted.infarct) > 0.75) | is_faint(view, staining)
    doubtful = opened(disputed & unseen, EDGE * view.size)
    if (share := doubtful.sum() / max(wall.sum(), 1)) <= _MOST_DOUBTFUL:
        return ()
    message = (
        f"{share:.0%} of the slice may or may not be infarct: it is faintly stained, or lies under glare "
        "from bubbles or glass. Decide which it is with `ci mark`."
    )
    return (Code.disputed_outline(message),)


def _under_reflection(view: CloseUp, region: Bools) -> Bools:
    """Return the patches beside which a dark table is pale too, as it is under a reflection from glass."""
    lightness, is_table = view.balanced[0][..., 0], view.predicted.background > 0.5
    beside = grown(~is_table, 4 * EDGE * view.size) & ~grown(~is_table, 2 * EDGE * view.size)
    if not beside.any() or (table := np.median(lightness[beside])) > _DARK_TABLE:
        return np.zeros_like(region)
    patches, _ = labelled(region)
    nearest = nearest_value(patches, region, 4 * EDGE * view.size)[beside]
    lit = np.bincount(nearest, lightness[beside] > table + _UNLIKE_TABLE, patches.max() + 1)
    return region & (2 * lit > np.bincount(nearest, minlength=len(lit)))[patches]


def doubtful_lining(view: CloseUp, wall: Bools, classifier: Classifier, marks: GridMarks) -> Bools | None:
    """Return the mask of a thick white band along the cavity that could be lining or infarct.

    The result is None if there is no such band, or if the picture's infarct has another colour.
    """
    band = opened(
        (view.predicted.lining > _MAYBE_LINING) & marks.counted & (marks.labels == 0), EDGE * view.size / 2
    )
    if INFARCT in classifier.model.classes and band.any():
        band &= np.median(classifier.scores.misfit[INFARCT][band]) < DISTINCT_SD**2
    if band.sum() <= _MOST_LINING * (wall & marks.counted).sum():
        return None
    return band if view.predicted.borders_a_cavity(band, 2 * EDGE * view.size) else None


def healthy_warnings(pale: float) -> tuple[CodedWarning, ...]:
    """Warn if the marks include no infarct, although the fraction `pale` of the muscle looks like one."""
    if pale < NEGLIGIBLE:
        return ()
    if pale <= HEALTHY_PALE:
        return (note(f"The marks name no infarct, so the pale {pale:.1%} of the slice was left out."),)
    message = (
        f"The marks name no infarct, yet {pale:.1%} of the slice looks like one. It is outlined. "
        "Put a stroke of the right class on it with `ci mark`."
    )
    return (Code.disputed_outline(message),)


def overlap_warnings(scores: Scores, region: Bools) -> tuple[CodedWarning, ...]:
    """Warn if colour barely separates the `region` from the rest."""
    # Half the squared distance between two subclasses is the log odds at the mean of either.
    unsure = (scores.share[region] - 0.5) * scores.contrast[region] < DISTINCT_SD**2 / 2
    if not unsure.size or unsure.mean() <= _MOST_UNCLEAR:
        return ()
    message = (
        f"In {unsure.mean():.0%} of the outlined area, colour barely tells the infarct from the rest. "
        "Check the outline, and the marks for strokes of the wrong class."
    )
    return (Code.disputed_outline(message),)


def unfamiliar_warnings(
    scores: Scores, region: Bools, tissue: Bools, basis: str, *, is_wall_unknown: bool
) -> tuple[CodedWarning, ...]:
    """Warn if much of the `region`, or of all the `tissue`, has colours unlike the training pixels."""
    unseen = np.minimum.reduce([v for label, v in scores.misfit.items() if label]) > UNSEEN_SD**2
    if is_wall_unknown and shrunk(unseen & ~tissue, 3).sum() > 2 * tissue.sum():
        # Tissue of a quite new colour may have been taken for background.
        tissue = tissue | unseen
    shares = [unseen[core].mean() for cells in (region, tissue) if (core := shrunk(cells, 3)).any()]
    if max(shares, default=0) <= _MOST_UNCLEAR:
        return ()
    known, remedy = ("the marked pixels", "Mark those colours too")
    if basis == "model":
        known, remedy = "the model's training pixels", "Check the light and the stain, or mark this picture"
    message = f"Up to {max(shares):.0%} of the tissue has colours unlike {known}. {remedy}."
    return (Code.disputed_outline(message),)
