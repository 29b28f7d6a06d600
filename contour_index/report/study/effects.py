"""The analysis of variance, as a table and in sentences."""

from collections.abc import Iterator

from contour_index.core.text import capitalised, fixed
from contour_index.measures.measure import Measure
from contour_index.report.study.wording import TextTable, p_text
from contour_index.study.results import Study
from contour_index.study.statistics.effects import Effect

_WAYS = {1: "one-way", 2: "two-way", 3: "three-way"}


def effects_title(study: Study) -> str:
    return "Analysis of variance" if study.arms.factors else "Welch's analysis of variance"


def effects_table(study: Study) -> TextTable | None:
    """Tabulate the effects on each headline measure, or return None if the study has none."""
    rows, notes = [], []
    for measure in study.comparisons:
        for k, each in enumerate(study.effects[measure]):
            degrees = "–" if each.df is None else _degrees(each)
            rows.append(
                [
                    measure.heading(study.whole) * (not k),
                    _name(each),
                    degrees,
                    fixed(each.f_value, 2),
                    p_text(each.p_value),
                ]
            )
            notes += [f"{capitalised(each.note)}."] if each.note else []
    return (
        TextTable(["measure", "effect", "df", "F", "p"], rows, (0, 1), list(dict.fromkeys(notes)))
        if rows
        else None
    )


def effects_in_words(study: Study, measure: Measure) -> tuple[str, str]:
    """Return the outcome for one measure in a few words, and the tests behind it. Interactions come first."""
    effects = sorted(study.effects[measure], key=lambda each: -each.effect.count(":"))
    if effects[0].note:
        return "No analysis of variance.", f"{capitalised(effects[0].note)}."
    clear = [each for each in effects if each.is_clear]
    if not study.arms.factors:
        outcome = "The groups differ." if clear else "No clear difference among the groups."
    elif clear and clear[0].is_interaction:
        *others, last = clear[0].effect.split(":")
        outcome = f"The effect of {last} depends on {' and '.join(others)}."
    else:
        outcome = f"It depends on {' and on '.join(map(_name, clear))}." if clear else "No clear effect."
    tests = (f"{_name(each)}: F({_degrees(each)}) = {fixed(each.f_value, 2)}, {_p(each)}" for each in effects)
    return outcome, f"{capitalised('; '.join(tests))}."


def effects_methods(study: Study) -> Iterator[str]:
    """Yield the sentence for Methods, if any effect was tested."""
    if not any(each.p_value is not None for effects in study.effects.values() for each in effects):
        return
    if not (factors := study.arms.factors):
        yield "The groups were compared together by Welch's analysis of variance."
        return
    interactions = ", with all interactions and type III sums of squares" if factors[1:] else ""
    yield (
        f"The effects of {' and '.join(factors)} were tested by {_WAYS[len(factors)]} analysis of "
        f"variance{interactions}."
    )


def _name(effect: Effect) -> str:
    return effect.effect.replace(":", " × ")


def _degrees(effect: Effect) -> str:
    return f"{effect.df}, {round(effect.df_error or 0, 1):g}"


def _p(effect: Effect) -> str:
    return f"p {'< ' + text[1:] if (text := p_text(effect.p_value)).startswith('<') else '= ' + text}"
