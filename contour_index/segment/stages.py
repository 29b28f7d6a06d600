"""The stages from one slice's close-up to its outline: wall, seeds, LDA, patches."""

from dataclasses import replace
from functools import cached_property

from contour_index.core.arrays import Bools, Bytes, Floats
from contour_index.core.classes import BACKGROUND, INFARCT, VIABLE
from contour_index.region.likely_range import DoubtfulPatch
from contour_index.region.outline import Outline
from contour_index.segment import checks
from contour_index.segment.anatomy.prediction import Anatomy
from contour_index.segment.anatomy.wall import find_wall, with_marks
from contour_index.segment.close_up import CloseUp
from contour_index.segment.colour.classifier import (
    Classifier,
    contradicting,
    corrected,
    from_model,
    from_seeds,
    from_strokes,
)
from contour_index.segment.colour.lda import Model
from contour_index.segment.colour.stain import Staining, stain_seeds
from contour_index.segment.infarct import find_infarct
from contour_index.segment.marks import GridMarks, OutlineOptions
from contour_index.segment.outlining import outline_of


class Stages:
    """Outlines one close-up, and caches the stages that do not depend on the marks.

    In a picture that does not fit its stain, the close-up has no anatomy, and so no wall and no seeds.
    """

    def __init__(self, view: CloseUp) -> None:
        self.view = view
        self._unmarked: dict[Model | None, Classifier] = {}

    def outline(self, options: OutlineOptions, marks: GridMarks, overview: GridMarks, own: Bools) -> Outline:
        """Outline the infarct within the cells `own`.

        `marks` are on the close-up's grid. `overview` holds the whole picture's marks, which also supply
        training colours.
        """
        marks = self._read(marks, overview)
        wall = with_marks(self.wall, self.view, marks)
        classifier = self._classifier(options, marks, overview)
        marks = marks.within(own)
        infarct = find_infarct(self.view, wall, classifier, marks, overview)
        outline = outline_of(self.view, wall, classifier, infarct, marks, options)
        outline = replace(
            outline,
            warnings=outline.warnings + checks.healthy_warnings(infarct.unmarked_share),
            has_anatomy=wall is not None,
        )
        return self._checked(outline, wall, classifier, marks, options.basis)

    @cached_property
    def wall(self) -> Floats | None:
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
        view, model = self.view, options.model
        if marks.stand_alone and self.wall is None:
            return from_strokes(view, marks.strokes, overview.strokes)
        if model not in self._unmarked:
            self._unmarked = {
                model: from_model(view, model) if model else from_seeds(view, self.seeds, self.staining)
            }
        unmarked = self._unmarked[model]
        if not (marks.stand_alone and INFARCT in marks.strokes):
            return corrected(unmarked, marks.strokes)
        # Strokes lie in the clearest places, so those that only agree would pull the classes apart.
        teaching = contradicting(unmarked, marks.strokes)
        return from_seeds(view, self.seeds, self.staining, teaching) if teaching.any() else unmarked

    def _checked(
        self, outline: Outline, wall: Floats | None, classifier: Classifier, marks: GridMarks, basis: str
    ) -> Outline:
        view, scores, warnings = self.view, classifier.scores, outline.warnings
        inside, by_colour = outline.region.inside, marks.lassos == 0
        warnings += checks.overlap_warnings(scores, inside & by_colour)
        if basis != "auto":
            tissue = (
                inside if outline.classes is None else (outline.classes > 0) & (outline.classes != BACKGROUND)
            )
            warnings += checks.unfamiliar_warnings(
                scores, inside & by_colour, tissue & by_colour, basis, is_wall_unknown=wall is None
            )
        if wall is None:
            return replace(outline, warnings=warnings)
        if basis == "auto" and self.staining:
            warnings += checks.ttc_warnings(view, self.staining, wall > 0.5, inside, marks)
        if (
            outline.doubt
            and (band := checks.doubtful_lining(view, wall > 0.5, classifier, marks)) is not None
        ):
            is_infarct = bool(inside[band].mean() > 0.5)
            patches = DoubtfulPatch(view.grid, band, is_infarct, None), *outline.doubt.patches
            outline = replace(outline, doubt=replace(outline.doubt, patches=patches))
            warnings += (checks.POSSIBLE_LINING,)
        return replace(outline, warnings=warnings)
