"""The JSON that the page is drawn from."""

import math
from typing import Any

import numpy as np

from contour_index.core.arrays import Bools, Floats
from contour_index.core.classes import CLASS_COLOURS, CLASS_NAMES
from contour_index.core.filters import opened as without_slivers
from contour_index.core.grouping import gathered
from contour_index.core.text import capitalised, figures, printable
from contour_index.core.warnings import Code
from contour_index.io.marks.record import Acceptance, Ruler, picture_reason, text_sha256
from contour_index.io.marks.spares import acceptance_key
from contour_index.measure.grid import Grid
from contour_index.measure.measures.border import BORDER_LENGTH
from contour_index.measure.measures.shape import BOUNDARY_LENGTH, HOLES, INDEX, PATCHES
from contour_index.measure.outline import Outline
from contour_index.measure.result import Result, detail_of, why_no_index
from contour_index.minkowski.balls import ball_index
from contour_index.report.overlay import (
    DOUBT_COLOUR,
    OUTLINE_COLOUR,
    contours,
    doubtful_contours,
    excluded_contours,
    midline_stretches,
    tissue_contours,
    zero_lines,
)
from contour_index.report.wording import facts_of
from contour_index.review.gestures import clicked
from contour_index.review.open_picture import Edit, OpenPicture
from contour_index.review.picture_set import PictureSet
from contour_index.review.preview import Preview
from contour_index.review.progress import Standing, resume_at
from contour_index.review.scale_files import replaced_scales
from contour_index.review.scales import scale_key
from contour_index.review.tiles import Cover
from contour_index.review.wording import (
    NOT_SAVED,
    error_in_words,
    estimate_line,
    finding_in_words,
    picture_names,
    warning_in_words,
)
from contour_index.segment.stain import title_of_stain
from contour_index.sources.checks import UNMARKED
from contour_index.sources.source import Analysis

Document = dict[str, Any]

_BASES = {
    "auto": "Correct the automatic outline",
    "model": "Correct the model’s outline",
    "carried": "Correct the outline carried over",
    "alone": "Use my marks alone",
}
_RULER_ON_PAGE = ("start", "end", "length_mm", "shared")
_KEPT_MODEL = "Correct the outline of the model saved with these marks"
_OUT_OF_SIGHT = "A part of the outline lies outside the slices on show. Uncover the picture to see it."
_ACCEPTED_WHOLE = "These slices were accepted as one region. Accepting them one by one replaces that."
_ACCEPTED_WITH_BOTH = "This was accepted with the right ventricle. Accept it again to leave that out."


def run_document(pictures: PictureSet) -> Document:
    """Return what the page needs once for the whole run: the pictures, the observer and the colours."""
    names, standings = picture_names(pictures), pictures.progress(from_disk=True)
    return {
        "pictures": [
            {"name": name, "marked": each.marked} for name, each in zip(names, standings, strict=True)
        ],
        "start": resume_at(standings, pictures.asides),
        "observer": pictures.observer.name,
        "blind": pictures.blind,
        "ends_when_accepted": pictures.ending is not None,
        **_run_status(pictures, {}),
        "colours": {CLASS_NAMES[label]: colour for label, colour in CLASS_COLOURS.items()}
        | {"outline": OUTLINE_COLOUR, "doubt": DOUBT_COLOUR},
        "circle": f"{ball_index(2):.3f}",
    }


