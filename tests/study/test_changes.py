"""A study whose folder and manifest change between runs. A square's area tells which picture it is."""

import json
import os
import shutil
import unicodedata
from pathlib import Path

import openpyxl
import pytest

from contour_index.io.paths import path_key
from tests.batch.runs import column, rows, square
from tests.study.changing import MANIFEST, exchange, move, retype, save_in_a_spreadsheet, type_in

FIXTURES = Path(__file__).parents[1] / "fixtures"
SIDES = {"A/m1/s1": 20, "A/m1/s2": 22, "A/m2/s1": 24, "A/m2/s2": 26, "B/m3/s1": 28, "B/m4/s1": 30}


@pytest.fixture
def again(run):
    """Run a study once, and return the function that runs it again."""
    for name, side in SIDES.items():
        square(f"photos/{name}.png", side)
    assert run("photos", "-o", "out").exit_code == 0
    return lambda *words: run("photos", "-o", "out", *words)


def by_side(name):
    return {round(float(row["area"]) ** 0.5): row[name] for row in rows("out/slices.csv")}


def unblind():
    retype(lambda row: {"group": {"A": "Vehicle", "B": "Drug"}[row["group"]]})


def test_weights_follow_pictures_that_exchange_names(again):
    type_in("m1/s1", weight="10")
    type_in("m1/s2", weight="40")
    again()
    exchange("A/m1/s1.png", "A/m1/s2.png")
    assert "s1.png is now ../photos/A/m1/s2.png" in again().stdout
    assert (by_side("weight")[20], by_side("weight")[22]) == ("10", "40")


def test_the_saved_manifest_by_itself_warns_once_its_names_hold_other_pictures(again, run):
    assert "pictures_changed" not in run(MANIFEST, "-o", "first").stderr
    exchange("A/m1/s1.png", "A/m1/s2.png")
    assert "[pictures_changed]" in run(MANIFEST, "-o", "second").stderr


@pytest.mark.parametrize("is_typed_first", [True, False])
def test_a_weight_typed_between_the_same_two_runs_as_an_exchange_is_asked(again, is_typed_first):
    steps = [
        lambda: type_in("m1/s1", weight="10"),
        lambda: type_in("m1/s2", weight="40"),
        lambda: exchange("A/m1/s1.png", "A/m1/s2.png"),
    ]
    for step in steps if is_typed_first else reversed(steps):
        step()
    outcome = again()
    assert (outcome.exit_code, column(MANIFEST, "weight")[:2]) == (1, ["?? 10 or 40", "?? 40 or 10"])


def test_nothing_is_asked_where_the_order_of_typing_and_renaming_does_not_matter(again):
    unblind()
    type_in("m2/s1", weight="10")
    type_in("m2/s2", weight="40")
    exchange("A/m1/s1.png", "B/m3/s1.png")
    move("A/m2/s1.png", "A/m2/apex.png")
    assert again().exit_code == 0
    assert (by_side("group")[20], by_side("group")[28], by_side("weight")[24]) == ("Drug", "Vehicle", "10")


def test_a_renamed_hearts_folder_keeps_its_cells_and_a_new_heart_of_the_old_name_has_none(again):
    type_in("m1", sex="F", heart="Rat 1")
    again()
    move("A/m1", "A/m9")
    again()
    square("photos/A/m9/s3.png", 40)
    square("photos/A/m1/s1.png", 42)
    assert again().exit_code == 0
    assert {side for side, sex in by_side("sex").items() if sex} == {20, 22, 40}
    assert [by_side("heart")[side] for side in (20, 40, 42)] == ["Rat 1", "Rat 1", "m1"]


def test_an_exclusion_follows_its_picture_through_a_renumbering(again):
    type_in("m1/s2", exclude="torn")
    again()
    move("A/m1/s2.png", "A/m1/s3.png")
    move("A/m1/s1.png", "A/m1/s2.png")
    square("photos/A/m1/s1.png", 10)
    assert again().exit_code == 0
    assert {side: reason for side, reason in by_side("exclude").items() if reason} == {22: "torn"}


