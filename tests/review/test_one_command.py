"""From a folder to a report with one command, in a real browser."""

import subprocess
from pathlib import Path

from playwright.sync_api import expect

from tests.batch.runs import CI, QUICK, measure_here, rows, scan, slice_photograph

PATTERN = "{group}/{heart}/* {weight}mg"


def reviewed(browser, count, earlier=0):
    """Run the command, and press Enter once for each of the `count` pictures that it must ask for."""
    words = *CI, "study", "my photos", "-o", "out", "--pattern", PATTERN, "--review", "--no-browser", *QUICK
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8") as process:
        try:
            with browser.new_page() as page:
                page.goto(next(line for line in process.stdout if line.startswith("http")).strip())
                for done in range(count):
                    expect(page.locator("#count")).to_have_text(
                        f"{earlier + done} of {earlier + count} accepted"
                    )
                    expect(page.locator("#result")).to_have_attribute("data-state", "current")
                    page.keyboard.press("Enter")
                expect(page.locator("#note")).to_contain_text("The report is being written")
                page.locator("#finish").click(timeout=180_000)
                expect(page.locator("#end-closed")).to_be_visible()
            said = process.communicate(timeout=180)
        finally:
            process.kill()
    assert process.returncode == 0, said
    return said


def test_one_command_and_one_key_for_each_picture(browser, ci, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = ["file,heart,group,weight"]
    for group, radius in (("no drug", 28), ("=drug &amp;", 18)):
        for k in range(2):
            path = Path(
                "my photos", group, f"rat {radius + k}", "tray.png" if k < 1 else f"mid {40 + k}mg.png"
            )
            path.parent.mkdir(parents=True)
            scan(path, radius + k, radius - k) if k < 1 else slice_photograph(path, radius + k)
            lines.append(f"{path},{path.parent.name},{path.parts[1]},{'' if k < 1 else 40 + k}")
    _, warnings = reviewed(browser, 4)
    assert "`ci mark`" not in warnings
    first = {row["heart"]: row for row in rows("out/hearts.csv")}
    assert [row["accepted"] for row in first.values()] == ["2", "1"] * 2
    assert "=drug &amp;amp;" in Path("out/report.html").read_text("utf-8")

    measure_here(monkeypatch)
    Path("typed.csv").write_text("\n".join(lines))
    assert ci("study", "typed.csv", "-o", "typed", *QUICK).exit_code == 0
    assert {row["heart"]: row for row in rows("typed/hearts.csv")} == first

    slice_photograph("my photos/no drug/rat 99/mid.png")
    assert "Kept 4 images" in reviewed(browser, 1, earlier=4)[0]
    assert {row["heart"]: row for row in rows("out/hearts.csv") if row["heart"] != "rat 99"} == first
