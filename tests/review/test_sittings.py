"""A study's review as a lab uses it, over several sittings and observers, in a real browser."""

import math
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect
from pytest import approx

from contour_index import estimate_study
from sample_images.draw_sections import draw_section
from tests.batch.runs import QUICK, SMALL, column, rows, scan, slice_photograph
from tests.pictures import CREAM, GREEN, RED, disc, photograph, save
from tests.review.conftest import Desk, Tab
from tests.tracings.drawn import nested, picture, write

# The command with no plots, which take longer than a sitting. test_one_command.py runs it whole.
CI = (
    sys.executable,
    "-c",
    "from contour_index.report.study import files; files.study_plots = lambda study, typical: {}; "
    "from contour_index.review import progress; progress._RELOAD_S = 3; "
    "from contour_index.cli.main import main; main()",
)


@pytest.fixture
def sitting(browser, tmp_path, monkeypatch):
    """Run ``ci study --review`` and yield its tab. The tab then gets the `code` and what was `said`."""
    monkeypatch.chdir(tmp_path)

    @contextmanager
    def run(*options):
        words = *CI, "study", "photos", "-o", "out", "--review", "--no-browser", "-j", "1", *QUICK, *options
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
        with subprocess.Popen(words, **pipes) as process, browser.new_context() as context:
            try:
                tab, before, errors = Tab(context.new_page()), "", []
                while not (line := process.stdout.readline()).startswith("http"):
                    assert line, before
                    before += line
                tab.before, tab.process = " ".join(before.split()), process
                tab.page.on("pageerror", lambda error: errors.append(error))
                tab.page.goto(line.strip())
                yield tab
                if not tab.page.is_closed() and tab.page.locator("#finish").is_visible():
                    tab.page.locator("#finish").click()
                    expect(tab.page.locator("#end-closed")).to_be_visible()
                tab.page.close()
                tab.said, tab.code = process.communicate(timeout=180)[0], process.returncode
                assert errors == []
            finally:
                process.kill()

    return run


def accepted(path, **settings):
    desk = Desk(Path(path), **settings)
    desk.accept()
    return desk


def exclude(tab, button, reason):
    button.click()
    tab.page.locator("#reason-text").fill(reason)
    tab.press("Enter")


def has_report(tab):
    expect(tab.page.locator("#end-text")).to_contain_text("is saved as out", timeout=180_000)


def test_a_review_that_is_stopped_writes_its_report(sitting):
    for name, radius in (("vehicle/rat7", 20), ("drug/rat8", 30)):
        slice_photograph(f"photos/{name}/apex.png", radius)
    with sitting() as tab:
        tab.current()
        tab.press("Enter")
        expect(tab.page.locator("#count")).to_have_text("1 of 2 accepted")
        tab.process.send_signal(signal.SIGINT)
    assert (tab.code, sorted(column("out/slices.csv", "checked_blind"))) == (130, ["", "false"])