def test_a_retake_keeps_its_slices_weight_and_asks_about_the_exclusion_until_it_is_answered(again, run):
    type_in("m3/s1", exclude="blurred", weight="9")
    square("photos/B/m3/s1.png", 40)
    for outcome in (again(), again(), run(MANIFEST, "-o", "other")):
        assert outcome.exit_code == 1
        assert "Is exclude 'blurred' or blank for ../photos/B/m3/s1.png" in " ".join(outcome.stderr.split())
    type_in("m3/s1", exclude="")
    assert again().exit_code == 0
    assert (by_side("exclude")[40], by_side("weight")[40]) == ("", "9")


def test_names_typed_over_folders_stay_with_the_folders(again):
    unblind()
    retype(lambda row: {"sex": "F" if "m1" in row["file"] else "M"})
    move("A/m1", "B/m1")
    square("photos/A/m5/s1.png", 40)
    square("photos/B/m1/s3.png", 42)
    assert again().exit_code == 0
    assert {row["heart"]: (row["group"], row["sex"]) for row in rows("out/hearts.csv")} == {
        **{"m1": ("Drug", "F"), "m2": ("Vehicle", "M"), "m5": ("Vehicle", "")},
        **{"m3": ("Drug", "M"), "m4": ("Drug", "M")},
    }


def test_exchanged_folders_whose_names_were_typed_over_are_asked(again):
    unblind()
    exchange("A", "B")
    assert again().exit_code == 1
    assert set(column(MANIFEST, "group")) == {"?? Vehicle or Drug", "?? Drug or Vehicle"}


def test_a_new_heart_is_asked_for_its_group_where_groups_were_typed_heart_by_heart(again):
    type_in("m1", group="low")
    type_in("m2", group="high")
    square("photos/A/m5/s1.png", 40)
    assert again().exit_code == 1
    assert column(MANIFEST, "group") == ["low", "low", "high", "high", "B", "B", "?? high or low"]


def test_what_was_typed_comes_back_with_its_picture(again):
    type_in("m3/s1", weight="9", note="pale")
    Path("photos/B/m3/s1.png").rename("aside.png")
    assert "No longer there" in again().stdout
    assert "m3" not in column("out/hearts.csv", "heart")
    Path("aside.png").rename("photos/B/m3/apex.png")
    again()
    assert (by_side("weight")[28], by_side("note")[28]) == ("9", "pale")


def test_a_spreadsheets_spelling_is_not_typing_and_the_pattern_is_remembered(run):
    for side, heart in enumerate(("01", "1", "1.1", "1.10", "3-1"), 20):
        square(f"photos/g/{heart}/s 12.50mg.png", side)
    run("photos", "-o", "out", "--pattern", "{group}/{heart}/* {weight}mg")
    save_in_a_spreadsheet()
    move("g/01/s 12.50mg.png", "g/01/s 14mg.png")
    assert "A spreadsheet had rewritten 3 names" in run("photos", "-o", "out").stdout
    assert by_side("heart") == {20: "01", 21: "1", 22: "1.1", 23: "1.10", 24: "3-1"}
    assert list(by_side("weight").values()) == ["14", *["12.5"] * 4]


def test_a_typed_weight_that_a_new_name_contradicts_is_asked(run):
    square("photos/g/h/s 12mg.png")
    run("photos", "-o", "out", "--pattern", "{group}/{heart}/* {weight}mg")
    type_in("", weight="13")
    move("g/h/s 12mg.png", "g/h/s 14mg.png")
    assert (run("photos", "-o", "out").exit_code, column(MANIFEST, "weight")) == (1, ["?? 13 or 14"])


