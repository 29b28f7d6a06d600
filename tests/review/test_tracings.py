import math

import pytest
from playwright.sync_api import expect
from pytest import approx

from contour_index import estimate_batch
from tests.tracings.drawn import nested, picture, ring, write


@pytest.fixture
def traced(tmp_path):
    write(tmp_path / "rois/slice.zip", [*nested(("LV", "cavity", "", "infarct")), ("infarct", ring(20, 90))])
    return picture(tmp_path / "slice.png"), tmp_path / "rois"


def test_a_tracing_opens_as_it_is_and_can_be_accepted_at_once(desk, traced, estimate):
    photo, rois = traced
    drawn, page = estimate(photo, "--outlines", rois / "slice.zip"), desk(photo, outlines_dir=rois)
    assert (page.result().contour_index, page.result().tissue_area) == (
        drawn["contour_index"],
        drawn["tissue_area"],
    )
    page.accept()
    for options in ((), ("--outlines", rois / "slice.zip")):
        result = estimate(photo, *options)
        assert (result["checked_by"], result["source"], result["area"]) == ("AB", "outlines", drawn["area"])


def test_a_correction_changes_only_its_place_and_yields_to_a_newer_tracing(desk, traced, estimate):
    photo, rois = traced
    page = desk(photo, outlines_dir=rois)
    before = page.result()
    page.click(90, 200)
    page.pictures.sync()
    result = estimate(photo, "--outlines", rois / "slice.zip")
    assert before.area - result["area"] == approx(math.pi * 400, rel=0.02)
    assert result["tissue_area"] == before.tissue_area
    write(rois / "slice.zip", nested(half=1))
    newer = estimate(photo, "--outlines", rois / "slice.zip")
    assert newer["infarct_pct_of_tissue"] == approx(100 / math.pi, abs=0.1)
    assert "tracing_unused" in {warning["code"] for warning in newer["warnings"]}


@pytest.mark.usefixtures("coarse")
def test_a_tracing_never_replaces_an_accepted_outline(desk, traced):
    photo, rois = traced
    desk(photo).accept()
    page = desk(photo, outlines_dir=rois)
    assert (page.result().source, page.result().checked_by) == ("auto", "AB")
    assert any("was not used" in words for words in page.preview()["warnings"])


def test_the_page_shows_a_tracings_number_and_accepts_it_with_enter(serve, visit, traced, estimate):
    photo, rois = traced
    tab = visit(serve(photo, outlines_dir=rois))
    assert tab.current() == f"{estimate(photo, '--outlines', rois / 'slice.zip')['contour_index']:.3f}"
    tab.press("Enter")
    expect(tab.page.locator("#checked")).to_contain_text("Accepted by AB")


def test_marks_come_before_a_folders_tracing_on_the_page_and_in_a_batch(desk, traced):
    photo, rois = traced
    page = desk(photo, outlines_dir=rois)
    page.click(90, 200)
    page.pictures.sync()
    write(rois / "slice.zip", nested(half=1))
    shown = desk(photo, outlines_dir=rois).result()
    (row,) = estimate_batch(photo, outlines_dir=rois, jobs=1).rows
    assert row["area"] == shown.area == approx(0.6 * (150**2 - 70**2), rel=0.01)
    assert "tracing_unused" in row["warnings"]


def test_a_tracing_that_only_got_a_ruler_still_follows_its_file(desk, traced):
    photo, rois = traced
    page = desk(photo, outlines_dir=rois)
    page.edit("ruler", ruler={"start": [0, 0], "end": [100, 0], "length_mm": 10})
    page.pictures.sync()
    write(rois / "slice.zip", nested(half=1))
    result = desk(photo, outlines_dir=rois).result()
    assert (result.area, result.warnings) == (approx((15**2 - 7**2), rel=0.01), ())


@pytest.mark.usefixtures("coarse")
def test_an_accepted_outline_comes_before_a_tracing_that_is_named(desk, traced, estimate):
    photo, rois = traced
    desk(photo).accept()
    result = estimate(photo, "--outlines", rois / "slice.zip")
    assert (result["checked_by"], result["area"]) == ("AB", estimate(photo)["area"])
