"""No stroke is lost, and no file is overwritten unseen."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from contour_index.core.errors import InputError, OutputError
from contour_index.review.picture_set import MOST_OPEN, ReplacedError
from contour_index.review.run import rescue_unsaved

pytestmark = pytest.mark.usefixtures("coarse")


def test_marks_from_an_image_editor_survive_a_new_stroke(desk, heart, photo, saved):
    labels = np.zeros((300, 400), np.uint8)
    labels[150, 140:180], labels[150, 240:280] = 1, 2
    photo("heart.marks.png", labels)
    page = desk(heart)
    page.dab(3, 20, 20)
    page.pictures.sync()
    assert page.basis() == "alone"
    assert saved()[20, 20] == 3 and np.array_equal(saved()[40:], labels[40:])


def test_two_pictures_with_one_stem_keep_their_own_marks(desk, photo, saved):
    page = desk(photo("heart.bmp"), photo("heart.png"))
    page.dab(1, 160, 150, position=0)
    page.dab(2, 260, 150, position=1)
    page.pictures.sync()
    assert [saved(f"heart.{kind}.marks.png").max() for kind in ("bmp", "png")] == [1, 2]


def test_strokes_of_two_runs_on_one_picture_are_merged(desk, heart, saved):
    first, second = desk(heart), desk(heart)
    first.dab(1, 160, 150)
    first.edit("ruler", ruler={"start": [0, 0], "end": [100, 0], "length_mm": 5})
    second.dab(2, 260, 150)
    for page in (first, second, first):
        page.pictures.sync()
    assert (saved()[150, 160], saved()[150, 260]) == (1, 2)
    for status in (first.status(), second.status()):
        assert status["outside_changes"] == 1 and status["saved"] and status["ruler"]["length_mm"] == 5


def test_undo_brings_back_marks_whose_file_was_deleted(desk, heart, saved):
    page = desk(heart)
    page.dab(1, 160, 150)
    page.pictures.sync()
    revision = page.status()["revision"]
    heart.with_name("heart.marks.png").unlink()
    page.pictures.sync()
    assert page.status()["outside_changes"] == 1 and page.status()["revision"] > revision
    page.edit("undo")
    page.pictures.sync()
    assert saved()[150, 160] == 1


def test_a_picture_with_unreadable_marks_is_not_opened(desk, heart):
    heart.with_name("heart.marks.png").write_bytes(b"precious")
    with pytest.raises(InputError, match=r"heart\.marks\.png .* left as it is"):
        desk(heart)


def test_marks_that_turn_unreadable_are_not_overwritten_and_the_stroke_waits(desk, heart, saved):
    page, marks = desk(heart), heart.with_name("heart.marks.png")
    page.dab(1, 160, 150)
    marks.write_bytes(b"precious")
    page.pictures.sync()
    assert marks.read_bytes() == b"precious"
    assert "heart.marks.png" in page.status()["failures"][0]["message"]
    marks.unlink()
    page.pictures.sync()
    assert saved()[150, 160] == 1 and page.status()["failures"] == []


def test_an_unsaved_picture_stays_open_and_reported_while_others_are_closed(desk, photo, saved, full_disk):
    count = MOST_OPEN + 2
    page = desk(*(photo(f"{k}.png") for k in range(count)), classifier="fisher")
    page.dab(1, 160, 150)
    page.pictures.sync()
    second = page.pictures.open(1)
    for position in range(1, count):
        assert [failure["position"] for failure in page.status(position)["failures"]] == [0]
    assert page.pictures.open(1) is not second
    full_disk.undo()
    page.pictures.sync()
    assert saved("0.marks.png")[150, 160] == 1


def test_marks_that_cannot_be_saved_at_the_end_are_copied_elsewhere(
    desk, photo, saved, tmp_path, monkeypatch
):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    page = desk(photo("stick/heart.png"))
    page.dab(1, 160, 150)
    shutil.rmtree(tmp_path / "stick")
    page.pictures.sync()
    with pytest.raises(OutputError, match="were not saved") as failure:
        rescue_unsaved(page.pictures)
    (copy,) = Path(re.search("Copies are in (.*): move", str(failure.value))[1]).rglob("*.marks.png")
    assert saved(copy)[150, 160] == 1


def test_an_edit_that_is_sent_twice_is_made_once(desk, heart):
    pictures = desk(heart).pictures
    opened = pictures.open(0)
    dabs = [{"kind": "stroke", "label": label, "radius": 3, "points": [[9 * label, 9]]} for label in (1, 2)]
    pictures.edit(0, opened.stamp, "tab", 1, [*dabs, {"kind": "undo"}])
    pictures.edit(0, opened.stamp, "tab", 3, [{"kind": "undo"}])
    assert np.unique(opened.state[0].labels).tolist() == [0, 1]


def test_a_replaced_photograph_is_read_again_and_takes_no_stroke_meant_for_the_old_one(
    desk, heart, photo, rgb
):
    page = desk(heart)
    stamp = page.status()["stamp"]
    photo(pixels=rgb[:, :350])
    with pytest.raises(ReplacedError):
        page.pictures.edit(0, stamp, "tab", 1, [{"kind": "clear"}])
    assert page.status()["width"] == 350
