import json
import math
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from pytest import approx

import contour_index
from tests.batch.runs import rows
from tests.tracings.drawn import codes, nested, picture, ring, write

SHARE = 100 * 0.6 / math.pi
NUMBERS = ("area", "tissue_area", "risk_area", "contour_index", "transmurality_pct", "infarct_pct_of_midline")


@pytest.mark.parametrize(
    "file, names",
    [
        ("t.geojson", ("LV", "cavity", "AAR", "Infarct")),
        ("t.zip", ("epicardium", "endocardium", "risk", "MI")),
        ("t.json", ("myocardium", "lumen", "area at risk", "IS")),
        ("t.geojson", ("wall", "LV cavity", "AAR", "scar")),
    ],
)
def test_nested_regions_give_every_number_with_or_without_the_picture(file, names, estimate, monkeypatch):
    monkeypatch.setattr("contour_index.segment.segmenter.Anatomy", None)
    result = estimate(picture(), "--outlines", write(file, nested(names)))
    assert result["tissue_area"] == approx(math.pi * (150**2 - 70**2), rel=0.002)
    assert (result["infarct_pct_of_tissue"], result["infarct_pct_of_risk"]) == approx(
        (SHARE, 2 * SHARE), abs=0.1
    )
    assert (result["infarct_pct_of_midline"], result["transmurality_pct"]) == approx((SHARE, 100), abs=1)
    assert (result["source"], result["detail"], result["index_low"], codes(result)) == (
        "outlines",
        0,
        None,
        set(),
    )
    alone = estimate(file)
    assert [alone[name] for name in NUMBERS] == approx([result[name] for name in NUMBERS])


@pytest.mark.parametrize(
    "names, missing",
    [
        (("LV", "cavity", "", "infarct"), {"risk_area"}),
        (("", "", "AAR", "infarct"), {"tissue_area", "transmurality_pct", "infarct_pct_of_midline"}),
        (
            ("", "", "", "infarct"),
            {"tissue_area", "risk_area", "transmurality_pct", "infarct_pct_of_midline"},
        ),
        (("LV", "cavity", "AAR", ""), {"contour_index", "transmurality_pct"}),
    ],
)
def test_what_a_tracing_lacks_is_null(names, missing, estimate):
    result = estimate(picture(), "--outlines", write("t.zip", nested(names)), "--figure", "f.png")
    assert {name for name in NUMBERS if result[name] is None} == missing


def test_the_right_ventricle_counts_unless_it_is_left_out(estimate):
    free_wall = [[400 - x, y] for x, y in ring(190, half=0.8, inner=150)]
    write("t.json", [*nested(), ("RV", free_wall)])
    both, left = (
        estimate(picture(), "--outlines", "t.json", "--ventricle", each) for each in ("both", "left")
    )
    assert left["infarct_pct_of_tissue"] == approx(SHARE, abs=0.1)
    assert both["tissue_area"] - left["tissue_area"] == approx(0.8 * (190**2 - 150**2), rel=0.01)
    assert left["excluded_tissue_area"] == approx(both["tissue_area"] - left["tissue_area"])


def test_names_of_ones_own_can_be_mapped_to_regions(estimate):
    write("t.json", nested(("a", "b", "c", "d")))
    pairs = [
        word for pair in ("a=tissue", "b=cavity", "c=risk", "d=infarct") for word in ("--class-map", pair)
    ]
    assert estimate(picture(), "--outlines", "t.json", *pairs)["infarct_pct_of_risk"] == approx(
        2 * SHARE, abs=0.1
    )


def test_an_infarct_outside_the_area_at_risk_gets_a_warning(estimate):
    assert codes(estimate(picture(), "--outlines", write("t.zip", nested(half=2)))) == {"tracing_contradicts"}


def test_a_tracing_of_another_size_is_scaled_with_a_warning(estimate):
    halved = [(name, (np.array(points) / 2).tolist()) for name, points in nested()]
    result = estimate(picture(), "--outlines", write("t.json", halved, (200, 200)))
    assert result["area"] == approx(0.6 * (150**2 - 70**2), rel=0.003)
    assert not codes(result) and "scaled to fit" in result["notes"][0]


@pytest.mark.parametrize(
    "values, options",
    [((0, 2, 1), ()), ((3, 2, 1), ()), ((0, 7, 9), ("--class-map", "7=tissue", "--class-map", "9=infarct"))],
)
def test_a_label_image_is_a_tracing(values, options, estimate):
    labels = np.zeros((400, 400), int)
    labels[100:300, 100:300], labels[100:200, 100:250] = 1, 2
    Image.fromarray(np.uint8(values)[labels]).save("t.png")
    assert estimate(picture(), "--outlines", "t.png", *options)["infarct_pct_of_tissue"] == 37.5


