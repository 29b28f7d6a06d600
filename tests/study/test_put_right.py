"""What a study knows to be wrong is put right with no option, or gives no number."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from pytest import approx
from scipy import ndimage

from contour_index import estimate, estimate_study
from contour_index.io.marks.places import mirror_pictures
from evaluation.families import large
from sample_images.draw_sections import draw_section
from tests.batch.runs import column, rows, slice_photograph, square
from tests.pictures import save
from tests.study.test_folders import ACCEPT, edit
from tests.tracings.drawn import nested, ring, write

HEADER = "file,heart,group,slice,face,weight,position"
QUICK = ("--n", 100, "--replications", 1)


def page():
    return " ".join(Path("out/report.html").read_text(encoding="utf-8").split())


def done():
    return page().partition('id="done"')[2].partition("</div>")[0]


def copy_of(file, name):
    return shutil.copy(file, name)


def test_an_exact_copy_counts_once_and_is_a_note(study, face):
    first = face(10)
    run = study(HEADER, f"{first},A,g", f"{copy_of(first, 'z.stated')},A,g", f"{face(40)},A,g")
    assert (run.numbers("A")[2], run.codes, run.hearts["A"]["status"]) == (25, set(), "ok")
    for text in (run.stderr, done(), run.hearts["A"]["notes"], rows("out/summary.csv")[0]["What was done"]):
        assert "z.stated is a copy of 1.stated" in text


@pytest.mark.parametrize(
    ("names", "size", "share", "codes"),
    [
        (("IMG_E0410", "IMG_0410"), 21, 30, set()),
        (("s1 - Copy", "s1"), 21, 30, set()),
        (("s1 - Copy", "s1"), 30, 30, {"same_picture"}),
        (("s2", "s1"), 21, 27, set()),
    ],
)
def test_an_edited_copy_counts_once_if_its_name_and_its_outline_agree(study, face, names, size, share, codes):
    files = [Path(face(each)).rename(f"{name}.stated") for each, name in zip((size, 20), names, strict=True)]
    run = study(HEADER, *(f"{file},A,g" for file in (*files, face(40))))
    assert (run.numbers("A")[2], run.codes) == (share, codes)


def test_a_copy_with_another_weight_stands_for_a_missing_picture(study, face):
    first = face()
    run = study(HEADER, f"{first},A,g,1,,20", f"{copy_of(first, 'z.stated')},A,g,2,,30")
    assert (run.hearts["A"]["status"], run.codes) == ("incomplete", set())
    assert "same_picture" in run.hearts["A"]["warnings"]


@pytest.mark.parametrize(("group", "statuses"), [("g", ["ok", "excluded"]), ("h", ["incomplete"] * 2)])
def test_a_copied_heart_counts_once_unless_its_group_is_in_doubt(study, face, group, statuses):
    first = face()
    study(HEADER, f"{first},A,g", f"{copy_of(first, 'z.stated')},B,{group}")
    assert column("out/hearts.csv", "status") == statuses


def test_one_picture_in_two_hearts_is_named_in_both(study, face):
    first = face()
    study(HEADER, f"{first},A,g", f"{face(20)},A,g", f"{copy_of(first, 'z.stated')},B,g", f"{face(30)},B,g")
    assert column("out/summary.csv", "What to check") == ["The same picture is used twice."] * 2


def tray(name, slices, columns):
    """Traced slices in reading order, each given as its radius and its infarct's."""
    shapes = []
    for k, (radius, infarct) in enumerate(slices):
        x, y = 90 + 170 * (k % columns), 90 + 170 * (k // columns)
        shapes += [("LV", ring(radius, x, y)), ("infarct", ring(infarct, x + 10, y))]
    return write(name, shapes)


SLICES = [(50, 28), (58, 24), (66, 22), (74, 18)]
WEIGHTS = [radius**2 for radius, _ in SLICES]
SHARE = 100 * sum(infarct**2 for _, infarct in SLICES) / sum(WEIGHTS)


@pytest.mark.parametrize(
    ("columns", "order", "turned"),
    [(4, (4, 3, 2, 1), "b"), (2, (2, 1, 4, 3), "b"), (2, (3, 4, 1, 2), "a"), (4, (1, 2, 3, 4), "b")],
)
def test_a_turned_tray_is_paired_by_its_best_fit(study, columns, order, turned):
    for side, zoom in zip("ab", (1, 1.05), strict=True):
        slices = [SLICES[k - 1] for k in order] if side == turned else SLICES
        tray(f"{side}.geojson", [(zoom * one, zoom * other) for one, other in slices], columns)
    lines = [f"{side}.geojson,A,g,{k},{side},{w}" for side in "ab" for k, w in enumerate(WEIGHTS, 1)]
    run = study(HEADER, *lines, options=QUICK)
    assert run.numbers("A")[2] == approx(SHARE, abs=0.1)
    found = [int(row["position"]) for row in rows("out/slices.csv") if row["face"] == turned]
    assert (found, "faces_differ" in run.codes) == (list(order), False)
    assert ("turned over" in done()) == (order != (1, 2, 3, 4))


def test_a_turned_trays_one_weight_follows_its_slices(study):
    tray("a.geojson", SLICES, 4)
    tray("b.geojson", [(radius + 1, infarct) for radius, infarct in SLICES[::-1]], 4)
    run = study(HEADER, "a.geojson,A,g,,a,80", "b.geojson,A,g,,b,80", options=QUICK)
    assert run.numbers("A")[2] == approx(SHARE, abs=0.4)


def test_positions_that_were_typed_are_kept(study):
    tray("a.geojson", SLICES, 4)
    tray("b.geojson", SLICES[::-1], 4)
    run = study(HEADER, *(f"{s}.geojson,A,g,{k},{s},,{k}" for s in "ab" for k in (1, 2, 3, 4)), options=QUICK)
    assert (column("out/slices.csv", "position"), "faces_differ" in run.codes) == (list("1234") * 2, True)


def test_a_traced_slice_with_no_area_at_risk_has_none_unless_it_has_an_infarct(study):
    for heart, half in (("A", 0.6), ("B", 0.7)):
        write(f"{heart}1.geojson", nested(half=half))
    write("A2.geojson", nested(("LV", "cavity", "", "")))
    write("B2.geojson", nested(("LV", "cavity", "", "infarct")))
    run = study(HEADER, *(f"{name}.geojson,{name[0]},g" for name in ("A1", "A2", "B1", "B2")), options=QUICK)
    assert run.numbers("A")[:2] == approx([120 / math.pi, 25], abs=0.2)
    assert run.numbers("B")[:3] == [None, None, approx(65 / math.pi, abs=0.2)]
    assert "B2.geojson has an infarct but no area at risk" in run.hearts["B"]["message"]
    assert run.hearts["A"]["warnings"] == ""


@pytest.mark.parametrize(
    ("groups", "pairs"),
    [
        (("drug", "vehicle"), [("drug", "vehicle")]),
        (("low", "high", "Saline", "Sham-operated"), [("low", "Saline"), ("high", "Saline")]),
        (("I/R + drug", "I/R + placebo"), [("I/R + drug", "I/R + placebo")]),
        (("drug + PBS", "x", "PBS"), [("drug + PBS", "PBS"), ("x", "PBS")]),
        (("x", "ctrl", "vehicle"), [("vehicle", "ctrl"), ("x", "ctrl"), ("x", "vehicle")]),
        (("x", "positive control"), [("positive control", "x")]),
        (("sham stimulation", "stimulation"), [("stimulation", "sham stimulation")]),
        (("KO", "WT"), [("KO", "WT")]),
    ],
)
def test_a_groups_name_makes_it_the_control_or_a_sham(study, face, groups, pairs):
    run = study(HEADER, *(f"{face()},H{k},{group}" for k, group in enumerate(groups)))
    assert [(row["group"], row["versus"]) for row in run.groups("contour_index") if row["versus"]] == pairs


def test_an_option_comes_before_a_groups_name(study, face):
    lines = [f"{face()},{group},{group}" for group in ("vehicle", "sham", "drug")]
    run = study(HEADER, *lines, options=["--control", "sham"])
    assert [row["versus"] for row in run.groups("contour_index")] == ["", "sham", "sham"]


def test_shams_that_are_a_level_of_a_factor_stay_in_the_analysis(study, face):
    cells = [(gene, op) for gene in ("WT", "KO") for op in ("sham", "MI")] * 2
    lines = [f"{face(10 + k)},H{k},{gene} {op},{gene},{op}" for k, (gene, op) in enumerate(cells)]
    study("file,heart,group,gene,surgery", *lines, options=["--factors", "gene", "surgery"])
    assert "gene:surgery" in column("out/effects.csv", "effect")


@pytest.mark.usefixtures("coarse")
def test_a_picture_in_another_stain_is_named_and_a_tie_pools_nothing(study):
    lines = [f"{slice_photograph(f'{radius}.png', radius)},H{radius},g" for radius in (20, 30)]
    lines.append(f"{save('red.png', draw_section('picrosirius', 2).rgb)},S,g")
    run = study(HEADER, *lines, options=QUICK)
    assert [heart["status"] == "incomplete" for heart in run.hearts.values()] == [False, False, True]
    assert "red.png seems to be stained with picrosirius red" in run.hearts["S"]["message"]
    assert "The stain was TTC, recognised" in page().partition("<h2>Methods")[2]
    run = study(HEADER, *lines[1:], options=QUICK)
    assert (column("out/hearts.csv", "status"), run.groups("infarct_pct_of_lv")) == (["incomplete"] * 2, [])


@pytest.mark.usefixtures("coarse")
def test_marks_of_another_picture_are_not_used_and_the_report_says_so(study):
    lasso = {"kind": "lasso", "label": 1, "points": [[45, 55], [75, 55], [75, 95], [45, 95]]}
    edit(slice_photograph("a.png", 30), lasso)
    with Image.open(slice_photograph("a.png", 20)) as picture:
        picture.transform(
            picture.size, Image.AFFINE, (1.3, 0, -10, 0, 1.3, -35), fillcolor=picture.getpixel((0, 0))
        ).save("a.png")
    run = study(HEADER, "a.png,A,g", options=QUICK)
    assert run.numbers("A")[2] == approx(100 * 20**2 / 64**2, abs=1)
    assert "a.marks.png" in done()


def two_ventricles(name, number):
    return save(Path(name), large(number).rgb)


@pytest.mark.usefixtures("coarse")
def test_outlines_accepted_with_and_without_the_right_ventricle_are_pooled_without_it(study):
    lines = [f"{two_ventricles(f'{k}.png', k)},H{k},g" for k in (50, 51)]
    left = study(HEADER, *lines, options=QUICK).numbers("H50")
    edit("50.png", ACCEPT, ventricle="both")
    assert study(HEADER, *lines, options=QUICK).numbers("H50")[2] < 0.95 * left[2]
    edit("51.png", ACCEPT)
    for options in ((), ("--ventricle", "both")):
        run = study(HEADER, *lines, options=(*QUICK, *options))
        assert run.numbers("H50")[2:] == approx(left[2:], rel=0.02)
        assert (column("out/slices.csv", "right_ventricle"), "50.png" in done()) == (["left out"] * 2, True)


@pytest.mark.usefixtures("coarse")
@pytest.mark.parametrize(("first", "second"), [("both", "left"), ("left", "both")])
def test_two_untouched_reviews_agree_though_one_counts_the_right_ventricle(study, first, second):
    mirror_pictures(Path("kim"), [two_ventricles("a.png", 50)])
    edit("a.png", ACCEPT, ventricle=first)
    edit("a.png", ACCEPT, ventricle=second, marks_dir=Path("kim"))
    study(HEADER, "a.png,A,g", options=(*QUICK, "--second-marks", "kim"))
    pair = next(row for row in rows("out/observers.csv") if row["measure"] == "infarct_pct_of_lv")
    assert (float(pair["second"]), pair["untouched"]) == (approx(float(pair["first"]), rel=0.02), "true")
    assert column("out/slices.csv", "right_ventricle") == ["counted" if first == "both" else "left out"]


@pytest.mark.usefixtures("coarse")
def test_a_tracing_of_the_left_ventricle_is_compared_with_the_left_ventricle(study, ci):
    two_ventricles("a.png", 50)
    ci("batch", "a.png", "-o", "b.csv", "--save-outlines", "saved")
    write("rois/a.geojson", nested())
    run = study(HEADER, "a.png,A,g", options=(*QUICK, "--ventricle", "both", "--reference", "rois"))
    pair = next(row for row in rows("out/observers.csv") if row["measure"] == "infarct_pct_of_lv")
    assert float(pair["first"]) == approx(float(rows("b.csv")[0]["infarct_pct_of_tissue"]))
    assert float(pair["first"]) > 1.05 * run.numbers("A")[2]


@pytest.mark.usefixtures("coarse")
def test_an_accepted_infarct_loses_its_part_in_the_right_ventricle(study):
    path = two_ventricles("a.png", 50)
    left, both = (estimate(path, ventricle=each, n=10, replications=1) for each in ("left", "both"))
    free_wall = np.argwhere(ndimage.binary_erosion(both.regions.tissue & ~left.regions.tissue, iterations=8))
    y, x = free_wall[len(free_wall) // 2].tolist()
    edit(path, {"kind": "lasso", "label": 1, "points": ring(14, x, y)[::10]}, ACCEPT, ventricle="both")
    assert study(HEADER, "a.png,A,g", options=QUICK).numbers("A")[3] > 1.02 * left.contour_index
    run = study(HEADER, "a.png,A,g", options=(*QUICK, "--ventricle", "left"))
    assert run.numbers("A")[2:] == approx([left.infarct_pct_of_tissue, left.contour_index], rel=0.02)


def test_a_right_ventricle_that_cannot_be_left_out_is_not_pooled(study, face):
    run = study(HEADER, f"{face(right_ventricle='counted')},A,g", f"{face(right_ventricle='left out')},B,g")
    assert [heart["warnings"] for heart in run.hearts.values()] == ["ventricle_unknown", ""]
    assert run.groups("infarct_pct_of_lv")[0]["left_out"] == "A"


def test_a_study_of_masks_has_one_note_and_no_warning_about_its_tissue(study):
    run = study(HEADER, *(f"{square(f'{k}.png', 110 + k, 150)},H{k},g" for k in (0, 2)), options=QUICK)
    assert (run.codes, run.stderr.count("not the tissue")) == (set(), 1)


@pytest.mark.parametrize(
    ("case", "heart", "measure", "right"),
    [
        ("defaults/flipped-tray/manifest.csv", "H1", "infarct_pct_of_lv", approx(16.1, abs=0.3)),
        ("defaults/slice-without-risk/manifest.csv", "h", "infarct_pct_of_risk", approx(48.9, abs=0.1)),
        ("defaults/heart-without-risk/manifest.csv", "C3", "infarct_pct_of_risk", None),
        ("designs/edited-copy", "H1", "infarct_pct_of_lv", approx(26.7, abs=0.3)),
    ],
)
@pytest.mark.usefixtures("coarse")
def test_the_known_cases_need_no_option(data, measured, case, heart, measure, right):
    tables = estimate_study(data / "cases" / case, n=10, replications=1).tables
    assert next(row[measure] for row in tables["hearts"] if row["heart"] == heart) == right
    if right is None:
        controls = next(row for row in tables["groups"] if (row["measure"], row["group"]) == (measure, "ctl"))
        assert controls["mean"] == approx(41.9, abs=0.1)
