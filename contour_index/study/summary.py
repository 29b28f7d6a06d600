"""``summary.csv``: one row for each animal, which a clinician can read with no manual."""

from collections.abc import Iterator

from contour_index.core.grouping import gathered
from contour_index.core.text import counted, listed
from contour_index.core.warnings import Code
from contour_index.measures.measure import Measure
from contour_index.measures.shape import INDEX
from contour_index.measures.size import INFARCT_OF_LV, INFARCT_OF_RISK, RISK_OF_LV
from contour_index.results import brief
from contour_index.results.result import Failure
from contour_index.results.rows import Cells, ResultTable
from contour_index.study.hearts import Heart
from contour_index.study.results import Study


def summary_table(study: Study) -> ResultTable:
    """Return the table. A column of numbers that no animal has is left out."""
    rows = [_row(heart, study) for heart in study.hearts]
    always = ("Animal", "Group", brief.index_header(), brief.TO_CHECK)
    return ResultTable(brief.filled_columns(list(rows[0]), rows, always), rows)


def _row(heart: Heart, study: Study) -> Cells:
    def cell(measure: Measure) -> Cells:
        return {brief.header(measure, study.whole): brief.rounded(heart.value(measure), measure)}

    accepted, total = sum(face.is_accepted for face in heart.faces), len(heart.faces)
    checked = "all" if accepted == total else f"{accepted} of {total}" if accepted else "none"
    return {
        "Animal": heart.name,
        "Group": heart.group,
        **cell(INFARCT_OF_RISK),
        **cell(INFARCT_OF_LV),
        brief.index_header(): brief.rounded(heart.value(INDEX), INDEX),
        brief.INDEX_LOW: brief.rounded(heart.index_low, INDEX),
        brief.INDEX_HIGH: brief.rounded(heart.index_high, INDEX),
        **cell(RISK_OF_LV),
        "Slices measured": len(heart.slices) if heart.is_complete else None,
        "Outlines checked by an observer": checked if heart.is_complete else None,
        brief.TO_CHECK: brief.to_check(_phrases(heart, study)),
    }


def _phrases(heart: Heart, study: Study) -> Iterator[str]:
    if heart.is_excluded:
        yield f"Excluded: {heart.reasons}"
        return
    if heart.problems:
        yield "No result, so it is left out of its group"
        for face in heart.faces:
            if (
                isinstance(face.record, Failure)
                and face.problem
                and face.problem.code == Code.image_failed.name
            ):
                yield f"Picture {face.entry.file}: {brief.why_failed(face.record)}"
        yield from (each.in_brief for each in heart.problems if each.code != Code.image_failed.name)
        return
    if not heart.has_infarct and heart.group not in study.arms.shams:
        yield Code.no_infarct.brief
    of_images = [(warning, face.slice) for face in heart.faces for warning in face.result.doubts]
    own = {warning for warning, _ in of_images}
    yield from (warning.in_brief for warning in study.doubts_about(heart) if warning not in own)
    by_phrase = gathered(of_images, lambda pair: pair[0].in_brief)
    places = {phrase: _which(heart, [label for _, label in pairs]) for phrase, pairs in by_phrase.items()}
    for place, phrases in gathered(places, places.__getitem__).items():
        yield f"{place}: {'; '.join(phrases)}"
    if heart.excluded:
        count = counted(len(heart.excluded), "picture or slice was", "pictures or slices were")
        yield f"{count} left out: {heart.reasons}"


def _which(heart: Heart, labels: list[str]) -> str:
    slices = list(dict.fromkeys(labels))
    if len(slices) == 1:
        return f"Slice {slices[0]}"
    return "All slices" if len(slices) == len(heart.slices) else f"Slices {listed(slices, 6)}"
