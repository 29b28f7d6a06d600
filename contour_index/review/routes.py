"""The routes that the page uses. None of them takes a file path."""

import asyncio
import json
import sys
import traceback
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib.resources import files

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp

from contour_index.core.errors import InputError
from contour_index.core.text import printable
from contour_index.review.documents import (
    click_document,
    preview_document,
    problem_document,
    run_document,
    sharing_document,
    status_document,
)
from contour_index.review.edits import parse_edit
from contour_index.review.errors import RefusedError, ReplacedError, UnconfirmedError
from contour_index.review.picture_set import PictureSet
from contour_index.review.tiles import Tile, marks_png, photograph_jpeg
from contour_index.review.wording import NO_REPORT, error_in_words

# The system's table of media types is not used, because on Windows it may list a script as plain text.
_MEDIA_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}

Query = Mapping[str, str]
Answer = Callable[[PictureSet, int, Query, bytes], Response]

_ANSWER_NEEDED = 428
# The page asks again as soon as it has an answer. A timer of its own would slow down in a hidden tab.
_PAUSE_S = 0.5
# The report is one file that holds its own styles and pictures. In a sandbox it cannot use the page's routes.
_REPORT_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'; sandbox"
)


class _BadRequestError(Exception):
    """The request is not one that the page could send."""


def marking_app(pictures: PictureSet, token: str) -> ASGIApp:
    """Return the app that serves the page for `pictures` under ``/TOKEN/``."""
    routes = [
        *_static_routes(),
        Route("/album", lambda request: _album(pictures)),
        _picture_route(pictures, "status", _status),
        _picture_route(pictures, "preview", _preview),
        _picture_route(pictures, "photograph", _photograph),
        _picture_route(pictures, "marks", _marks),
        _picture_route(pictures, "edits", _edits, "POST"),
        _picture_route(pictures, "prepare", _prepare, "POST"),
        _picture_route(pictures, "click", _click),
        _picture_route(pictures, "sharing", _sharing),
        _picture_route(pictures, "doubt", _doubt),
        _picture_route(pictures, "carry", _carry, "POST"),
        *_ending_routes(pictures),
    ]
    return Starlette(routes=[Mount(f"/{token}", routes=routes)])


def _static_routes() -> list[Route]:
    def route(name: str, content: bytes, media_type: str) -> Route:
        return Route(
            f"/{name.removesuffix('index.html')}", lambda _: Response(content, media_type=media_type)
        )

    return [
        route(file.name, file.read_bytes(), media_type)
        for file in (files("contour_index.review") / "static").iterdir()
        if (media_type := _MEDIA_TYPES.get(file.name.rpartition(".")[2]))
    ]


def _picture_route(pictures: PictureSet, name: str, answer: Answer, method: str = "GET") -> Route:
    async def endpoint(request: Request) -> Response:
        position = request.path_params["position"]
        if position >= len(pictures.paths):
            return PlainTextResponse("There is no such picture.", 404)
        try:
            return await run_in_threadpool(
                answer, pictures, position, request.query_params, await request.body()
            )
        except (_BadRequestError, ClientDisconnect):
            return PlainTextResponse("The request was not understood. Reload the page.", 400)
        except UnconfirmedError as asked:
            question = {"text": str(asked), "answers": asked.answers, "pictures": asked.positions}
            return JSONResponse(question | {"edit": asked.edit}, _ANSWER_NEEDED)
        except RefusedError as error:
            return PlainTextResponse(str(error), 409)
        except (InputError, ReplacedError):
            return PlainTextResponse("The photograph has changed on disk.", 409)
        # Catch everything, since the server's own report would print the message, which may name a file.
        except Exception as error:
            _report(error, pictures.blind)
            return PlainTextResponse(error_in_words(error, pictures.blind, "That step failed"), 500)

    return Route(f"/pictures/{{position:int}}/{name}", endpoint, methods=[method])


def _album(pictures: PictureSet) -> Response:
    if pictures.ending:
        pictures.ending.hear(None)
    return JSONResponse(run_document(pictures))


def _status(pictures: PictureSet, position: int, query: Query, body: bytes) -> Response:
    try:
        opened = pictures.open(position, retry="retry" in query)
    except InputError as error:
        return JSONResponse(problem_document(pictures, error))
    return JSONResponse(status_document(pictures, opened))


