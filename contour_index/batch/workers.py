"""Worker processes that each hold one item at a time, so that a crash or a hang is traced to one item.

Each worker is a plain subprocess. A pool abandons every running task when one worker dies. One executor of
loky for each worker would not, but its helper processes import from the current folder, so that a `signal.py`
among a user's pictures would run. They also print warnings after the run was killed.

`ci --help` reads the defaults here, so this module imports only the standard library.
"""

import ctypes
import enum
import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, BinaryIO, Literal, TypeVar

# A large photograph takes several hundred MB, so more workers than this must be asked for.
MOST_JOBS = 8
MOST_JOBS_ALLOWED = 256
# This is the limit for one image, which usually takes seconds.
TIME_LIMIT_S = 1800

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# Each worker has one thread. This avoids oversubscription, and keeps sums in the same order for any --jobs.
ONE_THREAD = dict.fromkeys(
    (
        *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
        *("BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "OPENCV_FOR_THREADS_NUM"),
    ),
    "1",
)
# Linux would otherwise take each large array's memory back, and clear it again for the next.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": "8000000", "MALLOC_TRIM_THRESHOLD_": "64000000"}
_START = "import sys; sys.path[:] = sys.argv[1:]; from contour_index.batch.workers import serve; serve()"
_TICK_S = 0.5
_EXIT_S = 5
_SIGKILL = 9

# A worker writes this line when it is ready. Anything that Python printed at start-up precedes it.
_READY = b"contour-index worker\n"
_SET_PARENT_DEATH_SIGNAL = 1


class Unanswered(enum.Enum):
    """The reason why a worker gave no answer. Every member is falsy, like None.

    `killed` usually means that the system ran out of memory.
    """

    late = enum.auto()
    killed = enum.auto()
    crashed = enum.auto()

    def __bool__(self) -> Literal[False]:
        return False


def in_workers(
    function: Callable[[Item], Answer],
    items: Iterable[Item],
    jobs: int | None,
    time_limit_s: float = TIME_LIMIT_S,
) -> Generator[tuple[Item, Answer | Unanswered]]:
    """Apply a function to each item in worker processes. Closing the generator ends the workers.

    Parameters
    ----------
    function, items
        The function and its arguments, which must be picklable. Items are taken only as workers become free.
    jobs
        The number of workers. With None there is one for each core, up to `MOST_JOBS`.
    time_limit_s
        The time allowed for each item, in seconds.

    Yields
    ------
    item, answer
        Each item as it finishes, with the function's result or the reason why there is none.
    """
    most = jobs or _usual_jobs()
    answers: SimpleQueue[tuple[_Worker, Any]] = SimpleQueue()
    busy: dict[_Worker, Item] = {}
    workers: list[_Worker] = []

    def finish_one() -> tuple["_Worker", Item, Answer | Unanswered]:
        while True:
            for worker in busy:
                if worker.waited_s >= time_limit_s and not worker.has_answered:
                    worker.stop()
                    return worker, busy.pop(worker), Unanswered.late
            start, ready = time.monotonic(), None
            with suppress(Empty):
                ready, answer = answers.get(timeout=_TICK_S)
            # Time is counted in ticks, so that time during which the computer sleeps is not taken for a hang.
            for worker in busy:
                worker.waited_s += min(time.monotonic() - start, _TICK_S)
            if ready is not None and ready in busy:
                return ready, busy.pop(ready), answer

    try:
        for item in items:
            finished, worker = [], None
            if len(busy) == most:
                worker, done, answer = finish_one()
                finished.append((done, answer))
            if worker is None or not worker.is_alive():
                workers.append(worker := _Worker())
            # The worker gets its next item first, so that it does not wait for the disk.
            worker.ask(function, item, answers)
            busy[worker] = item
            yield from finished
        while busy:
            yield finish_one()[1:]
    finally:
        for worker in workers:
            worker.stop()


def _usual_jobs() -> int:
    # Unlike the standard library's, this count knows the limits of a container or a cluster's job.
    from joblib import cpu_count

    return min(cpu_count(), MOST_JOBS)


class _Worker:
    """A process, and a thread that waits for its answer, since Windows has no timeout for reading a pipe."""

    def __init__(self) -> None:
        self.waited_s = 0.0
        self.has_answered = False
        self._is_new = True
        self._is_stopped = False
        self._talking = threading.Lock()
        with _interrupts_ignored():
            self._process = subprocess.Popen(
                _command(),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=_KEEP_MEMORY | dict(os.environ) | ONE_THREAD,
                # On Windows, this is how a process ignores Ctrl-C from its start.
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        assert self._process.stdin and self._process.stdout
        self._requests, self._answers = self._process.stdin, self._process.stdout

    def is_alive(self) -> bool:
        if self._process.poll() is not None:
            self.stop()
        return not self._is_stopped

    def ask(self, function: Callable[[Any], Any], item: object, answers: SimpleQueue[Any]) -> None:
        """Send a request. When the answer arrives, put this worker and the answer in `answers`."""
        request = pickle.dumps((function, item))
        self.waited_s, self.has_answered = 0.0, False

        def talk() -> None:
            with self._talking:
                answer = self._exchange(request)
            self.has_answered = True
            answers.put((self, answer))

        threading.Thread(target=talk, daemon=True).start()

    def stop(self) -> None:
        if self._is_stopped:
            return
        self._is_stopped = True
        # A process that is stuck on a dead network drive survives even a kill, and is abandoned.
        if self._end() is not None and self._talking.acquire(timeout=_EXIT_S):
            self._answers.close()
            with suppress(OSError):
                self._requests.close()
            self._talking.release()

    def _exchange(self, request: bytes) -> Any:
        try:
            self._requests.write(request)
            self._requests.flush()
            while self._is_new:
                self._is_new = self._answers.readline() not in (_READY, b"")
            return pickle.load(self._answers)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_EXIT_S)
            return Unanswered.killed if self._end() == -_SIGKILL else Unanswered.crashed

    def _end(self) -> int | None:
        self._process.kill()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_S)
        return self._process.returncode


