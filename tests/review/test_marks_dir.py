"""One folder of marks is found alike by every command, and no two pictures share marks in it."""

import shutil
from pathlib import Path

import pytest

from contour_index import InputError, estimate, train
from contour_index.core.settings import Settings
from contour_index.io.marks.places import NOTE_NAME, marks_in, marks_target, mirror_pictures
from contour_index.review.run import list_pictures


def marked(marks_dir, *images):
    """Where the marks of `images` go in one run. The files are made, as plain label images."""
    mirror_pictures(marks_dir, images)
    targets = [marks_target(marks_dir, image) for image in images]
    for target in targets:
        target.write_bytes(b"labels")
    return [target.relative_to(marks_dir).as_posix() for target in targets]


@pytest.fixture
def namesakes(tmp_path):
    paths = [tmp_path / "study" / folder / "a.png" for folder in ("", "day1", "day2")]
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(path.parent.name)
    return paths


@pytest.mark.usefixtures("coarse")
def test_marks_made_from_a_manifest_are_found_by_file_and_by_folder(desk, photo, tmp_path, monkeypatch):
    path = photo("photos/a.png")
    (tmp_path / "m.csv").write_text("file,heart,group,pixel_size\nphotos/a.png,1,x,0.5\n")
    page = desk(tmp_path / "m.csv", marks_dir=tmp_path / "second")
    page.accept()
    assert (tmp_path / "second" / "a.marks.png").exists() and list(path.parent.iterdir()) == [path]
    assert "--marks-dir" in page.status()["command"] and page.result().pixel_size_mm == (0.5, 0.5)
    monkeypatch.chdir(path.parent)
    assert estimate("a.png", marks_dir="../second", n=100, replications=1).checked_by == "AB"
    assert desk(Path(), marks_dir=Path("../second")).status()["accepted"]
    assert train("a.png", tmp_path / "m.json", marks_dir="../second").images == ("a.png",)


def test_a_manifest_lists_each_picture_once_and_no_excluded_one(tmp_path):
    rows = "file,heart,group,exclude\nb.png,1,x,\n./b.png,2,x,\nc.png,2,x,torn\na.png,2,x,\n"
    (tmp_path / "m.csv").write_text(rows)
    listed = list_pictures([tmp_path / "m.csv"], Settings(), recursive=False)
    assert [path.name for path in listed.files] == ["b.png", "a.png"]


def test_marks_lie_under_relative_paths_and_a_namesake_has_none(namesakes, tmp_path):
    marks = tmp_path / "marks"
    assert marked(marks, *namesakes[:2]) == ["a.marks.png", "day1/a.marks.png"]
    assert marks_in(marks, namesakes[2]) is None


def test_folders_that_are_marked_one_after_another_keep_apart(namesakes, tmp_path):
    marks = tmp_path / "marks"
    names = [marked(marks, image)[0] for image in namesakes[::-1]]
    assert names == ["a.marks.png", "day1/a.marks.png", "study/a.marks.png"]
    assert [marks_in(marks, image) for image in namesakes[::-1]] == [marks / name for name in names]


@pytest.mark.parametrize("moved", ["", "study"])
def test_marks_are_found_after_a_move(namesakes, tmp_path, tmp_path_factory, moved):
    marked(tmp_path / "marks", *namesakes[1:])
    place = tmp_path_factory.mktemp("elsewhere") / "all"
    (shutil.move if moved else shutil.copytree)(tmp_path / moved, place / moved)
    folder = (tmp_path if moved else place) / "marks"
    assert marks_in(folder, place / "study/day2/a.png") == folder / "day2/a.marks.png"


def test_without_the_note_marks_that_could_be_a_namesakes_are_refused(namesakes, tmp_path):
    marks = tmp_path / "marks"
    marked(marks, namesakes[1])
    (marks / NOTE_NAME).unlink()
    with pytest.raises(InputError, match="may be the marks of another"):
        marks_in(marks, namesakes[2])


def test_a_mistyped_folder_is_an_error_and_not_an_automatic_outline(heart, tmp_path):
    with pytest.raises(InputError, match="not a folder of marks"):
        estimate(heart, marks_dir=tmp_path / "typo")
