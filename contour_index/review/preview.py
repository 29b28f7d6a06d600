"""Outlining and measuring a picture from marks in memory, by the same steps as ``ci estimate``."""

from dataclasses import dataclass, replace
from pathlib import Path

from contour_index.core.classes import BACKGROUND, EXCLUDE, INFARCT, VIABLE
from contour_index.core.errors import ContourIndexError
from contour_index.core.settings import Settings
from contour_index.io.images.picture import Picture
from contour_index.io.marks.places import MARKS_SUFFIX
from contour_index.io.marks.stored import Marks, marked_classes
from contour_index.io.side_files import SideFiles
from contour_index.measure.outline import Outline
from contour_index.segment.segmenter import NoSliceError, Segmenter, UnlikeError
from contour_index.sources.choosing import choose_source
from contour_index.sources.source import Analysis


@dataclass(frozen=True, eq=False)
class Preview:
    """The analysis of each slice. If there are no analyses, `advice` or `error` says why."""

    marks: Marks
    analyses: tuple[Analysis, ...] = ()
    advice: str | None = None
    error: ContourIndexError | None = None

    @property
    def outlines(self) -> list[Outline]:
        return [each.outline for each in self.analyses if each.outline]

    @property
    def is_accepted(self) -> bool:
        return bool(self.analyses and self.analyses[0].result.provenance.review)

    @property
    def is_not_ttc(self) -> bool:
        """Whether the automatic outline failed, or is of no use on such a picture."""
        codes = {warning.code for each in self.analyses for warning in each.result.warnings}
        return bool(codes & {"not_ttc", "wrong_stain"}) or self.advice == _NO_SLICE

    @property
    def is_unlike(self) -> bool:
        """Whether the picture is unlike those that its model learnt from."""
        return self.advice == _UNLIKE


_UNLIKE = "This picture is unlike those that the model learnt from. Start from another outline."
_NO_SLICE = "No slice in a known stain was found automatically. Choose “Use my marks alone”."


def preview(picture: Picture, marks: Marks, settings: Settings, segmenter: Segmenter) -> Preview:
    """Measure `picture` as ``ci estimate`` will once `marks` are saved."""
    shown = marks
    if marks.acceptance and marks.acceptance.ends_review(settings):
        settings = replace(
            settings, split=True if marks.acceptance.split and settings.split is False else settings.split
        )
    elif advice := _missing_strokes(shown := replace(marks, acceptance=None), settings):
        return Preview(marks, advice=advice)
    try:
        files = SideFiles(picture.path, Path(picture.path.stem + MARKS_SUFFIX))
        return Preview(marks, tuple(choose_source(files, picture, shown, settings, segmenter).analyses()))
    except ContourIndexError as error:
        if isinstance(error.__context__, UnlikeError):
            return Preview(marks, advice=_UNLIKE)
        cannot_split = settings.split and settings.classifier == "fisher"
        if marks.corrects == "auto" and isinstance(error.__context__, NoSliceError) and not cannot_split:
            return Preview(marks, advice=_NO_SLICE)
        # Copy the error, since its traceback would keep every array of the analysis alive.
        return Preview(marks, error=type(error)(str(error)))


def _missing_strokes(marks: Marks, settings: Settings) -> str | None:
    if (marks.corrects is not None or marks.imported) and settings.keep != "marked":
        return None
    painted = marked_classes(marks.labels) - {EXCLUDE}
    is_traced = marks.traced is not None and INFARCT in marked_classes(marks.traced)
    if marks.corrects is not None:
        has_infarct = is_traced or INFARCT in painted
        return None if has_infarct else "Paint an infarct stroke on each patch that should count."
    if is_traced and INFARCT not in painted:
        return None
    if not painted:
        return "Paint a stroke on the infarct, on viable muscle and on background. Or lasso the infarct."
    if INFARCT not in painted and not {VIABLE, BACKGROUND} <= painted:
        return "Now paint a stroke on the infarct or, if there is none, on viable muscle and background."
    return "Now paint some viable muscle and some background." if len(painted) == 1 else None
