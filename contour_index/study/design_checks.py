"""Warnings that a study's tests may not suit its data."""

from collections.abc import Iterator, Mapping, Sequence

from contour_index.core.text import fixed
from contour_index.core.warnings import Code, CodedWarning
from contour_index.measures.measure import Measure
from contour_index.study.results import COVARIATES
from contour_index.study.statistics.adjusted import Adjusted
from contour_index.study.statistics.arms import Arms
from contour_index.study.statistics.effects import effects_of, unequal_spreads
from contour_index.study.statistics.groups import Comparison


def factor_warnings(
    comparisons: Mapping[Measure, Comparison], arms: Arms, whole: str
) -> Iterator[CodedWarning]:
    """Warn where the analysis of variance could not be made, or its pooled variance does not fit."""
    notes: dict[str, None] = {}
    for measure, comparison in comparisons.items() if arms.factors else ():
        if note := effects_of(comparison, arms)[0].note:
            notes[note] = None
        elif cells := unequal_spreads(comparison, arms):
            sds = " and ".join(f"{fixed(cell.sd, measure.places)} in {cell.name}" for cell in cells)
            yield Code.spreads_differ(
                f"{measure.heading(whole)}: the SD is {sds}. The analysis of variance pools them, so "
                "its p values "
                "may be wrong. Rely on the comparisons of pairs, which do not."
            )
    for note in notes:
        yield Code.cell_too_small(f"There is no analysis of variance for some measures: {note}.")


def slope_warnings(adjusted: Mapping[Measure, Adjusted], whole: str) -> Iterator[CodedWarning]:
    """Warn where the groups' lines are not parallel, so that no single adjusted difference holds."""
    for measure, fit in adjusted.items():
        if not fit.is_parallel:
            yield Code.slopes_differ(
                f"{measure.heading(whole)}: its slope on "
                f"{COVARIATES[measure].heading(whole).lower()} differs "
                f"between the groups (p = {fit.p_parallel:.2g}). So the adjusted difference is "
                "only an average."
            )


def undeclared_warnings(groups: Sequence[str]) -> Iterator[CodedWarning]:
    """Warn of `groups` that have no infarct at all, but were not declared as shams."""
    for name in groups:
        typed = name if name.isalnum() else f'"{name}"'
        yield Code.sham_undeclared(
            f"No heart of {name} has an infarct, so it is left out of the adjusted comparison. If these are "
            f"shams, keep them out of every test with: --sham {typed}"
        )
