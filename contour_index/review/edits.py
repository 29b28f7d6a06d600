"""The edits that the page can request. All edits in a request are checked before any is made."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from contour_index.core.arrays import Bools, Bytes, Floats
from contour_index.core.classes import BACKGROUND, EXCLUDE, INFARCT, UNMARKED
from contour_index.core.filters import grown
from contour_index.core.text import printable
from contour_index.io.marks.record import LeftOut
from contour_index.io.marks.stored import TRACED, Marks
from contour_index.measure.outline import Outline
from contour_index.measure.regions import RightVentricle
from contour_index.review.errors import RefusedError
from contour_index.review.gestures import (
    Window,
    clicked,
    on_tissue,
    slice_at,
    under_stroke,
    within_lasso,
    without_infarct,
)
from contour_index.review.history import History
from contour_index.review.open_picture import Edit, OpenPicture
from contour_index.review.progress import Observer
from contour_index.sources.accepted import accept

MAX_POINTS = 5000
_LONGEST_REASON = 200
# Removing an infarct moves the wall's edge a little, which can bring new specks within it.
_MOST_REMOVALS = 4
# A click may miss a narrow cavity by this fraction of the slice's √area.
_BESIDE_CAVITY = 0.015
# If the tissue that counts changes by this fraction, the ventricles have changed places.
_OTHER_VENTRICLE = 0.1


def parse_edit(sent: Any, opened: OpenPicture, observer: Observer) -> Edit:
    """Check one edit that the page sent for `opened`, and return a function that applies it to a `History`.

    The eraser has the label `UNMARKED`, and a lasso with no label is an exclusion. A ``basis`` edit chooses
    the outline that the marks correct. An ``accept`` edit names the revision that the user saw. On a tray,
    the point of ``no_infarct`` selects the slice.

    Raises
    ------
    ValueError
        `sent` is not an edit that the page could send.
    """
    shape = opened.picture.shape
    longest = max(shape)
    match sent:
        case {"kind": "stroke", "label": int(label), "radius": int(radius) | float(radius), "points": points}:
            if UNMARKED <= label <= EXCLUDE and 0 < radius <= longest:
                line = _points(points, longest)
                return lambda history: _paint(history, *under_stroke(line, radius, shape), label)
        case {"kind": "lasso", "points": points} if isinstance(label := sent.get("label", EXCLUDE), int):
            if UNMARKED <= label <= EXCLUDE:
                return _lasso(opened, _points(points, longest), label, sent.get("adds_wall") is True)
        case {"kind": "click", "point": point, "radius": int(radius) | float(radius)} if (
            0 < radius <= longest
        ):
            return _click(opened, _points([point], longest), radius, sent.get("not_tissue") is True)
        case {"kind": "no_infarct"}:
            return _no_infarct(opened, _points([sent["point"]], longest)[0] if sent.get("point") else None)
        case {"kind": "cavity", "point": point}:
            return _cavity(opened, _points([point], longest)[0])
        case {"kind": "leave_out", "reason": str(reason)} if len(reason) <= _LONGEST_REASON:
            point = _points([sent["point"]], longest)[0] if sent.get("point") else None
            return _leave_out(opened, printable(" ".join(reason.split())), point)
        case {"kind": "take_over"}:
            return lambda history: opened.taken_from.update(filter(None, [opened.owner(observer.name)]))
        case {"kind": "restore", "key": str(key)} if key in opened.file.earlier:
            return lambda history: _restore(history, opened, key)
        case {"kind": "uncover"}:
            return lambda history: opened.uncover()
        case {"kind": "basis", "key": str(key)} if key in opened.bases:
            return lambda history: history.set(corrects=opened.bases[key])
        case {"kind": "clear"}:
            blank = np.zeros(shape, np.uint8)
            return lambda history: history.edit(
                replace(history.marks, labels=blank, traced=None, cavities=(), imported=None)
            )
        case {"kind": "accept", "revision": int(revision)}:
            return lambda history: _accept(history, opened, revision, observer)
        case {"kind": "withdraw"}:
            return lambda history: history.accept(None)
        case {"kind": "undo"}:
            return History.undo
        case {"kind": "redo"}:
            return History.redo
    raise ValueError("not an edit")


def _paint(history: History, window: Window, covered: Bools, code: int) -> None:
    """Paint with `code`. On a tracing, the eraser brings back what was traced."""
    history.paint(window, covered, _erased(history.marks, window) if code == UNMARKED else code)


def _erased(marks: Marks, window: Window) -> int | Bytes:
    if not marks.imported or marks.corrects is not None:
        return UNMARKED
    if marks.as_traced is None:
        raise RefusedError("The eraser needs the tracing as it was drawn. Start again with --outlines-dir.")
    drawn = marks.as_traced[window]
    return np.where((drawn > UNMARKED) & (drawn < EXCLUDE), drawn | np.uint8(TRACED), drawn)


def _lasso(opened: OpenPicture, ring: Floats, label: int, adds_wall: bool) -> Edit:
    """Return a lasso's edit. A lasso of muscle skips background, unless it `adds_wall` or has no tissue."""

    def edit(history: History) -> None:
        window, covered = within_lasso(ring, opened.picture.shape)
        if label not in (UNMARKED, BACKGROUND, EXCLUDE) and not adds_wall:
            # The user may mark fat and lining as infarct. If the stain is not TTC, any pixel may be marked.
            anatomy = opened.segmenter.anatomy if label == INFARCT and not history.marks.imported else None
            if anatomy is None or opened.segmenter.stain:
                tissue = on_tissue(opened.preview()[0].outlines, opened.picture.shape, anatomy)
                if tissue is not None and (covered & tissue[window]).any():
                    covered = covered & tissue[window]
        _paint(history, window, covered, label + TRACED * (UNMARKED < label < EXCLUDE))

    return edit


