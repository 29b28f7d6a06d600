"""A reduced scan gives its numbers in the scan's own pixels. The limit is lowered to suit the mocks."""

import json
import math
import shutil

import numpy as np
import pytest
from PIL import Image
from pytest import approx

from contour_index.core.errors import InputError
from contour_index.io.images import scans
from contour_index.io.images.reading import read_image
from tests.batch.runs import column
from tests.io.images.test_scans import WRITERS, distance, shrunk, slide, write_pages, write_svs
from tests.review.conftest import Desk
from tests.tracings import drawn

__all__ = ["slide"]

# The infarct of the drawn slice, in the pixels of a scan that is four times its size.
AREA_PX = 0.6 * (150**2 - 70**2) * 4**2


@pytest.fixture
def limit(monkeypatch):
    def lower(pixels):
        monkeypatch.setattr(scans, "_MOST_PIXELS", pixels)
        monkeypatch.setattr(scans, "_LEAST_PIXELS", pixels // 4)

    return lower


@pytest.fixture
def scan(tmp_path, monkeypatch, limit, coarse):
    """Write a slice at 1600×1600 pixels, which is read at 400×400."""
    monkeypatch.chdir(tmp_path)
    limit(200_000)
    rgb = np.asarray(Image.open(drawn.picture())).repeat(4, 0).repeat(4, 1)
    return lambda **options: write_svs(tmp_path / "slice.svs", rgb, **options)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("pixels", [30_000, 60_000, 2_000])
def test_a_large_scan_is_read_as_the_means_of_whole_squares(tmp_path, slide, limit, name, pixels):
    limit(pixels)
    picture = read_image(WRITERS[name](tmp_path / name, slide))
    assert pixels / 4 <= math.prod(picture.shape) <= pixels
    assert distance(picture, shrunk(slide, picture.step_px)) <= 4
    assert picture.pixel_size_mm == approx((0.0125, 0.0125))


def test_a_level_that_is_far_from_the_others_spares_the_work_and_too_much_work_is_refused(
    tmp_path, slide, limit, monkeypatch
):
    limit(1_000)
    monkeypatch.setattr(scans, "MAX_SCAN_PIXELS", 100_000)
    assert read_image(write_pages(tmp_path / "a.tif", slide, (16,))).shape == (25, 30)
    with pytest.raises(InputError, match="Export it as a pyramid"):
        read_image(write_svs(tmp_path / "a.svs", slide, ()))


@pytest.mark.parametrize(
    ("notes", "options", "side"),
    [("|MPP = 12.5", (), 0.0125), ("|MPP = 12.5", ("--pixel-size", 0.01), 0.01), ("", (), 1)],
)
def test_the_scale_and_the_detail_are_those_of_the_scans_own_pixels(scan, estimate, notes, options, side):
    result = estimate(scan(notes=notes), *options, "--detail", 8, "--detail-unit", "px")
    small = estimate("slice.png", "--detail", 2, "--detail-unit", "px")
    assert result["area"] == approx(AREA_PX * side**2, rel=0.03)
    assert result["boundary_length"] == approx(small["boundary_length"] * 4 * side)
    assert result["pixel_size_mm"] == (approx([side, side]) if notes else None)


@pytest.mark.parametrize("name", ["a.geojson", "a.zip", "a.json"])
def test_a_tracing_in_the_scans_coordinates_lies_on_it(scan, estimate, name):
    shapes = [(role, (4 * np.array(ring)).tolist()) for role, ring in drawn.nested()]
    result = estimate(scan(), "--outlines", drawn.write(name, shapes, (1600, 1600), "slice.svs"))
    assert result["area"] == approx(AREA_PX * 0.0125**2, rel=0.005)
    assert result["warnings"].keys() <= {"low_resolution"}


def test_saved_outlines_are_in_the_scans_coordinates_and_read_back(scan, estimate, tmp_path):
    found = estimate(path := scan(), "--save-outlines", "a.geojson", "--save-mask", "a.tif")
    traced = estimate(path, "--outlines", "a.geojson", "--save-outlines", "b.geojson")
    for name in "ab":
        edge = json.loads((tmp_path / f"{name}.geojson").read_text())["features"][0]["geometry"][
            "coordinates"
        ]
        assert [np.min(edge[0]), np.max(edge[0])] == approx([4 * 50, 4 * 350], abs=12)
    assert [traced["area"], estimate("a.tif")["area"]] == approx([found["area"]] * 2, rel=0.01)


def test_a_ruler_and_an_acceptance_on_the_page_hold_for_the_scan(scan, estimate):
    desk = Desk(path := scan(notes=""))
    desk.edit("ruler", ruler={"start": [0, 0], "end": [100, 0], "length_mm": 8})
    desk.accept()
    desk.pictures.sync()
    result = estimate(path)
    assert (result["checked_by"], result["pixel_size_mm"]) == ("AB", approx([0.02, 0.02]))
    assert result["area"] == approx(AREA_PX * 0.02**2, rel=0.03)


def test_a_scan_that_was_accepted_at_its_full_size_keeps_its_outline(scan, estimate, limit):
    limit(10**7)
    desk = Desk(path := scan())
    desk.accept()
    desk.pictures.sync()
    before = estimate(path)
    limit(200_000)
    assert (estimate(path), Desk(path).result().area) == (before, before["area"])


def test_a_batch_finds_scans(tmp_path, slide, ci):
    for name in ("a.svs", "a.ndpi"):
        WRITERS[name](tmp_path / name, np.asarray(Image.open(drawn.picture(tmp_path / "x/a.png"))))
    shutil.rmtree(tmp_path / "x")
    ci("batch", tmp_path, "-o", tmp_path / "r.csv", "-j", 1)
    assert column(tmp_path / "r.csv", "unit") == ["mm", "mm"]
