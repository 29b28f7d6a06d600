"""The table of ``--brief``: a few rounded columns that a clinician can read with no manual."""

from collections import Counter
from collections.abc import Iterable, Sequence

from contour_index.core.text import capitalised
from contour_index.core.warnings import Code
from contour_index.measure.measures.measure import Measure
from contour_index.measure.measures.shape import INDEX
from contour_index.measure.measures.size import AREA, INFARCT_OF_LV, INFARCT_OF_RISK, RISK_OF_LV, VOLUME
from contour_index.measure.provenance import Origin, Provenance
from contour_index.measure.result import Cells, Failure, Outcome, Result, ResultTable, detail_of, why_no_index
from contour_index.minkowski.balls import ball_index

MOST_COLUMNS = 12
TO_CHECK = "What to check"
INDEX_LOW, INDEX_HIGH = "Index, likely at least", "Index, likely at most"

_ORIGINS = {
    Origin.MASK: "from a mask",
    Origin.OUTLINES: "from a tracing",
    Origin.AUTO: "automatic",
    Origin.MODEL: "by a trained model",
    Origin.STROKES: "from an observer's marks",
    Origin.TRACED: "traced by an observer",
}
_SIZE_UNITS = {(AREA, "mm"): "mm²", (AREA, "px"): "pixels", (VOLUME, "mm"): "mm³", (VOLUME, "px"): "voxels"}


def brief_table(outcomes: Iterable[Outcome]) -> ResultTable:
    """Return a row for each image or slice.

    A size in mm and one in pixels never share a column, and a column that no row fills is left out.
    """
    rows: list[Cells] = []
    details, dimensions = {}, set()
    for number, outcome in enumerate(outcomes):
        if isinstance(outcome, Failure):
            rows.append({"File": outcome.file, TO_CHECK: f"Not measured: {why_failed(outcome)}"})
            continue
        rows.append(_row(outcome))
        dimensions.add(outcome.dimensions)
        if outcome.contour_index is not None:
            details[number] = detail_of(outcome)
    usual = Counter(details.values()).most_common(1)
    for number in (number for number, detail in details.items() if detail != usual[0][0]):
        rows[number][TO_CHECK] = to_check([rows[number][TO_CHECK], Code.mixed_details.brief])
    index = index_header(dimensions)
    for row in rows:
        row[index] = row.pop(INDEX.name, None)
    sizes = [f"{measure.title} ({unit})" for (measure, _), unit in _SIZE_UNITS.items()]
    first = ["File", "Slice", *sizes, header(INFARCT_OF_LV), header(INFARCT_OF_RISK), index]
    middle, last = [INDEX_LOW, INDEX_HIGH, header(RISK_OF_LV)], ["Outline", TO_CHECK]
    first, middle = filled_columns(first, rows, always=("File", index)), filled_columns(middle, rows)
    # Only a batch that mixes several kinds of size runs out of room. The range goes with both its ends.
    room = MOST_COLUMNS - len(first) - len(last)
    return ResultTable([*first, *middle[: room if room > 1 else 0], *last], rows)


def header(measure: Measure, tissue: str = "the tissue") -> str:
    """Return a measure's header, such as ``Infarct (% of the tissue)``."""
    name, _, unit = measure.heading(tissue).partition(", ")
    return f"{name} ({unit})" if unit else name


def index_header(dimensions: Iterable[int] = (2,)) -> str:
    """Return the contour index's header, which says how to read it for pictures (2) and volumes (3)."""
    shapes = [f"a {'circle' if d == 2 else 'ball'} is {ball_index(d):.2f}" for d in sorted(dimensions or [2])]
    return f"{INDEX.title} (higher is thinner, more ragged or more scattered: {', '.join(shapes)})"


def rounded(value: float | None, measure: Measure) -> float | None:
    """Round a value to the measure's decimals. A size keeps three figures, and all of its whole part."""
    if value is None or measure.decimals is not None:
        return None if value is None else round(value, measure.decimals)
    return float(round(value)) if value >= 100 else float(f"{value:.3g}")


def filled_columns(columns: Sequence[str], rows: Sequence[Cells], always: Sequence[str] = ()) -> list[str]:
    """Return the `columns` in which some row has a value, and those that are `always` shown."""
    return [name for name in columns if name in always or any(row.get(name) is not None for row in rows)]


def to_check(phrases: Iterable[str]) -> str:
    """Join a few phrases into the last cell of a row, each as a short sentence."""
    return " ".join(dict.fromkeys(f"{capitalised(each).rstrip('.')}." for each in phrases if each))


def why_failed(failure: Failure) -> str:
    """Return the cause of a failure, without the file's name and without the remedy, which is for the lab."""
    return failure.message.replace(failure.file, "the file").partition(". ")[0].rstrip(".") + "."


def _row(result: Result) -> Cells:
    size = AREA if result.dimensions == 2 else VOLUME
    no_index = [] if result.contour_index else [f"{why_no_index(result)}, so there is no index"]
    percentages = (INFARCT_OF_LV, INFARCT_OF_RISK, RISK_OF_LV)
    return {
        "File": result.file,
        "Slice": result.slice,
        f"{size.title} ({_SIZE_UNITS[size, result.unit]})": rounded(result.values[size.name], size),
        **{header(each): rounded(result.values[each.name], each) for each in percentages},
        INDEX.name: rounded(result.contour_index, INDEX),
        INDEX_LOW: rounded(result.index_low, INDEX),
        INDEX_HIGH: rounded(result.index_high, INDEX),
        "Outline": _outline_in_words(result.provenance),
        TO_CHECK: to_check([*no_index, *(warning.in_brief for warning in result.doubts)]),
    }


def _outline_in_words(provenance: Provenance) -> str:
    if provenance.review:
        return f"checked by {provenance.review.observer}"
    state = (
        ", not yet checked" if provenance.is_unseen else ", then corrected" if provenance.corrected else ""
    )
    return _ORIGINS[provenance.origin] + state
