"""The list of all measures, and a slice's values of them."""

from contour_index.measure.measures import border, shape, size, volumes, wall
from contour_index.measure.measures.measure import Measure, Values
from contour_index.measure.regions import Regions

# Each module is a family of measures. A new family goes last, so that its columns do too.
_FAMILIES = (size, shape, wall, border, volumes)


def _declared() -> list[Measure]:
    declared = (each for family in _FAMILIES for each in vars(family).values() if isinstance(each, Measure))
    return list(dict.fromkeys(declared))


def all_measures() -> list[Measure]:
    """Return every measure of a slice, in the order of the declarations."""
    return [measure for measure in _declared() if measure.of_regions or measure.of_values]


def heart_measures() -> list[Measure]:
    """Return the measures of a heart."""
    return [measure for measure in _declared() if measure.pooling]


def values_of(regions: Regions) -> Values:
    """Return the value of every measure for one slice, by the measure's name."""
    return with_derived({m.name: m.of_regions(regions) for m in all_measures() if m.of_regions})


def with_derived(values: Values) -> Values:
    """Return `values` with each measure that follows from others, such as a percentage, computed anew."""
    complete = dict(values)
    for measure in all_measures():
        if measure.of_values:
            complete[measure.name] = measure.of_values(complete)
    return complete