@pytest.mark.parametrize("folder", ["second", "photos"])
def test_another_experiment_neither_joins_nor_replaces_the_first(again, run, folder):
    unblind()
    again()
    before = MANIFEST.read_bytes(), Path("out/report.html").read_bytes()
    for name, side in SIDES.items():
        square(f"{folder}/{name}.png", side + 30)
    outcome = run(folder, "-o", "out")
    assert (outcome.exit_code, "--overwrite" in outcome.stderr) == (1, True)
    assert (MANIFEST.read_bytes(), Path("out/report.html").read_bytes()) == before
    assert run(folder, "-o", "out", "--overwrite").exit_code == 0
    assert by_side("group") == {side + 30: name[0] for name, side in SIDES.items()}
    assert Path("out/manifest-earlier-1.csv").read_bytes() == before[0]


def test_a_second_observers_run_does_not_replace_the_report(again):
    Path("kim").mkdir()
    assert "other marks" in " ".join(again("--marks-dir", "kim").stderr.split())
    assert again("--marks-dir", "kim", "--overwrite").exit_code == 0
    assert again("--marks-dir", "kim").exit_code == 0


def test_a_copy_of_the_folder_counts_only_its_own_hearts(again, run):
    unblind()
    shutil.copytree("photos", "copy", ignore=shutil.ignore_patterns("m2"))
    assert run("copy", "-o", "out").exit_code == 0
    assert by_side("group") == {20: "Vehicle", 22: "Vehicle", 28: "Drug", 30: "Drug"}


def test_a_workbook_saved_beside_the_manifest_is_never_passed_over_in_silence(again):
    openpyxl.Workbook().save("out/manifest.xlsx")
    outcome = again()
    assert (outcome.exit_code, "manifest.xlsx is newer" in outcome.stderr) == (1, True)
    os.utime("out/manifest.xlsx", (0, 0))
    assert "manifest.xlsx is older" in again().stdout


def test_on_a_drive_that_ignores_case_and_unicode_form_a_respelt_name_is_the_same_row(ci, monkeypatch):
    square("photos/Größe/A.png")
    Path("m.csv").write_text(
        unicodedata.normalize("NFD", "file,heart,group\nphotos/größe/a.PNG,1,g\n"), "utf-8"
    )
    assert path_key(Path("photos/Größe/A.png")) != path_key(Path("photos/größe/a.png"))
    real, before = os.lstat, Path("m.csv").read_bytes()

    def lstat(path, **options):
        plain = unicodedata.normalize("NFC", str(path)).replace("größe", "Größe")
        return real(plain.replace("a.PNG", "A.png").replace("a.png", "A.png"), **options)

    monkeypatch.setattr(os, "lstat", lstat)
    assert ci("study", "m.csv", "--from-folder", "photos", "--recursive").exit_code == 0
    assert Path("m.csv").read_bytes() == before


@pytest.mark.parametrize("version", [1, 2])
def test_stored_results_open_with_the_same_hearts_and_then_follow_their_pictures(run, version):
    """Each fixture was written by the release of its format, with a pattern and typed cells."""
    shutil.copytree(FIXTURES / "study-v1" / "photos", "photos")
    shutil.copytree(FIXTURES / f"study-v{version}" / "out", "out")
    names = "heart", "group", "slices", "status"
    stored = [[row[name] for name in names] for row in rows("out/hearts.csv")]
    weights = by_side("weight")
    assert run("photos", "-o", "out").exit_code == 0
    assert [[row[name] for name in names] for row in rows("out/hearts.csv")] == stored
    assert (by_side("weight"), weights[20], weights[22]) == (weights, "12.5", "15")
    move("A/01/s2 14mg.png", "A/01/s3 14mg.png")
    run("photos", "-o", "out", "--pattern", "{group}/{heart}/s{slice} {weight}mg")
    assert (by_side("weight"), by_side("slice")[22]) == (weights, "3")


@pytest.mark.parametrize(("change", "said"), [({"format_version": 3}, "newer"), ({"pictures": 1}, "damaged")])
def test_a_record_that_cannot_be_read_stops_the_run(again, change, said):
    record = Path("out/.manifest.csv.json")
    record.write_text(json.dumps(json.loads(record.read_text()) | change))
    outcome = again()
    assert (outcome.exit_code, said in outcome.stderr) == (1, True)
