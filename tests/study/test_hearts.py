"""A heart's arithmetic, against cases worked out on paper."""

from pathlib import Path

import pytest
from pytest import approx

from tests.batch.runs import column

HEADER = "file,heart,group,slice,face,weight,pixel_size"


def test_fractions_are_averaged_over_faces_and_weighted_by_slice_weight(study, face):
    run = study(
        HEADER,
        f"{face(10, 40, 100)},A,g,1,a,2",
        f"{face(60, 120, 200)},A,g,1,b,2",
        f"{face(200, 320, 400)},A,g,2,a,6",
        f"{face(75, 150, 250)},A,g,2,b,",
    )
    # Slice 1 is (10% + 30%)/2 infarct and (40% + 60%)/2 at risk, and slice 2 is 40% and 70%.
    # So IS = 0.4 + 2.4 g, AAR = 1 + 4.2 g and LV = 8 g.
    assert run.numbers("A")[:3] == approx([100 * 2.8 / 5.2, 65, 35], rel=1e-5)
    assert [run.hearts["A"][name] for name in ("status", "weighted_by", "slices")] == ["ok", "weight", "2"]
    assert run.exit_code == 0


def test_with_no_weights_a_slice_counts_by_its_faces_mean_area(study, face):
    run = study(
        HEADER, f"{face(10, 40, 100)},A,g,1,a", f"{face(60, 120, 200)},A,g,1,b", f"{face(25, 50, 50)},A,g,2,a"
    )
    # Weights 150 and 50: IS = 30 + 25, AAR = 75 + 50, LV = 200.
    assert run.numbers("A")[:3] == approx([44, 62.5, 27.5])
    assert run.hearts["A"]["weighted_by"] == "tissue area"


def test_three_columns_are_enough_and_each_row_is_then_a_slice(study, face):
    run = study("file,heart,group", f"{face(10, 50, 100)},A,g", f"{face(90, 150, 300)},A,g")
    assert run.numbers("A")[:3] == approx([50, 50, 25])
    assert column("out/slices.csv", "slice") == ["1", "2"]


def test_a_fully_infarcted_risk_zone_is_100_percent(study, face):
    run = study(HEADER, f"{face(31, 31, 97)},A,g,1,,1.7", f"{face(13, 13, 71)},A,g,2,,2.9")
    assert run.hearts["A"]["infarct_pct_of_risk"] == "100"


def test_with_no_weights_the_index_is_weighted_by_infarct_area_and_two_faces_count_as_one_slice(study, face):
    run = study(
        HEADER,
        f"{face(10, index=4)},A,g,1,a",
        f"{face(30, index=8)},A,g,1,b",
        f"{face(60, index=11)},A,g,2,a",
        f"{face(0)},A,g,3,a",
    )
    # Slice 1 has area 20 and index (40 + 240)/40 = 7. So (20 × 7 + 60 × 11)/80.
    assert run.numbers("A")[3] == approx(10)
    assert run.hearts["A"]["index_weighted_by"] == "infarct area"


def test_with_weights_the_index_does_not_depend_on_how_thick_the_slices_were_cut(study, face):
    thick = [f"{face(20, index=4)},A,g,1,,6", f"{face(80, tissue=200, index=9)},A,g,2,,6"]
    thin = [f"{face(20, index=4)},B,g,1,,6", *(f"{face(80, tissue=200, index=9)},B,g,{k},,3" for k in (2, 3))]
    run = study(HEADER, *thick, *thin)
    # The infarcts weigh 1.2 g and 2.4 g.
    assert [run.numbers(heart)[3] for heart in "AB"] == approx([(4 + 2 * 9) / 3] * 2, rel=1e-5)
    assert run.hearts["A"]["index_weighted_by"] == "infarct mass"


