"""Serving the pictures on this computer's loopback address."""

import os
import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from contour_index.core.errors import OutputError
from contour_index.marker.picture_set import PictureSet
from contour_index.marker.web.app import marking_app

LOOPBACK = "127.0.0.1"


@contextmanager
def serving(pictures: PictureSet, port: int = 0) -> Iterator[str]:
    """Serve the page from another thread, and yield its address. On leaving, pending marks are saved."""
    with _listening(port) as listener, pictures.saving():
        port, token = listener.getsockname()[1], secrets.token_urlsafe(18)
        config = uvicorn.Config(
            marking_app(pictures, token, port),
            log_config=None,
            log_level="critical",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=5,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield f"http://{LOOPBACK}:{port}/{token}/"
        finally:
            server.should_exit = True
            thread.join()


def _listening(port: int) -> socket.socket:
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise OutputError(
            f"Port {port} cannot be used: {cause}. Choose another, or leave out --port."
        ) from error
    # Otherwise each answer's body waits some 40 ms for the browser to acknowledge its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
