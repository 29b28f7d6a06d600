"""The stages from one slice's close-up to its outline: wall, seeds, LDA, patches, detail and tissue."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from contour_index.core.arrays import Bools, Bytes, Floats
from contour_index.core.classes import BACKGROUND, INFARCT, REMOTE, VIABLE, is_barred
from contour_index.core.filters import shrunk
from contour_index.measure.cleanup import Rules
from contour_index.measure.detail import DECISION, SoftMask, edge_blur
from contour_index.measure.grid import Grid
from contour_index.measure.likely_range import FRAYED_SCAR, Doubt, DoubtfulPatch, find_doubt
from contour_index.measure.outline import Outline, at_detail
from contour_index.segment import checks
from contour_index.segment.anatomy import Anatomy
from contour_index.segment.checks import VAGUE_RISK
from contour_index.segment.classifier import (
    Classifier,
    contradicting,
    corrected,
    from_model,
    from_seeds,
    from_strokes,
)
from contour_index.segment.close_up import CloseUp
from contour_index.segment.habits import Cells, plain_cells, stained_cells
from contour_index.segment.infarct import Candidates, Infarct, find_candidates, find_infarct
from contour_index.segment.lda import Model
from contour_index.segment.marks import GridMarks, OutlineOptions
from contour_index.segment.patches import EDGE
from contour_index.segment.seeds import Staining, is_blue, stain_seeds
from contour_index.segment.slices import SMALLEST_SLICE
from contour_index.segment.tissue import Tissue, find_dye, map_tissue
from contour_index.segment.trained import look_of
from contour_index.segment.wall import find_wall, with_marks

# `Rules.least_area`, which sets the size of a speck, as a fraction of the tissue or else of the grid.
_SPECKS_BESIDE_TISSUE, _SPECKS_BESIDE_GRID = 0.1, 0.001
# The area at risk gets a warning if this fraction of it lies where the dye is neither there nor absent.
_MOST_VAGUE = 0.15


class Stages:
    """Outlines one close-up, and caches the stages that do not depend on the marks.

    In a picture that does not fit its stain, the close-up has no anatomy, and so no wall and no seeds.
    """

    def __init__(self, view: CloseUp) -> None:
        self.view = view
        self._of_model: dict[Model, Classifier] = {}

    def outline(self, options: OutlineOptions, marks: GridMarks, overview: GridMarks, own: Bools) -> Outline:
        """Outline the infarct within the cells `own`.

        `marks` are on the close-up's grid. `overview` holds the whole picture's marks, which also supply
        training colours.
        """
        marks = self._read(marks, overview)
        wall = with_marks(self.wall, self.view, marks)
        classifier = self._classifier(options, marks, overview)
        marks = marks.within(own)
        candidates = find_candidates(self.view, wall, classifier, own & (not overview.is_only_traced))
        if options.habits:
            cells = self.cells(classifier, candidates)
            candidates = Candidates(cells.room, *options.habits.infarct(cells))
        is_healthy = wall is not None and overview.names_no_infarct
        infarct = find_infarct(self.view, candidates, classifier, marks, is_healthy=is_healthy)
        outline = outline_of(self.view, wall, classifier, infarct, marks, options)
        outline = replace(
            outline,
            warnings=outline.warnings + checks.healthy_warnings(infarct.unmarked_share),
            has_anatomy=wall is not None,
        )
        return self._checked(outline, wall, classifier, marks, options)

    def cells(self, classifier: Classifier, candidates: Candidates) -> Cells:
        """Describe the slice for a lab's habits."""
        if self.wall is None:
            return plain_cells(self.view, candidates.room)
        score = classifier.scores.share
        return stained_cells(self.view, self.staining, score, candidates.found, candidates.room)

    @cached_property
    def automatic(self) -> Classifier:
        """The classifier that the stain's own seeds train."""
        return from_seeds(self.view, self.seeds, self.staining)

    @property
    def look(self) -> tuple[float, ...]:
        """The slice's usual colour, by which a model knows slices that are like its own."""
        if self.wall is None:
            return look_of(self.view, None)
        return look_of(self.view, (self.wall > 0.5) & (self.view.predicted.viable > 0.5))

    @cached_property
    def wall(self) -> Floats | None:
        if self.view.section:
            return self.view.predicted.wall
        return find_wall(self.view) if self.view.anatomy else None

    @cached_property
    def staining(self) -> Staining | None:
        """The levels of TTC, or None in a section."""
        anatomy = self.view.anatomy
        return Staining.of(self.view.photo, anatomy) if isinstance(anatomy, Anatomy) else None

    @cached_property
    def seeds(self) -> Bytes:
        assert self.wall is not None
        if self.view.section:
            return self.view.section.seeds(self.view.grid, self.wall > 0.5)
        assert self.staining
        return stain_seeds(self.view, self.wall > 0.5, self.staining)

    def _read(self, marks: GridMarks, overview: GridMarks) -> GridMarks:
        """Relabel viable strokes outside the wall as background, if the user marked no background.

        Without background marks, class 2 means only "not infarct".
        """
        if self.wall is None or not marks.stand_alone or BACKGROUND in overview.strokes:
            return marks
        strokes = marks.strokes.copy()
        strokes[(strokes == VIABLE) & (self.wall < 0.5)] = BACKGROUND
        return replace(marks, strokes=strokes)

    def _classifier(self, options: OutlineOptions, marks: GridMarks, overview: GridMarks) -> Classifier:
        view, model = self.view, options.colours
        if marks.stand_alone and self.wall is None:
            return from_strokes(view, marks.strokes, overview.strokes)
        if model and model not in self._of_model:
            self._of_model = {model: from_model(view, model)}
        unmarked = self._of_model[model] if model else self.automatic
        strokes = marks.strokes
        if view.section and not model:
            # A shadow has the scar's hue, so a stroke on it would teach the wrong colour.
            strokes = strokes * (view.predicted.wall > 0.5)
        if not (marks.stand_alone and INFARCT in strokes):
            return corrected(unmarked, strokes)
        # Strokes lie in the clearest places, so those that only agree would pull the classes apart.
        teaching = contradicting(unmarked, strokes)
        return from_seeds(view, self.seeds, self.staining, teaching) if teaching.any() else unmarked

    def _checked(
        self,
        outline: Outline,
        wall: Floats | None,
        classifier: Classifier,
        marks: GridMarks,
        options: OutlineOptions,
    ) -> Outline:
        view, scores, warnings, basis = self.view, classifier.scores, outline.warnings, options.basis
        settled = marks.lassos if marks.stand_alone else marks.labels
        inside, by_colour = outline.region.inside, shrunk(settled == 0, EDGE * view.size)
        warnings += checks.overlap_warnings(scores, inside & by_colour)
        if basis != "auto" and not options.habits:
            tissue = (
                inside if outline.classes is None else (outline.classes > 0) & (outline.classes != BACKGROUND)
            )
            warnings += checks.unfamiliar_warnings(
                scores, inside & by_colour, tissue & by_colour, basis, is_wall_unknown=wall is None
            )
        if wall is None:
            return replace(outline, warnings=warnings)
        if self.staining and (basis == "auto" or options.habits):
            # A lab's habits say which side faint muscle is on.
            warnings += checks.unstained_warnings(self.staining, marks) or checks.doubt_warnings(
                view, None if options.habits else self.staining, wall > 0.5, inside, marks
            )
        if (
            outline.doubt
            and (band := checks.doubtful_lining(view, wall > 0.5, classifier, marks)) is not None
        ):
            is_infarct = bool(inside[band].mean() > 0.5)
            patches = DoubtfulPatch(view.grid, band, is_infarct, None), *outline.doubt.patches
            outline = replace(outline, doubt=replace(outline.doubt, patches=patches))
            warnings += (checks.POSSIBLE_LINING,)
        return replace(outline, warnings=warnings)


