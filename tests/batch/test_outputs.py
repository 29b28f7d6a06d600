import codecs
import hashlib
import json
import math
import os
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from PIL import Image

from contour_index.batch import tasks
from contour_index.core.version import VERSION
from tests.batch.runs import QUICK, SMALL, column, rows, scan, slice_photograph, square, visible_files
from tests.pictures import CIRCLE, dabs, save

pytestmark = pytest.mark.usefixtures("measured")


def test_a_row_has_the_numbers_their_unit_and_what_reproduces_them(ci):
    image = square("a.png", 120, frame=160)
    assert ci("batch", image, "-o", "r.csv", "--pixel-size", 0.5, "--seed", 7).exit_code == 0
    [row] = rows("r.csv")
    assert (row["file"], row["status"], row["area"], row["unit"]) == ("a.png", "ok", "3600", "mm")
    assert float(row["boundary_length"]) == pytest.approx(240, rel=0.01)
    assert float(row["contour_index"]) == pytest.approx(4, rel=0.01)
    assert (row["seed"], row["version"]) == ("7", VERSION)
    assert "pixel_size=0.5" in row["settings"]
    assert row["input_sha256"] == hashlib.sha256(image.read_bytes()).hexdigest()
    assert Path("r.csv").read_bytes().startswith(codecs.BOM_UTF8 + b"file,")


@pytest.mark.usefixtures("coarse")
def test_a_slice_with_no_infarct_is_a_valid_row_with_area_0_and_no_index(ci):
    assert ci("batch", slice_photograph("a.png", radius=0), "-o", "r.csv").exit_code == 0
    [row] = rows("r.csv")
    assert (row["area"], row["contour_index"], row["infarct_pct_of_tissue"]) == ("0", "", "0")


def test_each_bad_file_costs_one_row_with_no_numbers(ci, squares):
    Path("in/b.png").write_bytes(Path("in/b.png").read_bytes()[:60])
    Path("in/d.jpg").touch()
    run = ci("batch", "in", "in/e.png", "-o", "r.csv", "--long", "l.csv", "--html", "r.html", *QUICK)
    assert run.exit_code == 1
    assert column("r.csv", "status").count("error") == column("l.csv", "status").count("error") == 3
    assert column("r.csv", "area") == ["1600", "", "3600", "", ""]
    for cause in ("b.png is a truncated", "d.jpg is empty", "e.png does not exist"):
        assert cause in " ".join(column("r.csv", "message"))
        assert cause in run.stderr


def test_a_fault_in_the_program_costs_one_row(ci, squares, monkeypatch):
    analyse = tasks.analyse_file
    monkeypatch.setattr(
        tasks,
        "analyse_file",
        lambda path, *a, **k: 1 / 0 if path.image.stem == "a" else analyse(path, *a, **k),
    )
    assert "ZeroDivisionError" in ci("batch", "in", "-o", "r.csv").stderr
    assert column("r.csv", "area") == ["", "2500", "3600"]


def test_a_file_that_changes_while_it_is_measured_gives_no_number(ci, monkeypatch):
    analyse = tasks.analyse_file
    monkeypatch.setattr(
        tasks, "analyse_file", lambda path, *a, **k: square(path.image, 30) and analyse(path, *a, **k)
    )
    assert "changed during the run" in ci("batch", square("a.png"), "-o", "r.csv").stderr
    assert column("r.csv", "area") == [""]


def test_a_bad_model_is_refused_once_before_any_work(ci, squares, measured):
    Path("model.json").write_text("{}")
    run = ci("batch", "in", "-o", "r.csv", "--model", "model.json")
    assert (run.exit_code, run.stderr.count("Error"), measured) == (1, 1, [])


@pytest.mark.usefixtures("coarse")
def test_one_marks_file_for_many_images_is_warned_of(ci):
    slice_photograph("in/a.png")
    save("m.png", dabs((1, 112, 75), (2, 55, 75), shape=SMALL))
    assert "marks_shared" not in ci("batch", "in", "-o", "-", "--marks", "m.png").stderr
    slice_photograph("in/b.png")
    assert "marks_shared" in ci("batch", "in", "-o", "-", "--marks", "m.png").stderr


def test_stdout_holds_the_table_alone_and_no_file_is_left(ci, squares):
    run = ci("batch", "in", "-o", "-")
    assert [path.name for path in Path().iterdir()] == ["in"]
    assert "3 images" in run.stderr
    ci("batch", "in", "-o", "r.csv")
    assert run.stdout == Path("r.csv").read_text(encoding="utf-8-sig")


@pytest.mark.parametrize(
    "words", [("-o", "-", "--resume"), ("-o", "r.csv", "--long", "-"), ("-o", "r", "--html", "r")]
)
def test_outputs_that_contradict_each_other_are_a_wrong_call(ci, squares, words):
    assert ci("batch", "in", *words).exit_code == 2