@pytest.mark.parametrize(("options", "base"), [((), 6), (("--weighed-trimmed",), 8)])
def test_excluded_tissue_takes_its_share_off_the_weight_unless_trimmed_first(study, face, options, base):
    run = study(
        HEADER,
        f"{face(50, 80, index=4)},A,g,1,,4",
        f"{face(15, 60, 150, index=8, excluded_tissue_area=50)},A,g,2,,8",
        options=options,
    )
    infarct, risk, ventricle = 2 + 0.1 * base, 3.2 + 0.4 * base, 4 + base
    index = (4 * 2 + 8 * 0.1 * base) / infarct
    expected = [100 * infarct / risk, 100 * risk / ventricle, 100 * infarct / ventricle, index]
    assert run.numbers("A") == approx(expected, rel=1e-5)
    assert column("out/slices.csv", "ventricle_weight") == ["4", str(base)]
    assert ("after trimming" in Path("out/report.html").read_text(encoding="utf-8")) == bool(options)


def test_a_weighed_heart_needs_no_scale_so_one_ruler_changes_nothing(study, face):
    run = study(HEADER, f"{face(0.2, 0.5, 1, 4)},A,g,1,,3,0.1", f"{face(40, 50, 100, 9)},A,g,2,,3")
    assert (run.exit_code, run.numbers("A")) == (0, approx([60, 50, 30, 22 / 3], rel=1e-5))
    assert (run.codes, "not compared at a common ε" in run.stderr) == (set(), True)


@pytest.mark.parametrize(
    ("weight", "tissue", "size", "named"),
    [("", 100, "", "no scale for 2.stated"), (3, None, "", "no scale"), ("", 100, 100, "from 0.1 to 100")],
)
def test_a_heart_that_is_weighted_by_area_needs_one_unit(study, face, weight, tissue, size, named):
    run = study(HEADER, f"{face()},A,g,1,,{weight},0.1", f"{face(tissue=tissue)},A,g,2,,{weight},{size}")
    assert (run.hearts["A"]["status"], run.hearts["A"]["warnings"]) == ("incomplete", "mixed_units")
    assert named in run.stderr


def test_the_outlines_likely_ranges_are_carried_up_with_the_indexs_weights(study, face):
    run = study(
        HEADER,
        f"{face(10, index=5, index_low=4, index_high=7)},A,g",
        f"{face(30, index=9, index_low=8, index_high=11)},A,g",
        f"{face()},B,g",
    )
    ranges = [(heart["index_low"], heart["index_high"]) for heart in run.hearts.values()]
    assert ranges == [("7", "10"), ("", "")]


def test_a_heart_with_no_infarct_counts_as_0_percent_and_has_no_index(study, face):
    run = study(HEADER, f"{face(0, 50)},A,g", f"{face(20, 50)},B,g")
    assert run.numbers("A") == [0, 50, 0, None]
    assert run.hearts["A"]["warnings"] == "no_infarct"
    assert [run.groups("infarct_pct_of_risk")[0][name] for name in ("n", "mean")] == ["2", "20"]
    assert [run.groups("contour_index")[0][name] for name in ("n", "left_out")] == ["1", "A"]


def test_a_slice_with_no_blue_is_wholly_at_risk_but_a_heart_with_none_has_no_area_at_risk(study, face):
    run = study(HEADER, f"{face(50)},A,g,1,,1", f"{face(10, 20)},A,g,2,,3", f"{face(25)},B,g,1,,1")
    assert run.numbers("A")[:3] == approx([50, 40, 20])
    assert run.numbers("B")[:3] == [None, None, 25]
    assert [heart["warnings"] for heart in run.hearts.values()] == ["", "no_blue"]
    assert column("out/slices.csv", "risk_area") == ["100", "20", ""]


@pytest.mark.parametrize(("risk", "options"), [(None, ()), (99, ()), (50, ("--no-evans-blue",))])
def test_without_evans_blue_the_risk_columns_stay_blank(study, face, risk, options):
    run = study(HEADER, f"{face(20, risk)},A,g", options=options)
    assert run.numbers("A") == [None, None, 20, 5]
    assert column("out/slices.csv", "risk_area") == column("out/slices.csv", "infarct_pct_of_risk") == [""]
    assert not run.groups("risk_pct_of_lv")


@pytest.mark.parametrize(
    ("risk", "source", "is_dyed"), [(90, "auto", False), (60, "auto", True), (90, "marks", True)]
)
def test_one_small_automatic_patch_of_blue_does_not_dye_the_study(study, face, risk, source, is_dyed):
    run = study(HEADER, f"{face(20, risk, source=source)},A,g", f"{face(20)},B,g", f"{face(20)},C,g")
    assert (run.numbers("A")[1] == risk) == is_dyed
    assert run.codes == {"no_blue" if is_dyed else "blue_missing"}


