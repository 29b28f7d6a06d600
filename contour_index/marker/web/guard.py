"""Refusing requests that do not come from the page, and telling the browser to trust no other source."""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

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
