import csv
import json
import math
import shutil

import numpy as np
import pytest
from PIL import Image
from pytest import approx

import contour_index
from tests.pictures import CIRCLE, CREAM, INFARCT, RED, SLICE, STROKES, dabs, disc, heart, photograph, save

QUICK = ("--n", 2000, "--replications", 3)
HEADLINE = ("contour_index", "boundary_length", "area", "headline_eps")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(tmp_path / "mask.png", disc(200, 170, 100))
    save(tmp_path / "photo.png", heart())
    return tmp_path


@pytest.fixture
def estimate(ci):
    def run(*words):
        done = ci("estimate", *words, *QUICK, "--json")
        assert done.exit_code == 0, done.stderr
        return json.loads(done.stdout)

    return run


def test_json_has_the_names_that_scripts_rely_on(estimate):
    found = estimate("mask.png")
    assert set(found) >= {*HEADLINE, "file", "source", "unit", "patches", "holes", "warnings", "settings"}
    assert found["version"] == contour_index.__version__
    names = ["n", "eps", "length_mean", "length_sd", "ci_mean", "ci_sd", "ci_corrected", "flag"]
    assert [list(row) for row in found["sensitivity"]] == [names] * 3
    assert (found["source"], found["unit"]) == ("mask", "px")
    assert found["contour_index"] == approx(CIRCLE, rel=0.002)


@pytest.mark.parametrize(
    "words",
    [
        "1.jpg --eps 0.03 0.04",
        "--eps 0.03 0.04 1.jpg",
        "--eps=0.03 --eps 0.04 1.jpg",
        "--eps 3e-2 .04 -- 1.jpg",
    ],
)
def test_several_values_follow_one_flag_wherever_the_file_stands(ci, words):
    shutil.copy("mask.png", "1.jpg")
    found = json.loads(ci("estimate", "--json", *QUICK, *words.split()).stdout)
    assert (found["file"], [row["eps"] for row in found["sensitivity"]]) == ("1.jpg", [0.03, 0.04])


@pytest.mark.usefixtures("coarse")
def test_the_headline_does_not_move_with_the_tables_options(estimate):
    plain, other = estimate("photo.png"), estimate("photo.png", "--eps", 0.2, "--n", 50, "--seed", 7)
    assert [plain[name] for name in HEADLINE] == [other[name] for name in HEADLINE]


def test_a_scale_changes_the_unit_and_not_the_index(estimate):
    pixels, mm = estimate("mask.png"), estimate("mask.png", "--pixel-size", 0.05)
    assert (mm["unit"], mm["contour_index"]) == ("mm", approx(pixels["contour_index"]))
    assert (mm["boundary_length"], mm["area"]) == approx((10 * math.pi, 25 * math.pi), rel=0.002)
    assert mm["sensitivity"][0]["ci_mean"] == approx(pixels["sensitivity"][0]["ci_mean"])


def test_the_three_units_of_eps_agree(estimate):
    rows = [
        estimate("mask.png", "--pixel-size", 0.1, "--eps", eps, "--eps-unit", unit)["sensitivity"][0]
        for eps, unit in ((0.05, "frame"), (22, "px"), (2.2, "mm"))
    ]
    assert [row["length_mean"] for row in rows] == approx([rows[0]["length_mean"]] * 3)


@pytest.mark.usefixtures("coarse")
def test_the_region_comes_from_marks_then_a_model_then_the_pictures_own_colours(ci, estimate, folder):
    assert estimate("photo.png")["source"] == "auto"
    save(folder / "strokes.png", dabs(*STROKES))
    assert estimate("photo.png", "--marks", "strokes.png")["source"] == "marks"
    assert ci("train", "photo.png", "--marks", "strokes.png", "-o", "model.json").exit_code == 0
    assert estimate("photo.png", "--model", "model.json")["source"] == "model"
    shutil.copy("strokes.png", "photo.marks.png")
    assert estimate("photo.png", "--model", "model.json")["source"] == "marks"


@pytest.mark.usefixtures("coarse")
def test_a_healthy_slice_has_area_0_and_a_blank_index(estimate, folder):
    save(folder / "healthy.png", photograph((SLICE, RED)))
    found = estimate("healthy.png", "--csv", "t.csv", "--figure", "f.png")
    assert (found["area"], found["contour_index"]) == (0, None)
    row = next(csv.DictReader((folder / "t.csv").read_text("utf-8-sig").splitlines()))
    assert (row["area"], row["contour_index"], row["ci_mean"]) == ("0", "", "")