def test_evans_blue_can_be_declared(study, face):
    lines = f"{face(18, 90, source='auto')},A,g", f"{face(20)},B,g", f"{face(20)},C,g"
    assert study(HEADER, *lines, options=["--evans-blue"]).numbers("A") == [20, 90, 18, 5]


@pytest.mark.parametrize(
    ("second_row", "code", "named"),
    [
        ("absent.jpg,A,g,2,,5,0.1", "image_failed", "absent.jpg does not exist"),
        ("broken.jpg,A,g,2,,5,0.1", "image_failed", "broken.jpg"),
        ("{},A,g,2,,,0.1", "weights_missing", "no weight for slice 2"),
        ("{},A,g,2,,5200,0.1", "mixed_units", "weights run from 4 to 5200"),
    ],
)
def test_an_incomplete_heart_is_named_and_has_no_number_anywhere(study, face, second_row, code, named):
    Path("broken.jpg").write_text("no picture")
    run = study(
        HEADER,
        f"{face(10, 50)},A,g,1,,4,0.1",
        second_row.format(face(10, 50)),
        f"{face(30, 50)},B,g,1,,4,0.1",
    )
    assert run.exit_code == 1
    assert (run.hearts["A"]["status"], run.hearts["A"]["warnings"]) == ("incomplete", code)
    assert run.numbers("A") == [None] * 4
    for text in (run.stderr, run.hearts["A"]["message"], Path("out/report.html").read_text(encoding="utf-8")):
        assert named in text
    assert "1 heart is incomplete" in run.stdout
    assert column("out/groups.csv", "mean")[:4] == ["60", "50", "30", "5"]
    assert (
        set(column("out/groups.csv", "left_out")) == set(column("out/sensitivity.csv", "left_out")) == {"A"}
    )


def test_a_study_with_no_complete_heart_still_reports_why(study, face):
    run = study(HEADER, f"{face()},A,g", "absent.jpg,A,g")
    assert (run.exit_code, run.hearts["A"]["status"]) == (1, "incomplete")
    assert column("out/groups.csv", "mean") == []


@pytest.mark.parametrize(
    ("stated", "reason", "numbers"),
    [
        ({"tissue": None}, "area is not known", [None, None, None, 5]),
        ({"risk": 50, "codes": ["several_slices"]}, "measured as one", [20, 50, 10, None]),
        ({"risk": 50, "index": None}, "has no index", [20, 50, 10, None]),
    ],
)
def test_a_number_that_one_slice_cannot_give_is_not_made_from_the_others(
    study, face, stated, reason, numbers
):
    run = study(HEADER, f"{face(10, 50)},A,g", f"{face(**stated)},A,g")
    assert run.numbers("A") == numbers
    assert reason in run.hearts["A"]["message"] + run.hearts["A"]["notes"]


def test_a_wholly_blue_heart_has_no_share_of_risk(study, face):
    run = study(HEADER, f"{face(0, 0)},A,g")
    assert run.numbers("A") == [None, 0, 0, None]
    assert "No slice has any area at risk" in run.stderr


@pytest.mark.parametrize(
    ("code", "tails"),
    [
        ("slice_gap", ["A,g,1", "A,g,3"]),
        ("slice_gap", ["A,g,1,a", "A,g,1,b", "A,g,2,a"]),
        ("slice_gap", ["A,g,1,a", "A,g,1,b", "A,g,1,c"]),
        ("weight_outlier", ["A,g,1,,90", "A,g,2,,90", "A,g,3,,90"]),
        ("weights_missing", ["A,g,1,,4", "B,g,1"]),
        ("mixed_units", ["A,g,1,,,0.1", "B,g,1,,,100"]),
    ],
)
def test_a_doubtful_design_is_warned_of_and_still_counts(study, face, code, tails):
    run = study(HEADER, *(f"{face()},{tail}" for tail in tails))
    assert (run.exit_code, run.numbers("A")[2]) == (0, 10)
    assert run.stderr.count("Warning") == run.stderr.count(f"[{code}]") == 1
