import errno
import os
import shutil
from pathlib import Path

import pytest

from contour_index.batch import tasks
from contour_index.batch.journal.file import open_journal
from tests.batch.runs import QUICK, SMALL, column, slice_photograph, square, visible_files
from tests.pictures import dabs, save

JOURNAL = Path(".r.csv.journal")
STROKES = ((1, 112, 75), (2, 55, 75), (3, 12, 12))


@pytest.fixture
def redone(ci, measured):
    """Resume, check that the table is that of a fresh run, and return what was measured again."""

    def resume(*words):
        measured.clear()
        ci("batch", "in", "-o", "r.csv", "--resume", *words)
        names = list(measured)
        assert (
            Path("r.csv").read_text(encoding="utf-8-sig")
            == ci("batch", "in", "-o", "-", *plain(words)).stdout
        )
        return names

    def plain(words):
        return () if {"--overlays", "--html"} & set(words) else (*words, "--overwrite")

    return resume


def test_only_new_and_changed_images_are_measured_again(squares, redone):
    assert redone() == ["a.png", "b.png", "c.png"]
    os.utime("in/a.png", (0, 0))
    assert redone() == []
    square("in/b.png", 20)
    square("in/d.png", 30)
    Path("in/c.png").unlink()
    assert redone() == ["b.png", "d.png"]
    assert column("r.csv", "area") == ["1600", "400", "900"]


