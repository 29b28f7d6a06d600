import math
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from contour_index.core.classes import EXCLUDE
from contour_index.io.marks.places import mirror_pictures
from contour_index.study.statistics import agree
from tests.batch.runs import QUICK, SMALL, rows, slice_photograph
from tests.pictures import CIRCLE, dabs, save

HEADER = "file,heart,group"
SECOND = ("--second-marks", "kim", "--eps", 0.05, *QUICK)


@pytest.mark.parametrize(("n", "bias", "noise"), [(5, 0, 1), (12, 4, 2), (40, -1, 15)])
def test_the_correlation_and_its_interval_match_pingouin(monkeypatch, n, bias, noise):
    with warnings.catch_warnings(action="ignore"):
        import pingouin
    for name in list(pingouin.options):
        monkeypatch.setitem(pingouin.options, name, None)
    rng = np.random.default_rng(n)
    first = rng.normal(30, 8, n)
    second = first + rng.normal(bias, noise, n)
    table = pd.DataFrame(
        {"heart": [*range(n)] * 2, "observer": [0] * n + [1] * n, "value": [*first, *second]}
    )
    with warnings.catch_warnings(action="ignore"):
        absolute = pingouin.intraclass_corr(table, "heart", "observer", "value").iloc[1]
    assert absolute["Type"] in ("ICC2", "ICC(A,1)")
    found = agree(list(zip(first, second, strict=True)))
    expected = [absolute["ICC"], *absolute.filter(like="CI95").iloc[0]]
    assert [found.icc, found.icc_low, found.icc_high] == approx(expected, rel=1e-6)


def test_the_limits_are_the_mean_difference_and_1_96_sd():
    found = agree([(10, 11), (20, 23), (30, 35)])
    assert [found.bias, found.limit_low, found.limit_high] == approx([3, 3 - 2 * 1.96, 3 + 2 * 1.96])


@pytest.mark.parametrize(
    ("readings", "icc"),
    [
        ([], None),
        ([(1, 2)], None),
        ([(1, 2), (5, 5)], None),
        ([(7, 7)] * 3, None),
        ([(k, k) for k in range(3)], 1),
    ],
)
def test_where_the_correlation_has_no_interval_there_is_a_reason(readings, icc):
    found = agree(readings)
    assert (found.icc, found.icc_low) == (icc, None)
    assert found.note


@pytest.mark.slow
def test_two_observers_are_compared_on_the_pictures_that_the_second_marked(study):
    mirror_pictures(Path("kim"), [Path("a.png")])
    radii = {"a": 18, "b": 24, "c": 30, "d": 21}
    for name, radius in radii.items():
        slice_photograph(f"{name}.png", radius)
        marks = dabs((1, 112, 65, 5), (2, 55, 65), (3, 10, 10), shape=SMALL)
        save(f"{name}.marks.png", marks)
        if name != "d":
            # The second observer leaves out the lower half of the slice, and so of the infarct.
            marks[75:] = EXCLUDE
            save(f"kim/{name}.marks.png", marks)
    run = study(HEADER, "a.png,A,g", "b.png,B,g", "c.png,C,g", "d.png,C,g", options=SECOND, plots=True)
    assert "not accepted or outlined 1 of 4 pictures: d.png" in run.stderr
    found = {(row["level"], row["measure"]): row for row in rows("out/agreement.csv")}
    assert [found[level, "contour_index"]["n"] for level in ("heart", "face")] == ["2", "3"]
    assert float(found["face", "dice"]["mean"]) == approx(2 / 3, abs=0.03)
    assert float(found["face", "infarct_pct_of_lv"]["bias"]) == approx(0, abs=1)
    half_disc = (math.pi + 2) / math.sqrt(math.pi / 2)
    assert float(found["face", "contour_index"]["bias"]) == approx(half_disc - CIRCLE, abs=0.15)
    firsts = [row["first"] for row in rows("out/observers.csv") if row["measure"] == "contour_index"]
    assert firsts[:2] == [run.hearts[heart]["contour_index"] for heart in "AB"]
    assert Path("out/plots/agreement_face_contour_index.png").exists()

    study(HEADER, "a.png,A,g", options=QUICK)
    assert not list(Path("out").rglob("agreement*"))


@pytest.mark.usefixtures("coarse")
def test_second_marks_that_cannot_be_read_are_named_and_spoil_no_result(study):
    slice_photograph("a.png")
    mirror_pictures(Path("kim"), [Path("a.png")])
    Path("kim/a.marks.png").write_text("no picture")
    run = study(HEADER, "a.png,A,g", options=SECOND)
    assert (run.exit_code, rows("out/agreement.csv")) == (0, [])
    assert "second observer's marks could not be used" in run.stderr


@pytest.mark.parametrize(
    ("folder", "named"), [("absent", "is not a folder"), ("empty", "has no marks"), (".", "first observer's")]
)
def test_a_second_folder_with_no_marks_of_its_own_is_refused_before_measuring(study, measured, folder, named):
    slice_photograph("a.png")
    save("a.marks.png", dabs((1, 112, 75), (2, 55, 75), shape=SMALL))
    for name in ("empty", "."):
        mirror_pictures(Path(name), [Path("a.png")])
    run = study(HEADER, "a.png,A,g", options=["--second-marks", folder])
    assert run.exit_code
    assert named in run.stderr
    assert (measured, Path("out").exists()) == ([], False)
