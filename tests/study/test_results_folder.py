"""A folder of results remembers its options, and keeps what a person has changed in it."""

import html
import re
import shlex
import shutil
from pathlib import Path

import pytest

from contour_index.report.study import files
from tests.batch.runs import QUICK, column, rows, square, visible_files

FIXTURES = Path(__file__).parents[1] / "fixtures"
OPTIONS = ("--pixel-size", 0.5, "--control", "b", "--no-clean", "--exclude", "corner.png", *QUICK)


@pytest.fixture
def run(ci, measured, monkeypatch):
    """Run ``ci study`` with no option of its own, on squares whose areas are 400, 900, 1600 and 2500 px."""
    monkeypatch.setattr(files, "study_plots", lambda study, progress: {})
    Path("project").mkdir()
    monkeypatch.chdir("project")
    for name, side in (("a/1", 20), ("a/2", 30), ("b/3", 40), ("b/4", 50)):
        square(f"photos/{name}/x.png", side)
    square("corner.png", 2)
    return lambda *words, source="photos", output="out": ci("study", source, "-o", output, *words)


def said(outcome):
    return " ".join(outcome.stderr.split())


def test_a_plain_run_gives_the_same_files_and_says_which_options_it_reused(run, measured):
    assert run(*OPTIONS, "--semicolon").exit_code == 0
    before = visible_files("out")
    measured.clear()
    outcome = run()
    assert (visible_files("out"), measured) == (before, [])
    for words in ("--pixel-size 0.5", "--control b", "--no-clean", "--exclude corner.png", "--semicolon"):
        assert words in said(outcome)


def test_a_typed_option_wins_and_overwrite_starts_afresh_and_says_so(run):
    run("--pixel-size", 0.5, "--control", "b", *QUICK)
    run("--pixel-size", 2)
    assert (column("out/slices.csv", "area")[0], rows("out/groups.csv")[0]["group"]) == ("1600", "b")
    assert "without the earlier --pixel-size 2.0 --control b" in said(run("--overwrite", *QUICK))
    assert "--pixel-size" not in said(run())
    assert (column("out/slices.csv", "area")[0], rows("out/groups.csv")[0]["group"]) == ("400", "a")


def test_the_options_of_a_run_that_failed_are_not_remembered(run):
    run(*QUICK)
    assert run("--control", "nobody").exit_code != 0
    assert run().exit_code == 0


def test_a_remembered_path_survives_a_move_and_a_lost_one_is_named(run, monkeypatch):
    run(*OPTIONS)
    before = column("out/slices.csv", "area")
    monkeypatch.chdir("..")
    Path("project").rename("moved")
    assert "--exclude moved/corner.png" in said(run(source="moved/photos", output="moved/out"))
    assert column("moved/out/slices.csv", "area") == before
    Path("moved/corner.png").unlink()
    outcome = run(source="moved/photos", output="moved/out")
    assert (outcome.exit_code, "corner.png, which is no longer there" in said(outcome)) == (1, True)


@pytest.mark.parametrize("more", [(), ("--resume",)])
def test_the_marks_are_remembered_and_another_observers_are_refused(run, more):
    for name in ("ann", "kim"):
        Path(name).mkdir()
    run("--marks-dir", "ann", *QUICK)
    assert "--marks-dir ann" in said(run(*more))
    outcome = run("--marks-dir", "kim", *more)
    assert (outcome.exit_code, "other marks" in said(outcome)) == (1, True)


def test_the_reports_command_gives_the_same_files(run, ci):
    run(*OPTIONS, "--pattern", "{group}/{heart}/x*", "--class-map", "dead bit=infarct")
    run("--seed", 3)
    before = visible_files("out")
    command = re.search(r"ci study photos -o [^<]*", before["report.html"].decode())[0]
    shutil.rmtree("out")
    assert ci(*shlex.split(html.unescape(command))[1:]).exit_code == 0
    assert visible_files("out") == before


@pytest.mark.parametrize("version", [2, 3])
def test_stored_results_keep_their_options(run, version):
    """The folder of version 2 has a record of version 1, so its options are read from its tables."""
    shutil.rmtree("photos")
    shutil.copytree(FIXTURES / "study-v1" / "photos", "photos")
    shutil.copytree(FIXTURES / f"study-v{version}" / "out", "out")
    areas = column("out/slices.csv", "area")
    Path("out/hearts.csv").write_text("a note")
    assert "--n 500 --replications 2" in said(run())
    assert column("out/slices.csv", "area") == areas
    assert Path("out/kept-1-hearts.csv").read_text() == "a note"


def test_results_with_no_record_tell_their_options_by_their_tables(run):
    run(*OPTIONS, "--semicolon", "--class-map", "dead bit=infarct")
    before = visible_files("out")
    Path("out/.study.json").unlink()
    assert run().exit_code == 0
    assert {name: content for name, content in visible_files("out").items() if name.endswith(".csv")} == {
        name: content for name, content in before.items() if name.endswith(".csv")
    }


@pytest.mark.parametrize("name", ["summary.csv", "report.html", "agreement.csv", "plots/contour_index.svg"])
def test_a_file_that_was_changed_or_added_is_kept_under_another_name(run, name):
    run(*QUICK)
    path = Path("out", name)
    for number in (1, 2):
        path.write_text(f"note {number}")
        assert f"kept-{number}-{path.name}" in said(run("--seed", number))
    assert [each.read_text() for each in sorted(Path("out").rglob("kept-*"))] == ["note 1", "note 2"]
    path.write_text("note 3")
    assert run("--overwrite", *QUICK).exit_code == 0
    assert len(list(Path("out").rglob("kept-*"))) == 2
