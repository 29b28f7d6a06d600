"""The page in Chromium, worked with mouse and keys."""

import re
import threading

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from contour_index.review import open_picture

pytestmark = pytest.mark.usefixtures("coarse")


def test_every_tool_leaves_its_mark_and_estimate_gives_the_pages_number(visit, serve, heart, saved, estimate):
    tab = visit(serve(heart))
    automatic = tab.current()
    for key, x, y in (("1", 250, 150), ("2", 200, 230), ("3", 20, 20), ("4", 200, 60), ("3", 350, 20)):
        tab.drag(key, (x, y), (x + 20, y))
    tab.drag("e", (345, 20), (375, 20))
    tab.drag("5", (60, 100), (140, 100), (140, 200), (60, 200))
    tab.drag("r", (100, 280), (300, 280))
    for typed in ("ten", "12,5"):
        tab.page.locator("#ruler-length").fill(typed)
        tab.press("Enter")
    expect(tab.page.locator("#numbers")).to_contain_text("mm²")
    tab.saved()
    places = ((260, 150), (210, 230), (30, 20), (210, 60), (100, 150), (360, 20))
    assert [saved()[y, x] for x, y in places] == [1, 2, 3, 4, 5, 0]
    result = estimate(heart)
    assert tab.current() == f"{result['contour_index']:.3f}" != automatic
    assert result["pixel_size_mm"] == pytest.approx([12.5 / 200] * 2, rel=0.01)
    expect(tab.page.locator("dt:text-is('Infarct area') + dd")).to_have_text(f"{result['area']:.2f} mm²")
    tab.page.get_by_role("button", name="Remove the ruler").click()
    expect(tab.page.locator("#numbers")).to_contain_text("px²")
    assert tab.current() == f"{result['contour_index']:.3f}"


def test_undo_redo_and_the_switch_change_the_number(visit, serve, heart):
    tab = visit(serve(heart))
    before = tab.current()
    expect(tab.page.locator("#numbers")).to_contain_text("TTC")
    tab.drag("1", (250, 150), (270, 150))
    after = tab.current()
    tab.press("Control+z")
    assert tab.current() == before != after
    tab.press("Control+Shift+z")
    assert tab.current() == after
    tab.page.get_by_label("Use my marks alone").click()
    expect(tab.page.locator("#numbers")).to_contain_text("Now paint some viable muscle")
    assert tab.current() == "–"
    tab.press("?")
    expect(tab.page.get_by_text("How to mark")).to_be_visible()


def test_the_outline_is_drawn_on_the_infarct_and_follows_the_keys_for_the_view(visit, serve, heart):
    tab = visit(serve(heart))

    def outline():
        return tab.find(lambda red, green, blue: (red < 90) & (green > 200) & (blue > 200))

    pale = tab.find(lambda red, green, blue: (red > 205) & (green > 185) & (blue > 155) & (red - blue > 30))
    fitted = outline()
    width = np.ptp(fitted, axis=0)
    middle = fitted.min(axis=0) + width / 2
    assert middle == pytest.approx(np.median(pale, axis=0), abs=2)
    assert width == pytest.approx(2 * np.sqrt(len(pale) / np.pi), rel=0.07)
    tab.press("+")
    assert np.ptp(outline(), axis=0) == pytest.approx(1.5 * width, rel=0.03)
    tab.press("0")
    tab.page.keyboard.down("Space")
    tab.drag("1", (160, 150), (205, 150))
    tab.page.keyboard.up("Space")
    assert outline().mean(axis=0) == pytest.approx((middle[0] + width[0] / 2, middle[1]), abs=3)
    tab.press("o")
    assert len(outline()) == 0
    expect(tab.page.get_by_role("button", name="Undo")).to_be_disabled()
    for control in tab.page.locator("nav :is(button, input), header button:visible").all():
        expect(control).to_be_in_viewport(ratio=1)


def test_a_bracket_widens_the_brush_escape_drops_a_stroke_and_clear_is_undone(visit, serve, heart, saved):
    tab = visit(serve(heart))
    tab.drag("1", (160, 150))
    tab.press("]", "]")
    tab.drag("2", (260, 150))
    tab.drag("3", (20, 20), (60, 20), cancel=True)
    tab.saved()
    _, narrow, wide = np.bincount(saved().ravel())
    # Two steps of a quarter, each rounded up, take the width from 14 to 23.
    assert wide / narrow == pytest.approx((23 / 14) ** 2, rel=0.1)
    tab.page.get_by_role("button", name="Clear").click()
    tab.saved()
    assert not saved().any()
    tab.page.get_by_role("button", name="Undo").click()
    tab.saved()
    assert np.count_nonzero(saved()) == narrow + wide


def test_a_blind_page_shows_no_name_and_saves_to_the_picture_on_show(visit, serve, photo, rgb, saved):
    paths = photo("secret/treated.png"), photo("secret/sham.png", rgb[:, ::-1])
    tab = visit(serve(*paths, blind=True))
    for number in (1, 2):
        expect(tab.page).to_have_title(f"Picture {number} – ci mark")
        tab.current()
        tab.press("1")
        tab.page.mouse.click(
            *np.median(tab.find(lambda red, green, blue: (green > 185) & (red - blue > 30)), axis=0)
        )
        tab.saved()
        assert not re.search("secret|treated|sham", tab.page.content() + tab.page.url)
        tab.press("ArrowRight")
    assert saved("secret/treated.marks.png")[150, 160] == saved("secret/sham.marks.png")[150, 240] == 1
    assert not saved("secret/treated.marks.png")[150, 240]


