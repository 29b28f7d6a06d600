"""Clicks and lassos, on shapes whose areas are formulas."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from contour_index import estimate
from contour_index.measure.grid import Grid
from contour_index.measure.likely_range import Doubt, DoubtfulPatch
from contour_index.review.gestures import clicked
from tests.pictures import CREAM, INFARCT, RED, disc, heart

SQUARE = [[220, 110], [280, 110], [280, 170], [220, 170]]


def taught(page):
    """Strokes, so that the outline does not hang on what the network proposes."""
    page.edit("basis", key="alone")
    for label, x, y in ((1, 320, 180), (2, 110, 180), (3, 20, 20)):
        page.dab(label, x, y)
    return page


@pytest.mark.usefixtures("coarse")
def test_a_click_removes_one_patch_and_another_fills_a_hole(desk, photo):
    page = taught(desk(photo(pixels=heart((disc(170, 240, 25), CREAM), (disc(280, 180, 15), RED)))))
    page.dab(1, 165, 240)
    before = page.result()
    page.click(175, 230)
    page.click(280, 180)
    after = page.result()
    assert [(each.patches, each.holes) for each in (before, after)] == [(2, 1), (1, 0)]
    assert after.area == approx(INFARCT.sum(), rel=0.03)
    assert after.tissue_area == approx(before.tissue_area, rel=0.005)
    for kind in ("undo", "undo"):
        page.edit(kind)
    page.click(175, 230, not_tissue=True)
    assert before.tissue_area - page.result().tissue_area == approx(math.pi * 25**2, rel=0.15)


@pytest.mark.usefixtures("coarse")
def test_a_click_on_a_doubtful_patch_adds_that_patch(desk, photo):
    preview = desk(photo(pixels=heart())).pictures.open(0).preview()[0]
    cells = disc(75, 90, 10, (180, 220))
    outline = preview.analyses[0].outline
    doubt = Doubt(patches=(DoubtfulPatch(Grid((0, 0, 440, 360), cells.shape), cells, False, 0.2),))
    doubted = replace(outline, doubt=doubt)
    window, covered, coded = clicked([doubted], np.array([150.0, 180]), not_tissue=False).in_pixels(
        preview.marks
    )
    added = preview.marks.with_coded(coded * covered, window).traced == 1
    assert added.sum() == approx(math.pi * 20**2, rel=0.06) and added[disc(150, 180, 18)].all()


@pytest.mark.parametrize("classifier", ["mixture", "fisher"])
@pytest.mark.usefixtures("coarse")
def test_a_lasso_of_infarct_on_red_muscle_is_the_square_that_was_drawn(desk, heart, classifier):
    page = desk(heart, classifier=classifier)
    before = page.result()
    page.edit("lasso", label=1, points=SQUARE)
    page.pictures.sync()
    after = estimate(heart, classifier=classifier, n=100, replications=1)
    assert after.contour_index == page.result().contour_index
    assert after.area - before.area == approx(60**2, rel=0.01)
    assert after.boundary_length - before.boundary_length == approx(4 * 60, rel=0.02)


@pytest.mark.usefixtures("coarse")
def test_a_lasso_of_muscle_cuts_the_infarct_where_it_was_drawn_and_stays_tissue(desk, heart):
    page = desk(heart)
    before = page.result()
    page.edit("lasso", label=2, points=[[160, 95], [215, 95], [215, 205], [160, 205]])
    assert page.result().area == approx(before.area / 2, rel=0.02)
    assert page.result().tissue_area == approx(before.tissue_area, rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("channels", [[0, 1, 2], [1, 0, 2]])
def test_with_marks_alone_one_lasso_is_the_whole_infarct_on_any_picture(desk, photo, rgb, channels):
    page = desk(photo(pixels=rgb[..., channels]))
    page.edit("basis", key="alone")
    page.edit("lasso", label=1, points=SQUARE)
    page.accept()
    assert (page.result().area, page.result().contour_index) == approx((60**2, 4), rel=0.015)


@pytest.mark.usefixtures("coarse")
def test_a_lasso_turns_with_its_picture_and_stays_a_lasso(desk, photo, rgb):
    rgb = rgb[40:]
    page = desk(photo(pixels=rgb), classifier="fisher")
    page.edit("lasso", label=1, points=SQUARE)
    page.pictures.sync()
    drawn = page.pictures.open(0).state[0]
    turned = desk(photo(pixels=np.rot90(rgb))).pictures.open(0).state[0]
    assert np.array_equal(turned.traced, np.rot90(drawn.traced))
    assert not turned.labels.any()