def _click(opened: OpenPicture, point: Floats, radius_px: float, not_tissue: bool) -> Edit:
    """Return a click's edit. Away from patches and holes, it paints infarct, which teaches that colour."""

    def edit(history: History) -> None:
        if flip := clicked(opened.preview()[0].outlines, point[0], not_tissue=not_tissue):
            history.paint(*flip.in_pixels(history.marks))
        else:
            history.paint(*under_stroke(point, radius_px, opened.picture.shape), INFARCT)

    return edit


def _cavity(opened: OpenPicture, point: Floats) -> Edit:
    """Return the edit that chooses a slice's left cavity, in place of any earlier choice in that slice."""

    def edit(history: History) -> None:
        chosen = (float(point[0]), float(point[1]))
        outline = next((each for each in opened.preview()[0].outlines if each.holds(chosen)), None)
        if outline is None or _is_on_muscle(outline, chosen):
            raise RefusedError("Click inside the left ventricle's cavity, and not on the muscle around it.")
        cavities = (*(each for each in history.marks.cavities if not outline.holds(each)), chosen)
        if history.marks.acceptance and outline.right_ventricle is RightVentricle.LEFT_OUT:
            # The accepted outline lacks one ventricle's wall, so it cannot serve for the other cavity.
            trial = opened.trial(lambda other: other.set(cavities=cavities)).outlines
            before, after = (_tissue_area(each, chosen) for each in ([outline], trial))
            if abs(after - before) > _OTHER_VENTRICLE * before:
                return history.set(cavities=cavities)
        return history.choose_cavities(cavities)

    return edit


def _is_on_muscle(outline: Outline, point: tuple[float, float]) -> bool:
    regions, (row, column) = outline.regions, map(round, outline.grid.to_cells(point))
    assert regions.tissue is not None
    muscle = regions.tissue if regions.excluded is None else regions.tissue | regions.excluded
    return not grown(~muscle, max(1, _BESIDE_CAVITY * muscle.sum() ** 0.5))[row, column]


def _tissue_area(outlines: list[Outline], point: tuple[float, float]) -> float:
    own = (each.regions for each in outlines if each.holds(point))
    return sum(
        np.count_nonzero(each.tissue) * math.prod(each.spacing) for each in own if each.tissue is not None
    )


def _leave_out(opened: OpenPicture, reason: str, point: Floats | None) -> Edit:
    """Return the edit that excludes the slice at `point`, or the picture. With no reason, it counts again."""

    def edit(history: History) -> None:
        place = None if point is None else (float(point[0]), float(point[1]))
        if place is None:
            others = [each for each in history.marks.left_out if each.point]
        elif outline := next((each for each in opened.preview()[0].outlines if each.holds(place)), None):
            others = [
                each for each in history.marks.left_out if not (each.point and outline.holds(each.point))
            ]
        else:
            raise RefusedError("There is no outlined slice at that place.")
        history.leave_out((*others, LeftOut(reason, place)) if reason else tuple(others))

    return edit


def _restore(history: History, opened: OpenPicture, key: str) -> None:
    """Bring back an earlier acceptance with its marks. The ruler stays, since it may have been corrected."""
    earlier, now = opened.file.read_earlier(key), history.marks
    history.change(replace(earlier, ruler=now.ruler, uncovered=now.uncovered or earlier.uncovered))


def _no_infarct(opened: OpenPicture, point: Floats | None) -> Edit:
    def edit(history: History) -> None:
        if not (outlines := opened.preview()[0].outlines):
            raise RefusedError("There is no outline yet. Paint some viable muscle and some background.")
        if (outline := slice_at(outlines, point)) is None:
            raise RefusedError("This picture has several slices. Click the one that has no infarct.")
        marks = history.marks
        for _ in range(_MOST_REMOVALS):
            if outline is None or not outline.region.inside.any():
                break
            removal = History(marks)
            removal.paint(*without_infarct(outline).in_pixels(marks))
            outline = slice_at(opened.outlines_with(marks := removal.marks), point)
        history.edit(marks)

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
        marks = preview.marks
        has_seen = marks.uncovered or (marks.sighted and marks.classes().any())
        is_blind = observer.blind and not (has_seen or opened.shows_work_of_others(observer.name))
        history.accept(accept(preview.analyses, observer.name, blind=is_blind))


def _points(sent: Any, longest: int) -> Floats:
    try:
        points = np.array(sent, float)
    except (TypeError, OverflowError):
        raise ValueError("not points") from None
    if points.shape[1:] != (2,) or len(points) > MAX_POINTS or not (np.abs(points) <= 3 * longest).all():
        raise ValueError("not points on or near the picture")
    return points
