"""What a person reads in the terminal."""

import math
import textwrap

import numpy as np
import pytest
from pytest import approx

import contour_index
from contour_index.cli.command import EVERYDAY
from contour_index.cli.main import COMMANDS
from tests.pictures import BLUE, CREAM, INFARCT, RED, SLICE, disc, photograph, save
from tests.tracings.drawn import ring, write

QUICK = ("--n", 2000, "--replications", 2)


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")


def height(done):
    """The lines that a command fills on a screen of 80 columns."""
    return sum(len(textwrap.wrap(line, 80)) or 1 for line in (done.stdout + done.stderr).splitlines())


def facts(done):
    pairs = (line.strip().partition("  ") for line in done.stdout.splitlines() if line.startswith("  "))
    return {name: value.strip() for name, _, value in pairs}


def traced(*slices):
    """Save a tracing of round slices side by side, each with an infarct of the given radius."""
    shapes = []
    for number, radius in enumerate(slices):
        x = 120 + 240 * number
        shapes += [("tissue", ring(100, x, 120)), ("infarct", ring(radius, x, 120))]
    return write("t.geojson", shapes)


def test_an_unmarked_dyed_photograph_fits_one_screen_with_its_warning(ci):
    save("a.png", photograph((SLICE, RED), (SLICE & ~disc(330, 180, 150), BLUE), (INFARCT, CREAM)))
    done = ci("estimate", "a.png", "--eps", 0.01, 0.02, 0.05, *QUICK)
    shown = facts(done)
    assert height(done) <= 24 and "[unmarked]" in done.stderr
    assert (shown["Stain"], "% of the area at risk" in shown["Infarct size"]) == ("TTC", True)
    assert float(shown["Area"].split()[0].replace(",", "")) == approx(INFARCT.sum(), rel=0.03)
    assert [line.split()[1] for line in done.stdout.splitlines() if line.startswith("2,000")] == [
        *("0.01", "0.02", "0.05")
    ]
    assert "threshold" not in done.stdout


def test_the_wall_and_the_other_details_are_behind_verbose(ci):
    shapes = ("tissue", ring(100, 120, 120)), ("cavity", ring(60, 120, 120)), ("infarct", ring(15, 200, 120))
    path = write("t.geojson", shapes)
    plain, verbose = ci("estimate", path, *QUICK), ci("estimate", path, "--verbose", *QUICK)
    assert "thickness" not in plain.stdout and "other details" not in plain.stdout
    assert "other details" in verbose.stdout
    # The infarct is at most 30 px thick, and the wall 40.
    assert float(facts(verbose)["Wall thickness at the infarct"].split()[0]) == approx(40, abs=1)


def test_brief_prints_a_few_rounded_values_and_needs_no_file(ci):
    done = ci("estimate", traced(60), "--brief", *QUICK)
    shown = facts(done)
    assert (shown["Infarct (% of the tissue)"], float(shown["Contour index"])) == (
        "36",
        approx(3.55, abs=0.011),
    )
    assert height(done) < 10 and "ε" not in done.stdout


@pytest.mark.parametrize("words", [(), ("--brief",), ("--eps", 0.02, 0.05, *QUICK)])
def test_a_tray_has_a_row_for_each_slice_and_one_for_all(ci, words):
    done = ci("estimate", traced(30, 40, 50), "--replications", 1, *words)
    rows = {row[0]: row for row in map(str.split, done.stdout.splitlines()) if row}
    assert [float(rows[name][2]) for name in ("1", "2", "3", "All")] == approx([9, 16, 25, 50 / 3], abs=0.2)
    assert rows["All"][1] == "–" and height(done) <= 24
    assert done.stderr.count("[low_resolution]") <= 1
    assert ("ε = 0.05" in done.stdout) == ("--eps" in words)


def test_a_note_is_printed_apart_from_the_warnings_and_passes_strict(ci):
    save("mask.jpg", disc(200, 170, 100))
    done = ci("estimate", "mask.jpg", "--strict", *QUICK)
    assert (done.exit_code, [line.split()[0] for line in done.stderr.splitlines()]) == (0, ["Note:"])


def test_a_smooth_thin_arc_scores_as_the_manual_says():
    """A half ring that is 19 times as long as it is thick has an index of 2 (19 + 1) / √19."""
    rows, columns = np.ogrid[-20:300, -300:300]
    arc = (np.abs(np.hypot(rows, columns) - 19 * 40 / math.pi) < 20) & (rows >= 0)
    assert contour_index.estimate(arc, n=100, replications=1).contour_index == approx(9.2, abs=0.06)


@pytest.mark.parametrize("name", COMMANDS)
def test_h_fits_one_screen_and_help_has_every_option(ci, name):
    short, full = ci(name, "-h"), ci(name, "--help")
    assert (short.exit_code, full.exit_code) == (0, 0)
    assert height(short) <= 24 and height(short) < height(full)
    assert all(option in short.stdout and option in full.stdout for option in EVERYDAY[name].split())
    assert "--classifier" not in short.stdout and "--g1" not in short.stdout
