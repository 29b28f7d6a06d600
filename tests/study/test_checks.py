"""A study checks itself: each slip is named with its rows, and a clean study gets no warning."""

import numpy as np
import pytest

from contour_index.measure.measures.size import INFARCT_OF_LV
from contour_index.study.statistics import compare
from contour_index.study.study_checks import _far

HEADER = "file,heart,group,slice,face,weight,position"


def test_a_clean_study_of_tapering_hearts_gets_no_warning(study, face):
    rng, lines = np.random.default_rng(0), []
    for heart in range(12):
        size = rng.normal(0.55, 0.1)
        # From apex to base, as the area and the share at risk of each cut. The apex has no blue.
        cuts = [(50, 1), (80, 1), (110, 0.7), (130, 0.45), (140, 0.2)]
        for number in range(4):
            weight = (cuts[number][0] + cuts[number + 1][0]) * rng.uniform(0.7, 1.4)
            for side, (area, risk) in zip("ab", cuts[number:], strict=False):
                file = face(area * risk * size * rng.uniform(0.9, 1.1), area * risk, area, rng.normal(6, 1))
                lines.append(f"{file},H{heart},{'ct'[heart % 2]},{number + 1},{side},{weight}")
    run = study(HEADER, *lines)
    assert (run.exit_code, run.stderr) == (0, "")


@pytest.mark.parametrize(
    ("second", "named"),
    [
        ({"infarct": 45, "risk": 50}, "10% and 45% infarct"),
        ({"risk": 95}, "50% and 95% at risk"),
        ({"infarct": 25, "risk": 125, "tissue": 250}, "2.5 times the other's area"),
        ({"risk": 40, "tissue": 75, "excluded_tissue_area": 25}, "0% and 25% excluded"),
    ],
)
def test_two_faces_that_are_not_one_slice_are_named(study, face, second, named):
    run = study(HEADER, f"{face(10, 50)},A,g,1,a", f"{face(**second)},A,g,1,b")
    assert run.codes == {"faces_differ"}
    assert named in run.stderr
    assert "lines 2, 3" in run.stderr


@pytest.mark.parametrize(
    ("one", "other", "alike"),
    [
        ("V1", "V-1", True),
        ("R7", "r 07", True),
        ("3", "03", True),
        ("V1", "V10", False),
        ("+", "*", False),
        ("KO+/+", "KO-/-", False),
        ("Cre+ MI", "Cre- MI", False),
    ],
)
def test_names_that_differ_only_by_punctuation_or_a_leading_zero_are_named(study, face, one, other, alike):
    run = study(HEADER, f"{face()},{one},g", f"{face()},{other},g")
    assert list(run.hearts.values())[1]["status"] == "ok"
    assert run.codes == ({"names_alike"} if alike else set())
    assert (f"'{one}' (line 2) and '{other}' (line 3)" in run.stderr) == alike


def test_a_ruler_that_was_overridden_is_named_with_its_line(study, face):
    run = study(HEADER, f"{face()},A,g", f"{face(codes=['scale_conflict'])},A,g")
    assert "The ruler in 2.stated (line 3)" in run.hearts["A"]["message"]


@pytest.mark.parametrize(
    ("weights", "named"),
    [
        ((30, 900, 140), "Slice 2 (line 3)"),
        ((3, 90, 140), "Slice 1 (line 2)"),
        ((30, 900), "Slice 2 (line 3)"),
    ],
)
def test_a_weight_with_a_slipped_point_is_named(study, face, weights, named):
    tissues = (40, 100, 150)
    run = study(HEADER, *(f"{face(tissue=tissues[k])},A,g,{k + 1},,{w}" for k, w in enumerate(weights)))
    assert (run.codes, run.stderr.count("Warning")) == ({"weight_outlier"}, 1)
    assert named in run.stderr


def test_a_heart_far_from_its_group_is_named_and_still_counts(study, face):
    run = study(HEADER, *(f"{face(v)},H{v},g" for v in (28, 30, 33, 35, 31, 3)))
    assert run.codes == {"heart_outlier"}
    assert "Heart H3 (line 7)" in run.stderr
    assert "3.0, against 28.0 to 35.0" in run.stderr
    assert run.groups("infarct_pct_of_lv")[0]["n"] == "6"


@pytest.mark.parametrize(("n", "first_sd"), [(3, 10), (8, 10), (8, 0.1)])
def test_normal_hearts_are_seldom_called_far_even_beside_a_group_that_hardly_varies(n, first_sd):
    rng = np.random.default_rng(n)

    def is_named():
        groups = {str(sd + k): dict(enumerate(rng.normal(40, sd, n))) for k, sd in enumerate((first_sd, 10))}
        return any(_far(INFARCT_OF_LV, compare(groups), ""))

    assert sum(is_named() for _ in range(200)) <= 5


@pytest.mark.parametrize(("risks", "codes"), [((70, None, 40), {"blue_missing"}), ((None, 70, 40), set())])
def test_a_face_with_no_blue_is_named_only_between_faces_that_have_it(study, face, risks, codes):
    first, second, third = (f"{face(10, risk)},A,g,{k}" for k, risk in enumerate(risks, 1))
    run = study(HEADER, second, third, first)
    assert run.codes == codes
    assert ("2.stated (line 2)" in run.stderr) == bool(codes)
