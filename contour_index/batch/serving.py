"""Inside a worker: requests come pickled on stdin, and answers leave pickled on stdout."""

import os
import pickle
import signal
from contextlib import suppress

# Whatever a Python prints as it starts comes before this line.
READY = b"contour-index worker\n"


def serve() -> None:
    """Answer each function and item with the function's value, until the main process ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # The pipes break when the main process ends, however it ends, so no worker is left behind.
    with suppress(EOFError, OSError), requests, answers:
        # From here on, nothing that a library prints can get into an answer or a table.
        nowhere = os.open(os.devnull, os.O_RDWR)
        os.dup2(nowhere, 0)
        os.dup2(nowhere, 1)
        answers.write(b"\n" + READY)
        while True:
            function, item = pickle.load(requests)
            pickle.dump(function(item), answers)
            answers.flush()