@pytest.mark.usefixtures("coarse")
def test_a_saved_mask_is_the_region_that_was_measured(estimate):
    found = estimate("photo.png", "--save-mask", "out.png")
    saved = np.asarray(Image.open("out.png"))
    assert np.unique(saved).tolist() == [0, 255]
    assert ((saved > 0) != INFARCT).sum() < 0.02 * INFARCT.sum()
    assert estimate("out.png")["contour_index"] == approx(found["contour_index"], rel=0.005)


def test_cleanup_is_for_photographs_unless_asked_and_says_what_it_removed(ci, estimate, folder):
    save(folder / "specked.png", disc(200, 170, 100) | disc(30, 30, 2))
    assert estimate("specked.png")["patches"] == 2
    assert "removed 1 speck" in ci("estimate", "specked.png", "--clean", *QUICK).stdout
    save(folder / "dotted.png", heart((disc(150, 150, 2), CREAM)))
    save(folder / "dotted.marks.png", dabs(*STROKES))
    fisher = ("dotted.png", "--classifier", "fisher")
    assert estimate(*fisher)["patches"] == 1 < estimate(*fisher, "--no-clean")["patches"]


@pytest.mark.usefixtures("coarse")
def test_piped_output_is_plain_fits_80_columns_and_keeps_warnings_apart(ci):
    done = ci("estimate", "photo.png", "--compare", "--verbose", *QUICK)
    assert max(map(len, done.stdout.splitlines())) <= 80
    assert all(line.isprintable() and "─" not in line for line in done.stdout.splitlines())
    assert "a circle scores 3.545" in done.stdout
    assert "For comparison only" in done.stdout and "classifier's threshold" in done.stdout
    assert "No one marked" in done.stderr
    assert "No one marked" not in done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["png", "jpg", "tif"])
def test_a_figure_left_among_the_photographs_gets_no_row_in_a_batch(ci, estimate, suffix):
    estimate("mask.png", "--figure", f"figure.{suffix}")
    rows = csv.DictReader(ci("batch", ".", "-o", "-", "--jobs", 1).stdout.splitlines())
    assert [row["file"] for row in rows] == ["mask.png", "photo.png"]


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("missing.jpg", 1, "missing.jpg"),
        ("broken.png", 1, "broken.png"),
        ("photo.png --marks small.png", 1, "440×360"),
        ("photo.png --marks one.png --classifier fisher", 1, "two classes"),
        ("photo.png --model mask.png", 1, "mask.png"),
        ("mask.png --eps-unit mm --eps 1", 1, "--pixel-size"),
        ("mask.png --figure mask.png --overwrite", 1, "mask.png"),
        ("mask.png --figure photo.png", 1, "--overwrite"),
        ("mask.png --eps 0", 2, "above 0"),
        ("mask.png --eps -0.1", 2, "above 0"),
        ("mask.png --eps nan", 2, "must be a number"),
        ("mask.png --eps 5", 2, "--eps-unit px"),
        ("mask.png --n 1e12", 2, "20,000,000"),
        ("mask.png --n 100.5", 2, "whole number"),
        ("mask.png --replications 0", 2, "whole number"),
        ("mask.png --pixel-size 1 1 1", 2, "2 axes"),
        ("mask.png --mask --model m.json", 2, "Give one"),
        ("mask.png --figure f.docx", 2, ".png"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing_behind(ci, folder, words, status, message):
    (folder / "broken.png").write_bytes((folder / "photo.png").read_bytes()[:3000])
    save(folder / "small.png", dabs(*STROKES)[:300])
    save(folder / "one.png", dabs(STROKES[0]))
    before = {path: path.read_bytes() for path in folder.iterdir()}
    done = ci("estimate", *words.split(), "--csv", "t.csv")
    assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (status, "", 1)
    assert message in done.stderr
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize("name", ["heart", "patchy", "evans-blue"])
@pytest.mark.usefixtures("coarse")
def test_the_samples_come_out_near_their_true_values(estimate, samples, folder, name):
    with (samples / "truth" / "values.csv").open() as file:
        truth = next(row for row in csv.DictReader(file) if row["file"] == f"{name}.jpg")
    for image in (samples / f"{name}.jpg", shutil.copy(samples / f"{name}.jpg", folder)):
        found = estimate(image)
        assert found["contour_index"] == approx(float(truth["contour_index"]), rel=0.04)
        assert found["area"] == approx(float(truth["area"]), rel=0.04)