def _command() -> list[str]:
    """Return a worker's command: this Python and its import path, without the implicit current folder."""
    flags = {
        "-P": True,
        "-B": sys.dont_write_bytecode,
        "-E": sys.flags.ignore_environment,
        "-s": sys.flags.no_user_site,
        "-Xutf8": sys.flags.utf8_mode,
    }
    # The last entry lets a clone run without being installed.
    places = [*filter(os.path.isabs, sys.path), str(Path(__file__).parents[2])]
    return [sys.executable, *(flag for flag, is_set in flags.items() if is_set), "-c", _START, *places]


@contextmanager
def _interrupts_ignored() -> Iterator[None]:
    """Ignore Ctrl-C, so that a process started in this block ignores it too and prints no traceback."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def collect_seldom() -> None:
    """Look for garbage less often. The usual rate takes a fifth of the time of loading the libraries."""
    gc.set_threshold(50_000)


def serve() -> None:
    """Be a worker: answer each pickled (function, item) on stdin, until the main process ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_seldom()
    if sys.platform == "linux":
        # The kernel kills this worker when its parent dies, even if a decoder is blocking all other threads.
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # From here on, nothing that a library prints can get into an answer or a table.
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    waiting: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, waiting), daemon=True).start()
    try:
        answers.write(b"\n" + _READY)
        while True:
            function, item = waiting.get()
            pickle.dump(function(item), answers)
            answers.flush()
    except Exception as error:
        if not isinstance(error, OSError):
            traceback.print_exc()
    finally:
        # An ordinary exit would wait for the pipe that the other thread holds.
        os._exit(1)


def _listen(requests: BinaryIO, waiting: "SimpleQueue[Any]") -> None:
    """Queue the requests, and exit when the pipe breaks.

    It breaks however the main process ends, so the worker then exits even if it is busy.
    """
    try:
        while True:
            waiting.put(pickle.load(requests))
    finally:
        os._exit(1)
