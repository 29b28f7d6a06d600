"""From a number to its pictures: the views that a record keeps, the enlarged slice and the typical hearts."""

import io
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from pytest import approx

from contour_index import estimate_study
from contour_index.report.study.pictures import typical_figure
from contour_index.report.study.typical import typical_hearts
from contour_index.report.views import lines_in
from tests.batch.runs import measure_here
from tests.tracings.drawn import nested, picture, write

# Each heart's infarct as half an angle, and its pixel size.
HEARTS = {"A": (0.5, 0.02), "B": (0.7, 0.02), "C": (0.9, 0.02), "<b>D&": (0.3, 0.01)}
RED, CYAN = (170, 45, 50), (0, 255, 255)


@pytest.fixture(scope="module")
def traced(tmp_path_factory):
    """A study of traced photographs with two slices each. The pictures are then deleted."""
    folder, lines = tmp_path_factory.mktemp("traced"), ["file,heart,group,pixel_size"]
    for k, (heart, (half, size)) in enumerate(HEARTS.items()):
        picture(folder / f"{k}.png", half, width=800)
        write(folder / f"rois/{k}.geojson", [*nested(half=half), *nested(half=half / 2, x=600)])
        lines.append(f"{k}.png,{heart},{'control' if k < 3 else 'treated'},{size}")
    (folder / "study.csv").write_text("\n".join(lines))
    with pytest.MonkeyPatch.context() as patch:
        measure_here(patch)
        result = estimate_study(folder / "study.csv", outlines_dir=folder / "rois", n=100, replications=1)
    for each in folder.glob("*.png"):
        each.unlink()
    return result


def has(pixels, colour):
    return np.abs(np.asarray(pixels.convert("RGB"), int) - colour).max(axis=2) < 40


def test_a_views_lines_enclose_the_measured_area_at_its_scale(traced):
    view = traced._study.faces[0].measured.view
    (line,) = lines_in(view.paths["infarct"])
    x, y = line.T * view.step
    area = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    assert area == approx(0.5 * (150**2 - 70**2) * 0.02**2, rel=0.01)


def test_the_typical_hearts_are_the_median_ones_and_the_bar_measures_both(traced):
    typical = typical_hearts(traced._study)
    assert [(heart.name, len(faces)) for heart, faces in typical.hearts] == [("B", 2), ("<b>D&", 2)]
    (figure := typical_figure(typical, 7, 300)).savefig(vector := io.BytesIO(), format="svg")
    assert vector.getvalue().count(b"data:image/jpeg") == 8
    figure.savefig(content := io.BytesIO())
    width = (drawn := Image.open(content)).width
    black = np.flatnonzero(has(drawn, (0, 0, 0))[-25])
    bar_px = len(np.split(black, np.flatnonzero(np.diff(black) > 1) + 1)[-1])
    # A ring is 300 pixels high, and so 6 and 3 mm.
    rows = np.flatnonzero(has(drawn, RED)[:, : width // 4].any(axis=1))
    rings = np.split(rows, np.flatnonzero(np.diff(rows) > 20) + 1)
    assert [len(each) * typical.bar / bar_px for each in rings] == approx([6, 3], rel=0.02)
    outlined = np.flatnonzero(has(drawn, CYAN).any(axis=0))
    assert outlined.min() > width / 2


@pytest.mark.parametrize(("width", "height"), [(1366, 768), (390, 844)])
def test_two_clicks_lead_from_the_finding_to_any_hearts_enlarged_slice(
    traced, no_plots, browser, width, height
):
    traced.write("out")
    with browser.new_page(viewport={"width": width, "height": height}) as page:
        for k, heart in enumerate(HEARTS):
            page.goto(Path("out/report.html").absolute().as_uri())
            page.locator("#findings").get_by_role("link", name=heart, exact=True).click()
            small = (second := page.locator(".heart:target .picture").nth(1)).bounding_box()
            second.click()
            large = page.locator(".card:target .view").bounding_box()
            assert small["width"] > 150
            assert (large["y"], min(large["width"], large["height"])) == (0, min(width, height))
            text = page.inner_text(".card:target figcaption")
            assert all(words in text for words in (f"Heart {heart},", "Slice 2", f"{k}.png", "Transmurality"))

        def shown():
            return Image.open(io.BytesIO(page.screenshot()))

        assert has(shown(), CYAN).any()
        page.locator(".card:target").get_by_label("Outline", exact=True).click()
        assert (has(bare := shown(), CYAN).any(), has(bare, RED).any()) == (False, True)
        page.locator(".card:target").get_by_text("Close").click()
        assert page.locator(".card:target").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == width
        assert page.evaluate("[...document.links].every(link => document.querySelector(link.hash))")
        assert page.locator("b").count() == 0
