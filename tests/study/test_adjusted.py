import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx
from statsmodels.stats.multitest import multipletests

from contour_index.study.models import adjust
from evaluation.simulated_studies import draw_hearts, rejections
from tests.batch.runs import rows

HEADER = "file,heart,group"
FIGURES = ("difference", "ci95_low", "ci95_high", "p_value")


@pytest.mark.parametrize("control", [None, "low"])
def test_the_adjusted_differences_match_statsmodels(study, face, control):
    rng, names = np.random.default_rng(1), ["zero", "low", "high"]
    groups = np.repeat([0, 1, 2], [5, 8, 6])
    risk = rng.uniform(35, 60, len(groups))
    size = 0.5 * risk - 3 * groups + rng.normal(0, 3, len(groups))
    index = 4 + 0.1 * size + 0.3 * groups + rng.normal(0, 0.4, len(groups))
    lines = [f"{face(size[k], risk[k], 100, index[k])},H{k},{names[g]}" for k, g in enumerate(groups)]
    study(
        HEADER,
        *lines,
        f"{face(1, 90)},X,low",
        "absent.jpg,X,low",
        options=["--control", control] * bool(control),
    )
    expected_pairs = [(0, 1), (2, 1)] if control else [(1, 0), (2, 0), (2, 1)]
    models = {("contour_index", "infarct_pct_of_lv"): (index, size)}
    models["infarct_pct_of_lv", "risk_pct_of_lv"] = size, risk
    for model, (y, x) in models.items():
        found = [row for row in rows("out/adjusted.csv") if (row["measure"], row["covariate"]) == model]
        fit, p_values = sm.OLS(y, np.column_stack([np.eye(3)[groups], x])).fit(), []
        for row, (group, versus) in zip(found, expected_pairs, strict=True):
            test = fit.t_test(np.eye(4)[group] - np.eye(4)[versus])
            p_values.append(float(test.pvalue))
            expected = [test.effect[0], *test.conf_int()[0], p_values[-1], fit.params[3]]
            assert (row["group"], row["versus"]) == (names[group], names[versus])
            assert [float(row[name]) for name in (*FIGURES, "slope")] == approx(expected, rel=1e-5)
        holm = multipletests(p_values, method="holm")[1]
        assert [float(row["p_holm"]) for row in found] == approx(holm, rel=1e-5)


@pytest.mark.parametrize(
    ("first", "second", "difference"),
    [
        ([(1, 2)], [(1, 3), (2, 5), (4, 6)], None),
        ([], [(1, 3), (2, 5), (4, 6)], None),
        ([(0.3, 2), (0.1 + 0.2, 3)], [(7, 3), (7, 5)], None),
        ([(1, 2), (2, 4)], [(3, 7), (5, 11)], 1),
    ],
)
def test_where_no_adjusted_test_is_possible_there_is_a_reason_and_no_p(first, second, difference):
    [pair] = adjust({"a": first, "b": second}).differences
    assert (pair.difference, pair.ci95_low, pair.p_value) == (pytest.approx(difference), None, None)
    assert pair.note


@pytest.mark.parametrize(
    ("n", "shift", "doubts"), [(5, 2, []), (5, 19, ["hardly overlap"]), (4, 2, ["few hearts"])]
)
def test_sizes_that_hardly_overlap_and_too_few_hearts_are_said_in_the_finding(study, face, n, shift, doubts):
    lines = [
        f"{face(10 + 5 * k + start, index=5 + k % 2)},{group}{k},{group}"
        for group, start in (("c", 0), ("t", shift))
        for k in range(n)
    ]
    run = study(HEADER, *lines)
    finding = " ".join(run.stdout.split()).partition("At equal infarct size")[2]
    assert ([each for each in ("hardly overlap", "few hearts") if each in finding], run.codes) == (
        doubts,
        set(),
    )
    assert rows("out/adjusted.csv")[0]["extrapolated"] == str("hardly overlap" in doubts).lower()


@pytest.mark.slow
def test_groups_that_differ_only_in_extent_are_rejected_one_time_in_twenty_and_patchiness_is_found():
    rng = np.random.default_rng(0)
    control, smaller, patchy = (draw_hearts(kind, 300, rng) for kind in ("control", "smaller", "patchier"))
    plain, adjusted = rejections(control, smaller, 8, 400, rng)
    assert plain > 0.3
    assert 0.02 < adjusted < 0.09
    assert rejections(control, patchy, 8, 100, rng)[1] > 0.7
