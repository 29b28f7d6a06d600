"""The JSON that the page is drawn from."""

from dataclasses import asdict
from typing import Any

from contour_index.core.arrays import Floats
from contour_index.core.classes import CLASS_COLOURS, CLASS_NAMES
from contour_index.core.text import detail_in_words, figures, printable
from contour_index.marker.open_picture import OpenPicture
from contour_index.marker.picture_set import PictureSet
from contour_index.marker.progress import resume_at
from contour_index.marker.wording import (
    NOT_SAVED,
    error_in_words,
    estimate_line,
    finding_in_words,
    picture_names,
    warning_in_words,
)
from contour_index.minkowski.balls import ball_index
from contour_index.pipeline.checks import UNMARKED
from contour_index.pipeline.image import Analysis
from contour_index.pipeline.result import Result
from contour_index.report.overlay import (
    DOUBT_COLOUR,
    OUTLINE_COLOUR,
    contours,
    doubtful_contours,
    excluded_contours,
    tissue_contours,
)

Document = dict[str, Any]

_BASES = {
    "auto": "Correct the automatic outline",
    "model": "Correct the model’s outline",
    "carried": "Correct the outline carried over",
    "alone": "Use my marks alone",
}
_KEPT_MODEL = "Correct the outline of the model saved with these marks"
_ACCEPTED_WHOLE = "These slices were accepted as one region. Accepting them one by one replaces that."


def run_document(pictures: PictureSet) -> Document:
    """What holds for the whole run."""
    names, standings = picture_names(pictures), pictures.progress(from_disk=True)
    return {
        "pictures": [
            {"name": name, "marked": each.marked} for name, each in zip(names, standings, strict=True)
        ],
        "start": resume_at(standings),
        "observer": pictures.observer.name,
        "blind": pictures.blind,
        **_run_status(pictures, {}),
        "colours": {CLASS_NAMES[label]: colour for label, colour in CLASS_COLOURS.items()}
        | {"outline": OUTLINE_COLOUR, "doubt": DOUBT_COLOUR},
        "circle": f"{ball_index(2):.3f}",
    }


def status_document(pictures: PictureSet, opened: OpenPicture) -> Document:
    """All about a picture that is quick to tell."""
    marks, revision = opened.state
    return {
        "stamp": opened.stamp,
        "height": opened.picture.shape[0],
        "width": opened.picture.shape[1],
        "revision": revision,
        "can_undo": opened.history.can_undo,
        "can_redo": opened.history.can_redo,
        "bases": [
            {"key": key, "title": _BASES.get(key, _KEPT_MODEL), "chosen": corrects == marks.corrects}
            for key, corrects in opened.bases.items()
        ],
        "not_ttc": opened.is_not_ttc,
        "ruler": marks.ruler and asdict(marks.ruler),
        "command": estimate_line(pictures, opened),
        "saved": opened.is_saved,
        "marked": opened.file.exists,
        "outside_changes": opened.outside_changes,
        "accepted": _acceptance_in_words(opened),
        **_run_status(pictures, {pictures.paths.index(opened.picture.path): opened}),
    }


def problem_document(pictures: PictureSet, error: Exception) -> Document:
    """In place of the status of a picture that cannot be opened."""
    return {
        "problem": error_in_words(error, pictures.blind, "This file cannot be opened as a photograph"),
        **_run_status(pictures, {}),
    }


def preview_document(pictures: PictureSet, opened: OpenPicture) -> Document:
    """The outline and the numbers, with the revision of the marks that they belong to."""
    preview, revision = opened.preview()
    error = preview.error and error_in_words(preview.error, pictures.blind, "This picture cannot be measured")
    of_files = (
        preview.analyses[0].inputs.warnings
        if preview.analyses
        else opened.picture.warnings + preview.marks.warnings
    )
    warnings = [warning_in_words(warning, hide_names=pictures.blind) for warning in of_files]
    if preview.marks.acceptance and preview.analyses and not preview.is_accepted:
        warnings.append(_ACCEPTED_WHOLE)
    first = preview.analyses[0] if preview.analyses else None
    return {
        "revision": revision,
        "advice": preview.advice or error,
        "slices": [_slice_document(each, pictures.blind) for each in preview.analyses],
        "excluded_lines": _flattened(excluded_contours(preview.analyses)),
        "warnings": warnings,
        "scale": first and _scale_in_words(pictures, first),
    }


