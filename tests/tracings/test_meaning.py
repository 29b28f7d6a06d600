"""Tracings as labs really draw them give the right number, or are refused with a remedy that gives it."""

import json
import math
import re
import shlex
import zipfile
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from pytest import approx
from roifile import ROI_TYPE, ImagejRoi, roiwrite

import contour_index
from contour_index.core.errors import InputError
from contour_index.io.drawings.reading import read_excluded
from contour_index.io.images.reading import read_image
from contour_index.io.marks.reading import read_marks
from contour_index.io.region_names import likely_role
from tests.tracings.drawn import codes, nested, picture, ring, write

WALL, SECTOR = math.pi * (150**2 - 70**2), 0.6 * (150**2 - 70**2)
EDGE, CAVITY, INFARCT = ring(150), ring(70), ring(150, half=0.6, inner=70)
HEART = [("LV", EDGE), ("cavity", CAVITY), ("infarct", INFARCT)]
RIGHT = approx((SECTOR, WALL), rel=0.003)


def measure(file, **options):
    return contour_index.estimate(file, n=10, replications=1, **options)


def areas(shapes, file="t.geojson", **options):
    result = measure(write(file, shapes), **options)
    return result.area, result.tissue_area


def refusal(shapes, file="t.geojson", **options):
    with pytest.raises(InputError) as caught:
        areas(shapes, file, **options)
    return str(caught.value)


def suggested(message):
    return dict(pair.split("=") for pair in shlex.split(re.search("add: (.*)", message)[1])[1::2])


def rois(*shapes):
    """Save a ROI set. Each shape is a name, its points, and any other attributes of its ROI."""
    made = [ImagejRoi.frompoints(np.float32(points), name=name) for name, points, _ in shapes]
    for roi, (*_, attributes) in zip(made, shapes, strict=True):
        vars(roi).update(attributes)
    roiwrite("t.zip", made, name=[roi.name for roi in made], mode="w")
    return "t.zip"


@pytest.mark.parametrize(
    "names",
    [
        ("Left_Ventricle", "lv-cavity (2)", "SCAR #1"),
        ("slice 2 LV", "slice 2 lumen", "slice 2 MI"),
        ("Tissue", "Tissue: Lumen", "Tissue: IS"),
        ("LV outer", "LV inner", "infarct"),
        ("epicardium-1", "epicardium-2", "infarct"),
        ("myocardium", "", "infarct"),
    ],
)
def test_the_usual_ways_to_name_a_wall_and_its_cavity_need_no_map(names):
    shapes = list(zip(names, (EDGE, CAVITY, INFARCT), strict=True))
    assert areas(shapes) == areas(shapes[::-1]) == RIGHT


@pytest.mark.parametrize(
    "shapes",
    [
        [*HEART, ("epicardial fat", ring(185, half=1, inner=150))],
        [*HEART, ("LV thrombus", ring(30))],
        [*HEART, ("Scale bar", ring(8, 20, 20))],
        [("rat7 LV", EDGE), ("rat7 LV cavity area", CAVITY), ("rat7_IS", INFARCT)],
        [*HEART[:2], ("subendocardial fibrosis", INFARCT)],
    ],
)
def test_any_other_name_is_refused_with_options_that_give_the_right_number(shapes):
    assert areas(shapes, class_map=suggested(refusal(shapes))) == RIGHT


@pytest.mark.parametrize(
    "name",
    ["peri-infarct", "pericardium", "papillary muscle", "fatty scar", "infarct?", "Scar: Tissue x", "TTC+"],
)
def test_a_name_in_doubt_gets_no_suggestion(name):
    assert likely_role(name) is None
    assert refusal([*HEART[:2], (name, INFARCT)]).endswith("--class-map NAME=CLASS.")


def test_muscle_at_no_risk_is_remote_and_counts_only_in_the_wall():
    result = measure(write("t.geojson", [*HEART, ("no risk", [[10, 10], [200, 10], [200, 390], [10, 390]])]))
    assert (result.tissue_area, result.risk_area) == approx((WALL, WALL / 2), rel=0.003)


