"""The routes of a study's last page, which waits for the report and links to it."""

import asyncio
from dataclasses import replace

from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from contour_index.core.text import printable
from contour_index.marker.picture_set import PictureSet

# The page asks again as soon as it has an answer. A timer of its own would slow down in a hidden tab.
_PAUSE_S = 0.5
# The report is one file that holds its own styles and pictures. In a sandbox it cannot use the page's routes.
_REPORT_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'; sandbox"
)


def ending_routes(pictures: PictureSet) -> list[Route]:
    """Return the routes, or none if the pictures are not part of ``ci study``."""
    if (ending := pictures.ending) is None:
        return []

    async def state(request: Request) -> Response:
        ending.hear()
        if request.method == "POST":
            ending.is_asked = not ending.has_report(pictures.changes)
            ending.is_finished = "finish" in request.query_params
        else:
            await asyncio.sleep(_PAUSE_S)
        is_written = ending.report and ending.has_report(pictures.changes)
        return JSONResponse({"report": printable(str(ending.report)) if is_written else None})

    def report(request: Request) -> Response:
        if ending.report is None:
            return PlainTextResponse("The report is not written yet.", 404)
        # The report shows the groups and the numbers, so nothing that is accepted after this is blind.
        pictures.observer = replace(pictures.observer, blind=False)
        return FileResponse(
            ending.report, media_type="text/html", headers={"Content-Security-Policy": _REPORT_POLICY}
        )

    return [Route("/ending", state, methods=["GET", "POST"]), Route("/report", report)]