def _run_status(pictures: PictureSet, shown: dict[int, OpenPicture]) -> Document:
    """`progress` has a letter for each picture: accepted, marked, or neither."""
    letters = ("a" if each.accepted_at else "m" if each.marked else "-" for each in pictures.progress())
    return {
        "progress": "".join(letters),
        "taught": sorted(pictures.carry.examples),
        "failures": _failures(pictures, shown),
    }


def _acceptance_in_words(opened: OpenPicture) -> str | None:
    acceptance = opened.state[0].acceptance
    if acceptance is None or not acceptance.serves(split=opened.settings.split):
        return None
    when = acceptance.time[:16].replace("T", " at ")
    return printable(f"Accepted by {acceptance.observer} on {when}{', blind' if acceptance.blind else ''}.")


def _failures(pictures: PictureSet, shown: dict[int, OpenPicture]) -> list[Document]:
    return [
        {"position": position, "message": error_in_words(failure, pictures.blind, NOT_SAVED)}
        for position, opened in (pictures.unsaved() | shown).items()
        if (failure := opened.failure)
    ]


def _facts(result: Result) -> list[tuple[str, str]]:
    facts = [("Area", f"{figures(result.area)} {result.unit}²")]
    if result.contour_index is not None:
        facts = [
            ("Detail", detail_in_words(result.detail, result.detail_unit)),
            *facts,
            ("Boundary length", f"{figures(result.boundary_length)} {result.unit}"),
            ("Patches, holes", f"{result.patches:,}, {result.holes:,}"),
        ]
    if result.index_low is not None:
        facts.insert(0, ("Likely range", f"{result.index_low:.2f} to {result.index_high:.2f}"))
    shares = {
        "Share of tissue": result.infarct_pct_of_tissue,
        "Share of risk area": result.infarct_pct_of_risk,
    }
    return facts + [(name, f"{share:.1f}%") for name, share in shares.items() if share is not None]


def _slice_document(analysis: Analysis, blind: bool) -> Document:
    """A blind page is sent no number that the outline gives, so that none can steer the hand."""
    result = analysis.result
    assert analysis.outline
    hidden = "Numbers are hidden in a blind review." if blind else None
    no_index = "The region fills the picture." if result.area else "No infarct was found."
    return {
        "number": result.slice,
        "corner": analysis.outline.grid.box[:2],
        "index": None if blind or result.contour_index is None else f"{result.contour_index:.3f}",
        "remark": no_index if result.contour_index is None else hidden,
        "facts": [] if blind else _facts(result),
        "warnings": [
            finding_in_words(warning, hide_numbers=blind)
            for warning in result.warnings
            if warning not in (UNMARKED, *analysis.inputs.warnings)
        ],
        "lines": _flattened(contours(analysis)),
        "doubts": [
            {"change": "" if blind else change, "lines": _flattened(lines)}
            for change, lines in doubtful_contours(analysis.outline)
        ],
        "tissue_lines": _flattened(tissue_contours(analysis.outline)),
    }


def _flattened(lines: list[Floats]) -> list[list[float]]:
    return [line.round(2).ravel().tolist() for line in lines]


def _scale_in_words(pictures: PictureSet, analysis: Analysis) -> str:
    sizes_mm = analysis.result.pixel_size_mm
    if sizes_mm is None:
        return "No scale, so sizes are in pixels. The index needs none."
    size = " × ".join(dict.fromkeys(figures(side) for side in sizes_mm))
    given = analysis.result.settings.pixel_size
    origin = "--pixel-size" if given == pictures.settings.pixel_size else "the manifest"
    return f"One pixel is {size} mm" + (f", from {origin} and not a ruler." if given else ".")
