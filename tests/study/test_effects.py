from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm
from statsmodels.stats.oneway import anova_oneway

from contour_index.study.design.arms import Arms
from contour_index.study.models import adjust, effects_of
from contour_index.study.statistics import compare


@pytest.mark.parametrize("is_balanced", [True, False])
@pytest.mark.parametrize("levels", [(3,), (2, 2), (2, 4), (3, 2, 2)])
def test_effects_are_those_of_statsmodels_type_three(levels, is_balanced):
    rng, factors = np.random.default_rng(len(levels)), tuple("abc"[: len(levels)])
    cells = {"".join(cell): cell for cell in product(*("wxyz"[:count] for count in levels))}
    values = {name: rng.normal(rng.normal(), 1, 4 if is_balanced else rng.integers(2, 8)) for name in cells}
    arms = Arms(factors=factors, cells=cells)
    effects = effects_of(compare({name: dict(enumerate(own)) for name, own in values.items()}, arms), arms)
    frame = pd.DataFrame(
        [(*cells[name], y) for name, own in values.items() for y in own], columns=[*factors, "y"]
    )
    table = anova_lm(ols("y ~ " + "*".join(f"C({name}, Sum)" for name in factors), frame).fit(), typ=3)
    assert len(effects) == 2 ** len(levels) - 1
    for each in effects:
        row = table.loc[":".join(f"C({name}, Sum)" for name in each.effect.split(":"))]
        assert (each.df, each.f_value, each.p_value) == approx((row["df"], row["F"], row["PR(>F)"]))
        assert each.df_error == table.loc["Residual", "df"]


def test_three_groups_get_welchs_analysis_of_variance():
    rng = np.random.default_rng(0)
    values = [rng.normal(mean, sd, n) for mean, sd, n in ((0, 1, 5), (1, 3, 8), (2, 0.5, 4))]
    (ours,) = effects_of(compare({str(k): dict(enumerate(own)) for k, own in enumerate(values)}), Arms())
    theirs = anova_oneway(values, use_var="unequal")
    assert (ours.df, ours.df_error, ours.f_value, ours.p_value) == approx(
        (*theirs.df, theirs.statistic, theirs.pvalue)
    )


def test_the_test_of_parallel_lines_is_that_of_statsmodels():
    rng = np.random.default_rng(1)
    rows = [
        (name, x, slope * x + rng.normal())
        for name, slope in zip("abc", (1, 1.5, 3), strict=True)
        for x in rng.normal(0, 1, 7)
    ]
    fit = adjust({name: [row[1:] for row in rows if row[0] == name] for name in "abc"})
    table = anova_lm(ols("y ~ g * x", pd.DataFrame(rows, columns=["g", "x", "y"])).fit(), typ=2)
    assert fit.p_parallel == approx(table.loc["g:x", "PR(>F)"])
    assert not fit.is_parallel