def _preview(pictures: PictureSet, position: int, query: Query, body: bytes) -> Response:
    return JSONResponse(preview_document(pictures, pictures.open(position)))


def _photograph(pictures: PictureSet, position: int, query: Query, body: bytes) -> Response:
    opened = pictures.open(position)
    rgb, cover = opened.picture.rgb, opened.cover
    content = photograph_jpeg(rgb, _tile(query, rgb.shape), cover)
    return Response(content, media_type="image/jpeg", headers={"Revision": "0" if cover else "1"})


def _marks(pictures: PictureSet, position: int, query: Query, body: bytes) -> Response:
    marks, revision = pictures.open(position).state
    content = marks_png(marks, _tile(query, marks.labels.shape))
    return Response(content, media_type="image/png", headers={"Revision": str(revision)})


def _edits(pictures: PictureSet, position: int, query: Query, body: bytes) -> Response:
    try:
        match sent := json.loads(body):
            case {"stamp": str(stamp), "tab": str(tab), "first": int(first), "edits": list(edits)}:
                saw_accepted = sent.get("saw_accepted") is not False
                opened = pictures.edit(position, stamp, tab, first, edits, saw_accepted=saw_accepted)
                return JSONResponse(status_document(pictures, opened))
    except (ValueError, RecursionError):
        pass
    raise _BadRequestError


def _prepare(pictures: PictureSet, position: int, query: Query, body: bytes) -> Response:
    pictures.prepare(position)
    return JSONResponse({})


def _click(pictures: PictureSet, position: int, query: Query, body: bytes) -> Response:
    """Return what a click would change, without making the change."""
    opened = pictures.open(position)
    try:
        point, radius = [float(query["x"]), float(query["y"])], float(query["radius"])
        edit = parse_edit({"kind": "click", "point": point, "radius": radius}, opened, pictures.observer)
    except (KeyError, ValueError):
        raise _BadRequestError from None
    return JSONResponse(click_document(pictures, opened, point, edit))


def _sharing(pictures: PictureSet, position: int, query: Query, body: bytes) -> Response:
    return JSONResponse(sharing_document(pictures, position))


def _doubt(pictures: PictureSet, position: int, query: Query, body: bytes) -> Response:
    if pictures.blind:
        raise RefusedError("A blind review keeps its random order.")
    # JSON has no infinity.
    return JSONResponse({"doubt": min(pictures.doubt(position), sys.float_info.max)})


def _carry(pictures: PictureSet, position: int, query: Query, body: bytes) -> Response:
    pictures.teach(None if "stop" in query else position)
    return JSONResponse({})


def _tile(query: Query, shape: tuple[int, ...]) -> Tile:
    try:
        tile = Tile(*(int(query[name]) for name in ("left", "top", "right", "bottom", "step")))
    except (KeyError, ValueError):
        raise _BadRequestError from None
    if not tile.fits(shape):
        raise _BadRequestError
    return tile


def _report(error: Exception, blind: bool) -> None:
    lines = traceback.format_tb(error.__traceback__) if blind else traceback.format_exception(error)
    sys.stderr.writelines(lines)


def _ending_routes(pictures: PictureSet) -> list[Route]:
    """Return the routes, or none if the pictures are not part of ``ci study``."""
    if (ending := pictures.ending) is None:
        return []

    async def state(request: Request) -> Response:
        query = request.query_params
        ending.hear(query.get("tab"))
        if request.method == "GET":
            await asyncio.sleep(_PAUSE_S)
        elif "close" in query:
            ending.close(query.get("tab", ""))
        else:
            ending.ask()
            ending.is_finished = "finish" in query
        error = ending.problem if ending.is_tried else None
        return JSONResponse(
            {
                "report": printable(str(ending.report)) if ending.has_report else None,
                "problem": error and error_in_words(error, pictures.blind, NO_REPORT),
            }
        )

    def report(request: Request) -> Response:
        if ending.report is None or (pictures.blind and not pictures.is_reviewed):
            return PlainTextResponse("The report is not written yet.", 404)
        # The report shows the groups and the numbers, so nothing that is accepted after this is blind.
        pictures.observer = replace(pictures.observer, blind=False)
        return FileResponse(
            ending.report, media_type="text/html", headers={"Content-Security-Policy": _REPORT_POLICY}
        )

    return [Route("/ending", state, methods=["GET", "POST"]), Route("/report", report)]
