"""Smaller things that a reviewer meets on the page, in Chromium."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect
from pytest import approx

from contour_index import estimate_study
from contour_index.study import second_outlines
from tests.batch.runs import measure_here
from tests.pictures import CREAM, RED, disc, photograph


def test_n_leaves_no_speck_on_a_real_heart(visit, serve, data, tmp_path):
    path = Path(shutil.copy(data / "real/ttc-hearts/infarct.png", tmp_path))
    tab = visit(serve(path))
    tab.press("n")
    expect(tab.page.locator("#numbers")).to_contain_text("No infarct was found")
    tab.press("Control+z")
    expect(tab.page.locator("#numbers")).to_contain_text("a circle is")


@pytest.mark.usefixtures("coarse")
def test_a_narrow_page_shows_an_excluded_slice_which_the_agreement_leaves_out(
    visit, serve, photo, tmp_path, monkeypatch
):
    def balls(y, left, right):
        return disc(100, y, left, (300, 400)) | disc(300, y, right, (300, 400))

    def orange():
        return len(tab.find(lambda r, g, b: (abs(r - 213) < 25) & (abs(g - 94) < 25) & (b < 40)))

    tray = photo(pixels=photograph((balls(150, 85, 85), RED), (balls(185, 30, 42), CREAM)))
    (tmp_path / "m.csv").write_text("file,heart,group\nheart.png,1,g\n")
    tab = visit(serve(tray, marks_dir=tmp_path / "second", observer="KL"))
    page = tab.page
    tab.drag("v", (5, 5))
    expect(page.locator("#note")).to_contain_text("Your last change was not made")
    page.set_viewport_size({"width": 683, "height": 560})
    for control in page.locator("header button:visible").all():
        expect(control).to_be_in_viewport(ratio=1)
    tab.press("?")
    expect(page.locator("#help-title")).to_be_in_viewport(ratio=1)
    tab.press("Escape")
    assert orange() == 0
    page.get_by_role("button", name="Exclude this slice").last.click()
    page.keyboard.type("torn\n")
    expect(page.locator("#numbers")).to_contain_text("Excluded: torn")
    expect(page.locator("#note")).to_be_hidden()
    tab.current()
    assert orange() > 100
    tab.press("Enter")
    expect(page.locator("#count")).to_have_text("1 of 1 accepted")

    measure_here(monkeypatch)
    monkeypatch.setattr(
        second_outlines, "in_workers", lambda measure, work, *_: ((w, measure(w)) for w in work)
    )
    study = estimate_study(
        tmp_path / "m.csv", second_marks=tmp_path / "second", n=100, replications=1, jobs=1
    )
    shares = [row for row in study.tables["observers"] if row["measure"] == "infarct_pct_of_lv"]
    assert [(row["level"], row["first"], row["second"]) for row in shares] == [
        (level, *[approx(100 * 30**2 / 85**2, abs=1)] * 2) for level in ("heart", "face")
    ]


@pytest.mark.parametrize("stain", ["picrosirius", "ttc"])
@pytest.mark.usefixtures("coarse")
def test_the_left_cavity_can_be_moved_and_moved_back_while_the_right_ventricle_is_left_out(
    visit, serve, photo, stain
):
    def ball(x, radius):
        return disc(x, 150, radius, (300, 400))

    def cavity_area():
        tab.current()
        return float(
            tab.page.locator("dt:text-matches('avity') + dd").inner_text().split()[0].replace(",", "")
        )

    left, right = ball(240, 55), ball(165, 88) & ~ball(240, 110)
    wall = (ball(240, 110) | ball(165, 108)) & ~left & ~right
    scar = wall & disc(330, 150, 45, (300, 400))
    muscle, dead, table = (
        ((226, 200, 128), (206, 84, 146), (242, 241, 243)) if stain != "ttc" else (RED, CREAM, (20,) * 3)
    )
    tab = visit(serve(photo(pixels=photograph((wall, muscle), (scar, dead), background=table)), stain=stain))
    assert cavity_area() == approx(left.sum(), rel=0.1)
    tab.press("1")
    assert not {"pale", "red"} & set(tab.page.locator("#hint").inner_text().replace(",", "").split())
    tab.drag("v", (150, 150))
    expect(tab.page.locator("#note")).to_contain_text("not on the muscle")
    tab.drag("v", (100, 150))
    expect(tab.page.locator("#note")).to_be_hidden()
    assert cavity_area() == approx(right.sum(), rel=0.2)
    tab.press("Enter")
    expect(tab.page.locator("#count")).to_have_text("1 of 1 accepted")
    tab.drag("v", (240, 150))
    expect(tab.page.locator("#note")).to_contain_text("no longer accepted")
    assert cavity_area() == approx(left.sum(), rel=0.1)
    # The cross at the chosen point is all that is pure white there.
    stage = tab.page.locator("#stage").bounding_box()
    middle = stage["x"] + stage["width"] * (0.5 + 0.97 * 0.1), stage["y"] + stage["height"] / 2
    white = tab.find(lambda *colours: np.min(colours, axis=0) > 252)
    assert (np.hypot(*(white - middle).T) < 8).sum() > 8