def status_document(pictures: PictureSet, opened: OpenPicture) -> Document:
    """Return the state of an open picture, without its outline, which is slow to compute."""
    marks, revision = opened.state
    titles = _BASES | ({"alone": "Measure the tracing as it is drawn"} if marks.imported else {})
    return {
        "stamp": opened.stamp,
        "height": opened.picture.shape[0],
        "width": opened.picture.shape[1],
        "revision": revision,
        "can_undo": opened.history.can_undo,
        "can_redo": opened.history.can_redo,
        "bases": [
            {"key": key, "title": titles.get(key, _KEPT_MODEL), "chosen": corrects == marks.corrects}
            for key, corrects in opened.bases.items()
        ],
        "is_tracing": bool(marks.imported),
        "not_ttc": opened.is_not_ttc,
        "covered": opened.cover is not None,
        "ruler": marks.ruler and {name: getattr(marks.ruler, name) for name in _RULER_ON_PAGE},
        "scales": _scales(pictures, opened),
        "cavities": marks.cavities,
        "command": estimate_line(pictures, opened),
        "saved": opened.is_saved,
        "marked": opened.file.exists,
        "outside_changes": opened.outside_changes,
        "accepted": _acceptance_in_words(opened, pictures.blind),
        "owner": (owner := opened.owner(pictures.observer.name)) and printable(owner),
        "earlier": _earlier(opened),
        "left_out": picture_reason(marks.left_out),
        **_run_status(pictures, {pictures.paths.index(opened.picture.path): opened}),
    }


def _scales(pictures: PictureSet, opened: OpenPicture) -> list[Document]:
    """List each scale with the positions of the pictures that use it."""
    rulers = {k: each.ruler for k, each in enumerate(pictures.progress()) if each.ruler}
    users = gathered(rulers, lambda position: scale_key(rulers[position], position))
    scales = [(key, rulers[own[0]], own) for key, own in users.items()]
    replaced = replaced_scales(opened.picture.path, pictures.settings.marks_dir, [each[1] for each in scales])
    scales += [(scale_key(ruler, None), ruler, []) for ruler in replaced]
    return [
        {"key": key, "title": _ruler_in_words(ruler), "length_mm": ruler.length_mm, "pictures": own}
        for key, ruler, own in scales
    ]


def _ruler_in_words(ruler: Ruler) -> str:
    whose = f"{printable(ruler.observer)}’s" if ruler.observer else "A"
    return f"{whose} ruler of {ruler.length_mm:g} mm in {math.dist(ruler.start, ruler.end):,.0f} pixels"


def sharing_document(pictures: PictureSet, position: int) -> Document:
    """Return the pictures that could share this one's ruler, and how many not on the page do."""
    holders = pictures.holders()
    key = holders[pictures.paths[position]].key
    elsewhere = sum(each.position is None and each.key == key for each in holders.values())
    return {"alike": pictures.alike(position), "elsewhere": elsewhere}


def problem_document(pictures: PictureSet, error: Exception) -> Document:
    """Return the document that replaces the status when a picture cannot be opened."""
    return {
        "problem": error_in_words(error, pictures.blind, "This file cannot be opened as a photograph"),
        **_run_status(pictures, {}),
    }


def preview_document(pictures: PictureSet, opened: OpenPicture) -> Document:
    """Return the outlines and the numbers, with the revision of the marks that they were computed from."""
    preview, revision = opened.preview()
    error = preview.error and error_in_words(preview.error, pictures.blind, "This picture cannot be measured")
    of_files = (
        preview.analyses[0].source.warnings
        if preview.analyses
        else opened.picture.warnings + preview.marks.warnings
    )
    warnings = [
        warning_in_words(warning, hide_names=pictures.blind)
        for warning in of_files
        if not (pictures.blind and warning.is_note)
    ]
    if preview.marks.acceptance and preview.analyses and not preview.is_accepted:
        is_whole = not preview.marks.acceptance.serves(split=opened.settings.split)
        warnings.append(_ACCEPTED_WHOLE if is_whole else _ACCEPTED_WITH_BOTH)
    first = preview.analyses[0] if preview.analyses else None
    return {
        "revision": revision,
        "advice": preview.advice or error,
        "slices": [_slice_document(each, pictures.blind, opened.cover) for each in preview.analyses],
        "excluded_lines": flattened(excluded_contours(preview.analyses), opened.cover),
        "warnings": warnings,
        "scale": first and _scale_in_words(pictures, first, preview.marks.ruler),
        "is_ruler_alone": _is_ruler_alone(preview),
    }


def _is_ruler_alone(preview: Preview) -> bool:
    """Return whether a ruler was drawn on a picture that has no outline, and no marks towards one."""
    ruler = preview.marks.ruler
    return bool(ruler and not (ruler.shared or preview.analyses or preview.marks.classes().any()))


