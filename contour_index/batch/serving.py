"""A worker's main loop, which reads pickled requests on stdin and writes pickled answers on stdout."""

import ctypes
import os
import pickle
import signal
import sys
import threading
import traceback
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, BinaryIO

# A worker writes this line when it is ready. Anything that Python printed at start-up precedes it.
READY = b"contour-index worker\n"
_SET_PARENT_DEATH_SIGNAL = 1


def serve() -> None:
    """Answer each request (function, item) with function(item), until the main process ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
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
        answers.write(b"\n" + READY)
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
