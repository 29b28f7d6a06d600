"""A study's findings in a few sentences: the primary endpoint, the index, and the size of the next study."""

from dataclasses import dataclass

from contour_index.core.text import counted, fixed
from contour_index.measure.measures.measure import PERCENT, Measure
from contour_index.measure.measures.shape import INDEX
from contour_index.measure.measures.size import INFARCT_OF_LV, INFARCT_OF_RISK, MASSES, RISK_OF_LV
from contour_index.measure.measures.wall import MIDLINE_SHARE
from contour_index.report.study.wording import COVARIATE_WORDS, difference_cells, effects_in_words, p_in_words
from contour_index.study.models import FEWEST_HEARTS
from contour_index.study.results import Study
from contour_index.study.sample_size import CHANGES_PCT, POWERS
from contour_index.study.statistics import ALPHA, Difference

# The outcome in a few words, and the numbers behind it.
Finding = tuple[str, str]

INDEX_MEANING = (
    "The contour index is the length of the infarct's edge over the square root of its area: a circle scores "
    f"{INDEX.floor:.2f}, and a thinner, more ragged or more scattered infarct scores more."
)

# Four groups make six pairs. More would not fit on a page.
_MOST_PAIRS = 6
# What a finding is about, and the words for less and for more of it.
_TOPICS = {
    INFARCT_OF_RISK: ("Infarct size", "smaller", "larger"),
    INFARCT_OF_LV: ("Infarct size", "smaller", "larger"),
    MIDLINE_SHARE: ("Infarct length", "shorter", "longer"),
}


def findings(study: Study) -> list[tuple[str, list[Finding]]]:
    """Return a title and the findings for each pair of groups or, with several factors, each measure."""
    if not (topics := {measure: _topic(study, measure)[0] for measure in study.leading}):
        return []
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
        found.append(
            (pair.title, [_shape(study, k) if m is INDEX else _primary(study, m, k) for m in topics])
        )
    return found


def _topic(study: Study, measure: Measure) -> tuple[str, str, str]:
    return _TOPICS.get(measure, (measure.titled(study.whole).partition(", ")[0], "lower", "higher"))


def _overall(study: Study, measure: Measure, title: str) -> Finding:
    outcome, tests = effects_in_words(study, measure)
    return f"{title}: {outcome[0].lower()}{outcome[1:]}", tests


def _titled(study: Study, measure: Measure, title: str) -> str:
    return f"{title}, in {unit}" if (unit := _of_what(study, measure).strip()) else title


def _pairs(study: Study, measure: Measure) -> list[Finding]:
    """Return a finding for each pair of cells that differs clearly, or none if they are too many to list."""
    clear = [pair for pair in study.leading[measure].differences if pair.is_clear]
    if not clear or len(clear) > _MOST_PAIRS:
        return []
    return [("", "; ".join(f"{p.title}: {_figures(p, measure)}" for p in clear) + ".")]


def _primary(study: Study, measure: Measure, k: int) -> Finding:
    topic, less, more = _topic(study, measure)
    outcome, details = _plain(study, measure, k, less, more)
    risks = study.comparisons.get(RISK_OF_LV)
    if measure is not RISK_OF_LV and risks and (risk := risks.differences[k]).is_clear:
        details += f" The area at risk differs too, by {_estimate(risk, RISK_OF_LV)}."
    return f"{topic}: {outcome}.", details + _adjusted(study, measure, k, less, more)


def _shape(study: Study, k: int) -> Finding:
    plain = study.comparisons[INDEX].differences[k]
    outcome, details = _plain(study, INDEX, k, "lower", "higher")
    if plain.p_holm is None:
        return f"Contour index: {outcome}.", details
    verdict = study.verdicts()[k][1] if study.at_eps else ""
    if plain.is_clear and verdict and not verdict.startswith("holds"):
        details += f" Checked at each ε: {verdict}."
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
    outcome = f"{_outcome(pair, less, more)}, {_estimate(pair, measure)}"
    return f" At equal {COVARIATE_WORDS[measure]}{unit}: {outcome}{weakness}."


def _plain(study: Study, measure: Measure, k: int, less: str, more: str) -> tuple[str, str]:
    """Return the outcome of Welch's test for pair `k`, and the numbers behind it."""
    comparison = study.leading[measure]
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
    """Return the words that follow a value, such as ``% of the midline``."""
    if measure.unit == PERCENT:
        return measure.heading(study.whole).partition(", ")[2]
    return f" {study.manifest.weight_unit if measure in MASSES else measure.unit.written('mm')}".rstrip()


def _outcome(pair: Difference, less: str, more: str) -> str:
    if not pair.is_clear:
        return "no clear difference"
    return more if (pair.difference or 0) > 0 else less


def _estimate(pair: Difference, measure: Measure) -> str:
    difference, interval, _ = difference_cells(pair, measure.places)
    return f"{difference}{' points' if measure.unit == PERCENT else ''} (95% interval {interval})"


def _figures(pair: Difference, measure: Measure) -> str:
    return f"{_estimate(pair, measure)}, {p_in_words(pair.p_holm)}"


@dataclass(frozen=True)
class NextStudy:
    """The `basis` of the sample sizes, one of `lines` for each change, and the `doubt` about them all."""

    basis: str
    lines: list[str]
    doubt: str
    in_brief: str


def next_study(study: Study) -> NextStudy | None:
    """Say how many hearts would show a change in the primary endpoint, if this study has an SD of it."""
    measure = study.primary
    if (pilot := study.pilots.get(measure)) is None:
        return None
    places, power, change = measure.places, POWERS[0], CHANGES_PCT[1]
    unit = " points" if measure.unit == PERCENT else _of_what(study, measure)
    basis = (
        f"The mean of {pilot.control.name} is {fixed(pilot.control.mean, places)}{_of_what(study, measure)}, "
        f"and the pooled SD is {fixed(pilot.sd, places)}. For one two-sided t test at {ALPHA}, and a change "
        "in that mean of:"
    )
    lines = [
        f"{each}% ({fixed(pilot.difference(each), places)}{unit}), each group needs "
        f"{pilot.hearts(each, power):,} hearts at a power of {power}, or "
        f"{pilot.hearts(each, POWERS[1]):,} at {POWERS[1]}."
        for each in CHANGES_PCT
    ]
    low, high = pilot.sd_interval
    most = pilot.hearts(change, power, high)
    doubt = (
        f"An SD from {pilot.count:,} hearts is uncertain: its 95% interval is {fixed(low, places)} to "
        f"{fixed(high, places)}. At the upper end, a change of {change}% needs {most:,} hearts in each group "
        f"at a power of {power}. Add the animals that you expect to lose."
    )
    in_brief = (
        f"To detect a change of {change}% at a power of {power}, the next study needs "
        f"{pilot.hearts(change, power):,} hearts in each group, or {most:,} if the SD is at the top of its "
        "95% interval."
    )
    return NextStudy(basis, lines, doubt, in_brief)
