from pathlib import Path

import pytest

from tests.batch.runs import QUICK, rows, slice_photograph

HEADER = "file,heart,group"
PRINTED_WIDTH_PX, PRINTED_HEIGHT_PX = 680, 1009  # A4 less its margins


@pytest.fixture
def page(browser):
    with browser.new_page() as page:
        yield page


def show(page):
    page.goto(Path("out/report.html").absolute().as_uri())


def cells(page, selector):
    return [row.locator("td").all_inner_texts() for row in page.locator(f"{selector} tr:has(td)").all()]


@pytest.fixture
def six_hearts(face):
    values = {"control": (30, 40, 50), "treated": (10, 12, 14)}
    return [f"{face(v, 80, index=v / 2)},H{v},{group}" for group, own in values.items() for v in own]


def test_the_page_needs_no_other_file_and_shows_its_pictures(study, page):
    study(
        HEADER,
        f"{slice_photograph('a.png')},A,g",
        options=(*QUICK, "--seed", 41, "--keep", "largest"),
        plots=True,
    )
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    show(page)
    assert [url.rpartition("/")[2] for url in requests if not url.startswith("data:")] == ["report.html"]
    assert complaints == []
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 2
    assert Path("out/report.html").read_text("utf-8").count("data:image/jpeg") == 1
    methods = page.locator("#methods").inner_text()
    for fact in ("automatically", "largest patch", "No review", "The Annals of Statistics"):
        assert fact in methods
    for untrue in ("Welch", "faces", "weighted", "Monte Carlo", "=", "corrected the", "strokes"):
        assert untrue not in methods
    assert "no diagnosis" in page.locator("#explanation").inner_text()


def test_the_tables_show_the_hearts_values(study, six_hearts, page):
    study(HEADER, *six_hearts)
    show(page)
    assert cells(page, "#hearts")[0] == [
        "H30",
        "control",
        "1",
        "37.5",
        "80.0",
        "30.0",
        "15.00",
        "0 of 1",
        "ok",
    ]
    control, treated = cells(page, "#findings #infarct_pct_of_risk")
    assert (control[:3], treated[:5]) == (
        ["control", "3", "50.0 ± 12.5"],
        ["treated", "3", "15.0 ± 2.5", "15.0 (13.8 to 16.2)", "-35.0"],
    )
    assert cells(page, "#appendix #infarct_pct_of_lv")[1][:4] == ["treated", "3", "12.0 ± 2.0", "-28.0"]


@pytest.mark.parametrize(
    ("options", "lead", "how"),
    [
        ([], "15.0 against 50.0% of the area at risk", "default for a study with Evans blue"),
        (["--primary", "infarct_pct_of_lv"], "12.0 against 40.0% of the left ventricle", "was chosen"),
    ],
)
def test_only_the_primary_endpoint_and_the_index_get_a_p(study, six_hearts, page, options, lead, how):
    printed = " ".join(study(HEADER, *six_hearts, options=options).stdout.split())
    show(page)
    first, second = page.locator(".finding").all_inner_texts()
    assert (lead in first, second.startswith("Contour index"), how in page.inner_text("#methods")) == (
        True,
    ) * 3
    assert printed.index(first) < printed.index(second)
    assert printed.count(" p = ") == page.inner_text("body").count(" p = ") == 2
    assert page.locator("#appendix th:text-is('p')").count() == 0


def test_an_incomplete_heart_is_first_on_the_page_and_in_no_group(study, six_hearts, face, page):
    study(HEADER, *six_hearts, f"{face(codes=['unstable_index'])},X,treated", "absent.jpg,X,treated")
    show(page)
    assert "absent.jpg" in page.locator(".box").first.inner_text()
    assert cells(page, "#hearts")[-1][3:] == ["–", "–", "–", "–", "0 of 2", "incomplete"]
    assert [row[1] for row in cells(page, "#contour_index")] == ["3", "3 of 4"]
    assert page.locator(".heart").last.locator(".remark").all_inner_texts() == [
        "unstable index",
        "not measured",
    ]


def test_names_stay_text_on_the_page_in_the_tables_and_in_the_terminal(study, face, page):
    heart, group = "=<b>A</b>&amp;", "[red]<i>{{7*7}}\x1b[2J"
    run = study(HEADER, f"{face(0)},{heart},{group}", f"{face()},B,other $x^$", plots=True)
    show(page)
    shown = group.replace("\x1b", r"\x1b")
    assert cells(page, "#hearts")[0][:2] == [heart, shown]
    assert page.locator("b, i").count() == 0
    assert set(page.locator("a[href='#heart-1']:not(.controls a)").all_inner_texts()) == {heart, "to check"}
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
    assert b" -35.0 " in study(HEADER, *six_hearts).stdout.encode("ascii", errors="replace")