def test_several_slices_in_one_file_are_split(estimate):
    write("t.geojson", [*nested(x=600, half=1.2), *nested()])
    for words in ((picture(width=800), "--outlines", "t.geojson"), ("t.geojson",)):
        shares = [each["infarct_pct_of_tissue"] for each in estimate(*words)["slices"]]
        assert shares == approx([SHARE, 2 * SHARE], abs=0.1)
        assert "several_slices" in codes(estimate(*words, "--no-split"))


def test_marks_with_closed_areas_name_the_option_that_measures_them(estimate):
    result = estimate(picture(), "--marks", write("t.zip", nested(("viable", "background", "", "infarct"))))
    (message,) = (each for each in result["notes"] if "only teach colours" in each)
    assert result["source"] == "marks"
    assert message.endswith("--outlines t.zip")


def pasted(ci, *words):
    """The options that the error of this command suggests."""
    failed = ci("estimate", *words)
    assert failed.exit_code == 1
    return shlex.split(re.search(r"(?:add|give): (--.*)", failed.stderr)[1])


def test_a_tracing_given_as_marks_suggests_what_gives_its_number(ci, estimate):
    options = pasted(ci, picture(), "--marks", write("my tracing.geojson", nested()))
    assert estimate("slice.png", *options)["infarct_pct_of_risk"] == approx(2 * SHARE, abs=0.1)


@pytest.mark.parametrize("living", ["non-necrotic", "non-scar", "unscarred", "infarct-free", "no fibrosis"])
def test_a_negated_name_is_never_suggested_as_infarct(living, ci, estimate):
    write("t.json", [(living, ring(180)), ("necrotic", ring(80))])
    assert estimate("t.json", *pasted(ci, "t.json"))["area"] == approx(math.pi * 80**2, rel=0.002)


def test_a_rim_to_ignore_is_not_suggested_as_the_infarct(ci, estimate):
    distance = np.hypot(*(np.indices((300, 300)) - 150))
    Image.fromarray(np.select([distance < 90, distance < 94], [1, 255]).astype(np.uint8)).save("m.png")
    assert estimate("m.png", *pasted(ci, "m.png"))["area"] == (distance < 90).sum()


@pytest.mark.parametrize("exported", ["images\\3fa91c02-slice.png", "slice_png.rf.0123abcd.jpg"])
def test_coco_finds_a_renamed_picture_and_warns_of_a_hole_drawn_as_a_polygon(exported, estimate):
    images = [
        {"id": k, "file_name": name, "width": 400, "height": 400}
        for k, name in enumerate((exported, "b.png"))
    ]
    drawn = {"image_id": 0, "category_id": 1, "segmentation": [np.ravel(ring(r)).tolist() for r in (150, 90)]}
    content = {"images": images, "categories": [{"id": 1, "name": "infarct"}], "annotations": [drawn]}
    Path("t.json").write_text(json.dumps(content))
    assert codes(estimate(picture(), "--outlines", "t.json")) == {"tracing_contradicts"}
    assert codes(estimate("t.json", "--page", 1)) == {"tracing_contradicts"}


def test_a_broken_a_foreign_and_a_missing_tracing_each_cost_one_row(ci, measured):
    for name in "abcd":
        picture(f"photos/day/{name}.png")
    write("rois/day/a.zip", nested())
    Path("rois/day/b.zip").write_bytes(Path("rois/day/a.zip").read_bytes()[:900])
    write("rois/day/c.geojson", nested(x=2000))
    before = {path: path.read_bytes() for path in Path("rois/day").iterdir()}
    assert ci("batch", "photos", "-r", "--outlines-dir", "rois", "-o", "r.csv").exit_code == 1
    good, *bad = rows("r.csv")
    assert float(good["infarct_pct_of_tissue"]) == approx(SHARE, abs=0.1)
    assert len(good["outlines_sha256"]) == 64
    for row, words in zip(bad, ("b.zip", "another picture's tracing", "has no tracing"), strict=True):
        assert (row["status"], words in row["message"]) == ("error", True)
    assert before == {path: path.read_bytes() for path in Path("rois/day").iterdir()}


def test_the_known_tracings(data, ci, estimate):
    folder = data / "cases" / "tracings"

    def result(name, **options):
        return contour_index.estimate(folder / name, n=10, replications=1, **options)

    for each in (result("slice.geojson"), result("slice.jpg", outlines=folder / "slice.geojson")):
        assert each.infarct_pct_of_risk == approx(77.6, abs=0.1)
    assert result("edited.jpg", outlines=folder / "edited.zip").area == approx(8798, rel=0.002)
    assert "only teach colours" in " ".join(result("edited.jpg", marks=folder / "edited.zip").notes)
    assert "tracing_contradicts" in {w.code for w in result("nested.json").warnings}
    renamed = result("renamed/s1.jpg", marks=folder / "renamed/result.json")
    assert renamed.infarct_pct_of_tissue == approx(33.4, abs=1)
    for name, area in (("negated.json", 22_500), ("ignore-rim.png", 30_172)):
        assert estimate(folder / name, *pasted(ci, folder / name))["area"] == area