def outline_of(
    view: CloseUp,
    wall: Floats | None,
    classifier: Classifier,
    infarct: Infarct,
    marks: GridMarks,
    options: OutlineOptions,
) -> Outline:
    edges, tissue = [infarct.share > DECISION], None
    soft = _soft_mask(view.grid, infarct.share, marks, options)
    rules = replace(soft.rules, least_area=_SPECKS_BESIDE_GRID * infarct.share.size)
    if wall is not None or BACKGROUND in classifier.model.classes:
        tissue = map_tissue(classifier.scores, wall, marks.labels, edges[0], EDGE * view.size / 2)
        edges.append(tissue.slices > 0)
        beside = _SPECKS_BESIDE_TISSUE * np.count_nonzero(marks.counted & edges[1])
        rules = replace(rules, stray=tissue.stray, least_area=beside)
    blur = edge_blur(view.photo.lab(view.grid), *edges) * math.sqrt(math.prod(soft.cell))
    # With other stains, soft edges come from the tissue and not the lens, and the noise needs the full blur.
    soft = replace(soft, blur=blur, rules=rules, takes_off_blur=wall is not None or tissue is None)
    outline = at_detail(soft.with_traced(marks.traced).sized(), options.detail, options.spacing)
    doubt = find_doubt(outline.soft, outline.sd, infarct.readings, is_ttc=wall is not None)
    if view.section:
        doubt = replace(doubt, spread=doubt.spread + FRAYED_SCAR)
    outline = replace(outline, doubt=doubt)
    if tissue is None:
        return outline
    if wall is None:
        return _with_tissue(outline, tissue, marks, _blue_by_colour(tissue, marks, classifier.lab))
    rule = options.habits.dye if options.habits else None
    dye = find_dye(view, classifier.lab, marks.counted & edges[1], edges[0], marks.labels, rule)
    if dye and dye.vague > _MOST_VAGUE:
        outline = replace(outline, warnings=(VAGUE_RISK,))
    return _with_tissue(outline, tissue, marks, dye.cells if dye else None)


