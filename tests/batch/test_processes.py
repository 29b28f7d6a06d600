"""Whole processes with real workers."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from contour_index.batch import running, workers
from contour_index.batch.tasks import measure_file
from contour_index.batch.workers import Unanswered, in_workers
from tests.batch.runs import CI, QUICK, column, slice_photograph, square, visible_files

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name == "nt", reason="these need POSIX signals and limits"),
]

# The journal of so many images is larger than any one overlay.
COUNT = 13


@pytest.fixture(scope="module")
def images(tmp_path_factory):
    folder = tmp_path_factory.mktemp("images")
    for number in range(COUNT):
        slice_photograph(folder / f"{number}.png", 14 + number)
    return folder


def batch_words(images):
    outputs = ("-o", "r.csv", "--long", "l.xlsx", "--html", "r.html", "--overlays", "checks")
    return ["batch", str(images), *outputs, "--eps", "0.05", *QUICK]


@pytest.fixture(scope="module")
def unbroken(images, tmp_path_factory):
    """The files of a run with one worker."""
    folder = tmp_path_factory.mktemp("unbroken")
    subprocess.run([*CI, *batch_words(images), "-j", "1"], cwd=folder, check=True, capture_output=True)
    files = visible_files(folder)
    assert len(files) == COUNT + 3
    return files


def finished_images():
    journal = Path(".r.csv.journal")
    lines = journal.read_bytes().split(b"\n")[:-1] if journal.exists() else []
    return sum(b'{"record"' in line for line in lines)


@contextmanager
def under_way(images):
    """A run with two workers, once it has finished an image."""
    # A shell's background job ignores SIGINT, and so would its children.
    start = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "from contour_index.cli.main import main; main()"
    )
    words = [sys.executable, "-c", start, *batch_words(images), "-j", "2"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            while not finished_images():
                assert process.poll() is None
                time.sleep(0.005)
            yield process
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture
def check_resume(ci, images, unbroken, measured):
    def check():
        kept = finished_images()
        assert 0 < kept < COUNT
        assert not Path("r.csv").exists()
        assert "stopped half way" in ci(*batch_words(images)).stderr
        assert ci(*batch_words(images), "--resume").exit_code == 0
        assert len(measured) == COUNT - kept
        assert visible_files(".") == unbroken

    return check


def test_two_workers_write_the_same_bytes_as_one(ci, images, unbroken):
    assert ci(*batch_words(images), "-j", 2).exit_code == 0
    assert visible_files(".") == unbroken


def test_after_kill_9_no_worker_stays_and_resuming_ends_as_an_unbroken_run(images, check_resume):
    with under_way(images) as process:
        assert len(psutil.Process(process.pid).children()) >= 2
        process.kill()
        # The workers hold stderr open for as long as they live.
        assert "Traceback" not in process.communicate(timeout=120)[1]
    check_resume()


@pytest.mark.parametrize(("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)])
def test_a_signal_says_how_to_go_on_and_resuming_ends_as_an_unbroken_run(images, check_resume, send, number):
    with under_way(images) as process:
        send(process.pid, number)
        said = process.communicate(timeout=120)[1].strip()
    assert process.returncode == 130
    assert said == "Stopped. Finished images are kept. To go on, run the same command with --resume."
    check_resume()


def with_files_limited_to(size_bytes, *words, **streams):
    """Run the command where the system refuses to let a file grow, as a full disk does."""
    code = (
        f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({size_bytes}, {size_bytes})); "
        "from contour_index.cli.main import main; main()"
    )
    return subprocess.run(
        [sys.executable, "-B", "-c", code, *words], stderr=subprocess.PIPE, text=True, **streams
    )


def test_a_write_that_stops_half_way_is_resumed_to_an_unbroken_run(images, unbroken, check_resume):
    room = max(len(content) for name, content in unbroken.items() if name.startswith("checks"))
    run = with_files_limited_to(room + 5000, *batch_words(images), "-j", "1")
    assert (run.returncode, run.stderr.count("\n")) == (1, 1)
    assert "journal cannot be written" in run.stderr
    check_resume()


def test_a_table_cut_short_on_stdout_is_an_error():
    with Path("r.csv").open("ab") as stream:
        stream.write(b" " * 9900)
        stream.flush()
        run = with_files_limited_to(10_000, "batch", square("a.png"), "-o", "-", stdout=stream)
    assert (run.returncode, run.stderr.count("\n")) == (1, 1)
    assert "stdout cannot be written" in run.stderr


def dying_at_b(hashed):
    if hashed.task.path.name == "b.png":
        os.kill(os.getpid(), signal.SIGKILL)
    return measure_file(hashed)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_dead_worker_costs_one_row_which_resuming_mends(ci, squares, monkeypatch, request, jobs):
    square("in/d.png", 70)
    with monkeypatch.context() as patch:
        patch.setattr(running, "measure_file", dying_at_b)
        assert ci("batch", "in", "-o", "r.csv", "-j", jobs).exit_code == 1
    assert column("r.csv", "area") == ["1600", "", "3600", "4900"]
    assert "b.png died" in column("r.csv", "message")[1]
    measured = request.getfixturevalue("measured")
    assert ci("batch", "in", "-o", "r.csv", "--resume").exit_code == 0
    assert measured == ["b.png"]


def hanging_at_b(hashed):
    if hashed.task.path.name == "b.png":
        Path("hung").write_text(str(os.getpid()))
        os.kill(os.getpid(), signal.SIGSTOP)
    return measure_file(hashed)


def test_a_hung_worker_costs_one_row_and_is_ended(ci, squares, monkeypatch):
    ticks = count()

    def clock():
        """It runs only while the worker hangs, so that a slow computer makes no other image late."""
        pid = Path("hung").read_text() if Path("hung").exists() else ""
        return next(ticks) if pid and psutil.pid_exists(int(pid)) else 0

    monkeypatch.setattr(workers, "time", SimpleNamespace(monotonic=clock))
    monkeypatch.setattr(running, "measure_file", hanging_at_b)
    assert ci("batch", "in", "-o", "r.csv", "-j", 1, "--time-limit", 2).exit_code == 1
    assert column("r.csv", "area") == ["1600", "", "3600"]
    assert "within 2 s" in column("r.csv", "message")[1]
    assert not psutil.pid_exists(int(Path("hung").read_text()))


def test_a_worker_that_ends_by_itself_is_not_blamed_on_memory():
    assert list(in_workers(os._exit, [3], 1)) == [(3, Unanswered.crashed)]


def test_what_a_worker_prints_reaches_neither_its_answer_nor_stdout(capfd, monkeypatch):
    Path("sitecustomize.py").write_text("print('Welcome', end='', flush=True)")
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()))
    assert list(in_workers(os.system, ["echo chatter"], 1)) == [("echo chatter", 0)]
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("program", [CI, (sys.executable, "-E", Path(sys.executable).with_name("ci"))])
def test_nothing_in_the_data_folder_is_imported(program):
    square("a.png")
    for name in ("random", "pickle", "signal", "click", "numpy", "json", "joblib", "statistics"):
        Path(f"{name}.py").write_text("print('mine'); open('ran', 'w')")
    run = subprocess.run([*program, "batch", ".", "-o", "-"], check=True, capture_output=True)
    Path("r.csv").write_bytes(run.stdout)
    assert column("r.csv", "area") == ["3600"]
    assert not Path("ran").exists()


def test_a_worker_has_one_numerical_thread_whatever_the_shell_says(monkeypatch):
    names = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"]
    for name in names:
        monkeypatch.setenv(name, "16")
    assert dict(in_workers(os.getenv, names, 1)) == dict.fromkeys(names, "1")


def test_a_terminal_shows_a_progress_bar(squares):
    ours, theirs = os.openpty()
    shown = b""
    with subprocess.Popen(
        [*CI, "batch", "in", "-o", "r.csv", "-j", "1"], stderr=theirs, env=os.environ | {"TERM": "xterm"}
    ):
        os.close(theirs)
        with os.fdopen(ours, "rb", buffering=0) as screen, suppress(OSError):
            while piece := screen.read(4096):
                shown += piece
    assert b"Measuring" in shown
    assert b"3/3" in shown


@pytest.mark.parametrize("stuck", ["time.sleep(600)", "re.fullmatch('(a*)*b', 'a' * 99)"])
def test_a_stuck_worker_does_not_outlive_its_parent(stuck):
    work = f"import pathlib, re, time; pathlib.Path('busy').touch(); {stuck}"
    code = f"from contour_index.batch.workers import in_workers; list(in_workers(exec, [{work!r}], 1))"
    if "re." in stuck and sys.platform != "linux":
        pytest.skip("Only Linux ends a process that lets no other thread run")
    with subprocess.Popen([sys.executable, "-c", code]) as parent:
        while not Path("busy").exists():
            assert parent.poll() is None
            time.sleep(0.02)
        workers = psutil.Process(parent.pid).children()
        parent.kill()
    deadline = time.monotonic() + 30
    with suppress(psutil.NoSuchProcess):
        while workers[0].status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.02)
