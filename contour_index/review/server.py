"""Serving the page on this computer's loopback address, to that page alone."""

import os
import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from contour_index.core.errors import OutputError
from contour_index.review.picture_set import PictureSet
from contour_index.review.routes import marking_app

LOOPBACK = "127.0.0.1"

MAX_BODY_BYTES = 1_000_000

_STALE_ADDRESS = "This address is incomplete or from an earlier run. Open the one that ci mark printed."
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@contextmanager
def serving(pictures: PictureSet, port: int = 0) -> Iterator[str]:
    """Serve the page from another thread, and yield its address. On leaving, pending marks are saved."""
    with _listening(port) as listener, pictures.saving():
        port, token = listener.getsockname()[1], secrets.token_urlsafe(18)
        config = uvicorn.Config(
            Guard(marking_app(pictures, token), token, port),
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


class Guard:
    """Middleware that allows only requests for ``http://127.0.0.1:PORT/TOKEN/...`` made by no other site."""

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token.encode()
        # Browsers leave out the default port.
        self._hosts = {f"{host}:{port}".removesuffix(":80") for host in ("127.0.0.1", "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        refusal = self._refusal(scope)
        app = PlainTextResponse(refusal[1], refusal[0]) if refusal else self._app
        await app(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        headers, is_reading = Headers(scope=scope), scope["method"] in ("GET", "HEAD")
        host, origin = headers.get("host"), headers.get("origin")
        if host not in self._hosts or (origin != f"http://{host}" and not (is_reading and origin is None)):
            return 403, "Requests from other sites are refused. Open the address that ci mark printed."
        token = scope["path"][1:].partition("/")[0]
        if not secrets.compare_digest(token.encode(errors="replace"), self._token):
            return 403, _STALE_ADDRESS
        # The server reads no more than the declared length, so that is all there is to check.
        if "transfer-encoding" in headers:
            return 411, "A request must state its length."
        if int(headers.get("content-length", 0)) > MAX_BODY_BYTES:
            return 413, f"A request may hold at most {MAX_BODY_BYTES:,} bytes."
        return None