@pytest.mark.parametrize(("orientation", "density"), [(6, 1.5), (7, 2)])
def test_a_click_marks_the_pixel_that_is_seen_under_it(visit, serve, photo, rgb, saved, orientation, density):
    upright = np.array(Image.fromarray(rgb).resize((2201, 1500)))
    # On even pixels, so that it looks the same before and after the fine tile has come.
    upright[392:408, 1792:1808] = (255, 0, 255)
    stored = {6: np.rot90(upright), 7: upright[::-1, ::-1].transpose(1, 0, 2)}[orientation]
    exif = Image.Exif()
    exif[274] = orientation
    heart = photo("heart.jpg", stored, exif=exif, quality=95, subsampling=0)
    tab = visit(serve(heart), device_scale_factor=density)
    mouse = tab.page.mouse
    # The pink lines of doubtful patches would be taken for the spot.
    tab.press("o")

    def spot():
        return tab.find(lambda red, green, blue: (red > 140) & (green < 90) & (blue > 140)).mean(axis=0)

    mouse.move(*spot())
    for _ in range(4):
        mouse.wheel(0, -300)
    mouse.down(button="right")
    mouse.move(450, 350)
    mouse.up(button="right")
    place = spot()
    assert place == pytest.approx((450, 350), abs=15)
    mouse.click(*place)
    tab.saved()
    assert np.argwhere(saved()).mean(axis=0) == pytest.approx((399.5, 1799.5), abs=0.6)
    tab.current()
    yellow_over_it = tab.find(lambda red, green, blue: (red > 190) & (green > 120) & (blue < 150))
    assert yellow_over_it.mean(axis=0) == pytest.approx(place, abs=3)


def test_an_old_number_never_looks_current(visit, serve, servers, heart, monkeypatch):
    tab = visit(serve(heart))
    proceed, measure = threading.Event(), open_picture.preview
    monkeypatch.setattr(open_picture, "preview", lambda *given: proceed.wait(60) and measure(*given))
    try:
        tab.drag("1", (250, 150), (270, 150))
        tab.saved()
        expect(tab.page.get_by_text("Updating…")).to_be_visible()
        expect(tab.index).to_have_css("text-decoration-line", "line-through")
    finally:
        proceed.set()
    tab.current()
    servers.close()
    expect(tab.page.locator("#alarm")).to_contain_text("lost touch")
    expect(tab.index).to_have_text("–")


def test_closing_the_tab_delivers_strokes_that_were_still_waiting(visit, serve, heart, saved):
    address = serve(heart)
    tab, watcher = visit(address), visit(address)
    # The first stroke's request never returns, so the second has to queue behind it.
    tab.page.evaluate(
        "() => { const real = fetch; let held = false; window.fetch = (address, options) => "
        "options?.method === 'POST' && !held ? new Promise(() => (held = true)) : real(address, options); }"
    )
    tab.drag("1", (160, 150), (170, 150))
    tab.drag("2", (260, 150), (270, 150))
    tab.page.close(run_before_unload=True)
    watcher.saved()
    assert (saved()[150, 165], saved()[150, 265]) == (1, 2)


def test_two_tabs_share_their_strokes_and_their_number(visit, serve, heart, saved):
    address = serve(heart)
    first, second = visit(address), visit(address)
    first.drag("1", (250, 150), (270, 150))
    first.current()
    second.drag("1", (200, 230), (220, 230))
    expect(first.index).to_have_text(second.current())
    second.saved()
    assert saved()[150, 260] == saved()[230, 210] == 1


def test_a_failed_save_is_shown_and_tried_again(visit, serve, heart, saved, full_disk):
    tab = visit(serve(heart))
    tab.drag("1", (160, 150), (170, 150))
    expect(tab.page.locator("#alarm")).to_contain_text("NOT saved")
    expect(tab.page.locator("#alarm")).to_contain_text("the disk is full")
    full_disk.undo()
    tab.saved()
    expect(tab.page.locator("#alarm")).to_be_hidden()
    assert saved()[150, 165] == 1
    heart.with_name("heart.marks.png").unlink()
    expect(tab.page.locator("#note")).to_contain_text("Another program changed")


def test_a_folder_is_walked_in_natural_order_past_a_broken_picture(visit, serve, photo, saved, tmp_path):
    photo("s1.png"), photo("s10 <b>.png")
    (tmp_path / "s2.png").write_text("not a picture")
    tab = visit(serve(tmp_path))
    tab.drag("1", (160, 150), (170, 150))
    tab.press("ArrowRight")
    expect(tab.page.locator("#cover")).to_contain_text("s2.png is not a recognised image")
    expect(tab.index).to_have_text("–")
    tab.page.get_by_role("button", name="Next").click()
    tab.current()
    tab.drag("2", (260, 150), (270, 150))
    tab.saved()
    expect(tab.page.locator("option")).to_have_text(["s1.png ✎", "s2.png !", "s10 <b>.png ✎"])
    assert [np.unique(saved(f"{name}.marks.png")).tolist() for name in ("s1", "s10 <b>")] == [[0, 1], [0, 2]]


def test_the_page_opens_on_fix_by_click_which_shows_its_effect_first_and_n_clears(visit, serve, heart):
    tab = visit(serve(heart))
    expect(tab.page.locator("[data-tool=fix]")).to_have_attribute("aria-pressed", "true")
    place = np.median(tab.find(lambda red, green, blue: (green > 185) & (red - blue > 30)), axis=0)
    tab.page.mouse.move(*place)
    expect(tab.page.locator("#hint")).to_contain_text("removes the shaded area: 14")
    tab.press("n")
    expect(tab.page.locator("#numbers")).to_contain_text("No infarct was found")
    tab.press("Control+z")
    expect(tab.page.locator("#numbers")).to_contain_text("a circle is")
