"""The hearts' masses, and their areas and lengths in mm, with the source of the scale."""

from collections import Counter
from collections.abc import Iterator
from math import fsum

from contour_index.core.text import counted, figures
from contour_index.measures import size
from contour_index.measures.measure import Measure
from contour_index.measures.shape import BOUNDARY_LENGTH
from contour_index.report.study.wording import TextTable
from contour_index.results.provenance import Scale
from contour_index.study.faces import Face
from contour_index.study.hearts import Heart
from contour_index.study.results import Study

_SUMMED = (size.AREA, size.RISK_AREA, size.TISSUE_AREA, BOUNDARY_LENGTH)
_SCALES = {
    Scale.GIVEN: "a pixel size that was entered",
    Scale.RULER: "a ruler that an observer drew on the picture",
    Scale.SHARED_RULER: "a ruler that an observer drew on another picture",
    Scale.FILE: "the calibration in the picture's file",
    Scale.DPI: "the scanner's resolution",
}


def sizes_table(study: Study) -> TextTable | None:
    """Tabulate each heart's masses and summed sizes, if there are weights or a scale."""
    hearts, unit = study.complete, study.manifest.weight_unit
    columns = {
        m.heading(study.whole) + (f" ({unit})" if unit else ""): [h.value(m) for h in hearts]
        for m in size.MASSES
    }
    columns |= {measure.heading(): [_summed(heart, measure) for heart in hearts] for measure in _SUMMED}
    columns = {
        title: values for title, values in columns.items() if any(value is not None for value in values)
    }
    if not columns:
        return None
    rows = [
        [heart.name, heart.group, *(figures(own[k], 3) for own in columns.values())]
        for k, heart in enumerate(hearts)
    ]
    notes = ["Masses are in the unit of the weights."] * (
        not unit and size.LV_MASS in study.further_comparisons
    )
    if scale := list(scale_methods(study)):
        notes += ["Areas and lengths are summed over the slices, with each slice's faces averaged.", *scale]
    return TextTable(["heart", "group", *columns], rows, (0, 1), notes)


def scale_methods(study: Study) -> Iterator[str]:
    """Yield a sentence on how the scale was set, if any picture has one."""
    pictures = {face.result.file: face for face in study.counted_faces}
    sources = Counter(_source(study, face) for face in pictures.values() if face.unit == "mm")
    if sources:
        every = sources.most_common(1)[0][1] == len(pictures)
        ways = (
            words + ("" if every else f" ({counted(count, 'picture')})")
            for words, count in sources.most_common()
        )
        sides = sorted({side for face in pictures.values() for side in face.result.pixel_size_mm or ()})
        span = " to ".join(dict.fromkeys(f"{side:.3g}" for side in (sides[0], sides[-1])))
        yield f"The scale, of {span} mm a pixel, came from {' or '.join(ways)}."


def _source(study: Study, face: Face) -> str:
    scale = face.result.scale or Scale.GIVEN
    if scale is Scale.GIVEN and not (face.entry.pixel_size_mm or study.settings.pixel_size):
        return "the heart's other pictures"
    return _SCALES[scale]


def _summed(heart: Heart, measure: Measure) -> float | None:
    parts = [(face.value(measure), len(faces)) for faces in heart.slices for face in faces]
    return (
        None
        if any(value is None for value, _ in parts)
        else fsum((value or 0) / count for value, count in parts)
    )
