"""No gesture changes a number unseen, and an accepted slice asks for nothing more."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import ndimage

from contour_index.io.marks.record import read_record
from contour_index.review.documents import click_document
from contour_index.review.edits import RefusedError, parse_edit
from evaluation.families import large
from tests.batch.runs import rows, scan
from tests.pictures import CREAM, RED, SLICE, codes, disc, photograph, save

AROUND = [[20, 5], [380, 5], [380, 295], [20, 295]]
TISSUE, INFARCT = math.pi * 120**2, math.pi * 45**2


@pytest.fixture
def faint(tmp_path):
    """A small infarct beside a broad zone that is half way to its colour."""
    between = tuple(np.add(RED, CREAM) // 2 - (0, 15, 15))
    layers = (SLICE, RED), (disc(160, 180, 65), between), (disc(300, 180, 35), CREAM)
    return save(tmp_path / "faint.png", photograph(*layers))


@pytest.mark.usefixtures("coarse")
def test_accepting_answers_the_outlines_warnings_and_leaves_the_pictures(desk, faint, estimate, ci, tmp_path):
    page = desk(faint, detail=0.002)
    asked = {warning.code for warning in page.result().warnings if warning.is_about_outline} - {"unmarked"}
    assert asked
    page.accept()
    result = estimate(faint)
    assert "detail_unresolved" in {warning["code"] for warning in result["warnings"]}
    assert not asked & {warning["code"] for warning in result["warnings"]}
    assert (
        set(result["answered"]) == set(read_record(tmp_path / "faint.marks.png").acceptance.answered) == asked
    )
    ci("batch", faint, "-o", tmp_path / "table.csv")
    (row,) = rows(tmp_path / "table.csv")
    assert (set(row["answered"].split()), "ci mark" in row["message"]) == (asked, False)


@pytest.mark.usefixtures("coarse")
def test_n_takes_the_infarct_away_keeps_the_tissue_and_is_undone(desk, heart):
    page = desk(heart)
    before = page.result()
    page.edit("no_infarct")
    assert (page.result().area, page.result().tissue_area) == (0, approx(before.tissue_area, rel=0.002))
    page.edit("undo")
    assert page.result().area == before.area


@pytest.mark.usefixtures("coarse")
def test_on_a_tray_n_is_for_the_slice_under_the_pointer(desk, tmp_path):
    page = desk(scan(tmp_path / "tray.png", 25, 30))
    with pytest.raises(RefusedError, match="several slices"):
        page.edit("no_infarct")
    page.edit("no_infarct", point=[230, 85])
    areas = [each.result.area for each in page.pictures.open(0).preview()[0].analyses]
    assert areas == [approx(math.pi * 25**2, rel=0.06), 0]


@pytest.mark.parametrize(("label", "share"), [(2, 0), (4, 0), (1, 100)])
@pytest.mark.usefixtures("coarse")
def test_a_lasso_of_muscle_around_a_slice_leaves_table_and_cavity(desk, tmp_path, label, share):
    ring = disc(200, 150, 120, (300, 400)) & ~disc(215, 150, 40, (300, 400))
    page = desk(save(tmp_path / "ring.png", photograph((ring, RED), (disc(125, 150, 25, (300, 400)), CREAM))))
    page.edit("lasso", label=label, points=AROUND)
    assert page.result().tissue_area == approx(ring.sum(), rel=0.03)
    assert page.result().infarct_pct_of_tissue == approx(share, abs=1.5)


@pytest.mark.usefixtures("coarse")
def test_wall_is_added_on_purpose(desk, heart):
    page = desk(heart)
    page.edit("lasso", label=2, points=[[300, 130], [360, 130], [360, 170], [300, 170]], adds_wall=True)
    assert page.result().tissue_area == approx(TISSUE + 40 * 40.5, rel=0.015)


def shown_before(page, x, y):
    opened = page.pictures.open(0)
    edit = parse_edit({"kind": "click", "point": [x, y], "radius": 3}, opened, page.pictures.observer)
    return click_document(page.pictures, opened, [x, y], edit)


def enclosed(lines):
    rings = (np.reshape(line, (-1, 2)).T for line in lines)
    return abs(sum(np.sum(x * np.roll(y, 1) - y * np.roll(x, 1)) for x, y in rings)) / 2


@pytest.mark.parametrize(("x", "adds"), [(160, False), (270, True)])
@pytest.mark.usefixtures("coarse")
def test_what_a_click_is_shown_to_change_is_what_it_changes(desk, heart, x, adds):
    page = desk(heart)
    before, shown = page.result().area, shown_before(page, x, 150)
    assert (shown["adds"], page.status()["can_undo"]) == (adds, False)
    page.click(x, 150)
    assert enclosed(shown["lines"]) == approx(abs(page.result().area - before), rel=0.05)


@pytest.mark.usefixtures("coarse")
def test_a_healthy_slice_that_is_accepted_has_no_warning(desk, tmp_path):
    page = desk(save(tmp_path / "healthy.png", photograph((SLICE, RED))))
    page.edit("no_infarct")
    page.accept()
    assert (page.result().infarct_pct_of_tissue, codes(page.result())) == (0, set())


@pytest.mark.slow
def test_one_click_settles_a_band_that_may_be_lining(desk, samples, tmp_path):
    page = desk(Path(shutil.copy(samples / "no-infarct.jpg", tmp_path)))
    assert (page.result().area, "disputed_outline" in codes(page.result())) == (0, True)
    band = page.pictures.open(0).preview()[0].outlines[0].doubt.patches[0]
    deepest = np.unravel_index(ndimage.distance_transform_edt(band.cells).argmax(), band.cells.shape)
    page.click(*band.grid.to_pixels(np.array([deepest]))[0].tolist())
    assert page.result().area == approx(band.cells.sum() * np.prod(band.grid.step_px), rel=0.1)
    assert "disputed_outline" not in codes(page.result())


@pytest.mark.usefixtures("coarse")
def test_the_left_ventricle_is_shown_corrected_and_kept_by_accepting(desk, tmp_path, estimate):
    case = large(51)
    page = desk(save(tmp_path / "pig.png", case.rgb), ventricle="left")
    left = page.result()
    assert enclosed(page.preview()["excluded_lines"]) > 0.8 * case.free_wall.sum()
    page.edit("lasso", label=2, points=[[0, 0], [680, 0], [680, 600], [0, 600]])
    assert page.result().tissue_area == approx(case.tissue.sum(), rel=0.04)
    page.edit("undo")
    page.accept()
    assert estimate(tmp_path / "pig.png")["tissue_area"] == left.tissue_area
