"""Studies of synthetic pictures, really measured."""

import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from tests.batch.runs import QUICK, column, measure_here, rows, scan, square, visible_files
from tests.pictures import BLUE, CIRCLE, CREAM, RED, SHAPE, SLICE, disc, photograph, save

HEADER = "file,heart,group,slice,face,weight,pixel_size,position"
SPLIT = ("--split", "--eps", 0.05, *QUICK)


@pytest.mark.slow
def test_the_synthetic_study_is_within_one_point_of_its_truth(run, samples):
    assert run(samples / "study" / "manifest.csv", "-o", "out", "--eps", 0.02).exit_code == 0
    for heart, truth in zip(rows("out/hearts.csv"), rows(samples / "study" / "truth.csv"), strict=True):
        assert heart["heart"] == truth["heart"]
        for name in ("infarct_pct_of_risk", "risk_pct_of_lv", "infarct_pct_of_lv"):
            assert float(heart[name]) == approx(float(truth[name]), abs=1)
        assert float(heart["contour_index"]) == approx(float(truth["contour_index"]), rel=0.03)


@pytest.mark.usefixtures("coarse")
def test_excluded_tissue_is_neither_ventricle_nor_at_risk(study):
    y, x = np.indices(SHAPE)
    save("a.png", photograph((SLICE, RED), (SLICE & (x < 220), BLUE), (disc(280, 120, 40), CREAM)))
    save("lower.png", (y >= 180) & disc(220, 180, 160))
    run = study(HEADER, "a.png,A,g", options=("--exclude", "lower.png", *QUICK))
    # Half of the disc is left, and half of that is at risk.
    share = 100 * 40**2 / 150**2
    assert run.numbers("A")[:3] == approx([4 * share, 50, 2 * share], abs=1)


def test_four_equal_slices_score_as_one_and_not_twice_as_much(study):
    lines = [f"{square(f'{k}.png', 60, 100 + 2 * k)},A,g" for k in range(4)]
    assert study(HEADER, *lines, options=QUICK).numbers("A")[3] == approx(4, rel=0.01)


def bars(name, frame, zoom=1):
    """Two bars of 30 × 80 with a gap of 4, which a wider ε bridges."""
    mask = np.zeros((frame, frame), bool)
    top = frame // 2 - 40
    mask[top : top + 80, top : top + 30] = mask[top : top + 80, top + 34 : top + 64] = True
    return save(name, mask.repeat(zoom, 0).repeat(zoom, 1))


def bars_index(eps):
    """The tube's area over 2ε√area: around the outside, in the gap, and inside each bar."""
    outside = 2 * (64 + 80) * eps + math.pi * eps**2 + 4 * 80
    return (outside + 2 * (30 * 80 - (30 - 2 * eps) * (80 - 2 * eps))) / (2 * eps * math.sqrt(2 * 30 * 80))


@pytest.mark.parametrize(
    ("sizes", "zoom", "eps", "common"),
    [
        (("", "", ""), 1, (0.04,), ("8", "px")),
        ((0.5, 0.5, 0.25), 2, (0.04,), ("4", "mm")),
        ((0.5, 0.5, 0.25), 2, (8, "--eps-unit", "px"), ("4", "mm")),
    ],
)
def test_one_shape_scores_alike_at_the_common_eps_however_it_is_framed(study, sizes, zoom, eps, common):
    files = bars("a.png", 110), bars("b.png", 200), bars("c.png", 300, zoom)
    lines = [f"{file},{file},{file},,,,{size}" for file, size in zip(files, sizes, strict=True)]
    run = study(HEADER, *lines, options=("--eps", *eps, "--replications", 4, "--long", "long.csv"))
    assert abs(bars_index(12) / bars_index(8) - 1) > 0.04
    for table, name in (("out/sensitivity.csv", "mean"), ("long.csv", "ci_corrected")):
        assert {(row["eps"], row["eps_unit"]) for row in rows(table)} == {common}
        assert [float(cell) for cell in column(table, name)] == approx(
            [bars_index(8)] * len(rows(table)), rel=0.02
        )
    assert ("scale_assumed" in run.stderr) == (common[1] == "px")


