"""``--quiet`` and ``--strict``."""

from pathlib import Path

import pytest

from tests.batch.runs import QUICK, measure_here, rows, square
from tests.pictures import CREAM, RED, SLICE, disc, photograph, save

pytestmark = pytest.mark.usefixtures("coarse")


@pytest.fixture(autouse=True)
def _pictures(tmp_path, monkeypatch, no_plots):
    """clean.png has only the warning `unmarked`, and small.png has `low_resolution`."""
    monkeypatch.chdir(tmp_path)
    measure_here(monkeypatch)
    save(Path("clean.png"), photograph((SLICE, RED), (disc(260, 180, 75), CREAM), blur=0.5))
    square("small.png", 40)
    for name, more in (("clean", ""), ("small", ""), ("missing", "small.png,B,g")):
        Path(f"{name}.csv").write_text(f"file,heart,group\n{name}.png,A,g\n{more}")


def words(command, name):
    return {
        "estimate": ("estimate", f"{name}.png", "--csv", "slices.csv", *QUICK),
        "batch": ("batch", f"{name}.png", *["small.png"] * (name == "missing"), "-o", "slices.csv"),
        "study": ("study", f"{name}.csv", "-o", ".", *QUICK),
    }[command]


@pytest.mark.parametrize("command", ["estimate", "batch", "study"])
@pytest.mark.parametrize(("name", "code", "doubtful"), [("clean", 0, "false"), ("small", 3, "true")])
def test_strict_tells_a_doubtful_picture_from_an_unreviewed_one_after_writing(
    ci, command, name, code, doubtful
):
    done = ci(*words(command, name), "--strict", "--quiet")
    assert (done.exit_code, done.stderr) == (code, "")
    assert done.stdout
    assert (rows("slices.csv")[0]["status"], rows("slices.csv")[0]["doubtful"]) == ("warning", doubtful)


@pytest.mark.parametrize("command", ["estimate", "batch", "study"])
def test_an_error_is_still_printed_and_goes_before_strict(ci, command):
    done = ci(*words(command, "missing"), "--strict", "--quiet")
    assert done.exit_code == 1
    assert [line.split()[0] for line in done.stderr.splitlines()] == ["Error:"]


def test_without_the_options_a_warning_is_printed_and_the_exit_code_is_zero(ci):
    assert ci("batch", "small.png", "-o", "-", "--quiet").stderr == ""
    done = ci("batch", "small.png", "-o", "-")
    assert (done.exit_code, "[low_resolution]" in done.stderr) == (0, True)


def test_an_excluded_picture_does_not_count_for_strict(ci):
    Path("m.csv").write_text("file,heart,group,exclude\nclean.png,A,g,\nsmall.png,B,g,torn\n")
    assert ci("study", "m.csv", "-o", "out", "--strict", *QUICK).exit_code == 0