def test_remote_muscle_and_the_area_at_risk_make_up_the_tissue():
    half = np.array(ring(150, half=math.pi / 2, inner=70))
    assert areas([("AAR", half.tolist()), ("remote", (400 - half).tolist()), HEART[2]]) == RIGHT


@pytest.mark.parametrize("seed", range(4))
def test_an_infarct_counts_only_within_the_wall(seed):
    inner, outer, half = np.random.default_rng(seed).uniform((30, 160, 0.2), (65, 195, 1.5))
    result = measure(write("t.geojson", [*HEART[:2], ("infarct", ring(outer, half=half, inner=inner))]))
    assert (result.area, result.tissue_area) == approx((SECTOR * half / 0.6, WALL), rel=0.005)
    assert "tracing_contradicts" in {warning.code for warning in result.warnings}


def test_an_infarct_beside_the_myocardium_counts_but_one_outside_the_ventricle_is_refused():
    living = (400 - np.array(ring(150, half=math.pi - 0.6, inner=70))).tolist()
    assert areas([("myocardium", living), HEART[2]]) == RIGHT
    assert "outside the traced wall" in refusal([*HEART[:2], ("infarct", ring(15, 30, 30))])


def test_a_ring_inside_a_ring_of_its_name_is_a_hole_and_one_inside_that_is_an_island():
    rim = [("infarct", ring(100)), ("infarct", ring(69))]
    assert areas([*HEART[:2], *rim]) == approx((math.pi * (100**2 - 70**2), WALL), rel=0.003)
    assert areas([*rim, ("infarct", ring(40))])[0] == approx(math.pi * (100**2 - 69**2 + 40**2), rel=0.003)
    assert areas([*HEART, ("LV", ring(30))])[1] == approx(WALL + math.pi * 30**2, rel=0.003)


def test_with_another_kind_of_ring_between_them_the_inner_ring_is_an_island():
    names = ("background", "viable", "infarct", "viable", "infarct", "background")
    shapes = list(zip(names, map(ring, (190, 150, 120, 90, 60, 30)), strict=True))
    dead, whole = 120**2 - 90**2 + 60**2 - 30**2, 150**2 - 30**2
    assert areas(shapes) == approx((math.pi * dead, math.pi * whole), rel=0.003)
    papillary = [("viable", EDGE), *HEART[1:], ("viable", ring(30))]
    assert areas(papillary)[1] == approx(WALL + math.pi * 30**2, rel=0.003)


def test_marks_and_exclusions_have_the_same_holes():
    image = read_image(picture())
    marks = read_marks(write("m.geojson", [("scar", EDGE), ("scar", CAVITY)]), image)
    excluded, _ = read_excluded(write("x.geojson", [("exclude", EDGE), ("exclude", CAVITY)]), image)
    assert marks.labels.sum() == excluded.sum() == approx(WALL, rel=0.003)


def test_an_outline_that_was_saved_twice_is_no_cavity(estimate):
    result = estimate(write("t.geojson", [*HEART, ("LV", ring(149.5))]))
    assert ((result["area"], result["tissue_area"]), codes(result)) == (RIGHT, {"tracing_contradicts"})


def test_an_edge_inside_an_edge_of_another_name_must_hold_something():
    shapes = [("myocardium", EDGE), ("LV", CAVITY), HEART[2]]
    assert "'LV' lies inside 'myocardium'" in refusal(shapes)
    assert areas(shapes, class_map={"LV": "cavity"}) == RIGHT
    assert areas([("slice", ring(160)), *HEART])[1] == approx(math.pi * (160**2 - 70**2), rel=0.003)


@pytest.mark.parametrize("unnamed", [ring(20, 90, 200), ring(145, half=1.2, inner=75)])
def test_an_unnamed_area_in_the_wall_is_refused(unnamed):
    assert "'unnamed 4'" in refusal([*HEART, ("", unnamed)])