def test_no_eps_is_called_common_when_only_some_hearts_have_a_scale(study):
    run = study(HEADER, f"{bars('a.png', 110)},A,g,,,,0.5", f"{bars('b.png', 200)},B,h", options=QUICK)
    assert rows("out/sensitivity.csv") == []
    assert "not compared at a common ε" in run.stderr


@pytest.mark.slow
def test_resuming_measures_only_a_mended_image_and_ends_as_a_fresh_run(ci, measured):
    square("a.png", 40)
    square("b.png", 60, frame=140)
    Path("m.csv").write_text("file,heart,group\na.png,A,g\nb.png,B,g\nc.png,B,g")
    assert ci("study", "m.csv", "-o", "out", *QUICK).exit_code == 1
    square("c.png", 50)
    Path("m.csv").write_text("file,heart,group\na.png,A,g\nb.png,B,h\nc.png,B,h")
    assert ci("study", "m.csv", "-o", "out", *QUICK, "--resume").exit_code == 0
    assert measured.count("a.png") == 1
    measured.clear()
    ci("study", "m.csv", "-o", "out", *QUICK, "--resume")
    assert measured == []
    # The report names its folder, in the command.
    Path("out").rename("resumed")
    ci("study", "m.csv", "-o", "out", *QUICK)
    assert visible_files("resumed") == visible_files("out")


@pytest.mark.usefixtures("coarse")
def test_a_split_pictures_rows_meet_its_slices_by_number_in_any_order(study):
    scan("s.png", 32, 16)
    run = study(HEADER, "s.png,A,g,10,,1", "s.png,A,g,9,,3", options=SPLIT)
    # A quarter of the slice of 3 g is infarct, and a sixteenth of the other.
    assert run.numbers("A")[2] == approx(100 * (3 / 4 + 1 / 16) / 4, abs=1)
    assert run.numbers("A")[3] == approx(CIRCLE, rel=0.02)


@pytest.mark.usefixtures("coarse")
def test_position_shares_one_picture_between_hearts_and_unused_slices_are_named(study):
    scan("s.png", 32, 24, 16)
    run = study(HEADER, "s.png,A,g,apex,,,,3", "s.png,B,g,apex,,,,1", options=SPLIT)
    assert [run.numbers(heart)[2] for heart in "AB"] == approx([100 / 16, 100 / 4], abs=1)
    assert "slices_unmatched" in run.stderr


@pytest.mark.parametrize(
    "lines",
    [
        ["s.png,A,g,1", "s.png,A,g,2", "s.png,A,g,3"],
        ["s.png,A,g,,,5"],
        ["s.png,A,g,1,,,,1", "s.png,A,g,2,,,,3"],
        ["s.png,A,g,,front", "one.png,A,g,,back"],
    ],
)
@pytest.mark.usefixtures("coarse")
def test_slices_that_do_not_match_the_manifest_make_the_heart_incomplete(study, lines):
    scan("s.png", 32, 16)
    scan("one.png", 32)
    run = study(HEADER, *lines, options=SPLIT)
    assert (run.hearts["A"]["status"], run.hearts["A"]["warnings"].split()[0]) == (
        "incomplete",
        "slices_unmatched",
    )


def test_a_picture_is_outlined_once_and_another_weight_or_common_eps_outlines_none(study, monkeypatch):
    outlined = measure_here(monkeypatch)
    lines = [f"{bars(name, side)},{name},g,,,1," for name, side in (("a.png", 110), ("b.png", 200))]
    study(HEADER, *lines, options=QUICK)
    first = column("out/sensitivity.csv", "eps")
    lines = [lines[0].replace(",1,", ",2,"), lines[1], f"{bars('c.png', 300)},C,g,,,1,"]
    study(HEADER, *lines, options=(*QUICK, "--resume"))
    assert outlined == ["a.png", "b.png", "c.png"]
    assert column("out/sensitivity.csv", "eps") != first