def test_a_change_that_keeps_a_files_size_and_date_is_seen(redone):
    before = square("in/a.bmp", 40).stat()
    redone()
    assert square("in/a.bmp", 50).stat().st_size == before.st_size
    os.utime("in/a.bmp", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert redone() == ["a.bmp"]


def test_new_changed_or_removed_marks_redo_their_image_alone(redone):
    slice_photograph("in/a.png")
    square("in/b.png")
    redone()
    for strokes in (STROKES, STROKES[:2]):
        save("in/a.marks.png", dabs(*strokes, shape=SMALL))
        assert redone() == ["a.png"]
        assert column("r.csv", "source")[0] == "marks"
    Path("in/a.marks.png").unlink()
    assert "b.png" not in redone()
    assert column("r.csv", "source")[0] == "auto"


def test_a_model_trained_again_under_the_same_name_redoes_its_images(ci, redone):
    slice_photograph("in/a.png")
    slice_photograph("taught.png")
    for strokes in (STROKES, (*STROKES, (2, 80, 40))):
        save("taught.marks.png", dabs(*strokes, shape=SMALL))
        assert ci("train", "taught.png", "-o", "model.json", "--overwrite").exit_code == 0
        assert redone("--model", "model.json") == ["a.png"]
    assert redone("--model", "model.json") == []


def test_a_changed_exclusion_setting_or_release_redoes_everything(squares, redone, monkeypatch):
    for side in (10, 20):
        square("hole.png", side)
        assert len(redone("--exclude", "hole.png")) == 3
    assert len(redone("--pixel-size", 2)) == 3
    assert redone("--pixel-size", 2, "--jobs", 1) == []
    monkeypatch.setattr(tasks, "VERSION", "99")
    assert len(redone("--pixel-size", 2)) == 3


def test_a_failure_is_tried_again(squares, redone):
    Path("in/b.png").write_text("no picture")
    redone()
    assert redone() == ["b.png"]


def test_an_output_asked_for_later_is_complete(squares, redone):
    redone(*QUICK)
    redone("--long", "l.csv", *QUICK)
    assert all(column("l.csv", "length_mean"))
    redone()
    redone("--html", "r.html")
    assert Path("r.html").read_text(encoding="utf-8").count("<img") == 3


def test_a_lost_overlay_is_drawn_again_and_that_of_a_failed_image_removed(squares, redone):
    redone("--overlays", "checks")
    Path("checks/b.png.overlay.jpg").unlink()
    Path("in/c.png").write_text("no picture")
    assert redone("--overlays", "checks") == ["b.png", "c.png"]
    assert set(visible_files("checks")) == {"a.png.overlay.jpg", "b.png.overlay.jpg"}


def test_a_journal_cut_anywhere_costs_only_what_was_cut(squares, redone):
    redone()
    whole = JOURNAL.read_bytes()
    _, claim, first, second, *_ = (end + 1 for end, byte in enumerate(whole) if byte == 10)
    for length, kept in ((0, 0), (9, 0), (claim + 5, 0), (first - 1, 0), (first, 1), (second + 40, 2)):
        Path("r.csv").unlink()
        JOURNAL.write_bytes(whole[:length])
        assert len(redone()) == 3 - kept
        assert redone() == []


def test_a_digit_that_changed_in_the_journal_is_not_believed(squares, redone):
    redone()
    JOURNAL.write_bytes(JOURNAL.read_bytes().replace(b'"area":2500', b'"area":2600'))
    assert redone() == ["b.png"]


@pytest.mark.parametrize("writes", range(10))
def test_a_disk_that_fills_at_any_write_is_resumed_to_the_same_files(
    ci, squares, measured, monkeypatch, writes
):
    def batch(folder, *more):
        Path(folder).mkdir(exist_ok=True)
        outputs = ("-o", f"{folder}/r.xlsx", "--long", f"{folder}/l.csv", "--html", f"{folder}/r.html")
        return ci("batch", "in", *outputs, "--overlays", folder, "--eps", 0.1, *QUICK, *more)

    def fsync(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    room = iter(range(writes))
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        run = batch("broken")
    assert run.exit_code == 1
    assert "the disk is full" in run.stderr
    assert "--resume" in run.stderr
    assert not Path("broken/r.xlsx").exists()
    assert batch("broken", "--resume").exit_code == 0
    assert len(measured) <= 4
    batch("whole")
    assert visible_files("broken") == visible_files("whole")


def test_a_finished_report_is_replaced_only_on_request(ci, squares, measured):
    ci("batch", "in", "-o", "r.csv")
    assert "--resume to update it, or --overwrite" in ci("batch", "in", "-o", "r.csv").stderr
    assert ci("batch", "in", "-o", "r.csv", "--overwrite").exit_code == 0
    assert len(measured) == 6


@pytest.mark.skipif(os.name == "nt", reason="the journal is not locked on Windows")
def test_two_runs_cannot_share_a_report(ci, squares, measured):
    with open_journal(JOURNAL):
        assert "in use by another run" in ci("batch", "in", "-o", "r.csv").stderr


@pytest.mark.parametrize(
    ("header", "cause"),
    [('{"format": "contour-index-journal", "format_version": 3}', "newer release"), ("[1]", "damaged")],
)
def test_a_journal_that_cannot_be_read_is_left_alone_until_overwrite(ci, squares, measured, header, cause):
    JOURNAL.write_text(header + "\n")
    assert cause in ci("batch", "in", "-o", "r.csv", "--resume").stderr
    assert JOURNAL.read_text() == header + "\n"
    assert ci("batch", "in", "-o", "r.csv", "--overwrite").exit_code == 0


@pytest.fixture
def version_1():
    """A run of release 0.1.0 that stopped after a.png and b.png, in the middle of the line for c.png."""
    shutil.copytree(Path(__file__).parents[1] / "fixtures" / "resume-v1", ".", dirs_exist_ok=True)
    Path("r.csv.journal").rename(JOURNAL)


def test_a_stored_journal_of_version_1_still_gives_its_records(version_1):
    with open_journal(JOURNAL) as journal:
        journal.load()
        [record] = journal["c6fc65cb3de661f7f706492ee9ee4a0ab4a037663f28aa449103076fa001ff3b"].slices
        assert journal.unfinished
        assert journal.owns(Path("l.csv"))
    assert (record.row["file"], record.row["area"], record.eps_scale) == ("in/a.png", 40 * 40, 100)
    assert [warning.code for warning in record.warnings] == ["low_resolution"]
    assert [row["eps"] for row in record.table] == [0.01, 0.02, 0.05]


def test_a_run_stored_in_version_1_is_noticed_and_can_be_resumed(ci, version_1, redone):
    """If a change to the numbers fails this, raise VERSION, so that rows of two releases never mix."""
    assert "stopped half way" in ci("batch", "in", "-o", "r.csv").stderr
    redone("--long", "l.csv", *QUICK)
    assert column("r.csv", "area") == ["1600", "2500", "3600"]
