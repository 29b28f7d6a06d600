"""The review in Chromium."""

import csv
import subprocess
import sys

import numpy as np
import pytest
from playwright.sync_api import expect
from pytest import approx

from tests.pictures import CREAM, RED, disc, photograph

pytestmark = pytest.mark.usefixtures("coarse")

NAME = "=<img src=x onerror=alert(1)>"


def test_a_study_is_reviewed_with_one_key_a_picture_and_gives_the_pages_numbers(
    visit, serve, photo, rgb, ci, tmp_path
):
    photo("a.png"), photo("b.png", rgb[:, ::-1])
    (tmp_path / "m.csv").write_text("file,heart,group\na.png,1,x\nb.png,2,x\n")
    tab, shown = visit(serve(tmp_path / "m.csv", observer=NAME, marks_dir=tmp_path / "marks")), []
    for name in ("a.png", "b.png"):
        expect(tab.page).to_have_title(f"{name} – ci mark")
        shown.append(tab.current())
        tab.press("Enter")
    expect(tab.page.locator("#note")).to_contain_text("Every outline is accepted")
    expect(tab.page.locator("#checked")).to_contain_text(f"Accepted by {NAME} on")
    expect(tab.page.locator("option")).to_have_text(["a.png ✓", "b.png ✓"])
    options = "--marks-dir", tmp_path / "marks", "--n", 100, "--replications", 1, "-j", 1
    assert ci("study", tmp_path / "m.csv", "-o", tmp_path / "out", *options).exit_code == 0
    rows = csv.DictReader((tmp_path / "out" / "slices.csv").read_text("utf-8-sig").splitlines())
    assert [(float(row["contour_index"]), row["checked_by"]) for row in rows] == [
        (approx(float(index), abs=0.00051), f"'{NAME}") for index in shown
    ]
    assert "<img src=x" not in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_a_false_patch_a_missed_one_and_a_right_ventricle_take_three_gestures(visit, serve, photo, estimate):
    def ball(x, y, radius):
        return disc(x, y, radius, (300, 400))

    muscle = (ball(230, 150, 120) | ball(110, 150, 70), RED)
    labels = np.zeros((300, 400), np.uint8)
    labels[105:115, 270:290] = labels[215:225, 225:235] = 1
    labels[145:155, 190:210], labels[10:20, 10:40] = 2, 3
    photo("heart.marks.png", labels)
    heart = photo(pixels=photograph(muscle, (ball(280, 110, 40) | ball(230, 220, 22), CREAM)))
    tab = visit(serve(heart))
    tab.drag("f", (238, 228))
    tab.press("l")
    tab.drag("1", (160, 80), (200, 80), (200, 120), (160, 120))
    for corner in ((20, 60), (112, 60), (112, 240), (20, 240), (20, 60)):
        tab.drag("5", corner)
    shown = tab.current()
    tab.press("Enter")
    expect(tab.page.locator("#count")).to_have_text("1 of 1 accepted")
    result = estimate(heart)
    assert (f"{result['contour_index']:.3f}", result["patches"]) == (shown, 2)
    assert result["area"] == approx(np.pi * 40**2 + 40**2, rel=0.03)
    assert result["excluded_tissue_area"] == approx(muscle[0][:, :112].sum(), rel=0.05)
    tab.current()
    tab.drag("f", (280, 110))
    expect(tab.page.locator("#note")).to_contain_text("no longer accepted")
    tab.press("Control+z")
    expect(tab.page.locator("#checked")).to_contain_text("Accepted by AB")


def test_on_a_full_disk_the_page_stays_until_the_acceptance_is_saved(visit, serve, photo, full_disk):
    tab = visit(serve(photo("a.png"), photo("b.png"), classifier="fisher"))
    tab.press("Enter")
    expect(tab.page.locator("#alarm")).to_contain_text("the disk is full")
    expect(tab.page.locator("#count")).to_have_text("0 of 2 accepted")
    expect(tab.page).to_have_title("a.png – ci mark")
    full_disk.undo()
    expect(tab.page).to_have_title("b.png – ci mark")
    expect(tab.page.locator("#count")).to_have_text("1 of 2 accepted")


def test_a_killed_server_has_saved_what_was_accepted_and_the_next_run_resumes(visit, serve, photo, tmp_path):
    photo("a.png"), photo("b.png")
    command = [sys.executable, "-m", "contour_index", "mark", tmp_path, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            tab = visit(process.stdout.readline().strip())
            tab.press("Enter")
            expect(tab.page).to_have_title("b.png – ci mark")
        finally:
            process.kill()
    expect(tab.page.locator("#alarm")).to_contain_text("lost touch")
    again = visit(serve(tmp_path))
    expect(again.page).to_have_title("b.png – ci mark")
    expect(again.page.locator("#count")).to_have_text("1 of 2 accepted")


def test_a_second_tab_sees_the_acceptance_and_doubtful_pictures_can_go_first(visit, serve, photo, tmp_path):
    photo("a.png"), photo("b.png")
    (tmp_path / "c.png").write_text("not a picture")
    address = serve(tmp_path, classifier="fisher")
    first, second = visit(address), visit(address)
    first.press("Enter")
    expect(second.page.locator("#checked")).to_contain_text("Accepted by AB")
    second.page.get_by_label("Doubtful first").click()
    expect(second.page.locator("option")).to_have_text(["c.png !", "b.png", "a.png ✓"])
    expect(second.page).to_have_title("c.png – ci mark")
    first.current()
    first.press("c")
    expect(first.page.locator("#carried")).to_contain_text("what 1 picture taught")
