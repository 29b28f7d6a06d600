"""Marks follow their photograph's content."""

from pathlib import Path

import pytest

from tests.batch.runs import measure_here, rows, slice_photograph

pytestmark = pytest.mark.usefixtures("coarse")


@pytest.fixture(params=[{}, {"marks_dir": Path("kept")}], ids=["beside", "apart"])
def place(request, desk, tmp_path, monkeypatch):
    """Three bitmaps of one size on disk, accepted by A, B and nobody."""
    monkeypatch.chdir(tmp_path)
    measure_here(monkeypatch)
    for name, radius in (("one/a", 15), ("one/b", 25), ("two/c", 30)):
        slice_photograph(f"study/{name}.bmp", radius)
    for position, observer in enumerate("AB"):
        desk(Path("study"), observer=observer, **request.param).accept(position)
    return request.param


def checked(ci, place):
    run = ci(
        "batch", "study", "-r", "-o", "t.csv", "--overwrite", *(["--marks-dir", "kept"] if place else [])
    )
    return {Path(row["file"]).stem: row["checked_by"] for row in rows("t.csv")}, run.stderr


def exchange(one, other):
    Path(one).rename("aside")
    Path(other).rename(one)
    Path("aside").rename(other)


def test_marks_follow_a_renamed_and_a_moved_picture(ci, desk, place):
    Path("study/one/a.bmp").rename("study/one/x.bmp")
    Path("study/one/b.bmp").rename("study/two/b.bmp")
    found, said = checked(ci, place)
    assert (found, "found by content" in said, "[marks_orphaned]" in said) == (
        {"x": "A", "b": "B", "c": ""},
        True,
        False,
    )
    desk(Path("study"), **place)
    assert checked(ci, place)[0] == found
    assert "[marks_" not in checked(ci, place)[1]


@pytest.mark.parametrize(("other", "wanted"), [("one/b", ("B", "A", "")), ("two/c", ("", "B", "A"))])
def test_pictures_that_exchange_names_keep_their_own_marks(ci, desk, place, other, wanted):
    exchange("study/one/a.bmp", f"study/{other}.bmp")
    for _ in range(2):
        found, said = checked(ci, place)
        assert (tuple(found.values()), "other_picture" in said) == (wanted, False)
        desk(Path("study"), **place)


def test_marks_of_no_picture_are_named_and_a_copy_takes_none(ci, place):
    Path("study/one/a.bmp").unlink()
    Path("study/two/copy.bmp").write_bytes(Path("study/one/b.bmp").read_bytes())
    found, said = checked(ci, place)
    assert found == {"b": "B", "c": "", "copy": ""}
    assert "a.marks.png" in next(line for line in said.splitlines() if "[marks_orphaned]" in line)


def test_one_picture_finds_its_marks_after_a_renaming(estimate, place):
    Path("study/one/a.bmp").rename("study/one/x.bmp")
    assert estimate("study/one/x.bmp", *(["--marks-dir", "kept"] if place else []))["checked_by"] == "A"
