"""`estimate_batch` and `estimate_study` give what the commands write, and print and write nothing."""

import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

from contour_index import OutputError, SettingsError, estimate, estimate_batch, estimate_study
from tests.batch.runs import measure_here, rows, square, visible_files

QUICK = {"n": 2000, "replications": 2}


@pytest.fixture(autouse=True)
def _masks_in_an_empty_folder(tmp_path, monkeypatch):
    """Squares whose areas are 1600, 2500, 3600 and 4900, as two groups of two hearts."""
    monkeypatch.chdir(tmp_path)
    for name, side in (("a/01/x 12,5mg", 40), ("a/02/x 9mg", 50), ("b/03/x 7mg", 60), ("b/04/x 8.25mg", 70)):
        square(f"in/{name}.png", side)


@pytest.fixture
def here(monkeypatch):
    return measure_here(monkeypatch)


def everything():
    return set(Path().rglob("*"))


def test_a_batch_uses_workers_reports_progress_and_leaves_no_trace(capfd):
    Path("in/broken.png").write_text("no picture")
    before, steps = everything(), []
    batch = estimate_batch("in", recursive=True, jobs=2, progress=lambda *step: steps.append(step))
    assert steps == [(done, 5) for done in range(1, 6)]
    assert [result.area for result in batch.results] == [1600, 2500, 3600, 4900]
    assert [result.regions.infarct.sum() for result in batch.results] == [1600, 2500, 3600, 4900]
    assert "contour index 4.0" in batch.results[0].plot().get_suptitle()
    assert [row["status"] for row in batch.rows] == ["warning", "ok", "ok", "ok", "error"]
    assert "not a recognised image" in batch.rows[-1]["message"]
    assert len({tuple(row) for row in batch.rows}) == 1
    assert (everything(), *capfd.readouterr()) == (before, "", "")


@pytest.mark.parametrize("brief", [False, True])
def test_a_batch_writes_the_commands_table(ci, here, brief):
    ci("batch", "in", "-r", "-o", "command.csv", "--pixel-size", 0.1, *["--brief"] * brief)
    batch = estimate_batch(["in"], recursive=True, pixel_size=0.1)
    batch.write("function.csv", brief=brief)
    assert Path("function.csv").read_bytes() == Path("command.csv").read_bytes()
    with pytest.raises(OutputError, match="already exists"):
        batch.write("function.csv")
    with pytest.raises(OutputError, match="is never replaced"):
        batch.write("in/a/02/x 9mg.png", overwrite=True)


def test_a_results_row_is_the_batchs_row(here):
    (row,) = estimate_batch("in/a/02", **QUICK).rows
    assert estimate(row["file"], **QUICK).to_row() == row
    assert len(row["input_sha256"]) == 64


def test_a_batch_makes_the_sensitivity_table_only_if_one_of_its_options_is_given(here):
    assert estimate_batch("in/a/02").results[0].sensitivity == ()
    assert [row.eps for row in estimate_batch("in/a/02", eps=0.05, **QUICK).results[0].sensitivity] == [0.05]


def test_a_study_of_a_folder_leaves_no_trace_and_then_writes_the_commands_files(ci, here, capfd, no_plots):
    pattern, before = "{group}/{heart}/* {weight}mg", everything()
    study = estimate_study("in", pattern=pattern, control="B", **QUICK)
    assert (everything(), *capfd.readouterr()) == (before, "", "")
    assert [(row["heart"], row["weight"]) for row in study.tables["slices"]] == [
        *(("01", 12.5), ("02", 9), ("03", 7), ("04", 8.25))
    ]
    assert [(row["group"], row["versus"], row["mean"]) for row in study.tables["groups"]] == [
        ("b", None, approx(4, rel=0.01)),
        ("a", "b", approx(4, rel=0.01)),
        *(("b", None, 1), ("a", "b", 1)),
    ]
    study.write("command")
    Path("command").rename("function")
    ci(
        "study",
        "in",
        "-o",
        "command",
        "--pattern",
        pattern,
        "--control",
        "B",
        "--n",
        2000,
        "--replications",
        2,
    )
    assert visible_files("function") == visible_files("command")
    assert {name: list(table[0]) for name, table in study.tables.items() if table} == {
        name: list(rows(f"command/{name}.csv")[0])
        for name in ("slices", "hearts", "groups", "sensitivity", "summary", "sample_size")
    }
    with pytest.raises(OutputError, match="already exists"):
        study.write("function")
    study.write("function", overwrite=True)


@pytest.mark.parametrize(("was", "typed"), [(",01,a", ",01,b"), (",01,a", ",Rat 1,a"), ("heart", "nonsense")])
def test_a_study_is_never_written_beside_a_manifest_that_contradicts_it(here, no_plots, was, typed):
    study, manifest = estimate_study("in", **QUICK), Path("out/manifest.csv")
    study.write("out")
    manifest.write_bytes(manifest.read_bytes().replace(was.encode(), typed.encode()))
    before = visible_files("out")
    with pytest.raises(OutputError, match="would contradict"):
        study.write("out", overwrite=True)
    assert visible_files("out") == before


def test_the_saved_manifest_gains_new_pictures_and_what_is_typed_in_it_can_be_written(here, no_plots):
    estimate_study("in", **QUICK).write("out")
    square("in/b/05/x.png", 80)
    estimate_study("in", **QUICK).write("out", overwrite=True)
    manifest = Path("out/manifest.csv")
    assert len(rows(manifest)) == len(rows("out/hearts.csv")) == 5
    manifest.write_bytes(manifest.read_bytes().replace(b",01,a", b",Rat 1,a"))
    estimate_study(manifest, **QUICK).write("out", overwrite=True)
    assert rows("out/hearts.csv")[0]["heart"] == "Rat 1"


def test_the_command_goes_on_from_a_study_that_python_wrote(ci, here, no_plots):
    study = estimate_study("in", pixel_size=0.5, **QUICK)
    assert not any(warning.is_note for warning in study.warnings)
    study.write("out")
    before = visible_files("out")
    assert ci("study", "in", "-o", "out").exit_code == 0
    assert visible_files("out") == before


def test_a_study_of_a_manifest_keeps_a_heart_with_a_missing_picture_as_incomplete(here):
    Path("m.csv").write_text("file,heart,group\nin/a/02/x 9mg.png,A,g\nabsent.png,B,g\n")
    hearts = estimate_study("m.csv", **QUICK).tables["hearts"]
    assert [(row["status"], row["contour_index"]) for row in hearts] == [
        ("ok", approx(4, rel=0.01)),
        ("incomplete", None),
    ]


@pytest.mark.parametrize("function", [estimate_batch, estimate_study])
@pytest.mark.parametrize("options", [{"jobs": 0}, {"progress": 3}, {"overlays": "x"}, {"eps": "wide"}])
def test_a_wrong_option_is_a_settings_error(function, options):
    with pytest.raises(SettingsError):
        function("in", **options)


@pytest.mark.slow
def test_a_script_needs_neither_a_main_guard_nor_pandas():
    Path("script.py").write_text(
        "import sys\n"
        "sys.modules['pandas'] = None\n"
        "import contour_index as ci\n"
        "print('started')\n"
        "print(len(ci.estimate_batch('in', recursive=True, jobs=2).rows))\n"
        "print(len(ci.estimate_study('in', n=2000, replications=2, jobs=2).tables['hearts']))\n"
    )
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("started\n4\n4\n", "")
