"""A study from a folder, and a manifest that grows with its folder."""

import math
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

from contour_index.core.settings import Settings
from contour_index.review.run import open_pictures
from tests.batch.runs import QUICK, rows, scan, slice_photograph, square


@pytest.fixture
def masks():
    for name, side in (
        ("a b/1/x", 20),
        ("a b/1/y", 30),
        ("a b/=2/x", 40),
        ("c/1/x", 50),
        ("c/3/x", 60),
        ("stray", 9),
    ):
        square(f"photos/{name}.png", side)


def test_the_folders_are_groups_and_hearts_and_what_is_left_out_is_named(run, masks):
    outcome = run("photos", "-o", "photos/out")
    assert "2 groups, 4 hearts, 5 pictures" in outcome.stdout
    assert "stray.png" in outcome.stdout
    assert "stray.png" in outcome.stderr
    hearts = [(row["group"], row["heart"], row["slices"]) for row in rows("photos/out/hearts.csv")]
    assert hearts == [("a b", "a b/1", "2"), ("a b", "'=2", "1"), ("c", "c/1", "1"), ("c", "3", "1")]
    assert "files_skipped" not in run("photos", "-o", "photos/out").stderr


def test_a_second_run_measures_what_is_new_and_keeps_what_was_typed(run, masks, measured):
    run("photos", "-o", "out")
    manifest = Path("out/manifest.csv")
    lines = manifest.read_text("utf-8-sig").splitlines()
    lines[0] += ",Notes"
    lines[5] = lines[5].replace(",3,c,,,", ",Rat 3,c,,,1.5") + ",torn"
    manifest.write_text("\n".join(lines[:2] + lines[3:]))
    Path("photos/c/3/x.png").rename("photos/c/3/apex.png")
    square("photos/c/3/z.png", 70)
    Path("photos/c/1/x.png").unlink()
    measured.clear()
    outcome = run("photos", "-o", "out")
    assert sorted(measured) == ["apex.png", "z.png"]
    assert "y.png" in next(line for line in outcome.stderr.splitlines() if "pictures_unlisted" in line)
    *_, renamed, new = rows(manifest)
    assert (renamed["file"], renamed["weight"], renamed["Notes"]) == ("../photos/c/3/apex.png", "1.5", "torn")
    assert (renamed["heart"], new["heart"], len(rows(manifest))) == ("Rat 3", "Rat 3", 4)


