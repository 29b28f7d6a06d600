"""The changes that the page can ask for, checked before any of them is made."""

from dataclasses import replace
from typing import Any

import numpy as np

from contour_index.core.arrays import Floats
from contour_index.core.classes import EXCLUDE, INFARCT, UNMARKED
from contour_index.io.marks.record import Ruler
from contour_index.io.marks.stored import TRACED
from contour_index.marker.brush import under_stroke, within_lasso
from contour_index.marker.clicks import clicked
from contour_index.marker.history import History
from contour_index.marker.observer import Observer
from contour_index.marker.open_picture import Edit, OpenPicture
from contour_index.pipeline.acceptance import accept

MAX_POINTS = 5000


class RefusedError(Exception):
    """The user's step cannot be taken as things stand. The message is for the page, and holds no name."""


def parse_edit(sent: Any, opened: OpenPicture, observer: Observer) -> Edit:
    """One edit of `opened`, as the page sends it.

    The eraser has the label `UNMARKED`, and a lasso with no label excludes. A basis is the outline that the
    marks correct. An acceptance names the revision that was on show.

    Raises
    ------
    ValueError
        The page would never send it.
    """
    shape = opened.picture.shape
    longest = max(shape)
    match sent:
        case {"kind": "stroke", "label": int(label), "radius": int(radius) | float(radius), "points": points}:
            if UNMARKED <= label <= EXCLUDE and 0 < radius <= longest:
                line = _points(points, longest)
                return lambda history: history.paint(*under_stroke(line, radius, shape), label)
        case {"kind": "lasso", "points": points} if isinstance(label := sent.get("label", EXCLUDE), int):
            if UNMARKED <= label <= EXCLUDE:
                ring, code = _points(points, longest), label + TRACED * (UNMARKED < label < EXCLUDE)
                return lambda history: history.paint(*within_lasso(ring, shape), code)
        case {"kind": "click", "point": point, "radius": int(radius) | float(radius)} if (
            0 < radius <= longest
        ):
            return _click(opened, _points([point], longest), radius, sent.get("not_tissue") is True)
        case {"kind": "ruler", "ruler": None}:
            return _setting(ruler=None)
        case {"kind": "ruler", "ruler": {"start": start, "end": end, "length_mm": length_mm}}:
            return _setting(ruler=Ruler(start, end, length_mm))
        case {"kind": "basis", "key": str(key)} if key in opened.bases:
            return _setting(corrects=opened.bases[key])
        case {"kind": "clear"}:
            blank = np.zeros(shape, np.uint8)
            return lambda history: history.edit(replace(history.marks, labels=blank, traced=None))
        case {"kind": "accept", "revision": int(revision)}:
            return lambda history: _accept(history, opened, revision, observer)
        case {"kind": "withdraw"}:
            return lambda history: history.accept(None)
        case {"kind": "undo"}:
            return History.undo
        case {"kind": "redo"}:
            return History.redo
    raise ValueError("not an edit")


def _setting(**fields: Any) -> Edit:
    return lambda history: history.set(**fields)


def _click(opened: OpenPicture, point: Floats, radius_px: float, not_tissue: bool) -> Edit:
    """Where there is no patch or hole, a click is a dab of infarct, which takes in the like colour around."""

    def edit(history: History) -> None:
        outlines = [each.outline for each in opened.preview()[0].analyses if each.outline]
        change = clicked(outlines, point[0], history.marks, not_tissue=not_tissue)
        history.paint(*(change or (*under_stroke(point, radius_px, opened.picture.shape), INFARCT)))

    return edit


def _accept(history: History, opened: OpenPicture, revision: int, observer: Observer) -> None:
    preview, latest = opened.preview()
    if opened.is_outdated():
        raise RefusedError("The photograph has changed on disk, so this outline cannot be accepted.")
    if revision != latest:
        raise RefusedError("Another tab or program has changed this picture. Look at the outline again.")
    if not preview.analyses:
        raise RefusedError("There is no outline to accept yet.")
    if not preview.is_accepted:
        history.accept(accept(preview.analyses, observer.name, blind=observer.blind))


def _points(sent: Any, longest: int) -> Floats:
    try:
        points = np.array(sent, float)
    except (TypeError, OverflowError):
        raise ValueError("not points") from None
    if points.shape[1:] != (2,) or len(points) > MAX_POINTS or not (np.abs(points) <= 3 * longest).all():
        raise ValueError("not points on or near the picture")
    return points
