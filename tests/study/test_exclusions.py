from pathlib import Path

import pytest
from pytest import approx

from contour_index.study.design.manifest import read_manifest
from tests.batch.runs import column

HEADER = "file,heart,group,slice,face,weight,exclude"


def test_an_excluded_heart_stays_in_the_tables_and_counts_nowhere(study, face):
    run = study(HEADER, f"{face(10)},A,g", f"{face(20)},B,g", f"{face(90, 95)},C,g,,,,no reflow")
    assert [run.hearts["C"][name] for name in ("status", "exclude")] == ["excluded", "no reflow"]
    assert run.numbers("C") == [None] * 4
    [group] = run.groups("infarct_pct_of_lv")
    assert [group[name] for name in ("n", "mean", "left_out", "excluded")] == ["2", "15", "", "C"]
    assert column("out/slices.csv", "area") == ["10", "20", "90"]
    assert column("out/slices.csv", "status") == ["ok", "ok", "excluded"]
    # Only the excluded heart shows Evans blue.
    assert (run.exit_code, run.groups("risk_pct_of_lv"), run.codes) == (0, [], set())


def test_an_excluded_face_leaves_its_slices_weight_and_an_excluded_slice_takes_it_away(study, face):
    run = study(
        HEADER,
        f"{face(90)},A,g,1,a,3,glare",
        f"{face(10)},A,g,1,b",
        "absent.jpg,A,g,2,a,50,lost",
        f"{face(40)},A,g,3,a,2",
        f"{face(30)},A,g,3,b",
    )
    assert run.numbers("A")[2] == approx((3 * 10 + 2 * 35) / 5)
    assert (run.exit_code, run.hearts["A"]["status"], run.hearts["A"]["excluded_images"]) == (0, "ok", "2")
    assert "without slice 2" in " ".join(run.stdout.split())


def test_a_photograph_taken_again_may_stand_beside_the_excluded_one(study, face):
    run = study(HEADER, f"{face(90)},A,g,1,a,30,blurred", f"{face(10)},A,g,1,a,3", f"{face(20)},A,g,2,a,1")
    assert run.numbers("A")[2] == approx(12.5)


@pytest.mark.parametrize("header", ["exclude", "Excluded?", "Exclusion reason", "Reason for exclusion"])
def test_an_answer_of_no_excludes_nothing(header):
    cells = ["", "No", "n", "FALSE", "0", "0.0", "-", "N/A", "yes", "1", "no infarct"]
    Path("m.csv").write_text("\n".join([f"file,heart,group,{header}", *(f"a,A,g,{cell}" for cell in cells)]))
    assert [entry.exclude for entry in read_manifest(Path("m.csv")).entries] == [""] * 8 + cells[8:]


def test_a_manifest_that_excludes_every_row_is_refused(study, face, measured):
    run = study(HEADER, f"{face()},A,g,,,,nope")
    assert (run.exit_code, measured) == (1, [])
    assert "excludes every row, the first as 'nope'" in run.stderr
