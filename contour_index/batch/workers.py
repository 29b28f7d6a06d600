"""Worker processes, each holding one item at a time, so that a death has exactly one cause.

`joblib.Parallel` gives up every running task when one worker dies, and cannot say whose fault it was. So
joblib's processes are driven directly, each over its own pipe.
"""

import signal
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, TypeVar

from joblib import cpu_count
from joblib.externals.loky.backend.process import LokyProcess

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# A large photograph takes several hundred MB, so more workers than this must be asked for.
_MOST_DEFAULT_JOBS = 8
# One thread each, however many workers there are: no oversubscription, and sums in the same order.
_ONE_THREAD = dict.fromkeys(
    (
        *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
        *("BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"),
    ),
    "1",
)


def in_workers(
    function: Callable[[Item], Answer], items: Iterable[Item], jobs: int | None
) -> Generator[tuple[Item, Answer | None]]:
    """Yield each item with `function`'s answer as it comes, or with None if its worker died.

    Items are drawn only as workers fall free. Closing the generator ends the workers.
    """
    most = jobs or min(cpu_count(), _MOST_DEFAULT_JOBS)
    busy: dict[Any, tuple[_Worker, Item]] = {}
    workers: list[_Worker] = []

    def finish_one() -> tuple["_Worker", Item, Answer | None]:
        worker, item = busy.pop(wait(list(busy))[0])
        return worker, item, worker.receive()

    try:
        for item in items:
            finished = []
            if len(workers) < most:
                workers.append(worker := _Worker(function))
            else:
                worker, done, answer = finish_one()
                finished.append((done, answer))
            # The worker gets its next item first, so that it does not wait for the disk.
            worker.send(item)
            busy[worker.pipe] = worker, item
            yield from finished
        while busy:
            yield finish_one()[1:]
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    """A process that is started again when it has died."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function
        self._start()

    def _start(self) -> None:
        self.pipe, far_end = Pipe()
        self._process = LokyProcess(
            target=_serve, args=(self._function, far_end), env=_ONE_THREAD, daemon=True
        )
        with far_end, _interrupts_ignored():
            self._process.start()

    def send(self, item: object) -> None:
        if self.pipe.closed or not self._process.is_alive():
            self.stop()
            self._start()
        # A worker that dies just now shows it in `receive`.
        with suppress(OSError):
            self.pipe.send(item)

    def receive(self) -> Any:
        try:
            return self.pipe.recv()
        except (EOFError, OSError):
            self.stop()
            return None

    def stop(self) -> None:
        self.pipe.close()
        self._process.terminate()
        self._process.join()


def _serve(function: Callable[[Any], Any], pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The pipe breaks when the main process ends, however it ends, so no worker is left behind.
    with suppress(EOFError, ConnectionError):
        while True:
            pipe.send(function(pipe.recv()))


@contextmanager
def _interrupts_ignored() -> Iterator[None]:
    """A process started in here ignores Ctrl-C from its first instruction, and so prints no traceback."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