def test_the_long_table_has_a_row_for_each_image_and_eps_as_estimate_gives_it(ci, squares):
    options = ("--eps", 0.05, 0.1, *QUICK)
    ci("batch", "in", "-o", "r.csv", "--long", "l.csv", *options)
    table = rows("l.csv")
    assert [(Path(row["file"]).stem, row["eps"]) for row in table] == [
        (name, eps) for name in "abc" for eps in ("0.05", "0.1")
    ]
    alone = json.loads(ci("estimate", square("other.png", 60), "--json", *options).stdout)
    for row, expected in zip(table[4:], alone["sensitivity"], strict=True):
        assert float(row["length_mean"]) == pytest.approx(expected["length_mean"], rel=1e-5)


def test_eps_with_no_long_table_is_said_to_change_nothing(ci, squares):
    assert "Add --long" in ci("batch", "in", "-o", "-", "--eps", 0.1).stderr
    assert "--long" not in ci("batch", "in", "-o", "-").stderr


def test_semicolons_come_with_decimal_commas(ci):
    ci("batch", square("a.png", 50), "-o", "r.csv", "--semicolon", "--pixel-size", 0.05)
    assert rows("r.csv", ";")[0]["area"] == "6,25"


@pytest.mark.parametrize("name", ["=1+1.png", "@SUM(1).png", "+1.png"])
def test_a_name_is_never_a_formula_and_a_workbook_holds_numbers(ci, name):
    ci("batch", square(name, 50), "-o", "r.xlsx", "--long", "l.csv", *QUICK)
    cells = {head.value: cell for head, cell in openpyxl.load_workbook("r.xlsx").active.columns}
    assert (cells["file"].value, cells["file"].data_type, cells["area"].value) == (name, "s", 2500)
    assert column("l.csv", "file")[0] == "'" + name


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no control codes in a name")
def test_names_reach_the_terminal_with_no_markup_or_control_codes(ci):
    square("in/[bold]心:smile:\x1b[2J.png", 40)
    Path("in/[red]\x1b]0;x\x07.png").touch()
    run = ci("batch", "in", "-o", "-", "--html", "[i]\x1b[H.html")
    assert not {"\x1b", "\x07"} & set(run.stdout + run.stderr)
    for shown in (r"[bold]心:smile:\x1b[2J.png", r"[red]\x1b]0;x\x07.png", r"[i]\x1b[H.html"):
        assert shown in run.stderr


@pytest.mark.usefixtures("coarse")
def test_an_overlay_draws_the_infarct_and_the_tissue_where_they_are(ci):
    ci("batch", slice_photograph("a.png"), "-o", "r.csv", "--overlays", "checks")
    pixels = np.asarray(Image.open("checks/a.png.overlay.jpg"), int)
    scale = pixels.shape[1] / SMALL[1]
    for colour, centre_x, radius in (((0, 255, 255), 112, 24), ((255, 170, 0), 90, 64)):
        y, x = np.nonzero(np.abs(pixels - colour).max(axis=2) < 50)
        assert len(x) > 2 * math.pi * radius * scale
        assert np.hypot(x / scale - centre_x, y / scale - 75) == pytest.approx(radius, abs=2)


@pytest.mark.usefixtures("coarse")
def test_split_gives_a_numbered_row_for_each_slice_and_pooling_is_warned_of(ci):
    scan("scan.png", 30, 20, 25)
    ci("batch", "scan.png", "-o", "r.csv", "--split")
    assert column("r.csv", "slice") == ["1", "2", "3"]
    for row, radius in zip(rows("r.csv"), (30, 20, 25), strict=True):
        assert float(row["area"]) == pytest.approx(math.pi * radius**2, rel=0.05)
        assert float(row["contour_index"]) == pytest.approx(CIRCLE, rel=0.02)
    assert "several_slices" in ci("batch", "scan.png", "-o", "-", "--no-split").stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("-o", "absent/r.csv"), "does not exist"),
        (("-o", "in"), "is a folder"),
        (("-o", "mine.csv"), "--overwrite"),
        (("-o", "mine.csv", "--resume"), "--overwrite"),
        (("-o", "in/a.png", "--overwrite"), "never replaced"),
        (("-o", "r.csv", "--html", "mine.csv/r.html"), "cannot be written"),
        (("-o", "r.csv", "--overlays", "mine.csv"), "cannot be made"),
    ],
)
def test_an_unwritable_output_is_refused_before_any_work(ci, squares, measured, words, cause):
    Path("mine.csv").write_text("my notes")
    before = visible_files(".")
    run = ci("batch", "in", *words)
    assert (run.exit_code, measured) == (1, [])
    assert cause in run.stderr
    assert visible_files(".") == before
    assert not list(Path().glob(".*"))


def test_the_page_shows_failures_then_warnings_then_the_rest(ci, browser):
    square("in/a.png", 120, frame=160)
    slice_photograph("in/b & c.png")
    Path("in/d.png").touch()
    ci("batch", "in", "-o", "r.csv", "--html", "r.html")
    with browser.new_page() as page:
        page.goto(Path("r.html").absolute().as_uri())
        titles = page.locator(".card h3").all_inner_texts()
        assert [Path(title).name for title in titles] == ["d.png", "b & c.png", "a.png"]
        assert page.evaluate(
            """Promise.all([...document.querySelectorAll(".view image")].map(each => {
                const image = Object.assign(new Image(), {src: each.href.baseVal});
                return image.decode().then(() => image.naturalWidth > 0);
            }))"""
        ) == [True, True]
