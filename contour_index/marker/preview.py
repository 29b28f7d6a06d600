"""The outline and the numbers for marks that are held in memory, by the steps that ``ci estimate`` takes."""

from dataclasses import dataclass
from pathlib import Path

from contour_index.core.classes import BACKGROUND, EXCLUDE, INFARCT, VIABLE
from contour_index.core.errors import ContourIndexError
from contour_index.core.settings import Settings
from contour_index.io.images.reading import Picture
from contour_index.io.marks.names import MARKS_SUFFIX
from contour_index.io.marks.stored import Marks
from contour_index.pipeline.image import Analysis, analyse
from contour_index.pipeline.inputs import marked_classes, photograph_inputs
from contour_index.segment.learning import NoSliceError
from contour_index.segment.segmenter import Segmenter


@dataclass(frozen=True, eq=False)
class Preview:
    """An analysis for each slice. Where there is none, `advice` or else `error` says why."""

    marks: Marks
    analyses: tuple[Analysis, ...] = ()
    advice: str | None = None
    error: ContourIndexError | None = None

    @property
    def is_not_ttc(self) -> bool:
        """Whether the automatic outline failed, or is of no use on such a picture."""
        codes = {warning.code for each in self.analyses for warning in each.result.warnings}
        return "not_ttc" in codes or self.advice == _NO_SLICE


_NO_SLICE = "No stained slice was found automatically. Choose “Use my marks alone”."


def preview(picture: Picture, marks: Marks, settings: Settings, segmenter: Segmenter) -> Preview:
    """Measure `picture` as ``ci estimate`` will once `marks` are saved."""
    if advice := _missing_strokes(marks, settings):
        return Preview(marks, advice=advice)
    try:
        inputs = photograph_inputs(picture, marks, Path(picture.path.stem + MARKS_SUFFIX), settings)
        return Preview(marks, tuple(analyse(inputs, settings, segmenter)))
    except ContourIndexError as error:
        cannot_split = settings.split and settings.classifier == "fisher"
        if marks.corrects == "auto" and isinstance(error.__context__, NoSliceError) and not cannot_split:
            return Preview(marks, advice=_NO_SLICE)
        # Its traceback would keep every array of the analysis alive.
        return Preview(marks, error=type(error)(str(error)))


def _missing_strokes(marks: Marks, settings: Settings) -> str | None:
    if marks.corrects is not None and settings.keep != "marked":
        return None
    painted = marked_classes(marks.labels) - {EXCLUDE}
    if marks.corrects is not None:
        return None if INFARCT in painted else "Paint an infarct stroke on each patch that should count."
    if not painted:
        return "Paint a stroke on the infarct, one on viable muscle and one on the background."
    if INFARCT not in painted and not {VIABLE, BACKGROUND} <= painted:
        return "Now paint a stroke on the infarct or, if there is none, on viable muscle and background."
    return "Now paint some viable muscle and some background." if len(painted) == 1 else None