def _run_status(pictures: PictureSet, shown: dict[int, OpenPicture]) -> Document:
    return {
        "progress": "".join(_letter(pictures, *each) for each in enumerate(pictures.progress())),
        "scaled": pictures.scaled(),
        "taught": len(pictures.carry.lessons),
        "failures": _failures(pictures, shown),
    }


def _letter(pictures: PictureSet, position: int, standing: Standing) -> str:
    """Return r (no slice, such as the ruler), x (excluded), a (accepted), ! (unreadable), m (marked) or -."""
    states = {
        "r": pictures.is_no_slice(position),
        "x": standing.reason,
        "a": standing.accepted_at,
        "!": pictures.is_unreadable(position),
        "m": standing.marked,
    }
    return next((letter for letter, holds in states.items() if holds), "-")


def _earlier(opened: OpenPicture) -> list[Document]:
    """List the acceptances that can be brought back."""
    now = opened.state[0].acceptance
    own = now and opened.file.earlier and acceptance_key(now, text_sha256(now.regions))
    return [
        {"key": key, "title": printable(f"{acceptance.observer} on {_time_in_words(acceptance)}")}
        for key, (_, acceptance) in opened.file.earlier.items()
        if key != own
    ]


def _time_in_words(acceptance: Acceptance) -> str:
    return acceptance.time[:16].replace("T", " at ")


def _acceptance_in_words(opened: OpenPicture, blind: bool) -> str | None:
    marks = opened.state[0]
    acceptance = marks.acceptance
    if acceptance is None or not acceptance.ends_review(opened.settings):
        return None
    when, how = _time_in_words(acceptance), ", blind" if acceptance.blind else ""
    if not acceptance.blind and blind:
        seen = (
            "another observer's outline" if opened.shows_work_of_others(acceptance.observer) else "its name"
        )
        how = ", not blind: " + (
            "the picture was uncovered" if marks.uncovered else f"{seen} had been in view"
        )
    return printable(f"Accepted by {acceptance.observer} on {when}{how}.")


def _failures(pictures: PictureSet, shown: dict[int, OpenPicture]) -> list[Document]:
    return [
        {"position": position, "message": error_in_words(failure, pictures.blind, NOT_SAVED)}
        for position, opened in (pictures.unsaved() | shown).items()
        if (failure := opened.failure)
    ]


def _facts(result: Result) -> list[tuple[str, str]]:
    """Return the lines under the index. With no infarct, those about its shape would all be zero."""
    stain = [("Stain", capitalised(title_of_stain(result.stain)))] if result.stain else []
    if result.contour_index is None:
        return [*facts_of(result, without=[INDEX, BOUNDARY_LENGTH, PATCHES, HOLES, BORDER_LENGTH]), *stain]
    low, high = result.index_low, result.index_high
    likely = [] if low is None else [("Likely range", f"{low:.2f} to {high:.2f}")]
    return [*likely, ("Detail", detail_of(result)), *facts_of(result, without=[INDEX]), *stain]


def _slice_document(analysis: Analysis, blind: bool, cover: Cover | None) -> Document:
    """Describe one slice. A blind review gets no measurements, so that they cannot bias the observer."""
    result, marks = analysis.result, analysis.source.marks
    assert analysis.outline and marks
    hidden = "Numbers are hidden in a blind review." if blind else None
    shown = flattened(lines := contours(analysis), cover)
    midline, infarcted = midline_stretches(analysis.outline)
    no_index = f"{capitalised(why_no_index(result))}."
    return {
        "number": result.slice,
        "point": _point_in(analysis.outline),
        "left_out": "" if picture_reason(marks.left_out) else result.left_out,
        "box": analysis.outline.grid.box,
        "index": None if blind or result.contour_index is None else f"{result.contour_index:.3f}",
        "remark": no_index if result.contour_index is None else hidden,
        "facts": [] if blind else _facts(result),
        "warnings": [
            finding_in_words(warning, hide_numbers=blind)
            for warning in result.remarks
            if warning not in (UNMARKED, *analysis.source.warnings) and warning.code != Code.left_out.name
            if not (blind and warning.is_note)
        ]
        + ([_OUT_OF_SIGHT] if len(shown) < len(lines) else []),
        "lines": shown,
        "doubts": [
            {"change": "" if blind and "%" in change else change, "lines": edges}
            for change, around in doubtful_contours(analysis.outline)
            if (edges := flattened(around, cover))
        ],
        "midline": flattened(midline, cover),
        "infarcted_midline": flattened(infarcted, cover),
        "tissue_lines": flattened(tissue_contours(analysis.outline), cover),
    }


