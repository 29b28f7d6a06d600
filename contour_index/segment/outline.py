"""From a classifier's scores to a cleaned region."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from contour_index.arrays import Bools, Bytes, Floats, Ints
from contour_index.classes import BACKGROUND, EXCLUDE, INFARCT, REMOTE
from contour_index.notices import Notice
from contour_index.segment.artefacts import without_blends, without_glare, without_glints, without_pale_edge
from contour_index.segment.cleanup import Cleanup, Rules, clean
from contour_index.segment.doubts import colour_doubts, lining_doubts, seed_doubts
from contour_index.segment.fisher import fisher_outline
from contour_index.segment.grid import Grid, Photo, grown, shrunk
from contour_index.segment.lda import Model, Scores, score
from contour_index.segment.learning import (
    MARGIN,
    Lesson,
    NoSliceError,
    corrected,
    learn_from_marks,
    learn_unmarked,
    slice_size,
    strokes_on,
    subject_of,
    unmarked_subject,
)
from contour_index.segment.proximity import Terrain
from contour_index.segment.regions import DECISION, THRESHOLDS, Guide, Outline, Region
from contour_index.segment.slices import number_slices
from contour_index.segment.tissue import Tissue, map_tissue

# The least and the most SD of the Gaussian that smooths the scores, as shares of the infarct's √area.
_SMOOTHING = (0.008, 0.018)
# So that noise in a nearly healthy slice stays small, smoothing takes the infarct's area to be at least the
# first share of the slice's, and cleanup at least the second share of the tissue's.
_LEAST_SMOOTHED = 0.25
_LEAST_REGION = 0.1
# A patch or hole is faint unless its score gets this far past the threshold somewhere.
_SURE = 0.15
_CANNOT_SPLIT = (
    "cannot be split into slices by a classifier that knows no background. "
    "Mark the background as class 3, and use --classifier mixture."
)


class Segmenter:
    """Outlines the infarct in one photograph. Keep it while the marks change, to save work."""

    def __init__(self, rgb: Bytes) -> None:
        self.photo = Photo(rgb)
        self._unmarked: tuple[bytes, Lesson] | None = None

    def outlines(self, guide: Guide, *, split: bool = False) -> list[Outline]:
        """One outline for the whole picture or, with `split`, one for each slice in reading order."""
        photo = self.photo
        if (guide.model.classifier if guide.model else guide.classifier) == "fisher":
            if split:
                raise NoSliceError(_CANNOT_SPLIT)
            return [fisher_outline(photo, guide)]
        strokes = strokes_on(photo.overview, guide.marks)
        model = guide.model
        if guide.basis == "marks":
            assert guide.marks is not None
            lesson = learn_from_marks(photo, guide.marks, strokes)
            model, subject = lesson.model, lesson.subject
        elif model:
            subject = subject_of(photo, model, strokes)
        else:
            subject = unmarked_subject(photo, _excluded(photo.overview, guide, strokes) > 0.5)
        if not split:
            return [self._outline(guide, model, subject, strokes == INFARCT)]
        if model and BACKGROUND not in model.classes:
            raise NoSliceError(_CANNOT_SPLIT)
        slices = number_slices(subject, subject)
        gone = _excluded(photo.overview, guide, strokes) > 0.5
        # A slice that is excluded as a whole gets no number.
        numbers = [n for n in range(1, slices.max() + 1) if gone[slices == n].mean() < 0.9]
        return [self._outline(guide, model, slices == n, slices == n, _territory(slices, n)) for n in numbers]

    def _outline(
        self, guide: Guide, model: Model | None, subject: Bools, also: Bools, territory: Bools | None = None
    ) -> Outline:
        photo = self.photo
        grid = photo.close_up(subject | also, MARGIN)
        strokes = strokes_on(grid, guide.marks)
        excluded = _excluded(grid, guide, strokes)
        own = None if territory is None else photo.moved(territory, grid)
        notices: tuple[Notice, ...] = ()
        if model is None:
            lesson = self._learn_unmarked(subject, grid, excluded > 0.5)
            model, notices = lesson.model, seed_doubts(lesson.seeds)
        size = slice_size(photo, grid, subject)
        lightest = max(model.colours_of(INFARCT)[:, 0], default=0)
        lab, _ = without_glare(photo.lab(grid), lightest, size)
        if guide.basis != "marks":
            model = corrected(model, lab, strokes)
        scores = score(model, lab)
        share = _share(lab, model, scores, strokes, size, correcting=guide.basis != "marks")
        if own is not None:
            share, strokes = share * own, strokes * own

        marked, barred = strokes == INFARCT, (strokes > INFARCT) & (strokes != EXCLUDE)
        rules = Rules(guide.tidy, guide.keep, marked, barred, excluded > 0.5)
        tissue = None
        if BACKGROUND in model.classes:
            tissue = map_tissue(scores, strokes, share > DECISION, max(1, 0.006 * size))
            counted = (tissue.slices > 0) & (excluded <= 0.5) & (True if own is None else own)
            rules = replace(rules, stray=tissue.stray, least_area=_LEAST_REGION * counted.sum())
        else:
            rules = replace(rules, least_area=0.001 * share.size)
        share = _smoothed(share, rules, size if tissue else 0)
        cleaned = {threshold: _region(share - threshold, excluded, rules) for threshold in THRESHOLDS}
        region, cleanup = cleaned[DECISION]
        outline = Outline(grid, share > DECISION, {t: pair[0] for t, pair in cleaned.items()}, cleanup)
        seen = region.inside if tissue is None else counted | region.inside
        notices += colour_doubts(scores, region.inside, seen, guide.basis)
        if tissue is not None:
            outline = _with_tissue(outline, tissue, counted, REMOTE in model.classes)
            assert outline.classes is not None
            notices += lining_doubts(region.inside, outline.classes, marked, size)
        return replace(outline, notices=notices)

    def _learn_unmarked(self, subject: Bools, grid: Grid, excluded: Bools) -> Lesson:
        key = repr(grid).encode() + np.packbits(subject).tobytes() + np.packbits(excluded).tobytes()
        if self._unmarked is None or self._unmarked[0] != key:
            self._unmarked = key, learn_unmarked(self.photo, subject, grid, excluded)
        return self._unmarked[1]


def _share(
    lab: Floats, model: Model, scores: Scores, strokes: Bytes, size: float, *, correcting: bool
) -> Floats:
    """The infarct's share of each cell, from its colour, the strokes near it and its neighbours."""
    share = scores.share
    marked, barred = strokes == INFARCT, (strokes > INFARCT) & (strokes != EXCLUDE)
    if not correcting and marked.any() and barred.any():
        share = share + Terrain(lab).prior_log_odds(marked, barred) / scores.contrast
    share = np.clip(share, 0, 1)
    if INFARCT in model.classes:
        share = without_pale_edge(without_glints(share, lab, model, size), scores.likeliest, size)
        share = without_blends(share, lab, model, scores, size)
    missed, false = marked & (share < DECISION), barred & (share > DECISION)
    if correcting and (missed.any() or false.any()):
        terrain = Terrain(lab)
        share = np.maximum(share, terrain.repainted(share, missed, 1, size))
        share = np.minimum(share, terrain.repainted(share, false, 0, size))
    share[marked], share[barred] = 1, 0
    return share


