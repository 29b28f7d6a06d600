"""A study's findings in a few sentences, first on the infarct's size and then on its shape."""

from contour_index.core.text import counted, fixed
from contour_index.measure.measures.measure import Measure
from contour_index.measure.measures.shape import INDEX
from contour_index.measure.measures.size import INFARCT_OF_LV, INFARCT_OF_RISK, RISK_OF_LV
from contour_index.report.study.wording import COVARIATE_WORDS, difference_cells, effects_in_words, p_in_words
from contour_index.study.models import FEWEST_HEARTS
from contour_index.study.results import Study
from contour_index.study.statistics import Difference

# The outcome in a few words, and the numbers behind it.
Finding = tuple[str, str]

# Four groups make six pairs. More would not fit on a page.
_MOST_PAIRS = 6


def findings(study: Study) -> list[tuple[str, list[Finding]]]:
    """Return a title and the findings for each pair of groups or, with several factors, each measure."""
    sizes = [each for each in (INFARCT_OF_RISK, INFARCT_OF_LV) if each in study.comparisons]
    # Where the dye failed in a whole group, the share of the ventricle can still be compared.
    size = min(
        sizes, key=lambda m: sum(p.difference is None for p in study.comparisons[m].differences), default=None
    )
    topics = {size: "Infarct size"} if size else {}
    if INDEX in study.comparisons:
        topics[INDEX] = "Contour index"
    if len(study.arms.factors) > 1:
        return [
            (_titled(study, m, title), [effects_in_words(study, m), *_pairs(study, m)])
            for m, title in topics.items()
        ]
    overall = [_overall(study, measure, title) for measure, title in topics.items() if study.effects[measure]]
    found = [("All groups", overall)] if overall else []
    if study.pair_count > _MOST_PAIRS:
        advice = "" if study.arms.control else " To compare each group with one alone, give --control."
        too_many = "Too many to sum up.", f"See the tables.{advice}"
        return [*found, (f"{study.pair_count:,} pairs of groups", [too_many])]
    for k in range(study.pair_count):
        pair = next(iter(study.comparisons.values())).differences[k]
        found.append((pair.title, [_shape(study, k) if m is INDEX else _size(study, m, k) for m in topics]))
    return found


def _overall(study: Study, measure: Measure, title: str) -> Finding:
    outcome, tests = effects_in_words(study, measure)
    return f"{title}: {outcome[0].lower()}{outcome[1:]}", tests


def _titled(study: Study, measure: Measure, title: str) -> str:
    return f"{title}, in {unit}" if (unit := _of_what(study, measure)) else title


def _pairs(study: Study, measure: Measure) -> list[Finding]:
    """Return a finding for each pair of cells that differs clearly, or none if they are too many to list."""
    clear = [pair for pair in study.comparisons[measure].differences if pair.is_clear]
    if not clear or len(clear) > _MOST_PAIRS:
        return []
    return [("", "; ".join(f"{p.title}: {_figures(p, measure)}" for p in clear) + ".")]


def _size(study: Study, measure: Measure, k: int) -> Finding:
    outcome, details = _plain(study, measure, k, "smaller", "larger")
    if RISK_OF_LV in study.comparisons and (risk := study.comparisons[RISK_OF_LV].differences[k]).is_clear:
        details += f" The area at risk differs, by {_figures(risk, RISK_OF_LV)}."
    return f"Infarct size: {outcome}.", details + _adjusted(study, INFARCT_OF_LV, k, "smaller", "larger")


def _shape(study: Study, k: int) -> Finding:
    plain = study.comparisons[INDEX].differences[k]
    outcome, details = _plain(study, INDEX, k, "lower", "higher")
    if plain.p_holm is None:
        return f"Contour index: {outcome}.", details
    if not (adjusted := _adjusted(study, INDEX, k, "lower", "higher")):
        reason = "It could not be adjusted for infarct size, which alone can change the index."
        return f"Contour index: {outcome}.", f"{details} {reason}"
    pair = study.adjusted[INDEX].differences[k]
    if pair.is_clear:
        at_equal_size = _outcome(pair, "lower", "higher")
        outcome += ", also" if at_equal_size == outcome else f", but {at_equal_size}"
        outcome += " after adjusting for infarct size"
    elif plain.is_clear:
        outcome += ", but infarct size alone may explain it"
    return f"Contour index: {outcome}.", details + adjusted


def _adjusted(study: Study, measure: Measure, k: int, less: str, more: str) -> str:
    """Return a sentence on pair `k`'s adjusted difference, or an empty string if it was not tested."""
    fit = study.adjusted.get(measure)
    if fit is None or (pair := fit.differences[k]).p_holm is None:
        return ""
    doubts = ["groups that hardly overlap in it"] if fit.is_extrapolated(pair) else []
    if min(len(fit.points[pair.group]), len(fit.points[pair.versus])) < FEWEST_HEARTS:
        doubts.insert(0, "few hearts")
    if not fit.is_parallel:
        doubts.append("lines that are not parallel")
    unit = f", in {_of_what(study, measure)}" if measure != INDEX else ""
    weakness = f"; but this rests on {' and on '.join(doubts)}" if doubts else ""
    outcome = f"{_outcome(pair, less, more)}, {_figures(pair, measure)}"
    return f" At equal {COVARIATE_WORDS[measure]}{unit}: {outcome}{weakness}."


def _plain(study: Study, measure: Measure, k: int, less: str, more: str) -> tuple[str, str]:
    """Return the outcome of Welch's test for pair `k`, and the numbers behind it."""
    comparison = study.comparisons[measure]
    pair, groups = comparison.differences[k], {group.name: group for group in comparison.groups}
    if pair.difference is None:
        return "not compared", f"{pair.note.capitalize()}."
    own, other = groups[pair.group], groups[pair.versus]
    means = f"{fixed(own.mean, measure.places)} against {fixed(other.mean, measure.places)}"
    means += f"{_of_what(study, measure)}, in {own.n} and {counted(other.n, 'heart')}"
    if pair.p_holm is None:
        return "not tested", f"{means}; {pair.note}."
    return _outcome(pair, less, more), f"{means}: {_figures(pair, measure)}."


def _of_what(study: Study, measure: Measure) -> str:
    return measure.heading(study.whole).partition(", ")[2]


def _outcome(pair: Difference, less: str, more: str) -> str:
    if not pair.is_clear:
        return "no clear difference"
    return more if (pair.difference or 0) > 0 else less


def _figures(pair: Difference, measure: Measure) -> str:
    difference, interval, _ = difference_cells(pair, measure.places)
    return f"{difference} ({interval}), {p_in_words(pair.p_holm)}"
