"""A slice's measurements as lines of a name and a value, for the terminal and the pages."""

from collections.abc import Collection

from contour_index.measures.catalogue import all_measures
from contour_index.measures.measure import Measure
from contour_index.measures.size import EXCLUDED_AREA
from contour_index.results.result import Result


def facts_of(result: Result, without: Collection[Measure] = ()) -> list[tuple[str, str]]:
    """Return the title and the value in words of each measure that the result has, except those `without`."""
    values = result.values
    facts = [
        (measure.titled(), measure.in_words(value, result.unit))
        for measure in all_measures()
        if measure not in without and (value := values[measure.name]) is not None
        if value or measure is not EXCLUDED_AREA
    ]
    if result.no_wall_reason and result.tissue_area:
        facts.append(("Wall", f"not measured: {result.no_wall_reason}"))
    return facts