def test_nested_rois_with_no_names_are_refused_until_each_is_mapped():
    names = ("0200-0200", "0200-0200-1", "0200-0310")
    file = rois(*((name, HEART[k][1], {"group": k + 1}) for k, name in enumerate(names)))
    with pytest.raises(InputError, match=r"'0200-0200' or 'group 1' \(70,6\d\d px²\).*NAME=CLASS"):
        measure(file)
    for keys in (names, ("group 1", "group 2", "group 3")):
        result = measure(file, class_map=dict(zip(keys, ("tissue", "cavity", "infarct"), strict=True)))
        assert (result.area, result.tissue_area) == RIGHT


def test_a_ventricle_alone_is_tissue_with_and_without_its_picture():
    file = write("t.geojson", HEART[:1])
    for result in (measure(file), measure(picture(), outlines=file)):
        assert (result.area, result.tissue_area) == approx((0, math.pi * 150**2), rel=0.003)


def test_one_roi_that_is_named_after_its_picture_is_the_infarct():
    ImagejRoi.frompoints(np.float32(INFARCT), name="slice3").tofile("slice3.roi")
    assert measure(picture("slice3.png"), outlines="slice3.roi").area == approx(SECTOR, rel=0.003)


def test_a_line_that_closes_is_an_area_and_an_open_one_is_refused():
    wall, line = [(*shape, {}) for shape in HEART[:2]], {"roitype": ROI_TYPE.FREELINE}
    assert measure(rois(*wall, ("infarct", INFARCT + INFARCT[:1], line))).area == approx(SECTOR, rel=0.003)
    with pytest.raises(InputError, match="'infarct' is an open line"):
        measure(rois(*wall, ("infarct", ring(110, half=0.6), line)))
    measured_across = measure(rois(*wall, (*HEART[2], {}), ("infarct-2", [[275, 200], [345, 200]], line)))
    assert not measured_across.warnings and "did not count" in measured_across.notes[0]


def test_the_slices_of_a_stack_are_never_added_but_its_channels_are_one_picture():
    stack = rois(("0001-0100-0100", ring(40, 100, 100), {}), ("0002-0300-0300", ring(60, 300, 300), {}))
    with pytest.raises(InputError, match=r"several slices of a stack: 1, 2.*--page K"):
        measure(stack)
    assert [measure(stack, page=k).area for k in (1, 2)] == approx(
        [math.pi * 1600, math.pi * 3600], rel=0.003
    )
    channels = measure(rois(*((*shape, {"position": k}) for shape, k in zip(HEART, (1, 1, 3), strict=True))))
    assert (channels.area, channels.tissue_area) == RIGHT
    assert "different pictures" in refusal([("slice1 LV", EDGE), ("slice2 LV", ring(120))])


def test_detections_are_no_infarct_and_a_zipped_file_is_read():
    features = json.loads(write("t.geojson", [("", INFARCT), ("", ring(9, 50, 50))]).read_text())
    features[1]["properties"] = {"objectType": "detection"}
    with zipfile.ZipFile("t.zip", "w") as archive:
        archive.writestr("t.geojson", json.dumps(features))
    result = measure("t.zip")
    assert result.area == approx(SECTOR, rel=0.003)
    assert not result.warnings and "did not count" in result.notes[0]


def enlarged(factor):
    return [(name, (factor * np.array(points)).tolist()) for name, points in nested()]


@pytest.mark.parametrize("factor", [100, 20_000])
def test_a_whole_slide_is_measured_in_its_own_pixels_on_a_small_grid(factor):
    small = measure(write("small.geojson", nested()))
    large = measure(write("t.geojson", enlarged(factor)), save_outlines="o.geojson")
    assert large.regions.infarct.size < 3_000_000
    assert (large.area / factor**2, large.tissue_area / factor**2) == RIGHT
    assert large.healthy_wall_thickness == approx(80 * factor, rel=0.01)
    assert large.contour_index == approx(small.contour_index, rel=0.005)
    measure("o.geojson", save_outlines="o.zip")
    assert measure("o.zip").area == approx(large.area, rel=0.005)