def sized_hearts(face, shape_gap):
    """Treated infarcts are smaller, and the index follows the size, with `shape_gap` added in the treated."""
    noise = (0.1, -0.1, 0.05, -0.05, -0.1, 0.1)
    return [
        f"{face(size, 60 + 3 * k % 7, index=4 + size / 10 + gap + noise[k])},{group}{k},{group}"
        for group, start, gap in (("control", 28, 0), ("treated", 10, shape_gap))
        for k, size in enumerate(range(start, start + 24, 4))
    ]


@pytest.mark.parametrize(
    ("shape_gap", "said", "unsaid"),
    [(0, "size alone may explain it", "infarct size: lower"), (-1, "infarct size: lower", "size alone")],
)
def test_the_first_page_tells_a_difference_in_shape_from_one_in_size(
    study, face, page, shape_gap, said, unsaid
):
    study(HEADER, *sized_hearts(face, shape_gap), plots=True)
    show(page)
    page.emulate_media(media="print")
    page.set_viewport_size({"width": PRINTED_WIDTH_PX, "height": PRINTED_HEIGHT_PX})
    findings = page.locator("#findings")
    text, box = findings.inner_text(), findings.bounding_box()
    for words in ("Infarct size: smaller", "Contour index: lower", "hardly overlap", said):
        assert words in text
    assert unsaid not in text
    assert box["y"] + box["height"] < PRINTED_HEIGHT_PX
    assert (findings.locator("img").count(), page.locator("#adjusted img").count()) == (2, 2)


def test_the_page_says_who_accepted_which_outlines_and_whether_blind(study, face, page):
    when = "2026-03-04T10:00:00Z"
    study(
        HEADER,
        *(f"{face(checked_by='<i>Kim', checked_at=when, checked_blind=True)},A,g" for _ in range(2)),
        f"{face(checked_by='Lee', checked_at=when, checked_blind=False)},B,g",
        f"{face()},B,g",
    )
    show(page)
    assert "3 of 4 (2 by <i>Kim, blind; 1 by Lee, not blind)" in page.locator("body > h1 + p").inner_text()
    assert "(Lee) inspected and accepted the outlines in 1 of the 4 photographs, without" in page.inner_text(
        "#methods"
    )
    assert [row[-2] for row in cells(page, "#hearts")] == ["2 of 2", "1 of 2"]
    remarks = [card.locator(".remark").all_inner_texts() for card in page.locator(".card").all()]
    assert remarks == [[], [], ["accepted by Lee, not blind"], ["not accepted"]]


def test_exclusions_are_listed_with_each_groups_n_and_are_no_part_of_the_methods_outlines(study, face, page):
    study(
        f"{HEADER},exclude",
        f"{face()},A,control",
        f"{face(source='auto')},A,control,torn",
        f"{face(source='auto')},B,control,fibrillation",
        f"{face()},C,treated",
        "absent.jpg,D,treated",
    )
    show(page)
    assert cells(page, "#exclusions") == [
        ["control", "2", "1", "0", "1", "fibrillation (1)"],
        ["treated", "2", "0", "1", "1", ""],
    ]
    assert page.locator("#exclusions li").all_inner_texts() == [
        "Heart A (control), line 3 only (2.stated): torn. The rest of the heart counts, without slice 2.",
        "Heart B (control), line 4: fibrillation.",
    ]
    methods = page.locator("#methods").inner_text()
    for fact in (
        "2 images were",
        "Of 4 hearts, 1 was excluded (B, control: fibrillation)",
        "excluded (torn)",
    ):
        assert fact in methods
    for untrue in ("automatically", "Welch", "Holm", "covariance", "second observer"):
        assert untrue not in methods
    assert page.locator(".card.excluded strong").all_inner_texts() == ["Slice 2", "Slice 1"]


def test_a_batchs_page_says_who_accepted_an_outline(ci, measured, face, page):
    file = face(checked_by="Kim", checked_at="2026-03-04T10:00:00Z", checked_blind=True)
    assert ci("batch", file, face(), "-o", "table.csv", "--html", "page.html").exit_code == 0
    page.goto(Path("page.html").absolute().as_uri())
    assert page.locator(".accepted").all_inner_texts() == ["Accepted by Kim, blind, on 2026-03-04."]