def test_a_later_pattern_changes_the_cells_that_nobody_typed(run):
    square("photos/g/h/apex 12mg.png")
    hint = run("photos", "-o", "out").stdout.split('--pattern "')[1].partition('"')[0]
    run("photos", "-o", "out", "--pattern", hint)
    assert [row["weight"] for row in rows("out/slices.csv")] == ["12"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_from_folder_adds_rows_and_changes_no_byte_of_the_others(ci, encoding):
    for name in ("a", "größe"):
        square(f"photos/{name}.png")
    typed = 'Study of Müller\r\nHeart;File;Group;Weight (g);Dose\r\nR1;photos/a.png;"x;y";1,5;3\r\n'
    Path("m.csv").write_bytes(typed.encode(encoding))
    for more in ((), ("--overwrite",)):
        assert ci("study", "m.csv", "--from-folder", "photos", *more).exit_code == 0
        assert Path("m.csv").read_bytes() == (typed + ";photos/größe.png;;;\r\n").encode(encoding)


def test_from_folder_changes_to_utf_8_for_a_name_that_the_code_page_lacks(ci):
    square("photos/β.png")
    Path("m.csv").write_bytes("file,heart,group\na.png,1,Größe\n".encode("cp1252"))
    assert ci("study", "m.csv", "--from-folder", "photos").exit_code == 0
    assert Path("m.csv").read_text("utf-8-sig") == "file,heart,group\na.png,1,Größe\nphotos/β.png,,\n"


def test_from_folder_leaves_a_workbook_as_it_is_and_lists_the_new_rows_beside_it(ci):
    def listed():
        outcome = ci(
            "study", "m.xlsx", "--from-folder", "photos", "--pattern", "{group}/{heart}/* {weight}mg"
        )
        assert "m.new-rows.csv" in outcome.stdout
        return beside.read_text("utf-8-sig").splitlines()

    for name in ("g/1/a 5mg", "g/1/b 6.5mg"):
        square(f"photos/{name}.png")
    book, beside = openpyxl.Workbook(), Path("m.new-rows.csv")
    book.active.append(["Heart", "File", None, "Group", "Weight (mg)", "sum"])
    book.active.append(["R1", "photos/g/1/a 5mg.png", None, "g", 4, "=E2*2"])
    book.save("m.xlsx")
    before = Path("m.xlsx").read_bytes()
    assert listed() == ["heart,file,,group,weight_mg,sum", "R1,photos/g/1/b 6.5mg.png,,g,6.5,"]
    beside.write_bytes(beside.read_bytes().replace(b",6.5,", b",7,"))
    square("photos/g/2/c 8mg.png")
    assert listed()[1:] == ["R1,photos/g/1/b 6.5mg.png,,g,7,", "2,photos/g/2/c 8mg.png,,g,8,"]
    assert Path("m.xlsx").read_bytes() == before


def edit(path, *edits, **settings):
    pictures = open_pictures([Path(path)], Settings(**settings), recursive=True, blind=False, observer="AB")
    opened = pictures.open(0)
    for number, each in enumerate(edits, 1):
        pictures.edit(0, opened.stamp, "tab", number, [each | {"revision": opened.preview()[1]}])
    pictures.sync()


ACCEPT, RULER = (
    {"kind": "accept"},
    {"kind": "ruler", "ruler": {"start": [0, 0], "end": [100, 0], "length_mm": 10}},
)


@pytest.mark.usefixtures("coarse")
def test_a_tray_is_split_unasked_and_its_one_weight_is_shared(run):
    Path("photos/g/h").mkdir(parents=True)
    scan("photos/g/h/tray 80mg.png", 20, 30)
    run("photos", "-o", "out", "--pattern", "{group}/{heart}/* {weight}mg")
    assert [float(row["weight"]) for row in rows("out/slices.csv")] == approx([40, 40], rel=0.02)
    assert float(rows("out/hearts.csv")[0]["contour_index"]) == approx(2 * math.sqrt(math.pi), rel=0.01)
    assert "[several_slices]" in run("photos", "-o", "out", "--no-split").stderr


@pytest.mark.parametrize("lines", [["t.png,A,g,"], ["t.png,A,g,1", "t.png,A,g,2"]])
@pytest.mark.parametrize("options", [(), ("--split",)])
@pytest.mark.usefixtures("coarse")
def test_a_tray_accepted_as_one_region_keeps_its_share(study, lines, options):
    edit(scan("t.png", 20, 30), ACCEPT, split=False)
    outcome = study("file,heart,group,slice", *lines, options=(*QUICK, *options))
    assert outcome.numbers("A")[2] == approx(100 * (20**2 + 30**2) / (2 * 64**2), abs=1)
    assert "withdraw" in outcome.stderr


@pytest.mark.usefixtures("coarse")
def test_a_ruler_on_one_picture_serves_its_heart(study):
    edit(slice_photograph("a.png", 20), RULER)
    outcome = study("file,heart,group", "a.png,A,g", f"{slice_photograph('b.png', 30)},A,g", options=QUICK)
    assert outcome.numbers("A")[2] == approx(100 * (20**2 + 30**2) / (2 * 64**2), abs=1)
    assert "scale_assumed" in outcome.codes


@pytest.mark.slow
def test_agreement_counts_what_was_accepted_or_outlined_and_tells_the_untouched(run):
    paths = [slice_photograph(f"photos/g/h{k}/a.png", 18 + 3 * k) for k in range(4)]
    run("photos", "-o", "out")
    open_pictures([Path("out/manifest.csv")], Settings(marks_dir=Path("kim")), recursive=False, blind=False)
    patch = {"kind": "lasso", "label": 1, "points": [[45, 65], [65, 65], [65, 85], [45, 85]]}
    for path, change in zip(paths, (RULER, ACCEPT, ACCEPT, patch), strict=True):
        edit(path, change, marks_dir=Path("kim"))
    outcome = run("photos", "-o", "out", "--second-marks", "kim")
    row = next(row for row in rows("out/agreement.csv") if row["level"] == "face")
    assert (row["n"], row["untouched"], row["touched_n"]) == ("3", "2", "1")
    assert "1 of 4 pictures" in outcome.stderr
    assert "began from one proposal" in Path("out/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("states", "whole"),
    [
        (("left out", "absent"), "the left ventricle"),
        (("counted", "absent"), "both ventricles"),
        ((None, "absent"), "the tissue measured"),
    ],
)
def test_a_share_is_of_the_left_ventricle_only_without_the_right_one(study, face, states, whole):
    lines = (f"{face(right_ventricle=state)},A,g" for state in states)
    said = " ".join(study("file,heart,group", *lines, options=["--ventricle", "both"]).stdout.split())
    assert f"Infarct, % of {whole}" in said
    assert ("--ventricle left" in said) == (whole != "the left ventricle")


def test_a_dropped_heart_counts_in_the_totals(study, face):
    accepted = {"checked_by": "AB", "checked_at": "2026-01-01T10:00:00"}
    outcome = study("file,heart,group", f"{face(**accepted)},A,g", "absent.jpg,B,g")
    assert "1 of 2" in outcome.stdout.split("Outlines accepted")[1]
    assert "Of 2 hearts, 1 could not be measured" in Path("out/report.html").read_text("utf-8")


@pytest.mark.usefixtures("coarse")
def test_a_picture_excluded_on_the_page_stays_out_until_it_is_retaken(run):
    Path("photos/g/h").mkdir(parents=True)
    edit(slice_photograph("photos/g/h/a.png", 20), {"kind": "leave_out", "reason": "blurred"})
    assert run("photos", "-o", "out", "--control", "g").exit_code == 0
    assert [(row["status"], row["exclude"]) for row in rows("out/hearts.csv")] == [("excluded", "blurred")]
    slice_photograph("photos/g/h/a.png", 21)
    assert "has changed since it was excluded" in " ".join(run("photos", "-o", "out").stderr.split())
    assert rows("out/hearts.csv")[0]["exclude"] == ""
