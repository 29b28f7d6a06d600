"""What one picture teaches: the colours under its strokes, or its whole outline."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from contour_index.core.arrays import Bools
from contour_index.core.classes import EXCLUDE
from contour_index.core.errors import InputError
from contour_index.core.filters import filled, shrunk
from contour_index.core.settings import Settings
from contour_index.core.warnings import CodedWarning
from contour_index.io.marks.stored import marked_classes
from contour_index.io.side_files import SideFiles
from contour_index.measure.grid import Grid
from contour_index.measure.outline import Outline
from contour_index.measure.provenance import Origin
from contour_index.segment.close_up import CloseUp
from contour_index.segment.habits import dye_features, plain_cells
from contour_index.segment.infarct import find_candidates
from contour_index.segment.learning import Drawn, SliceLesson
from contour_index.segment.patches import EDGE
from contour_index.segment.segmenter import Segmenter
from contour_index.segment.stages import Stages
from contour_index.segment.tissue import dye_share
from contour_index.segment.trained import fingerprint, look_of
from contour_index.segment.training import Example, take_example, with_outline
from contour_index.sources.choosing import read_source
from contour_index.sources.outlined import Outlined
from contour_index.sources.photograph import Photograph, require_two_classes
from contour_index.sources.source import Source


@dataclass(frozen=True, eq=False)
class Lesson:
    """What the picture at `path` teaches.

    Attributes
    ----------
    stain
        Its stain, or None if the tool does not know it.
    colours
        The colours of its classes. Whole outlines in a known stain need none.
    slices
        Its whole outlines. Strokes alone give none, unless they were asked for.
    """

    path: Path
    fingerprint: str
    stain: str | None
    colours: Example | None
    slices: tuple[SliceLesson, ...] = ()
    warnings: tuple[CodedWarning, ...] = ()


def read_lesson(files: SideFiles, settings: Settings, *, whole: bool = False) -> Lesson | None:
    """Read a picture, and return what `lesson_of` does."""
    if not files.tracings:
        files, settings = replace(files, tracing_folder=None), replace(settings, outlines_dir=None)
    return lesson_of(read_source(files, settings), whole=whole)


def lesson_of(source: Source, *, whole: bool = False) -> Lesson | None:
    """Return a picture's lesson, or None if nobody has outlined it.

    Strokes that stand alone teach their colours. With `whole`, they teach the outline that they give.
    """
    if not (isinstance(source, Outlined) and (picture := source.image)):
        raise InputError(f"{source.path} is not a photograph, so nothing can be learnt from it.")
    if source.provenance.is_unseen:
        return None
    segmenter = (
        source.segmenting if isinstance(source, Photograph) else Segmenter(picture.rgb, source.settings.stain)
    )
    marks, classifier = source.marks, source.settings.classifier
    labels = np.zeros(picture.shape, np.uint8) if source.strokes is None else source.strokes
    lesson = Lesson(source.path, fingerprint(segmenter.photo), segmenter.stain, None, (), source.warnings)
    if (
        marks
        and source.provenance.origin is Origin.STROKES
        and not (whole or marks.acceptance or marks.traced is not None)
    ):
        if len(painted := marked_classes(labels) - {EXCLUDE}) < 2:
            require_two_classes(painted, source.files.marks or source.path, source.path)
        return replace(lesson, colours=take_example(picture.rgb, labels, classifier))
    exclusions = marks.left_out if marks else ()
    outlines = [
        outline
        for outline in source.outlines()
        if not any(not each.point or outline.holds(each.point) for each in exclusions)
    ]
    if not outlines:
        return None
    is_known = segmenter.stain and segmenter.anatomy.roi.any() and outlines[0].has_anatomy is not False
    if is_known and classifier != "fisher":
        return replace(lesson, slices=tuple(_stained_slices(segmenter, _Regions(outlines, source))))
    for outline in outlines:
        labels = with_outline(labels, outline)
    lesson = replace(lesson, colours=take_example(picture.rgb, labels, classifier))
    if classifier == "fisher":
        return lesson
    return replace(lesson, stain=None, slices=tuple(_plain_slices(segmenter, outlines, source)))


class _Regions:
    """A lab's regions at the picture's size. Those that it did not draw are None."""

    def __init__(self, outlines: Sequence[Outline], source: Source) -> None:
        def painted(name: str) -> Bools | None:
            drawn = [(each.grid, getattr(each.regions, name)) for each in outlines]
            masks = [
                grid.paint(cells - np.float32(0.5), source.shape)
                for grid, cells in drawn
                if cells is not None
            ]
            return np.logical_or.reduce(masks) if masks else None

        self.infarct, self.tissue, self.risk = map(painted, ("infarct", "tissue", "risk"))
        self.excluded = source.all_excluded()


def _on(grid: Grid, pixels: Bools | None) -> Bools:
    return np.zeros(grid.shape, bool) if pixels is None else grid.coverage(pixels) > 0.5


def _stained_slices(segmenter: Segmenter, drawn: _Regions) -> Iterator[SliceLesson]:
    for stages, counted in segmenter.close_ups():
        view, wall = stages.view, stages.wall
        assert wall is not None
        infarct, muscle = _on(view.grid, drawn.infarct), counted & (wall > 0.5)
        if (
            drawn.tissue is not None
            and 4 * np.count_nonzero(_on(view.grid, drawn.tissue)[muscle]) < muscle.sum()
        ):
            # The lab left this slice of the tray out.
            continue
        known = (muscle | (counted & infarct)) & ~_on(view.grid, drawn.excluded)
        cells = stages.cells(stages.automatic, find_candidates(view, wall, stages.automatic, counted))
        dye = _dye(stages, known, infarct, _on(view.grid, drawn.risk)) if drawn.risk is not None else None
        yield SliceLesson.of(cells, known, infarct & known, dye, stages.look)


def _dye(stages: Stages, tissue: Bools, infarct: Bools, risk: Bools) -> Drawn | None:
    """Return the remote muscle that a lab drew, which is the tissue outside its area at `risk`."""
    view, lab = stages.view, stages.automatic.lab
    if view.section or not (risk & tissue).any():
        return None
    interior = shrunk(tissue, EDGE * view.size)
    automatic = dye_share(view, lab, interior, infarct, np.zeros(tissue.shape, np.uint8))
    features, remote = dye_features(view, lab, interior & ~infarct, automatic), tissue & ~risk & ~infarct
    return Drawn(features, tissue & ~infarct, remote, tissue & ~infarct & (automatic > 0.5), view.size)


def _plain_slices(segmenter: Segmenter, outlines: Sequence[Outline], source: Source) -> Iterator[SliceLesson]:
    """Yield the lessons of a picture in another stain. With no tissue drawn, it is seen whole."""
    photo = segmenter.photo
    for outline in outlines:
        drawn = _Regions([outline], source)
        roi = (
            ~_on(photo.overview, None) if drawn.tissue is None else filled(_on(photo.overview, drawn.tissue))
        )
        view = CloseUp(photo, roi, None)
        known = ~_on(view.grid, drawn.excluded)
        cells = plain_cells(view, np.ones(known.shape, np.float32))
        yield SliceLesson.of(cells, known, _on(view.grid, drawn.infarct) & known, None, look_of(view, None))