def _smoothed(share: Floats, rules: Rules, size: float) -> Floats:
    """Smooth about as widely as the infarct's edge is unclear, so that a crisp one keeps its detail."""
    region = clean(share > DECISION, rules)[0]
    scale = max(region.sum(), rules.least_area, _LEAST_SMOOTHED * size**2) ** 0.5
    unclear = (np.abs(share - DECISION) < 0.25) & grown(region, 0.03 * scale)
    edge_width = unclear.sum() / max(1, (region & ~shrunk(region, 1)).sum())
    share = ndimage.gaussian_filter(
        share, np.clip(0.7 * edge_width, *np.multiply(_SMOOTHING, scale)), truncate=3
    )
    np.maximum(share, THRESHOLDS[-1] + 0.05, out=share, where=rules.marked)
    np.minimum(share, THRESHOLDS[0] - 0.05, out=share, where=rules.barred)
    return share


def _region(field: Floats, excluded: Floats, rules: Rules) -> tuple[Region, Cleanup]:
    inside, cleanup = clean(field > 0, replace(rules, sure=np.abs(field) > _SURE))
    field = np.minimum(field, 0.501 - excluded) if excluded.any() else field
    return Region(
        inside, np.where(inside == (field > 0), field, np.where(inside, 0.1, -0.1)).astype(np.float32)
    ), cleanup


def _with_tissue(outline: Outline, tissue: Tissue, counted: Bools, knows_blue: bool) -> Outline:
    other = counted & ~outline.regions[DECISION].inside
    areas = np.bincount(tissue.slices[counted], minlength=2)[1:]
    return replace(
        outline,
        other_tissue_cells=float(other.sum()),
        viable_cells=float((other & (tissue.classes != REMOTE)).sum()) if knows_blue else None,
        classes=tissue.classes * (counted | (tissue.classes == BACKGROUND)),
        slices=int((areas > 0.03 * areas.max()).sum()),
    )


def _excluded(grid: Grid, guide: Guide, strokes: Bytes) -> Floats:
    """The share of each cell that is excluded, blurred a little so that the cut has no staircase."""
    cover = np.zeros(grid.shape, np.float32) if guide.excluded is None else grid.cover(guide.excluded)
    if guide.marks is not None and (strokes == EXCLUDE).any():
        cover = np.maximum(cover, grid.cover(guide.marks == EXCLUDE))
    return ndimage.gaussian_filter(cover, 0.7 / min(1, *grid.step_px)) if cover.any() else cover


def _territory(slices: Ints, number: int) -> Bools:
    """The cells nearer to one slice than to any other."""
    nearest = ndimage.distance_transform_edt(slices == 0, return_distances=False, return_indices=True)
    return slices[tuple(nearest)] == number
