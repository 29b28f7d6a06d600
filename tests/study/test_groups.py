import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from contour_index.study.statistics import compare, holm
from tests.batch.runs import rows

HEADER = "file,heart,group"


def compared(**groups):
    return compare({name: {f"{name}{k}": v for k, v in enumerate(values)} for name, values in groups.items()})


def welch(first, second):
    """The textbook formulas: the difference, its interval and p."""
    errors = [np.var(values, ddof=1) / len(values) for values in (first, second)]
    freedom = sum(errors) ** 2 / (errors[0] ** 2 / (len(first) - 1) + errors[1] ** 2 / (len(second) - 1))
    difference, error = np.mean(second) - np.mean(first), math.sqrt(sum(errors))
    reach = stats.t.ppf(0.975, freedom) * error
    return [
        difference,
        difference - reach,
        difference + reach,
        2 * stats.t.sf(abs(difference) / error, freedom),
    ]


def test_two_groups_of_three_match_a_printed_t_table():
    [pair] = compared(a=[1, 2, 3], b=[5, 6, 7]).differences
    # Both SDs are 1, so there are 4 degrees of freedom, for which t is 2.776.
    reach = 2.776 * math.sqrt(2 / 3)
    assert [pair.difference, pair.ci95_low, pair.ci95_high] == approx([4, 4 - reach, 4 + reach], abs=1e-3)
    assert pair.p_holm == pair.p_value


@pytest.mark.parametrize(
    ("raw", "adjusted"),
    [
        ([0.01, 0.04, 0.03, 0.005], [0.03, 0.06, 0.06, 0.02]),
        ([0.6, 0.7, 0.1], [1, 1, 0.3]),
        ([0.02, 0.02], [0.04, 0.04]),
    ],
)
def test_holm_steps_down_never_reorders_and_stops_at_1(raw, adjusted):
    assert holm(raw) == approx(adjusted)


def test_three_unequal_groups_get_welchs_intervals_and_holms_p(study, face):
    values = {"zero": [5, 6, 8], "low": [9, 14, 30, 21, 17], "high": [40, 44, 43, 49]}
    lines = [f"{face(v)},{group}{v},{group}" for group, own in values.items() for v in own]
    first, *pairs = study(HEADER, *lines).groups("infarct_pct_of_lv")
    assert [float(first[name]) for name in ("n", "mean", "sd")] == approx(
        [3, 19 / 3, math.sqrt(7 / 3)], rel=1e-5
    )
    assert [(row["group"], row["versus"]) for row in pairs] == [
        ("low", "zero"),
        ("high", "zero"),
        ("high", "low"),
    ]
    for row, factor in zip(pairs, (1, 3, 2), strict=True):
        expected = welch(values[row["versus"]], values[row["group"]])
        names = ("difference", "ci95_low", "ci95_high", "p_value", "p_holm")
        assert [float(row[name]) for name in names] == approx([*expected, factor * expected[3]], rel=1e-5)


def test_the_animal_is_the_unit_however_many_slices_it_has(study, face):
    [group] = study(HEADER, *(f"{face(10)},A,g" for _ in range(5)), f"{face(40)},B,g").groups(
        "infarct_pct_of_lv"
    )
    assert (group["n"], group["mean"]) == ("2", "25")


@pytest.mark.parametrize(
    ("first", "second", "difference"),
    [
        ([1], [2, 4], 2),
        ([None, None], [2, 4], None),
        ([100, 100], [90, 90], -10),
        ([0.3, 0.1 + 0.2], [0.3, 0.3], 0),
    ],
)
def test_where_no_test_is_possible_there_is_a_reason_and_no_p(first, second, difference):
    [pair] = compared(a=first, b=second).differences
    assert (pair.difference, pair.ci95_low, pair.p_value, pair.p_holm) == (difference, None, None, None)
    assert pair.note


def test_one_constant_group_can_still_be_tested():
    [pair] = compared(a=[0, 0, 0], b=[4, 6, 11]).differences
    assert [pair.difference, pair.ci95_low, pair.ci95_high, pair.p_value] == approx(
        welch([0, 0, 0], [4, 6, 11])
    )


@pytest.mark.parametrize(
    ("headline", "at_eps", "verdict"),
    [
        (9, [9, 8, 7], "holds, higher at every ε with p < 0.05"),
        (4, [4, 4, 4], "holds, lower at every ε with p < 0.05"),
        (9, [9, 8, 5.01], "higher at every ε, but not always with p < 0.05"),
        (9, [9, 8, 4], "does not hold, since its direction changes with ε"),
        (5.01, [5.01, 5.02, 5.01], "no clear difference at any ε"),
    ],
)
def test_the_verdict_follows_the_difference_through_every_eps(study, face, headline, at_eps, verdict):
    lines = []
    for spread in (-0.1, 0, 0.1):
        lines.append(f"{face(index=5 + spread)},c{spread},control")
        lines.append(
            f"{face(index=headline + spread, at_eps=[v + spread for v in at_eps])},t{spread},treated"
        )
    run = study(HEADER, *lines)
    assert run.groups("contour_index")[1]["across_eps"] == verdict
    # The terminal speaks of the check only where it casts doubt on a clear difference.
    assert (verdict in " ".join(run.stdout.split())) == (not verdict.startswith(("holds", "no clear")))
    differences = [float(row["difference"]) for row in rows("out/sensitivity.csv") if row["versus"]]
    assert differences == approx([value - 5 for value in at_eps])


def test_a_difference_is_not_said_to_hold_where_a_heart_drops_out(study, face):
    lines = [f"{face(index=v)},{v},{'c' if v < 6 else 't'}" for v in (5, 5.1, 5.2, 9, 9.1)]
    run = study(HEADER, *lines, f"{face(index=9.2, at_eps=[None, 9, 9])},X,t")
    assert run.groups("contour_index")[1]["across_eps"].startswith("cannot be judged")


def test_with_a_control_each_group_meets_it_alone_and_holm_counts_only_those_pairs(study, face):
    values = {"low": [9, 14, 30], "Sham": [5, 6, 8], "high": [40, 44, 49]}
    lines = [f"{face(v)},{group}{v},{group}" for group, own in values.items() for v in own]
    first, *pairs = study(HEADER, *lines, options=["--control", "sham"]).groups("infarct_pct_of_lv")
    assert (first["group"], first["versus"]) == ("Sham", "")
    assert [(row["group"], row["versus"]) for row in pairs] == [("low", "Sham"), ("high", "Sham")]
    expected = [factor * welch(values["Sham"], values[name])[3] for name, factor in (("low", 1), ("high", 2))]
    assert [float(row["p_holm"]) for row in pairs] == approx(expected, rel=1e-5)
    assert {row["versus"] for row in rows("out/sensitivity.csv")} == {"", "Sham"}


@pytest.mark.parametrize(("control", "cause"), [("placebo", "no group of"), ("sham", "wholly excluded in")])
def test_a_control_with_no_hearts_is_refused_before_measuring(study, face, measured, control, cause):
    lines = f"{face()},A,sham,died", f"{face()},B,drug"
    run = study(f"{HEADER},exclude", *lines, options=["--control", control])
    assert (run.exit_code, measured) == (2, [])
    assert f"is {cause} manifest.csv. Give one of 'drug'." in run.stderr