def test_the_review_ends_past_an_empty_picture_and_a_broken_file_and_lets_one_go_back(sitting):
    scan(slice_photograph("photos/g/h1/a.png"), 20, 30)
    save(Path("photos/g/h1/b.png"), photograph((disc(0, 0, 0), RED)))
    whole = slice_photograph("photos/g/h2/c.jpg").read_bytes()
    Path("photos/g/h2/c.jpg").write_bytes(whole[: len(whole) // 2])
    with sitting() as tab:
        page = tab.page
        tab.current()
        tab.press("Enter")
        expect(page.locator("#place")).to_have_text("2 of 3")
        tab.current()
        exclude(tab, page.locator("#leave-out"), "empty dish")
        expect(page.locator("#cover-text")).to_contain_text("c.jpg")
        tab.press("Enter")
        has_report(tab)
        expect(page.locator("#end-count")).to_have_text(
            "Pictures: 1 accepted, 1 excluded, 1 could not be opened."
        )
        seen = page.locator("body").inner_text()
        assert [words for words in ("Not accepted", "Opening", "lost touch") if words in seen] == []
        assert column("out/slices.csv", "exclude") == ["", "", "empty dish", ""]
        with page.context.expect_page() as opened:
            page.locator("#report").click()
        expect(opened.value.locator("body")).to_contain_text("empty dish")
        opened.value.close()

        page.locator("#go-back").click()
        page.locator("#pictures").select_option("0")
        tab.current()
        exclude(tab, page.get_by_role("button", name="Exclude this slice").last, "torn")
        expect(page.locator("#numbers")).to_contain_text("Excluded: torn")
        page.locator("#write-report").click()
        has_report(tab)
        page.locator("#finish").click()
        expect(page.locator("#end-closed")).to_be_visible()
        expect(page.locator("#alarm")).to_be_hidden()
    assert column("out/slices.csv", "exclude") == ["", "torn", "empty dish", ""]
    assert float(rows("out/hearts.csv")[0]["infarct_pct_of_lv"]) == approx(100 * 20**2 / 64**2, abs=1)


def test_a_study_takes_its_scale_from_a_ruler_alone_and_outlasts_reloads_and_a_slip_in_the_manifest(sitting):
    slice_photograph("photos/g/h1/slice.png", 20)
    for name in ("photos/IMG_1.png", "photos/g/ruler/IMG_2.png"):
        Path(name).parent.mkdir(exist_ok=True)
        save(Path(name), photograph((disc(0, 0, 0, SMALL), RED), background=GREEN))
    manifest = Path("out/manifest.csv")
    with sitting() as tab:
        page = tab.page
        assert "1 group, 1 heart, 1 picture" in tab.before
        expect(page.locator("#checked")).to_contain_text("belongs to no heart")
        tab.press("Enter")
        expect(page).to_have_title("IMG_1.png – ci mark")
        tab.current()
        tab.drag("r", (100, 150), (300, 150))
        expect(page.locator("#ruler-bare")).to_be_checked()
        page.keyboard.type("9\n")
        expect(page.locator("#accept")).to_contain_text("Only the ruler")
        tab.press("Enter")
        expect(page).to_have_title("g/h1/slice.png – ci mark")
        expect(page.locator("#count")).to_have_text("0 of 1 accepted")
        tab.current()
        shown = page.locator("dt:text-is('Infarct area') + dd").inner_text()

        typed = manifest.read_text("utf-8-sig")
        manifest.write_text(typed.replace("h1,g,,,", "h1,g,,,heavy"))
        page.locator("#write-report").click()
        expect(page.locator("#end-text")).to_contain_text("heavy")
        manifest.write_text(typed.replace("h1,g,,,", "h1,g,,,80"))
        has_report(tab)
        page.reload()
        # Neither that reload from the last page ends the run, nor a laptop that sleeps.
        tab.current()
        page.context.set_offline(True)
        page.wait_for_timeout(5000)
        page.context.set_offline(False)
        page.reload()
        tab.current()
        tab.press("Enter")
        has_report(tab)
    (row,) = rows("out/slices.csv")
    assert (tab.code, row["heart"], float(row["weight"]), f"{float(row['area']):.2f} mm²") == (
        0,
        "h1",
        80,
        shown,
    )
    assert ("pictures_unlisted" in tab.said, column("out/hearts.csv", "heart")) == (False, ["h1"])

    Path("photos/IMG_1.png").unlink()
    shutil.rmtree("photos/g/ruler")
    with sitting() as tab:
        has_report(tab)
        tab.page.locator("#go-back").click()
        expect(tab.page.locator("option")).to_have_text(["h1: slice.png ✓ · mm"])
        expect(tab.page.locator("#count")).to_have_text("1 of 1 accepted")
        tab.current()
        tab.press("Enter")
        has_report(tab)
        tab.page.close(run_before_unload=True)
        tab.page.context.new_page().wait_for_timeout(500)
    assert tab.code == 0


def test_new_outlines_follow_those_accepted_with_both_ventricles_until_left_is_asked_for(sitting):
    for name in "hk":
        Path(f"photos/g/{name}").mkdir(parents=True)
    accepted(save(Path("photos/g/h/a.png"), draw_section("picrosirius", 4).rgb), ventricle="both")
    save(Path("photos/g/k/a.png"), draw_section("picrosirius", 5).rgb)
    for options, count, fate in (((), 1, "counted"), (("--ventricle", "left"), 2, "left out")):
        with sitting("--observer", "AB", *options) as tab:
            for number in range(1, count + 1):
                expect(tab.page.locator("#place")).to_have_text(f"{number + 2 - count} of 2")
                tab.current()
                tab.press("Enter")
            has_report(tab)
        assert (tab.code, column("out/slices.csv", "right_ventricle")) == (0, [fate, fate])


@pytest.mark.usefixtures("coarse")
def test_another_observers_outline_is_not_replaced_unasked_and_can_be_brought_back(
    visit, serve, heart, estimate
):
    accepted(heart, blind=True)
    first = estimate(heart)
    tab = visit(serve(heart, observer="KL", blind=True))
    tab.press("n")
    expect(tab.page.locator("#note")).to_contain_text("AB has accepted this outline")
    assert estimate(heart) == first
    tab.page.locator("#take-over").click()
    expect(tab.page.locator("#owned")).to_be_hidden()
    tab.press("n")
    expect(tab.page.locator("#numbers")).to_contain_text("No infarct was found")
    tab.current()
    tab.press("Enter")
    expect(tab.page.locator("#checked")).to_contain_text("not blind: another observer's outline")
    assert [estimate(heart)[name] for name in ("checked_by", "checked_blind", "area")] == ["KL", False, 0]

    # Neither a new name nor a new folder loses it.
    (heart.parent / "day2").mkdir()
    moved = heart.rename(heart.parent / "day2" / "renamed.png")
    tab = visit(serve(heart.parent))
    tab.page.locator("#take-over").click()
    tab.page.get_by_role("button", name="Bring back").click()
    expect(tab.page.locator("#earlier")).to_contain_text("Accepted earlier by KL")
    names = "checked_by", "checked_at", "checked_blind", "contour_index"
    assert [estimate(moved)[name] for name in names] == [first[name] for name in names]


@pytest.mark.parametrize("gesture", ["n", "click", "lasso"])
@pytest.mark.usefixtures("coarse")
def test_the_page_does_not_doubt_what_the_user_has_settled(visit, serve, photo, gesture):
    def ball(x, y, radius):
        return disc(x, y, radius, (300, 400))

    layers = (ball(200, 150, 120), RED), (ball(160, 150, 40) | ball(265, 150, 22), CREAM)
    tab = visit(serve(photo(pixels=photograph(*layers))))
    before = tab.current()
    if gesture == "lasso":
        tab.press("l")
        tab.drag("2", (232, 118), (298, 118), (298, 182), (232, 182))
    else:
        tab.drag("f", (265, 150)) if gesture == "click" else tab.press("n")
    expect(tab.index).not_to_have_text(before)
    tab.current()
    said = tab.page.locator("#numbers").inner_text()
    assert "doubtful" not in said
    if gesture != "n":
        low, high = map(float, said.split("Likely range")[1].split()[0:3:2])
        assert high / low < 1.1


@pytest.mark.usefixtures("coarse")
def test_the_button_for_no_infarct_works_on_a_tray_and_corrects_only_its_slice(visit, serve, photo, ci):
    def balls(y, radius):
        return disc(100, y, radius, (300, 400)) | disc(300, y, radius, (300, 400))

    tray = photo(pixels=photograph((balls(150, 85), RED), (balls(185, 30), CREAM)))
    tab = visit(serve(tray, split=True))
    assert tab.current() != "–"
    tab.page.locator("#no-infarct").click()
    expect(tab.page.locator("#hint")).to_contain_text("Click each slice")
    tab.drag("Shift", (100, 150))
    expect(tab.index.first).to_have_text("–")
    for step in ("Shift", "Enter"):
        expect(tab.page.locator("#result")).to_have_attribute("data-state", "current")
        tab.press(step)
        tab.saved()
        table = tray.with_name(f"{step}.csv")
        ci("batch", tray, "--split", "-o", table, "-j", 1)
        assert column(table, "source") == ["marks", "auto"]
    assert column(table, "checked_by") == ["AB", "AB"]


def traced_study(*halves):
    """A photograph of each heart, and its tracing. The infarct is `half` / π of the wall in both."""
    for k, half in enumerate(halves):
        picture(f"photos/g/h{k}/slice.png", half)
        write(f"rois/g/h{k}/slice.zip", nested(("LV", "cavity", "", "infarct"), half))


def shown_share(tab):
    return float(re.search(r"([\d.]+)%", tab.page.locator("#numbers").inner_text())[1])


def test_a_tracing_that_is_cleared_and_drawn_again_is_reported_as_accepted(sitting):
    picture("photos/g/h/slice.png", 0.6)
    write("rois/g/h/slice.zip", nested(("LV", "cavity", "", "infarct"), 2.4))
    with sitting("--outlines-dir", "rois") as tab:
        traced = tab.current(), shown_share(tab)
        tab.page.locator("#clear").click()
        tab.press("l")
        tab.drag("1", (265, 130), (300, 130), (300, 170), (265, 170))
        expect(tab.index).not_to_have_text(traced[0])
        expect(tab.page.locator("#numbers")).to_contain_text("%")
        tab.current()
        redrawn = shown_share(tab)
        tab.press("Enter")
        has_report(tab)
    assert (traced[1], redrawn < 25) == (approx(100 * 2.4 / math.pi, abs=0.2), True)
    assert float(*column("out/hearts.csv", "infarct_pct_of_lv")) == approx(redrawn, abs=0.06)


@pytest.mark.usefixtures("coarse")
def test_a_second_observer_who_sees_no_infarct_does_not_agree_with_the_tracing(serve, visit, ci, sitting):
    traced_study(0.6, 0.9)
    tab = visit(serve(Path("photos"), marks_dir=Path("second"), observer="KL"))
    for done in (1, 2):
        expect(tab.page.locator("#place")).to_have_text(f"{done} of 2")
        tab.current()
        tab.press("n")
        expect(tab.page.locator("#numbers")).to_contain_text("No infarct was found")
        tab.current()
        tab.press("Enter")
        expect(tab.page.locator("#count")).to_have_text(f"{done} of 2 accepted")
    study = estimate_study(
        "photos", outlines_dir="rois", second_marks="second", n=100, replications=1, jobs=1
    )
    assert {row["dice"] for row in study.tables["observers"] if row["dice"] is not None} == {0}


def test_the_eraser_restores_a_tracing_and_accepted_corrections_are_told_and_outlast_its_file(sitting):
    traced_study(0.6)
    desk = Desk(Path("photos"), outlines_dir=Path("rois"))
    desk.dab(2, 305, 200)
    desk.pictures.sync()
    with sitting("--outlines-dir", "rois") as tab:
        tab.current()
        assert shown_share(tab) < 100 * 0.6 / math.pi - 0.2
        tab.press(*"]" * 6)
        tab.drag("e", (270, 150), (295, 150))
        tab.current()
        assert shown_share(tab) == approx(100 * 0.6 / math.pi, abs=0.1)
        tab.press("n")
        expect(tab.page.locator("#numbers")).to_contain_text("No infarct was found")
        tab.current()
        tab.press("Enter")
        has_report(tab)
    report = " ".join(Path("out/report.html").read_text("utf-8").split())
    assert ("corrected the tracing" in report, "from a tracing, corrected" in report) == (True, True)
    write("rois/g/h0/slice.zip", nested(("LV", "cavity", "", "infarct"), 0.6001))
    (row,) = estimate_study("photos", outlines_dir="rois", n=100, replications=1, jobs=1).tables["slices"]
    assert (row["area"], bool(row["checked_by"])) == (0, True)
