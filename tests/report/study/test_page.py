from pathlib import Path

import pytest
from pytest import approx

from tests.batch.runs import QUICK, rows, slice_photograph

HEADER = "file,heart,group"
PRINTED_WIDTH_PX = 680  # A4 less its margins


@pytest.fixture
def page(browser):
    with browser.new_page() as page:
        yield page


def show(page):
    page.goto(Path("out/report.html").absolute().as_uri())


def cells(page, selector):
    return [row.locator("td").all_inner_texts() for row in page.locator(f"{selector} tbody tr").all()]


@pytest.fixture
def six_hearts(face):
    values = {"control": (30, 40, 50), "treated": (10, 12, 14)}
    return [f"{face(v, 80, index=v / 2)},H{v},{group}" for group, own in values.items() for v in own]


def test_the_page_needs_no_other_file_and_shows_its_pictures(study, page):
    study(HEADER, f"{slice_photograph('a.png')},A,g", options=(*QUICK, "--seed", 41, "--keep", "largest"))
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    show(page)
    assert [url.rpartition("/")[2] for url in requests if not url.startswith("data:")] == ["report.html"]
    assert complaints == []
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True]
    methods = page.locator("#methods").inner_text()
    for fact in ("automatically", "largest patch", "seed=41", "its tissue area", "by their infarct areas"):
        assert fact in methods
    assert "Welch" not in methods
    assert "no diagnosis" in page.locator("#explanation").inner_text()


def test_the_tables_and_the_dots_show_the_hearts_values(study, six_hearts, page):
    study(HEADER, *six_hearts)
    show(page)
    assert cells(page, "#hearts")[0] == ["H30", "control", "1", "37.5", "80.0", "30.0", "15.00", "ok"]
    control, treated = cells(page, "#infarct_pct_of_lv")
    assert (control[:3], treated[:4]) == (
        ["control", "3", "40.0 ± 10.0"],
        ["treated", "3", "12.0 ± 2.0", "-28.0"],
    )
    first, *_, last = page.locator("#infarct_pct_of_lv .tick").all()
    (x0, v0), (x1, v1) = (
        (float(tick.get_attribute("x")), float(tick.text_content())) for tick in (first, last)
    )
    dots = [float(dot.get_attribute("cx")) for dot in page.locator("#infarct_pct_of_lv circle").all()]
    assert [v0 + (x - x0) / (x1 - x0) * (v1 - v0) for x in dots] == approx([30, 40, 50, 10, 12, 14], abs=0.01)


def test_an_incomplete_heart_is_first_on_the_page_and_has_no_dot(study, six_hearts, face, page):
    study(HEADER, *six_hearts, f"{face(codes=['unstable_index'])},X,treated", "absent.jpg,X,treated")
    show(page)
    assert "absent.jpg" in page.locator(".box").first.inner_text()
    assert cells(page, "#hearts")[-1][3:] == ["–", "–", "–", "–", "incomplete"]
    assert page.locator("#contour_index circle").count() == 6
    assert page.locator(".card h3").all_inner_texts()[:3] == ["X, slice 2", "X, slice 1", "H30, slice 1"]


def test_names_stay_text_on_the_page_in_the_tables_and_in_the_terminal(study, face, page):
    heart, group = "=<b>A</b>&amp;", "[red]<i>{{7*7}}\x1b[2J"
    run = study(HEADER, f"{face(0)},{heart},{group}", f"{face()},B,other")
    show(page)
    shown = group.replace("\x1b", r"\x1b")
    assert cells(page, "#hearts")[0][:2] == [heart, shown]
    assert page.locator("b, i").count() == 0
    assert rows("out/hearts.csv")[0]["heart"] == "'" + heart
    assert "\x1b" not in run.stdout + run.stderr
    assert "[red]<i>" in run.stdout


@pytest.mark.parametrize("third_group", [False, True])
def test_in_print_nothing_is_cut_off_and_no_name_is_broken(study, six_hearts, face, page, third_group):
    more = [f"{face(v, 70)},R{v},Remote ischaemic conditioning" for v in (5, 60)] if third_group else []
    study(HEADER, *six_hearts, *more)
    show(page)
    page.emulate_media(media="print")
    page.set_viewport_size({"width": PRINTED_WIDTH_PX, "height": 1000})
    assert page.evaluate("document.documentElement.scrollWidth") <= PRINTED_WIDTH_PX
    lines = page.locator("td:text-is('control')").evaluate_all(
        """cells => cells.map(cell => {
            const range = document.createRange();
            range.selectNodeContents(cell);
            return range.getClientRects().length;
        })"""
    )
    assert set(lines) == {1}


def test_a_negative_difference_keeps_its_sign_in_an_ascii_terminal(study, six_hearts):
    assert b" -28.0 " in study(HEADER, *six_hearts).stdout.encode("ascii", errors="replace")