def _blue_by_colour(tissue: Tissue, marks: GridMarks, lab: Floats) -> Bools | None:
    """Return the remote cells of a picture with no wall. A model gives that class to any dark tissue."""
    remote = tissue.classes == REMOTE
    return remote if REMOTE in marks.labels or 2 * is_blue(lab[remote]).sum() > remote.sum() else None


def traced_outline(grid: Grid, marks: GridMarks, options: OutlineOptions) -> Outline:
    """Return the outline that the lassos give by themselves, for when no classifier can be trained."""
    soft = _soft_mask(grid, np.zeros(grid.shape, np.float32), marks, options)
    soft = replace(soft, blur=min(soft.cell) / 2).with_traced(marks.traced)
    return replace(at_detail(soft.sized(), options.detail, options.spacing), doubt=Doubt())


def _soft_mask(grid: Grid, share: Floats, marks: GridMarks, options: OutlineOptions) -> SoftMask:
    cell = tuple(step * side for step, side in zip(grid.step_px, options.spacing, strict=True))
    strokes, excluded = marks.strokes, marks.excluded
    rules = Rules(options.tidy, options.keep, strokes == INFARCT, is_barred(strokes), excluded > 0.5)
    return SoftMask(grid, share, cell, 0, 0, rules, excluded if excluded.any() else None)


def _with_tissue(outline: Outline, tissue: Tissue, marks: GridMarks, remote: Bools | None) -> Outline:
    counted = marks.counted & (tissue.slices > 0)
    other = counted & ~outline.region.inside
    classes = np.where(tissue.classes == REMOTE, np.uint8(VIABLE), tissue.classes)
    if remote is not None:
        classes[remote] = REMOTE
    areas = np.bincount(tissue.slices[counted], minlength=tissue.slices.max() + 2)
    # A slice or a label that is wholly excluded was not weighed, so it does not count as excluded tissue.
    is_kept = areas > SMALLEST_SLICE * areas.max()
    return replace(
        outline,
        other_tissue_cells=float(other.sum()),
        viable_cells=float((other & ~remote).sum()) if remote is not None else None,
        excluded_tissue_cells=float(np.count_nonzero(marks.own & ~counted & is_kept[tissue.slices])),
        classes=classes * (counted | (classes == BACKGROUND)),
        slices=int(is_kept.sum()),
    )
