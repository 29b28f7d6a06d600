import errno
import json
import os
import shutil
from pathlib import Path

import pytest

from contour_index.batch import tasks
from contour_index.batch.journal import open_journal
from contour_index.core.settings import Settings
from contour_index.core.version import VERSION
from contour_index.io.side_files import SideFiles
from contour_index.measure.provenance import Origin
from tests.batch.runs import QUICK, SMALL, column, slice_photograph, square, visible_files
from tests.pictures import dabs, save

pytestmark = pytest.mark.usefixtures("coarse")

FIXTURES = Path(__file__).parents[1] / "fixtures"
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
    assert Path("r.html").read_text(encoding="utf-8").count("<image") == 3


def test_a_lost_overlay_is_drawn_again_and_that_of_a_failed_image_removed(squares, redone):
    redone("--overlays", "checks")
    Path("checks/b.png.overlay.jpg").unlink()
    Path("in/c.png").write_text("no picture")
    assert redone("--overlays", "checks") == ["b.png", "c.png"]
    assert set(visible_files("checks")) == {"a.png.overlay.jpg", "b.png.overlay.jpg"}


@pytest.mark.parametrize("fails", [False, True])
def test_an_overlay_that_was_drawn_on_is_kept_under_another_name(squares, redone, fails):
    redone("--overlays", "checks")
    drawn_on = square("checks/b.png.overlay.jpg").read_bytes()
    square("in/a.png", 20)
    if fails:
        Path("in/b.png").write_text("no picture")
    redone("--overlays", "checks")
    files = visible_files("checks")
    assert files.pop("kept-1-b.png.overlay.jpg") == drawn_on
    assert sorted(name[0] for name in files) == (["a", "c"] if fails else ["a", "b", "c"])


def test_a_table_that_was_typed_in_is_kept_under_another_name(squares, redone):
    redone()
    redone()
    assert not list(Path().glob("kept-*"))
    table = Path(JOURNAL.name[1:]).with_suffix("")
    written = table.read_bytes()
    table.write_bytes(written + b"ask Kim")
    redone()
    assert (table.read_bytes(), Path(f"kept-1-{table}").read_bytes()) == (written, written + b"ask Kim")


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


def test_two_runs_cannot_share_a_report(ci, squares, measured):
    with open_journal(JOURNAL):
        assert "in use by another run" in ci("batch", "in", "-o", "r.csv").stderr
        # The refused run leaves the lock to its owner.
        assert "in use by another run" in ci("batch", "in", "-o", "r.csv", "--overwrite").stderr
        assert ci("batch", "in", "-o", "r.xlsx").exit_code == 0
    assert ci("batch", "in", "-o", "r.csv").exit_code == 0
    assert not list(Path().glob("*.lock"))


@pytest.mark.skipif(os.name == "nt", reason="it stands in for a POSIX drive")
def test_a_drive_that_has_no_locks_still_takes_a_run(ci, squares, measured, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", flock)
    assert ci("batch", "in", "-o", "r.csv").exit_code == 0
    assert column("r.csv", "area") == ["1600", "2500", "3600"]


@pytest.mark.parametrize(
    ("header", "cause"),
    [('{"format": "contour-index-journal", "format_version": 4}', "newer release"), ("[1]", "damaged")],
)
def test_a_journal_that_cannot_be_read_is_left_alone_until_overwrite(ci, squares, measured, header, cause):
    JOURNAL.write_text(header + "\n")
    assert cause in ci("batch", "in", "-o", "r.csv", "--resume").stderr
    assert JOURNAL.read_text() == header + "\n"
    assert ci("batch", "in", "-o", "r.csv", "--overwrite").exit_code == 0


def stopped_run(journal):
    """Lay out a stored run that stopped after a.png and b.png, and had c.png still to do."""
    shutil.copytree(FIXTURES / "resume-v1" / "in", "in")
    shutil.copy(FIXTURES / journal, JOURNAL)


@pytest.mark.parametrize(
    "journal",
    [
        "resume-v1/r.csv.journal",
        "resume-v1/r-0.3.0.csv.journal",
        "resume-v2/r.csv.journal",
        "resume-v3/r.csv.journal",
    ],
)
def test_a_stored_run_of_each_release_is_noticed_and_resumed_with_its_own_outputs(ci, redone, journal):
    """If a change to the numbers fails this, raise VERSION, so that rows of two releases never mix."""
    stopped_run(journal)
    for name in ("r.csv", "l.csv"):
        Path(name).write_text("from an earlier run into this journal")
    assert "stopped half way" in ci("batch", "in", "-o", "r.csv").stderr
    assert "c.png" in redone("--long", "l.csv", *QUICK)
    assert column("r.csv", "area") == ["1600", "2500", "3600"]
    assert set(column("r.csv", "version")) == {VERSION}
    assert redone("--long", "l.csv", *QUICK) == []


@pytest.mark.parametrize("journal", ["resume-v1/r-0.3.0.csv.journal", "resume-v2/r.csv.journal"])
def test_an_older_journal_keeps_its_claim_on_an_output_that_this_run_does_not_write(ci, measured, journal):
    stopped_run(journal)
    Path("l.csv").write_text("from an earlier run into this journal")
    assert ci("batch", "in", "-o", "r.csv", "--resume").exit_code == 0
    assert measured == ["a.png", "b.png", "c.png"]
    assert ci("batch", "in", "-o", "r.csv", "--resume", "--long", "l.csv", *QUICK).exit_code == 0


def test_a_stored_journal_of_version_3_still_gives_its_records():
    stopped_run("resume-v3/r.csv.journal")
    key = json.loads(JOURNAL.read_text().splitlines()[2].partition(" ")[2])["record"]["key"]
    with open_journal(JOURNAL) as journal:
        journal.load()
        [record] = journal[key].slices
    result = record.result
    assert (result.file, result.area, result.source, record.eps_scale) == ("in/a.png", 40 * 40, "mask", 100)
    assert [warning.code for warning in result.warnings] == ["low_resolution"]
    assert [row.eps for row in result.sensitivity] == [0.01, 0.02, 0.05]


def test_a_result_comes_back_from_the_journal_as_it_went_in():
    slice_photograph("a.png")
    settings = Settings(n=100, replications=2, pixel_size=(0.1, 0.2), class_map={"x": "infarct"}, split=True)
    record, _ = tasks.measure_file(
        tasks.hash_task(tasks.Task(SideFiles(Path("a.png")), settings, table=True))
    )
    with open_journal(None) as journal:
        journal[record.key] = record
        (stored,) = journal[record.key].slices
    assert (stored, stored.result.digests) == (record.slices[0], record.slices[0].result.digests)
    assert stored.result.provenance.origin is Origin.AUTO