def _point_in(outline: Outline) -> list[float] | None:
    """Return the (x, y) by which the page names a slice: the tissue that is nearest to its centre."""
    if outline.regions.tissue is None or not len(cells := np.argwhere(outline.regions.tissue)):
        return None
    row, column = cells[np.argmin(np.abs(cells - cells.mean(0)).sum(1))]
    rows, columns = outline.grid.centres_px()
    return [round(float(columns[column]), 2), round(float(rows[row]), 2)]


def flattened(lines: list[Floats], cover: Cover | None) -> list[list[float]]:
    return [line.round(2).ravel().tolist() for line in (cover.in_sight(lines) if cover else lines)]


def _scale_in_words(pictures: PictureSet, analysis: Analysis, ruler: Ruler | None) -> str:
    sizes_mm = analysis.result.pixel_size_mm
    if sizes_mm is None:
        return "No scale, so sizes are in pixels. The index needs none. For mm, draw with the Ruler."
    size = " × ".join(dict.fromkeys(figures(side) for side in sizes_mm))
    given = analysis.result.settings.pixel_size
    origin = "--pixel-size" if given == pictures.settings.pixel_size else "the manifest"
    if given:
        return f"One pixel is {size} mm, from {origin} and not a ruler."
    return f"One pixel is {size} mm" + (", by another picture’s ruler." if ruler and ruler.shared else ".")


def click_document(pictures: PictureSet, picture: OpenPicture, point: list[float], edit: Edit) -> Document:
    """Return the JSON that shows what a click at `point` would add or remove.

    A patch or a hole is looked up directly. The effect of a dab is found by trying `edit` on a copy.
    """
    preview, revision = picture.preview()
    if flip := clicked(preview.outlines, np.array(point), not_tissue=False):
        changes = [(flip.outline, flip.cells & (flip.outline.region.inside != flip.adds))]
        lines, share = _around(flip.outline.grid, changes[0][1]), _share(*changes[0])
    else:
        after = picture.trial(edit).outlines
        changes = [(outline, _gained(outline, preview.outlines, picture.picture.shape)) for outline in after]
        lines = [line for outline, cells in changes for line in _around(outline.grid, cells)]
        share = max((_share(*change) or 0 for change in changes), default=None)
    adds = flip is None or flip.adds
    size = f": {share:.1%} of the tissue" if share and not pictures.blind else ""
    return {
        "revision": revision,
        "adds": adds,
        "lines": flattened(lines, picture.cover),
        "words": f"A click {'adds' if adds else 'removes'} the shaded area{size}." if lines else "",
    }


def _gained(outline: Outline, before: list[Outline], shape: tuple[int, int]) -> Bools:
    """Return the added area, ignoring jitter of the boundary."""
    was = np.zeros(outline.grid.shape, bool)
    for old in before:
        if old.grid == outline.grid:
            was |= old.region.inside
        else:
            was |= outline.grid.coverage(old.grid.paint(old.region.inside - np.float32(0.5), shape)) > 0.5
    return without_slivers(outline.region.inside & ~was, 1)


def _around(grid: Grid, cells: Bools) -> list[Floats]:
    return [grid.to_pixels(line - 1) for line in zero_lines(np.pad(cells, 1) - np.float32(0.5))]


def _share(outline: Outline, cells: Bools) -> float | None:
    if outline.other_tissue_cells is None:
        return None
    return float(cells.sum() / (outline.other_tissue_cells + outline.region.inside.sum() or math.inf))
