"""``summary.csv``: one row for each animal, which a clinician can read with no manual."""

from collections.abc import Iterator

from contour_index.core.grouping import gathered
from contour_index.core.text import counted, listed
from contour_index.core.warnings import Code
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
    numbers = {
        brief.header(each, study.whole): brief.rounded(heart.value(each), each)
        for each in (INFARCT_OF_RISK, INFARCT_OF_LV, RISK_OF_LV)
    }
    accepted = sum(face.is_accepted for face in heart.faces)
    checked = (
        "all" if accepted == len(heart.faces) else f"{accepted} of {len(heart.faces)}" if accepted else "none"
    )
    risk = brief.header(RISK_OF_LV, study.whole)
    return {
        "Animal": heart.name,
        "Group": heart.group,
        **{name: value for name, value in numbers.items() if name != risk},
        brief.index_header(): brief.rounded(heart.value(INDEX), INDEX),
        brief.INDEX_LOW: brief.rounded(heart.index_low, INDEX),
        brief.INDEX_HIGH: brief.rounded(heart.index_high, INDEX),
        risk: numbers[risk],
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
    if not any(face.area for face in heart.faces):
        yield Code.no_infarct.brief
    of_images = [(warning, face.slice) for face in heart.faces for warning in face.result.doubts]
    own = {warning for warning, _ in of_images}
    yield from (warning.in_brief for warning in study.doubts_about(heart) if warning not in own)
    for phrase, alike in gathered(of_images, lambda pair: pair[0].in_brief).items():
        slices = list(dict.fromkeys(label for _, label in alike))
        yield f"{'Slices' if slices[1:] else 'Slice'} {listed(slices, 6)}: {phrase}"
    if heart.excluded:
        count = counted(len(heart.excluded), "picture or slice was", "pictures or slices were")
        yield f"{count} left out: {heart.reasons}"
