"""Each group's typical heart as a series of slices at one scale, for the page and for the figure."""

import math
from dataclasses import dataclass

from contour_index.batch.records import SliceView
from contour_index.measure.measures.measure import Measure
from contour_index.measure.measures.size import INFARCT_OF_LV
from contour_index.study.faces import Face
from contour_index.study.hearts import Heart
from contour_index.study.levels import Series
from contour_index.study.results import Study

# Up to this many slices, the outlined series stands beside the bare one. A longer one goes under it.
# The second limit holds for three groups or more.
_MOST_ABREAST, _MOST_ABREAST_OF_MANY = 4, 6
_MOST_ACROSS = 10


@dataclass(frozen=True)
class TypicalHearts:
    """The hearts of median `measure`, each with one face of every slice from the apex to the base.

    Attributes
    ----------
    tile, unit
        The width and height of the space that every slice gets, and their unit.
    across, is_abreast
        The tiles in one row of a series, and whether the bare and the outlined series share that row.
    unscaled
        How many hearts could not be chosen, since they lack the others' scale.
    """

    measure: Measure
    hearts: list[tuple[Heart, list[Face]]]
    tile: tuple[float, float]
    unit: str
    across: int
    is_abreast: bool
    unscaled: int

    @property
    def bar(self) -> float:
        """The scale bar's length, which is a round number."""
        most = 0.6 * self.tile[0]
        power = 10.0 ** math.floor(math.log10(most))
        return power * max(step for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))


def view_of(face: Face) -> SliceView:
    """Return the view of a face that has one."""
    assert face.measured.view
    return face.measured.view


def typical_hearts(study: Study) -> TypicalHearts | None:
    """Choose each group's heart of median primary endpoint, or the lower of two, if any can be shown."""
    measures = (study.primary, INFARCT_OF_LV, *study.comparisons)
    if (measure := next((each for each in measures if each in study.every_comparison), None)) is None:
        return None
    known = [
        each
        for each in study.series
        if each.heart.value(measure) is not None and all(face.measured.view for face in each.heart.faces)
    ]
    unit = "mm" if any(_units(each) == {"mm"} for each in known) else "px"
    alike = sorted((s for s in known if _units(s) == {unit}), key=lambda s: s.heart.value(measure) or 0)
    groups = ([each for each in alike if each.heart.group == name] for name in study.groups)
    if not (chosen := [own[(len(own) - 1) // 2] for own in groups if own]):
        return None
    hearts = [
        (each.heart, [min(faces, key=lambda face: face.entry.face) for faces in each.levels if faces])
        for each in chosen
    ]
    views = [view_of(face) for _, faces in hearts for face in faces]
    tile = max(view.width * view.step for view in views), max(view.height * view.step for view in views)
    longest = max(len(faces) for _, faces in hearts)
    is_abreast = longest <= (_MOST_ABREAST if len(hearts) < 3 else _MOST_ABREAST_OF_MANY)
    # More groups get smaller tiles, so that the figure fits on a page.
    fewest = min(max(2, len(hearts)), 4) if is_abreast else 2 * len(hearts) + 1
    across = min(max(longest, fewest), _MOST_ACROSS)
    return TypicalHearts(measure, hearts, tile, unit, across, is_abreast, len(known) - len(alike))


def _units(series: Series) -> set[str | None]:
    return {face.unit for face in series.heart.faces}