def test_an_infarct_that_a_reduced_grid_would_lose_is_refused():
    assert "too fine" in refusal([("infarct", ring(20)), ("infarct", ring(20, 5e6, 5e6))])


def test_a_tracing_of_a_larger_copy_is_refused_with_the_command_that_measures_it():
    with pytest.raises(InputError, match=r"larger copy.*ci estimate t\.geojson$"):
        measure(picture(), outlines=write("t.geojson", enlarged(1.6)))


@pytest.mark.parametrize("ventricle", ["both", "left"])
@pytest.mark.parametrize("has_cavity", [False, True])
def test_a_traced_right_ventricle_is_no_part_of_the_wall(ventricle, has_cavity):
    def on_the_left(points):
        return (400 - np.array(points)).tolist()

    right = [("RV", on_the_left(ring(198, half=1, inner=150)))]
    right += [("RV", on_the_left(ring(180, half=0.85, inner=151)))] * has_cavity
    result = measure(write("t.geojson", HEART + right), ventricle=ventricle)
    assert result.healthy_wall_thickness == approx(80, abs=0.6)
    assert result.infarct_pct_of_midline == approx(60 / math.pi, abs=0.4)


def test_marks_and_tracings_are_turned_alike_and_only_a_tracing_may_be_laid_against_the_habit():
    exif = Image.Exif()
    exif[0x0112] = 3
    Image.open(picture()).save("turned.png", exif=exif)
    image = read_image(Path("turned.png"))
    stored = list(zip(("viable", "background", "infarct"), (EDGE, CAVITY, INFARCT), strict=True))
    upright = [(name, (400 - np.array(points)).tolist()) for name, points in stored]
    infarct = read_marks(write("stored.geojson", stored), image).labels == 1
    assert infarct[200, 90]
    for name, shapes in (("stored", stored), ("upright", upright)):
        measure("turned.png", outlines=write(f"{name}.geojson", shapes), save_mask=f"{name}.png")
        assert np.array_equal(infarct, np.asarray(Image.open(f"{name}.png")) > 0)
    with pytest.raises(InputError, match="EXIF rotation"):
        read_marks(Path("upright.geojson"), image)


@pytest.mark.parametrize(
    ("name", "options", "measured", "right"),
    [
        ("slice1-IS.zip", {}, "area", 27_320),
        ("derived-class.geojson", {}, "area", 20_000),
        ("epicardial-fat.geojson", {"class_map": {"epicardial fat": "background"}}, "area", 5000),
        ("LV-outer-inner.geojson", {}, "infarct_pct_of_tissue", 19.8),
        ("both-LV.geojson", {}, "infarct_pct_of_tissue", 19.8),
        ("unnamed-cavity.geojson", {}, "infarct_pct_of_tissue", 19.8),
        ("infarct-as-line.zip", {}, "area", 27_320),
        ("infarct-in-cavity.geojson", {}, "infarct_pct_of_tissue", 20.2),
        ("infarct-outside.geojson", {}, "infarct_pct_of_tissue", 26.7),
        ("LV-only.geojson", {}, "tissue_area", 40_000),
        ("two-stack-slices.zip", {"page": 1}, "area", 25_177),
        ("two-channels.zip", {}, "area", 27_320),
        ("detections.geojson", {}, "area", 20_000),
        ("zipped-geojson.zip", {}, "area", 20_000),
        ("reduced-export/t/level0x4.geojson", {}, "infarct_pct_of_tissue", 25),
        ("with-RV.geojson", {}, "healthy_wall_thickness", 100),
    ],
)
def test_the_known_drawings(data, name, options, measured, right):
    assert getattr(measure(data / "cases/drawings" / name, **options), measured) == approx(right, rel=0.003)
