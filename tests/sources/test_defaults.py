"""With no options, a picture gets the right number or none, and the same one from every command."""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from pytest import approx

from contour_index import estimate, estimate_batch, estimate_slices, estimate_study
from evaluation.bench import BENCH
from evaluation.families import large
from sample_images.draw_sections import draw_section
from tests.batch.runs import measure_here, scan
from tests.pictures import CREAM, RED, SLICE, WHITE, codes, disc, heart, measured, photograph, save
from tests.review.conftest import Desk
from tests.tracings.drawn import picture, ring, write

QUICK = {"n": 100, "replications": 1}
pytestmark = pytest.mark.usefixtures("coarse")


@pytest.fixture(autouse=True)
def _in_a_study_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    measure_here(monkeypatch)
    Path("photos/g/h").mkdir(parents=True)


@pytest.mark.parametrize("kind", ["tray", "two ventricles", "picrosirius", "trichrome"])
def test_every_command_the_page_and_the_api_give_the_same_numbers(kind, ci):
    path = Path("photos/g/h/a.png")
    if kind == "tray":
        scan(path, 30, 20)
    else:
        save(path, large(50).rgb if kind == "two ventricles" else draw_section(kind, 2).rgb)
    printed = json.loads(ci("estimate", path, "--json", "--n", 100, "--replications", 1).stdout)
    ways = (
        printed.get("slices", [printed]),
        estimate_batch("photos", recursive=True).rows,
        estimate_study("photos", **QUICK).tables["slices"],
        [each.result.to_dict() for each in Desk(path).pictures.open(0).preview()[0].analyses],
        [each.to_dict() for each in estimate_slices(path, **QUICK)],
    )
    names = "stain", "contour_index", "area", "tissue_area", "excluded_tissue_area", "thinning_ratio"
    first, *others = ([[row[name] for name in names] for row in rows] for rows in ways)
    assert others == [first] * 4
    assert [row[0] for row in first] == {"tray": ["ttc"] * 2, "two ventricles": ["ttc"]}.get(kind, [kind])
    assert (first[0][4] > 0) == (kind != "tray")


def test_one_result_for_a_tray_has_its_areas_and_no_index():
    result = estimate(scan("tray.png", 30, 20), **QUICK)
    assert (result.contour_index, result.sensitivity, "several_slices" in codes(result)) == (None, (), True)
    assert result.area == approx(math.pi * (30**2 + 20**2), rel=0.03)
    assert result.tissue_area == approx(2 * math.pi * 64**2, rel=0.03)
    assert result.regions.tissue.sum() == approx(result.tissue_area, rel=0.01)
    assert result.plot().axes


@pytest.mark.parametrize("cavity", [40, 70, 100])
def test_a_dead_slice_on_paper_is_not_taken_for_a_healthy_section(cavity):
    result = measured(photograph((SLICE & ~disc(220, 180, cavity), CREAM), background=WHITE))
    assert (result.stain, result.infarct_pct_of_tissue) == ("ttc", approx(100, abs=2))


def marked(rgb):
    """Mark a picture with a ruler and no infarct."""
    page = Desk(save(Path("a.png"), rgb))
    page.edit("ruler", ruler={"start": [0, 0], "end": [100, 0], "length_mm": 10})
    page.edit("no_infarct")
    page.pictures.sync()


@pytest.mark.parametrize("width", [440, 400])
def test_marks_of_another_picture_are_not_used_and_not_lost(width):
    marked(heart())
    shutil.copy("a.png", "first.bin")
    save(Path("a.png"), photograph((SLICE, RED), (disc(160, 200, 70), CREAM))[:, :width])
    result = estimate("a.png", **QUICK)
    assert (result.source, result.unit, result.area) == ("auto", "px", approx(math.pi * 70**2, rel=0.03))
    assert "another picture" in result.notes[0]
    Desk(Path("a.png")).accept()
    shutil.copy("first.bin", "back.png")
    assert (estimate("back.png", **QUICK).area, estimate("a.png", **QUICK).area) == (0, result.area)


def test_marks_stay_with_a_picture_that_was_only_made_brighter():
    marked(heart())
    save(Path("a.png"), (255 * (np.asarray(Image.open("a.png")) / 255) ** 0.85).astype(np.uint8))
    assert estimate("a.png", **QUICK).source == "marks"


def two_ventricles():
    """A left wall from radius 60 to 110, and a solid right ventricle against it."""
    right = [[400 - x, y] for x, y in ring(165, half=0.9, inner=110)]
    return [
        ("LV", ring(110)),
        ("cavity", ring(60)),
        ("infarct", ring(110, half=0.6, inner=60)),
        ("RV", right),
    ]


def test_a_traced_right_ventricle_is_left_out_and_never_thickens_the_wall_also_once_accepted():
    photo, tracing = picture(), write("slice.geojson", two_ventricles())
    drawn = estimate(photo, outlines=tracing, **QUICK)
    assert drawn.tissue_area == approx(math.pi * (110**2 - 60**2), rel=0.04)
    assert drawn.healthy_wall_thickness == approx(50, abs=1.5)
    page = Desk(photo, outlines=tracing)
    page.edit("lasso", label=3, points=[[0, 0], [5, 0], [5, 5]])
    page.pictures.sync()
    corrected = estimate(photo, **QUICK)
    page.accept()
    for result in (corrected, estimate(photo, **QUICK)):
        assert result.values == approx(drawn.values)


def test_a_right_ventricle_that_was_traced_as_part_of_the_wall_is_left_out_by_its_shape():
    rows, columns = np.indices((400, 400)) + 0.5
    place = 200 - columns + 1j * (rows - 200)
    radius, angle = np.abs(place), np.abs(np.angle(place))
    left = (radius > 60) & (radius < 110)
    right = (radius >= 110) & (radius < 175) & (angle < 0.9) & ((radius > 160) | (angle > 0.8))
    labels = np.where(left & (angle > 2.5), 1, 2 * (left | right)).astype(np.uint8)
    result = estimate(picture(), outlines=save(Path("labels.png"), labels), **QUICK)
    assert (result.right_ventricle, result.tissue_area) == ("left out", approx(left.sum(), rel=0.03))


def test_a_thin_cream_scar_on_a_pale_table_is_not_lost_to_trichrome():
    case = BENCH["thinned"](0)
    result = measured(case.rgb)
    assert (result.stain, result.area) == ("ttc", approx(case.infarct.sum(), rel=0.15))
