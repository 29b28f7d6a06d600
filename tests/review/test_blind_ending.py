"""A blind review has no results until it is complete."""

import signal
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.batch.runs import column, slice_photograph, visible_files
from tests.review.test_sittings import has_report, sitting

__all__ = ["sitting"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_blind_review_gives_nothing_away_until_it_is_complete(sitting, stop):
    for name, radius in (("vehicle/rat7", 20), ("secretdrug/rat8", 30)):
        slice_photograph(f"photos/{name}/apex.png", radius)
    with sitting("--blind", "--control", "vehicle") as tab:
        tab.current()
        tab.press("Enter")
        expect(tab.page.locator("#count")).to_have_text("1 of 2 accepted")
        tab.current()
        tab.page.locator("#write-report").click()
        expect(tab.page.locator("#end-text")).to_contain_text("no report until")
        expect(tab.page.locator("#report")).to_be_hidden()
        tab.page.locator("#go-back").click()
        tab.process.send_signal(stop)
    said = tab.before + tab.said
    assert [word for word in ("vehicle", "secretdrug", "rat7", "apex", "report.html") if word in said] == []
    assert (tab.code, list(visible_files("out"))) == (130, ["manifest.csv"])
    assert not Path("out/.slices.csv.journal").exists()
    if stop == signal.SIGINT:
        with sitting("--blind") as tab:
            assert ("--control" in tab.before, "vehicle" in tab.before) == (True, False)
            tab.current()
            tab.press("Enter")
            has_report(tab)
        assert (tab.code, column("out/slices.csv", "checked_blind")) == (0, ["true", "true"])
